"""A horizon mask is a list of rows, each an azimuth and an elevation in degrees, with lines between them.

Azimuth runs clockwise from north, and the last row joins the first. Two rows at one azimuth make a step.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from jcpd import limits

Mask = tuple[tuple[float, float], ...]

_TURN_RAD = 6.3  # rounded up, as a file may have it
_MOST_OF_A_TURN_RAD = 4.5


class MaskError(ValueError):
    """A mask is at fault in one row, which counts from 0."""

    def __init__(self, row: int, cause: str) -> None:
        super().__init__(f"row {row + 1}: {cause}")
        self.row, self.cause = row, cause


def checked_mask(rows: Sequence[tuple[float, float]]) -> Mask:
    """Return the rows as a mask. Raises MaskError for the first that is at fault."""
    if not rows:
        raise MaskError(0, "expected an azimuth and an elevation, but the mask is empty")
    if len(rows) > limits.MAX_MASK_ROWS:
        raise MaskError(limits.MAX_MASK_ROWS, f"the limit is {limits.MAX_MASK_ROWS:,} rows")
    first_deg = before_deg = rows[0][0]
    for row, (azimuth_deg, elevation_deg) in enumerate(rows):
        if not -90 <= elevation_deg <= 90:
            raise MaskError(row, f"expected an elevation from -90 to 90 degrees, not {elevation_deg:.12g}")
        if not -360 <= azimuth_deg <= 360:
            raise MaskError(row, f"expected an azimuth from -360 to 360 degrees, not {azimuth_deg:.12g}")
        if azimuth_deg < before_deg:
            order = f"the azimuth {azimuth_deg:.12g} comes after {before_deg:.12g}"
            raise MaskError(row, f"{order}; the rows must be in order of rising azimuth")
        if round(azimuth_deg - first_deg, 9) > 360:
            raise MaskError(row, f"the azimuth {azimuth_deg:.12g} is over a turn past {first_deg:.12g}")
        before_deg = azimuth_deg
    if _looks_like_radians(rows):
        raise MaskError(
            len(rows) - 1,
            f"the azimuths end at {before_deg:.12g}, so they look like radians; give degrees, or if these "
            "are degrees, add a row further round",
        )
    return tuple(rows)


def _looks_like_radians(rows: Sequence[tuple[float, float]]) -> bool:
    """Tell whether the azimuths fit in a turn of radians. A mast just at north, in degrees, does too."""
    first, last = rows[0][0], rows[-1][0]
    is_low = all(abs(elevation) <= math.pi / 2 for _, elevation in rows)
    return -_TURN_RAD <= first < last <= _TURN_RAD and (is_low or last - first > _MOST_OF_A_TURN_RAD)


def unrolled(mask: Mask) -> NDArray[np.float64]:
    """Return the rows repeated past azimuths of -360 and 360, so that nothing need wrap around at north."""
    turns = np.array([(turn_deg, 0.0) for turn_deg in range(-1_080, 1_081, 360)])
    rows: NDArray[np.float64] = (np.array(mask) + turns[:, None]).reshape(-1, 2)
    rows[:, 0] = np.maximum.accumulate(rows[:, 0])  # rounding may have swapped the ends of two turns
    return rows
