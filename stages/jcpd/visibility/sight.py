"""Find whether two nodes see each other for the whole of a state, by conservative advancement.

At any instant, each condition has a margin, and the nodes' greatest speeds say how soon that margin
could be used up. The test steps forward by just that time, so no break can slip between two steps.

Each condition is a function `_..._time_s`. It returns for how long before and after the given places the
condition must hold, which is negative if it fails there. `_safe_time_s` takes the least of them.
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
from jcpd.visibility.horizons import NO_HORIZON, Horizons, clearance_rad, greatest_spin_rad_s

_ORIGIN = (0.0, 0.0, 0.0)

NODE = np.dtype(
    [
        ("pair_class", "i8"),
        ("is_station", "?"),
        ("is_on_moon", "?"),
        ("horizon", "i8"),
        # Within the current state:
        ("usable", "?"),
        ("speed_km_s", "f8"),
        ("speed_from_moon_km_s", "f8"),
        ("horizon_spin_rad_s", "f8"),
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
    """A scene holds all that visibility depends on, for a run of states."""

    motion: Motion
    nodes: Array  # of NODE
    fields: Array  # of FIELD: node, terminal
    horizons: Horizons
    limits: Array  # of LIMITS, by link
    class_links: Array  # by class and class: the kinds of link that such a pair has, and then NO_KIND
    terminals: Array  # by link
    moon: int
    sun: int
    pole: Vector
    earth_radius_km: float
    state_s: float


class _Pair(NamedTuple):
    a: int
    b: int
    link: int


class _Places(NamedTuple):
    a: Vector
    b: Vector
    moon: Vector
    sun: Vector
    sample: int  # starts the interval around `t_s`
    t_s: float


class _End(NamedTuple):
    """One end of a link looks along `sight`, which turns no faster than `turn_rad_s`."""

    node: int
    place: Vector
    sight: Vector
    turn_rad_s: float


@entry_point
def find_sightings(scene: Scene, first_state: int, present: Array, found: Array) -> int:
    """Fill `found` for the states that `present` has rows for, and return the count."""
    count = 0
    for row in range(len(present)):
        window = window_of(scene.motion, first_state + row, scene.state_s)
        for node in range(len(scene.nodes)):
            _prepare_node(scene, window, node, present[row, node])
        for a, node_a in enumerate(scene.nodes):
            if not node_a.usable:
                continue
            for b in range(a + 1, len(scene.nodes)):
                node_b = scene.nodes[b]
                if not node_b.usable:
                    continue
                for choice in range(scene.class_links.shape[2]):
                    link = scene.class_links[node_a.pair_class, node_b.pair_class, choice]
                    if link != NO_KIND and _sees_throughout(scene, window, _Pair(a, b, link)):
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
    middle = position_at(scene.motion, window.middle_sample, index, middle_s)
    node.middle_km[0], node.middle_km[1], node.middle_km[2] = middle
    if node.horizon != NO_HORIZON:
        node.horizon_spin_rad_s = greatest_spin_rad_s(scene.horizons, window, node.horizon)


@inlined
def _sees_throughout(scene: Scene, window: Window, pair: _Pair) -> bool:
    # Most pairs are settled at the middle of the state, even with a loose bound on their speed.
    middle = _Places(
        _middle(scene, pair.a),
        _middle(scene, pair.b),
        _middle(scene, scene.moon),
        _middle(scene, scene.sun),
        window.middle_sample,
        (window.start_s + window.end_s) / 2,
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
            sample,
            t_s,
        )
        safe_s = _safe_time_s(scene, pair, places, closing_km_s)
        if not safe_s >= SHORTEST_STEP_S:
            return False
        from_s, to_s = (from_s, to_s - safe_s) if backward else (from_s + safe_s, to_s)
        backward = not backward
    return True


@kernel
def _safe_time_s(scene: Scene, pair: _Pair, places: _Places, closing_km_s: float) -> float:
    """Return for how long before and after these places every condition must hold; negative if one fails."""
    a_to_b = difference(places.b, places.a)
    range_km = length(a_to_b)
    safe_s = _range_time_s(scene, pair, range_km, closing_km_s)
    if safe_s < 0:
        return safe_s
    turn_rad_s = closing_km_s / range_km
    safe_s = min(safe_s, _time_in_view_s(scene, pair, places, _End(pair.a, places.a, a_to_b, turn_rad_s)))
    if safe_s >= 0:
        b_to_a = difference(_ORIGIN, a_to_b)
        safe_s = min(safe_s, _time_in_view_s(scene, pair, places, _End(pair.b, places.b, b_to_a, turn_rad_s)))
    if safe_s < 0:
        return safe_s
    safe_s = min(safe_s, _earth_clearance_time_s(scene, pair, places, a_to_b))
    return min(safe_s, _moon_clearance_time_s(scene, pair, places, a_to_b))


@inlined
def _time_in_view_s(scene: Scene, pair: _Pair, places: _Places, end: _End) -> float:
    """Return the safe time of the conditions that each end has by itself."""
    safe_s = _field_of_regard_time_s(scene, pair, places, end)
    safe_s = min(safe_s, _horizon_mask_time_s(scene, places, end))
    return min(safe_s, _sun_exclusion_time_s(scene, pair, places, end))


@inlined
def _range_time_s(scene: Scene, pair: _Pair, range_km: float, closing_km_s: float) -> float:
    limits = scene.limits[pair.link]
    if not limits.min_range_km <= range_km <= limits.max_range_km:
        return -1.0
    return _time_to_cover_s(min(range_km - limits.min_range_km, limits.max_range_km - range_km), closing_km_s)


@inlined
def _earth_clearance_time_s(scene: Scene, pair: _Pair, places: _Places, a_to_b: Vector) -> float:
    a, b = scene.nodes[pair.a], scene.nodes[pair.b]
    if a.is_station or b.is_station:  # its cone or its mask keeps the link clear of the Earth
        return math.inf
    clearance_km = _distance_from_origin_km(places.a, a_to_b) - scene.earth_radius_km
    return _time_to_cover_s(clearance_km, max(a.speed_km_s, b.speed_km_s))


@inlined
def _moon_clearance_time_s(scene: Scene, pair: _Pair, places: _Places, a_to_b: Vector) -> float:
    a, b = scene.nodes[pair.a], scene.nodes[pair.b]
    if a.is_on_moon or b.is_on_moon:  # its mask keeps the link clear of the Moon
        return math.inf
    clearance_km = _distance_from_origin_km(difference(places.a, places.moon), a_to_b) - MOON_RADIUS_KM
    return _time_to_cover_s(clearance_km, max(a.speed_from_moon_km_s, b.speed_from_moon_km_s))


@inlined
def _field_of_regard_time_s(scene: Scene, pair: _Pair, places: _Places, end: _End) -> float:
    node, field = scene.nodes[end.node], scene.fields[end.node, scene.terminals[pair.link]]
    if field.cos_cone <= -1:
        return math.inf
    if field.is_about_moon:
        radial, speed_km_s = difference(end.place, places.moon), node.speed_from_moon_km_s
    else:
        radial = plus_scaled(end.place, field.zenith_lift * dot(end.place, scene.pole), scene.pole)
        speed_km_s = (1 + field.zenith_lift) * node.speed_km_s
    axis = plus_scaled(_ORIGIN, field.outward, radial)
    return _time_in_cone_s(field.cos_cone, field.sin_cone, axis, speed_km_s, end.sight, end.turn_rad_s)


@inlined
def _horizon_mask_time_s(scene: Scene, places: _Places, end: _End) -> float:
    node = scene.nodes[end.node]
    if node.horizon == NO_HORIZON:
        return math.inf
    elapsed_s = places.t_s - scene.motion.t_s[places.sample]
    margin_rad = clearance_rad(scene.horizons, node.horizon, places.sample, elapsed_s, end.sight)
    return _time_to_cover_s(math.sin(min(margin_rad, math.pi / 2)), end.turn_rad_s + node.horizon_spin_rad_s)


@inlined
def _sun_exclusion_time_s(scene: Scene, pair: _Pair, places: _Places, end: _End) -> float:
    limits = scene.limits[pair.link]
    if limits.cos_cone <= -1:
        return math.inf
    axis = difference(end.place, places.sun)
    speed_km_s = scene.nodes[end.node].speed_km_s + scene.nodes[scene.sun].speed_km_s
    return _time_in_cone_s(limits.cos_cone, limits.sin_cone, axis, speed_km_s, end.sight, end.turn_rad_s)


@inlined
def _time_to_cover_s(margin: float, rate: float) -> float:
    return margin / max(rate, 1e-12)


@inlined
def _time_in_cone_s(
    cos_cone: float, sin_cone: float, axis: Vector, axis_speed_km_s: float, sight: Vector, turn_rad_s: float
) -> float:
    """Return for how long the line of sight must stay in a cone.

    A vector whose tip moves by a share s of its length turns by at most asin(s).
    """
    cos_off = dot(axis, sight) / math.sqrt(dot(axis, axis) * dot(sight, sight))
    if not cos_off >= cos_cone:
        return -1.0
    sin_off = math.sqrt(max(1 - cos_off * cos_off, 0.0))
    is_wide = cos_cone * cos_off + sin_cone * sin_off < 0  # a margin of over a right angle
    sin_margin = 1.0 if is_wide else sin_cone * cos_off - cos_cone * sin_off
    return _time_to_cover_s(sin_margin, turn_rad_s + axis_speed_km_s / length(axis))


@inlined
def _distance_from_origin_km(start: Vector, along: Vector) -> float:
    """Return how near the segment from `start` to `start + along` comes to the origin."""
    return length(plus_scaled(start, min(max(-dot(start, along) / dot(along, along), 0.0), 1.0), along))
