"""Axes and centres. A state is x, y, z in km and their rates in km/s; ours are geocentric, on ICRF axes."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import erfa
import numpy as np

from jcpd.ephem.moon import Moon
from jcpd.ephem.timescales import Clock, slowly_varying
from jcpd.network.dataset import Array

Axes = Literal["ICRF", "ECLIPTIC", "ITRF", "TEME", "CIRS"]
Centre = Literal["EARTH", "MOON", "BARYCENTRE"]

MASS_RATIO = 0.01215058560962404  # the Moon's share of the two bodies' mass
EARTH_RATE_RAD_S = 2 * math.pi * 1.00273781191135448 / 86_400  # of the Earth rotation angle, IERS 2010

_ECLIPTIC_OBLIQUITY_RAD = 84_381.448 * erfa.DAS2R  # IAU 1976, which Horizons and SPICE use
_MOON_SHARE: dict[Centre, float] = {"EARTH": 0.0, "BARYCENTRE": MASS_RATIO, "MOON": 1.0}
_DIFFERENCE_STEP_S = 30.0


@dataclass(frozen=True)
class World:
    """What a scenario's orbits have in common."""

    clock: Clock
    moon: Moon
    duration_s: float


class Instants:
    """Some times, with the rotations and the Moon at them, each worked out once for all nodes."""

    def __init__(self, world: World, t_s: Array) -> None:
        self.world = world
        self.t_s = t_s

    @cached_property
    def moon(self) -> Array:
        return self._moon_after(0.0)

    @cached_property
    def earth_angle_rad(self) -> Array:
        return np.asarray(erfa.era00(*self.world.clock.ut1(self.t_s)))

    def to_icrf(self, axes: Axes, states: Array) -> Array:
        """States, or positions alone, turned from `axes`. Polar motion is left out."""
        if axes == "ICRF":
            return states
        vectors = states.reshape(len(states), -1, 3)
        if axes == "ITRF" and vectors.shape[1] == 2:
            vectors = vectors.copy()
            vectors[:, 1] += np.cross([0.0, 0.0, EARTH_RATE_RAD_S], vectors[:, 0])
        turned: Array = vectors @ self._icrf_to(axes)
        return turned.reshape(states.shape)

    def to_earth_centre(self, centre: Centre, states: Array) -> Array:
        return states if centre == "EARTH" else states + _MOON_SHARE[centre] * self.moon

    def from_rotating(self, states: Array) -> Array:
        """From the rotating, pulsating Earth-Moon frame: barycentric, in Earth-Moon distances and seconds."""
        basis, basis_rate = self._rotating_basis
        position = (states[:, :3] + np.array([MASS_RATIO, 0.0, 0.0]))[:, None]
        return np.hstack(
            [(position @ basis)[:, 0], (position @ basis_rate + states[:, None, 3:] @ basis)[:, 0]]
        )

    def _icrf_to(self, axes: Axes) -> Array:
        if axes == "ECLIPTIC":
            return np.asarray(erfa.rx(_ECLIPTIC_OBLIQUITY_RAD, np.eye(3)))
        if axes == "TEME":
            return self._icrf_to_teme
        return self._icrf_to_cirs if axes == "CIRS" else self._icrf_to_itrf

    @cached_property
    def _icrf_to_cirs(self) -> Array:
        return slowly_varying(lambda t_s: erfa.c2i06a(*self.world.clock.tt(t_s)), self.t_s)

    @cached_property
    def _icrf_to_itrf(self) -> Array:
        return np.asarray(erfa.rz(self.earth_angle_rad, self._icrf_to_cirs))

    @cached_property
    def _icrf_to_teme(self) -> Array:
        return np.asarray(erfa.rz(-erfa.gmst82(*self.world.clock.ut1(self.t_s)), self._icrf_to_itrf))

    @cached_property
    def _rotating_basis(self) -> tuple[Array, Array]:
        """Its rate is a central difference, since the kernel gives no acceleration."""
        before, after = (_basis(self._moon_after(sign * _DIFFERENCE_STEP_S)) for sign in (-1, 1))
        return _basis(self.moon), (after - before) / (2 * _DIFFERENCE_STEP_S)

    def _moon_after(self, shift_s: float) -> Array:
        return self.world.moon.states(*self.world.clock.tdb(self.t_s + shift_s))


def _basis(moon: Array) -> Array:
    """Rows: towards the Moon, along its motion, and along its orbit's pole, each as long as its distance."""
    towards = moon[:, :3]
    pole = np.cross(towards, moon[:, 3:])
    pole /= np.linalg.norm(pole, axis=1, keepdims=True)
    return np.stack(
        [towards, np.cross(pole, towards), pole * np.linalg.norm(towards, axis=1)[:, None]], axis=1
    )
