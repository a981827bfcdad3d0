"""Axes and centres. A state is x, y, z in km and their rates in km/s; ours are geocentric, on ICRF axes."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import erfa
import numpy as np

from jcpd.ephem.moon import Moon
from jcpd.ephem.sun import sun_states
from jcpd.ephem.timescales import Clock, slowly_varying
from jcpd.network.dataset import Array
from jcpd.network.moon_axes import MEAN_EARTH_TO_PRINCIPAL, Orientation, moon_orientation

_OfDate = Literal["TOD", "MOD", "TOE", "MOE"]  # the true and mean equator, and ecliptic, with their equinox
Axes = Literal[
    "ICRF", "ECLIPTIC", "ITRF", "TEME", "CIRS", _OfDate, "MOON_ME", "MOON_PA", "MOON_EQUATOR_J2000"
]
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
    """Some times, with the rotations, the Moon and the Sun at them, each worked out once for all nodes."""

    def __init__(self, world: World, t_s: Array) -> None:
        self.world = world
        self.t_s = t_s
        self._of_date: dict[_OfDate, Array] = {}

    @cached_property
    def moon(self) -> Array:
        return self._moon_after(0.0)

    @cached_property
    def sun(self) -> Array:
        return sun_states(self.world.clock, self.t_s)

    @cached_property
    def moon_orientation(self) -> Orientation:
        return moon_orientation(self.world.clock.spice_time_s(self.t_s))

    @cached_property
    def earth_angle_rad(self) -> Array:
        return np.asarray(erfa.era00(*self.world.clock.ut1(self.t_s)))

    def to_icrf(self, axes: Axes, states: Array) -> Array:
        """States, or positions alone, turned from `axes`.

        Polar motion is left out, and so is what the slow turning of axes of date adds to a velocity.
        """
        if axes == "ICRF":
            return states
        vectors = states.reshape(len(states), -1, 3)
        if axes == "ITRF" and vectors.shape[1] == 2:
            vectors = vectors.copy()
            vectors[:, 1] += np.cross([0.0, 0.0, EARTH_RATE_RAD_S], vectors[:, 0])
        turned: Array = vectors @ self.icrf_to(axes)
        if axes in ("MOON_ME", "MOON_PA") and vectors.shape[1] == 2:
            turned[:, 1] += np.cross(self.moon_orientation.spin_rad_s, turned[:, 0])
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

    def icrf_to(self, axes: Axes) -> Array:
        """The matrix whose rows are `axes`: one for each instant, unless they are fixed."""
        match axes:
            case "ICRF":
                return np.eye(3)
            case "ECLIPTIC":
                return np.asarray(erfa.rx(_ECLIPTIC_OBLIQUITY_RAD, np.eye(3)))
            case "ITRF":
                return self._icrf_to_itrf
            case "TEME":
                return self._icrf_to_teme
            case "CIRS":
                return self._icrf_to_cirs
            case "MOON_ME":
                return self.moon_orientation.mean_earth
            case "MOON_PA":
                return MEAN_EARTH_TO_PRINCIPAL @ self.moon_orientation.mean_earth
            case "MOON_EQUATOR_J2000":
                return np.asarray(moon_orientation(np.zeros(1)).equator[0])
        if axes not in self._of_date:
            series = _OF_DATE[axes]
            self._of_date[axes] = slowly_varying(lambda t_s: series(*self.world.clock.tt(t_s)), self.t_s)
        return self._of_date[axes]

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


def _true_ecliptic(day_tt: float, fraction_tt: Array) -> Array:
    """Nutation leaves the ecliptic where it is, and moves the equinox along it."""
    return np.asarray(erfa.rz(-erfa.nut06a(day_tt, fraction_tt)[0], erfa.ecm06(day_tt, fraction_tt)))


_OF_DATE: dict[_OfDate, Callable[[float, Array], Array]] = {
    "TOD": erfa.pnm06a,
    "MOD": erfa.pmat06,
    "TOE": _true_ecliptic,
    "MOE": erfa.ecm06,
}


def _basis(moon: Array) -> Array:
    """Rows: towards the Moon, along its motion, and along its orbit's pole, each as long as its distance."""
    towards = moon[:, :3]
    pole = np.cross(towards, moon[:, 3:])
    pole /= np.linalg.norm(pole, axis=1, keepdims=True)
    return np.stack(
        [towards, np.cross(pole, towards), pole * np.linalg.norm(towards, axis=1)[:, None]], axis=1
    )
