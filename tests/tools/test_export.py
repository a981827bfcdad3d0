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
        ("hdtn", ["--node-number", f"A={2**31}"], {}, "over 2147483647 as 0"),
        ("hdtn", ["--times", "unix"], {"epoch": "2038-01-18T23:59:40Z"}, "before 19 January 2038"),
        ("hdtn", ["--times", "unix"], {"epoch": "2026-01-01T00:00:00.5Z"}, "whole seconds only"),
        ("hdtn", ["--times", "unix", "--rebase"], {}, "give only one"),
        ("csv", ["--join-stations"], {}, "--join-stations is for the formats ion, hdtn, pycgr"),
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


def said_by(words):
    return run(*words).stderr.decode()


def contacts_in(text):
    """An ION export's contacts from the lower number to the higher: ends, start, stop and rate."""
    lines = [list(map(int, line.split()[2:])) for line in commands(text) if line.startswith("a contact")]
    return sorted((a, b, start_s, stop_s, rate) for start_s, stop_s, a, b, rate in lines if a < b)


@pytest.mark.parametrize("options", [[], ["--light-time-guard", "--join-stations", "--times", "unix"]])
def test_windows_hold_exactly_the_contacts_of_one_long_export(long_plan, options):
    def lines(*window):
        words = ["jcpd-export", long_plan, "--format", "ion", "--node", "Kashi", "--node", "L4"]
        return commands(text_of([*words, *options, *window]))[1:]

    edges = ["0s", "1001s", "1002s", "22h", "1d"]
    windows = [lines("--window", "new", "--start", a, "--stop", b) for a, b in itertools.pairwise(edges)]
    assert sorted(itertools.chain(*windows)) == sorted(lines())
    under_way = lines("--window", "whole", "--start", "1001s", "--stop", "1002s")
    assert set(windows[1]) < set(under_way) < set(windows[0] + windows[1])


@pytest.mark.parametrize(
    ("options", "spans"),
    [
        (["--window", "cut"], [(1, 2, 15, 21), (1, 2, 24, 25), (1, 4, 15, 25)]),
        (["--window", "whole"], [(1, 2, 12, 21), (1, 2, 24, 27), (1, 4, 0, 36)]),
        (["--window", "new"], [(1, 2, 24, 27)]),
        (["--window", "whole", "--times", "load"], [(1, 2, 0, 6), (1, 2, 9, 12), (1, 4, 0, 21)]),
        # The guard comes off a contact's true end, not off the cut.
        (["--light-time-guard"], [(1, 2, 15, 19), (1, 2, 24, 25), (1, 4, 15, 25)]),
    ],
)
def test_each_kind_of_window_worked_out_on_paper(export, options, spans):
    text = text_of(export("ion", "--start", "15s", "--stop", "25s", *options))
    assert [contact[:4] for contact in contacts_in(text)] == spans


def test_times_from_loading_need_no_date(export):
    done = run(*export("ion", "--times", "load", "--start", "24s", epoch="2050-01-01T00:00:00.5Z"))
    assert commands(done.stdout.decode())[:2] == ["@ 0", "a contact +0 +3 1 2 12500"]


def test_unix_time_skips_a_leap_second(export):
    words = ("--times", "unix", "--node", "B")
    midnight_s, epoch = 1_483_228_800, "2016-12-31T23:59:45Z"
    expected = [(1, 2, midnight_s - 3, midnight_s + 5), (1, 2, midnight_s + 8, midnight_s + 11)]
    text = text_of(export("ion", *words, epoch=epoch))
    assert commands(text)[0] == "@ 1970/01/01-00:00:00"
    assert [contact[:4] for contact in contacts_in(text)[:2]] == expected
    content = json.loads(text_of(export("hdtn", *words, epoch=epoch)))
    assert [(one["startTime"], one["endTime"]) for one in content["contacts"][2::2]] == [
        contact[2:] for contact in expected
    ]
    assert (content["jcpd"]["times"], content["jcpd"]["zero_utc"]) == ("unix", "1970-01-01T00:00:00Z")


