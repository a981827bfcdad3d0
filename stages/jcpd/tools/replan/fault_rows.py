"""This module finds the rows of a list of faults, as people keep it: in a CSV file, or in Python."""

import csv
import difflib
import io
import itertools
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any, NamedTuple, TypeAlias

from jcpd.errors import JcpdError, listed, warn
from jcpd.text.numbers import NumberColumn, plain_columns
from jcpd.text.spreadsheet import Layout, find_layout, fold_heading

_SPELLINGS = {
    "a": ("a", "node", "node_a"),
    "b": ("b", "node_b"),
    "start": ("start", "from", "begin"),
    "stop": ("stop", "end", "until"),
    "terminal": ("terminal",),
}
_TIME_COLUMNS = ("start", "stop")
_UNITS = ("s", "min", "h", "d")


class _Heading(NamedTuple):
    """This says which column a heading stands for, and the unit that it gives to bare numbers, if any."""

    column: str
    unit: str = ""


def _known_headings() -> Iterator[tuple[str, _Heading]]:
    for column, spellings in _SPELLINGS.items():
        for spelling in spellings:
            yield spelling, _Heading(column)
            if column in _TIME_COLUMNS:
                yield from ((f"{spelling}_{word}", _Heading(column)) for word in ("utc", "time", "time_utc"))
                yield from ((f"{spelling}_{unit}", _Heading(column, unit)) for unit in _UNITS)


HEADINGS = dict(_known_headings())

Row: TypeAlias = tuple[str, dict[str, Any]]
"""A row is its place, such as `faults.csv, line 2`, and its cells by heading."""


def python_rows(source: Any) -> list[Row]:
    """Return the rows of a list of mappings, an Arrow table or a pandas frame."""
    if hasattr(source, "to_pylist"):
        source = source.to_pylist()
    elif hasattr(source, "to_dict"):
        source = source.to_dict("records")
    is_list = isinstance(source, Iterable) and not isinstance(source, Mapping)
    rows = []
    for number, row in enumerate(source if is_list else [source], 1):
        if not isinstance(row, Mapping):
            raise JcpdError(f"fault {number}: expected a mapping with a, b, start and stop, not {row!r}")
        headings = [fold_heading(str(key)) for key in row]
        _check_headings(headings, f"fault {number}")
        rows.append((f"fault {number}", dict(zip(headings, row.values(), strict=True))))
    _make_numbers_plain(rows, delimiter="")
    return rows


def csv_rows(text: str, label: str, names: Collection[str]) -> list[Row]:
    """Return the rows of a CSV. A line that starts with # is a comment, unless that is one of the `names`."""
    layout = find_layout(text, HEADINGS)
    if layout is None:
        raise JcpdError(f"{label}, line 1: expected the headings a, b, start and stop")
    _check_headings(layout.columns, f"{label}, line {layout.heading_line}")
    rows = list(_rows_below_headings(text, layout, label, names))
    _make_numbers_plain(rows, layout.delimiter)
    return rows


def _rows_below_headings(text: str, layout: Layout, label: str, names: Collection[str]) -> Iterator[Row]:
    """Yield the rows below the headings, without comments, empty rows and repeated headings."""
    lines = itertools.islice(io.StringIO(text), layout.heading_line, None)
    reader, width = csv.reader(lines, delimiter=layout.delimiter, skipinitialspace=True), len(layout.columns)
    place = f"{label}, line {layout.heading_line + 1}"
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if any("\n" in cell for cell in cells) and text.count('"') % 2:
                raise JcpdError(f"{place}: a quotation mark is not closed")
            is_remark = not any(cells) or (cells[0].startswith(("#", "```")) and cells[0] not in names)
            if not is_remark and list(map(fold_heading, cells)) != layout.columns:
                if any(cells[width:]):
                    raise JcpdError(f"{place}: expected {width} values, not {len(cells)}")
                yield place, dict(zip(layout.columns, cells, strict=False))
            place = f"{label}, line {layout.heading_line + reader.line_num + 1}"
    except csv.Error as error:
        raise JcpdError(f"{place}: expected CSV ({error})") from None


def _make_numbers_plain(rows: list[Row], delimiter: str) -> None:
    """Give the times that are numbers in text a decimal point and no thousands marks, in place."""
    used = {
        heading: HEADINGS[heading].column for _, cells in rows for heading in cells if heading in HEADINGS
    }
    headings = [heading for heading, column in used.items() if column in _TIME_COLUMNS]
    columns = [
        NumberColumn(heading, [_text(cells.get(heading)) for _, cells in rows]) for heading in headings
    ]
    plain = plain_columns(columns, delimiter, lambda row: rows[row][0])
    for heading, texts in zip(headings, plain, strict=True):
        for (_, cells), text in zip(rows, texts, strict=True):
            if text:
                cells[heading] = text


def _text(cell: object) -> str:
    return cell.strip() if isinstance(cell, str) else ""


def _check_headings(headings: list[str], place: str) -> None:
    """Refuse missing, repeated and misspelt headings, and allow the user's notes in further columns.

    A misspelt `stop` would otherwise make a fault last for good.
    """
    columns = [HEADINGS[heading].column for heading in headings if heading in HEADINGS]
    others = [heading for heading in headings if heading and heading not in HEADINGS]
    for column in _SPELLINGS:
        if columns.count(column) > 1 or (column in ("a", "start") and column not in columns):
            raise JcpdError(f"{place}: expected one column {column!r}; the headings are {listed(headings)}")
        if column not in columns:
            for other in others:
                has_other_ending = other.split("_")[0] in _SPELLINGS[column]
                if has_other_ending or difflib.get_close_matches(other, [column], cutoff=0.7):
                    raise JcpdError(f"{place}: there is a column {other!r}; did you mean {column!r}?")
            if others and column != "terminal":
                warn(f"{place}: no column {column!r}, so it counts as empty; not read: {listed(others)}")
