"""This module reads STK's ephemeris file format (.e), which GMAT and FreeFlyer write too."""

import re
from collections.abc import Callable, Iterator
from typing import TypeVar

import erfa
import numpy as np

from jcpd.ephem.frames import MOON_FIXED, Axes, Centre, World
from jcpd.ephem.sources.base import Stamp, TextFile
from jcpd.ephem.sources.conventions import (
    DAY_ZERO_JD,
    Units,
    axes_named,
    centre_named,
    time_scale_named,
    units_named,
)
from jcpd.ephem.sources.rows import check_motion, even_step_s, from_frozen_axes, without_fillers
from jcpd.ephem.sources.table import FromFile
from jcpd.ephem.sources.tabulated import Segment, times_in_order
from jcpd.network.bodies import MOON_RADIUS_KM
from jcpd.network.dataset import Array
from jcpd.text.clock import DAY_S

FIRST_LINE = re.compile(r"^[ \t]*(STK\.V\.\d|BEGIN[ \t]+EPHEMERIS\b)", re.IGNORECASE | re.MULTILINE)
# These are the keys of a scenario that the file's keywords must agree with.
DECLARATIONS = ("centre", "frame", "units", "time_system")

_Line = tuple[int, str]  # its number, and its text
_Meaning = TypeVar("_Meaning")

_TABLE = re.compile(
    r"EPHEMERIS(?P<coordinates>ECI|ECF|LLA|LLR)?TIMEPOS(?P<velocity>VEL)?(?P<acceleration>ACC)?"
)
_ELAPSED_S = {"EPSEC": 1.0, "EPMIN": 60.0, "EPHR": 3_600.0, "EPDAY": DAY_S}
_CALENDARS = {
    "UTCG": "UTC",
    "ISO-YMD": "UTC",
    "ISO-YD": "UTC",
    "TAIG": "TAI",
    "TDTG": "TT",
    "TDBG": "TDB",
    "GPSG": "GPS",
}
_JULIAN = {"JDATE": "UTC", "MODJDATE": "UTC", "JED": "TT", "JDTDB": "TDB"}
_OF_EPOCH: dict[str, Axes] = {
    "TRUEOFEPOCH": "TOD",
    "MEANOFEPOCH": "MOD",
    "TEMEOFEPOCH": "TEME",
    "ALIGNMENTATEPOCH": "ITRF",
}
_METRES = Units(1e-3, 1e-3)
_KEYWORDS = ("CENTRALBODY", "COORDINATESYSTEM", "DISTANCEUNIT", "TIMEFORMAT", "SCENARIOEPOCH")
_OTHER_SPELLINGS = {"DISTANCEUNITS": "DISTANCEUNIT", "COORDINATEAXES": "COORDINATESYSTEM"}


def read_stk(file: TextFile, declared: FromFile, world: World) -> list[Segment]:
    """Return the file's one segment, which has no name. A key stands in for a missing keyword."""
    unquoted = ((number, line.partition("#")[0].replace('"', " ").strip()) for number, line in file.lines())
    lines = ((number, text) for number, text in unquoted if text)
    keywords, boundaries, table_line = _header(file, lines)
    kind = _TABLE.fullmatch(table_line[1].upper())
    if not kind:
        raise file.error(
            table_line[0], f"cannot convert the table {table_line[1]!r}; expected EphemerisTimePosVel"
        )
    rows = _rows(file, lines, keywords)
    width = 3 + sum(3 for part in ("velocity", "acceleration") if kind[part])
    t_s, table = _states(file, rows, keywords, width, declared.time_system, world)
    centre = _agreed(file, keywords.get("CENTRALBODY"), "centre", declared.centre, centre_named) or "EARTH"
    units = _agreed(file, keywords.get("DISTANCEUNIT"), "units", declared.units, _per_second) or _METRES
    if kind["coordinates"] in ("LLA", "LLR"):
        is_radius = kind["coordinates"] == "LLR"
        table = _from_latitudes(table[:, :2], table[:, 2] * units.length_km, centre, is_radius)
    else:
        table = without_fillers(table[:, :6]) * np.repeat(units, 3)[:width]
    if declared.units and "DISTANCEUNIT" not in keywords:
        check_motion(file, t_s, table, "check 'units', since STK's own unit is the metre")
    system = _coordinate_system(file, keywords, table_line, centre, declared.frame)
    axes, table = _on_known_axes(file, keywords, system, centre, table, world)
    # Nothing is interpolated across a time that comes twice, which is how STK itself writes a boundary.
    copies = np.array([2 if _first_number(text) in boundaries else 1 for _, text in rows])
    copies[[0, -1]] = 1
    copies[np.isin(t_s, t_s[1:][np.diff(t_s) == 0])] = 1
    t_s, table = np.repeat(t_s, copies), np.repeat(table, copies, axis=0)
    return [Segment("", "", centre, axes, t_s, table, step_s=even_step_s(t_s))]


