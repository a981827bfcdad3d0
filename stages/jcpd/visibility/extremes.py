"""Bound speed, range and range rate within one state, from the cubics between an ephemeris's samples."""

import math
from typing import NamedTuple

from jcpd.compiled import inlined, kernel
from jcpd.network.motion import (
    Motion,
    Vector,
    difference,
    dot,
    length,
    plus_scaled,
    position_at,
    sample_before,
    sampled_position,
    sampled_velocity,
    velocity_at,
)
from jcpd.network.validation import TIME_TOLERANCE_S

EARTH_CENTRE = -1  # in place of a node
SHORTEST_STEP_S = 0.01  # a pair that comes this close in time to a limit counts as passing it


class Window(NamedTuple):
    """A window is one state, with the intervals between samples that it touches."""

    start_s: float
    end_s: float
    first_sample: int
    middle_sample: int  # starts the interval around the state's middle
    last_sample: int  # starts the last interval


@kernel
def window_of(motion: Motion, state: int, state_s: float) -> Window:
    start_s, end_s = state * state_s, (state + 1) * state_s
    first = sample_before(motion, start_s + TIME_TOLERANCE_S)
    middle = sample_before(motion, (start_s + end_s) / 2)
    return Window(start_s, end_s, first, middle, sample_before(motion, end_s - TIME_TOLERANCE_S))


@inlined
def sample_in(motion: Motion, window: Window, t_s: float) -> int:
    return min(max(sample_before(motion, t_s), window.first_sample), window.last_sample)


@inlined
def _relative_state(motion: Motion, sample: int, node: int, origin: int) -> tuple[Vector, Vector]:
    position, velocity = sampled_position(motion, sample, node), sampled_velocity(motion, sample, node)
    if origin == EARTH_CENTRE:
        return position, velocity
    return (
        difference(position, sampled_position(motion, sample, origin)),
        difference(velocity, sampled_velocity(motion, sample, origin)),
    )


@kernel
def greatest_speed_km_s(motion: Motion, window: Window, node: int, origin: int) -> float:
    """Return a bound on the node's speed relative to `origin`, which is infinite without data.

    A cubic's velocity stays within the convex hull of its three Bezier control points.
    """
    greatest = 0.0
    for sample in range(window.first_sample, window.last_sample + 1):
        start, start_velocity = _relative_state(motion, sample, node, origin)
        end, end_velocity = _relative_state(motion, sample + 1, node, origin)
        step_s = motion.t_s[sample + 1] - motion.t_s[sample]
        control = plus_scaled(
            plus_scaled(start_velocity, 1.0, end_velocity), -3 / step_s, difference(end, start)
        )
        if not dot(control, control) < math.inf:
            return math.inf
        greatest = max(
            greatest,
            dot(start_velocity, start_velocity),
            dot(end_velocity, end_velocity),
            dot(control, control),
        )
    return math.sqrt(greatest)


@kernel
def largest_range_km(motion: Motion, window: Window, a: int, b: int) -> float:
    """Return the pair's largest range, which lies at an end of the state, or where it stops growing."""
    largest_km = max(
        _range_km(motion, window.first_sample, a, b, window.start_s),
        _range_km(motion, window.last_sample, a, b, window.end_s),
    )
    growth = dot(*_relative_state(motion, window.first_sample, a, b))
    for sample in range(window.first_sample, window.last_sample + 1):
        before, growth = growth, dot(*_relative_state(motion, sample + 1, a, b))
        if before > 0 >= growth:
            t_s = motion.t_s[sample] + (motion.t_s[sample + 1] - motion.t_s[sample]) * before / (
                before - growth
            )
            largest_km = max(
                largest_km, _range_km(motion, sample, a, b, min(max(t_s, window.start_s), window.end_s))
            )
    return largest_km


@kernel
def _range_km(motion: Motion, sample: int, a: int, b: int, t_s: float) -> float:
    return length(difference(position_at(motion, sample, a, t_s), position_at(motion, sample, b, t_s)))


@inlined
def _greatest_acceleration_km_s2(motion: Motion, window: Window, a: int, b: int) -> float:
    """Return the pair's greatest relative acceleration. For a cubic, that lies at one of its ends."""
    greatest = 0.0
    for sample in range(window.first_sample, window.last_sample + 1):
        start, start_velocity = _relative_state(motion, sample, a, b)
        end, end_velocity = _relative_state(motion, sample + 1, a, b)
        step_s = motion.t_s[sample + 1] - motion.t_s[sample]
        for near, far in ((start_velocity, end_velocity), (end_velocity, start_velocity)):
            change = plus_scaled(plus_scaled(far, 2.0, near), -3 / step_s, difference(end, start))
            greatest = max(greatest, 2 * length(change) / step_s)
    return greatest


@kernel
def keeps_range_rate(motion: Motion, window: Window, a: int, b: int, limit_km_s: float) -> bool:
    """Return whether the range rate stays within the limit, by conservative advancement.

    The range rate changes by at most |a| + v^2 / r a second, and for r / 2v the range keeps half its size.
    """
    speed_km_s = greatest_speed_km_s(motion, window, a, b)
    if speed_km_s <= limit_km_s:
        return True
    acceleration_km_s2 = _greatest_acceleration_km_s2(motion, window, a, b)
    t_s = window.start_s
    while t_s <= window.end_s:
        sample = sample_in(motion, window, t_s)
        sight = difference(position_at(motion, sample, a, t_s), position_at(motion, sample, b, t_s))
        velocity = difference(velocity_at(motion, sample, a, t_s), velocity_at(motion, sample, b, t_s))
        range_km = length(sight)
        margin_km_s = limit_km_s - abs(dot(sight, velocity)) / range_km
        safe_s = min(
            margin_km_s / (acceleration_km_s2 + 2 * speed_km_s**2 / range_km), range_km / (2 * speed_km_s)
        )
        if not safe_s >= SHORTEST_STEP_S:
            return False
        t_s += safe_s
    return True
