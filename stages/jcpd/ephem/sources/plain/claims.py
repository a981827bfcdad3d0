"""This module finds what a heading or a comment claims of a table's centre, frame, units and time."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from jcpd.ephem.sources.conventions import FRAME_SPELLINGS, LENGTHS_KM, TIME_SYSTEMS, TIMES_S, fold_frame
from jcpd.text.spreadsheet import fold_heading

ZONE_NAMES = "[CEMP][SD]T|[BIJK]ST|[CEW]ES?T|A[CEKW][SD]T|NZ[SD]T|SAST|BJT|BRT|HKT|SGT|MSK"

_INERTIAL = ("ICRF", "TEME", "TOD", "MOD", "CIRS", "ECLIPJ2000", "TODEc", "MODEc", "MOON_INERTIAL")
_MOON_FIXED = ("MOON_ME", "MOON_PA", "IAU_MOON")
_OTHER_FRAMES = "synodic CR3BP L1 L2 B1950 GSE GSM LVLH RTN RIC VNB ENU topo"
# The frames that agree with each word. The first is the one to advise, or the one that cannot be converted.
_FRAMES = {
    spelling: frames
    for spellings, frames in {
        **{spellings: (spellings.split()[0],) for spellings in FRAME_SPELLINGS.values()},
        f"{FRAME_SPELLINGS['MOON_ME']} {FRAME_SPELLINGS['IAU_MOON']}": ("MOON_ME", "IAU_MOON"),
        "INERTIAL BODY_INERTIAL MOON_INERTIAL LUNA_INERTIAL ECI MCI LCI": _INERTIAL,
        "ECLIPTIC ECL": ("ECLIPJ2000", "TODEc", "MODEc"),
        "MOON_FIXED MCMF": _MOON_FIXED,
        "FIXED BODY_FIXED": ("Fixed", *_MOON_FIXED),
        "ROT ROTATING": ("rotating", "Fixed", *_MOON_FIXED),
        **{name: (name,) for name in _OTHER_FRAMES.split()},
    }.items()
    for spelling in map(fold_frame, spellings.split())
}
_CENTRES = {
    spelling: centre
    for centre, spellings in {
        "earth": "EARTH GEOCENTRIC ECI ECEF",
        "moon": "MOON LUNA LUNAR SELENOCENTRIC MCI LCI MCMF",
        "barycentre": "EMB EMBARY EARTHMOONBARY EARTHMOONBARYCENTER EARTHMOONBARYCENTRE EARTHBARYCENTER",
        "Sun": "SUN HELIO HELIOCENTRIC SSB SOLARSYSTEMBARYCENTER",
        **{planet: planet.upper() for planet in ("Mercury", "Venus", "Mars", "Jupiter", "Saturn")},
    }.items()
    for spelling in spellings.split()
}
_PLACE = re.compile(
    rf"(?P<centre>{'|'.join(_CENTRES)})?(?:CENT(?:E?RED|RIC))?(?P<frame>{'|'.join(_FRAMES)})?"
)
_UNIT = re.compile(
    rf"(?<=_)({'|'.join(LENGTHS_KM)}|re|du|lu|nd)(?:_?(?:per|p)?_?({'|'.join(TIMES_S)}))?(?=_|$)"
)

_SCALES = TIME_SYSTEMS | {"UT": "UTC", "GMT": "UTC", "A_1": "A1", "JED": "TT"}
_SCALES |= {name: name for name in ("UT1", "TCB", "TCG")}  # which cannot be converted
SCALE = re.compile(
    rf"(?<![^_])(?:m?jd|time|date|epoch)?({'|'.join(_SCALES)})(?:[gj]|gregorian|modjulian|time)?(?![^_])",
    re.I,
)
_OFFSET = re.compile(r"(?<!ETC/)(?:UTC|GMT|UT) ?([+-] ?\d[\d:.]*)|(?<![^ (\[])([+-]\d\d:?\d\d)(?!\d)")
_LOCAL = re.compile(
    rf"local|beijing|北京|本地|eastern|pacific|(?<![^_])(time)?(lcl[gj]?|lt|{ZONE_NAMES})(?![^_])", re.I
)
# The name of a zone in the tz database, or an offset whose sign was lost.
_OPEN_ZONE = re.compile(
    r"\b(AFRICA|AMERICA|ASIA|AUSTRALIA|EUROPE|PACIFIC|US|ETC)/(?!UTC)|(UTC|GMT)_*[PM]?\d\d?(?!\d)"
)
_TIME_FORMATS = {
    "gmat": r"(a1|tai|tt|tdb|utc)modjulian",
    "mjd": r"(^|_)mjd|mod(ified)?_?j",
    "jd": r"(^|_)je?d|julian",
    "unix": r"unix|posix",
    "excel": r"excel",
    "matlab": r"datenum",
    "seconds": r"(_|^|elapsed|ep)(s|secs?|seconds?)(_|$)",
    "minutes": r"(_|^|elapsed|ep)(mins?|minutes?)(_|$)",
    "hours": r"(_|^|elapsed|ep)(h|hrs?|hours?)(_|$)",
    "days": r"(_|^|elapsed|ep)(d|days?)(_|$)",
}
_DATE_ORDERS = {"dmy": "dd_mm_yy", "mdy": "mm_dd_yy"}

_REMARK = re.compile(
    r"(?:^|[,;|])\W*(?:(?P<frame>(?:ref(?:erence)?.?)?frame|coord(?:inate)?.?(?:sys(?:tem)?|frame))"
    r"|(?P<centre>cent(?:er|re)(?:.?name)?|central.?body|origin)|(?P<units>(?:output.?|distance.?)?units?)"
    r"|(?P<time>time.?(?:system|scale|zone))) *[:=] *(?P<value>[^,;|]+)",
    re.IGNORECASE,
)
_STK_TITLE = re.compile(r"[^:]*: +(?P<value>[\w ]+?) Position (?:&|and) Velocity\W*$", re.IGNORECASE)

Says = dict[str, tuple[str, ...]]
"""For each key, these are the values that agree. With none, the key is needed but its value is left open."""


class Claim(NamedTuple):
    """This is what one part of a table says of one key. `source` names that part, for messages.

    The key is one of the scenario's, but `units` is split into `length` and `speed`.
    """

    key: str
    values: tuple[str, ...]
    source: str
    likely: str = ""
    """This is the value to advise, where the table leaves it open."""


def claims_of(says: Says, source: str) -> list[Claim]:
    """Return a claim for each key."""
    return [Claim(key, values, source) for key, values in says.items()]


def place_in(text: str) -> Says:
    """Find the centre and the frame in words such as `x_ecef` or `Luna MJ2000Ec`. Other words say nothing."""
    words = re.findall(r"[^\W_]+", text)
    centres, frames = [], []
    while words:
        phrases = (fold_frame("".join(words[:count])) for count in range(len(words), 0, -1))
        count, known = next(
            ((len(words) - at, known) for at, known in enumerate(map(_PLACE.fullmatch, phrases)) if known),
            (1, None),
        )
        if known:
            centres += [_CENTRES[word] for word in known.groups() if word in _CENTRES]
            frames += [_FRAMES[word] for word in (known[0], known["frame"]) if word in _FRAMES][:1]
        words = words[count:]
    named = [frame for agreeing in frames for frame in agreeing]
    shared = [frame for frame in named if all(frame in agreeing for agreeing in frames)]
    says = {"centre": tuple(centres), "frame": tuple(shared or named)}
    return {key: values for key, values in says.items() if values}


def unit_in(text: str, is_speed: bool) -> Says:
    """Find the unit in a heading such as `x_km` or `vx (m/s)`."""
    units = ["/".join(filter(None, parts)) for parts in _UNIT.findall(fold_heading(text))]
    if not units:
        return {}
    return {"speed": (units[-1],)} if is_speed else {"length": (units[-1].partition("/")[0],)}


def time_in(text: str) -> Says:
    """Find the time system, the zone and the format in words such as `JDTDB` or `Time (UTC+8)`."""
    name = fold_heading(text)
    signed = re.sub(r"[ _]?MINUS[ _]?", "-", re.sub(r"[ _]?PLUS[ _]?", "+", text.upper()))
    says: Says = {}
    if offset := _OFFSET.search(signed):
        says = {"time_system": ("UTC",), "time_zone": (offset[1] or offset[2],)}
    elif (scale := SCALE.search(name)) and not _OPEN_ZONE.search(signed):
        says = {"time_system": (_SCALES[scale[1].upper()],), "time_zone": ("+00:00",)}
    elif _LOCAL.search(name) or _OPEN_ZONE.search(signed):
        says = {"time_system": ("UTC",), "time_zone": ()}
    for key, patterns in (("time_format", _TIME_FORMATS), ("date_order", _DATE_ORDERS)):
        if value := next((value for value, pattern in patterns.items() if re.search(pattern, name)), None):
            says[key] = (value,)
    return says


def claims_in_remarks(lines: Iterable[str]) -> Iterator[Claim]:
    """Yield the claims of lines such as `# frame: ITRF`, and of the title of a report by STK."""
    for line in lines:
        stated = [("frame", title["value"])] if (title := _STK_TITLE.match(line)) else []
        for remark in _REMARK.finditer(line):
            stated += [
                (kind, remark["value"]) for kind in ("frame", "centre", "units", "time") if remark[kind]
            ]
        for kind, value in stated:
            if kind == "time":
                says = time_in(value)
            elif kind == "units":
                unit = _UNIT.match(f"_{fold_heading(value)}", 1)
                says = unit_in(f"x {unit[0]}", is_speed=bool(unit[2])) if unit else {}
            else:  # the Earth's equator may serve about any centre, so a frame's name says nothing of that
                says = {key: values for key, values in place_in(value).items() if key == kind}
            yield from claims_of(says, f"a line {line.strip()[:80]!r}")
