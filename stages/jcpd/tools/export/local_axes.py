"""Find a node's local axes. The rows of each matrix are east, north and up, on ICRF axes."""

from datetime import datetime

import erfa
import numpy as np

from jcpd.network.bodies import MOON_RADIUS_KM
from jcpd.network.dataset import Array
from jcpd.network.moon_axes import SERIES_ERROR_RAD, moon_orientation
from jcpd.text.clock import DAY_S, J2000_UTC, seconds_since

_UNIX_ZERO_JD = 2_440_587.5
_AT_EARTHS_POLE_KM = 1e-3
# Lunar kernels put a site at the pole up to this far from the pole of the IAU's series.
_AT_MOONS_POLE_KM = SERIES_ERROR_RAD * MOON_RADIUS_KM


def on_earth(epoch_utc: datetime, t_s: Array, position_km: Array) -> Array:
    """Return a station's axes. Up is the normal of the WGS 84 ellipsoid."""
    # Nutation is costly, and moves the pole by less than 0.01 arcseconds in an hour.
    hours, which = np.unique(t_s // 3_600, return_inverse=True)
    of_date = erfa.c2i06a(erfa.DJ00, _since_j2000_s(epoch_utc, hours * 3_600) / DAY_S)[which]
    fixed = erfa.rz(erfa.era00(_UNIX_ZERO_JD, (epoch_utc.timestamp() + t_s) / DAY_S), of_date)
    place_km = erfa.rxp(fixed, position_km)
    return _horizon(fixed, place_km, erfa.gc2gd(erfa.WGS84, place_km * 1e3)[1], _AT_EARTHS_POLE_KM)


def on_moon(epoch_utc: datetime, t_s: Array, position_km: Array) -> Array:
    """Return the axes of a site, given from the Moon's centre. Up is away from that centre."""
    fixed = moon_orientation(_since_j2000_s(epoch_utc, t_s)).mean_earth
    place_km = erfa.rxp(fixed, position_km)
    return _horizon(fixed, place_km, erfa.c2s(place_km)[1], _AT_MOONS_POLE_KM)


def in_orbit(states: Array) -> Array:
    """Return a spacecraft's axes. Up is away from the states' origin, and north is along the track."""
    up = erfa.pn(states[:, :3])[1]
    east = np.cross(states[:, 3:], up)
    for stand_in in ((0.0, 0.0, 1.0), (1.0, 0.0, 0.0)):  # for a node that moves only up or down
        has_no_track = erfa.pm(east) < 1e-9
        east[has_no_track] = np.cross(stand_in, up[has_no_track])
    east = erfa.pn(east)[1]
    return np.stack([east, np.cross(up, east), up], axis=1)


def _horizon(fixed: Array, place_km: Array, latitude_rad: Array, at_a_pole_km: float) -> Array:
    x_km, y_km, _ = place_km.T
    longitude_rad = np.where(np.hypot(x_km, y_km) < at_a_pole_km, 0.0, np.arctan2(y_km, x_km))
    return np.asarray(erfa.rx(np.pi / 2 - latitude_rad, erfa.rz(np.pi / 2 + longitude_rad, fixed)))


def _since_j2000_s(epoch_utc: datetime, t_s: Array) -> Array:
    return seconds_since(J2000_UTC, epoch_utc) + t_s
