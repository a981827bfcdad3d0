"""This module decides which columns of a plain table hold the time, the state and the object's name."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from jcpd.ephem.sources.base import TextFile
from jcpd.ephem.sources.plain.agreement import agrees
from jcpd.ephem.sources.plain.cells import CLOCK, DATE, Cells
from jcpd.ephem.sources.plain.claims import Claim
from jcpd.ephem.sources.plain.headings import (
    CALENDAR_COLUMNS,
    STATE_COLUMNS,
    claims_in_heading,
    is_plain_time,
    role_of,
)
from jcpd.ephem.sources.plain.times import JULIAN_DATE, claims_in_times, clock_reading, time_text
from jcpd.ephem.sources.table import FromFile
from jcpd.errors import JcpdError, listed


class Column(NamedTuple):
    """This is a column: its place, its name in `columns` or else its heading, and the table's own heading."""

    at: int
    role: str
    name: str
    heading: str

    def claims(self) -> list[Claim]:
        """Return what its name and its heading claim, so that `columns` hides nothing."""
        texts = dict.fromkeys([self.heading, self.name])
        return [claim for text in texts for claim in claims_in_heading(text, self.role)]


class Columns(NamedTuple):
    """These are the columns to read. `time` has one, or six from year to second."""

    time: list[Column]
    state: list[Column]
    names: list[Column]


class _Rank(NamedTuple):
    """These are the merits of a column of time, with the weightiest first."""

    agrees: bool  # with the scenario's keys
    is_whole: bool  # and no date without a clock
    has_declared_format: bool  # or names none
    is_plain: bool
    is_dated: bool  # which keeps more digits than a count
    names_its_scale: bool
    names_its_format: bool


def choose_columns(file: TextFile, cells: Cells, declared: FromFile) -> Columns:
    """Choose by `columns`, or else by the headings. Refuse a table whose time or state is not clear."""
    first, last = cells.rows[0], cells.rows[-1]
    columns = _with_roles(cells, declared)
    among = listed(repr(column.name) for column in columns) if columns else f"its {len(first.cells)} columns"
    names = [column for column in columns if column.role == "name"]
    states = [column for column in columns if column.role in STATE_COLUMNS]
    # Of several states, the one to advise is the first that agrees with the keys.
    state = _first_of_each(
        STATE_COLUMNS, sorted(states, key=lambda column: not _agree(column.claims(), declared))
    )
    state = state if len(state) == 6 else state[:3]

    def refusal(cause: str, roles: Mapping[int, str]) -> JcpdError:
        words = json.dumps([roles.get(at, "-") for at in range(max(roles) + 1)])
        advice = 'name the columns in order, with "-" for those to pass over'
        return file.error(first.line, f"{cause}; {advice}, as in columns = {words}")

    known = {column.at: column.role for column in (*names, *state)}
    has_position = [column.role for column in state[:3]] == ["x", "y", "z"]
    if not has_position or any(column.role for column in columns[len(first.cells) :]):
        raise refusal(f"cannot tell the time and state among {among}", _usual_roles(first.cells))
    # Of two columns such as `day`, the one after the year belongs to the date.
    year_at = next((column.at for column in columns if column.role == "year"), 0)
    time = _first_of_each(CALENDAR_COLUMNS, [*columns[year_at:], *columns])
    if len(time) < len(CALENDAR_COLUMNS):
        alike = _likeliest_times(columns, first.cells, declared)
        if not alike:
            cause = f"there is no time column among {among}"
            if spare := [column.at for column in columns if not column.role]:
                raise refusal(cause, known | {spare[0]: "time"})
            raise file.error(first.line, f"{cause}; write the table again with the time of each row")
        time = alike[:1]
        row = last.cells if len(last.cells) > alike[-1].at else first.cells
        if len({clock_reading(time_text(row, column.at)) for column in alike}) > 1:
            raise refusal(f"cannot tell which time to read among {among}", known | {time[0].at: "time"})
    if len(states) > len(state):
        known |= {column.at: column.role for column in time}
        raise refusal(f"expected one position and at most one whole velocity among {among}", known)
    return Columns(time, state, names)


