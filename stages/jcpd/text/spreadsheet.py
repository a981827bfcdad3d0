"""This module writes CSV that is safe in a spreadsheet, and finds the table in CSV that one has saved."""

import csv
import io
import itertools
import re
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

_FORMULA_STARTS = ("=", "+", "-", "@", "'")
_DELIMITERS = ",;\t|"
_MOST_TITLE_LINES = 50


def as_text_cell(text: str) -> str:
    """Put an apostrophe before `text` if a spreadsheet would take it for a formula."""
    return "'" + text if text.lstrip().startswith(_FORMULA_STARTS) or text[:1] in ("\t", "\r") else text


def render_csv(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Return a small table as CSV. None is an empty cell."""
    return "".join(csv_line(row) + "\n" for row in (headings, *rows))


def csv_line(cells: Iterable[object]) -> str:
    """Return one row as CSV, without a line ending."""
    buffer = io.StringIO()
    csv.writer(buffer).writerow(as_text_cell(cell) if isinstance(cell, str) else cell for cell in cells)
    return buffer.getvalue().removesuffix("\r\n")


class Layout(NamedTuple):
    """This says on which line a CSV has its headings, what separates its cells, and the folded headings."""

    heading_line: int
    delimiter: str
    columns: list[str]


def fold_heading(heading: str) -> str:
    """Return the form in which headings are compared: `Range (km)` and `RANGE_KM` are both `range_km`."""
    return re.sub(r"[\W_]+", "_", heading.casefold()).strip("_")


def find_layout(text: str, wanted: Collection[str]) -> Layout | None:
    """Find the line and delimiter that give the most of the `wanted` headings, or None if none has any.

    A title or a `sep=` line may stand above the headings.
    """
    best_count, best = 0, None
    for number, line in enumerate(itertools.islice(io.StringIO(text[: 2**16]), _MOST_TITLE_LINES), 1):
        for delimiter in _DELIMITERS:
            cells = next(csv.reader([line.replace("\0", "")], delimiter=delimiter, skipinitialspace=True), [])
            columns = [fold_heading(cell) for cell in cells]
            if (count := len(set(columns) & set(wanted))) > best_count:
                best_count, best = count, Layout(number, delimiter, columns)
    return best
