"""Find a spacecraft's local axes. `network/site_axes.py` has those of stations and of sites on the Moon."""

import erfa
import numpy as np

from jcpd.network.dataset import Array


def in_orbit(states: Array) -> Array:
    """Return rows east, north and up on ICRF axes. Up is away from the origin, and north along the track."""
    up = erfa.pn(states[:, :3])[1]
    east = np.cross(states[:, 3:], up)
    for stand_in in ((0.0, 0.0, 1.0), (1.0, 0.0, 0.0)):  # for a node that moves only up or down
        has_no_track = erfa.pm(east) < 1e-9
        east[has_no_track] = np.cross(stand_in, up[has_no_track])
    east = erfa.pn(east)[1]
    return np.stack([east, np.cross(up, east), up], axis=1)
