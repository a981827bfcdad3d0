"""Exports of networks with several terminals and kinds of link."""

import csv
import io
import itertools
import json

import numpy as np
import pytest

import jcpd
from jcpd.arrow.reader import open_dataset
from jcpd.tools.export import selection
from jcpd.tools.export.choices import ContactOptions, Window
from jcpd.tools.export.contacts import contacts_of
from support import SMALL, load, names_of, refusal, rows_of, run, save

LASERS = {
    "duration": "1h",
    "gnss.MEO.terminals": {"laser": 2, "ka": 1},
    "link.=fast": {"between": ["gnss", "gnss"], "terminal": "laser", "slot": "12min", "setup": "7min"},
    "link.=fast.rate_bps": 10**9,
    "link.middle": {"between": ["gnss", "gnss"], "terminal": "ka", "slot": "18s", "setup": "3s"},
    "link.middle.rate_bps": 8_000_000,
}
RATES_BPS = {"=fast": 10**9, "middle": 8_000_000, "ground": 1_000_000}


def stages(**overrides):
    topology = jcpd.make_topology(jcpd.make_ephemeris(SMALL, LASERS | overrides))
    return topology, jcpd.make_plan(topology)


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    return save(stages()[1], tmp_path_factory.mktemp("kinds") / "plan")


def fastest_by_second(plan):
    """For each pair's numbers, the rate of its fastest working link in each second."""
    table, rates = load(plan), {}
    numbers = {name: place for place, name in enumerate(names_of(table), 1)}
    for row in table.to_pylist():
        own = rates.setdefault((numbers[row["a"]], numbers[row["b"]]), np.zeros(3_602, np.int64))
        start_s = 360 * row["state"] + 3 * row["slot"]
        working = own[start_s + 3 * row["setup_slots"] : start_s + 3 * row["slots"]]
        working[:] = np.maximum(working, RATES_BPS.get(row["link"], 100_000))
    return rates


def plain_contacts(plan):
    for pair, rates in fastest_by_second(plan).items():
        gives_way = (np.roll(rates, 1) > rates) | (np.roll(rates, -1) > rates)
        start_s = 0
        for rate, seconds in itertools.groupby(np.where(gives_way, 0, rates).tolist()):
            stop_s = start_s + len(list(seconds))
            if rate:
                yield *pair, start_s, stop_s, rate
            start_s = stop_s


def test_the_fastest_working_link_gives_the_contact(plan):
    expected = sorted(plain_contacts(plan))
    assert {contact[4] for contact in expected} == {100_000, *RATES_BPS.values()}
    assert any(stop_s % 3 for _, _, _, stop_s, _ in expected)  # some had to give way
    content = json.loads(run("jcpd-export", plan, "--format", "hdtn").stdout)
    keys = ("source", "dest", "startTime", "endTime", "rateBitsPerSec")
    assert sorted(tuple(one[key] for key in keys) for one in content["contacts"][::2]) == expected
    assert content["jcpd"]["link_rates_bps"].items() >= RATES_BPS.items()


def test_neither_blocks_nor_windows_change_the_contacts(plan, monkeypatch):
    monkeypatch.setattr("jcpd.network.rules._ROWS_PER_BLOCK", 1)
    found = []
    for start_s, stop_s in itertools.pairwise([0, 419, 720, 1_441, 3_600]):
        dataset = open_dataset(plan)
        numbers = selection.node_numbers(dataset.header, {})
        part = selection.Selection(dataset, start_s, stop_s, 0, None, numbers, 100_000, 1_000_000)
        for contacts in contacts_of(part, ContactOptions(Window.NEW)):
            columns = (contacts[key].tolist() for key in ("low", "high", "start_s", "stop_s", "rate_bps"))
            found += zip(*columns, strict=True)
    assert sorted(found) == sorted(plain_contacts(plan))


def table(*words):
    return list(csv.DictReader(io.StringIO(run("jcpd-export", *words).stdout.decode())))


def test_a_table_leaves_the_setup_out_and_a_timetable_shows_it(plan):
    links = table(plan, "--format", "csv", "--stop", "12min")
    keys = ("state", "setup_slots", "start_utc", "start_s", "duration_s", "rate_bps")
    assert {tuple(row[key] for key in keys) for row in links if row["link"] == "'=fast"} == {
        ("0", "120", "2026-01-01T00:06:00Z", "360", "0", "1000000000"),
        ("1", "20", "2026-01-01T00:07:00Z", "420", "300", "1000000000"),
    }
    turns = table(plan, "--format", "timetable", "--start", "1min", "--stop", "12min")
    keys = ("start_utc", "duration_s", "setup_s", "link")
    assert {tuple(row[key] for key in keys) for row in turns if row["terminal"] == "laser"} == {
        ("2026-01-01T00:01:00Z", "300", "300", "'=fast"),
        ("2026-01-01T00:06:00Z", "360", "60", "'=fast"),
    }
    assert {row["terminal"] for row in turns if row["link"] == "ground"} == {""}


@pytest.mark.parametrize("kind", ["topology", "plan"])
def test_tables_import_again(kind, tmp_path):
    original = stages(duration="12min")[kind == "plan"]
    text = run("jcpd-export", save(original, tmp_path / "f"), "--format", "csv").stdout
    again = load(run("jcpd-import", "--like", tmp_path / "f", "--kind", kind, stdin=text).stdout)
    assert sorted(rows_of(again)) == sorted(rows_of(original))


def test_a_kinds_rate_is_lowered_to_what_ion_reads(tmp_path):
    def words(fast_bps, middle_bps):
        rates = {"link.=fast.rate_bps": fast_bps, "link.middle.rate_bps": middle_bps}
        path = save(stages(duration="12min", **rates)[1], tmp_path / "p")
        return "jcpd-export", path, "--format", "ion", "--times", "load"

    done = run(*words(10**11, 1_000_007 * 8 + 7))
    lines = [line.split() for line in done.stdout.decode().splitlines() if line.startswith("a contact")]
    assert {int(line[-1]) for line in lines} == {12_500, 125_000, 1_000_007, 2**32 - 1}
    assert done.stderr.decode().count("warning: the link") == 2
    assert "the link 'middle' has 7 bits per second" in refusal(*words(10**9, 7))
