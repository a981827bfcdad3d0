"""These are the names that files and scenarios give to centres, frames, time systems and units.

Each function raises ValueError for an unknown name, which is never guessed.
"""

import re
from collections.abc import Mapping
from typing import NamedTuple, TypeVar

from jcpd.ephem.frames import MOON_FIXED, Axes, Centre
from jcpd.ephem.timescales import MJD_ZERO, TIME_SCALES
from jcpd.errors import listed
from jcpd.network.bodies import AU_KM
from jcpd.text.clock import DAY_S

_Meaning = TypeVar("_Meaning")


_CENTRES: dict[Centre, str] = {
    "EARTH": "EARTH 399 EARTH399",
    "MOON": "MOON LUNA 301 MOON301",
    "BARYCENTRE": "EMB BARYCENTRE BARYCENTER EARTHBARYCENTER EARTHMOONBARYCENTER EARTHMOONBARYCENTRE",
}
# The first spelling is the one that messages offer. EME2000 is taken for the ICRF, as SPICE takes it.
# Our own TOE and MOE are no spellings: to GMAT and CCSDS they are the equator "of epoch".
FRAME_SPELLINGS: dict[Axes, str] = {
    "ICRF": "ICRF ICRS GCRF GCRS EME2000 EME00 EME2K J2000 J2K MJ2000EQ",
    "ITRF": "ITRF ITRS IGS IGB IGC ECEF ECF WGS84 TDR GTOD GRC EFG PEF EARTH_FIXED",
    "TEME": "TEME TEME_OF_DATE",
    "TOD": "TOD TODEQ TOD_EARTH TRUE_OF_DATE",
    "MOD": "MOD MODEQ MOD_EARTH MEAN_OF_DATE",
    "CIRS": "CIRS CIRF",
    "ECLIPTIC": "ECLIPJ2000 ECLIPTIC MJ2000EC J2000_ECLIPTIC ECLIPTIC_J2000 ECLIPTIC_OF_J2000",
    "TOE": "TODEc TRUE_ECLIPTIC_OF_DATE",
    "MOE": "MODEc MEAN_ECLIPTIC_OF_DATE",
    "MOON_ME": "MOON_ME ME MER MEAN_EARTH MOON_FIXED",
    "MOON_PA": "MOON_PA PA PRINCIPAL_AXES PRINCIPAL_AXIS LUNA_FIXED",
    "IAU_MOON": "IAU_MOON MOON_IAU FIXED_IAU2003",
    "MOON_EQUATOR_J2000": "MOON_INERTIAL LUNA_INERTIAL",
}
# GMAT's Moon turns with the planetary ephemeris' libration angles, and STK's is the mean-Earth frame.
_FRAMES_OF_THE_CENTRE: dict[Centre, dict[str, Axes]] = {
    "EARTH": {"FIXED": "ITRF", "BODYFIXED": "ITRF", "INERTIAL": "ICRF", "BODYINERTIAL": "ICRF"},
    "MOON": {
        "FIXED": "MOON_ME",
        "BODYFIXED": "MOON_PA",
        "TDR": "MOON_PA",
        "INERTIAL": "MOON_EQUATOR_J2000",
        "BODYINERTIAL": "MOON_EQUATOR_J2000",
    },
    "BARYCENTRE": {},
}
_FIXED_TO: dict[Axes, Centre] = {"ITRF": "EARTH", **dict.fromkeys(MOON_FIXED, "MOON")}
_REALISATION = re.compile(r"(?<=^I[TC]RF)\d+$|(?<=^IG[SBC])\d+$|(?:DE|ME)?4\d\d")  # ITRF2014, MOON_PA_DE440
_CENTRES_PREFIX: dict[Centre, str] = {"EARTH": "^EARTH", "MOON": "^(MOON|LUNA)", "BARYCENTRE": "^EMB"}

TIME_SYSTEMS = {scale: scale for scale in TIME_SCALES} | {
    "UTCG": "UTC",
    "TDT": "TT",
    "ET": "TDB",
    "GPST": "GPS",
    "GST": "GAL",
    "BDS": "BDT",
}
DAY_ZERO_JD = {"jd": 0.0, "mjd": MJD_ZERO, "gmat": 2_430_000.0, "excel": 2_415_018.5, "matlab": 1_721_058.5}
TIME_UNITS_S = dict.fromkeys(DAY_ZERO_JD, DAY_S) | {
    "unix": 1.0,
    "seconds": 1.0,
    "minutes": 60.0,
    "hours": 3_600.0,
    "days": DAY_S,
}
_ZONE = re.compile(r"Z|(?:UTC?|GMT)?(?:([+-])(\d\d?)(?::?([0-5]\d)|(\.\d+))?)?")