def _agreed(
    file: TextFile, keyword: _Line | None, key: str, given: str | None, meaning: Callable[[str], _Meaning]
) -> _Meaning | None:
    """Return what a keyword means, or else the scenario's `key`, or None. Refuse the two if they differ."""
    if keyword is None:
        return meaning(given) if given else None
    number, value = keyword
    if given and file.named(number, given, meaning) != file.named(number, value, meaning):
        raise file.error(number, f"the file says {value}, but {key!r} is {given!r}; remove that key")
    return file.named(number, value, meaning)


def _per_second(name: str) -> Units:
    """Read units. Unless a speed is spelled out it is per second, even with the au."""
    return units_named(f"{name}/s" if name.isalpha() else name)


def _header(file: TextFile, lines: Iterator[_Line]) -> tuple[dict[str, _Line], set[float], _Line]:
    """Read up to the table. Return the keywords, the segments' boundaries, and the line that names it."""
    keywords: dict[str, _Line] = {}
    boundaries: set[float] = set()
    block = ""
    for number, line in lines:
        word, *values = line.replace("=", " ").split() or [line]
        key, value = _OTHER_SPELLINGS.get(word.upper(), word.upper()), " ".join(values)
        if key in ("BEGIN", "END"):
            block = value.upper() if key == "BEGIN" else ""
        elif block == "SEGMENTBOUNDARYTIMES":
            boundaries.add(_first_number(line))
        elif key.startswith("EPHEMERIS") and not value:
            return keywords, boundaries, (number, line)
        elif key in _KEYWORDS and keywords.get(key, (0, value))[1].upper() != value.upper():
            raise file.error(
                number, f"{word} {value} contradicts line {keywords[key][0]}; keep one of the two"
            )
        else:
            keywords[key] = number, value
    raise file.cut_short("EphemerisTimePosVel and its rows")


def _first_number(line: str) -> float:
    """Return the number that starts a line. For a calendar date it is NaN, which equals no other."""
    try:
        return float("nan" if ":" in line else line.split()[0])
    except ValueError:
        return float("nan")


def _rows(file: TextFile, lines: Iterator[_Line], keywords: dict[str, _Line]) -> list[_Line]:
    """Take the table's lines, and refuse a file that is cut short or has a second ephemeris."""
    rows = []
    for number, line in lines:
        if re.match(r"(?i)END\b|COVARIANCE|STATEERROR|BEGIN\b|EPHEMERIS|STK\.V", line):
            rest = [(number, line), *lines]
            break
        rows.append((number, line))
    else:  # some writers leave out the END
        _, count = keywords.get("NUMBEROFEPHEMERISPOINTS", (1, ""))
        if count != str(len(rows)) or not file.text.rstrip(" \t").endswith("\n"):
            raise file.cut_short("more rows, or END Ephemeris")
        rest = []
    if not rows:
        raise file.cut_short("rows of time and position")
    for number, line in rest:
        if re.match(r"(?i)BEGIN\s+EPHEMERIS\b|EPHEMERIS\w*TIMEPOS", line):
            raise file.error(
                number, "another ephemeris follows, so a second object starts; give each its own file"
            )
    return rows


