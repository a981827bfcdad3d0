"""This module reads what the headings of a plain table say of its columns."""

import re
from typing import NamedTuple

from jcpd.ephem.sources.conventions import TIME_SYSTEMS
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
)
_TIME_FORMATS = {
    "gmat": r"(a1|tai|tt|tdb|utc)modjulian",
    "mjd": r"(^|_)mjd|mod(ified)?_?j",
    "jd": r"(^|_)jd|julian",
    "unix": r"unix|posix",
    "seconds": r"(_|^|elapsed|ep)(s|secs?|seconds?)(_|$)",
    "minutes": r"(_|^|elapsed|ep)(mins?|minutes?)(_|$)",
    "hours": r"(_|^|elapsed|ep)(h|hrs?|hours?)(_|$)",
    "days": r"(_|^|elapsed|ep)(d|days?)(_|$)",
}
_SCALES = "|".join(TIME_SYSTEMS).lower()
_SCALE = re.compile(rf"(?:^|_)(?:m?jd)?({_SCALES})(?:gregorian|modjulian|_|$)")
_UNIT = re.compile(r"_((?:km|m|au|ft)(?:_(?:per_)?(?:s|sec|d|day))?)$")


class Column(NamedTuple):
    """This is what a heading says of its column.

    `role` is one of STATE_COLUMNS or CALENDAR_COLUMNS, `time` or `name`. It is empty if the column is of no
    use.
    """

    heading: str = ""
    role: str = ""
    unit: str = ""
    time_format: str = ""
    time_system: str = ""


def read_heading(heading: str) -> Column:
    name = re.sub(r"^\s*(\w+\.)+(?=[A-Za-z]\w*\s*$)", "", heading)  # GMAT writes Sat.EarthMJ2000Eq.X
    name = fold_heading(name)
    if name in CALENDAR_COLUMNS:
        return Column(heading, name)
    if _NAME.fullmatch(name):
        return Column(heading, "name")
    for role, pattern in _ROLES.items():
        # After the role may come a unit or a frame, and before it the name of a frame.
        if re.fullmatch(rf"([a-z]{{3,}}\d*_)??({pattern})(_.*)?", name) and not _NOT_A_STATE.search(name):
            unit = _UNIT.search(name)
            return Column(heading, role, unit[1] if unit else "")
    time_format = next((form for form, pattern in _TIME_FORMATS.items() if re.search(pattern, name)), "")
    if _TIME.search(name) or name in (time_format, "sec", "secs"):
        scale = _SCALE.search(name)
        return Column(heading, "time", "", time_format, TIME_SYSTEMS[scale[1].upper()] if scale else "")
    return Column(heading)
