"""Element sets: odd numbers, decay, and which sets are of one object."""

import json
import re
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest
import sgp4
from sgp4.api import Satrec
from skyfield.api import EarthSatellite

import jcpd
from jcpd.ephem.sources.base import TextFile
from jcpd.ephem.sources.tle import read_tle
from samples import (
    SCALE,
    element_set,
    instants,
    omm,
    tle,
)
from support import distances_km, motion_of, names_of, node_of

pytestmark = pytest.mark.filterwarnings("error::jcpd.JcpdWarning")

NEW_YEAR = {"epoch": "2026-01-01", "duration": "1d"}


def typed(name="A", number="99999", raan=10, drag="00000-0  00000-0", motion=15.1, epoch="26001.00000000"):
    """A set as people type one, without checksums."""
    return (
        f"{name}\n1 {number}U 26001A   {epoch}  .00000000  {drag} 0  999\n"
        f"2 {number}  53.0000 {raan:8.4f} 0001000  90.0000   0.0000 {motion:11.8f}    1\n"
    )


@pytest.mark.parametrize(
    ("drag", "bstar"),
    [("00000-0 87000-10", 0.87e-10), ("12345-11 -87000-1", -0.087), ("00000-0-87000-10", -0.87e-10)],
)
def test_an_exponent_of_two_digits(drag, bstar):
    (only,) = read_tle(TextFile("", typed(drag=drag).replace("  999\n", " 99\n")))
    assert only.bstar == pytest.approx(bstar, rel=1e-12, abs=0)


def test_a_day_with_a_tiny_drag_term(read):
    table = read(typed(drag="00000-0 87000-10"), settings=NEW_YEAR)
    assert motion_of(table, "X")[1][-1, :3] == pytest.approx([-4618.603, 2824.235, 4292.283], abs=2e-3)


def test_a_satellite_that_decayed_before_the_plan_does_not_come_back(read):
    falling = typed("FALLING", "99001", drag="00000-0  50000-2", motion=16.1)
    satellite = Satrec.twoline2rv(*falling.splitlines()[1:])
    minutes = np.arange(13 * 1_440)
    codes = satellite.sgp4_array(np.full(len(minutes), satellite.jdsatepoch), minutes / 1_440)[0]
    assert codes[12 * 1_440] == 0  # SGP4 has brought it back
    last = np.datetime64("2026-01-01T00:00:00") + 60 * (np.flatnonzero(codes)[0] - 1)
    later = {"epoch": "2026-01-13", "duration": "1h"}
    with pytest.raises(jcpd.JcpdError, match=f"covers 2026-01-01T00:00:00Z to {last}Z, .* SGP4 fails"):
        read(falling, settings=later)
    with pytest.warns(jcpd.JcpdWarning):
        table = read(falling + typed(), settings=later)
    assert (node_of(table, "FALLING")["absent"], node_of(table, "A")["absent"]) == ([[0, 3_600]], [])


def test_a_later_set_takes_over_from_one_that_decays(read):
    text = typed(number="40000", drag="00000-0  50000-1", motion=16.1) + typed(
        "A", "40000", epoch="26002.50000000"
    )
    with pytest.warns(jcpd.JcpdWarning):
        ((start_s, end_s),) = node_of(read(text, settings=NEW_YEAR), "X")["absent"]
    assert 0 < start_s < end_s == 0.75 * 86_400


@pytest.mark.parametrize(
    ("sets", "names"),
    [
        ([typed(f"P{n}", raan=120 * n) for n in range(3)], ["P0", "P1", "P2"]),
        ([typed("A", "00000"), typed("B", "00000", epoch="26005.00000000")], ["A", "B"]),
        ([typed("", raan=n) for n in range(3)], ["99999 #1", "99999 #2", "99999 #3"]),
        ([typed("UNKNOWN"), typed("UNKNOWN", raan=90, epoch="26001.10000000")], ["UNKNOWN #1", "UNKNOWN #2"]),
        ([typed("A", "12345"), typed("B", "12345", raan=10.1)], ["A", "B"]),
        ([typed("A", "12345"), typed("A", "12345", raan=50)], ["A #1", "A #2"]),
        ([typed("TBA", "12345"), typed("TBA", "12346", raan=50)], ["TBA #12345", "TBA #12346"]),
        # One object each: twice in the file, with a later set, issued again, and renamed.
        ([typed(), typed()], ["X"]),
        ([typed(), typed(epoch="26003.00000000")], ["X"]),
        ([typed("A", "12345"), typed("A", "12345", raan=10.01)], ["X"]),
        ([typed("OBJECT A", "12345"), typed("SAT", "12345", epoch="26003.00000000")], ["X"]),
    ],
)
def test_which_sets_are_one_object(read, sets, names):
    assert names_of(read("".join(sets), settings=NEW_YEAR | {"duration": "6min"}), "user") == names


def test_omm_records_whose_only_identifier_is_unknown(read):
    records = json.loads(omm([element_set(0), element_set(1, 2)], "json"))
    text = json.dumps([one | {"NORAD_CAT_ID": None, "OBJECT_ID": "UNKNOWN"} for one in records])
    assert names_of(read(text), "user") == ["DEMO 1", "DEMO 2"]