LENGTHS_KM = {
    spelling: length_km
    for length_km, spellings in {
        1.0: "km kilometer kilometers kilometre kilometres",
        1e-3: "m meter meters metre metres",
        1e-5: "cm",
        1e-6: "mm",
        0.3048e-3: "ft foot feet",
        1.609344: "mi miles statutemiles",
        1.852: "nm nmi nauticalmiles",
        AU_KM: "au",
    }.items()
    for spelling in spellings.split()
}
TIMES_S = {
    "s": 1.0,
    "sec": 1.0,
    "second": 1.0,
    "min": 60.0,
    "h": 3_600.0,
    "hr": 3_600.0,
    "d": DAY_S,
    "day": DAY_S,
}


class Units(NamedTuple):
    """This says how many km a file's unit of length is, and how many km/s its unit of speed."""

    length_km: float
    speed_km_s: float


def centre_named(name: str) -> Centre:
    """Return the centre that a name or a NAIF number stands for."""
    if centre := _spelled(name, _CENTRES):
        return centre
    raise ValueError(
        f"cannot convert the centre {name!r}; expected one of EARTH, MOON, EARTH-MOON BARYCENTER"
    )


def axes_named(name: str, centre: Centre, is_gmats: bool = False) -> Axes:
    """Return the axes that a name stands for. `Fixed` depends on the centre, and on whether GMAT wrote it."""
    folded = fold_frame(name)
    if is_gmats and centre == "MOON" and folded in ("FIXED", "MOONFIXED"):
        return "MOON_PA"
    for word in (folded, re.sub(_CENTRES_PREFIX[centre], "", folded)):  # as in GMAT's EarthMJ2000Eq
        axes = _FRAMES_OF_THE_CENTRE[centre].get(word) or _spelled(word, FRAME_SPELLINGS)
        if axes and _FIXED_TO.get(axes, centre) != centre:
            raise ValueError(f"cannot convert the frame {name!r} about the centre {centre!r}")
        if axes:
            return axes
    known = listed(spellings.split()[0] for spellings in FRAME_SPELLINGS.values())
    raise ValueError(f"cannot convert the frame {name!r}; expected one of {known}")


def fold_frame(name: str) -> str:
    """Return the form in which frames are compared: in capitals, without spaces or a realisation."""
    return _REALISATION.sub("", _fold(name))


def time_scale_named(name: str) -> str:
    if _fold(name) not in TIME_SYSTEMS:
        raise ValueError(f"cannot convert the time system {name!r}; expected one of {listed(TIME_SCALES)}")
    return TIME_SYSTEMS[_fold(name)]


def zone_offset_s(name: str) -> float:
    """Return how far ahead of UTC a zone such as `+05:30`, `UTC-5` or `GMT+8` is."""
    zone = _ZONE.fullmatch(name.upper().replace(" ", ""))
    sign, hours, minutes, fraction = zone.groups("0") if zone else ("", "", "", "")
    if not (zone and zone[0]) or int(hours) > 14:
        raise ValueError(
            f"cannot convert the time zone {name!r}; expected an offset from UTC, such as '+08:00'"
        )
    return (-60 if sign == "-" else 60) * ((int(hours) + float(fraction)) * 60 + int(minutes))


def units_named(name: str) -> Units:
    """Read `km`, `km/s`, `AU-D` or `km, m/s`. A length alone goes with seconds, but the au with days."""
    words = [word for word in re.findall(r"[^\W_]+", name.casefold()) if word not in ("per", "and")]
    time_s = TIMES_S[words.pop()] if len(words) > 1 and words[-1] in TIMES_S else None
    if len(words) not in ((1, 2) if time_s else (1,)) or not set(words) <= LENGTHS_KM.keys():
        raise ValueError(f"cannot convert the units {name!r}; expected such as 'km', 'm', 'au' or 'km, m/s'")
    time_s = time_s or (DAY_S if words == ["au"] else 1.0)
    return Units(LENGTHS_KM[words[0]], LENGTHS_KM[words[-1]] / time_s)


def _fold(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.upper())


def _spelled(name: str, table: Mapping[_Meaning, str]) -> _Meaning | None:
    """Return the key of `table` that has `name` among its spellings, or None."""
    folded = _fold(name)
    return next((key for key, spellings in table.items() if folded in map(_fold, spellings.split())), None)
