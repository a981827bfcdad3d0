"""This module reads the vector tables of JPL's Horizons system (`EPHEM_TYPE=VECTORS`).

They may be labelled, bare or CSV, and stand as text or inside the JSON of the Horizons API.
"""

import json
import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple, TypeVar

import numpy as np

from jcpd.ephem.frames import Axes, Centre
from jcpd.ephem.sources.base import Stamp, TextFile
from jcpd.ephem.sources.rows import even_step_s
from jcpd.ephem.sources.tabulated import Segment, times_in_order
from jcpd.ephem.timescales import MJD_ZERO, Clock
from jcpd.network.bodies import AU_KM
from jcpd.text.clock import DAY_S
from jcpd.text.numbers import NumberColumn, plain_columns

_UNITS = {"KM-S": (1.0, 1.0), "KM-D": (1.0, DAY_S), "AU-D": (AU_KM, DAY_S)}
_CENTRES: dict[str, Centre] = {
    "EARTH (399)": "EARTH",
    "MOON (301)": "MOON",
    "EARTH-MOON BARYCENTER (3)": "BARYCENTRE",
}
_FRAMES: dict[str, Axes] = {"ICRF": "ICRF", "ICRF/J2000.0": "ICRF", "ECLIPTIC OF J2000.0": "ECLIPTIC"}
# Older tables name the plane on a line of its own.
_PLANES: dict[str, Axes] = {
    "EARTH MEAN EQUATOR AND EQUINOX OF REFERENCE EPOCH": "ICRF",
    "ECLIPTIC AND MEAN EQUINOX OF REFERENCE EPOCH": "ECLIPTIC",
}
_TIME_SYSTEMS = {"JDTDB": "TDB", "JDCT": "TDB", "JDTT": "TT", "JDUT": "UTC"}
_COMPONENTS = ("X", "Y", "Z", "VX", "VY", "VZ")
_TIME_COLUMNS = 2  # a row of CSV starts with its Julian date, its calendar date, or both
_CALENDAR = re.compile(r"A\.D\. +(\d{4}-[A-Z]{3}-\d\d +\d\d:\d\d:\d\d\.?\d*)")
_RECORD_START = re.compile(r"\d{7}\.\d* *=|A\.D\.")
_LABELLED = re.compile(r"\b([A-Z_]{1,8}) *= *(\S+?)(?=\s|$)")

_Line = tuple[int, str]  # its number, and its text
_Meaning = TypeVar("_Meaning")


class _Record(NamedTuple):
    """This is one time of a table, with the line and the text of each value by its name."""

    line: int
    time: str
    values: dict[str, _Line]


def has_header(file: TextFile) -> bool:
    """Tell whether the file keeps the header that names its centre, frame and units."""
    return bool(re.search(r"(?i)Center body name|\A\s*\{", file.text))


def read_horizons(file: TextFile, clock: Clock) -> list[Segment]:
    """Return a segment for each table between $$SOE and $$EOE."""
    file = _unwrapped(file)
    segments = []
    heading: list[_Line] = []
    body: list[_Line] | None = None
    for number, quoted in file.lines():
        line = quoted.replace('"', "")  # a spreadsheet may have added them
        if line.upper().startswith("$$SOE"):
            body = []
        elif body is None:
            heading.append((number, line.strip(",;\t ")))
        elif line.upper().startswith("$$EOE"):
            if not body:
                raise file.error(number, "expected states between $$SOE and $$EOE")
            segments.append(_segment(file, heading, body, clock))
            heading, body = [], None
        else:
            body.append((number, line.upper()))
    if body is not None or not segments:
        raise file.cut_short("a table between $$SOE and $$EOE")
    return segments


def _unwrapped(file: TextFile) -> TextFile:
    """Take the text out of the API's JSON, if it is in that."""
    if not file.text.lstrip().startswith("{"):
        return file
    try:
        return TextFile(f"{file.label} (its result)", str(json.loads(file.text)["result"]))
    except (ValueError, KeyError, RecursionError):
        raise file.error(1, "expected the JSON of the Horizons API, with the table under 'result'") from None


