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
from jcpd.network.kinds import NO_KIND
from jcpd.network.motion import (
    Motion,
    Vector,
    difference,
    dot,
    length,
    plus_scaled,
    position_at,
    sample_before,
)
from jcpd.visibility.extremes import (
    EARTH_CENTRE,
    SHORTEST_STEP_S,
    Window,
    greatest_speed_km_s,
    keeps_range_rate,
    largest_range_km,
    sample_in,
    window_of,
)

_ORIGIN = (0.0, 0.0, 0.0)

NODE = np.dtype(
    [
        ("pair_class", "i8"),
        ("is_station", "?"),
        ("is_on_moon", "?"),
        # Within the current state:
        ("usable", "?"),
        ("speed_km_s", "f8"),
        ("speed_from_moon_km_s", "f8"),
        ("middle_km", "f8", (3,)),
    ],
    align=True,
)
# A terminal's field of regard: a cone about the line from a body's centre through the node.
FIELD = np.dtype(
    [
        ("cos_cone", "f8"),
        ("sin_cone", "f8"),
        ("outward", "f8"),  # 1 away from the body, -1 towards it
        ("zenith_lift", "f8"),  # a station's zenith is its position, stretched by this along the pole
        ("is_about_moon", "?"),
    ],
    align=True,
)
# Of a kind of link. The Sun exclusion is a cone about the direction away from the Sun.
LIMITS = np.dtype(
    [(name, "f8") for name in ("min_range_km", "max_range_km", "max_range_rate_km_s", "cos_cone", "sin_cone")]
)
SIGHTING = np.dtype(
    [("state", "i4"), ("a", "i4"), ("b", "i4"), ("link", "i4"), ("range_km", "f8")], align=True
)


class Scene(NamedTuple):
    motion: Motion
    nodes: Array  # of NODE
    fields: Array  # of FIELD: node, terminal
    limits: Array  # of LIMITS, by link
    class_links: Array  # class, class, terminal
    moon: int
    sun: int
    pole: Vector
    earth_radius_km: float
    state_s: float


class _Pair(NamedTuple):
    a: int
    b: int
    terminal: int
    link: int


class _Places(NamedTuple):
    a: Vector
    b: Vector
    moon: Vector
    sun: Vector


@entry_point
def find_sightings(scene: Scene, first_state: int, present: Array, found: Array) -> int:
    """Fill `found` for the states that `present` has rows for, and return the count."""
    count = 0
    for row in range(len(present)):
        window = window_of(scene.motion, first_state + row, scene.state_s)
        for node in range(len(scene.nodes)):
            _prepare_node(scene, window, node, present[row, node])
        for a, one in enumerate(scene.nodes):
            for b in range(a + 1, len(scene.nodes) * one.usable):
                other = scene.nodes[b]
                for terminal in range(scene.class_links.shape[2] * other.usable):
                    link = scene.class_links[one.pair_class, other.pair_class, terminal]
                    if link != NO_KIND and _sees_throughout(scene, window, _Pair(a, b, terminal, link)):
                        sighting = found[count]
                        sighting.state, sighting.a, sighting.b, sighting.link = first_state + row, a, b, link
                        sighting.range_km = largest_range_km(scene.motion, window, a, b)
                        count += 1
    return count


@kernel
def _prepare_node(scene: Scene, window: Window, index: int, present: bool) -> None:
    node = scene.nodes[index]
    node.speed_km_s = greatest_speed_km_s(scene.motion, window, index, EARTH_CENTRE)
    node.speed_from_moon_km_s = greatest_speed_km_s(scene.motion, window, index, scene.moon)
    node.usable = present and node.speed_from_moon_km_s < math.inf
    middle_s = (window.start_s + window.end_s) / 2
    middle = position_at(scene.motion, sample_before(scene.motion, middle_s), index, middle_s)
    node.middle_km[0], node.middle_km[1], node.middle_km[2] = middle


@inlined
def _sees_throughout(scene: Scene, window: Window, pair: _Pair) -> bool:
    # Most pairs are settled at the middle of the state, even with a loose bound on their speed.
    middle = _Places(
        _middle(scene, pair.a), _middle(scene, pair.b), _middle(scene, scene.moon), _middle(scene, scene.sun)
    )
    closing_km_s = scene.nodes[pair.a].speed_km_s + scene.nodes[pair.b].speed_km_s
    safe_s = _safe_time_s(scene, pair, middle, closing_km_s)
    if safe_s < scene.state_s / 2 and not (safe_s >= 0 and _sees_at_every_step(scene, window, pair)):
        return False
    limit_km_s = scene.limits[pair.link].max_range_rate_km_s
    return closing_km_s <= limit_km_s or keeps_range_rate(scene.motion, window, pair.a, pair.b, limit_km_s)


@inlined
def _middle(scene: Scene, node: int) -> Vector:
    middle_km = scene.nodes[node].middle_km
    return middle_km[0], middle_km[1], middle_km[2]


