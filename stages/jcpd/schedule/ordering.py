"""The scheduler numbers the nodes afresh in each state, and ties fall by those numbers.

GNSS satellites come first, then LP satellites, users and the rest. So a compiled loop reaches all satellites,
or all spacecraft, by counting up to a number. Within a role, the order favours no node, and owes nothing to
the scenario's order or to where a shard starts.
"""

import functools
import hashlib

import numpy as np

from jcpd.network.dataset import Array
from jcpd.network.header import Header


def node_orders(header: Header, first_state: int, states: int) -> Array:
    """Return, for each state and number, the index of that node in the header."""
    numbers = np.arange(first_state, first_state + states, dtype=np.uint64)
    lots = _split_mix_64(_name_hashes(tuple(header.names)), numbers[:, None])
    return np.lexsort((lots, np.broadcast_to(header.roles, lots.shape)))


def numbers_spanned(header: Header, is_chosen: Array) -> int:
    """Return the least number that the chosen nodes stay below in every state."""
    roles = header.roles
    return int(np.searchsorted(np.sort(roles), roles[is_chosen].max(initial=-1), "right"))


def _split_mix_64(seeds: Array, steps: Array) -> Array:
    """Return what the generator SplitMix64 gives after so many steps from each seed."""
    mixed = seeds + steps * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    outputs: Array = mixed ^ (mixed >> np.uint64(31))
    return outputs


@functools.lru_cache(4)
def _name_hashes(names: tuple[str, ...]) -> Array:
    digests = (hashlib.blake2b(name.encode(), digest_size=8).digest() for name in names)
    return np.frombuffer(b"".join(digests), "<u8")
