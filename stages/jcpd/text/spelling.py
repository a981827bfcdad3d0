"""This module reads times and durations in ISO 8601, and in the other spellings that people type."""

import math
import re
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal

from jcpd.text.leap import read_utc
from jcpd.text.numbers import PLAIN_NUMBER, plain_spelling_advice

_UNITS_S = {
    spelling: seconds
    for seconds, spellings in {
        0.001: "ms msec millisecond milliseconds",
        1: "s sec secs second seconds",
        60: "m min mins minute minutes",
        3_600: "h hr hrs hour hours",
        86_400: "d day days",
        604_800: "w wk wks week weeks",
    }.items()
    for spelling in spellings.split()
}
_AMOUNT = re.compile(rf"({PLAIN_NUMBER}) ?([a-z]+)(?:, )? ?")
_ISO_DURATION = re.compile(r"p((?:[\d.]+[wd])*)(?:t((?:[\d.]+[hms])+))?")
_CLOCK_DURATION = re.compile(r"(?:(\d+) ?d(?:ays?)?,? )?(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)")
_DAY_OF_YEAR = re.compile(r"(\d{4})-(\d{3})(?=[T ]|$)")
_END_OF_DAY = re.compile(r"(?<=[T ])24(?=:00(?::00(?:\.0*)?)?(?![:.\d]))")
_OTHER_SCALE = re.compile(r"(?:\b|JD)(TDB|TDT|TT|TAI|GPS|GPST|UT1|BDT|ET)\b")
_JULIAN = re.compile(
    r"(?:(?P<before>M?JD) ?(?:UTC?)?[ :=]*)?(?P<days>\d{5,7}(?:\.\d*)?)(?: ?(?P<after>M?JD))?(?: ?UTC?)?"
)
_GPS_WEEK = re.compile(
    r"GPST?[ :]*(?:WEEK|WK|W)?[ :=]*(?P<week>\d{1,4})(?:[ ,]+(?:DAY|DOW)[ :=]*(?P<day>[0-6]))?"
    r"(?:[ ,:/+]+(?:SECONDS?|SEC|SOW|TOW)?[ :=]*(?P<second>\d{1,6}(?:\.\d*)?) ?(?:S|SEC|SECONDS?)?)?"
)
_MJD_ZERO, _JD_OF_MJD_ZERO = datetime(1858, 11, 17, tzinfo=UTC), Decimal("2400000.5")
_GPS_ZERO = datetime(1980, 1, 6, tzinfo=UTC)
_GPS_ROLLOVER_WEEKS = 1_024
_LONGEST_TEXT = 80


def parse_duration_s(value: object) -> float:
    """Read seconds from `7d`, `1 day 12 h`, `PT6M`, `00:06:00` or a bare number. Raises ValueError."""
    text = " ".join(str(value).casefold().split()).removeprefix("+")
    seconds = _duration_s(text) if len(text) <= _LONGEST_TEXT else None
    if seconds is None or not math.isfinite(seconds):
        advice = plain_spelling_advice(value)
        raise ValueError(f"expected a duration such as '7d', '6min' or '90s', not {str(value)!r}{advice}")
    return round(seconds, 9)


def _duration_s(text: str) -> float | None:
    if re.fullmatch(PLAIN_NUMBER, text):
        return float(text)
    if clock := _CLOCK_DURATION.fullmatch(text):
        days, hours, minutes, seconds = map(float, clock.groups("0"))
        return ((days * 24 + hours) * 60 + minutes) * 60 + seconds
    if iso := _ISO_DURATION.fullmatch(text):
        text = "".join(iso.groups(""))
    amounts = _AMOUNT.findall(text)
    if not amounts or _AMOUNT.sub("", text) or any(unit not in _UNITS_S for _, unit in amounts):
        return None
    return sum(float(number) * _UNITS_S[unit] for number, unit in amounts)


def parse_moment(value: object) -> datetime:
    """Read a moment, in UTC unless it has a zone. Raises ValueError, also if day and month could swap."""
    if isinstance(value, datetime):
        moment = value
    elif isinstance(value, date):
        moment = datetime.combine(value, time())
    else:
        text = " ".join(str(value).upper().split())
        moment = _julian_date(text) or _gps_week(text) or read_utc(text, parse_calendar)
    if not 1900 <= moment.year < 9000:
        raise ValueError(f"expected a year from 1900 on, not {moment.year}")
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)


