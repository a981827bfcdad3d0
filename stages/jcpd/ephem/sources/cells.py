"""This module cuts a plain table into headings and rows, whatever its delimiter."""

import csv
import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

from jcpd.ephem.sources.base import TextFile
from jcpd.ephem.sources.headings import read_heading
from jcpd.text.numbers import looks_like_number

_DATE = (
    r"(?:A\.D\. +)?(?:\d{4}[-/](?:\d\d?|[A-Z]{3})[-/]\d\d?|\d{4}-\d{3}|\d\d?[ -][A-Z]{3,9}[ -]\d{4}"
    r"|\d\d?[./]\d\d?[./]\d{4}|[A-Z]{3,9} \d\d?,? \d{4})"
)
_CLOCK = r"\d\d?:\d\d(?::\d\d(?:[.,]\d*)?)?(?: ?[AP]M)?(?:Z|[+-]\d\d:?\d\d)?"
_SCALE = r"UTCG?|TDB|TT|TAI|GPS"
DATE = re.compile(rf"(?P<date>{_DATE})(?:(?:T| +)(?P<clock>{_CLOCK}))?(?: +(?P<scale>{_SCALE}))?", re.I)
CLOCK = re.compile(rf"{_CLOCK}(?: +(?:{_SCALE}))?", re.I)
_WORD = re.compile(rf"{DATE.pattern}(?!\S)|\S+(?: ?[(\[][^)\]]*[)\]])?", re.I)
_REMARK = re.compile(r"[#%!]|//|```|[-=*_+|:,;\s]*$")  # a comment, a rule or an empty row
_HORIZONS_TIME = re.compile(r"\d{7}\.\d* *= *A\.D\.", re.I)
_HORIZONS_VALUE = re.compile(r"\b([A-Z]{1,2}) *= *(\S+)", re.I)
_HORIZONS_ORDER = ("X", "Y", "Z", "VX", "VY", "VZ")
_MOST_LINES_ABOVE = 300


class Row(NamedTuple):
    """This is one row of a table, with the number of its line."""

    line: int
    cells: list[str]


class Cells(NamedTuple):
    """This is a table as text. `headings` is empty if it has none."""

    headings: list[str]
    rows: list[Row]
    delimiter: str


def starts_as_table(file: TextFile) -> bool:
    return any(_row_delimiter(line) for _, line in itertools.islice(_lines(file), _MOST_LINES_ABOVE))


def read_cells(file: TextFile) -> Cells | None:
    """Cut a file into cells. Return None if it does not start like a table of numbers."""
    lines = _lines(file)
    above: list[str] = []
    for number, line in lines:
        if delimiter := _row_delimiter(line):
            first = Row(number, _split(line, delimiter))
            break
        above.append(line)
        if len(above) > _MOST_LINES_ABOVE:
            return None
    else:
        return None
    headings = _headings(above, delimiter, first.cells)
    repeated = set(above)  # GMAT writes its headings again, and so do files that were joined
    later = ((number, line) for number, line in lines if line not in repeated and not _REMARK.match(line))
    rows = [first, *(Row(number, _split(line, delimiter)) for number, line in later)]
    return Cells(headings, rows, delimiter)


def _lines(file: TextFile) -> Iterator[tuple[int, str]]:
    """Yield the numbered lines that are not blank.

    Horizons' marks are dropped, and each of its records of several lines becomes a heading and one row.
    """
    text = file.text.replace("\N{MINUS SIGN}", "-").replace("\0", "")
    is_after_table = False
    record: tuple[int, list[str]] | None = None
    # Not trimmed of tabs, which may stand round empty cells.
    for number, line in enumerate((line.strip(" ") for line in text.split("\n")), 1):
        is_mark, starts_record = line.lstrip('"').startswith("$$"), _HORIZONS_TIME.match(line)
        if record and (is_mark or starts_record):
            yield from _horizons_record(*record)
            record = None
        if is_mark:
            is_after_table = "EOE" in line.upper()
        elif starts_record:
            record = number, [line]
        elif record:
            record[1].append(line)
        elif line.strip() and not is_after_table:
            yield number, line
    if record:
        yield from _horizons_record(*record)


def _horizons_record(number: int, lines: list[str]) -> Iterator[tuple[int, str]]:
    """Yield a record of Horizons as two lines of CSV: the headings, and the row."""
    time, rest = lines[0].partition("=")[2].strip(), " ".join(lines[1:])
    labelled = _HORIZONS_VALUE.findall(rest)
    pairs = labelled or list(zip(_HORIZONS_ORDER, rest.split(), strict=False))
    yield number, ",".join(["time", *(name for name, _ in pairs)])
    yield number, ",".join([time, *(value for _, value in pairs)])


def _row_delimiter(line: str) -> str | None:
    """Find the delimiter that makes this line a row of a time and at least three numbers, if any does."""
    if _REMARK.match(line):
        return None
    for delimiter in "\t;|, ":
        if delimiter in line or delimiter == " ":
            cells = _split(line, delimiter)
            values = sum(looks_like_number(cell) or bool(DATE.fullmatch(cell)) for cell in cells)
            values += sum(cell.upper() == "NAN" for cell in cells)
            if values >= max(4, sum(map(bool, cells)) / 2):
                return delimiter
    return None


def _split(line: str, delimiter: str) -> list[str]:
    """Cut a line into trimmed cells. Between spaces, a date keeps its time and a heading keeps its unit."""
    if delimiter == " ":
        return [word[0] for word in _WORD.finditer(line.replace('"', " "))]
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    except csv.Error:
        return [line]


def _headings(above: list[str], delimiter: str, first: list[str]) -> list[str]:
    """Take the headings from the last line that names x, y and z, with the units of any line below it."""
    filled = max(at for at, cell in enumerate(first, 1) if cell)
    lines = [line.lstrip("#%!/ ") for line in above]
    for line, below in reversed(list(zip(lines, [*lines[1:], ""], strict=False))):
        readings = [
            _split(line, delimiter),
            re.split(r" {2,}|\t", line),
            _split(line, ","),
            _split(line, " "),
        ]
        readings = [
            cells for cells in readings if {"x", "y", "z"} <= {read_heading(cell).role for cell in cells}
        ]
        for cells in readings:
            if len(units := _split(below, delimiter)) == len(cells):
                cells = [f"{cell} {unit}".strip() for cell, unit in zip(cells, units, strict=True)]
            if delimiter == " " and len(cells) == filled + 1 and read_heading(cells[1]).role == "time":
                cells = [" ".join(cells[:2]), *cells[2:]]  # as in "Date Time" or "Julian Date"
            if filled <= len(cells) and not any(cells[len(first) :]):
                return cells[: len(first)]
        if readings:  # they do not line up, so no column is known
            return [line]
    # Headings that we cannot make out are not passed over, since the columns may be anything.
    last = _split(above[-1], delimiter) if above and not _REMARK.match(above[-1]) else []
    return last if sum(map(bool, last)) >= max(filled - 1, 4) and len(last) <= len(first) + 1 else []
