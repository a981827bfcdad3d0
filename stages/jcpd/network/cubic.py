"""Cubic Hermite interpolation joins two samples of a motion, so that it meets both their velocities too.

This is the form for NumPy arrays. `motion.py` has the same cubic for compiled code, one node at a time.
"""

from jcpd.network.dataset import Array


def hermite_cubic(start: Array, end: Array, step: Array | float, share: Array) -> tuple[Array, Array]:
    """Return the positions and the velocities at a `share` of the way from `start` to `end`.

    The last axis of `start` and `end` holds a position and then a velocity. `step` is the time between them,
    in the velocity's unit of time. It and `share` must broadcast against the positions.
    """
    position, chord = start[..., :3], end[..., :3] - start[..., :3]
    first, last = start[..., 3:] * step, end[..., 3:] * step
    square, cube = 3 * chord - 2 * first - last, first + last - 2 * chord
    return (
        position + share * (first + share * (square + share * cube)),
        (first + share * (2 * square + 3 * share * cube)) / step,
    )
