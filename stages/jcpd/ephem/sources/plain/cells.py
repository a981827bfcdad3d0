"""This module cuts a plain table into headings and rows, whatever its delimiter."""

import csv
import itertools
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from jcpd.ephem.sources.base import TextFile
from jcpd.ephem.sources.plain.claims import ZONE_NAMES
from jcpd.ephem.sources.plain.headings import STATE_COLUMNS, role_of
from jcpd.text.numbers import looks_like_number

_DATE = (
    r"(?:A\.D\. +)?(?:\d{4}[-/](?:\d\d?|[A-Z]{3})[-/]\d\d?|\d{4}-\d{3}|\d\d?[ -][A-Z]{3,9}[ -]\d{4}"
    r"|\d\d?[./-]\d\d?[./-]\d{4}|[A-Z]{3,9} \d\d?,? \d{4})"
)
_CLOCK = r"\d\d?:\d\d(?::\d\d(?:[.,]\d*)?)?(?: ?[AP]M)?"
# After a space, an offset must not look like the next number.
_OFFSET = r"Z|(?: ?UTC| ?GMT)?[+-]\d\d?(?::?\d\d)?| [+-](?:\d\d:|0\d)\d\d"
_SCALE = rf"(?: +(?P<scale>UTCG?|GMT|TD[BT]|TT|TAI|GPST?|{ZONE_NAMES}))?"
DATE = re.compile(rf"(?P<date>{_DATE})(?:(?:T| +)(?P<clock>{_CLOCK})(?P<offset>{_OFFSET})?)?{_SCALE}", re.I)
CLOCK = re.compile(rf"{_CLOCK}(?:{_OFFSET})?{_SCALE}", re.I)
_WORD = re.compile(rf"{DATE.pattern}(?!\S)|\S+(?: ?[(\[][^)\]]*[)\]])?", re.I)
# A comment, a rule or an empty row.
_REMARK = re.compile(r'"?[#%!]|/[/*]|```|(\*+|--|COMMENT) +[A-Za-z]|[-=*_+|:,;/\s]*$')
_NUMBERED_COLUMNS = re.compile(r"\W?0\W1\W2\W3(\W\d+)*$")  # as pandas heads an array
_PROSE = {"and", "are", "for", "from", "in", "is", "of", "the", "then", "to", "with"}
_HORIZONS_TIME = re.compile(r"\d{7}\.\d* *= *A\.D\.", re.I)
_HORIZONS_VALUE = re.compile(r"\b([A-Z]{1,2}) *= *(\S+)", re.I)
_HORIZONS_ORDER = ("X", "Y", "Z", "VX", "VY", "VZ")
_MOST_LINES_ABOVE = 300

ONE_OBJECT_ADVICE = "give each object its own file, or make one table with a column 'name'"


class Row(NamedTuple):
    """This is one row of a table, with the number of its line."""

    line: int
    cells: list[str]


class Headings(NamedTuple):
    """These are a table's headings. Those of a comment that is not sure to be headings give no roles."""

    texts: Sequence[str] = ()
    line_up: bool = False
    give_roles: bool = False


class Cells(NamedTuple):
    """This is a table as text. `remarks` are all lines but its rows."""

    headings: Headings
    rows: list[Row]
    delimiter: str
    remarks: list[str]


def starts_as_table(file: TextFile) -> bool:
    return _first_row(_lines(file)) is not None


def has_headings(file: TextFile) -> bool:
    """Tell whether a file starts as a table whose headings name x, y and z."""
    start = _first_row(_lines(file))
    return start is not None and any(_readings(line, start[2]) for line in start[0])


def read_cells(file: TextFile) -> Cells | None:
    """Cut a file into cells. Return None if it does not start like a table of numbers."""
    lines = _lines(file)
    if not (start := _first_row(lines)):
        return None
    above, first, delimiter = start
    rows, remarks = [first], dict.fromkeys(above)
    for number, line in lines:
        # GMAT writes its headings again, and so do files that were joined.
        if line in remarks or _REMARK.match(line):
            remarks[line] = None
            continue
        rows.append(Row(number, _split(line, delimiter)))
        if not any(map(looks_like_number, rows[-1].cells)) and _readings(line, delimiter):
            raise file.error(number, f"a second table starts here; {ONE_OBJECT_ADVICE}")
    return Cells(_headings(above, delimiter, first.cells), rows, delimiter, list(remarks))


