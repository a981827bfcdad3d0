"""This module reads NORAD's two-line element sets, with or without a line of name before each.

Fields are read here, not by sgp4, whose fast parser takes a damaged line without a word.
"""

import re
from datetime import date

from sgp4.alpha5 import from_alpha5

from jcpd.ephem.sources.base import Stamp, TextFile
from jcpd.ephem.sources.elements import ElementSet
from jcpd.ephem.sources.tle_json import ELEMENT_LINE, is_json, json_lines
from jcpd.ephem.timescales import modified_julian_day
from jcpd.text.clock import DAY_S

_OBJECT = r"\s+(?P<number>[A-Z]\d{4}|\d{1,5})"
_EXPONENTIAL = r"[-+]?\d{1,5}(?:[-+]\d\d(?=[-\s])|[-+ ]\d)"  # a two-digit exponent takes the sign's column
_GAP = r"(?:\s+|(?=-))"
_ANGLE = r"\s+(\d{1,3}\.\d{4})"
_LINE_1 = re.compile(
    rf"1{_OBJECT}[A-Z]?\s+(?:(?P<designator>\S.{{0,7}}?)\s+)?(?P<year>\d\d)(?P<day>[ \d]{{2}}\d\.\d{{8}})"
    rf"\s+[-+]?0?\.\d{{8}}{_GAP}{_EXPONENTIAL}{_GAP}(?P<bstar>{_EXPONENTIAL})(?:\s+(?P<theory>\d)(?=\s))?[\s\d]*",
    re.ASCII,
)
_LINE_2 = re.compile(
    rf"2{_OBJECT}{_ANGLE * 2}\s+(\d{{7}}){_ANGLE * 2}\s+(\d{{1,2}}\.\d{{8}})[\s\d]*", re.ASCII
)
_LINE_LENGTH = 69
_SGP4_XP = "4"


def has_element_lines(start: str) -> bool:
    """Tell whether a file that starts so holds element sets."""
    lines = re.split(r'"|\\N', start.upper()) if is_json(start) else start.split("\n")[:50]
    return any(ELEMENT_LINE.match(line.strip()[:200]) for line in lines)


def read_tle(file: TextFile) -> list[ElementSet]:
    sets = []
    name = ""
    lines = json_lines(file) if is_json(file.text) else file.lines()
    lines = ((number, line) for number, line in lines if not line.startswith("#"))
    for number, line in lines:
        if ELEMENT_LINE.match(line) or name:
            first = _fields(file, _LINE_1, number, line)
            if (following := next(lines, None)) is None:
                raise file.cut_short("line 2 of the element set")
            sets.append(_element_set(file, number, name, first, _fields(file, _LINE_2, *following)))
            name = ""
        else:
            name = line.removeprefix("0 ").strip()
    if name or not sets:
        raise file.cut_short("the two lines of an element set")
    return sets


def _fields(file: TextFile, pattern: re.Pattern[str], number: int, line: str) -> re.Match[str]:
    """Match one of the two lines, and test its checksum if it has its full length."""
    fields = pattern.fullmatch(line.upper())
    if not fields:
        raise file.expected(number, f"line {pattern.pattern[0]} of a two-line element set", line)
    body = fields[0][:-1]
    checksum = (sum(int(char) for char in body if "0" <= char <= "9") + body.count("-")) % 10
    if len(line) == _LINE_LENGTH and line[-1] != str(checksum):
        raise file.error(number, f"the line is damaged; expected the checksum {checksum}, not {line[-1]}")
    return fields


def _element_set(
    file: TextFile, line: int, name: str, first: re.Match[str], second: re.Match[str]
) -> ElementSet:
    number = from_alpha5(first["number"])
    if number != from_alpha5(second["number"]):
        raise file.error(line, f"expected line 2 of object {first['number']} next, not of {second['number']}")
    if first["theory"] == _SGP4_XP:
        raise file.error(line, "cannot propagate SGP4-XP elements (ephemeris type 4); expected SGP4")
    year = int(first["year"]) + (1900 if int(first["year"]) >= 57 else 2000)
    day, fraction = divmod(file.number(line, first["day"], "the day of the year"), 1)
    if day > 366:
        raise file.expected(line, "a day of the year", first["day"])
    inclination, raan, eccentricity, perigee, anomaly, motion = map(float, second.groups()[1:])
    mantissa, exponent = re.split(r"(?<=\d)(?=[-+ ])", first["bstar"])
    return ElementSet(
        file=file,
        line=line,
        name=name,
        catalogue_number=str(number),
        designator=first["designator"] or "",
        epoch_utc=Stamp(modified_julian_day(date(year, 1, 1)) + int(day) - 1, fraction * DAY_S),
        revolutions_per_day=motion,
        eccentricity=eccentricity / 1e7,
        inclination_deg=inclination,
        raan_deg=raan,
        argument_of_perigee_deg=perigee,
        mean_anomaly_deg=anomaly,
        bstar=int(mantissa) / 1e5 * 10.0 ** int(exponent),
    )
