"""This module integrates one spacecraft about the Earth or the Moon, by Gauss-Legendre collocation.

A step's path is the polynomial whose acceleration is the true one at eight nodes, which is of order 16 at the
step's end. It is found by fixed-point iteration. A step's length depends only on where it starts, so the path
never depends on what is sampled. Every polynomial here runs from -1 to 1 over its span, and has a row of x,
y, z for each power.

scipy's DOP853 steps in Python, and is far slower for the same error; docs/development.md has the figures.
"""

import math
from typing import Any

import numpy as np
from numpy.polynomial import legendre, polynomial

from jcpd.compiled import entry_point, inlined, kernel
from jcpd.network.dataset import Array
from jcpd.network.motion import Vector, dot, length, plus_scaled

# One element of an array of CRAFT, PERTURBERS or STEP. Compiled code reads its fields as attributes.
Craft = Any
PerturberEphemeris = Any
Step = Any

PERTURBER_TERMS = 12

_NODES = 8
_STEP_IN_TIME_SCALES = 0.6
_LONGEST_STEP_S = 43_200.0
_TOLERANCE = 1e-13  # of the iteration within a step, relative to the distance from the centre
_MOST_ITERATIONS = 30
_BISECTIONS = 36

# Positions are from the centre, on ICRF axes. The other body is the Moon or the Earth.
CRAFT = np.dtype(
    [
        ("t_s", "f8"),  # always the start of a step
        ("state", "f8", (2, 3)),
        ("impact_s", "f8"),  # infinite until a step meets a surface; the craft then stays at that step
        ("hits_other", "?"),
        ("gm", "f8"),
        ("radius_km", "f8"),
        ("j2", "f8"),
        ("c22", "f8"),
        ("other_gm", "f8"),
        ("other_radius_km", "f8"),
        ("sun_gm", "f8"),
    ],
    align=True,
)
# Over one window of time: where the other body and the Sun are, and the axes of the centre's shape.
_SURROUNDINGS = ("other", "sun", "pole", "long_axis")
PERTURBERS = np.dtype(
    [("start_s", "f8"), ("end_s", "f8"), *((name, "f8", (PERTURBER_TERMS, 3)) for name in _SURROUNDINGS)],
    align=True,
)
STEP = np.dtype(
    [
        ("start_s", "f8"),
        ("end_s", "f8"),
        ("path", "f8", (_NODES + 2, 3)),
        *((name, "f8", (_NODES, 3)) for name in ("position", "acceleration", *_SURROUNDINGS)),  # at each node
    ],
    align=True,
)

_NODE_TIMES = legendre.leggauss(_NODES)[0]
# From the accelerations at the nodes to their double integral: its coefficients, and its values at the nodes.
_TO_PATH = np.ascontiguousarray(
    polynomial.polyint(np.linalg.inv(polynomial.polyvander(_NODE_TIMES, _NODES - 1)), 2, lbnd=-1)
)
_TO_POSITIONS = polynomial.polyvander(_NODE_TIMES, _NODES + 1) @ _TO_PATH


@entry_point
def integrate_orbits(
    crafts: Array, windows: Array, steps: Array, until_s: float, t_s: Array, states: Array
) -> None:
    """Integrate to the step that holds `until_s`, or to the end of the perturbers' window.

    `states` is filled at the rising times `t_s`. The first three arrays have one element each, of CRAFT,
    PERTURBERS and STEP.
    """
    craft, perturbers, step = crafts[0], windows[0], steps[0]
    sample = 0
    while perturbers.start_s <= craft.t_s < perturbers.end_s:
        _take_step(craft, perturbers, step)
        _look_for_impact(craft, perturbers, step)
        while sample < len(t_s) and t_s[sample] < step.end_s:
            _put(states[sample], 0, _position(step, step.path, t_s[sample]))
            _put(states[sample], 1, _velocity(step, step.path, t_s[sample]))
            sample += 1
        if craft.impact_s < math.inf or step.end_s > until_s:
            return
        craft.t_s = step.end_s
        _put(craft.state, 0, _position(step, step.path, step.end_s))
        _put(craft.state, 1, _velocity(step, step.path, step.end_s))


