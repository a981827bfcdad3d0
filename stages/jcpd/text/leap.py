"""Second 60, for which neither Python's datetime nor its TOML reader has room."""

import re
import tomllib
from collections.abc import Callable
from datetime import UTC, date, datetime, timedelta
from typing import Any

_SECOND_60 = re.compile(r"(?<=\d:\d\d:)60(?!\d)|(?<=\d[Tt]\d{4})60(?!\d)")
_BARE_IN_TOML = re.compile(r"\d{4}-\d\d-\d\d[Tt ]\d\d:\d\d:60(?:\.\d+)?(?:[Zz]|[+-]\d\d:\d\d)?")


class LeapSecond(datetime):
    """A moment in 23:59:60 UTC. Its fields are those of one second before; `second_of_minute` is right."""

    def isoformat(self, sep: str = "T", timespec: str = "auto") -> str:
        return super().isoformat(sep, timespec).replace("23:59:59", "23:59:60")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, LeapSecond) and super().__eq__(other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = datetime.__hash__


def second_of_minute(moment: datetime) -> float:
    return moment.second + moment.microsecond / 1e6 + isinstance(moment, LeapSecond)


def second_of_day(moment: datetime) -> float:
    return moment.hour * 3_600 + moment.minute * 60 + second_of_minute(moment)


def without_second_60(text: str) -> tuple[str, bool]:
    """The time one second before, if it reads 60; and whether it did."""
    before, count = _SECOND_60.subn("59", text, count=1)
    return before, bool(count)


def read_utc(text: str, parse: Callable[[str], datetime] = datetime.fromisoformat) -> datetime:
    """What `parse` makes of a time, which may be a leap second. Without a zone it is UTC."""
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
    before_s, after_s = (erfa.ufunc.dat(*one.timetuple()[:3], 0.0)[0] for one in (day, day + timedelta(1)))
    return bool(after_s - before_s == 1)


def load_toml(text: str) -> dict[str, Any]:
    """As tomllib, but a bare time with second 60, which TOML allows, comes back as text."""
    while True:
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError as error:
            # Only the time at which tomllib stops is quoted, so strings and comments stay as they are.
            place = re.search(r"at line (\d+), column (\d+)", str(error))
            if not place:
                raise
            at = sum(len(line) + 1 for line in text.split("\n")[: int(place[1]) - 1]) + int(place[2]) - 1
            bare = next((one for one in _BARE_IN_TOML.finditer(text) if one.start() < at < one.end()), None)
            if not bare or text[: bare.start()].endswith('"'):
                raise
            text = f'{text[: bare.start()]}"{bare[0]}"{text[bare.end() :]}'
