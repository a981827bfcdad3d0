"""This module reads a plain table's column of time, which holds dates or counts."""

import re
from collections.abc import Sequence
from datetime import date, datetime

from jcpd.ephem.sources.base import Stamp, TextFile
from jcpd.ephem.sources.conventions import DAY_ZERO_JD, TIME_UNITS_S, zone_offset_s
from jcpd.ephem.sources.plain.agreement import Settled
from jcpd.ephem.sources.plain.cells import CLOCK, DATE
from jcpd.ephem.sources.plain.claims import ZONE_NAMES, Claim, Says, claims_of, time_in
from jcpd.ephem.sources.table import FromFile
from jcpd.ephem.timescales import MJD_ZERO, modified_julian_day
from jcpd.errors import JcpdError, listed
from jcpd.text.clock import DAY_S
from jcpd.text.numbers import PLAIN_NUMBER, looks_like_number

_UNIX_MJD = modified_julian_day(date(1970, 1, 1))
_YEAR_LAST = re.compile(r"(\d\d?)([./-])(\d\d?)[./-](\d{4})")
JULIAN_DATE = re.compile(r"24\d{5}([.,]\d*)?")


def _is_count(text: str) -> bool:
    return looks_like_number(text) and not _YEAR_LAST.fullmatch(text)


def clock_reading(text: str) -> object:
    """Return what two spellings of one time have in common: a date's clock, or a count as it stands."""
    dated = DATE.fullmatch(text)
    return tuple(map(int, re.findall(r"\d+", f"{dated['clock']}:0")[:3])) if dated else text


def time_text(cells: Sequence[str], at: int) -> str:
    """Return the cell at a place, joined to the next if that has the clock of its date."""
    has_clock = not _is_count(cells[at]) and CLOCK.fullmatch("".join(cells[at + 1 : at + 2]))
    return " ".join(cells[at : at + 2]) if has_clock and ":" not in cells[at] else cells[at]


def claims_in_times(texts: Sequence[str], headed: Sequence[Claim], declared: FromFile) -> list[Claim]:
    """Add what a column of time claims to the claims in `headed`, less those that do not bear on it."""
    if _is_count(texts[0]):
        return _claims_in_counts(texts[0], [claim for claim in headed if claim.key != "date_order"], declared)
    dates = [dated for dated in map(DATE.fullmatch, texts) if dated]
    has_offsets = bool(dates) and all(dated["offset"] for dated in dates)
    claims = [claim for claim in headed if claim.key != "time_format" and (claim.values or not has_offsets)]
    for (offset, scale), text in {dated.group("offset", "scale"): dated[0] for dated in dates[::-1]}.items():
        # Some write Z or +00:00 in any scale, but only UTC has other zones.
        says: Says = {"time_system": ("UTC",)} if re.search("[1-9]", offset or "") else time_in(scale or "")
        claims += claims_of(says, f"a time {text!r}")
    return claims + _claims_of_order(dates, is_headed=any(claim.key == "date_order" for claim in claims))


def check_one_zone(file: TextFile, texts: Sequence[str]) -> None:
    """Refuse times that name several zones, as they do when summer time begins. One offset cannot serve."""
    if len(zones := sorted(set(re.findall(rf" ({ZONE_NAMES})\n", "\n".join([*texts, ""]).upper())))) > 1:
        raise JcpdError(
            f"{file.label} has times in {listed(zones)}; write them in UTC, or each with its offset"
        )


def _claims_in_counts(first: str, headed: list[Claim], declared: FromFile) -> list[Claim]:
    """Ask for the format and the origin of a count, where they are not known."""
    source = f"the time {first}"
    headed_form = next((claim.values[0] for claim in headed if claim.key == "time_format"), "")
    form = declared.time_format or headed_form
    if (
        form in ("", "days")
        and not (declared.time_format or declared.time_origin)
        and JULIAN_DATE.fullmatch(first)
    ):
        return [Claim("time_format", ("jd",), source), *headed]
    if form in DAY_ZERO_JD:
        return headed
    claims = [claim for claim in headed if claim.key != "time_zone"]  # the origin has a zone of its own
    if not form:
        claims.append(Claim("time_format", (), f"{source} (in one of {listed(TIME_UNITS_S)})"))
    if form != "unix":
        claims.append(Claim("time_origin", (), f"a count that {'is' if form else 'may be'} elapsed time"))
    return claims