@kernel
def _take_step(craft: Craft, perturbers: PerturberEphemeris, step: Step) -> None:
    """Fill `step` with the path from the craft's state on. The craft itself stays where it is."""
    step.start_s = craft.t_s
    step.end_s = min(craft.t_s + _step_length_s(craft, perturbers), perturbers.end_s)
    half_s = (step.end_s - step.start_s) / 2
    position, stride = _row(craft.state, 0), _scaled(half_s, _row(craft.state, 1))
    for node in range(_NODES):
        t_s = step.start_s + half_s * (1 + _NODE_TIMES[node])
        _put(step.other, node, _position(perturbers, perturbers.other, t_s))
        _put(step.sun, node, _position(perturbers, perturbers.sun, t_s))
        _put(step.pole, node, _position(perturbers, perturbers.pole, t_s))
        _put(step.long_axis, node, _position(perturbers, perturbers.long_axis, t_s))
        _put(step.acceleration, node, _attraction(-craft.gm, position))
    for _ in range(_MOST_ITERATIONS):
        change = 0.0
        for node in range(_NODES):
            coasting = plus_scaled(position, 1 + _NODE_TIMES[node], stride)
            pulled = _combined(_TO_POSITIONS[node], step.acceleration)
            _put(step.position, node, plus_scaled(coasting, half_s**2, pulled))
        for node in range(_NODES):
            acceleration = _acceleration(craft, step, node)
            shift = plus_scaled(acceleration, -1.0, _row(step.acceleration, node))
            change += dot(shift, shift)
            _put(step.acceleration, node, acceleration)
        if change * half_s**4 < _TOLERANCE**2 * dot(position, position):
            break
    for power in range(_NODES + 2):
        _put(step.path, power, _scaled(half_s**2, _combined(_TO_PATH[power], step.acceleration)))
    _put(step.path, 0, plus_scaled(_row(step.path, 0), 1.0, plus_scaled(position, 1.0, stride)))
    _put(step.path, 1, plus_scaled(_row(step.path, 1), 1.0, stride))


@inlined
def _step_length_s(craft: Craft, perturbers: PerturberEphemeris) -> float:
    """Choose a step by the time scale about the centre or about the other body, whichever is shorter."""
    position, velocity = _row(craft.state, 0), _row(craft.state, 1)
    centre_s = _time_scale_s(craft.gm, position, velocity)
    other_s = _time_scale_s(
        craft.other_gm,
        plus_scaled(position, -1.0, _position(perturbers, perturbers.other, craft.t_s)),
        plus_scaled(velocity, -1.0, _velocity(perturbers, perturbers.other, craft.t_s)),
    )
    return min(_STEP_IN_TIME_SCALES * min(centre_s, other_s), _LONGEST_STEP_S)


@inlined
def _time_scale_s(gm: float, offset: Vector, velocity: Vector) -> float:
    """Estimate how soon the craft could reach a body's centre, by its speed or by falling."""
    distance = length(offset)
    return distance / math.sqrt(dot(velocity, velocity) + gm / distance)


@inlined
def _acceleration(craft: Craft, step: Step, node: int) -> Vector:
    position = _row(step.position, node)
    central = _central_gravity(craft, position, _row(step.pole, node), _row(step.long_axis, node))
    other = _third_body_acceleration(craft.other_gm, _row(step.other, node), position)
    sun = _third_body_acceleration(craft.sun_gm, _row(step.sun, node), position)
    return plus_scaled(central, 1.0, plus_scaled(other, 1.0, sun))


@inlined
def _central_gravity(craft: Craft, position: Vector, pole: Vector, long_axis: Vector) -> Vector:
    """Return the gradient of the centre's potential, with J2 and C22.

    The potential is GM/r (1 + (R/r)^2 (J2 (1 - 3 z^2) / 2 + 3 C22 (x^2 - y^2))), for the unit vector x, y, z.
    """
    per_square = 1 / dot(position, position)
    x_km, z_km = dot(position, long_axis), dot(position, pole)
    # With y^2 = 1 - x^2 - z^2, the bracket is `even + along_x x^2 + along_z z^2`.
    even, along_x, along_z = craft.j2 / 2 - 3 * craft.c22, 6 * craft.c22, 3 * craft.c22 - 1.5 * craft.j2
    sphere = craft.gm * per_square * math.sqrt(per_square)
    shape = sphere * craft.radius_km**2 * per_square
    inward = sphere + shape * (3 * even + 5 * (along_x * x_km**2 + along_z * z_km**2) * per_square)
    sideways = plus_scaled(_scaled(2 * shape * along_x * x_km, long_axis), 2 * shape * along_z * z_km, pole)
    return plus_scaled(sideways, -inward, position)


