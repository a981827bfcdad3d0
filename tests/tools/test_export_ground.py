"""Pass lists and contacts of networks with limited antennas and direct users."""

import csv
import io
import json
from datetime import datetime, timedelta

import numpy as np
import pytest
from skyfield.api import EarthSatellite, load, wgs84

import jcpd
from ground_plan import NODES, ground_plan, tracked
from jcpd.arrow.reader import open_dataset
from jcpd.tools.export import selection
from jcpd.tools.export.choices import ContactOptions
from jcpd.tools.export.contacts import contacts_of
from jcpd.tools.export.timetable import write_timetable
from support import ROOT, ephemeris_of, refusal, run, save

TLE = ROOT / "sample_data" / "orbits" / "gnss.tle"


@pytest.fixture(params=[1, 10**6], ids=["a block for each state", "one block"])
def any_blocks(request, monkeypatch):
    monkeypatch.setattr("jcpd.network.rules._ROWS_PER_BLOCK", request.param)


def part_of(plan, *nodes, start=None, stop=None):
    dataset = open_dataset(plan)
    header = dataset.header
    chosen, numbers = selection.chosen_nodes(header, nodes), selection.node_numbers(header, {})
    return selection.Selection(
        dataset, *selection.window_s(header, start, stop), 0, chosen, numbers, 800, 8_000
    )


def rows_in(text):
    return list(csv.DictReader(io.StringIO(text.decode())))


def timetable(part, ephemeris=None):
    stream = io.BytesIO()
    write_timetable(part, ephemeris and open_dataset(ephemeris), True, stream)
    return rows_in(stream.getvalue())


def passes(part):
    """Return each row's node, partner and antenna, and its start, end of setup and stop as mm:ss."""
    return [
        (
            row["node"],
            row["partner"],
            row["antenna"],
            *(row[f"{at}_utc"][14:-1] for at in ("start", "ready", "stop")),
        )
        for row in timetable(part)
    ]


def test_a_station_has_a_row_for_each_pass(any_blocks):
    assert passes(part_of(ground_plan(), "G", "H")) == [
        ("G", "A", "1", "00:00", "00:21", "00:36"),
        ("G", "B", "2", "00:00", "00:21", "01:48"),
        ("G", "U", "1", "00:36", "00:57", "01:12"),
        ("G", "A", "1", "01:12", "01:33", "01:48"),
        ("H", "U", "", "00:00", "00:00", "00:36"),
        ("H", "U", "", "00:54", "00:54", "01:12"),
    ]


def test_a_cut_pass_keeps_its_antenna_and_a_spacecraft_its_rows(any_blocks):
    assert passes(part_of(ground_plan(), "G", "B", start="40s", stop="55.5s")) == [
        ("G", "U", "1", "00:40.000", "00:55.500", "00:55.500"),
        ("G", "B", "2", "00:40.000", "00:40.000", "00:55.500"),
        ("B", "G", "2", "00:40.000", "00:40.000", "00:54.000"),
        ("B", "G", "2", "00:54.000", "00:54.000", "00:55.500"),
    ]


def test_a_failed_antenna_gets_no_later_pass():
    rows = [*tracked("A", 0, 2), *tracked("B", 0, 4), *tracked("U", 4, 6)]
    plan = ground_plan(rows, faults=[{"a": "G", "terminal": "antenna", "start_s": 36}])
    assert [row[1:3] for row in passes(part_of(plan, "G"))] == [("A", "1"), ("B", "2"), ("U", "2")]


def test_passes_are_the_default_only_in_format_3(small, tmp_path):
    def durations_s(plan, station, *options):
        rows = rows_in(run("jcpd-export", plan, "--format", "timetable", "--node", station, *options).stdout)
        return [int(row["duration_s"]) for row in rows]

    plan = save(ground_plan(), tmp_path / "p")
    assert (durations_s(plan, "H"), durations_s(plan, "H", "--no-passes")) == ([36, 18], [18] * 3)
    by_state, by_pass = durations_s(small.plan, "Kashi"), durations_s(small.plan, "Kashi", "--passes")
    assert (set(by_state), max(by_pass), sum(by_pass)) == ({360}, 1_440, sum(by_state))
    assert "--passes is for the format timetable" in refusal(
        "jcpd-export", plan, "--format", "csv", "--passes"
    )
    assert {row["node"] for row in timetable(part_of(plan))} == {"A", "B", "U"}