@pytest.mark.parametrize("pattern", ["T0001", "t0001", 270_001])
def test_an_alpha_5_number_selects(read, pattern):
    text = typed("A", "T0001") + typed("B", "T0002")
    assert names_of(read(text, select=pattern, settings=NEW_YEAR), "user") == ["A"]


@pytest.mark.parametrize(
    "wrap",
    [
        lambda sets: sets,
        lambda sets: [line for one in sets for line in one],
        lambda sets: ["\r\n".join(one) for one in sets],
        lambda sets: {name: lines for name, *lines in sets},
        lambda sets: {
            "count": 2,
            "member": [{"line2": b, "line1": a, "name": n, "at": "x"} for n, a, b in sets],
        },
        lambda sets: [{"info": "x", "satname": n, "tle": f"{a}\r\n{b}"} for n, a, b in sets],
    ],
)
def test_tles_wrapped_in_json(read, wrap):
    sets = [element_set(0), element_set(1)]
    table = read(json.dumps(wrap([tle([one]).splitlines() for one in sets])))
    assert names_of(table, "user") == ["DEMO 1", "DEMO 2"]
    assert np.array_equal(motion_of(table)[1], motion_of(read(tle(sets)))[1])


def test_a_leap_second_counts_in_the_time_since_a_sets_epoch(read):
    text, start = typed(epoch="16366.50000000"), datetime(2017, 1, 1, 1, tzinfo=UTC)
    t_s, states = motion_of(read(text, settings={"epoch": start}), "X")
    satellite = EarthSatellite(*text.splitlines()[1:], ts=SCALE)
    assert distances_km(states, satellite.at(instants(t_s + 1, start)).position.km.T).max() < 1e-3


def skyfield_km(elements, t_s):
    return EarthSatellite.from_satrec(elements, SCALE).at(instants(t_s)).position.km.T


@pytest.mark.parametrize("form", ["tle", "json", "csv", "xml", "kvn"])
def test_element_sets_agree_with_skyfield(read, form):
    sets = [element_set(0), element_set(1, -0.37, 15.2, 2.5e-4)]
    table = read(tle(sets) if form == "tle" else omm(sets, form))
    for name, elements in zip(("DEMO 1", "DEMO 2"), sets, strict=True):
        t_s, states = motion_of(table, name)
        assert distances_km(states, skyfield_km(elements, t_s)).max() < 1e-3


def test_the_tle_reader_agrees_with_sgp4s_on_its_verification_set():
    text = (Path(sgp4.__file__).parent / "SGP4-VER.TLE").read_text()
    lines = [line[:68] for line in text.splitlines() if line[:2] in ("1 ", "2 ")]  # less their checksums
    ours = read_tle(TextFile("set", "\n".join(lines)))
    assert len(ours) > 30
    for one, first, second in zip(ours, lines[::2], lines[1::2], strict=True):
        mine, theirs = one.propagator(), Satrec.twoline2rv(first, second)
        for field in ("bstar", "ecco", "inclo", "nodeo", "argpo", "mo", "no_kozai"):
            assert getattr(mine, field) == pytest.approx(getattr(theirs, field), rel=1e-12)
        assert mine.jdsatepoch - theirs.jdsatepoch + mine.jdsatepochF == pytest.approx(
            theirs.jdsatepochF, abs=1e-10
        )


def test_tles_without_names_go_by_number(read):
    assert names_of(read(tle([element_set(0), element_set(1)], named=False)), "user") == ["90001", "90002"]


def test_omm_csv_from_a_european_spreadsheet(read):
    plain = omm([element_set(0), element_set(1)], "csv")
    european = "sep=;\n" + re.sub(r"(?<!:\d\d)\.", ",", plain.replace(",", ";"))
    assert read(european).equals(read(plain))


def test_the_nearest_element_set_is_used_and_an_old_one_gets_a_warning(read):
    early, late = element_set(days_after_epoch=-1), element_set(days_after_epoch=1 + 1 / 12)
    t_s, states = motion_of(read(tle([late, early])), "X")
    assert distances_km(states, skyfield_km(early, t_s))[t_s < 3_600].max() < 1e-3
    assert distances_km(states, skyfield_km(late, t_s))[t_s > 3_600].max() < 1e-3
    with pytest.warns(jcpd.JcpdWarning, match="over 5 weeks old"):
        read(tle([element_set(days_after_epoch=-36)]))


def test_a_satellite_that_decays_is_absent_from_then_on(read):
    with pytest.warns(jcpd.JcpdWarning):
        table = read(tle([element_set(0, 0, 16.4, 0.02)]), settings={"duration": "2d"})
    ((start_s, end_s),) = node_of(table, "X")["absent"]
    assert 0 < start_s < end_s == 172_800


def test_select_by_pattern_or_number_and_a_miss_lists_the_file(read):
    text = tle([element_set(which) for which in range(4)])
    assert names_of(read(text, select=["demo [12]", 90_004]), "user") == ["DEMO 1", "DEMO 2", "DEMO 4"]
    with pytest.raises(jcpd.JcpdError, match=r"'GPS\*' matches nothing .* DEMO 1 \[90001\], DEMO 2"):
        read(text, select=["DEMO 1", "GPS*"])
