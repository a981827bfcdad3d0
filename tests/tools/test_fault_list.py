from datetime import UTC, datetime, timedelta

import pyarrow as pa
import pytest

import jcpd
from antenna_rules import ground_topology, station
from jcpd.network.formats import build_header
from jcpd.tools.replan.fault_list import read_faults
from networks import node
from support import header_fields, header_of

NODES = {"M-01": "gnss", "M-02": "gnss", "=L": "lp", "Köln": "station"}
HEADER = build_header(header_fields("plan", NODES, states=4000), "the test")
PLAIN = "a,b,start,stop,terminal\nM-01,Köln,90.5,3600,\n=L,,60,,rf\n"
FAULTS = [("M-01", "Köln", None, 90.5, 3600), ("=L", None, "rf", 60, None)]


def read(content, tmp_path):
    if isinstance(content, str | bytes):
        (tmp_path / "f.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        content = tmp_path / "f.csv"
    return [(one.a, one.b, one.terminal, one.start_s, one.stop_s) for one in read_faults(content, HEADER)[0]]


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.replace("3600", '"3,600"').replace("60,,", "60,inf,"),
        PLAIN.replace("\n", "\r\n").encode("utf-16"),
        "Log\n\nA;B;Start (s);Stop (s);Terminal;Why\nm-01; KÖLN ;90,5;3.600,0;;rain\n;;;;\n'=L;-;60;;RF;\n",
        "start_min\tstop_h\tterminal\tb\ta\n# a note\n90.5s\t1\t\tKöln\tM-01\n1\tNaN\trf\t=L\n",
        "a,b,start,stop,terminal\nM-01,Köln,2026-01-01 00:01:30.5,2026-01-01T02:00+01:00\n=L,,00:01:00,,rf",
        [
            {"a": "M-01", "b": "Köln", "start": 90.5, "stop": datetime(2026, 1, 1, 1, tzinfo=UTC)},
            {"a": "=L", "start": timedelta(minutes=1), "stop": None, "terminal": "rf"},
        ],
        pa.table(dict(zip(("a", "b", "terminal", "start", "stop"), zip(*FAULTS, strict=True), strict=True))),
    ],
)
def test_as_people_save_it(content, tmp_path):
    assert read(content, tmp_path) == FAULTS


@pytest.mark.parametrize("minutes", ["1,5", "1,5E+00", "15e-1", "+1.5"])
def test_a_headings_unit_holds_for_any_spelling_of_a_number(minutes, tmp_path):
    in_python = [{"a": "M-01", "b": None, "start_min": minutes, "stop": None}]
    for content in (f"a;b;start_min;stop\nM-01;;{minutes};\n", in_python):
        assert read(content, tmp_path) == [("M-01", None, None, 90, None)]


def antenna_faults(a, b, terminal):
    nodes = {"M": node("gnss", antenna=1), "N": node("gnss")} | {"S-01": station(2), "S-02": station()}
    header = build_header(header_of(ground_topology(nodes, [], 1)), "the test")
    faults, _ = read_faults([{"a": a, "b": b, "terminal": terminal, "start": 0, "stop": None}], header)
    return [(one.a, one.b, one.terminal) for one in faults]


@pytest.mark.parametrize("word", ["antenna", "Antennas", "ground", "ground_antenna", "dish"])
def test_an_antenna_by_any_of_its_names(word):
    assert antenna_faults("S-01", None, word) == [("S-01", None, "antenna")]
    assert antenna_faults("S", None, word) == [("S-01", None, "antenna")]
    assert antenna_faults("M", "S", word) == [("M", "S-01", None), ("M", "S-02", None)]


@pytest.mark.parametrize(
    ("a", "word", "cause"),
    [
        ("S-02", "antenna", "S-02 has no number of antennas.* leave terminal empty .* station.S-02.antennas"),
        ("S-01", "rf", "no terminal 'rf' .* the choices are antenna"),
        ("N", "antenna", "no terminal 'antenna' .* the choices are rf"),
    ],
)
def test_an_antenna_that_is_not_there(a, word, cause):
    with pytest.raises(jcpd.JcpdError, match=cause):
        antenna_faults(a, None, word)


def test_groups_patterns_and_an_empty_list(tmp_path):
    found = read("a,b,start,stop\nM,,0,\nM-*,M,0,\n", tmp_path)
    assert [one[:2] for one in found] == [("M-01", None), ("M-02", None), ("M-01", "M-02")]
    assert read("a,b,start,stop\n", tmp_path) == []


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("M-01,,0,\n", "line 1: expected the headings"),
        ("", "line 1: expected the headings"),
        ('a,b,start,stop,why\nM-01,,0,,"rain\nM-02,,0,,\n', "line 2: a quotation mark is not closed"),
        ("a;b;start;stop\nM-01;;3.600;\n", "could mark decimals or thousands"),
        ("a,b,stop\n", "expected one column 'start'"),
        ("a,b,start,stpo\n", "did you mean 'stop'"),
        ("a,b,start,stop\nM-1,,0,\n", "line 2: there is no node 'M-1'; did you mean 'M-01'"),
        ("a,b,start,stop\n\nM-01,,,\n", "line 3: expected a time under start"),
        ("a,b,start,stop\n,,5,\n", "expected a node under a"),
        ("a,b,start,stop\nM-01,,1h,1h\n", "must stop after it starts"),
        ("a,b,start,stop\nM-01,M-01,0,\n", "the same node"),
        ("a,b,start,stop\nM-01,,90,5,100\n", "expected 4 values, not 5"),
        ("a;b;start;stop\nM-01;;3,600;\n", "could mark decimals or thousands"),
        ("a,b,start,stop\nM-01,,01/02/2026 10:00,\n", "write the year first"),
        ("a,b,start,stop\nM-01,,0,1e300\n", "too far from the epoch"),
        ("a,b,start,stop,terminal\nM-01,,0,,laser\n", "no terminal 'laser' .* the choices are rf"),
        ([("M-01", None, 0, None)], "fault 1: expected a mapping"),
    ],
)
def test_a_bad_list_is_refused_with_its_line(content, cause, tmp_path):
    with pytest.raises(jcpd.JcpdError, match=cause):
        read(content, tmp_path)


@pytest.mark.parametrize(
    ("content", "doubt"),
    [
        ("a,b,start,stop\nM-01,,2027-01-01,\n", "outside the plan"),
        ("a,b,start,stop\nM-01,,46023.25,\n", "a spreadsheet's date"),
        ("a,b,start,back\nM-01,,0,1h\n", "no column 'stop', so it counts as empty; not read: back"),
    ],
)
def test_doubts(content, doubt, tmp_path):
    with pytest.warns(jcpd.JcpdWarning, match=doubt):
        assert len(read(content, tmp_path)) == 1