@inlined
def _third_body_acceleration(gm: float, body: Vector, position: Vector) -> Vector:
    """Return a far body's pull on the craft, less its pull on the centre."""
    return plus_scaled(_attraction(gm, plus_scaled(body, -1.0, position)), -1.0, _attraction(gm, body))


@inlined
def _attraction(gm: float, towards: Vector) -> Vector:
    """Return the acceleration by a point mass at the offset `towards`."""
    square = dot(towards, towards)
    return _scaled(gm / (square * math.sqrt(square)), towards)


@kernel
def _look_for_impact(craft: Craft, perturbers: PerturberEphemeris, step: Step) -> None:
    """Record in `craft` when the step meets the centre's or the other body's sphere, found by bisection."""
    for other in range(2):
        lowest_s = _closest_approach_s(craft, perturbers, step, other == 1)
        if _height_and_climb(craft, perturbers, step, other == 1, lowest_s)[0] >= 0:
            continue
        above_s = step.start_s
        for _ in range(_BISECTIONS):
            middle_s = (above_s + lowest_s) / 2
            if _height_and_climb(craft, perturbers, step, other == 1, middle_s)[0] < 0:
                lowest_s = middle_s
            else:
                above_s = middle_s
        craft.impact_s, craft.hits_other = above_s, other == 1


@kernel
def _closest_approach_s(craft: Craft, perturbers: PerturberEphemeris, step: Step, other: bool) -> float:
    """Find the closest approach inside the step, or else its end. A step is too short to hold two."""
    early_s, late_s = step.start_s, step.end_s
    early_climb = _height_and_climb(craft, perturbers, step, other, early_s)[1]
    if early_climb < 0 and _height_and_climb(craft, perturbers, step, other, late_s)[1] > 0:
        for _ in range(_BISECTIONS // 2):  # the height is flat there
            middle_s = (early_s + late_s) / 2
            if _height_and_climb(craft, perturbers, step, other, middle_s)[1] < 0:
                early_s = middle_s
            else:
                late_s = middle_s
    return float(late_s)


@kernel
def _height_and_climb(
    craft: Craft, perturbers: PerturberEphemeris, step: Step, other: bool, t_s: float
) -> tuple[float, float]:
    """Return the height in km over the centre's sphere, or the `other` body's, and its rate."""
    offset, velocity = _position(step, step.path, t_s), _velocity(step, step.path, t_s)
    radius_km = craft.radius_km
    if other:
        offset = plus_scaled(offset, -1.0, _position(perturbers, perturbers.other, t_s))
        velocity = plus_scaled(velocity, -1.0, _velocity(perturbers, perturbers.other, t_s))
        radius_km = craft.other_radius_km
    distance = length(offset)
    return distance - radius_km, dot(offset, velocity) / distance


@inlined
def _scaled_time(span: PerturberEphemeris | Step, t_s: float) -> float:
    """Map a time in `span` to the polynomials' range, -1 to 1."""
    return float(2 * (t_s - span.start_s) / (span.end_s - span.start_s) - 1)


@kernel
def _position(span: PerturberEphemeris | Step, terms: Array, t_s: float) -> Vector:
    """Evaluate a polynomial by Horner's rule."""
    scaled_time, total = _scaled_time(span, t_s), (0.0, 0.0, 0.0)
    for power in range(len(terms) - 1, -1, -1):
        total = plus_scaled(_row(terms, power), scaled_time, total)
    return total


@kernel
def _velocity(span: PerturberEphemeris | Step, terms: Array, t_s: float) -> Vector:
    """Evaluate a polynomial's derivative, per second."""
    scaled_time, total = _scaled_time(span, t_s), (0.0, 0.0, 0.0)
    for power in range(len(terms) - 1, 0, -1):
        total = plus_scaled(_scaled(float(power), _row(terms, power)), scaled_time, total)
    return _scaled(2 / (span.end_s - span.start_s), total)


@inlined
def _combined(weights: Array, vectors: Array) -> Vector:
    """Return the weighted sum of one vector for each node."""
    total = (0.0, 0.0, 0.0)
    for node in range(_NODES):
        total = plus_scaled(total, weights[node], _row(vectors, node))
    return total


@inlined
def _row(vectors: Array, row: int) -> Vector:
    return vectors[row, 0], vectors[row, 1], vectors[row, 2]


@inlined
def _put(vectors: Array, row: int, vector: Vector) -> None:
    vectors[row, 0], vectors[row, 1], vectors[row, 2] = vector


@inlined
def _scaled(factor: float, vector: Vector) -> Vector:
    return factor * vector[0], factor * vector[1], factor * vector[2]
