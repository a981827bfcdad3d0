"""Tracks from tables of states: what SP3, OEM and Horizons files become."""

import dataclasses
import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from jcpd.ephem.frames import Axes, Centre, Instants, World
from jcpd.ephem.sources.base import Entry, Stamp, TextFile
from jcpd.ephem.sources.interpolation import interpolate, typical_error_km
from jcpd.ephem.timescales import Clock
from jcpd.ephem.track import SLACK_S, Span, Track, within
from jcpd.network.dataset import Array

_NOTABLE_ERROR_KM = 0.1
_SHORTEST_UNEVEN_GAP_S = 600.0


@dataclasses.dataclass(frozen=True)
class Segment:
    """Rows of one object in time order: positions, or positions and velocities."""

    name: str
    identifier: str
    centre: Centre
    axes: Axes
    t_s: Array
    table: Array
    usable: Span = (-math.inf, math.inf)
    step_s: float | None = None
    """The step of an even table, which may run on into the next file. None if it stands alone."""

    @property
    def span(self) -> Span:
        return max(float(self.t_s[0]), self.usable[0]), min(float(self.t_s[-1]), self.usable[1])

    def rows(self, which: slice | Array) -> "Segment":
        return dataclasses.replace(self, t_s=self.t_s[which], table=self.table[which])


def times_in_order(
    file: TextFile, clock: Clock, scale: str, stamps: Sequence[Stamp], lines: Sequence[int]
) -> Array:
    """The stamps as `t_s`, which must not run backwards."""
    t_s = clock.since_epoch_s(scale, *np.array(stamps).reshape(-1, 2).T)
    if (backwards := np.diff(t_s) < 0).any():
        raise file.error(lines[int(backwards.argmax()) + 1], "expected a time after the one before")
    return t_s


def tabulated_entries(segments: Sequence[Segment], world: World) -> list[Entry]:
    by_object: dict[tuple[str, str], list[Segment]] = {}
    for segment in segments:
        by_object.setdefault((segment.name.casefold(), segment.identifier.casefold()), []).append(segment)

    def entry(own: list[Segment]) -> Entry:
        return Entry(own[0].name, own[0].identifier, lambda: _track(own, world))

    return [entry(own) for own in by_object.values()]


def _track(segments: Sequence[Segment], world: World) -> Track:
    runs = [run for segment in _joined(segments) for run in _unbroken(segment) if run.span[0] < run.span[1]]
    # Orbits are smoother on axes that do not turn, so the table is turned before it is interpolated.
    needed = [
        dataclasses.replace(run, axes="ICRF", table=Instants(world, run.t_s).to_icrf(run.axes, run.table))
        for run in runs
        if run.span[0] <= world.duration_s + SLACK_S and run.span[1] >= -SLACK_S
    ]

    def states(instants: Instants) -> Array:
        result = np.full((len(instants.t_s), 6), np.nan)
        for run in needed:  # where two overlap, the later one holds
            if (inside := within(instants.t_s, run.span)).any():
                about_centre = np.full_like(result, np.nan)
                about_centre[inside] = interpolate(run.t_s, run.table, instants.t_s[inside])
                result[inside] = instants.to_earth_centre(run.centre, about_centre)[inside]
        return result

    return Track(states, [run.span for run in runs], _doubts(needed, world))


def _doubts(runs: Sequence[Segment], world: World) -> list[str]:
    errors_km = [
        typical_error_km(
            run.t_s, run.table, np.linspace(max(run.span[0], 0), min(run.span[1], world.duration_s), 25)
        )
        for run in runs
    ]
    if max(errors_km, default=0.0) < _NOTABLE_ERROR_KM:
        return []
    return [f"the rows are too few or too far apart to interpolate within {_NOTABLE_ERROR_KM} km"]


def _joined(segments: Sequence[Segment]) -> list[Segment]:
    """Even tables that follow each other, as one. Where two overlap, the one that starts later holds."""
    joined: dict[tuple[object, ...], Segment] = {}
    for segment in sorted((one for one in segments if one.step_s), key=lambda one: one.t_s[0]):
        form = segment.centre, segment.axes, segment.table.shape[1]
        before = joined.get(form, segment)
        parts = (
            before.rows(before.t_s < segment.t_s[0] - SLACK_S),
            segment,
            before.rows(before.t_s > segment.t_s[-1] + SLACK_S),
        )
        joined[form] = dataclasses.replace(
            segment,
            t_s=np.concatenate([part.t_s for part in parts]),
            table=np.vstack([part.table for part in parts]),
            step_s=max(segment.step_s or 0, before.step_s or 0),
        )
    return [*(one for one in segments if not one.step_s), *joined.values()]


def _unbroken(segment: Segment) -> Iterator[Segment]:
    """A segment cut at its gaps, at rows without data, and where a time is repeated to mark a burn."""
    steps_s = np.diff(segment.t_s)
    if not len(steps_s):
        return
    if segment.step_s is not None:
        longest_s = np.array(1.5 * segment.step_s)
    else:
        nearby_s = np.lib.stride_tricks.sliding_window_view(np.pad(steps_s, 5, mode="reflect"), 11)
        longest_s = np.maximum(5 * np.sort(nearby_s, axis=1)[:, 8], _SHORTEST_UNEVEN_GAP_S)
    known = np.isfinite(segment.table[:, 0])
    breaks = (steps_s > longest_s) | (steps_s < SLACK_S / 10) | ~known[1:] | ~known[:-1]
    edges = [0, *(np.flatnonzero(breaks) + 1).tolist(), len(segment.t_s)]
    for start, stop in itertools.pairwise(edges):
        if stop - start > 1:
            yield segment.rows(slice(start, stop))
