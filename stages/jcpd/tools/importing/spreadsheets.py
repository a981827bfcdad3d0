"""This module reads a CSV, as a program or a spreadsheet saves it, into an Arrow table."""

import csv
import io
import itertools
import operator
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from jcpd.errors import JcpdError, listed
from jcpd.network.columns import MOTION_COLUMNS, Column
from jcpd.text.numbers import PLAIN_NUMBER, NumberColumn, is_beyond_doubt, plain_columns
from jcpd.text.spreadsheet import Layout, find_layout

_ROWS_AT_ONCE = 2_000
_SAMPLE_ROWS = 100
_NO_DATA = ("", "nan", "na", "n/a", "#n/a", "null", "none")


def read_csv(text: str, columns: Sequence[Column], label: str) -> pa.Table:
    """Return the `columns` of a CSV, with names as text and numbers as floats. `label` is for messages."""
    names = [column.name for column in columns]
    layout = find_layout(text, names)
    if layout is None:
        raise JcpdError(f"{label}, line 1: expected the headings {listed(names)}")
    for name in names:
        if layout.columns.count(name) != 1:
            raise JcpdError(
                f"{label}, line {layout.heading_line}: expected one column {name!r}; "
                f"the headings are {listed(layout.columns)}"
            )
    table = _read_quickly(text, layout, columns, label)
    return _read_carefully(text, layout, columns, label) if table is None else table


def _read_quickly(text: str, layout: Layout, columns: Sequence[Column], label: str) -> pa.Table | None:
    """Read with Arrow a file that is as a program writes it. Return None for any other."""
    sample = _sample(text, layout, columns, label)
    decimal_mark = "," if any("," in column.decimal_marks for column in sample) else "."
    if not is_beyond_doubt(decimal_mark, text, sample):
        return None
    types = {column.name: pa.string() if column.is_name else pa.float64() for column in columns}
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(text.encode()),
            arrow_csv.ReadOptions(skip_rows=layout.heading_line, column_names=layout.columns),
            arrow_csv.ParseOptions(delimiter=layout.delimiter, newlines_in_values=True),
            arrow_csv.ConvertOptions(
                column_types=types, include_columns=list(types), null_values=[], decimal_point=decimal_mark
            ),
        )
        return table if all(_is_clean(table[column.name], column) for column in columns) else None
    except pa.ArrowInvalid:
        return None


def _sample(text: str, layout: Layout, columns: Sequence[Column], label: str) -> list[NumberColumn]:
    """Return the first rows of the columns of numbers, without a copy of the whole text."""
    lines = (line[0] for line in re.finditer(r".*\n|.+", text))
    rows = list(itertools.islice(_rows(lines, layout, columns, label), _SAMPLE_ROWS))
    return [
        NumberColumn(column.name, [row[at] for row in rows])
        for at, column in enumerate(columns, 1)
        if not column.is_name
    ]


def _is_clean(values: pa.ChunkedArray, column: Column) -> bool:
    """Tell whether names are trimmed and numbers finite. Raises ArrowInvalid if they do not fit the type."""
    if column.is_name:
        return all(name == name.strip() for name in values.unique().to_pylist())
    return bool(pc.all(pc.is_finite(values.cast(column.type))).as_py())


def _read_carefully(text: str, layout: Layout, columns: Sequence[Column], label: str) -> pa.Table:
    """Read row by row, which allows for blank rows, comments and thousands marks, and can name a bad line."""
    rows = _rows(io.StringIO(text), layout, columns, label)
    schema = pa.schema([("line", pa.int64()), *((column.name, pa.string()) for column in columns)])
    batches = []
    while part := list(itertools.islice(rows, _ROWS_AT_ONCE)):
        batches.append(pa.record_batch(list(zip(*part, strict=True)), schema))
    cells = pa.Table.from_batches(batches, schema)

    def place_of_row(row: int) -> str:
        return f"{label}, line {cells['line'][row]}"

    values = {column.name: cells[column.name] for column in columns}
    numeric = [column for column in columns if not column.is_name]
    numbers = [
        NumberColumn(column.name, cells[column.name].to_numpy().tolist(), is_whole=column.type == "int32")
        for column in numeric
    ]
    for column, plain in zip(numeric, plain_columns(numbers, layout.delimiter, place_of_row), strict=True):
        values[column.name] = _as_floats(column, plain, cells[column.name], place_of_row)
    return pa.table(values)


def _rows(
    lines: Iterable[str], layout: Layout, columns: Sequence[Column], label: str
) -> Iterator[tuple[Any, ...]]:
    """Yield for each row the number of its line, and then its trimmed cells in `columns`."""
    reader = csv.reader(lines, delimiter=layout.delimiter, skipinitialspace=True)
    places = [layout.columns.index(column.name) for column in columns]
    pick_cells = operator.itemgetter(*places)
    width, least_width = len(layout.columns), max(places) + 1
    try:
        for row in reader:
            if reader.line_num <= layout.heading_line or not "".join(row).strip():
                continue
            if len(row) < least_width or "".join(row[width:]).strip():
                if row[0].startswith("#"):
                    continue
                raise JcpdError(f"{label}, line {reader.line_num}: expected {width} values, not {len(row)}")
            yield reader.line_num, *map(str.strip, pick_cells(row))
    except csv.Error as error:
        raise JcpdError(f"{label}, line {reader.line_num}: expected CSV ({error})") from None


def _as_floats(
    column: Column, plain: list[str], as_written: pa.ChunkedArray, place_of_row: Callable[[int], str]
) -> pa.Array:
    """Convert a column's plain numbers, and refuse any other cell. Only motion may lack data."""

    def refuse_any(is_bad: pa.Array, expected: str) -> None:
        if (row := pc.index(is_bad, True).as_py()) >= 0:
            cell = as_written[row].as_py()
            raise JcpdError(f"{place_of_row(row)}: {column.name} is {cell[:40]!r}; expected {expected}")

    texts = pc.ascii_lower(pa.array(plain, pa.string()))
    is_empty = pc.is_in(texts, pa.array(_NO_DATA if column.name in MOTION_COLUMNS else (), pa.string()))
    is_readable = pc.or_(pc.match_substring_regex(texts, rf"^[-+]?{PLAIN_NUMBER}$"), is_empty)
    refuse_any(pc.invert(is_readable), "a number such as 1234.5")
    values = pc.if_else(is_empty, None, texts).cast(pa.float64())
    if column.type == "int32":
        has_fraction = pc.not_equal(pc.floor(values), values)
        refuse_any(pc.or_(has_fraction, pc.greater_equal(pc.abs(values), 2.0**31)), "a whole number")
    return values
