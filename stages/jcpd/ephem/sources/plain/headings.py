"""This module reads the role of a plain table's column from its heading, and what else the heading claims."""

import re

from jcpd.ephem.sources.plain.claims import SCALE, Claim, claims_of, place_in, time_in, unit_in
from jcpd.text.spreadsheet import fold_heading

STATE_COLUMNS = ("x", "y", "z", "vx", "vy", "vz")
CALENDAR_COLUMNS = ("year", "month", "day", "hour", "minute", "second")

_ROLES = {
    **{
        f"v{axis}": rf"(v|vel|velocity)_?{axis}|{axis}_?(dot|vel|velocity|rate)|d{axis}(_?dt)?"
        for axis in "xyz"
    },
    **{axis: rf"((r|p|pos|position)_?)?{axis}(_?(pos|position))?" for axis in "xyz"},
}
_NOT_A_STATE = re.compile(r"(^|_)(sig|sigma|std|err|error|cov|acc|acceleration|ddot)(_|$)")
_NAME = re.compile(
    r"((object|sat|satellite|spacecraft|sc|node)_?)?(name|id)|object|sat|satellite|prn|sv|node"
)
_TIME = re.compile(
    r"time|epoch|date|elapsed|gregorian|julian|calendar|(^|_)(m?jd|utc|(t|et|tai|tt|tdb)(_|$))"
    r"|^(unix|gmat|secs?|seconds|minutes|hours|days)$"
)
_WORDS_OF_TIME = re.compile(
    r"time|stamp|epoch|date|elapsed|gregorian|mod(ified)?|julian|calendar|m?jd|iso|unix|sec(ond)?s?|days?|\d"
)
# As in Sat.EarthFixed.X: an object, perhaps a coordinate system, and a quantity.
_GMAT = re.compile(r"\s*\w+\.(?:(?P<system>[\w.]+)\.)?(?P<quantity>[A-Za-z]\w*)\s*")


def role_of(heading: str) -> str:
    """Return one of STATE_COLUMNS or CALENDAR_COLUMNS, `time` or `name`, or nothing for any other column."""
    name = fold_heading(_quantity(heading))
    if name in CALENDAR_COLUMNS:
        return name
    if _NAME.fullmatch(name):
        return "name"
    for role, pattern in _ROLES.items():
        # After the role may come a unit or a frame, and before it the name of a frame.
        if re.fullmatch(rf"([a-z]{{3,}}\d*_)??({pattern})(_.*)?", name) and not _NOT_A_STATE.search(name):
            return role
    return "time" if _TIME.search(name) else ""


def is_plain_time(heading: str) -> bool:
    """Tell whether a heading names the time and no more, as `time_utc` does and `start_time` does not."""
    rest = _WORDS_OF_TIME.sub("", SCALE.sub("", fold_heading(_quantity(heading))))
    return all(len(word) <= 1 for word in rest.split("_"))


def is_gmats(heading: str) -> bool:
    """Tell whether a heading names a coordinate system as GMAT does."""
    gmat = _GMAT.fullmatch(heading)
    return bool(gmat and gmat["system"])


def claims_in_heading(heading: str, role: str) -> list[Claim]:
    """Return what a heading claims of a column with this role. The name of GMAT's object claims nothing."""
    quantity, source = _quantity(heading), f"a column {heading!r}"
    if role not in STATE_COLUMNS:
        claims = claims_of(time_in(quantity), source)
        return [claim for claim in claims if role == "time" or claim.key != "time_format"]
    gmat = _GMAT.fullmatch(heading)
    system = re.sub(r"(?<=[a-z])(?=[A-Z\d])", " ", gmat["system"] or "") if gmat else ""
    says = place_in(f"{system} {quantity}") | unit_in(quantity, is_speed=role.startswith("v"))
    if system and {"MOON_ME", "MOON_PA"} <= set(says.get("frame", ())) and says.get("centre") == ("moon",):
        # GMAT fixes the principal axes to the Moon, and its rotating frames follow two bodies.
        says["frame"] = ("MOON_PA",) if "rotating" not in says["frame"] else ("rotating",)
    return claims_of(says, source)


def _quantity(heading: str) -> str:
    gmat = _GMAT.fullmatch(heading)
    return gmat["quantity"] if gmat else heading