def _first_of_each(roles: Sequence[str], columns: Sequence[Column]) -> list[Column]:
    by_role = {column.role: column for column in reversed(columns)}
    return [by_role[role] for role in roles if role in by_role]


def _agree(claims: Iterable[Claim], declared: FromFile) -> bool:
    return all(agrees(claim, declared) for claim in claims)


def _with_roles(cells: Cells, declared: FromFile) -> list[Column]:
    """Give each column its role. One that holds dates is a time, unless `columns` passes over it."""
    first, (texts, line_up, give_roles) = cells.rows[0].cells, cells.headings
    if give_roles and not (line_up or declared.columns):
        return [Column(at, "", text, text) for at, text in enumerate(texts)]
    by_role = {role_of(text): text for text in reversed(texts)}
    columns = []
    for at, name in enumerate(declared.columns or (texts if give_roles else _assumed_names(first))):
        is_dated = at < len(first) and DATE.fullmatch(first[at]) and name.strip() != "-"
        role = role_of(name) or ("time" if is_dated else "")
        columns.append(
            Column(at, role, name, "".join(texts[at : at + 1]) if line_up else by_role.get(role, ""))
        )
    return columns


def _assumed_names(first: Sequence[str]) -> list[str]:
    """Assume a time, perhaps in two spellings, and then 3 or 6 numbers, or 9 with 3 to pass over."""
    cells = [cell for cell in first if cell]
    times = 1 + max(
        (at for at, cell in enumerate(cells) if DATE.fullmatch(cell) or CLOCK.fullmatch(cell)), default=0
    )
    if times > 2 or len(cells) - times not in (3, 6, 9):
        return []
    return [*["time"] * times, *STATE_COLUMNS[: len(cells) - times]]


def _usual_roles(first: Sequence[str]) -> dict[int, str]:
    """Return roles to advise, by place: the state follows the first date, Julian date or cell of the row."""
    moments = (
        at for form in (DATE, JULIAN_DATE) for at, cell in enumerate(first[:-3]) if form.fullmatch(cell)
    )
    start = next(moments, 0)
    times = ["time"] * (1 if time_text(first, start) == first[start] else 2)
    width = 6 if len(first) - start - len(times) >= 6 else 3
    return dict(enumerate([*times, *STATE_COLUMNS[:width]], start))


def _likeliest_times(columns: Sequence[Column], first: Sequence[str], declared: FromFile) -> list[Column]:
    """Return the likeliest column of time, and any others that neither heading nor form tells from it."""

    def claims_of(column: Column) -> list[Claim]:
        claims = claims_in_times([time_text(first, column.at)], column.claims(), declared)
        return [claim for claim in claims if claim.key != "date_order"]

    def said_by(column: Column) -> dict[str, str]:
        return {claim.key: claim.values[0] for claim in claims_of(column) if claim.values}

    def rank(column: Column) -> _Rank:
        dated, said = DATE.fullmatch(time_text(first, column.at)), said_by(column)
        return _Rank(
            agrees=_agree(claims_of(column), declared),
            is_whole=not dated or bool(dated["clock"]),
            is_plain=is_plain_time(column.name),
            has_declared_format=declared.time_format in (None, said.get("time_format", declared.time_format)),
            is_dated=bool(dated),
            names_its_scale="time_system" in said,
            names_its_format="time_format" in said,
        )

    def with_its_clock(column: Column) -> Column:
        """Let a date take on the heading of the clock beside it."""
        if time_text(first, column.at) == first[column.at]:
            return column
        headings = (other.heading for other in columns[column.at : column.at + 2])
        return column._replace(heading=" ".join(headings))

    times = [
        with_its_clock(column)
        for column in columns
        if column.role == "time" and not CLOCK.fullmatch(first[column.at])
    ]
    # Pandas gives its index no heading. That is the time only if nothing else is.
    times = times or [column._replace(role="time") for column in columns[:1] if not column.name]
    if not times:
        return []
    best = max(map(rank, times))
    alike = [column for column in times if rank(column) == best]
    return [column for column in alike if said_by(column) == said_by(alike[0])]
