"""This module converts states between axes and centres.

A state is x, y, z in km and their rates in km/s. Ours are geocentric, on ICRF axes. The Earth turns by the
IAU 2006/2000A precession and nutation and the Earth rotation angle, from ERFA. TEME is tied to it by the
sidereal time of 1982, as SGP4 expects. The Moon turns by NAIF's lunar kernels if the scenario has them, and
else by the IAU's series.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Literal, get_args

import erfa
import numpy as np

from jcpd.ephem.moon import Moon
from jcpd.ephem.sun import sun_states
from jcpd.ephem.timescales import Clock, slowly_varying
from jcpd.network.dataset import Array
from jcpd.network.moon_axes import Orientation, moon_orientation

if TYPE_CHECKING:  # SPICE takes time to import
    from jcpd.ephem.spice.lunar_frames import LunarFrames

_OfDate = Literal["TOD", "MOD", "TOE", "MOE"]  # the true and mean equator, and ecliptic, with their equinox
_MoonFixed = Literal["MOON_ME", "MOON_PA", "IAU_MOON"]
Axes = Literal["ICRF", "ECLIPTIC", "ITRF", "TEME", "CIRS", _OfDate, _MoonFixed, "MOON_EQUATOR_J2000"]
Centre = Literal["EARTH", "MOON", "BARYCENTRE"]

MOON_FIXED: tuple[Axes, ...] = get_args(_MoonFixed)
MASS_RATIO = 0.01215058560962404  # the Moon's share of the two bodies' mass
EARTH_RATE_RAD_S = 2 * math.pi * 1.00273781191135448 / 86_400  # of the Earth rotation angle, IERS 2010

_ECLIPTIC_OBLIQUITY_RAD = 84_381.448 * erfa.DAS2R  # IAU 1976, which Horizons and SPICE use
_MOON_SHARE: dict[Centre, float] = {"EARTH": 0.0, "BARYCENTRE": MASS_RATIO, "MOON": 1.0}
_DIFFERENCE_STEP_S = 30.0


@dataclass(frozen=True)
class World:
    """This is what a scenario's orbits have in common: its clock, the Moon, and the plan's duration."""

    clock: Clock
    moon: Moon
    duration_s: float
    lunar_frames: "LunarFrames | None" = None

    def kernels_define(self, axes: Axes) -> bool:
        """Tell whether `axes` come from NAIF's lunar kernels, in place of the IAU's series."""
        return self.lunar_frames is not None and self.lunar_frames.defines(axes)


class Instants:
    """This holds some times, and works out the rotations, the Moon and the Sun at them once for all nodes."""

    def __init__(self, world: World, t_s: Array) -> None:
        self.world = world
        self.t_s = t_s
        self._of_date: dict[_OfDate, Array] = {}
        self._moon_fixed: dict[Axes, tuple[Array, Array]] = {}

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
        """Turn states, or positions alone, from `axes` to the ICRF's. There is one row for each instant.

        Polar motion is left out, and so is what the slow turning of axes of date adds to a velocity.
        """
        if axes == "ICRF":
            return states
        vectors = states.reshape(len(states), -1, 3)
        has_velocities = vectors.shape[1] == 2
        if axes == "ITRF" and has_velocities:
            vectors = vectors.copy()
            vectors[:, 1] += np.cross([0.0, 0.0, EARTH_RATE_RAD_S], vectors[:, 0])
        turned: Array = vectors @ self.icrf_to(axes)
        if axes in MOON_FIXED and has_velocities:
            turned[:, 1] += np.cross(self._moon_rotation(axes)[1], turned[:, 0])
        return turned.reshape(states.shape)

    def to_earth_centre(self, centre: Centre, states: Array) -> Array:
        """Shift states on ICRF axes from `centre` to the Earth's centre."""
        return states if centre == "EARTH" else states + _MOON_SHARE[centre] * self.moon

    def from_rotating(self, states: Array) -> Array:
        """Convert states from the rotating, pulsating Earth-Moon frame to ours.

        They count from the barycentre, in Earth-Moon distances and seconds.
        """
        basis, basis_rate = self._rotating_basis
        position = (states[:, :3] + np.array([MASS_RATIO, 0.0, 0.0]))[:, None]
        return np.hstack(
            [(position @ basis)[:, 0], (position @ basis_rate + states[:, None, 3:] @ basis)[:, 0]]
        )

    def icrf_to(self, axes: Axes) -> Array:
        """Return the matrix whose rows are `axes`: one for each instant, unless the axes are fixed."""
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
            case "MOON_ME" | "MOON_PA" | "IAU_MOON":
                return self._moon_rotation(axes)[0]
            case "MOON_EQUATOR_J2000":
                return np.asarray(moon_orientation(np.zeros(1)).equator[0])
        if axes not in self._of_date:
            series = _OF_DATE[axes]
            self._of_date[axes] = slowly_varying(lambda t_s: series(*self.world.clock.tt(t_s)), self.t_s)
        return self._of_date[axes]

    def _moon_rotation(self, axes: Axes) -> tuple[Array, Array]:
        """Return the matrices of Moon-fixed axes, and their angular velocity in rad/s."""
        frames = self.world.lunar_frames
        if frames is None or not frames.defines(axes):
            series = self.moon_orientation
            return series.principal if axes == "MOON_PA" else series.mean_earth, series.spin_rad_s
        if axes not in self._moon_fixed:
            self._moon_fixed[axes] = frames.rotation(axes, self.world.clock.spice_time_s(self.t_s))
        return self._moon_fixed[axes]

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
        """Return the basis and its rate, by a central difference since the kernel gives no acceleration."""
        before, after = (_earth_moon_basis(self._moon_after(sign * _DIFFERENCE_STEP_S)) for sign in (-1, 1))
        return _earth_moon_basis(self.moon), (after - before) / (2 * _DIFFERENCE_STEP_S)

    def _moon_after(self, shift_s: float) -> Array:
        return self.world.moon.states(*self.world.clock.tdb(self.t_s + shift_s))


def _true_ecliptic(day_tt: float, fraction_tt: Array) -> Array:
    """Return the true ecliptic of date. Nutation keeps the plane, and moves the equinox along it."""
    return np.asarray(erfa.rz(-erfa.nut06a(day_tt, fraction_tt)[0], erfa.ecm06(day_tt, fraction_tt)))


_OF_DATE: dict[_OfDate, Callable[[float, Array], Array]] = {
    "TOD": erfa.pnm06a,
    "MOD": erfa.pmat06,
    "TOE": _true_ecliptic,
    "MOE": erfa.ecm06,
}


def _earth_moon_basis(moon: Array) -> Array:
    """Return rows towards the Moon, along its motion and along its orbit's pole, as long as its distance."""
    towards = moon[:, :3]
    pole = np.cross(towards, moon[:, 3:])
    pole /= np.linalg.norm(pole, axis=1, keepdims=True)
    return np.stack(
        [towards, np.cross(pole, towards), pole * np.linalg.norm(towards, axis=1)[:, None]], axis=1
    )
