"""A log-linear histogram gives percentiles of very many durations to 0.4%, from a microsecond to decades."""

import numpy as np

from jcpd.compiled import inlined
from jcpd.network.dataset import Array

# A float's exponent and the first 7 bits of its fraction are its bin: 128 to each doubling.
_DROPPED_BITS = 52 - 7
_FIRST_BIN = int(np.float64(2**-20).view(np.int64)) >> _DROPPED_BITS
BINS = 50 * 128


@inlined
def bin_of(duration_s: float) -> int:
    bits = int(np.float64(duration_s).view(np.int64))
    return min(max((bits >> _DROPPED_BITS) - _FIRST_BIN, 0), BINS - 1)


def percentile_s(histograms: Array, percent: int) -> Array:
    """Return the middle of the bin that holds the percentile, along the last axis, or NaN if it is empty."""
    so_far = histograms.cumsum(axis=-1)
    bins = (so_far < -(-percent * so_far[..., -1:] // 100)).sum(axis=-1, dtype=np.int64)
    middles = np.asarray((2 * (bins + _FIRST_BIN) + 1) << (_DROPPED_BITS - 1)).view(np.float64)
    return np.where(so_far[..., -1] > 0, middles, np.nan)