def _first_row(lines: Iterator[tuple[int, str]]) -> tuple[list[str], Row, str] | None:
    """Read up to the first row, if there is one. Return the lines above it, the row and its delimiter."""
    above: list[str] = []
    for number, line in itertools.islice(lines, _MOST_LINES_ABOVE):
        if not above and _NUMBERED_COLUMNS.match(line):
            continue
        delimiter = _row_delimiter(line, least_values=4)
        # Three numbers under x, y and z are a table too, though one without a time.
        if not delimiter and above and (short := _row_delimiter(line, least_values=3)):
            delimiter = short if len(_split(line, short)) == 3 and _readings(above[-1], short) else None
        if delimiter:
            return above, Row(number, _split(line, delimiter)), delimiter
        above.append(line)
    return None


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


def _row_delimiter(line: str, least_values: int) -> str | None:
    """Find the delimiter that makes this line a row of dates and numbers, if any does."""
    if _REMARK.match(line):
        return None
    for delimiter in "\t;|, ":
        if delimiter in line or delimiter == " ":
            cells = _split(line, delimiter)
            values = sum(looks_like_number(cell) or bool(DATE.fullmatch(cell)) for cell in cells)
            values += sum(cell.upper() == "NAN" for cell in cells)
            if values >= max(least_values, sum(map(bool, cells)) / 2):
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


def _readings(line: str, delimiter: str) -> list[list[str]]:
    """Return the ways to cut a line into headings that name x, y and z."""
    return [cells for cells in _cuts(line, delimiter) if {"x", "y", "z"} <= set(map(role_of, cells))]


def _cuts(line: str, delimiter: str) -> list[list[str]]:
    """Return the ways to cut a line into headings, less a comment's mark and a label such as `Columns:`."""
    text = re.sub(r"(?i)^[#%!/* ]*((columns?|fields|format) *[:=] *)?", "", line)
    return [_split(text, delimiter), re.split(r" {2,}|\t", text), _split(text, ","), _split(text, " ")]


def _is_prose(line: str) -> bool:
    return not _PROSE.isdisjoint(line.lower().split()) or bool(re.match(r"\W*units?:", line, re.I))


def _headings(above: list[str], delimiter: str, first: list[str]) -> Headings:
    """Take the last line that names x, y and z and lines up, with the units of any line below it."""
    filled = max(at for at, cell in enumerate(first, 1) if cell)
    for line, below in reversed(list(itertools.pairwise([*above, ""]))):
        for cells in _readings(line, delimiter):
            roles = [role_of(cell) for cell in cells]
            if _PROSE.intersection(cells) or (
                _REMARK.match(line) and roles[0] == "x" and "time" not in roles
            ):
                continue  # a sentence, which lines up only by chance
            units = _split(below.lstrip("#%!/ "), delimiter)
            if len(units) == len(cells) and not _is_prose(below):
                cells = [f"{cell} {unit}".strip() for cell, unit in zip(cells, units, strict=True)]
            if delimiter == " " and len(cells) == filled + 1 and roles[1] == "time":
                cells = [" ".join(cells[:2]), *cells[2:]]  # as in "Date Time" or "Julian Date"
            if filled <= len(cells) and not any(cells[len(first) :]):
                return Headings(cells[: len(first)], line_up=True, give_roles=True)
    return _doubtful_headings(above, delimiter, filled)


def _doubtful_headings(above: list[str], delimiter: str, width: int) -> Headings:
    """Find headings that do not line up, or do not name x, y and z. The columns may then be anything."""
    last = _split(above[-1], delimiter) if above and not _REMARK.match(above[-1]) else []
    count = sum(map(bool, last))
    if max(width - 1, 4) <= count <= width + 1 and not _PROSE.intersection(last):
        return Headings(last, line_up=count <= width <= len(last), give_roles=True)
    for line in itertools.filterfalse(_is_prose, reversed(above)):
        if readings := _readings(line, delimiter):
            roles = tuple(role for role in map(role_of, readings[0]) if role in STATE_COLUMNS)
            is_usual_comment = _REMARK.match(line) and roles == STATE_COLUMNS[: len(roles)]
            return Headings(readings[0], line_up=False, give_roles=not is_usual_comment)
        for cells in _cuts(line, delimiter):
            if len(cells) == width and role_of(cells[0]) == "time":
                return Headings(cells, line_up=True, give_roles=False)
    return Headings()