@kernel
def _sees_at_every_step(scene: Scene, window: Window, pair: _Pair) -> bool:
    closing_km_s = greatest_speed_km_s(scene.motion, window, pair.a, pair.b)
    from_s, to_s = window.start_s, window.end_s
    backward = True  # steps come from both ends in turn, to meet a break early wherever it is
    while from_s <= to_s:
        t_s = to_s if backward else from_s
        sample = sample_in(scene.motion, window, t_s)
        places = _Places(
            position_at(scene.motion, sample, pair.a, t_s),
            position_at(scene.motion, sample, pair.b, t_s),
            position_at(scene.motion, sample, scene.moon, t_s),
            position_at(scene.motion, sample, scene.sun, t_s),
        )
        safe_s = _safe_time_s(scene, pair, places, closing_km_s)
        if not safe_s >= SHORTEST_STEP_S:
            return False
        from_s, to_s = (from_s, to_s - safe_s) if backward else (from_s + safe_s, to_s)
        backward = not backward
    return True


@kernel
def _safe_time_s(scene: Scene, pair: _Pair, places: _Places, closing_km_s: float) -> float:
    """For how long before and after these places every condition must hold. Negative if one fails here."""
    one, other, limits = scene.nodes[pair.a], scene.nodes[pair.b], scene.limits[pair.link]
    a_to_b = difference(places.b, places.a)
    range_km = length(a_to_b)
    if not limits.min_range_km <= range_km <= limits.max_range_km:
        return -1.0
    safe_s = _time_to_cover_s(
        min(range_km - limits.min_range_km, limits.max_range_km - range_km), closing_km_s
    )
    turn_rad_s = closing_km_s / range_km
    safe_s = min(safe_s, _time_in_view_s(scene, pair, pair.a, places, places.a, a_to_b, turn_rad_s))
    if safe_s >= 0:
        b_to_a = difference(_ORIGIN, a_to_b)
        safe_s = min(safe_s, _time_in_view_s(scene, pair, pair.b, places, places.b, b_to_a, turn_rad_s))
    if safe_s < 0:
        return safe_s
    # The cone of a station, or the mask of a node on the Moon, already keeps the link clear of that body.
    if not (one.is_station or other.is_station):
        clearance_km = _distance_from_origin_km(places.a, a_to_b) - scene.earth_radius_km
        safe_s = min(safe_s, _time_to_cover_s(clearance_km, max(one.speed_km_s, other.speed_km_s)))
    if one.is_on_moon or other.is_on_moon:
        return safe_s
    clearance_km = _distance_from_origin_km(difference(places.a, places.moon), a_to_b) - MOON_RADIUS_KM
    return min(
        safe_s, _time_to_cover_s(clearance_km, max(one.speed_from_moon_km_s, other.speed_from_moon_km_s))
    )


@inlined
def _time_to_cover_s(margin: float, rate: float) -> float:
    return margin / max(rate, 1e-12)


@inlined
def _time_in_view_s(
    scene: Scene, pair: _Pair, index: int, places: _Places, place: Vector, sight: Vector, turn_rad_s: float
) -> float:
    """Of one end: within its field of regard, and clear of the Sun."""
    node, field, limits = scene.nodes[index], scene.fields[index, pair.terminal], scene.limits[pair.link]
    safe_s = math.inf
    if field.cos_cone > -1:
        if field.is_about_moon:
            radial, speed_km_s = difference(place, places.moon), node.speed_from_moon_km_s
        else:
            radial = plus_scaled(place, field.zenith_lift * dot(place, scene.pole), scene.pole)
            speed_km_s = (1 + field.zenith_lift) * node.speed_km_s
        axis = plus_scaled(_ORIGIN, field.outward, radial)
        safe_s = _time_in_cone_s(field.cos_cone, field.sin_cone, axis, speed_km_s, sight, turn_rad_s)
    if limits.cos_cone > -1:
        axis, speed_km_s = difference(place, places.sun), node.speed_km_s + scene.nodes[scene.sun].speed_km_s
        safe_s = min(
            safe_s, _time_in_cone_s(limits.cos_cone, limits.sin_cone, axis, speed_km_s, sight, turn_rad_s)
        )
    return safe_s


@inlined
def _time_in_cone_s(
    cos_cone: float, sin_cone: float, axis: Vector, axis_speed_km_s: float, sight: Vector, turn_rad_s: float
) -> float:
    """A vector whose tip moves by a share s of its length turns by at most asin(s)."""
    cos_off = dot(axis, sight) / math.sqrt(dot(axis, axis) * dot(sight, sight))
    if not cos_off >= cos_cone:
        return -1.0
    sin_off = math.sqrt(max(1 - cos_off * cos_off, 0.0))
    is_wide = cos_cone * cos_off + sin_cone * sin_off < 0  # a margin of over a right angle
    sin_margin = 1.0 if is_wide else sin_cone * cos_off - cos_cone * sin_off
    return _time_to_cover_s(sin_margin, turn_rad_s + axis_speed_km_s / length(axis))


@inlined
def _distance_from_origin_km(start: Vector, along: Vector) -> float:
    """Of the segment from `start` to `start + along`."""
    return length(plus_scaled(start, min(max(-dot(start, along) / dot(along, along), 0.0), 1.0), along))
