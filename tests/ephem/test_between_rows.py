"""Positions between the rows of a table, against Skyfield's conics and against values worked out on paper."""

import re
import warnings
from datetime import datetime

import numpy as np
import pytest
from skyfield.keplerlib import propagate

import jcpd
from jcpd.ephem.frames import Instants, World
from jcpd.ephem.moon import Moon, built_in_kernel
from jcpd.ephem.sources.tabulated import Segment, tabulated_entries
from jcpd.ephem.timescales import Clock
from samples import EPOCH, oem_kvn, oem_segment, truth
from support import REAL_DATA, distances_km, ephemeris_of, motion_of, names_of, needs_real_data

pytestmark = pytest.mark.filterwarnings("error::jcpd.JcpdWarning")

BODIES = {"EARTH": (398_600.4418, 6_378), "MOON": (4_902.8, 1_738)}
MOON = Moon(built_in_kernel())


def conic(centre, periapsis_km, eccentricity, periapsis_s=0.0, axes=((1, 0, 0), (0, 0, 1))):
    gm = BODIES[centre][0]
    position = periapsis_km * np.array(axes[0], float)
    velocity = np.sqrt(gm * (1 + eccentricity) / periapsis_km) * np.array(axes[1])
    return lambda t_s: np.vstack(propagate(position, velocity, periapsis_s, np.asarray(t_s, float), gm)).T


def printed(states, decimals, velocity_decimals=None):
    """Without velocities, unless their decimals are given."""
    positions = states[:, :3].round(decimals)
    if velocity_decimals is None:
        return positions
    return np.hstack([positions, states[:, 3:].round(velocity_decimals)])


def tabulated(t_s, table, centre="EARTH", axes="ICRF", duration_s=None):
    """The track, and its states about its centre as a function of time."""
    world = World(Clock(EPOCH), MOON, duration_s or t_s[-1])
    (entry,) = tabulated_entries([Segment("X", "1", centre, axes, np.asarray(t_s, float), table)], world)
    track = entry.track()

    def states(at_s):
        instants = Instants(world, at_s)
        return track.states(instants) - (instants.moon if centre == "MOON" else 0)

    return track, states


def between(t_s, points=11):
    return np.linspace(t_s[:-1], t_s[1:], points).T.ravel()


def size_and_time(message):
    size, time = re.search(r"off by ([\d.,]+) km at (\S+Z)", str(message)).groups()
    return float(size.replace(",", "")), (datetime.fromisoformat(time) - EPOCH).total_seconds()


def test_any_conic_spacing_and_precision_is_within_100_m_or_warned_about():
    random, sizes, unwarned = np.random.default_rng(10), [], 0

    def spread(least, most, count=None):
        return np.exp(random.uniform(np.log(least), np.log(most), count))

    for case in range(120):
        centre = random.choice(list(BODIES))
        periapsis_km = BODIES[centre][1] * spread(1.03, 7)
        eccentricity = random.choice([random.uniform(0, 0.1), random.uniform(0, 0.97), random.uniform(1, 3)])
        count = random.choice([1, 2, 3, 6, 20])
        step_s = np.sqrt(periapsis_km**3 / BODIES[centre][0]) * spread(0.01, 6)
        shares = random.choice([np.ones(count), random.uniform(0.2, 1, count), spread(1e-3, 1, count)])
        t_s = np.cumsum([0, *np.ceil(step_s * shares)])
        axes = np.linalg.qr(random.normal(size=(3, 3)))[0]
        orbit = conic(centre, periapsis_km, eccentricity, t_s[-1] * random.uniform(-0.3, 1.3), axes)
        decimals = random.integers(1, 9)
        table = printed(orbit(t_s), decimals, random.choice([None, decimals, decimals + 3]))
        track, states = tabulated(t_s, table, centre)
        errors_km = distances_km(states(between(t_s)), orbit(between(t_s)))
        error_km = np.nanmax(errors_km)
        if track.caveats:
            sizes.append(size_and_time(*track.caveats)[0] / error_km)
        else:
            assert error_km < 0.1, case
            unwarned += 1
    assert min(unwarned, len(sizes)) > 30
    assert 0.5 < min(sizes) < np.median(sizes) < 1.5
    assert np.percentile(sizes, 90) < 10


EXTRA_ROWS = {
    "one a second later": lambda t_s, random: t_s[6:7] + 1,
    "one a hundredth of a second later": lambda t_s, random: t_s[6:7] + 0.01,
    "every row doubled": lambda t_s, random: t_s[:-1] + 2,
    "ten after each": lambda t_s, random: (t_s[:-1, None] + np.arange(1, 11)).ravel(),
    "a dense stretch": lambda t_s, random: np.arange(t_s[4], t_s[7], 5),
    "dense at the ends": lambda t_s, random: np.array([1, 2, 3, t_s[-1] - 30, t_s[-1] - 1]),
    "anywhere": lambda t_s, random: random.integers(t_s[-1], size=25),
}


