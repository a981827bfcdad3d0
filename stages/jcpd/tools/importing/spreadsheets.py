"""A CSV as a spreadsheet saves it, to an Arrow table with the columns that we need."""

import csv
import io
import itertools
from collections.abc import Iterator, Sequence

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from jcpd.errors import JcpdError, listed
from jcpd.network.columns import MOTION_COLUMNS, Column
from jcpd.text.spreadsheet import Layout, find_layout

_ROWS_AT_ONCE = 100_000
_MARK_NAMES = {".": "point", ",": "comma"}
_NO_DATA = ("", "nan", "na", "n/a", "#n/a", "null", "none")


def read_csv(text: str, columns: Sequence[Column], label: str) -> pa.Table:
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
    return _read_plain(text, layout, columns) or _read_carefully(text, layout, columns, label)


def _read_plain(text: str, layout: Layout, columns: Sequence[Column]) -> pa.Table | None:
    """Quickly, if it is as a program writes it. Anything else is left to the reader that can explain."""
    if layout.delimiter == ";":
        return None
    types = {column.name: pa.string() if column.is_name else pa.float64() for column in columns}
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(text.encode()),
            arrow_csv.ReadOptions(skip_rows=layout.heading_line, column_names=layout.columns),
            arrow_csv.ParseOptions(delimiter=layout.delimiter, newlines_in_values=True),
            arrow_csv.ConvertOptions(column_types=types, include_columns=list(types), null_values=[]),
        )
        return table if all(_is_clean(table[column.name], column) for column in columns) else None
    except pa.ArrowInvalid:
        return None


def _is_clean(values: pa.ChunkedArray, column: Column) -> bool:
    if column.is_name:
        return all(name == name.strip() for name in values.unique().to_pylist())
    return bool(pc.all(pc.is_finite(values.cast(column.type))).as_py())


def _read_carefully(text: str, layout: Layout, columns: Sequence[Column], label: str) -> pa.Table:
    names = [column.name for column in columns]
    rows = _rows(text, layout, [layout.columns.index(name) for name in names], label)
    schema = pa.schema([("line", pa.int64()), *((name, pa.string()) for name in names)])
    batches = []
    while part := list(itertools.islice(rows, _ROWS_AT_ONCE)):
        batches.append(pa.record_batch(list(zip(*part, strict=True)), schema))
    cells = pa.Table.from_batches(batches, schema)
    numbers = _Numbers(cells, [column for column in columns if not column.is_name], layout.delimiter, label)
    return pa.table({one.name: cells[one.name] if one.is_name else numbers.read(one) for one in columns})


def _rows(text: str, layout: Layout, places: Sequence[int], label: str) -> Iterator[list[int | str]]:
    """Each row's line, and its cells at `places`."""
    reader = csv.reader(io.StringIO(text), delimiter=layout.delimiter, skipinitialspace=True)
    width, least = len(layout.columns), max(places) + 1
    try:
        for row in reader:
            if reader.line_num <= layout.heading_line or not "".join(row).strip():
                continue
            if len(row) < least or "".join(row[width:]).strip():
                if row[0].startswith("#"):
                    continue
                raise JcpdError(f"{label}, line {reader.line_num}: expected {width} values, not {len(row)}")
            yield [reader.line_num, *(row[place].strip() for place in places)]
    except csv.Error as error:
        raise JcpdError(f"{label}, line {reader.line_num}: expected CSV ({error})") from None


class _Numbers:
    """Numbers with a decimal point or comma, and with or without marks between thousands."""

    def __init__(self, cells: pa.Table, columns: Sequence[Column], delimiter: str, label: str) -> None:
        self._lines, self._label = cells["line"], label
        self._texts = {column.name: _tidied(cells[column.name]) for column in columns}
        proven = [mark for mark in _MARK_NAMES if self._proves_decimal(mark)]
        self._decimal = proven[0] if proven else "."
        # A point is taken at its word, except where semicolons say that the file may be European.
        self._unsure = "" if proven else ",." if delimiter == ";" else ","

    def _proves_decimal(self, mark: str) -> bool:
        """Whether some number ends in this mark and digits, in a way that thousands never do."""
        return any(
            pc.any(
                pc.and_not(
                    pc.match_substring_regex(texts, rf"[{mark}]\d*(e[-+]?\d+)?$"), _is_grouped(texts, mark)
                )
            ).as_py()
            for texts in self._texts.values()
        )

    def read(self, column: Column) -> pa.ChunkedArray:
        texts = self._texts[column.name]
        for mark in self._unsure:
            advice = f"the {_MARK_NAMES[mark]} could mark decimals or thousands; save numbers ungrouped"
            if column.type == "float64":
                self._refuse(column, _is_grouped(texts, mark), advice)
        group = "," if self._decimal == "." else "."
        decimal = rf"[{self._decimal}]"
        number = rf"^[-+]?((\d+|[1-9]\d{{0,2}}([{group}]\d{{3}})+)({decimal}\d*)?|{decimal}\d+)(e[-+]?\d+)?$"
        is_empty = pc.is_in(texts, pa.array(_NO_DATA if column.name in MOTION_COLUMNS else (), pa.string()))
        is_bad = pc.invert(pc.or_(pc.match_substring_regex(texts, number), is_empty))
        self._refuse(column, is_bad, f"expected a number with a decimal {_MARK_NAMES[self._decimal]}")
        plain = pc.replace_substring(pc.replace_substring(texts, group, ""), ",", ".")
        values = pc.if_else(is_empty, None, plain).cast(pa.float64())
        if column.type == "int32":
            is_unfit = pc.or_(
                pc.not_equal(pc.floor(values), values), pc.greater_equal(pc.abs(values), 2.0**31)
            )
            self._refuse(column, is_unfit, "expected a whole number")
        return values

    def _refuse(self, column: Column, is_bad: pa.ChunkedArray, cause: str) -> None:
        if (row := pc.index(is_bad, True).as_py()) >= 0:
            found = self._texts[column.name][row].as_py()
            raise JcpdError(
                f"{self._label}, line {self._lines[row]}: {column.name} is {found[:40]!r}; {cause}"
            )


def _tidied(texts: pa.ChunkedArray) -> pa.ChunkedArray:
    """Lower case, with a plain minus, and without spaces or apostrophes between thousands."""
    plain = pc.replace_substring(pc.utf8_lower(texts), "\u2212", "-")
    return pc.replace_substring_regex(plain, "[ '\u00a0\u2009\u202f\u2019](\\d{3})", r"\1")


def _is_grouped(texts: pa.ChunkedArray, mark: str) -> pa.ChunkedArray:
    return pc.match_substring_regex(texts, rf"^[-+]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+$")
