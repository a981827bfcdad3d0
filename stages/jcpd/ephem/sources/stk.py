"""This module reads STK's ephemeris file format (.e), which GMAT and FreeFlyer write too."""

import re
from collections.abc import Iterator

import erfa
import numpy as np

from jcpd.ephem.frames import Axes, Centre, World
from jcpd.ephem.sources.base import Stamp, TextFile
from jcpd.ephem.sources.conventions import axes_named, centre_named, units_named
from jcpd.ephem.sources.rows import even_step_s, from_frozen_axes, without_fillers
from jcpd.ephem.sources.tabulated import Segment, times_in_order
from jcpd.network.bodies import MOON_RADIUS_KM
from jcpd.network.dataset import Array
from jcpd.text.clock import DAY_S

FIRST_LINE = re.compile(r"^[ \t]*(STK\.V\.\d|BEGIN[ \t]+EPHEMERIS\b)", re.IGNORECASE | re.MULTILINE)

_Line = tuple[int, str]  # its number, and its text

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
_JULIAN = {"JDATE": "UTC", "JED": "TDB", "JDTDB": "TDB"}
_OF_EPOCH: dict[str, Axes] = {
    "TRUEOFEPOCH": "TOD",
    "MEANOFEPOCH": "MOD",
    "TEMEOFEPOCH": "TEME",
    "ALIGNMENTATEPOCH": "ITRF",
}


def read_stk(file: TextFile, world: World) -> list[Segment]:
    """Return the file's one segment, which has no name."""
    lines = ((number, text) for number, line in file.lines() if (text := line.partition("#")[0].strip()))
    keywords, boundaries, table_line = _header(file, lines)
    kind = _TABLE.fullmatch(table_line[1].upper())
    if not kind:
        raise file.error(
            table_line[0], f"cannot convert the table {table_line[1]!r}; expected EphemerisTimePosVel"
        )
    rows = _rows(file, lines, keywords)
    coordinates = kind["coordinates"]
    width = 3 + sum(3 for part in ("velocity", "acceleration") if kind[part])
    t_s, table = _states(file, rows, keywords, width, world)
    centre = file.named(*keywords.get("CENTRALBODY", (1, "Earth")), centre_named)
    length_km = file.named(*keywords.get("DISTANCEUNIT", (1, "Meters")), units_named).length_km
    if coordinates in ("LLA", "LLR"):
        table = _from_latitudes(table[:, :2], table[:, 2] * length_km, centre, is_radius=coordinates == "LLR")
    else:
        table = without_fillers(table[:, :6]) * length_km
    if coordinates:
        keywords["COORDINATESYSTEM"] = table_line[0], "J2000" if coordinates == "ECI" else "Fixed"
    axes, table = _on_known_axes(file, keywords, centre, table, world)
    # Nothing is interpolated across a time that comes twice, which is how STK itself writes a boundary.
    copies = np.array([2 if _first_number(text) in boundaries else 1 for _, text in rows])
    copies[[0, -1]] = 1
    copies[np.isin(t_s, t_s[1:][np.diff(t_s) == 0])] = 1
    t_s, table = np.repeat(t_s, copies), np.repeat(table, copies, axis=0)
    return [Segment("", "", centre, axes, t_s, table, step_s=even_step_s(t_s))]


def _header(file: TextFile, lines: Iterator[_Line]) -> tuple[dict[str, _Line], set[float], _Line]:
    """Read up to the table. Return the keywords, the segments' boundaries, and the line that names it."""
    keywords: dict[str, _Line] = {}
    boundaries: set[float] = set()
    block = ""
    for number, line in lines:
        key, *values = line.split()
        key, value = key.upper(), " ".join(values)
        if key in ("BEGIN", "END"):
            block = value.upper() if key == "BEGIN" else ""
        elif block == "SEGMENTBOUNDARYTIMES":
            boundaries.add(_first_number(line))
        elif key.startswith("EPHEMERIS") and not value:
            return keywords, boundaries, (number, line)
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
        if re.match(r"(?i)END\b|COVARIANCE|STATEERROR|BEGIN\b", line):
            break
        rows.append((number, line))
    else:  # some writers leave out the END
        _, count = keywords.get("NUMBEROFEPHEMERISPOINTS", (1, ""))
        if count != str(len(rows)) or not file.text.rstrip(" \t").endswith("\n"):
            raise file.cut_short("more rows, or END Ephemeris")
    if not rows:
        raise file.cut_short("rows of time and position")
    if len(re.findall(r"(?im)^[ \t]*BEGIN[ \t]+EPHEMERIS\b", file.text)) > 1:
        raise file.error(rows[-1][0], "another ephemeris follows; give each its own file")
    return rows


def _states(
    file: TextFile, rows: list[_Line], keywords: dict[str, _Line], width: int, world: World
) -> tuple[Array, Array]:
    """Return the rows' times, and the `width` numbers of each, in the file's units."""
    number, form = keywords.get("TIMEFORMAT", (1, "EpSec"))
    file.convertible(number, "time format", form, dict.fromkeys([*_ELAPSED_S, *_CALENDARS, *_JULIAN]))
    form = form.upper()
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
        else:
            stamps.append(file.julian_stamp(number, time) if form in _JULIAN else file.stamp(number, time))
        table.append([file.number(number, word, "the state") for word in words[-width:]])
    scale = (_CALENDARS | _JULIAN).get(form, "UTC")
    return times_in_order(file, world.clock, scale, stamps, [number for number, _ in rows]), np.array(table)


def _from_latitudes(angles_deg: Array, third_km: Array, centre: Centre, is_radius: bool) -> Array:
    """Return positions from latitude, longitude, and either the altitude or the radius."""
    latitude, longitude = np.radians(angles_deg).T
    if centre == "EARTH" and not is_radius:
        return np.asarray(erfa.gd2gc(erfa.WGS84, longitude, latitude, third_km * 1e3) / 1e3)
    return np.asarray(erfa.s2p(longitude, latitude, third_km + (0.0 if is_radius else MOON_RADIUS_KM)))


def _on_known_axes(
    file: TextFile, keywords: dict[str, _Line], centre: Centre, table: Array, world: World
) -> tuple[Axes, Array]:
    """Return the table's axes and its rows. Axes that are frozen at an epoch become the ICRF's."""
    number, name = keywords.get("COORDINATESYSTEM", (1, "Fixed"))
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
    if folded == "FIXED" and re.search(r"(?i)#\s*WrittenBy\s+GMAT", file.text):
        name = "BodyFixed"
    return file.named(number, name, lambda name: axes_named(name, centre)), table
