"""This module reads SP3, the IGS's format for precise GNSS orbits, in its versions a to d."""

import math
import re
from collections.abc import Iterator

import numpy as np

from jcpd.ephem.frames import Axes, Centre
from jcpd.ephem.sources.base import Stamp, TextFile
from jcpd.ephem.sources.conventions import TIME_SYSTEMS, axes_named, centre_named, time_scale_named
from jcpd.ephem.sources.rows import without_fillers
from jcpd.ephem.sources.table import FromFile
from jcpd.ephem.sources.tabulated import Segment, times_in_order
from jcpd.ephem.timescales import Clock
from jcpd.errors import warn

FIRST_LINE = re.compile(r"#[A-D][PV ] ?\d{4}", re.IGNORECASE)
DECLARATIONS = ("centre", "frame", "time_system")  # the keys of a scenario that replace the header's

# As in RINEX, GLO is the UTC that GLONASS keeps, without Moscow's three hours.
_TIME_SYSTEMS = TIME_SYSTEMS | {"GLO": "UTC"}
# Realisations of the terrestrial frame, which agree within metres; or no label, as the format is Earth-fixed.
_EARTH_FIXED = re.compile(
    r"(IG[SBCRT]|I[TE]R[FS]?|IT|[DEGJ]?TRF|SLRF?|DPOD?|WGS?|PZ|CGC?S?|BDCS|JGS|CTS|G(?=\d{3}))[-_]?[\d.]*[A-Z]?"
    r"|UNDEF|_*"
)
# Some tools write inertial orbits in it, and not all put the label in its columns.
_INERTIAL_LABEL = re.compile(r"\b(ICRF|GCRF|J2000|EME00|EME2K|TEME|TOD|MOD|ECI|INERT|B1950)\b")
_LABEL_COLUMNS = range(46, 51)
_COORDINATE = r"\s*(-?\d{0,7}\.\d{1,9})(?=[-\s]|$)"
_POSITION = re.compile(rf"P([A-Z ][ \d]\d){_COORDINATE * 3}", re.ASCII)
_UNPRINTABLE = re.compile(r"P([A-Z ][ \d]\d)[-\d. ]{0,40}?(9{7}\.9{6}|\*{14}|NAN)", re.ASCII)
_SKIPPED = ("+", "%", "/*", "V", "EP", "EV")  # accuracies, comments, velocities and correlations
_POSITION_WIDTH = 46
_MANOEUVRE_COLUMN = 78
_NO_DATA = (math.nan,) * 3


def read_sp3(file: TextFile, declared: FromFile, clock: Clock) -> list[Segment]:
    """Return a segment of positions for each satellite. What `declared` gives replaces the header's words."""
    lines = ((number, line.upper()) for number, line in file.lines())
    number, first = next(lines, (1, ""))
    if not FIRST_LINE.match(first):
        raise file.expected(number, "an SP3 header that starts with #c or #d", first)
    centre = centre_named(declared.centre or "EARTH")
    axes = _axes(file, number, declared.frame or _frame_label(first), centre)
    step_s = _step_s(file, *next(lines, (number, "")))
    if declared.time_system:
        scale = time_scale_named(declared.time_system)
    else:
        scale = "GPS" if first[1] in "AB" else _time_scale(file)
    stamps, stamp_lines, positions = _records(file, lines)
    if not _is_whole(file, first, len(stamps), positions):
        raise file.cut_short("more records, or EOF")
    t_s = times_in_order(file, clock, scale, stamps, stamp_lines)
    segments = []
    for name, rows in positions.items():
        table = np.array(rows)
        satellite_t_s, positions_km = t_s[table[:, 0].astype(int)], without_fillers(table[:, 1:])
        segments.append(Segment(name, name, centre, axes, satellite_t_s, positions_km, step_s=step_s))
    return segments


