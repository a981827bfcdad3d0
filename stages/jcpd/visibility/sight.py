"""Whether two nodes see each other for the whole of a state.

At any instant, each condition has a margin, and the nodes' greatest speeds say how soon that margin
could be used up. The test steps forward by just that time, so no break can slip between two steps.
"""

import math
from typing import NamedTuple

import numpy as np

from jcpd.compiled import entry_point, inlined, kernel
from jcpd.network.bodies import MOON_RADIUS_KM
from jcpd.network.dataset import Array
from jcpd.network.header import Role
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
)
from jcpd.network.validation import TIME_TOLERANCE_S

SHORTEST_RANGE_KM = 1.0
SHORTEST_STEP_S = 0.01  # a pair that comes this close in time to losing sight counts as losing it

_EARTH_CENTRE = -1  # in place of a node
_ORIGIN = (0.0, 0.0, 0.0)

NODE = np.dtype(
    [
        ("role", "i8"),
        ("cos_cone", "f8"),
        ("sin_cone", "f8"),
        ("zenith_lift", "f8"),  # a station's zenith is its position, stretched by this along the pole
        # Within the current state:
        ("usable", "?"),
        ("speed_km_s", "f8"),
        ("speed_from_moon_km_s", "f8"),
        ("middle_km", "f8", (3,)),
    ],
    align=True,
)
SIGHTING = np.dtype([("state", "i4"), ("a", "i4"), ("b", "i4"), ("range_km", "f8")], align=True)


class Scene(NamedTuple):
    motion: Motion
    nodes: Array  # of NODE
    moon: int
    pole: Vector
    earth_radius_km: float
    state_s: float


class _Window(NamedTuple):
    """One state, and the intervals between samples that it touches."""

    start_s: float
    end_s: float
    first_sample: int
    last_sample: int  # starts the last interval


class _Places(NamedTuple):
    a: Vector
    b: Vector
    moon: Vector


@entry_point
def find_sightings(scene: Scene, first_state: int, present: Array, found: Array) -> int:
    """Fill `found` for the states that `present` has rows for, and return the count."""
    count = 0
    for row in range(len(present)):
        window = _window(scene, first_state + row)
        for node in range(len(scene.nodes)):
            _prepare_node(scene, window, node, present[row, node])
        for a in range(len(scene.nodes)):
            for b in range(a + 1, len(scene.nodes)):
                if _may_link(scene, a, b) and _sees_throughout(scene, window, a, b):
                    sighting = found[count]
                    sighting.state, sighting.a, sighting.b = first_state + row, a, b
                    sighting.range_km = _largest_range_km(scene.motion, window, a, b)
                    count += 1
    return count


@kernel
def _window(scene: Scene, state: int) -> _Window:
    start_s, end_s = state * scene.state_s, (state + 1) * scene.state_s
    first = sample_before(scene.motion, start_s + TIME_TOLERANCE_S)
    return _Window(start_s, end_s, first, sample_before(scene.motion, end_s - TIME_TOLERANCE_S))


@kernel
def _prepare_node(scene: Scene, window: _Window, index: int, present: bool) -> None:
    node = scene.nodes[index]
    node.speed_km_s = _greatest_speed_km_s(scene.motion, window, index, _EARTH_CENTRE)
    node.speed_from_moon_km_s = _greatest_speed_km_s(scene.motion, window, index, scene.moon)
    node.usable = present and node.role != Role.BODY and node.speed_from_moon_km_s < math.inf
    middle_s = (window.start_s + window.end_s) / 2
    middle = position_at(scene.motion, sample_before(scene.motion, middle_s), index, middle_s)
    node.middle_km[0], node.middle_km[1], node.middle_km[2] = middle


@inlined
def _may_link(scene: Scene, a: int, b: int) -> bool:
    one, other = scene.nodes[a], scene.nodes[b]
    return bool(one.usable and other.usable and min(one.role, other.role) <= Role.LP)


@inlined
def _sees_throughout(scene: Scene, window: _Window, a: int, b: int) -> bool:
    # Most pairs are settled at the middle of the state, even with a loose bound on their speed.
    middle = _Places(_middle(scene, a), _middle(scene, b), _middle(scene, scene.moon))
    safe_s = _safe_time_s(scene, a, b, middle, scene.nodes[a].speed_km_s + scene.nodes[b].speed_km_s)
    if safe_s >= scene.state_s / 2:
        return True
    return safe_s >= 0 and _sees_at_every_step(scene, window, a, b)


@inlined
def _middle(scene: Scene, node: int) -> Vector:
    middle_km = scene.nodes[node].middle_km
    return middle_km[0], middle_km[1], middle_km[2]


