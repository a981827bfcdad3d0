"""The order by which ties fall. It favours no node, and owes nothing to the scenario's order or a shard."""

import functools
import hashlib

import numpy as np

from jcpd.network.dataset import Array
from jcpd.network.header import Header


def node_orders(header: Header, first_state: int, states: int) -> Array:
    """For each state, the nodes by role, and within a role shuffled by their names and the state."""
    numbers = np.arange(first_state, first_state + states, dtype=np.uint64)
    mixed = _name_hashes(tuple(header.names)) + numbers[:, None] * np.uint64(0x9E3779B97F4A7C15)  # SplitMix64
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.lexsort((mixed ^ (mixed >> np.uint64(31)), np.broadcast_to(header.roles, mixed.shape)))


@functools.lru_cache(4)
def _name_hashes(names: tuple[str, ...]) -> Array:
    return np.frombuffer(
        b"".join(hashlib.blake2b(name.encode(), digest_size=8).digest() for name in names), "<u8"
    )
