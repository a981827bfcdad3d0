"""The Sun's place comes from ERFA's series `epv00`, since a user's kernel need not hold it."""

import erfa
import numpy as np

from jcpd.ephem.timescales import Clock
from jcpd.network.bodies import AU_KM
from jcpd.network.cubic import hermite_cubic
from jcpd.network.dataset import Array
from jcpd.text.clock import DAY_S

_GRID_S = DAY_S / 2


def sun_states(clock: Clock, t_s: Array) -> Array:
    """Return geometric states from the Earth, on ICRF axes. The series is costly, so cubics join a grid."""
    interval, share = np.divmod(t_s / _GRID_S, 1.0)
    knots = np.union1d(interval, interval + 1)
    # The bare ufunc, because the wrapper warns outside 1900 to 2100, where the series only grows less exact.
    earth = erfa.ufunc.epv00(*clock.tt(knots * _GRID_S))[0]
    states = np.hstack([-AU_KM * earth["p"], -AU_KM * earth["v"] * _GRID_S / DAY_S])  # in steps of the grid
    before = np.searchsorted(knots, interval)
    position_km, km_per_step = hermite_cubic(states[before], states[before + 1], 1.0, share[:, None])
    return np.hstack([position_km, km_per_step / _GRID_S])
