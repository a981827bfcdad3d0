import itertools

import numpy as np
import pyarrow as pa
import pytest

import jcpd
from support import SMALL, header_fields, header_of, motion_of, names_of, rows_of, with_header

FAR_MOON = ([0, 0, 384_400], [0, 0, 0])


def angle_deg(one, other):
    cosine = (one * other).sum(axis=-1) / (
        np.linalg.norm(one, axis=-1) * np.linalg.norm(other, axis=-1) + 1e-300
    )
    return np.degrees(np.arccos(np.clip(cosine, -1, 1)))


def clearance_km(a, b, centre):
    share = np.clip(((centre - a) * (b - a)).sum(axis=-1) / (((b - a) ** 2).sum(axis=-1) + 1e-300), 0, 1)
    return np.linalg.norm(a + share[:, None] * (b - a) - centre, axis=-1)


def by_sampling(scenario, overrides):
    """The pairs that hold at every second, with their largest ranges. No position is interpolated."""
    ephemeris = jcpd.make_ephemeris(scenario, overrides | {"step": "1s"})
    header, places = header_of(ephemeris), motion_of(ephemeris)[1][:, :, :3]
    # A station's zenith is the way to another, straight above it.
    raised = {f"station.{name}.altitude_m": 1_000 for name in names_of(ephemeris, "station")}
    above = (
        motion_of(jcpd.make_ephemeris(scenario, overrides | raised | {"step": "1s"}))[1][:, :, :3] - places
    )
    found = {}
    for (i, one), (j, other) in itertools.combinations(enumerate(header["nodes"][:-1]), 2):
        if one["role"] not in ("gnss", "lp"):
            continue
        a, b = places[:, i], places[:, j]
        range_km = np.linalg.norm(b - a, axis=1)
        holds = (range_km >= 1) & (clearance_km(a, b, places[:, -1]) >= 1737.4)
        if other["role"] == "station":
            holds &= angle_deg(above[:, j], a - b) <= other["cone_deg"]
        else:
            holds &= (angle_deg(-a, b - a) <= one["cone_deg"]) & (angle_deg(-b, a - b) <= other["cone_deg"])
            holds &= clearance_km(a, b, 0) >= 6378.137 + header["grazing_altitude_km"]
        for state in range(header["states"]):
            if holds[state * 360 : state * 360 + 361].all():
                found[state, one["name"], other["name"]] = range_km[state * 360 : state * 360 + 361].max()
    return found


@pytest.mark.parametrize(
    "overrides",
    [
        {"duration": "3h", "user.U.count": 4},
        {
            "duration": "90min",
            "epoch": "2026-05-20T07:00",
            "step": "50s",
            "grazing_altitude_km": 500,
            "user.U.count": 0,
            "lp.NRHO": {"orbit": "nrho", "count": 4, "cone_deg": 180},
            "lp.L2": {"orbit": "libration", "point": "L2"},
            "user.LOW": {"orbit": "kepler", "semi_major_axis_km": 7_200, "inclination_deg": 80, "count": 3},
            "gnss.MEO.cone_deg": 120,
        },
    ],
    ids=["paper", "near the Moon and the Earth"],
)
def test_against_sampling_at_every_second(overrides):
    sampled = by_sampling("paper", overrides)
    ours = {row[:3]: row[3] for row in rows_of(jcpd.make_topology(jcpd.make_ephemeris("paper", overrides)))}
    assert len(sampled) > 5_000
    assert ours.keys() <= sampled.keys()
    assert len(sampled) - len(ours) < 0.001 * len(sampled)
    assert max(abs(range_km - sampled[key]) for key, range_km in ours.items()) < 0.01


def pairs_of(nodes, moon=FAR_MOON):
    """For one state. Each node is its fields, its place in km at 30 s, and its steady velocity."""
    nodes = {**nodes, "Moon": ("body", *moon)}
    rows = [
        (t_s, name, *(np.array(place) + np.array(velocity) * (t_s - 30.0)), *map(float, velocity))
        for t_s in range(0, 361, 60)
        for name, (_, place, velocity) in nodes.items()
    ]
    columns = ["t_s", "node", "x_km", "y_km", "z_km", "vx_km_s", "vy_km_s", "vz_km_s"]
    header = header_fields("ephemeris", {name: node[0] for name, node in nodes.items()}, timing=(360, 9, 3))
    table = with_header(pa.table(list(map(list, zip(*rows, strict=True))), columns), header)
    return rows_of(jcpd.make_topology(table), ["a", "b"])


@pytest.mark.parametrize(("miss_km", "expected"), [(1737.399, []), (1737.45, [("A", "B")])])
def test_the_moon_hiding_a_pair_for_four_seconds_between_samples(miss_km, expected):
    still, wide = [0, 0, 0], {"role": "lp", "cone_deg": 180}
    nodes = {"A": (wide, [300_000, 0, 0], still), "B": (wide, [400_000, 0, 0], still)}
    assert pairs_of(nodes, moon=([380_000, 0, miss_km], [0, 1, 0])) == expected


@pytest.mark.parametrize(("miss_km", "expected"), [(0.9, []), (1.2, [("A", "B")])])
def test_nodes_that_pass_within_a_kilometre_between_samples(miss_km, expected):
    wide = {"role": "lp", "cone_deg": 180}
    assert (
        pairs_of({"A": (wide, [50_000, 0, 0], [0, 0, 0]), "B": (wide, [50_000, 0, miss_km], [0, 2, 0])})
        == expected
    )


@pytest.mark.parametrize(
    ("cones_deg", "expected"), [((46, 46), [("A", "B")]), ((46, 44), []), ((44, 46), [])]
)
def test_each_must_lie_in_the_others_cone(cones_deg, expected):
    one, other = ({"role": "gnss", "cone_deg": cone_deg} for cone_deg in cones_deg)
    assert (
        pairs_of({"A": (one, [30_000, 0, 0], [0, 0, 0]), "B": (other, [0, 30_000, 0], [0, 0, 0])}) == expected
    )


def test_a_ground_link_ignores_the_satellites_cone_and_users_meet_only_satellites():
    still = [0, 0, 0]
    nodes = {
        "S": ("station", [6_378, 0, 0], still),
        "A": ({"role": "gnss", "cone_deg": 1}, [26_000, 15_000, 0], still),
        "U": ("user", [40_000, 0, 0], still),
        "V": ("user", [50_000, 100, 0], still),
    }
    assert pairs_of(nodes) == [("S", "A")]


def test_samples_too_far_apart_get_a_warning():
    with pytest.warns(jcpd.JcpdWarning, match="use a shorter step"):
        jcpd.make_topology(jcpd.make_ephemeris(SMALL, {"step": "2h", "duration": "4h"}))