@pytest.mark.filterwarnings("ignore::jcpd.JcpdWarning")
def test_a_pass_list_agrees_with_skyfield_and_with_the_plan(tmp_path, monkeypatch):
    monkeypatch.setattr("jcpd.network.rules._ROWS_PER_BLOCK", 10_000)
    times = load.timescale(builtin=True)
    lines = iter(TLE.read_text().splitlines())
    satellites = {
        name.strip(): EarthSatellite(*two, ts=times) for name, *two in zip(*[lines] * 3, strict=True)
    }
    epoch, place = next(iter(satellites.values())).epoch, wgs84.latlon(35.4, -116.9)
    settings = {
        "epoch": epoch.utc_iso(),
        "duration": "8h",
        "ut1_minus_utc_s": float(epoch.dut1),
        "link.ground": {"slot": "30min", "setup": "7min"},
        "gnss.G": {"file": str(TLE), "links": 4},
        "station.S": {"latitude_deg": 35.4, "longitude_deg": -116.9, "antennas": 3, "mask_deg": 8},
    }
    ephemeris = ephemeris_of(tmp_path, settings)
    plan = jcpd.make_plan(jcpd.make_topology(ephemeris))
    rows, free_from, culminations = timetable(part_of(plan, "S"), ephemeris), {}, 0
    assert sum(int(row["duration_s"]) for row in rows) == 360 * plan["link"].to_pylist().count("ground")
    for row in rows:
        assert row["antenna"] in ("1", "2", "3") and row["start_utc"] >= free_from.get(row["antenna"], "")
        free_from[row["antenna"]] = row["stop_utc"]
        start = datetime.fromisoformat(row["start_utc"])
        moments = [start + timedelta(seconds=t_s) for t_s in range(0, int(row["duration_s"]) + 1, 60)]
        elevation, azimuth, _ = (satellites[row["partner"]] - place).at(times.from_datetimes(moments)).altaz()
        up_deg, peak = elevation.degrees, elevation.degrees.argmax()
        ends = [float(row[f"{at}{angle}_deg"]) for angle in ("azimuth", "elevation") for at in ("", "stop_")]
        assert ends == pytest.approx([*azimuth.degrees[[0, -1]], *up_deg[[0, -1]]], abs=1e-3)
        highest_deg = up_deg[peak]
        if 0 < peak < len(up_deg) - 1:  # the vertex of a parabola through three samples
            parabola = np.polyfit([-1, 0, 1], up_deg[peak - 1 : peak + 2], 2)
            highest_deg, culminations = parabola[2] - parabola[1] ** 2 / (4 * parabola[0]), culminations + 1
        assert float(row["max_elevation_deg"]) == pytest.approx(highest_deg, abs=1e-3)
    assert culminations


def contacts(part, **options):
    names = part.header.names
    return sorted(
        (names[a], names[b], *rest)
        for rows in contacts_of(part, ContactOptions(**options))
        for a, b, *rest in zip(
            *(rows[key].tolist() for key in ("a", "b", "start_s", "stop_s", "rate_bps")), strict=True
        )
    )


def test_contacts_begin_after_the_setup_and_have_the_grounds_own_rate(any_blocks):
    assert contacts(part_of(ground_plan()), join_stations=True) == [
        ("A", "W", 18, 27, 800),
        ("G", "A", 21, 36, 64_000),
        ("G", "A", 93, 108, 64_000),
        ("G", "B", 21, 108, 64_000),
        ("G", "H", 0, 108, 8_000),
        ("G", "U", 57, 72, 64_000),
        ("U", "H", 0, 36, 64_000),
        ("U", "H", 54, 72, 64_000),
    ]


def test_node_warns_only_if_it_can_leave_out_a_direct_users_links():
    with pytest.warns(jcpd.JcpdWarning, match="no route, to H, U$"):
        contacts(part_of(ground_plan(), "A", "B"))
    for nodes in ("ABU", "ABGH"):
        assert contacts(part_of(ground_plan(), *nodes)) == contacts(part_of(ground_plan()))


def test_an_option_that_the_grounds_own_rate_overrides_is_warned_of(tmp_path):
    plan = save(ground_plan(tracked("U", 0, 2), {name: NODES[name] for name in "GUH"}), tmp_path / "p")
    words = "jcpd-export", plan, "--ground-rate-bps", 800, "--format"
    done = run(*words, "hdtn")
    assert [contact["rateBitsPerSec"] for contact in json.loads(done.stdout)["contacts"]] == [64_000] * 2
    assert b"--ground-rate-bps is not used" in done.stderr
    done = run(*words, "pycgr", "--join-stations")
    assert (b"8000 to ground, 100 between stations" in done.stdout, done.stderr) == (True, b"")