def _frame_label(first_line: str) -> str:
    """Find the frame's name in the first line. Any realisation of the terrestrial frame becomes ITRF."""
    if inertial := _INERTIAL_LABEL.search(first_line):
        return inertial[0]
    # After the time and the count of epochs come the data used, the frame, the kind of orbit and the agency.
    words = list(re.finditer(r"\S+", first_line))[7:]
    in_columns = [
        word for word in words if word.start() in _LABEL_COLUMNS or word.end() - 1 in _LABEL_COLUMNS
    ]
    label = words[1][0] if len(words) == 4 else "".join(word[0] for word in in_columns[:1])
    return "ITRF" if _EARTH_FIXED.fullmatch(label) else label


def _axes(file: TextFile, number: int, label: str, centre: Centre) -> Axes:
    try:
        return axes_named(label, centre)
    except ValueError as error:
        raise file.error(number, f'{error}; say which it is beside the file, as in frame = "ITRF"') from None


def _step_s(file: TextFile, number: int, line: str) -> float:
    words = line[2:].split()
    if not line.startswith("##") or len(words) < 3 or file.number(number, words[2], "the step") <= 0:
        raise file.expected(number, "## and the GPS week, second and step", line)
    return file.number(number, words[2], "the step")


def _time_scale(file: TextFile) -> str:
    for number, line in file.lines():
        if line.upper().startswith("%C") and len(words := line.split()) > 3:
            if words[3].upper() == "CCC":  # the blank of a template, from when every file was in GPS time
                warn(f"{file.label} names no time system and is read as GPS; say which with 'time_system'")
                return "GPS"
            return file.convertible(number, "time system", words[3], _TIME_SYSTEMS)
    raise file.error(1, "expected a %c line with the time system in the header")


def _records(
    file: TextFile, lines: Iterator[tuple[int, str]]
) -> tuple[list[Stamp], list[int], dict[str, list[tuple[float, ...]]]]:
    """Return the epochs, their lines, and each satellite's rows: the epoch's index, then x, y and z."""
    stamps: list[Stamp] = []
    stamp_lines: list[int] = []
    positions: dict[str, list[tuple[float, ...]]] = {}
    for number, line in lines:
        if line.startswith("*"):
            stamps.append(file.calendar_stamp(number, *line[1:].split()))
            stamp_lines.append(number)
        elif stamps and (record := _POSITION.match(line) or _UNPRINTABLE.match(line)):
            name = record[1][0].replace(" ", "G") + record[1][1:].replace(" ", "0")
            rows = positions.setdefault(name, [])
            position_km = tuple(map(float, record.groups()[1:])) if record.re is _POSITION else _NO_DATA
            if line[_MANOEUVRE_COLUMN : _MANOEUVRE_COLUMN + 1] == "M":  # a burn since the epoch before
                rows.append((len(stamps) - 1, *_NO_DATA))
            rows.append((len(stamps) - 1, *(position_km if any(position_km) else _NO_DATA)))
        elif line.startswith("EOF"):
            break
        elif not line.startswith(_SKIPPED):
            raise file.expected(number, "an epoch (*), or P with a satellite and x, y and z in km", line)
    return stamps, stamp_lines, positions


def _is_whole(
    file: TextFile, first_line: str, epochs: int, positions: dict[str, list[tuple[float, ...]]]
) -> bool:
    """Tell whether the file ends in EOF, or else has every epoch and satellite, to the last digit."""
    if re.search(r"(?im)^[ \t]*EOF", file.text):
        return True
    return (
        first_line.split()[6:7] == [str(epochs)]
        and all(rows[-1][0] == epochs - 1 for rows in positions.values())
        and len(file.text.rstrip().rpartition("\n")[2].strip()) >= _POSITION_WIDTH
    )


def split_joined(file: TextFile) -> list[TextFile]:
    """Part files that were put end to end. Each keeps its line numbers."""
    starts = [header.start() for header in re.finditer(rf"(?im)^[ \t]*{FIRST_LINE.pattern}", file.text)][1:]
    return [
        TextFile(file.label, "\n" * file.text.count("\n", 0, start) + file.text[start:stop])
        for start, stop in zip([0, *starts], [*starts, None], strict=True)
    ]
