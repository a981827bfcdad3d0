"""What the readers share: numbered lines, errors that point at one, numbers and time stamps."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple, TypeVar

from jcpd.ephem.timescales import modified_julian_day
from jcpd.ephem.track import Track
from jcpd.errors import JcpdError, listed
from jcpd.text.spelling import parse_moment

_Meaning = TypeVar("_Meaning")
_ISO_STAMP = re.compile(r"(\d{4})-(\d\d)-(\d\d)[T ](\d\d):(\d\d):(\d\d(?:\.\d*)?)Z?", re.ASCII)
_LARGEST_NUMBER = 1e15


class Stamp(NamedTuple):
    """A clock's reading, in whichever scale. The second may be a leap second."""

    mjd: int
    second_of_day: float


class Entry(NamedTuple):
    """One object in a source. Its track is built only if it is selected."""

    name: str
    identifier: str
    track: Callable[[], Track]


@dataclass(frozen=True)
class TextFile:
    label: str
    text: str

    def lines(self) -> Iterator[tuple[int, str]]:
        """The lines that are not blank, trimmed, with their numbers."""
        for number, line in enumerate(self.text.split("\n"), 1):
            if trimmed := line.strip():
                yield number, trimmed

    def error(self, line: int, message: str) -> JcpdError:
        return JcpdError(f"{self.label}, line {line}: {message}")

    def expected(self, line: int, what: str, found: str) -> JcpdError:
        return self.error(line, f"expected {what}, not {found[:80]!r}")

    def cut_short(self, missing: str) -> JcpdError:
        return self.error(self.text.rstrip().count("\n") + 1, f"the file is cut short; expected {missing}")

    def number(self, line: int, word: str, what: str) -> float:
        try:
            value = float(word.upper().replace("D", "E").replace("_", "?"))  # Fortran writes 1.0D+03
        except ValueError:
            value = math.nan
        if not abs(value) < _LARGEST_NUMBER:
            raise self.expected(line, f"a number for {what}", word)
        return value

    def stamp(self, line: int, word: str) -> Stamp:
        if iso := _ISO_STAMP.fullmatch(word.upper()):
            return self.calendar_stamp(line, *iso.groups())
        try:
            moment = parse_moment(word)
        except ValueError as error:
            raise self.error(line, str(error)) from None
        second = moment.second + moment.microsecond / 1e6
        return Stamp(modified_julian_day(moment), moment.hour * 3600 + moment.minute * 60 + second)

    def calendar_stamp(self, line: int, *fields: str) -> Stamp:
        """From year, month, day, hour, minute and second."""
        try:
            year, month, day, hour, minute = map(int, fields[:5])
            (second,) = map(float, fields[5:])
            if year >= 1900 and 0 <= hour <= 24 and 0 <= minute < 60 and 0 <= second < 61:
                return Stamp(modified_julian_day(date(year, month, day)), hour * 3600 + minute * 60 + second)
        except (ValueError, OverflowError):
            pass
        raise self.expected(line, "a date and time from 1900 on", " ".join(fields))

    def convertible(self, line: int, what: str, name: str, known: Mapping[str, _Meaning]) -> _Meaning:
        """What a centre, frame or time system means to us. One that we do not know is never guessed."""
        folded = " ".join(name.upper().replace("_", " ").split())
        if folded not in known:
            raise self.error(line, f"cannot convert the {what} {name!r}; expected one of {listed(known)}")
        return known[folded]