def with_likely_format(claims: list[Claim], first: str, epoch_utc: datetime) -> list[Claim]:
    """Where a count's format is open, advise the one that puts it within a year of the epoch, if any does."""
    open_keys = {claim.key: claim for claim in claims if not claim.values}
    if "time_format" in open_keys and re.fullmatch(PLAIN_NUMBER, first):
        epoch_jd = modified_julian_day(epoch_utc) + MJD_ZERO
        for form, zero_jd in (DAY_ZERO_JD | {"unix": _UNIX_MJD + MJD_ZERO}).items():
            if abs(zero_jd + float(first) * TIME_UNITS_S[form] / DAY_S - epoch_jd) < 366:
                others = [claim for claim in claims if claim.key not in ("time_format", "time_origin")]
                return [*others, open_keys["time_format"]._replace(likely=form)]
    return claims


def _claims_of_order(dates: Sequence[re.Match[str]], is_headed: bool) -> list[Claim]:
    """Let any date such as 5/31/2029 settle whether the day or the month comes first."""
    orders: dict[tuple[str, ...], str] = {}
    for numbers in filter(None, map(_YEAR_LAST.fullmatch, dict.fromkeys(dated["date"] for dated in dates))):
        first, second = int(numbers[1]), int(numbers[3])
        if max(first, second) > 12:
            orders.setdefault(("dmy",) if first > 12 else ("mdy",), f"a date {numbers[0]}")
        elif first != second and numbers[2] != "." and not is_headed:  # with dots the day is first
            orders.setdefault((), f"a date {numbers[0]} (day first is dmy, month first is mdy)")
    return [Claim("date_order", values, source) for values, source in orders.items()]


def read_time(file: TextFile, line: int, text: str, settled: Settled, declared: FromFile) -> Stamp:
    """Read one cell of the column of time, as a reading of the table's time scale."""
    form = settled.time_format
    if not (form and _is_count(text)):
        return _date_stamp(file, line, text, settled)
    if form in DAY_ZERO_JD:
        return in_zone(file.julian_stamp(line, text, DAY_ZERO_JD[form]), settled.zone_offset_s)
    count = file.number(line, text, "the time")
    if settled.zone_offset_s:
        raise file.error(
            line, f"a count of {form} has no zone; remove 'time_zone', and give any offset in 'time_origin'"
        )
    if form == "unix":  # its days have no leap seconds
        return Stamp(_UNIX_MJD + int(count // DAY_S), count % DAY_S)
    assert declared.time_origin is not None
    return Stamp.of(declared.time_origin).after(count * TIME_UNITS_S[form])


def in_zone(reading: Stamp, offset_s: float) -> Stamp:
    """Convert the reading of a clock that is `offset_s` ahead."""
    if not offset_s:
        return reading
    days, second_of_day = divmod(reading.second_of_day - offset_s, DAY_S)
    return Stamp(reading.mjd + int(days), second_of_day)


def _date_stamp(file: TextFile, line: int, text: str, settled: Settled) -> Stamp:
    """Read a date and time. An offset in the cell holds, and must be the table's if the table has one."""
    dated = DATE.fullmatch(text)
    if not dated:
        if settled.zone_offset_s:
            raise file.expected(line, "a local time such as 2026-01-01 08:00:00", text)
        return file.stamp(line, text)
    day = re.sub(r"(?i)^A\.D\. +", "", dated["date"])
    if numbers := _YEAR_LAST.fullmatch(day):
        month, day_of_month = numbers.group(1, 3) if settled.date_order == "mdy" else numbers.group(3, 1)
        day = f"{numbers[4]}-{month:0>2}-{day_of_month:0>2}"
    reading = f"{day} {(dated['clock'] or '').replace(',', '.')}".strip()
    if not dated["offset"]:
        return in_zone(file.stamp(line, reading), settled.zone_offset_s)
    offset_s = file.named(line, dated["offset"], zone_offset_s)
    if settled.zone_offset_s not in (0, offset_s):
        raise file.error(line, f"the offset of {text!r} contradicts that of its heading or of 'time_zone'")
    return in_zone(file.stamp(line, reading), offset_s)
