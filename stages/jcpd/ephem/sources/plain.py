"""This module reads plain tables of time and state, which follow no specification.

The scenario declares their centre, frame, units and time system.
"""

import math
import re
from collections.abc import Callable, Sequence
from datetime import date

import numpy as np

from jcpd.ephem.sources.base import Stamp, TextFile
from jcpd.ephem.sources.cells import CLOCK, DATE, Cells, Row, read_cells
from jcpd.ephem.sources.conventions import Units, axes_named, centre_named, time_scale_named, units_named
from jcpd.ephem.sources.headings import CALENDAR_COLUMNS, STATE_COLUMNS, Column, read_heading
from jcpd.ephem.sources.rows import even_step_s, without_fillers
from jcpd.ephem.sources.table import FromFile
from jcpd.ephem.sources.tabulated import Segment, times_in_order
from jcpd.ephem.timescales import MJD_ZERO, Clock, modified_julian_day
from jcpd.errors import JcpdError, listed
from jcpd.network.dataset import Array
from jcpd.text.clock import DAY_S
from jcpd.text.numbers import NumberColumn, plain_columns

_TimeReader = Callable[[Row], Stamp]

_EXAMPLES = {"centre": "earth", "frame": "ICRF", "units": "km", "time_system": "UTC"}
_COLUMNS_ADVICE = 'name them in order, as in columns = ["time", "x", "y", "z", "vx", "vy", "vz"]'
_ELAPSED_S = {"seconds": 1.0, "minutes": 60.0, "hours": 3_600.0, "days": DAY_S}
_DAY_ZERO_JD = {"jd": 0.0, "mjd": MJD_ZERO, "gmat": 2_430_000.0}
_UNIX_MJD = modified_julian_day(date(1970, 1, 1))
_NO_DATA = ("", "NAN", "N/A", "NA", "N.A.", "#N/A", "NULL")
_FASTEST_KM_S = 200.0


def read_plain(file: TextFile, declared: FromFile, clock: Clock) -> list[Segment]:
    """Return one segment without a name, or one for each name in a column of names."""
    cells = read_cells(file)
    if cells is None:
        raise file.error(1, "expected a table with a time and at least x, y and z in each row")
    first = cells.rows[0]
    columns = _columns(file, declared.columns or cells.headings, first)
    time_at = _time_column(columns, first)
    centre_name, frame, units, scale = _declarations(file, declared, columns, first, time_at)
    centre = centre_named(centre_name)
    least_width = max(at for at, column in enumerate(columns) if column.role) + 1
    for row in cells.rows:
        if len(row.cells) < least_width or any(row.cells[len(first.cells) :]):
            raise file.expected(row.line, f"{len(first.cells)} values, as above", " ".join(row.cells))
    _make_numbers_plain(file, cells, columns, time_at)
    read_time = _time_reader(file, declared, columns, first, time_at)
    segments = []
    for name, rows in _by_name(columns, cells.rows).items():
        stamps = [read_time(row) for row in rows]
        if stamps[0] > stamps[-1]:  # propagated backwards, or sorted newest first
            rows, stamps = rows[::-1], stamps[::-1]
        t_s = times_in_order(file, clock, scale, stamps, [row.line for row in rows])
        table = _states(file, columns, rows, units)
        _check_motion(file, t_s, table)
        axes = axes_named(frame, centre)
        segments.append(Segment(name, name, centre, axes, t_s, table, step_s=even_step_s(t_s)))
    return segments


def _columns(file: TextFile, headings: Sequence[str], first: Row) -> list[Column]:
    """Give each column its role, and refuse a table in which the time and the state are not clear."""
    columns = [read_heading(heading) for heading in headings] or _unheaded_columns(first)
    for at, cell in enumerate(first.cells[: len(columns)]):
        if _is_date(cell) and not columns[at].role:
            columns[at] = Column(role="time")
    roles = [column.role for column in columns]
    counts = [roles.count(role) for role in STATE_COLUMNS]
    has_time = "time" in roles or set(CALENDAR_COLUMNS) <= set(roles)
    if not has_time or any(roles[len(first.cells) :]) or counts not in ([1] * 6, [1, 1, 1, 0, 0, 0]):
        among = listed(map(repr, headings)) if headings else f"its {len(first.cells)} columns"
        raise file.error(first.line, f"cannot tell the time and state among {among}; {_COLUMNS_ADVICE}")
    return columns


