"""The IAU's series for the Moon's pole and prime meridian, as in NAIF's pck00011, give its orientation."""

import math
from typing import NamedTuple

import erfa
import numpy as np

from jcpd.network.dataset import Array
from jcpd.text.clock import DAY_S

SERIES_ERROR_RAD = 18.4 * erfa.DAS2R  # the most that it is from DE421's axes, between 2000 and 2050

_CENTURY_S = 36_525 * DAY_S

# Degrees, and their rates for a century: the pole's right ascension and declination, and the meridian.
_AT_J2000 = np.radians([269.9949, 66.5392, 38.3213])
_DRIFT = np.radians([0.0031, 0.0130, 13.17635815 * 36_525])
_SLOWING = np.radians([0.0, 0.0, -1.4e-12 * 36_525**2])
# Each row: an argument at J2000, its rate, and its amplitude in each of those three angles.
_TERMS = np.radians(
    [
        (125.045, -1935.5364525, -3.8787, 1.5419, 3.5610),
        (250.089, -3871.0729050, -0.1204, 0.0239, 0.1208),
        (260.008, 475263.3328725, 0.0700, -0.0278, -0.0642),
        (176.625, 487269.6299850, -0.0172, 0.0068, 0.0158),
        (357.529, 35999.0509575, 0.0, 0.0, 0.0252),
        (311.589, 964468.4993100, 0.0072, -0.0029, -0.0066),
        (134.963, 477198.8693250, 0.0, 0.0009, -0.0047),
        (276.617, 12006.3007650, 0.0, 0.0, -0.0046),
        (34.226, 63863.5132425, 0.0, 0.0, 0.0028),
        (15.134, -5806.6093575, -0.0052, 0.0008, 0.0052),
        (119.743, 131.8406400, 0.0, 0.0, 0.0040),
        (239.961, 6003.1503825, 0.0, 0.0, 0.0019),
        (25.053, 473327.7964200, 0.0043, -0.0009, -0.0044),
    ]
)
_OF_COSINES = _TERMS[:, 2:] * (0, 1, 0)
_OF_SINES = _TERMS[:, 2:] - _OF_COSINES

# From the mean-Earth axes to the principal axes of DE440, as in NAIF's moon_de440 frame kernel.
_MEAN_EARTH_TO_PRINCIPAL: Array = erfa.rz(
    67.8526 * erfa.DAS2R, erfa.ry(78.6944 * erfa.DAS2R, erfa.rx(0.2785 * erfa.DAS2R, np.eye(3)))
)


class Orientation(NamedTuple):
    """The Moon is turned like this at some times. A matrix's rows are its axes, given on ICRF axes."""

    equator: Array
    """z is the pole, and x the equator's ascending node on the ICRF's."""
    mean_earth: Array
    spin_rad_s: Array

    @property
    def principal(self) -> Array:
        return _MEAN_EARTH_TO_PRINCIPAL @ self.mean_earth


def moon_orientation(tdb_s: Array) -> Orientation:
    """Return the Moon's orientation at times in TDB seconds since J2000."""
    centuries = tdb_s[:, None] / _CENTURY_S
    arguments, speeds = _TERMS[:, 0] + _TERMS[:, 1] * centuries, _TERMS[:, 1]
    sin, cos = np.sin(arguments), np.cos(arguments)
    angles = _AT_J2000 + (_DRIFT + _SLOWING * centuries) * centuries
    angles += _sum(sin, _OF_SINES) + _sum(cos, _OF_COSINES)
    rates = (
        _DRIFT + 2 * _SLOWING * centuries + _sum(speeds * cos, _OF_SINES) - _sum(speeds * sin, _OF_COSINES)
    )
    right_ascension, declination, meridian = angles.T
    equator = erfa.rx(math.pi / 2 - declination, erfa.rz(math.pi / 2 + right_ascension, np.eye(3)))
    spin = rates[:, :1] * (0, 0, 1) - rates[:, 1:2] * equator[:, 0] + rates[:, 2:] * equator[:, 2]
    return Orientation(equator, erfa.rz(meridian, equator), spin / _CENTURY_S)


def _sum(waves: Array, amplitudes: Array) -> Array:
    """Add up the terms one by one: a matrix product's rounding depends on how many times it is given."""
    return np.asarray(sum(wave[:, None] * row for wave, row in zip(waves.T, amplitudes, strict=True)))