def _states(
    file: TextFile,
    rows: list[_Line],
    keywords: dict[str, _Line],
    width: int,
    time_system: str | None,
    world: World,
) -> tuple[Array, Array]:
    """Return the rows' times, and the `width` numbers of each, in the file's units."""
    number, form = keywords.get("TIMEFORMAT", (1, "EpSec"))
    file.convertible(number, "time format", form, dict.fromkeys([*_ELAPSED_S, *_CALENDARS, *_JULIAN]))
    form = form.upper()
    scale = (_CALENDARS | _JULIAN).get(form, "UTC")
    _agreed(file, (number, scale), "time_system", time_system, time_scale_named)
    if form in _ELAPSED_S and "SCENARIOEPOCH" not in keywords:
        raise file.error(rows[0][0], "expected a ScenarioEpoch above, from which these times count")
    epoch = file.stamp(*keywords["SCENARIOEPOCH"]) if form in _ELAPSED_S else Stamp(0, 0.0)
    stamps, table = [], []
    for number, line in rows:
        words = line.split()
        time = " ".join(words[:-width])
        if not time or (" " in time and form not in _CALENDARS):
            raise file.expected(number, f"a time and {width} numbers", line)
        if form in _ELAPSED_S:
            stamps.append(epoch.after(file.number(number, time, "the time") * _ELAPSED_S[form]))
        elif form in _JULIAN:
            stamps.append(file.julian_stamp(number, time, DAY_ZERO_JD["mjd" if form == "MODJDATE" else "jd"]))
        else:
            stamps.append(file.stamp(number, time))
        table.append([file.number(number, word, "the state") for word in words[-width:]])
    return times_in_order(file, world.clock, scale, stamps, [number for number, _ in rows]), np.array(table)


def _from_latitudes(angles_deg: Array, third_km: Array, centre: Centre, is_radius: bool) -> Array:
    """Return positions from latitude, longitude, and either the altitude or the radius."""
    latitude, longitude = np.radians(angles_deg).T
    if centre == "EARTH" and not is_radius:
        return np.asarray(erfa.gd2gc(erfa.WGS84, longitude, latitude, third_km * 1e3) / 1e3)
    return np.asarray(erfa.s2p(longitude, latitude, third_km + (0.0 if is_radius else MOON_RADIUS_KM)))


def _coordinate_system(
    file: TextFile, keywords: dict[str, _Line], table_line: _Line, centre: Centre, frame: str | None
) -> _Line:
    """Return the name of the table's axes. The table's own name says only whether they turn with the body."""

    def meaning(name: str) -> str:
        return name.upper() if name.upper() in _OF_EPOCH else axes_named(name, centre, _is_gmats(file))

    def fits_table(line: _Line) -> bool:
        is_fixed = file.named(*line, meaning) in ("ITRF", *MOON_FIXED)
        return coordinates == "TIM" or is_fixed == (coordinates != "ECI")

    number, table_name = table_line
    coordinates = table_name.upper().removeprefix("EPHEMERIS")[:3]
    implied = "J2000" if coordinates == "ECI" else "Fixed"
    stated = keywords.get("COORDINATESYSTEM")
    # An altitude is over the ground, whatever the keyword says.
    if stated and coordinates == "LLA" and not fits_table(stated):
        stated = None
    if stated and not fits_table(stated):
        if not frame:
            raise file.error(
                number,
                f"{table_name} contradicts CoordinateSystem {stated[1]}; say which holds beside 'file', "
                f'with frame = "{implied}" or frame = "{stated[1]}"',
            )
        return number, frame
    _agreed(file, stated, "frame", frame, meaning)
    if not stated and frame and not fits_table((number, frame)):
        raise file.error(number, f"the file says {table_name}, but 'frame' is {frame!r}; remove that key")
    return stated or (number, frame or implied)


def _is_gmats(file: TextFile) -> bool:
    return bool(re.search(r"(?i)#\s*WrittenBy\s+GMAT", file.text))


def _on_known_axes(
    file: TextFile, keywords: dict[str, _Line], system: _Line, centre: Centre, table: Array, world: World
) -> tuple[Axes, Array]:
    """Return the table's axes and its rows. Axes that are frozen at an epoch become the ICRF's."""
    number, name = system
    folded = name.upper()
    if centre != "EARTH" and re.fullmatch(r"(TRUE|MEAN|TEME)OF\w+|ALIGNMENT\w+", folded):
        raise file.error(
            number,
            f"cannot convert the frame {name!r}, which follows the Moon's own equator here; "
            "export ICRF, J2000, Inertial or Fixed",
        )
    if folded in _OF_EPOCH:
        if "COORDINATESYSTEMEPOCH" not in keywords:
            raise file.error(number, f"expected a CoordinateSystemEpoch for {name}")
        epoch = file.stamp(*keywords["COORDINATESYSTEMEPOCH"])
        return "ICRF", from_frozen_axes(world, _OF_EPOCH[folded], "UTC", epoch, table)
    return file.named(number, name, lambda name: axes_named(name, centre, _is_gmats(file))), table