@pytest.mark.parametrize("extra", EXTRA_ROWS)
@pytest.mark.parametrize("decimals", [(6, 9), (3, 6), (6, None), (3, None)], ids=str)
def test_more_rows_do_as_well_as_the_even_ones_among_them(extra, decimals):
    even_s = np.arange(16) * 900.0
    t_s = np.union1d(even_s, EXTRA_ROWS[extra](even_s, np.random.default_rng(3)))
    at_s = np.arange(0, even_s[-1], 60)
    right = truth(at_s)
    (_, even), (track, uneven) = (tabulated(rows, printed(truth(rows), *decimals)) for rows in (even_s, t_s))
    assert distances_km(uneven(at_s), right).max() < 3 * distances_km(even(at_s), right).max()
    assert np.abs(uneven(at_s) - right)[:, 3:].max() < 2 * 10.0 ** -decimals[0]
    assert not track.caveats


@pytest.mark.parametrize("velocity_decimals", [9, None])
@pytest.mark.parametrize("centre", BODIES)
def test_a_perilune_between_two_rows_is_found_whatever_the_centre(centre, velocity_decimals):
    orbit, t_s = conic("MOON", 3_200, 0.913, 46_800), np.arange(0, 86_401, 7_200.0)

    def about_centre(t_s):
        return orbit(t_s) + (centre == "EARTH") * Instants(World(Clock(EPOCH), MOON, 1), t_s).moon

    track, states = tabulated(t_s, printed(about_centre(t_s), 6, velocity_decimals), centre)
    size_km, when_s = size_and_time(*track.caveats)
    assert size_km == pytest.approx(distances_km(states(between(t_s)), about_centre(between(t_s))).max(), 0.3)
    assert 43_200 < when_s < 50_400


def test_only_the_intervals_that_the_plan_uses_are_judged():
    orbit, t_s = conic("EARTH", 7_000, 0.9, 86_400), np.arange(0, 100_000, 1_800.0)
    assert not tabulated(t_s, orbit(t_s), duration_s=43_200)[0].caveats
    assert tabulated(t_s, orbit(t_s))[0].caveats


@pytest.mark.parametrize("velocity_decimals", [9, None])
def test_rows_that_are_nearly_a_period_apart(velocity_decimals):
    orbit, t_s = conic("EARTH", 42_164, 0), np.arange(12) * 86_400.0
    track, states = tabulated(t_s, printed(orbit(t_s), 6, velocity_decimals))
    error_km = distances_km(states(between(t_s)), orbit(between(t_s))).max()
    assert size_and_time(*track.caveats)[0] == pytest.approx(error_km, 0.2)


def test_two_rows_get_one_warning_with_the_node_the_time_and_the_size(tmp_path):
    t_s, orbit = np.array([0, 21_600]), conic("EARTH", 27_906, 0)
    (tmp_path / "x.oem").write_text(oem_kvn(oem_segment(t_s, orbit(t_s))))
    with pytest.warns(jcpd.JcpdWarning, match="^Relay: ") as said:
        table = ephemeris_of(tmp_path, {"user.Relay": {"file": "x.oem"}}, duration="6h")
    (warning,) = said
    error_km = distances_km(motion_of(table, "Relay")[1][180], orbit([10_800]))
    assert size_and_time(warning.message) == (pytest.approx(error_km[0], 0.15), 10_800)


def test_sparse_rows_under_a_later_dense_segment_are_not_judged(tmp_path):
    segments = (oem_segment(t_s) for t_s in (np.array([0, 7_200]), np.arange(0, 7_201, 300)))
    (tmp_path / "x.oem").write_text(oem_kvn(*segments))
    t_s, states = motion_of(ephemeris_of(tmp_path, {"user.X": {"file": "x.oem"}}), "X")
    assert distances_km(states, truth(t_s)).max() < 1e-4


@pytest.mark.parametrize("columns", [3, 6])
@pytest.mark.parametrize(
    ("centre", "axes", "place_km", "speed_km_s"),
    [("MOON", "MOON_ME", 1_738, 0), ("MOON", "MOON_PA", 1_738, 1e-6), ("EARTH", "ITRF", 42_164, 0)],
)
def test_what_stands_or_crawls_on_turning_axes_needs_few_rows(centre, axes, place_km, speed_km_s, columns):
    def fixed(t_s):
        return np.array([place_km, 0, 0, 0, speed_km_s, 0]) + np.outer(t_s, [0, speed_km_s, 0, 0, 0, 0])

    t_s = np.array([0, 7, 14]) * 86_400.0
    track, states = tabulated(t_s, fixed(t_s)[:, :columns], centre, axes)
    turned = Instants(World(Clock(EPOCH), MOON, 1), between(t_s)).to_icrf(axes, fixed(between(t_s)))
    assert np.abs(states(between(t_s)) - turned).max() < 1e-6
    assert not track.caveats


