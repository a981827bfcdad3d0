"""The Sun seen from the Earth. It comes from ERFA's series, since a user's kernel need not hold it."""

import erfa
import numpy as np

from jcpd.ephem.timescales import Clock
from jcpd.network.bodies import AU_KM
from jcpd.network.dataset import Array
from jcpd.text.clock import DAY_S

_GRID_S = DAY_S / 2


def sun_states(clock: Clock, t_s: Array) -> Array:
    """Geometric ICRF states. The series is costly, so cubics join its values on a grid."""
    interval, share = np.divmod(t_s / _GRID_S, 1.0)
    knots = np.union1d(interval, interval + 1)
    # The bare ufunc, because the wrapper warns outside 1900 to 2100, where the series only grows less exact.
    earth = erfa.ufunc.epv00(*clock.tt(knots * _GRID_S))[0]
    position, stride = -AU_KM * earth["p"], -AU_KM * earth["v"] * _GRID_S / DAY_S
    before, share = np.searchsorted(knots, interval), share[:, None]
    chord, first, last = position[before + 1] - position[before], stride[before], stride[before + 1]
    square, cube = 3 * chord - 2 * first - last, first + last - 2 * chord
    return np.hstack(
        [
            position[before] + share * (first + share * (square + share * cube)),
            (first + share * (2 * square + 3 * share * cube)) / _GRID_S,
        ]
    )