def parse_moment_or_offset(value: object) -> datetime | float:
    """Read a duration as seconds since the epoch, and anything else as a moment. Raises ValueError."""
    try:
        return parse_duration_s(value)
    except ValueError:
        pass
    try:
        return parse_moment(value)
    except ValueError as error:
        raise ValueError(f"{error}{plain_spelling_advice(value)}") from None


def _julian_date(text: str) -> datetime | None:
    """Read a Julian date to the millisecond, about what a float holds. Return None for other text."""
    julian = _JULIAN.fullmatch(text)
    if not julian:
        return None
    days, kind = Decimal(julian["days"]), julian["before"] or julian["after"]
    if not kind and days < _JD_OF_MJD_ZERO:
        if days < 100_000:  # GMAT and others count their modified dates from other days
            raise ValueError(f"{text!r} could count from several days; write 'MJD {text}' if it is that")
        return None
    mjd = days if kind == "MJD" else days - _JD_OF_MJD_ZERO
    if not 0 < mjd < 1_000_000:
        raise ValueError(f"expected a Julian date such as 'JD 2461041.5' or 'MJD 61041', not {text!r}")
    return _MJD_ZERO + timedelta(milliseconds=round(mjd * 86_400_000))


def _gps_week(text: str) -> datetime | None:
    """Read a week and its seconds in GPS time, which runs ahead of UTC. Return None for other text."""
    gps = _GPS_WEEK.fullmatch(re.sub(r"^(.*\d.*) (GPST?)$", r"\2 \1", text))
    if not gps:
        return None
    week, day, second = map(float, gps.groups("0"))
    if week < _GPS_ROLLOVER_WEEKS or day * 86_400 + second >= 604_800:
        raise ValueError(
            f"expected a full GPS week, from {_GPS_ROLLOVER_WEEKS} on, and a second within it, not {text!r}"
        )
    from jcpd.text.clock import utc_texts  # ERFA takes time to import

    return read_utc(utc_texts(_GPS_ZERO, (week * 7 + day) * 86_400 + second, 3)[0])


def parse_calendar(text: str) -> datetime:
    """Read a date and time in capitals, with the zone that it gives, if any. Raises ValueError."""
    try:
        if _END_OF_DAY.search(text):
            return _calendar(_END_OF_DAY.sub("00", text)) + timedelta(1)
        return _calendar(text)
    except OverflowError:
        raise ValueError(f"expected a year before 9000, not {text!r}") from None


def _calendar(text: str) -> datetime:
    unreadable = ValueError(
        f"expected a UTC time such as 2026-01-01T00:00:00Z, 'JD 2461041.5' or 'GPS week 2399 345618', "
        f"not {text!r}"
    )
    if ordinal := _DAY_OF_YEAR.match(text):
        year, day_of_year = map(int, ordinal.groups())
        day = date(year, 1, 1) + timedelta(day_of_year - 1) if year >= 1900 else date.min
        if day.year != year:
            raise unreadable
        text = day.isoformat() + text[ordinal.end() :]
    # The zone's name is dropped, since dateutil takes "UTC+8" for eight hours behind UTC.
    text = re.sub(r" ?(?:UTCG?|GMT|UT)(?= ?[+-]\d|$)", "", text)
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        pass
    if len(text) > _LONGEST_TEXT or not re.search(r"\d{4}", text):
        raise unreadable
    if _OTHER_SCALE.search(text):
        raise ValueError(f"expected a time in UTC, not {text!r}")
    try:
        month_first, day_first = _month_first_and_day_first(text)
    except (ValueError, ArithmeticError):
        raise unreadable from None
    if re.match(r"\d{4}", text):
        return month_first
    if month_first != day_first and not re.match(r"\d\d?\.\d\d?\.", text):  # with dots the day is first
        raise ValueError(
            f"{text!r} could be {month_first.date()} or {day_first.date()}; write the year first"
        )
    return day_first


def _month_first_and_day_first(text: str) -> tuple[datetime, datetime]:
    """Read a date with dateutil twice: with the month first, and with the day first."""
    from dateutil import parser, tz

    def zone(name: str | None, offset_s: int | None) -> tz.tzoffset:
        if name and offset_s is None:
            raise ValueError(name)
        return tz.tzoffset(None, offset_s or 0)

    def read(day_first: bool, filler: datetime) -> datetime:
        return parser.parse(text, default=filler, dayfirst=day_first, tzinfos=zone).astimezone(UTC)

    month_first = read(False, datetime(2000, 1, 1))
    if month_first != read(False, datetime(2004, 3, 3)):
        raise ValueError("the date is incomplete")
    return month_first, read(True, datetime(2000, 1, 1))
