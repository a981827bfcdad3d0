"""Random numbers come from a linear congruential generator, with the constants of Knuth's MMIX.

Each state seeds it with its own number, so that a plan depends on neither threads nor shards.
"""

import numpy as np

from jcpd.compiled import inlined
from jcpd.network.dataset import Array


@inlined
def random_share(counters: Array) -> float:
    """Draw a number from 0 up to 1, which is the generator's highest 24 bits. `counters` is the search's."""
    state = counters[0].random_state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    counters[0].random_state = state
    return float(np.int64(state >> np.uint64(40))) / 2**24