def test_a_lander_on_inertial_axes_is_not_taken_to_fall():
    t_s = np.arange(0, 86_401, 3_600.0)
    standing = np.tile([1_000.0, 0, 1_420, 0, 0, 0], (len(t_s), 1))
    turned = Instants(World(Clock(EPOCH), MOON, 1), t_s).to_icrf("MOON_ME", standing)
    assert not tabulated(t_s, turned, "MOON")[0].caveats


def objects(folder, *segments, name="UNKNOWN", identifier="UNKNOWN"):
    """Each segment is its first and last time, and a function of time."""
    tables = [(np.arange(start_s, end_s + 1, 300), orbit) for start_s, end_s, orbit in segments]
    text = oem_kvn(*(oem_segment(t_s, orbit(t_s), name=name, OBJECT_ID=identifier) for t_s, orbit in tables))
    (folder / "x.oem").write_text(text)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "no orbit data")
        return ephemeris_of(folder, {"user.X": {"file": "x.oem"}})


def other(t_s):
    return truth(t_s, 1)


@pytest.mark.parametrize(
    ("name", "identifier"),
    [("UNKNOWN", "UNKNOWN"), ("tbd", "99999"), ("CUBESAT", "2026-000A"), ("DEB", "N/A")],
)
def test_objects_under_one_placeholder_stay_apart_and_keep_their_segments(tmp_path, name, identifier):
    halves = (0, 3_600, truth), (0, 3_600, other), (3_600, 7_200, other), (3_600, 7_200, truth)
    table = objects(tmp_path, *halves, name=name, identifier=identifier)
    assert names_of(table, "user") == [f"{name} #1", f"{name} #2"]
    t_s, states = motion_of(table)
    assert distances_km(states[:, :2], np.stack([truth(t_s), other(t_s)], axis=1)).max() < 1e-4


@pytest.mark.parametrize(
    ("count", "second"),
    [
        (1, (0, 3_000, truth)),
        (1, (2_400, 7_200, lambda t_s: truth(t_s + 1))),
        (1, (6_000, 7_200, truth)),
        (2, (0, 3_000, lambda t_s: truth(t_s + 1))),
        (2, (3_000, 7_200, other)),
        (2, (6_000, 7_200, other)),
    ],
    ids=["a copy", "an update", "after a gap", "in formation", "another follows", "another after a gap"],
)
def test_nameless_segments_are_one_object_only_if_they_can_be(tmp_path, count, second):
    assert len(names_of(objects(tmp_path, (0, 3_000, truth), second), "user")) == count


@needs_real_data
@pytest.mark.parametrize(
    ("pattern", "epoch", "duration"),
    [
        ("sp3/WUM*_2019097*", "2019-04-07", "1d"),
        ("horizons/capstone*", "2022-11-25", "7d"),
        ("oem/LRO*", "2024-01-01", "6min"),
    ],
)
def test_real_tables_that_are_dense_enough_get_no_warning(tmp_path, pattern, epoch, duration):
    with pytest.warns(jcpd.JcpdWarning) as said:
        ephemeris_of(tmp_path, {"user.X": {"file": str(REAL_DATA / pattern)}}, epoch=epoch, duration=duration)
    assert [str(one.message)[:13] for one in said] == ["no orbit data"]


@needs_real_data
def test_orions_flyby_thinned_to_an_hour(tmp_path):
    whole = next(REAL_DATA.glob("oem/Post*"))
    lines = whole.read_text().splitlines()
    rows = [line for line in lines if line.startswith("2022")]
    (tmp_path / "thin").write_text("\n".join([*lines[: lines.index(rows[0])], *rows[::15], ""]))
    with pytest.warns(jcpd.JcpdWarning) as said:
        groups = {"user.A": {"file": "thin"}, "user.B": {"file": str(whole)}}
        t_s, states = motion_of(ephemeris_of(tmp_path, groups, epoch="2022-12-05", duration="1d"))
    errors_km = distances_km(states[:, 0], states[:, 1])
    size_km, when_s = size_and_time(said[0].message)
    assert 1 / 3 < size_km / errors_km.max() < 3
    assert abs(when_s % 86_400 - t_s[errors_km.argmax()]) < 3_600
