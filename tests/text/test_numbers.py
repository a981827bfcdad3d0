"""One table of spellings, through the reader of numbers and through every command that reads them."""

import csv
import io
import re
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jcpd
from jcpd.text.numbers import NumberColumn, plain_columns
from orbit_files import read_orbits
from samples import DECLARED, element_set, horizons, omm
from support import SMALL, header_of, load, motion_of, refusal, rows_of, run

pytestmark = pytest.mark.filterwarnings("error::jcpd.JcpdWarning")

DOUBT = "could mark decimals or thousands; write "
# A delimiter, a number, another number of the file, and what the first means or why it is refused.
SPELLINGS = [
    (",", "2.181", "3000.0", 2.181),
    (",", "2,181", "3000.5", 2181),
    (",", "2,181", "3000,5", 2.181),
    (",", "2,181.5", "3000", 2181.5),
    (";", "27.900", "3000.5", 27.9),
    (";", "2.181", "3.000,5", 2181),
    (";", "2,181", "3 000,5", 2.181),
    (";", "2'181.5", "3000", 2181.5),
    (";", "2\u202f181", "3000", 2181),
    (";", "0,181", "3000", 0.181),
    (";", "2,181E+03", "3000", 2181),
    (";", "21,5", "3000.5", 21.5),
    ("\t", "2,181", "3,000.25", 2181),
    ("\t", "2.181", "3000,25", 2181),
    ("\t", "2.181", "3000.25", 2.181),
    (",", "2,181", "3000", f"'2,181'; the comma {DOUBT}2.1810 for decimals, or 2181 for thousands"),
    ("\t", "2,181", "3000", f"'2,181'; the comma {DOUBT}2.1810 for decimals, or 2181 for thousands"),
    (";", "2,181", "3000", f"'2,181'; the comma {DOUBT}2.1810 for decimals, or 2181 for thousands"),
    (";", "27.900", "1.500", f"'27.900'; the point {DOUBT}27.9000 for decimals, or 27900 for thousands"),
    (";", "2.181.123", "3000.5", "'2.181.123', among numbers with a decimal point; write it without"),
]


def write_csv(path, delimiter, rows):
    with path.open("w", newline="", encoding="utf-8") as stream:
        csv.writer(stream, delimiter=delimiter).writerows(rows)
    return path


def imported_range(folder, small, delimiter, number, other):
    rows = [("state", "a", "b", "range_km"), (0, "MEO-01", "L4", number), (1, "MEO-01", "L4", other)]
    table = write_csv(folder / "t.csv", delimiter, rows)
    return ["jcpd-import", table, "--like", small.plan, "--kind", "topology"], (
        lambda result: result["range_km"][0].as_py()
    )


def fault_start(folder, small, delimiter, number, other):
    rows = [("a", "b", "start", "stop"), ("L4", "", number, ""), ("L5", "", other, "")]
    faults = write_csv(folder / "t.csv", delimiter, rows)
    return ["jcpd-replan", small.plan, "--topology", small.topology, "--from", 0, "--faults", faults], (
        lambda result: next(fault["start_s"] for fault in header_of(result)["faults"] if fault["a"] == "L4")
    )


def orbit_table_x(folder, small, delimiter, number, other):
    times = ("2024-03-01T00:00:00", "2024-03-01T00:06:00")
    rows = [("time", "x", "y", "z"), *((time, number, other, 400_000) for time in times)]
    write_csv(folder / "t.csv", delimiter, rows)
    keys = "".join(f'{key} = "{value}"\n' for key, value in DECLARED.items())
    (folder / "s.toml").write_text(f'epoch = 2024-03-01\nduration = "6min"\n[user.X]\nfile = "t.csv"\n{keys}')
    return ["jcpd-ephem", folder / "s.toml"], lambda result: result["x_km"][0].as_py()


@pytest.mark.parametrize(("delimiter", "number", "other", "meaning"), SPELLINGS)
@pytest.mark.parametrize("prepare", [imported_range, fault_start, orbit_table_x])
def test_every_command_reads_a_spelling_alike(tmp_path, small, prepare, delimiter, number, other, meaning):
    words, number_in = prepare(tmp_path, small, delimiter, number, other)
    if isinstance(meaning, str):
        assert re.search(rf"t\.csv, line 2: \w+ is {re.escape(meaning)}", refusal(*words))
    else:
        done = run(*words)
        assert number_in(load(done.stdout)) == pytest.approx(meaning, abs=1e-9)
        assert b"decimal" not in done.stderr


@pytest.mark.parametrize("prepare", [imported_range, fault_start, orbit_table_x])
@pytest.mark.parametrize("delimiter", ",\t")
def test_a_doubtful_point_without_semicolons_is_read_with_a_warning(tmp_path, small, prepare, delimiter):
    words, number_in = prepare(tmp_path, small, delimiter, "27.900", "3000")
    done = run(*words)
    assert number_in(load(done.stdout)) == pytest.approx(27.9)
    assert re.search(r"line 2: \w+ is '27.900', and is read with a decimal point", done.stderr.decode())


def omm_csv(delimiter, number, other):
    """The two numbers are angles, and no other element has a mark."""
    (record,) = csv.DictReader(io.StringIO(omm([element_set()], "csv")))
    record |= dict.fromkeys(("ECCENTRICITY", "ARG_OF_PERICENTER", "BSTAR"), "0")
    record |= {"MEAN_MOTION": "2", "INCLINATION": "55", "RA_OF_ASC_NODE": number, "MEAN_ANOMALY": other}
    return "".join(delimiter.join(row) + "\n" for row in (record, record.values()))


