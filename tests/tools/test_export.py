import csv
import io
import itertools
import json
import re
from collections import Counter

import pyarrow as pa
import pytest
from pons.net.plans.ion import IonContactPlan
from pyarrow import parquet

import jcpd
from support import SMALL, load, names_of, refusal, rows_of, run, save, table_of

ODD_NAME = '=SUM(A1), "x"\na contact +0 +9 1 2 99 ' + "é" * 60
NODES = {"A": "gnss", "B": "gnss", ODD_NAME: "lp", "G": "station"}
ROWS = [
    (0, 0, 6, "A", "G", 25_000),
    (0, 0, 3, "B", ODD_NAME, 299_793),
    (0, 4, 1, "A", "B", 50_000),
    (0, 5, 1, "A", "B", 50_000),
    (1, 0, 6, "A", "G", 25_000),
    (1, 0, 1, "A", "B", 300_000),
    (1, 2, 1, "A", "B", 300_000),
]


@pytest.fixture
def export(tmp_path):
    def words(form, *options, **header):
        return [
            "jcpd-export",
            save(table_of("plan", NODES, ROWS, states=2, **header), tmp_path / "p"),
            "--format",
            form,
            *options,
        ]

    return words


def text_of(words):
    return run(*words).stdout.decode()


def commands(text):
    return [line for line in text.splitlines() if not line.startswith("#")]


def test_ion_worked_out_on_paper(export):
    text = text_of(export("ion", "--node-number", "A=9"))
    assert commands(text)[0] == "@ 2026/01/01-00:00:00"
    assert sorted(commands(text)[1:]) == sorted(
        line
        for span, low, high, rate, light_s in [
            ("+0 +9", 2, 3, 12_500, 2),
            ("+12 +21", 2, 9, 12_500, 2),
            ("+24 +27", 2, 9, 12_500, 2),
            ("+0 +36", 4, 9, 125_000, 1),
        ]
        for line in (
            f"a contact {span} {low} {high} {rate}",
            f"a contact {span} {high} {low} {rate}",
            f"a range {span} {low} {high} {light_s}",
        )
    )
    assert '# node 9 = "A"' in text
    assert text.isascii()
    assert max(map(len, text.splitlines())) < 255


@pytest.fixture(scope="module")
def long_plan(tmp_path_factory):
    """Contacts run across the blocks in which it is read."""
    plan = jcpd.make_plan(jcpd.make_topology(jcpd.make_ephemeris(SMALL, {"duration": "1d"})))
    return save(plan, tmp_path_factory.mktemp("export") / "plan.arrow")


def seconds_by_pair(path):
    plan = load(path)
    numbers, seconds = {name: place for place, name in enumerate(names_of(plan), 1)}, Counter()
    for _, _, slots, a, b, _ in rows_of(plan):
        seconds[numbers[a], numbers[b]] += 3 * slots
        seconds[numbers[b], numbers[a]] += 3 * slots
    return seconds


def assert_keeps_the_rules(contacts, plan):
    seconds = Counter()
    for source, target, start_s, stop_s in contacts:
        seconds[source, target] += stop_s - start_s
    assert seconds == seconds_by_pair(plan)
    assert not [
        one
        for one, following in itertools.pairwise(sorted(contacts))
        if one[:2] == following[:2] and one[3] >= following[2]
    ]


def test_pons_reads_the_ion_export(long_plan, tmp_path):
    said = run("jcpd-export", long_plan, "--format", "ion", "-o", tmp_path / "ionrc").stderr.decode()
    assert "more than the 8,000 that a default ION holds" in said
    entries = IonContactPlan.from_file(tmp_path / "ionrc").contacts
    contacts, ranges = (
        [(a, b, *span) for own, span, a, b, _ in entries if own == kind] for kind in ("contact", "range")
    )
    assert_keeps_the_rules(contacts, long_plan)
    assert sorted(ranges) == sorted(one for one in contacts if one[0] < one[1])
    plain = r"a (contact|range) \+(0|[1-9]\d*) \+[1-9]\d*( [1-9]\d*){3}"
    assert all(re.fullmatch(plain, line) for line in commands((tmp_path / "ionrc").read_text())[1:])


def test_hdtn_has_only_integers_and_rates_in_bits(long_plan):
    done = run("jcpd-export", long_plan, "--format", "hdtn", "--rate-bps", 1_001)
    content = json.loads(done.stdout)
    contacts = content["contacts"]
    assert {type(value) for contact in contacts for value in contact.values()} == {int}
    assert [contact["contact"] for contact in contacts] == list(range(len(contacts)))
    assert {contact["rateBitsPerSec"] for contact in contacts} == {1_001, 1_000_000}
    assert {contact["owlt"] for contact in contacts} == {1, 2, 3}
    assert_keeps_the_rules(
        [(one["source"], one["dest"], one["startTime"], one["endTime"]) for one in contacts], long_plan
    )
    assert (content["jcpd"]["rate_bps"], content["jcpd"]["node_numbers"]["L4"]) == (1_001, 10)


