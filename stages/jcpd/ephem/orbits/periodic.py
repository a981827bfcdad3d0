"""This module finds periodic three-body orbits, by differential correction (single shooting).

An orbit that is symmetric about the x-z plane is given by a *shape* of four numbers: x, z and vy where it
crosses that plane at right angles, and the half period, after which it does so again.
"""

import functools
import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from jcpd.ephem.frames import MASS_RATIO
from jcpd.ephem.orbits.cr3bp import (
    LENGTH_UNIT_KM,
    TOLERANCE,
    NoOrbitError,
    PeriodicOrbit,
    flow,
    propagate,
    rate,
    revolution,
)
from jcpd.ephem.orbits.remembered import remembered
from jcpd.network.dataset import Array

_X, _Z, _VY, _HALF_PERIOD = range(4)
_SHAPE_IN_STATE = [0, 2, 4]
_ZERO_AT_CROSSING = [1, 3, 5]
_MOST_ITERATIONS = 15
_LARGEST_CORRECTION = 2e-3

# Close to where each family of halos leaves the planar orbits, at the crossing where |z| is largest.
_HALO_SEEDS = {"L1": (0.8234, 1e-3, 0.1263, 1.3715), "L2": (1.1809, 1e-3, -0.1559, 1.7078)}
_HALO_STEP = 0.04
_WALKING_TOLERANCE = 1e-9

# The southern L2 orbit of JPL's three-body periodic orbit catalogue that goes by the name 9:2 NRHO.
_NRHO_SHAPE = (1.0196625817, -0.1804191873, -0.0980598247, 1.4799795546 / 2)


def _orbit_from(find_revolution: Callable[..., Array]) -> Callable[..., PeriodicOrbit]:
    """Decorate a search, so that it runs once: its orbit is kept for this process and for later ones."""
    recall = remembered(find_revolution)

    def orbit(*arguments: Any) -> PeriodicOrbit:
        return PeriodicOrbit(recall(*arguments))

    return functools.lru_cache(maxsize=256)(orbit)


@_orbit_from
def distant_retrograde(amplitude_km: float) -> Array:
    """Find the planar orbit that starts `amplitude_km` from the Moon, on the Earth's side."""
    amplitude = amplitude_km / LENGTH_UNIT_KM
    perigee = 1 - amplitude
    # A small one is a circle about the Moon, and a large one an ellipse about the Earth.
    ellipse_speed = math.sqrt((1 - MASS_RATIO) * (2 / perigee - 1)) - 1 if amplitude > 0.05 else 0.0
    guess = np.array(
        [perigee - MASS_RATIO, 0, amplitude + math.sqrt(MASS_RATIO / amplitude + ellipse_speed**2), 0]
    )

    def far_crossing(_time: float, state: Array) -> float:
        return float(state[1])

    far_crossing.__dict__.update(terminal=True, direction=-1)
    guess[_HALF_PERIOD] = propagate(_start(guess), 2 * math.pi, _WALKING_TOLERANCE, events=far_crossing).t[-1]
    return _revolution(_correct(guess, np.eye(4)[_X])[0])


@_orbit_from
def halo(point: str, north: bool, amplitude_km: float | None, period: float | None) -> Array:
    """Walk the family outward from `point` to the first orbit with this largest |z|, or this period."""
    held, goal = (_Z, amplitude_km / LENGTH_UNIT_KM) if amplitude_km else (_HALF_PERIOD, (period or 0) / 2)
    seen = []
    for shape, ahead in itertools.pairwise(_halo_family(point)):
        seen += [shape[held], ahead[held]]
        if shape[held] != ahead[held] and (shape[held] - goal) * (ahead[held] - goal) <= 0:
            guess = shape + (ahead - shape) * (goal - shape[held]) / (ahead[held] - shape[held])
            northern, _ = _correct(guess, np.eye(4)[held])
            return _revolution(northern if north else _mirrored(northern))
    unit, factor = ("amplitudes in km", LENGTH_UNIT_KM) if held == _Z else ("periods", 2)
    raise NoOrbitError(
        f"the {point} halos have {unit} from {min(seen) * factor:.6g} to {max(seen) * factor:.6g}"
    )


