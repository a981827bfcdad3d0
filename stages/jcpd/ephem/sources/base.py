"""The readers share these: numbered lines, errors that point at one, and time stamps."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple, TypeVar

from jcpd.ephem.timescales import MJD_ZERO, modified_julian_day
from jcpd.ephem.track import Track
from jcpd.errors import JcpdError, listed
from jcpd.text.clock import DAY_S
from jcpd.text.leap import read_utc, second_of_day, without_second_60
from jcpd.text.spelling import parse_calendar

_Meaning = TypeVar("_Meaning")
_ISO_STAMP = re.compile(r"(\d{4})-(\d\d)-(\d\d)[T ](\d\d):(\d\d):(\d\d(?:\.\d*)?)Z?", re.ASCII)
_MONTH_NAMES = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_MONTHS = {name: str(number) for number, name in enumerate(_MONTH_NAMES, 1)}
_WORDED_STAMP = re.compile(
    r"(\d{1,4})[- ]([A-Z]{3})[- ](\d{1,4}) (\d\d?): ?(\d\d?): ?(\d\d?(?:\.\d*)?)", re.ASCII
)
_LARGEST_NUMBER = 1e15
_MJD_OF_1900, _MJD_OF_9000 = 15_020, 2_608_242


class Stamp(NamedTuple):
    """This is a clock's reading, in whichever scale. The second may be a leap second."""

    mjd: int
    second_of_day: float

    @classmethod
    def of(cls, moment: datetime) -> "Stamp":
        return cls(modified_julian_day(moment), second_of_day(moment))

    def after(self, elapsed_s: float) -> "Stamp":
        """Add seconds and keep the day, so that they run on evenly through a leap second."""
        return Stamp(self.mjd, self.second_of_day + elapsed_s)


class Entry(NamedTuple):
    """This is one object in a source. Its track is built only if it is selected."""

    name: str
    identifier: str
    track: Callable[[], Track]
    aliases: tuple[str, ...] = ()


@dataclass(frozen=True)
class TextFile:
    """This is a file's text, with readers for its values whose errors name the file and the line."""

    label: str
    text: str

    def lines(self) -> Iterator[tuple[int, str]]:
        """Yield the lines that are not blank, trimmed, with their numbers."""
        for number, line in enumerate(self.text.split("\n"), 1):
            if trimmed := line.strip():
                yield number, trimmed

    def place(self, line: int) -> str:
        return f"{self.label}, line {line}"

    def error(self, line: int, message: str) -> JcpdError:
        return JcpdError(f"{self.place(line)}: {message}")

    def expected(self, line: int, what: str, actual: str) -> JcpdError:
        return self.error(line, f"expected {what}, not {actual[:80]!r}")

    def cut_short(self, missing: str) -> JcpdError:
        return self.error(self.text.rstrip().count("\n") + 1, f"the file is cut short; expected {missing}")

    def number(self, line: int, word: str, what: str) -> float:
        """Read a plain number. A spreadsheet's marks are for `text.numbers` to remove first."""
        try:
            value = float(word.upper().replace("D", "E").replace("_", "?"))  # Fortran writes 1.0D+03
        except ValueError:
            value = math.nan
        if not abs(value) < _LARGEST_NUMBER:
            raise self.expected(line, f"a number for {what}", word)
        return value

    def stamp(self, line: int, word: str) -> Stamp:
        """Read a date and time. The usual forms are read directly, which is quicker and keeps all digits."""
        text = " ".join(word.upper().split())
        if iso := _ISO_STAMP.fullmatch(text):
            return self.calendar_stamp(line, *iso.groups())
        if (worded := _WORDED_STAMP.fullmatch(text)) and worded[2] in _MONTHS:
            day, year = sorted((worded[1], worded[3]), key=len)
            if len(year) == 4:
                return self.calendar_stamp(line, year, _MONTHS[worded[2]], day, *worded.groups()[3:])
        text, has_second_60 = without_second_60(text)  # in any scale, a writer may have rounded up to it
        try:
            stamp = Stamp.of(read_utc(text, parse_calendar)).after(has_second_60)
        except ValueError as error:
            raise self.error(line, str(error)) from None
        if not _MJD_OF_1900 <= stamp.mjd < _MJD_OF_9000:
            raise self.expected(line, "a date and time from 1900 on", word)
        return stamp

    def calendar_stamp(self, line: int, *fields: str) -> Stamp:
        """Read year, month, day, hour, minute and second. Some writers give minute 60, hour 24 or day 0."""
        try:
            year, month, day, hour, minute = map(int, fields[:5])
            (second,) = map(float, fields[5:])
            if year >= 1900 and 0 <= hour <= 24 and 0 <= minute <= 60 and 0 <= second < 61:
                days, minutes = divmod(hour * 60 + minute, 24 * 60)
                mjd = modified_julian_day(date(year, month, day or 1)) - (day == 0)
                return Stamp(mjd + days, minutes * 60 + second)
        except (ValueError, OverflowError):
            pass
        raise self.expected(line, "a date and time from 1900 on", " ".join(fields))

    def julian_stamp(self, line: int, word: str, zero_jd: float = 0.0) -> Stamp:
        """Read a count of days since `zero_jd`, with all its digits."""
        if not _MJD_OF_1900 <= self.number(line, word, "the date") + zero_jd - MJD_ZERO < _MJD_OF_9000:
            raise self.expected(line, "a Julian date from 1900 on", word)
        mjd, fraction = divmod(Decimal(word.upper().replace("D", "E")) + Decimal(zero_jd - MJD_ZERO), 1)
        return Stamp(int(mjd), float(fraction) * DAY_S)

    def named(self, line: int, name: str, meaning: Callable[[str], _Meaning]) -> _Meaning:
        """Look up a name with one of the functions in `conventions`, and give its refusal this line."""
        try:
            return meaning(name)
        except ValueError as error:
            raise self.error(line, str(error)) from None

    def convertible(self, line: int, what: str, name: str, known: Mapping[str, _Meaning]) -> _Meaning:
        """Look up a centre, frame, unit or time system in `known`. An unknown one is refused."""
        folded = " ".join(name.upper().replace("_", " ").split())
        if folded not in known:
            raise self.error(line, f"cannot convert the {what} {name!r}; expected one of {listed(known)}")
        return known[folded]
