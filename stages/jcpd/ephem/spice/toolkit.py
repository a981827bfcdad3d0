"""This module asks the SPICE toolkit about bodies and frames. Import it late, since SPICE loads slowly."""

import threading

import numpy as np
import spiceypy

from jcpd.network.dataset import Array

POOL_LOCK = threading.RLock()  # SPICE has one pool of kernels for the whole process

_INERTIAL_FRAMES = range(1, 22)


def naif_number(name: str) -> int | None:
    """Return NAIF's number for a body, or None if the name is unknown.

    A body has several names, such as LRO and LUNAR RECONNAISSANCE ORBITER, and loaded kernels may add more.
    """
    with POOL_LOCK:
        try:
            return int(spiceypy.bodn2c(name))
        except (spiceypy.SpiceyError, UnicodeError):
            return None


def inertial_rotation(frame: int) -> Array:
    """Return the matrix from a built-in inertial frame to the ICRF. Raises ValueError for any other frame."""
    with POOL_LOCK:
        name = spiceypy.frmnam(frame)
        if frame not in _INERTIAL_FRAMES:
            raise ValueError(f"cannot convert the frame {name or frame!r}; expected an inertial one")
        return np.asarray(spiceypy.pxform(name, "J2000", 0.0))