def test_stations_are_joined_while_both_are_there(tmp_path):
    nodes = {"G": "station", "A": "gnss", "H": {"role": "station", "absent": [[20, 21]]}, "I": "station"}
    plan = save(table_of("plan", nodes, [(0, 0, 6, "G", "A")], states=3), tmp_path / "p")
    text = text_of(["jcpd-export", plan, "--format", "ion", "--join-stations", "--light-time-guard"])
    spans = [(1, 2, 0, 17), (1, 3, 0, 18), (1, 3, 36, 54), (1, 4, 0, 54), (3, 4, 0, 18), (3, 4, 36, 54)]
    assert contacts_in(text) == [(*span, 125_000) for span in spans]


def test_the_guard_drops_a_contact_in_which_nothing_would_arrive(tmp_path):
    rows = [(0, 0, 1, "A", "B", 599_000), (0, 2, 1, "A", "B", 600_000)]
    plan = save(table_of("plan", NODES, rows), tmp_path / "p")
    done = run("jcpd-export", plan, "--format", "ion", "--light-time-guard")
    assert contacts_in(done.stdout.decode()) == [(1, 2, 0, 1, 12_500)]
    assert "leaves out 2 contacts" in done.stderr.decode()


def test_ranges_both_ways_and_the_light_time_for_pycgr(export):
    cut = ("--start", "24s", "--node", "B")
    assert commands(text_of(export("ion", *cut, "--both-ranges")))[3:] == [
        "a range +24 +27 1 2 2",
        "a range +24 +27 2 1 2",
    ]
    assert commands(text_of(export("pycgr", *cut))) == [
        "a contact +24 +27 1 2 12500 2",
        "a contact +24 +27 2 1 12500 2",
    ]


@pytest.mark.parametrize(
    ("form", "options", "warning"),
    [
        ("ion", [], "8 of these 8 contacts have already ended"),
        ("ion", ["--times", "unix"], "8 of these 8 contacts have already ended"),
        ("ion", ["--times", "load"], None),
        ("ion", ["--times", "load", "--start", "18s"], "4 contacts begin right at the start"),
        ("ion", ["--times", "load", "--start", "18s", "--window", "whole"], None),
        ("ion", ["--times", "load", "--start", "18s", "--window", "new"], "on the very second"),
        ("hdtn", [], None),
        ("hdtn", ["--node", "B"], "no route, to G"),
        ("hdtn", ["--node", "*"], None),
        ("hdtn", ["--start", "18s"], "would wait 18 s"),
        ("hdtn", ["--start", "18s", "--rebase", "--window", "new"], "forgets its contacts"),
        ("hdtn", ["--start", "30s", "--rebase", "--node", "B"], "has no contact"),
    ],
)
def test_what_a_router_could_get_wrong_is_warned_of(export, form, options, warning):
    said = said_by(export(form, *options, epoch="2020-01-01T00:00:00Z")).splitlines()
    assert [warning in line for line in said] == ([True] if warning else [])


def test_a_topology_is_exported_as_a_table(tmp_path):
    rows = [(0, "A", "B", 7), (0, "A", "G", 8), (1, "B", ODD_NAME, 9), (1, "A", "G", 10), (2, "A", "B", 11)]
    path = save(table_of("topology", NODES, rows, states=3), tmp_path / "t")
    cut = ("--start", "10s", "--stop", "36s", "--node", "B")
    table = parquet.read_table(pa.BufferReader(run("jcpd-export", path, "--format", "parquet", *cut).stdout))
    assert rows_of(table) == [
        (0, "A", "B", 7, "2026-01-01T00:00:10Z", 10, 8, "gnss-gnss", 1, 2),
        (1, "B", ODD_NAME, 9, "2026-01-01T00:00:18Z", 18, 18, "gnss-lp", 2, 3),
    ]
    text = run("jcpd-export", path, "--format", "csv").stdout
    again = load(run("jcpd-import", "--like", path, "--kind", "topology", stdin=text).stdout)
    assert sorted(rows_of(again)) == sorted(rows)
    assert "is a topology, not a plan" in refusal("jcpd-export", path, "--format", "ion")


def test_an_ephemeris_is_not_a_table_of_links(small):
    assert "not a plan or a topology" in refusal("jcpd-export", small.ephemeris, "--format", "csv")