def horizons_csv(delimiter, number, other):
    head, _ = horizons([0, 1], layout="csv", columns=3).replace("JDTDB, ", "").split("$$SOE")
    rows = [f"A.D. 2024-{day} 00:00:00;{number};{other};400000;" for day in ("Feb-29", "Mar-02")]
    return "\n".join([head.replace(",", ";") + "$$SOE", *rows, "$$EOE\n"]).replace(";", delimiter)


@pytest.mark.parametrize(("delimiter", "number", "other", "meaning"), [s for s in SPELLINGS if s[0] != ","])
@pytest.mark.parametrize("write", [omm_csv, horizons_csv])
def test_the_csv_of_omm_and_of_horizons(tmp_path, write, delimiter, number, other, meaning):
    if isinstance(meaning, str):
        with pytest.raises(jcpd.JcpdError, match=rf"line \d+: \w+ is {re.escape(meaning)}"):
            read_orbits(tmp_path, write(delimiter, number, other))
        return
    plain_other = re.sub(r"^3\D?000", "3000", other).replace(",", ".")
    warnings.filterwarnings("ignore", ".*may be off")  # no orbit stands still as this one does
    spelt, expected = (
        motion_of(read_orbits(tmp_path, text), "X")[1]
        for text in (write(delimiter, number, other), write(";", f"{meaning:.4f}", plain_other))
    )
    assert np.array_equal(spelt, expected)


@pytest.mark.parametrize(
    ("number", "advice"),
    [
        ("2,181", f"; the comma {DOUBT}2.1810 for decimals, or 2181 for thousands"),
        ("90,5", "; write 90.5"),
        ("2.181,5", "; write 2181.5"),
        ("2 181", "; write 2181"),
    ],
)
def test_options_and_keys_take_plain_numbers_and_say_how_to_write_one(small, number, advice):
    for words in (
        ["jcpd-ephem", SMALL, "--set", f"step={number}"],
        ["jcpd-ephem", SMALL, "--set", f"gnss.MEO.altitude_km={number}"],
        ["jcpd-ephem", SMALL, "--set", f'outages=[{{start="{number}"}}]'],
        ["jcpd-export", small.plan, "--format", "csv", "--start", number],
        ["jcpd-replan", small.plan, "--topology", small.topology, "--from", number],
    ):
        assert f"{number!r}{advice}" in refusal(*words)


def read(*columns, delimiter=";", is_whole=False, unread=()):
    numbers = [NumberColumn("n", cells, is_whole) for cells in columns]
    others = [NumberColumn("", cells) for cells in unread]
    return list(plain_columns(numbers, delimiter, lambda row: f"row {row}", others))


def test_a_column_decides_before_the_table_and_the_table_before_what_is_not_read():
    assert read(["1,500", "0,5"], ["1,500", "0.5"]) == [["1.500", "0.5"], ["1500", "0.5"]]
    assert read(["1,500"], ["0,5"], unread=[["1.0"]]) == [["1.500"], ["0.5"]]
    assert read(["1,500"], unread=[["1.0"]]) == [["1500"]]
    assert read(["1,500", "1,234,567"]) == [["1500", "1234567"]]
    with pytest.raises(jcpd.JcpdError, match="row 2: n is '1,500', among numbers with both decimal marks"):
        read(["0.5", "0,5", "1,500"])


def test_whole_numbers():
    assert read(["999", "1.000"], ["2,181"], is_whole=True) == [["999", "1000"], ["2181"]]
    assert read(["0,000", "1,000"], is_whole=True) == [["0.000", "1.000"]]
    with pytest.raises(jcpd.JcpdError, match=DOUBT):
        read(["1,000", "2.000"], is_whole=True)


def test_units_stay_and_so_does_whatever_is_no_number():
    others = ["", "13.02.2026", "1 Jan 2026 00:00:00,5", "1,23,456", "12 3456", "1d,2h", "n/a"]
    cells = ["1,5 h", "3.600s", "\u22121,5D+03", "0,123 456", *others]
    assert read(cells) == [["1.5h", "3600s", "-1.5D+03", "0.123456", *others]]
    assert read(["1\n2", "0,5"]) == [["1\t2", "0.5"]]


@given(
    st.lists(st.integers(-(10**10), 10**10) | st.integers(1, 10**6), min_size=1, max_size=4),
    st.integers(0, 5),
    st.sampled_from([(",", "."), (".", ","), (" ", ","), ("'", "."), ("", ","), ("", ".")]),
)
def test_whatever_the_locale_a_number_is_read_rightly_or_refused(digits, decimals, marks):
    values = [round(number / 10**decimals, decimals) for number in digits]
    cells = [f"{value:,.{decimals}f}".translate({ord(","): marks[0], ord("."): marks[1]}) for value in values]
    if all(re.fullmatch(r"-?\d{1,3}|-?[1-9]\d{0,2}[.,]\d{3}", cell) for cell in cells) and re.search(
        "[.,]", "".join(cells)
    ):
        with pytest.raises(jcpd.JcpdError, match=DOUBT):
            read(cells)
    else:
        assert list(map(float, read(cells)[0])) == values


def test_a_number_far_down_a_large_file_still_decides(tmp_path, paper):
    jcpd.write_table(paper.topology, tmp_path / "like.arrow")
    pairs = rows_of(paper.topology, ["state", "a", "b"])[:1_200]
    rows = [(*pair, "41.234") for pair in pairs[:-1]] + [(*pairs[-1], "41.234,5")]
    table = write_csv(tmp_path / "t.csv", "\t", [("state", "a", "b", "range_km"), *rows])
    done = run("jcpd-import", table, "--like", tmp_path / "like.arrow", "--kind", "topology")
    assert load(done.stdout)["range_km"].to_pylist() == [41_234] * 1_199 + [41_234.5]
