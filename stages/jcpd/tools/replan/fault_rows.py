"""The rows of a list of faults, as people keep it: in a CSV file, or in Python."""

import csv
import difflib
import io
import itertools
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any, TypeAlias

from jcpd.errors import JcpdError, listed, warn
from jcpd.text.spreadsheet import Layout, find_layout, fold_heading

_SPELLINGS = {
    "a": ("a", "node", "node_a"),
    "b": ("b", "node_b"),
    "start": ("start", "from", "begin"),
    "stop": ("stop", "end", "until"),
    "terminal": ("terminal",),
}
_UNITS = ("s", "min", "h", "d")
# By heading: its column, and the unit of bare numbers in it.
HEADINGS = {
    spelling + ending: (column, ending[1:] if ending[1:] in _UNITS else "")
    for column, spellings in _SPELLINGS.items()
    for spelling in spellings
    for ending in (
        ("", "_utc", "_time", "_time_utc", *(f"_{unit}" for unit in _UNITS))
        if column in ("start", "stop")
        else ("",)
    )
}
_NUMBER_AND_UNIT = re.compile(r"(\d[\d.,]*)( ?[a-zA-Z]*)")

Row: TypeAlias = tuple[str, dict[str, Any]]
"""Where it stands, and its cells by heading."""


def python_rows(source: Any) -> Iterator[Row]:
    """Of mappings, an Arrow table or a pandas frame."""
    if hasattr(source, "to_pylist"):
        source = source.to_pylist()
    elif hasattr(source, "to_dict"):
        source = source.to_dict("records")
    is_list = isinstance(source, Iterable) and not isinstance(source, Mapping)
    for number, row in enumerate(source if is_list else [source], 1):
        if not isinstance(row, Mapping):
            raise JcpdError(f"fault {number}: expected a mapping with a, b, start and stop, not {row!r}")
        headings = [fold_heading(str(key)) for key in row]
        _check_headings(headings, f"fault {number}")
        yield f"fault {number}", dict(zip(headings, row.values(), strict=True))


def csv_rows(text: str, label: str, names: Collection[str]) -> list[Row]:
    """A line that starts with # is a comment, unless that is one of the nodes' `names`."""
    layout = find_layout(text, HEADINGS)
    if layout is None:
        raise JcpdError(f"{label}, line 1: expected the headings a, b, start and stop")
    _check_headings(layout.columns, f"{label}, line {layout.heading_line}")
    rows = list(_cells(text, layout, label, names))
    _make_numbers_plain(rows, layout)
    return rows


def _cells(text: str, layout: Layout, label: str, names: Collection[str]) -> Iterator[Row]:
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


def _make_numbers_plain(rows: list[Row], layout: Layout) -> None:
    """Times that are numbers get a decimal point and no thousands separator."""
    headings = [one for one in layout.columns if one in HEADINGS and HEADINGS[one][0] in ("start", "stop")]
    numbers = [
        (place, cells, heading, found[1], found[2])
        for (place, cells), heading in itertools.product(rows, headings)
        if (
            found := _NUMBER_AND_UNIT.fullmatch(
                re.sub(r"[' \u2009\u202f\u2019](?=\d{3})", "", cells.get(heading, ""))
            )
        )
    ]
    readings = [
        {mark: plain for mark in ".," if (plain := _plain(digits, mark))} for _, _, _, digits, _ in numbers
    ]
    proven = {mark for own in readings if len(own) == 1 for mark in own}
    # A point is taken at its word, except where semicolons say that the file may be European.
    is_point = layout.delimiter != ";" and not proven
    for (place, cells, heading, digits, unit), own in zip(numbers, readings, strict=True):
        if len(set(own.values())) > 1:
            if len(proven) != 1 and not (is_point and "." in digits):
                raise JcpdError(f"{place}: the separator in {digits!r} could mark decimals or thousands")
            own = {mark: own[mark] for mark in proven or "."}
        for plain in own.values():
            cells[heading] = plain + unit


def _plain(digits: str, decimal: str) -> str | None:
    group = "," if decimal == "." else "."
    is_number = re.fullmatch(rf"(\d+|[1-9]\d{{0,2}}([{group}]\d{{3}})+)([{decimal}]\d*)?", digits)
    return digits.replace(group, "").replace(",", ".") if is_number else None


def _check_headings(headings: list[str], place: str) -> None:
    """Further columns are the user's notes, but a misspelt `stop` would make a fault last for good."""
    columns = [HEADINGS[heading][0] for heading in headings if heading in HEADINGS]
    others = [heading for heading in headings if heading and heading not in HEADINGS]
    for column in _SPELLINGS:
        if columns.count(column) > 1 or (column in ("a", "start") and column not in columns):
            raise JcpdError(f"{place}: expected one column {column!r}; the headings are {listed(headings)}")
        if column not in columns:
            for other in others:
                if other.split("_")[0] in _SPELLINGS[column] or difflib.get_close_matches(
                    other, [column], cutoff=0.7
                ):
                    raise JcpdError(f"{place}: there is a column {other!r}; did you mean {column!r}?")
            if others and column != "terminal":
                warn(f"{place}: no column {column!r}, so it counts as empty; not read: {listed(others)}")