def _make_numbers_plain(file: TextFile, cells: Cells, columns: Sequence[Column], time_at: int | None) -> None:
    """Give the numbers of the time and the state a decimal point and no thousands marks, in place."""
    rows = cells.rows
    roles = STATE_COLUMNS + (CALENDAR_COLUMNS if time_at is None else ())
    names = {at: column.role for at, column in enumerate(columns) if column.role in roles or at == time_at}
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


def _is_date(cell: str) -> bool:
    return bool(DATE.fullmatch(cell))


def _unheaded_columns(first: Row) -> list[Column]:
    """Assume a time, perhaps in two spellings, and then 3 or 6 numbers, or 9 with 3 to pass over."""
    cells = [cell for cell in first.cells if cell]
    times = 1 + max(
        (at for at, cell in enumerate(cells) if _is_date(cell) or CLOCK.fullmatch(cell)), default=0
    )
    if times > 2 or len(cells) - times not in (3, 6, 9):
        return []
    return [Column(role=role) for role in (*["time"] * times, *STATE_COLUMNS[: len(cells) - times])]


def _time_column(columns: Sequence[Column], first: Row) -> int | None:
    """Choose among the columns of time. Return None if the time is in columns from year to second.

    A date with a clock has the most digits, and next comes a count that needs no origin.
    """

    def rank(at: int) -> tuple[bool, bool]:
        dated = DATE.fullmatch(first.cells[at])
        has_clock = dated and (dated["clock"] or CLOCK.fullmatch("".join(first.cells[at + 1 : at + 2])))
        return not has_clock, columns[at].time_format not in _DAY_ZERO_JD

    if set(CALENDAR_COLUMNS) <= {column.role for column in columns}:
        return None
    return min((at for at, column in enumerate(columns) if column.role == "time"), key=rank)


def _declarations(
    file: TextFile, declared: FromFile, columns: Sequence[Column], first: Row, time_at: int | None
) -> tuple[str, str, Units, str]:
    """Return the centre, frame, units and time scale. Refuse a table whose headings contradict them."""
    table_system = ""
    if time_at is not None:
        dated = DATE.fullmatch(first.cells[time_at])
        table_system = (dated and dated["scale"]) or columns[time_at].time_system
    centre, frame, unit, system = declared.centre, declared.frame, declared.units, declared.time_system
    system = system or table_system
    if not (centre and frame and unit and system):
        missing = [
            key for key, value in zip(_EXAMPLES, (centre, frame, unit, system), strict=True) if not value
        ]
        is_horizons = (
            any(cell.upper().startswith("A.D.") for cell in first.cells) or "JDTDB" in file.text[:999]
        )
        what = "a Horizons table without its header" if is_horizons else "a plain table"
        keys = ", ".join(f'{key} = "{_EXAMPLES[key]}"' for key in missing)
        raise JcpdError(
            f"{file.label} is {what}, and these are missing: {listed(missing)}. "
            f"Add them beside 'file' with the table's own values, as in {keys}"
        )
    units, scale = units_named(unit), time_scale_named(system)
    if table_system and time_scale_named(table_system) != scale:
        raise JcpdError(f"{file.label} gives its times in {table_system}, but 'time_system' is {system!r}")
    for column in columns:
        if column.unit and not _has_units(column, units):
            raise JcpdError(
                f"{file.label} has a column {column.heading!r}, but 'units' is {unit!r}; "
                'where position and velocity differ, give both, as in "km, m/s"'
            )
    return centre, frame, units, scale


def _has_units(column: Column, units: Units) -> bool:
    """Tell whether the unit in the heading of a position or a velocity is the declared one."""
    headed = units_named(column.unit)
    if column.role.startswith("v"):
        return math.isclose(headed.speed_km_s, units.speed_km_s)
    return math.isclose(headed.length_km, units.length_km)