def _segment(file: TextFile, heading: list[_Line], body: list[_Line], clock: Clock) -> Segment:
    """Convert one table, by the settings in the `heading` above it."""
    settings = {
        " ".join(key.upper().split()): (number, value.partition("{")[0].strip())
        for number, line in heading
        for key, _, value in [line.partition(":")]
    }

    def setting(key: str) -> _Line:
        if key.upper() not in settings:
            raise file.error(body[0][0], f"expected a line '{key}:' above the table; keep Horizons' header")
        return settings[key.upper()]

    def meaning(key: str, what: str, known: Mapping[str, _Meaning]) -> _Meaning:
        number, value = setting(key)
        return file.convertible(number, what, value, known)

    meaning("Output type", "output type", {"GEOMETRIC CARTESIAN STATES": True})
    centre = meaning("Center body name", "centre", _CENTRES)
    if "CENTER-SITE NAME" in settings:
        meaning("Center-site name", "centre's site", {"BODY CENTER": True, "GEOCENTRIC": True})
    axes = meaning("Reference frame", "frame", _FRAMES)
    for key in settings.keys() & {"COORDINATE SYSTM", "COORDINATE SYSTEM", "REFERENCE PLANE"}:
        axes = meaning(key, "plane", _PLANES)
    number, units = setting("Output units")
    length_km, time_s = file.convertible(number, "units", units.partition(",")[0], _UNITS)

    scale, records = _records(file, heading, body)
    components = _COMPONENTS if "VX" in records[0].values else _COMPONENTS[:3]
    table = (
        np.array([[_component(file, record, name) for name in components] for record in records]) * length_km
    )
    table[:, 3:] /= time_s
    stamps = [_stamp(file, record) for record in records]
    t_s = times_in_order(file, clock, scale, stamps, [record.line for record in records])
    target = setting("Target body name")[1]
    named = re.fullmatch(r"(.+) \((-?\d+)\)", target)
    name, identifier = named.groups() if named else (target, target)
    name = name.removesuffix(" (spacecraft)")
    return Segment(name, identifier, centre, axes, t_s, table, step_s=even_step_s(t_s))


def _records(file: TextFile, heading: list[_Line], body: list[_Line]) -> tuple[str, list[_Record]]:
    """Return the time scale and the records. The columns are named between the last two rules of stars."""
    rules = [index for index, (_, line) in enumerate(heading) if line.startswith("***")]
    legend = heading[rules[-2] + 1 : rules[-1]] if len(rules) > 1 else []
    if not legend:
        raise file.error(body[0][0], "expected the columns' names, from JDTDB on, above $$SOE")
    number, first = legend[0][0], legend[0][1].upper()
    system = re.search(r"\bJD\w+|(?<=DATE \()\w+", first)
    label = "JD" + system[0].removeprefix("JD") if system else first
    scale = file.convertible(number, "time system", label, _TIME_SYSTEMS)
    delimiter = next((mark for mark in ",;\t" if mark in first), None)
    if delimiter:
        names = re.sub(r"^(JD\w+) +(?=CALENDAR)", rf"\1{delimiter}", first)  # some tables lack this comma
        return scale, list(
            _csv_records(file, [name.strip() for name in names.split(delimiter)], body, delimiter)
        )
    return scale, list(_text_records(file, [line.upper().split() for _, line in legend[1:]], body))


def _csv_records(file: TextFile, names: list[str], body: list[_Line], delimiter: str) -> Iterator[_Record]:
    rows = [[cell.strip() for cell in line.rstrip(delimiter).split(delimiter)] for _, line in body]
    for (number, line), cells in zip(body, rows, strict=True):
        if len(cells) != len(names):
            raise file.expected(number, f"{len(names)} values, one for each column", line)
    columns = [
        NumberColumn(name, cells)
        for at, (name, cells) in enumerate(zip(names, zip(*rows, strict=True), strict=True))
        if at < _TIME_COLUMNS or name in _COMPONENTS
    ]
    plain = plain_columns(columns, delimiter, lambda row: file.place(body[row][0]))
    for (number, _), *cells in zip(body, *plain, strict=True):
        values = {column.name: (number, cell) for column, cell in zip(columns, cells, strict=True)}
        time = " ".join(cells[:_TIME_COLUMNS]).replace(",", ".")  # a clock's seconds may have a comma too
        yield _Record(number, time, values)


def _text_records(file: TextFile, names: list[list[str]], body: list[_Line]) -> Iterator[_Record]:
    """Yield the records of several lines each. `names` has the names of the values on each line."""
    starts = [index for index, (_, line) in enumerate(body) if index == 0 or _RECORD_START.match(line)]
    for start, stop in zip(starts, [*starts[1:], len(body)], strict=True):
        values: dict[str, _Line] = {}
        if stop - start - 1 > len(names):
            number, line = body[start + len(names) + 1]
            raise file.expected(number, "the next time", line)
        for (number, line), row_names in zip(body[start + 1 : stop], names, strict=False):
            for name, word in _LABELLED.findall(line) or zip(row_names, line.split(), strict=False):
                values.setdefault(name, (number, word))
        yield _Record(*body[start], values)


def _component(file: TextFile, record: _Record, name: str) -> float:
    if name not in record.values:
        raise file.error(
            record.line, f"expected {name} for this time; ask Horizons for a table of state vectors"
        )
    return file.number(*record.values[name], name)


def _stamp(file: TextFile, record: _Record) -> Stamp:
    """Read a record's calendar date if it has one, since that has more digits than its Julian date."""
    if calendar := _CALENDAR.search(record.time):
        return file.stamp(record.line, calendar[1])
    julian = re.match(r"(2[45]\d{5})(\.\d+)", record.time)
    if not julian:
        raise file.expected(record.line, "a Julian or calendar date", record.time)
    return Stamp(round(int(julian[1]) - MJD_ZERO - 0.5), (float(julian[2]) + 0.5) * DAY_S)
