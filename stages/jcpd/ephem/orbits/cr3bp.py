"""This module solves the circular restricted three-body problem of the Earth and the Moon, in its units.

The frame rotates about the barycentre, with the Earth at x = -mu and the Moon at x = 1 - mu. Paths are
integrated with scipy's DOP853, and the collinear libration points are found by Brent's method.
"""

import math
from typing import Any

import numpy as np

from jcpd.ephem.frames import MASS_RATIO, Instants
from jcpd.ephem.orbits.remembered import remembered
from jcpd.ephem.track import Track
from jcpd.network.dataset import Array

LENGTH_UNIT_KM = 384_400.0
TOLERANCE = 1e-13

_BODIES = ((1 - MASS_RATIO, -MASS_RATIO), (MASS_RATIO, 1 - MASS_RATIO))  # the mass and the x of each
_VELOCITY_TERMS = np.eye(6, k=3)  # of the rate's Jacobian
_VELOCITY_TERMS[(3, 4), (4, 3)] = 2, -2
_MOST_EVALUATIONS = 60_000
_DENSE_TERMS = 7
_PIECE = np.dtype(
    [("start_time", "f8"), ("end_time", "f8"), ("start", "f8", (6,)), ("terms", "f8", (_DENSE_TERMS, 6))]
)


class NoOrbitError(ValueError):
    """The search for a periodic orbit failed."""


def rate(state: Array) -> list[float]:
    """Return the time derivative of a state: its velocity, and its acceleration in the rotating frame."""
    x, y, z, vx, vy, vz = state[:6].tolist()
    ax, ay, az = x + 2 * vy, y - 2 * vx, 0.0
    for mass, body_x in _BODIES:
        pull = mass / math.hypot(x - body_x, y, z) ** 3
        ax, ay, az = ax - pull * (x - body_x), ay - pull * y, az - pull * z
    return [vx, vy, vz, ax, ay, az]


def _rate_with_transition(packed: Array) -> Array:
    """Return the rate of a state and, after it, of its 6 x 6 state transition matrix."""
    x, y, z = packed[:3].tolist()
    gradient = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 0.0]]  # in floats, which beat small arrays
    for mass, body_x in _BODIES:
        offset = x - body_x, y, z
        distance = math.hypot(*offset)
        stretch, pull = 3 * mass / distance**5, mass / distance**3
        along_x, along_y, along_z = offset[0] * stretch, y * stretch, z * stretch
        for axis, row in enumerate(gradient):
            component = offset[axis]
            row[:] = row[0] + component * along_x, row[1] + component * along_y, row[2] + component * along_z
            row[axis] -= pull
    jacobian = _VELOCITY_TERMS.copy()
    jacobian[3:, :3] = gradient
    return np.concatenate([rate(packed), (jacobian @ packed[6:].reshape(6, 6)).ravel()])


def propagate(start: Array, duration: float, tolerance: float = TOLERANCE, **options: Any) -> Any:
    """Integrate from a state, which a transition matrix may follow, and return scipy's solution.

    `options` go to `solve_ivp`. Raises NoOrbitError if the path needs too many steps.
    """
    from scipy.integrate import solve_ivp  # slow to import, and not needed for a remembered orbit

    function = rate if len(start) == 6 else _rate_with_transition
    evaluations = iter(range(_MOST_EVALUATIONS))

    def counted(_time: float, packed: Array) -> Array | list[float]:
        if next(evaluations, None) is None:
            raise ArithmeticError
        return function(packed)

    try:
        solution = solve_ivp(
            counted, (0, duration), start, "DOP853", rtol=tolerance, atol=tolerance, **options
        )
    except ArithmeticError:
        solution = None
    if solution is None or not solution.success:
        raise NoOrbitError("the path falls into the Earth or the Moon, or circles one too often to integrate")
    return solution


def flow(start: Array, duration: float, tolerance: float = TOLERANCE) -> tuple[Array, Array]:
    """Return the state after `duration`, and its derivative with respect to `start`."""
    end = propagate(np.concatenate([start, np.eye(6).ravel()]), duration, tolerance).y[:, -1]
    return end[:6], end[6:].reshape(6, 6)


@remembered
def libration_point(name: str) -> Array:
    """Return the state at rest at one of L1 to L5."""
    moon_x = 1 - MASS_RATIO
    if name in ("L4", "L5"):
        return np.array([moon_x - 0.5, math.sqrt(3) / (2 if name == "L4" else -2), 0, 0, 0, 0])
    from scipy.optimize import brentq

    bracket = {"L1": (0.5, moon_x - 0.01), "L2": (moon_x + 0.01, 1.5), "L3": (-1.5, -0.5)}[name]
    x = brentq(lambda x: rate(np.array([x, 0, 0, 0, 0, 0]))[3], *bracket, xtol=1e-15)
    return np.array([x, 0, 0, 0, 0, 0])


def libration_track(name: str) -> Track:
    state = libration_point(name)
    return Track(lambda instants: instants.from_rotating(np.tile(state, (len(instants.t_s), 1))))


def revolution(start: Array, period: float) -> Array:
    """Integrate one period, and return scipy's polynomial for each step, packed for `PeriodicOrbit`."""
    pieces = propagate(start, period, dense_output=True).sol.interpolants
    return np.array([(piece.t_old, piece.t, piece.y_old, piece.F) for piece in pieces], _PIECE).view(
        np.float64
    )


class PeriodicOrbit:
    """This is one revolution of a periodic orbit, which can be evaluated without importing scipy."""

    def __init__(self, revolution: Array) -> None:
        self._pieces = revolution.view(_PIECE)
        self.start: Array = self._pieces["start"][0]
        self.period = float(self._pieces["end_time"][-1])

    def states(self, times: Array) -> Array:
        """Return the states at times in the first period, as scipy's dense output does, to the last bit."""
        pieces = self._pieces
        piece = np.searchsorted(pieces["end_time"][:-1], times)
        start_times, end_times = pieces["start_time"][piece], pieces["end_time"][piece]
        share = ((times - start_times) / (end_times - start_times))[:, None]
        states = np.zeros((len(times), 6))
        for order in reversed(range(_DENSE_TERMS)):
            states += pieces["terms"][piece, order]
            states *= 1 - share if order % 2 else share
        states += pieces["start"][piece]
        return states

    def track(self, phase: float, time_unit_s: float) -> Track:
        """Make a track that starts `phase` of a period into the orbit.

        One revolution is replayed, so even an unstable orbit holds for a plan of any length.
        """

        def states(instants: Instants) -> Array:
            rotating = self.states((instants.t_s / time_unit_s + phase * self.period) % self.period)
            rotating[:, 3:] /= time_unit_s
            return instants.from_rotating(rotating)

        return Track(states)