def _halo_family(point: str) -> Iterator[Array]:
    """Yield the shapes of the northern halos, by pseudo-arclength continuation.

    They run from the planar orbit to those that pass deep inside the Moon.
    """
    shape, tangent = _correct(np.array(_HALO_SEEDS[point]), np.eye(4)[_Z], _WALKING_TOLERANCE)
    yield shape * (1, 0, 1, 1)  # the planar orbit from which the family branches
    step = _HALO_STEP / 8
    while step > 1e-4 and shape[_HALF_PERIOD] > 0.35 and shape[_Z] < 0.25:
        guess = shape + step * tangent
        try:
            ahead, ahead_tangent = _correct(guess, tangent, _WALKING_TOLERANCE)
            if np.linalg.norm(ahead - guess) > step / 4:
                raise NoOrbitError("the correction jumped to another family")
        except NoOrbitError:
            step /= 3
            continue
        yield shape
        shape, tangent, step = ahead, ahead_tangent, min(step * 1.5, _HALO_STEP)
    yield shape


@_orbit_from
def near_rectilinear(north: bool) -> Array:
    """Find the 9:2 near-rectilinear halo orbit about L2."""
    southern, _ = _correct(np.array(_NRHO_SHAPE), np.eye(4)[_HALF_PERIOD])
    return _revolution(_mirrored(southern) if north else southern)


@_orbit_from
def through_state(state: tuple[float, ...], period: float) -> Array:
    """Find the orbit of this period nearest to a state whose digits may be too few for it to close.

    The method is Gauss-Newton on the miss after one period. Raises NoOrbitError if no orbit is near.
    """
    given = start = np.array(state)
    for _ in range(_MOST_ITERATIONS):
        end, transition = flow(start, period)
        if np.abs(end - start).max() < 1e-9:
            return revolution(start, period)
        # The last row keeps the start from sliding along the orbit.
        jacobian = np.vstack([transition - np.eye(6), rate(start)])
        start = start - np.linalg.lstsq(jacobian, np.append(end - start, 0.0))[0]
        if np.abs(start - given).max() > _LARGEST_CORRECTION:
            break
    miss_km = np.linalg.norm((propagate(given, period).y[:, -1] - given)[:3]) * LENGTH_UNIT_KM
    raise NoOrbitError(f"this is no periodic orbit: after one period it is {miss_km:,.0f} km from its start")


def _start(shape: Array) -> Array:
    """Return the state at which a shape crosses the x-z plane."""
    start = np.zeros(6)
    start[_SHAPE_IN_STATE] = shape[:3]
    return start


def _mirrored(shape: Array) -> Array:
    """Swap north and south."""
    return shape * (1, -1, 1, 1)


def _revolution(shape: Array) -> Array:
    return revolution(_start(shape), 2 * float(shape[_HALF_PERIOD]))


def _correct(guess: Array, held: Array, tolerance: float = TOLERANCE) -> tuple[Array, Array]:
    """Correct a guess by Newton's method, moving only at right angles to the direction `held`.

    Return the shape, and the family's direction there. Raises NoOrbitError if it does not converge.
    """
    shape = guess.copy()
    for _ in range(_MOST_ITERATIONS):
        end, transition = flow(_start(shape), shape[_HALF_PERIOD], tolerance)
        jacobian = np.vstack(
            [np.column_stack([transition[:, _SHAPE_IN_STATE], rate(end)])[_ZERO_AT_CROSSING], held]
        )
        change = np.linalg.solve(jacobian, np.append(end[_ZERO_AT_CROSSING], 0.0))
        shape -= change
        if not 0.3 < shape[_HALF_PERIOD] / guess[_HALF_PERIOD] < 3:
            break
        if np.abs(change).max() < 1e3 * tolerance:
            tangent = np.linalg.solve(jacobian, np.eye(4)[3])
            return shape, tangent / np.linalg.norm(tangent)
    raise NoOrbitError("the differential correction found no periodic orbit")
