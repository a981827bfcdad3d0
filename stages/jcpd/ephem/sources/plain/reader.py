"""This module reads a plain table: it chooses columns, checks their claims, and converts the rows."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from jcpd.ephem.sources.base import Stamp, TextFile
from jcpd.ephem.sources.conventions import Units
from jcpd.ephem.sources.plain.agreement import Settled, settle
from jcpd.ephem.sources.plain.cells import ONE_OBJECT_ADVICE, Cells, Row, read_cells
from jcpd.ephem.sources.plain.claims import claims_in_remarks
from jcpd.ephem.sources.plain.columns import Column, Columns, choose_columns
from jcpd.ephem.sources.plain.headings import is_gmats
from jcpd.ephem.sources.plain.times import (
    check_one_zone,
    claims_in_times,
    in_zone,
    read_time,
    time_text,
    with_likely_format,
)
from jcpd.ephem.sources.rows import check_motion, even_step_s, without_fillers
from jcpd.ephem.sources.table import FromFile
from jcpd.ephem.sources.tabulated import Segment, times_in_order
from jcpd.ephem.timescales import Clock
from jcpd.errors import JcpdError
from jcpd.network.dataset import Array
from jcpd.text.numbers import NumberColumn, plain_columns

_NO_DATA = ("", "NAN", "N/A", "NA", "N.A.", "#N/A", "NULL")


def read_plain(file: TextFile, declared: FromFile, clock: Clock) -> list[Segment]:
    """Return one segment without a name, or one for each name in a column of names."""
    cells = read_cells(file)
    if cells is None:
        raise file.error(1, "expected a table with a time and at least x, y and z in each row")
    columns = choose_columns(file, cells, declared)
    _check_widths(file, cells.rows, columns)
    _make_numbers_plain(file, cells, columns)
    settled = _settled(file, cells, columns, declared, clock)
    segments = []
    for name, rows in _by_name(columns.names, cells.rows).items():
        stamps = [_stamp(file, row, columns.time, settled, declared) for row in rows]
        rows, stamps = _oldest_first(file, rows, stamps)
        t_s = times_in_order(file, clock, settled.time_scale, stamps, [row.line for row in rows])
        if len(t_s) > 2 and (np.diff(t_s) == 0).mean() >= 0.5:
            raise JcpdError(
                f"{file.label} repeats most of its times; print them with more digits, "
                "or head the column that tells objects apart 'name'"
            )
        table = _states(file, columns.state, rows, settled.units)
        check_motion(file, t_s, table, "check 'units', 'time_format' and 'columns'")
        segments.append(
            Segment(name, name, settled.centre, settled.axes, t_s, table, step_s=even_step_s(t_s))
        )
    return segments


def _check_widths(file: TextFile, rows: Sequence[Row], columns: Columns) -> None:
    least_width, width = 1 + max(column.at for part in columns for column in part), len(rows[0].cells)
    for row in rows:
        if len(row.cells) < least_width or any(row.cells[width:]):
            raise file.expected(row.line, f"{width} values, as above", " ".join(row.cells))


def _make_numbers_plain(file: TextFile, cells: Cells, columns: Columns) -> None:
    """Give the numbers of the time and the state a decimal point and no thousands marks, in place."""
    rows = cells.rows
    names = dict(sorted((column.at, column.role) for column in (*columns.time, *columns.state)))
    numbers = [NumberColumn(name, [row.cells[at] for row in rows]) for at, name in names.items()]
    unread = (
        NumberColumn("", [row.cells[at] for row in rows if at < len(row.cells)])
        for at in range(len(rows[0].cells))
        if at not in names
    )
    plain = plain_columns(numbers, cells.delimiter, lambda row: file.place(rows[row].line), unread)
    for at, texts in zip(names, plain, strict=True):
        for row, text in zip(rows, texts, strict=True):
            row.cells[at] = text


def _settled(file: TextFile, cells: Cells, columns: Columns, declared: FromFile, clock: Clock) -> Settled:
    """Hold the table's claims to the scenario. A remark counts only where the columns are silent."""
    remarked = list(claims_in_remarks(cells.remarks))
    claims = [claim for column in (*columns.time, *columns.state) for claim in column.claims()]
    claims += [claim for claim in remarked if claim.key not in {headed.key for headed in claims}]
    if len(columns.time) == 1:
        texts = [time_text(row.cells, columns.time[0].at) for row in cells.rows]
        check_one_zone(file, texts)
        claims = with_likely_format(claims_in_times(texts, claims, declared), texts[0], clock.epoch_utc)
    is_horizons = (
        any(cell.upper().startswith("A.D.") for cell in cells.rows[0].cells) or "JDTDB" in file.text[:999]
    )
    kind = "a Horizons table without its header" if is_horizons else "a plain table"
    return settle(file.label, kind, declared, claims, is_gmats(columns.state[0].heading))


def _stamp(file: TextFile, row: Row, time: Sequence[Column], settled: Settled, declared: FromFile) -> Stamp:
    if len(time) == 1:
        return read_time(file, row.line, time_text(row.cells, time[0].at), settled, declared)
    return in_zone(
        file.calendar_stamp(row.line, *(row.cells[column.at] for column in time)), settled.zone_offset_s
    )


def _oldest_first(file: TextFile, rows: list[Row], stamps: list[Stamp]) -> tuple[list[Row], list[Stamp]]:
    """Turn round a table that runs backwards. Refuse one whose times start again, as a second object's do."""
    steps = [(later > earlier) - (later < earlier) for earlier, later in itertools.pairwise(stamps)]
    direction = -1 if sum(steps) < 0 else 1
    if -direction in steps:
        at = steps.index(-direction) + 1
        is_set_apart = rows[at].line - rows[at - 1].line > rows[1].line - rows[0].line
        if is_set_apart or stamps[at] == stamps[0]:
            raise file.error(
                rows[at].line, f"the times start again, so a second object starts; {ONE_OBJECT_ADVICE}"
            )
    return rows[::direction], stamps[::direction]


def _by_name(names: Sequence[Column], rows: list[Row]) -> dict[str, list[Row]]:
    """Group the rows by their column of names. One that never repeats itself only counts the rows."""
    for column in names:
        named: dict[str, list[Row]] = {}
        for row in rows:
            named.setdefault(row.cells[column.at], []).append(row)
        if len(named) < len(rows):
            return named
    return {"": rows}


def _states(file: TextFile, columns: Sequence[Column], rows: Sequence[Row], units: Units) -> Array:
    """Return the rows' positions, and their velocities if they have any, in km and km/s."""

    def number(row: Row, column: Column) -> float:
        cell = row.cells[column.at]
        return math.nan if cell.upper() in _NO_DATA else file.number(row.line, cell, column.role)

    table = np.array([[number(row, column) for column in columns] for row in rows])
    width = 3 if np.isnan(table[:, 3:]).all(axis=0).any() else len(columns)  # velocities that were left empty
    return np.asarray(without_fillers(table[:, :width]) * np.repeat(units, 3)[:width])