def _time_reader(
    file: TextFile, declared: FromFile, columns: Sequence[Column], first: Row, at: int | None
) -> _TimeReader:
    """Return the function that reads a row's time from the column `at`, or from year to second if None."""
    if at is None:
        places = [[column.role for column in columns].index(role) for role in CALENDAR_COLUMNS]
        return lambda row: file.calendar_stamp(row.line, *(row.cells[place] for place in places))
    word = first.cells[at]
    if _is_date(word) or not re.fullmatch(r"[-+]?[\d.]+([ED][-+]?\d+)?", word, re.IGNORECASE):
        width = 2 if CLOCK.fullmatch("".join(first.cells[at + 1 : at + 2])) else 1
        return lambda row: _date_stamp(file, row.line, " ".join(row.cells[at : at + width]))
    form = declared.time_format or columns[at].time_format
    if not form and declared.time_origin is None and re.fullmatch(r"24\d{5}(\.\d*)?", word):
        form = "jd"
    if form in _DAY_ZERO_JD:
        return lambda row: file.julian_stamp(row.line, row.cells[at], _DAY_ZERO_JD[form])

    def count(row: Row) -> float:
        return file.number(row.line, row.cells[at], "the time")

    if form == "unix":  # its days have no leap seconds
        return lambda row: Stamp(_UNIX_MJD + int(count(row) // DAY_S), count(row) % DAY_S)
    if not form or declared.time_origin is None:
        raise file.error(
            first.line,
            f"cannot tell when {word} is; add "
            + ("" if form else 'time_format = "jd", "mjd", "gmat" or "unix", or else "seconds" and ')
            + 'the time_origin that it counts from, as in time_origin = "2026-01-01T00:00:00"',
        )
    origin = Stamp.of(declared.time_origin)
    return lambda row: origin.after(count(row) * _ELAPSED_S[form])


def _date_stamp(file: TextFile, line: int, text: str) -> Stamp:
    if dated := DATE.fullmatch(text):
        day = re.sub(r"(?i)^A\.D\. +", "", dated["date"])
        text = f"{day} {(dated['clock'] or '').replace(',', '.')}".strip()
    return file.stamp(line, text)


def _by_name(columns: Sequence[Column], rows: list[Row]) -> dict[str, list[Row]]:
    """Group the rows by their column of names. One that never repeats itself only counts the rows."""
    for at, column in enumerate(columns):
        if column.role == "name":
            named: dict[str, list[Row]] = {}
            for row in rows:
                named.setdefault(row.cells[at], []).append(row)
            if len(named) < len(rows):
                return named
    return {"": rows}


def _states(file: TextFile, columns: Sequence[Column], rows: Sequence[Row], units: Units) -> Array:
    """Return the rows' positions, and their velocities if they have any, in km and km/s."""
    roles = [column.role for column in columns]
    places = {role: roles.index(role) for role in STATE_COLUMNS if role in roles}

    def number(row: Row, role: str) -> float:
        cell = row.cells[places[role]]
        return math.nan if cell.upper() in _NO_DATA else file.number(row.line, cell, role)

    table = np.array([[number(row, role) for role in places] for row in rows])
    width = 3 if np.isnan(table[:, 3:]).all(axis=0).any() else len(places)  # velocities that were left empty
    return np.asarray(without_fillers(table[:, :width]) * np.repeat(units, 3)[:width])


def _check_motion(file: TextFile, t_s: Array, table: Array) -> None:
    """Refuse rows that disagree, as they do with wrong units, a wrong time format or swapped columns."""
    is_step = (np.diff(t_s) > 0) & np.isfinite(np.diff(table[:, 0]))
    if len(t_s) > 2 and (np.diff(t_s) == 0).mean() >= 0.5:
        raise JcpdError(
            f"{file.label} repeats most of its times; print them with more digits, "
            "or head the column that tells objects apart 'name'"
        )
    if not is_step.any():
        return
    before, after = table[:-1][is_step], table[1:][is_step]
    moved_km_s = (after[:, :3] - before[:, :3]) / np.diff(t_s)[is_step, None]
    advice = "check 'units', 'time_format' and 'columns'"
    if (speed_km_s := np.median(_length(moved_km_s))) > _FASTEST_KM_S:
        raise JcpdError(f"{file.label} would move at {speed_km_s:,.0f} km/s; {advice}")
    if table.shape[1] == 6:
        mean_km_s = (before[:, 3:] + after[:, 3:]) / 2
        # Only over a short arc is the mean of two velocities the rate at which the position changes.
        is_short = _length(after[:, 3:] - before[:, 3:]) <= 0.3 * _length(mean_km_s)
        is_off = _length(moved_km_s - mean_km_s) > 0.2 * _length(mean_km_s) + 1e-4
        if (is_short & is_off).mean() > 0.5:
            raise JcpdError(f"{file.label} has velocities that do not fit its positions; {advice}")


def _length(vectors: Array) -> Array:
    return np.asarray(np.linalg.norm(vectors, axis=1))
