"""Find the local axes of a station, or of a site on the Moon, for horizon masks and for pointing.

The rows of each matrix are east, north and up, on ICRF axes. Near a pole, a few metres turn north by degrees.
So north follows `longitude_deg` where that is known, and the position only where it is NaN.
"""

from collections.abc import Sequence
from datetime import datetime

import erfa
import numpy as np

from jcpd.network.bodies import MOON_RADIUS_KM
from jcpd.network.dataset import Array
from jcpd.network.moon_axes import SERIES_ERROR_RAD, moon_orientation
from jcpd.network.parts import Node
from jcpd.text.clock import DAY_S, J2000_UTC, seconds_since

# Lunar kernels put a site at the pole up to this far from the pole of the IAU's series.
AT_MOONS_POLE_KM = SERIES_ERROR_RAD * MOON_RADIUS_KM
_AT_EARTHS_POLE_KM = 1e-3
_UNIX_ZERO_JD = 2_440_587.5


def known_longitudes_deg(nodes: Sequence[Node]) -> Array:
    """Return the longitude that each node's mask counts from, or NaN."""
    return np.array([node.mask_longitude_deg for node in nodes], np.float64)


def on_earth(epoch_utc: datetime, t_s: Array, position_km: Array, longitude_deg: Array) -> Array:
    """Return a station's axes. Up is the normal of the WGS 84 ellipsoid."""
    # Nutation is costly, and moves the pole by less than 0.01 arcseconds in an hour.
    hours, which = np.unique(t_s // 3_600, return_inverse=True)
    of_date = erfa.c2i06a(erfa.DJ00, _since_j2000_s(epoch_utc, hours * 3_600) / DAY_S)[which]
    fixed = erfa.rz(erfa.era00(_UNIX_ZERO_JD, (epoch_utc.timestamp() + t_s) / DAY_S), of_date)
    place_km = erfa.rxp(fixed, position_km)
    up = erfa.s2c(*erfa.gc2gd(erfa.WGS84, place_km * 1e3)[:2])
    return _axes(fixed, up, _longitude_rad(longitude_deg, place_km, _AT_EARTHS_POLE_KM))


def on_moon(epoch_utc: datetime, t_s: Array, position_km: Array, longitude_deg: Array) -> Array:
    """Return the axes of a site, given from the Moon's centre. Up is away from that centre."""
    fixed = moon_orientation(_since_j2000_s(epoch_utc, t_s)).mean_earth
    place_km = erfa.rxp(fixed, position_km)
    return _axes(fixed, erfa.pn(place_km)[1], _longitude_rad(longitude_deg, place_km, AT_MOONS_POLE_KM))


def of_node(node: Node, epoch_utc: datetime, t_s: Array, position_km: Array, moon_km: Array) -> Array:
    """Return the axes of one station or site. Its positions and the Moon's count from the Earth's centre."""
    if node.is_on_moon:
        return on_moon(epoch_utc, t_s, position_km - moon_km, known_longitudes_deg([node]))
    return on_earth(epoch_utc, t_s, position_km, known_longitudes_deg([node]))


def _longitude_rad(known_deg: Array, place_km: Array, at_a_pole_km: float) -> Array:
    x_km, y_km, _ = place_km.T
    of_place_rad = np.where(np.hypot(x_km, y_km) < at_a_pole_km, 0.0, np.arctan2(y_km, x_km))
    return np.where(np.isnan(known_deg), of_place_rad, np.radians(known_deg))


def _axes(fixed: Array, up: Array, longitude_rad: Array) -> Array:
    """Complete the axes from `up`, which is given on the body's `fixed` axes."""
    north = erfa.pn(erfa.pxp(up, erfa.s2c(longitude_rad + np.pi / 2, 0.0)))[1]
    return np.asarray(erfa.rxr(np.stack([erfa.pxp(north, up), north, up], axis=1), fixed))


def _since_j2000_s(epoch_utc: datetime, t_s: Array) -> Array:
    return seconds_since(J2000_UTC, epoch_utc) + t_s