@kernel
def _sees_at_every_step(scene: Scene, window: _Window, a: int, b: int) -> bool:
    closing_km_s = _greatest_speed_km_s(scene.motion, window, a, b)
    from_s, to_s = window.start_s, window.end_s
    backward = True  # steps come from both ends in turn, to meet a break early wherever it is
    while from_s <= to_s:
        t_s = to_s if backward else from_s
        sample = min(max(sample_before(scene.motion, t_s), window.first_sample), window.last_sample)
        places = _Places(
            position_at(scene.motion, sample, a, t_s),
            position_at(scene.motion, sample, b, t_s),
            position_at(scene.motion, sample, scene.moon, t_s),
        )
        safe_s = _safe_time_s(scene, a, b, places, closing_km_s)
        if not safe_s >= SHORTEST_STEP_S:
            return False
        from_s, to_s = (from_s, to_s - safe_s) if backward else (from_s + safe_s, to_s)
        backward = not backward
    return True


@kernel
def _safe_time_s(scene: Scene, a: int, b: int, places: _Places, closing_km_s: float) -> float:
    """For how long before and after these places every condition must hold. Negative if one fails here."""
    one, other = scene.nodes[a], scene.nodes[b]
    a_to_b = difference(places.b, places.a)
    range_km = length(a_to_b)
    if not range_km >= SHORTEST_RANGE_KM:
        return -1.0
    safe_s = _time_to_cover_s(range_km - SHORTEST_RANGE_KM, closing_km_s)
    turn_rad_s = closing_km_s / range_km
    # A ground link has its own antenna, and the station's cone already keeps it clear of the Earth.
    if other.role != Role.STATION:
        safe_s = min(safe_s, _time_in_cone_s(scene, a, places.a, a_to_b, turn_rad_s))
    if one.role != Role.STATION and safe_s >= 0:
        safe_s = min(safe_s, _time_in_cone_s(scene, b, places.b, difference(_ORIGIN, a_to_b), turn_rad_s))
    if safe_s < 0:
        return safe_s
    if one.role != Role.STATION and other.role != Role.STATION:
        clearance_km = _distance_from_origin_km(places.a, a_to_b) - scene.earth_radius_km
        safe_s = min(safe_s, _time_to_cover_s(clearance_km, max(one.speed_km_s, other.speed_km_s)))
    clearance_km = _distance_from_origin_km(difference(places.a, places.moon), a_to_b) - MOON_RADIUS_KM
    return min(
        safe_s, _time_to_cover_s(clearance_km, max(one.speed_from_moon_km_s, other.speed_from_moon_km_s))
    )


@inlined
def _time_to_cover_s(margin: float, rate: float) -> float:
    return margin / max(rate, 1e-12)


@inlined
def _time_in_cone_s(scene: Scene, index: int, place: Vector, sight: Vector, turn_rad_s: float) -> float:
    """A vector whose tip moves by a share s of its length turns by at most asin(s)."""
    node = scene.nodes[index]
    if node.cos_cone <= -1:
        return math.inf
    if node.role == Role.STATION:
        axis = plus_scaled(place, node.zenith_lift * dot(place, scene.pole), scene.pole)
    else:
        axis = difference(_ORIGIN, place)
    cos_off = dot(axis, sight) / math.sqrt(dot(axis, axis) * dot(sight, sight))
    if not cos_off >= node.cos_cone:
        return -1.0
    sin_off = math.sqrt(max(1 - cos_off * cos_off, 0.0))
    is_wide = node.cos_cone * cos_off + node.sin_cone * sin_off < 0  # a margin of over a right angle
    sin_margin = 1.0 if is_wide else node.sin_cone * cos_off - node.cos_cone * sin_off
    return _time_to_cover_s(sin_margin, turn_rad_s + (1 + node.zenith_lift) * node.speed_km_s / length(axis))


@inlined
def _distance_from_origin_km(start: Vector, along: Vector) -> float:
    """Of the segment from `start` to `start + along`."""
    return length(plus_scaled(start, min(max(-dot(start, along) / dot(along, along), 0.0), 1.0), along))


@inlined
def _relative_state(motion: Motion, sample: int, node: int, origin: int) -> tuple[Vector, Vector]:
    position, velocity = sampled_position(motion, sample, node), sampled_velocity(motion, sample, node)
    if origin == _EARTH_CENTRE:
        return position, velocity
    return (
        difference(position, sampled_position(motion, sample, origin)),
        difference(velocity, sampled_velocity(motion, sample, origin)),
    )


@kernel
def _greatest_speed_km_s(motion: Motion, window: _Window, node: int, origin: int) -> float:
    """A bound: a cubic's velocity stays within its three Bezier control points. Infinite without data."""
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
def _largest_range_km(motion: Motion, window: _Window, a: int, b: int) -> float:
    """It lies at an end of the state, or where the range stops growing."""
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
