"""This module reads the CCSDS Orbit Ephemeris Message (502.0-B), in KVN or XML."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from jcpd.ephem.frames import MOON_FIXED, World
from jcpd.ephem.sources.base import Stamp, TextFile
from jcpd.ephem.sources.ccsds import Field, read_fields, required
from jcpd.ephem.sources.conventions import axes_named, centre_named, time_scale_named
from jcpd.ephem.sources.rows import from_frozen_axes, without_fillers
from jcpd.ephem.sources.tabulated import Segment, times_in_order
from jcpd.errors import warn

_OF_DATE = ("TEME", "TOD", "MOD", "TOE", "MOE")
_STATE_KEYS = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
_UNITS = {"": 1.0, "KM": 1.0, "KM/S": 1.0, "M": 1e-3, "M/S": 1e-3}
_HEADER_KEYS = ("CCSDS_OEM_VERS", "CLASSIFICATION", "CREATION_DATE", "ORIGINATOR", "MESSAGE_ID")


@dataclass
class _Draft:
    """This is a segment as it stands in the file, before its centre, frame and times are converted."""

    line: int
    metadata: dict[str, Field]
    lines: list[int] = field(default_factory=list)
    stamps: list[Stamp] = field(default_factory=list)
    states: list[list[float]] = field(default_factory=list)


def read_oem(file: TextFile, world: World) -> list[Segment]:
    """Return a segment for each block of metadata and the states that follow it."""
    fields = read_fields(file)
    drafts: list[_Draft] = []
    for item in fields:
        if item.key == "META_START":
            drafts.append(_Draft(item.line, _block(file, fields, "META_STOP")))
        elif item.key == "COVARIANCE_START":
            _block(file, fields, "COVARIANCE_STOP")
        elif item.key in ("", "STATE_START") and drafts:
            stamp, state = _xml_state(file, item.line, fields) if item.key else _kvn_state(file, item)
            drafts[-1].lines.append(item.line)
            drafts[-1].stamps.append(stamp)
            drafts[-1].states.append(state)
        elif item.key not in _HEADER_KEYS and (drafts or not item.key):
            raise file.expected(item.line, "META_START, or states after META_STOP", item.key or item.value)
    if not drafts:
        raise file.cut_short("META_START")
    return [_segment(file, draft, world) for draft in drafts]


def _block(file: TextFile, fields: Iterator[Field], stop: str) -> dict[str, Field]:
    """Take fields up to the marker `stop`, and return them by key."""
    block: dict[str, Field] = {}
    for item in fields:
        if item.key == stop:
            return block
        if item.key == "META_START" or (not item.key and stop == "META_STOP"):
            raise file.expected(item.line, f"KEY = value or {stop}", item.key or item.value)
        block[item.key] = item
    raise file.cut_short(stop)


def _kvn_state(file: TextFile, row: Field) -> tuple[Stamp, list[float]]:
    words = row.value.split()
    if len(words) > 1 and ":" in words[1]:  # a space in place of the T
        words[:2] = [" ".join(words[:2])]
    if len(words) not in (7, 10):
        raise file.expected(row.line, "a time and 6 numbers, or 9 with accelerations", row.value)
    state = [file.number(row.line, word, key) for key, word in zip(_STATE_KEYS, words[1:7], strict=True)]
    return file.stamp(row.line, words[0]), state


def _xml_state(file: TextFile, line: int, fields: Iterator[Field]) -> tuple[Stamp, list[float]]:
    block = _block(file, fields, "STATE_STOP")
    epoch, *parts = (required(file, block, key, line) for key in ("EPOCH", *_STATE_KEYS))
    state = [
        file.number(part.line, part.value, part.key) * file.convertible(part.line, "unit", part.unit, _UNITS)
        for part in parts
    ]
    return file.stamp(epoch.line, epoch.value), state


def _segment(file: TextFile, draft: _Draft, world: World) -> Segment:
    """Convert a draft by its metadata. Axes of date that are frozen at an epoch become the ICRF's."""
    name, origin, frame, system = (
        required(file, draft.metadata, key, draft.line)
        for key in ("OBJECT_NAME", "CENTER_NAME", "REF_FRAME", "TIME_SYSTEM")
    )
    centre = file.named(origin.line, origin.value, centre_named)
    is_gmats = "GMAT" in file.text[:999].upper()
    axes = file.named(frame.line, frame.value, lambda name: axes_named(name, centre, is_gmats))
    scale, clock = file.named(system.line, system.value, time_scale_named), world.clock
    if not draft.stamps:
        raise file.error(draft.line, "expected states in the segment that starts here")
    table = without_fillers(np.array(draft.states))
    if centre == "MOON" and frame.value.upper() in ("TOD", "MOD") and not is_gmats:
        warn(f"{file.label}: {frame.value} is read as the Earth's equator, though some tools mean the Moon's")
    if (frozen := draft.metadata.get("REF_FRAME_EPOCH")) and frozen.value:
        if axes in _OF_DATE:
            epoch = file.stamp(frozen.line, frozen.value)
            axes, table = "ICRF", from_frozen_axes(world, axes, scale, epoch, table)
        elif axes in MOON_FIXED:
            warn(
                f"{file.label}: {frame.value} is read as turning with the Moon, whatever its REF_FRAME_EPOCH"
            )

    def bound_s(key: str, default_s: float) -> float:
        bound = draft.metadata.get(key) or draft.metadata.get(key.replace("USEABLE", "USABLE"))
        if bound is None or not bound.value:
            return default_s
        return float(
            times_in_order(file, clock, scale, [file.stamp(bound.line, bound.value)], [bound.line])[0]
        )

    identifier = draft.metadata.get("OBJECT_ID", name).value
    t_s = times_in_order(file, clock, scale, draft.stamps, draft.lines)
    usable = bound_s("USEABLE_START_TIME", -math.inf), bound_s("USEABLE_STOP_TIME", math.inf)
    # The last number may have lost digits: a file that stops short of STOP_TIME must at least end its line.
    if draft.lines[-1] > file.text.count("\n") and t_s[-1] < bound_s("STOP_TIME", -math.inf) - 1:
        raise file.cut_short("states up to STOP_TIME")
    return Segment(name.value, identifier, centre, axes, t_s, table, usable)
