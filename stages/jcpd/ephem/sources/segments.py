"""This module holds tables of one object's states, and cuts them into unbroken runs of rows."""

import dataclasses
import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from jcpd.ephem.frames import Axes, Centre
from jcpd.ephem.track import SLACK_S, Span
from jcpd.network.dataset import Array

_SHORTEST_UNEVEN_GAP_S = 600.0
_FEWEST_ROWS = 6
_GAP_IN_STEPS = 5
_MOST_DECIMALS = 8
_LEAST_STEP_OF_POSITIONS_S = 0.5


@dataclasses.dataclass(frozen=True)
class Segment:
    """These are rows of one object in time order: positions, or positions and velocities."""

    name: str
    identifier: str
    centre: Centre
    axes: Axes
    t_s: Array
    table: Array
    usable: Span = (-math.inf, math.inf)
    step_s: float | None = None
    """This is the step of an even table, which may run on into the next file. None if it stands alone."""
    rounding: tuple[float, float] = (0.0, 0.0)
    """The digits that were left out can move a position and a velocity so far. `runs_of` sets it."""

    @property
    def span(self) -> Span:
        """Return the span that the rows cover and that the file calls usable."""
        return max(float(self.t_s[0]), self.usable[0]), min(float(self.t_s[-1]), self.usable[1])

    def rows(self, which: slice | Array) -> "Segment":
        return dataclasses.replace(self, t_s=self.t_s[which], table=self.table[which])


def runs_of(segments: Sequence[Segment]) -> list[Segment]:
    """Return the stretches within which one object's rows may be interpolated."""
    runs = (_without_near_repeats(run) for segment in _joined(segments) for run in _unbroken(segment))
    return [dataclasses.replace(run, rounding=_rounding(run)) for run in runs if run.span[0] < run.span[1]]


def _joined(segments: Sequence[Segment]) -> list[Segment]:
    """Join even tables that follow each other. Where two overlap, the one that starts later holds."""
    joined: dict[tuple[object, ...], Segment] = {}
    for segment in sorted((table for table in segments if table.step_s), key=lambda table: table.t_s[0]):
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
    return [*(table for table in segments if not table.step_s), *joined.values()]


def _unbroken(segment: Segment) -> Iterator[Segment]:
    """Cut a segment at its gaps, at rows without data, and where a time is repeated to mark a burn."""
    steps_s = np.diff(segment.t_s)
    if not len(steps_s):
        return
    is_gap = _uneven_gaps(segment.t_s) if segment.step_s is None else steps_s > 1.5 * segment.step_s
    known = np.isfinite(segment.table[:, 0])
    breaks = is_gap | (steps_s < SLACK_S / 10) | ~known[1:] | ~known[:-1]
    edges = [0, *(np.flatnonzero(breaks) + 1).tolist(), len(segment.t_s)]
    for start, stop in itertools.pairwise(edges):
        if stop - start > 1:
            yield _with_neighbours(segment, segment.rows(slice(start, stop)))


def _with_neighbours(segment: Segment, run: Segment) -> Segment:
    """Add the rows beyond its gaps to a run that is too short for a polynomial. Its span stays."""
    if len(run.t_s) >= _FEWEST_ROWS or not segment.step_s:
        return run
    near = segment.rows(np.abs(segment.t_s - run.t_s.mean()) < 2 * _FEWEST_ROWS * segment.step_s)
    if not np.diff(near.t_s).all():  # a repeated time marks a burn
        return run
    return dataclasses.replace(near.rows(np.isfinite(near.table[:, 0])), usable=run.span)


def _uneven_gaps(t_s: Array) -> Array:
    """Mark the steps that are far longer than those around, whether these are counted or weighed by time."""
    steps_s = np.diff(t_s)
    nearby_s = np.lib.stride_tricks.sliding_window_view(np.pad(steps_s, 5, mode="reflect"), 11)
    is_gap = steps_s > np.maximum(_GAP_IN_STEPS * np.sort(nearby_s, axis=1)[:, 8], _SHORTEST_UNEVEN_GAP_S)
    for step in np.flatnonzero(is_gap):  # many close rows do not make a gap of the usual step beside them
        reach_s = _GAP_IN_STEPS * steps_s[step]
        first, stop = np.searchsorted(t_s, [t_s[step] - reach_s, t_s[step + 1] + reach_s])
        others_s = np.delete(steps_s[first:stop], step - first)
        is_gap[step] = others_s[_GAP_IN_STEPS * others_s >= steps_s[step]].sum() < others_s.sum() / 2
    return np.asarray(is_gap)


def _without_near_repeats(run: Segment) -> Segment:
    """Drop positions that are a moment apart, between which the velocity would be mostly rounding."""
    if run.table.shape[1] == 6 or np.diff(run.t_s).min() >= _LEAST_STEP_OF_POSITIONS_S:
        return run
    kept, times_s = [0], run.t_s.tolist()
    for row, t_s in enumerate(times_s):
        if min(t_s - times_s[kept[-1]], times_s[-1] - t_s) >= _LEAST_STEP_OF_POSITIONS_S:
            kept.append(row)
    return run.rows(np.array([*kept, len(times_s) - 1]))


def _rounding(run: Segment) -> tuple[float, float]:
    """Return how far the rounding of the printed digits can move a position and a velocity."""
    positions, velocities = run.table[:, :3], run.table[:, 3:]
    rates = velocities if velocities.size else np.diff(positions, axis=0) / np.diff(run.t_s)[:, None]
    if (rates == rates[0]).all() and (len(rates) > 1 or not rates.any()):
        return 0.0, 0.0  # at rest or on a straight line, round numbers are meant as they are
    return _last_digit(positions) * math.sqrt(3) / 2, _last_digit(velocities) * math.sqrt(3) / 2


def _last_digit(numbers: Array) -> float:
    """Return the value of the last decimal that the numbers use, or 0 if they use very many."""
    for decimals in range(_MOST_DECIMALS if numbers.size else 0):
        if np.allclose(numbers, numbers.round(decimals), rtol=1e-15, atol=0):
            return 10.0**-decimals
    return 0.0
