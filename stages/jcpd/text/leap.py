"""This module reads second 60 of UTC, for which neither Python's datetime nor its TOML reader has room."""

import re
import tomllib
from collections.abc import Callable
from datetime import UTC, date, datetime, timedelta
from typing import Any

_SECOND_60 = re.compile(r"(?<=\d:\d\d:)60(?!\d)|(?<=\d[Tt]\d{4})60(?!\d)")
_BARE_IN_TOML = re.compile(r"\d{4}-\d\d-\d\d[Tt ]\d\d:\d\d:60(?:\.\d+)?(?:[Zz]|[+-]\d\d:\d\d)?")


class LeapSecond(datetime):
    """This is a moment in 23:59:60 UTC. Its fields are a second behind, so use `second_of_minute`."""

    def isoformat(self, sep: str = "T", timespec: str = "auto") -> str:
        return super().isoformat(sep, timespec).replace("23:59:59", "23:59:60")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, LeapSecond) and super().__eq__(other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = datetime.__hash__


def second_of_minute(moment: datetime) -> float:
    """Return the seconds with their fraction, which are 60 or more in a leap second."""
    return moment.second + moment.microsecond / 1e6 + (1 if isinstance(moment, LeapSecond) else 0)


def second_of_day(moment: datetime) -> float:
    return moment.hour * 3_600 + moment.minute * 60 + second_of_minute(moment)


def without_second_60(text: str) -> tuple[str, bool]:
    """Replace second 60 in a time by 59. Return the text, and whether it had second 60."""
    before, count = _SECOND_60.subn("59", text, count=1)
    return before, bool(count)


def read_utc(text: str, parse: Callable[[str], datetime] = datetime.fromisoformat) -> datetime:
    """Read a time with `parse`, and allow it to be a leap second. One without a zone is UTC."""
    before, is_leap = without_second_60(text)
    moment = parse(before)
    try:
        moment = moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    except OverflowError:
        raise ValueError(f"{text!r} is outside the calendar") from None
    if not is_leap:
        return moment
    if (moment.hour, moment.minute) != (23, 59) or not _ends_in_leap_second(moment.date()):
        raise ValueError(f"{text!r} has second 60, but UTC has no leap second then")
    return LeapSecond.combine(moment.date(), moment.timetz())


def _ends_in_leap_second(day: date) -> bool:
    import erfa

    if day == date.max:
        return False

    def tai_minus_utc_s(on: date) -> float:
        return float(erfa.ufunc.dat(on.year, on.month, on.day, 0.0)[0])

    return tai_minus_utc_s(day + timedelta(1)) - tai_minus_utc_s(day) == 1


def load_toml(text: str) -> dict[str, Any]:
    """Parse as tomllib does, but return as text a bare time with second 60, which TOML allows."""
    while True:
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError as error:
            # Only the time at which tomllib stops is quoted, so strings and comments stay as they are.
            place = re.search(r"at line (\d+), column (\d+)", str(error))
            if not place:
                raise
            line_start = sum(len(line) + 1 for line in text.split("\n")[: int(place[1]) - 1])
            offset = line_start + int(place[2]) - 1
            times = _BARE_IN_TOML.finditer(text)
            bare = next((time for time in times if time.start() < offset < time.end()), None)
            if not bare or text[: bare.start()].endswith('"'):
                raise
            text = f'{text[: bare.start()]}"{bare[0]}"{text[bare.end() :]}'
