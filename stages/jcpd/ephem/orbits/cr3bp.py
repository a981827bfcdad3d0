"""The circular restricted three-body problem of the Earth and the Moon, in its own units.

The frame rotates about the barycentre, with the Earth at x = -mu and the Moon at x = 1 - mu.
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

_BODIES = ((1 - MASS_RATIO, -MASS_RATIO), (MASS_RATIO, 1 - MASS_RATIO))  # mass and x of each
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
    x, y, z, vx, vy, vz = state[:6].tolist()
    ax, ay, az = x + 2 * vy, y - 2 * vx, 0.0
    for mass, body_x in _BODIES:
        pull = mass / math.hypot(x - body_x, y, z) ** 3
        ax, ay, az = ax - pull * (x - body_x), ay - pull * y, az - pull * z
    return [vx, vy, vz, ax, ay, az]


def _rate_with_transition(packed: Array) -> Array:
    """The rate of a state and, after it, of its 6 x 6 state transition matrix."""
    x, y, z = packed[:3].tolist()
    gradient = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 0.0]]  # in floats, which beat small arrays
    for mass, body_x in _BODIES:
        offset = x - body_x, y, z
        distance = math.hypot(*offset)
        stretch, pull = 3 * mass / distance**5, mass / distance**3
        along_x, along_y, along_z = offset[0] * stretch, y * stretch, z * stretch
        for axis, row in enumerate(gradient):
            own = offset[axis]
            row[:] = row[0] + own * along_x, row[1] + own * along_y, row[2] + own * along_z
            row[axis] -= pull
    jacobian = _VELOCITY_TERMS.copy()
    jacobian[3:, :3] = gradient
    return np.concatenate([rate(packed), (jacobian @ packed[6:].reshape(6, 6)).ravel()])


def propagate(start: Array, duration: float, tolerance: float = TOLERANCE, **options: Any) -> Any:
    """scipy's solution from a state, which a transition matrix may follow."""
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
    """The state after `duration`, and its derivative with respect to `start`."""
    end = propagate(np.concatenate([start, np.eye(6).ravel()]), duration, tolerance).y[:, -1]
    return end[:6], end[6:].reshape(6, 6)


@remembered
def libration_point(name: str) -> Array:
    """The state at rest at L1 to L5."""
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
    """One period as a row of floats, which `PeriodicOrbit` reads: scipy's polynomial for each step."""
    pieces = propagate(start, period, dense_output=True).sol.interpolants
    return np.array([(one.t_old, one.t, one.y_old, one.F) for one in pieces], _PIECE).view(np.float64)


class PeriodicOrbit:
    def __init__(self, revolution: Array) -> None:
        self._pieces = revolution.view(_PIECE)
        self.start: Array = self._pieces["start"][0]
        self.period = float(self._pieces["end_time"][-1])

    def states(self, times: Array) -> Array:
        """Within the first period. The arithmetic is that of scipy's dense output, to the last bit."""
        pieces = self._pieces
        own = np.searchsorted(pieces["end_time"][:-1], times)
        share = ((times - pieces["start_time"][own]) / (pieces["end_time"] - pieces["start_time"])[own])[
            :, None
        ]
        states = np.zeros((len(times), 6))
        for order in reversed(range(_DENSE_TERMS)):
            states += pieces["terms"][own, order]
            states *= 1 - share if order % 2 else share
        states += pieces["start"][own]
        return states

    def track(self, phase: float, time_unit_s: float) -> Track:
        """One revolution is replayed, so even an unstable orbit holds for a plan of any length."""

        def states(instants: Instants) -> Array:
            rotating = self.states((instants.t_s / time_unit_s + phase * self.period) % self.period)
            rotating[:, 3:] /= time_unit_s
            return instants.from_rotating(rotating)

        return Track(states)