def test_start_stop_and_node_cut_the_plan(export):
    cut = ("--start", "2026-01-01T00:00:15Z", "--stop", "25s", "--node", "b")
    assert [line for line in commands(text_of(export("ion", *cut))) if "range" in line] == [
        "a range +15 +21 1 2 2",
        "a range +24 +25 1 2 2",
    ]
    assert commands(text_of(export("ion", *cut, "--rebase")))[:2] == [
        "@ 2026/01/01-00:00:15",
        "a contact +0 +6 1 2 12500",
    ]
    assert json.loads(text_of(export("hdtn", "--start", "30s", "--node", "B")))["contacts"] == []


@pytest.mark.parametrize(
    ("form", "options", "header", "cause"),
    [
        ("ion", [], {"timing": (9, 4.5, 1.5)}, "whole seconds only, and the ShortSlot is 1.5 s"),
        ("hdtn", [], {"timing": (9, 4.5, 1.5)}, "whole seconds only"),
        ("hdtn", ["--stop", "2.5s"], {}, "whole seconds only"),
        ("ion", [], {"epoch": "2026-01-01T00:00:00.5Z"}, "whole seconds only"),
        ("ion", [], {"epoch": "2038-01-18T23:59:40Z"}, "before 19 January 2038"),
        ("ion", ["--rate-bps", 100], {}, "whole bytes"),
        ("ion", ["--node-number", "A=0"], {}, "whole number from 1"),
        ("ion", ["--node-number", "A=7", "--node-number", "B=7"], {}, "the same node number"),
        ("csv", ["--node", "Z"], {}, "no node 'Z'"),
        ("csv", ["--start", "1h"], {}, "runs from 2026-01-01T00:00:00Z to 2026-01-01T00:00:36Z"),
    ],
)
def test_what_would_be_misread_is_refused(export, form, options, header, cause):
    assert cause in refusal(*export(form, *options, **header))


def test_node_numbers_from_a_file_displace_a_default(export, tmp_path):
    (tmp_path / "numbers.toml").write_text("G = 1")
    numbers = json.loads(text_of(export("hdtn", "--node-numbers", tmp_path / "numbers.toml")))["jcpd"][
        "node_numbers"
    ]
    assert numbers == {"A": 5, "B": 2, ODD_NAME: 3, "G": 1}


def test_a_timetable_is_each_satellites_own_list_across_a_leap_second(export):
    rows = list(csv.reader(io.StringIO(text_of(export("timetable", epoch="2016-12-31T23:59:45Z")))))
    assert rows[0] == ["node", "start_utc", "duration_s", "partner", "kind"]
    assert [row[0] for row in rows[1:]] == ["A"] * 6 + ["B"] * 5 + ["'" + ODD_NAME]
    assert [row[1:4] for row in rows[7:11]] == [
        ["2016-12-31T23:59:45Z", "9", "'" + ODD_NAME],
        ["2016-12-31T23:59:57Z", "3", "A"],
        ["2016-12-31T23:59:60Z", "3", "A"],
        ["2017-01-01T00:00:02Z", "3", "A"],
    ]


def test_a_long_timetable_keeps_each_node_together_and_in_order(long_plan):
    rows = list(
        csv.reader(io.StringIO(text_of(["jcpd-export", long_plan, "--format", "timetable", "--node", "L?"])))
    )[1:]
    assert [row[:2] for row in rows] == sorted(row[:2] for row in rows)
    assert sum(float(row[2]) for row in rows) == sum(
        total for pair, total in seconds_by_pair(long_plan).items() if pair[0] in (10, 11)
    )


def test_csv_and_parquet_hold_the_links_and_import_again(export, tmp_path):
    table = parquet.read_table(pa.BufferReader(run(*export("parquet", timing=(9, 4.5, 1.5))).stdout))
    assert rows_of(table, ["b", "start_utc", "duration_s", "rate_bps"])[1] == (
        ODD_NAME,
        "2026-01-01T00:00:00.000Z",
        4.5,
        100_000,
    )
    assert json.loads(table.schema.metadata[b"jcpd_export"])["node_numbers"]["G"] == 4
    text = run(*export("csv")).stdout
    assert b"\"'=SUM" in text
    again = load(run("jcpd-import", "--like", tmp_path / "p", "--kind", "plan", stdin=text).stdout)
    assert sorted(rows_of(again)) == sorted(ROWS)


def test_parquet_from_a_cut_plan_has_no_footer(long_plan):
    partial = run("jcpd-export", "--format", "parquet", stdin=long_plan.read_bytes()[:-100], status=2).stdout
    assert partial.startswith(b"PAR1")
    assert not partial.endswith(b"PAR1")
