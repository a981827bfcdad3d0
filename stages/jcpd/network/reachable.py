"""This module counts the links that a node could reach in one state, if all that it sees served it alone.

The count has two steps: what each pair offers, and how much of that fits into the node's terminals. It says
how many links there are and not when, so it is an upper bound. Two pairs may both need a state's first slot
to make all that they offer.
"""

import numpy as np

from jcpd.network.dataset import Array
from jcpd.network.kinds import Network


def most_effective_links(kinds: Array, slots_per_state: int) -> Array:
    """Return the most ranging links that count for a pair, for each record with `slots` and `interval`.

    The pair's first link in a state counts, and then one after each interval.
    """
    most: Array = -(-slots_per_state // (kinds["slots"] * (kinds["interval"] + 1)))
    return most


def links_offered(network: Network, link: Array | int, is_ranging: Array | bool) -> Array:
    """Return the most links of each pair that can count towards a target in one state.

    `link` is each pair's kind, and `is_ranging` says whether both of its ends range. With an end that
    requests service, every link counts.
    """
    kinds, slots_per_state = network.table, network.header.timing.slots_per_state
    effective, chances = most_effective_links(kinds, slots_per_state), slots_per_state // kinds["slots"]
    offered: Array = np.where(is_ranging, effective.take(link), chances.take(link))
    return offered


def links_that_fit(network: Network, offered: Array, terminal_counts: Array) -> Array:
    """Return the most of the offered links for which each node's terminals have time in one state.

    The last axis of `offered` is the kind of link between spacecraft, and that of `terminal_counts` is the
    name of terminal. The result has the axes before it. Every link is worth the same, so the greedy choice
    is the best: the shortest go first.
    """
    kinds = network.table[: len(network.header.space_kinds)]
    slots_left = terminal_counts.astype(np.int64) * network.header.timing.slots_per_state
    total = np.zeros(offered.shape[:-1], np.int64)
    for link in np.argsort(kinds["slots"]):
        terminal, slots = kinds["terminal"][link], kinds["slots"][link]
        taken = np.minimum(offered[..., link], slots_left[..., terminal] // slots)
        slots_left[..., terminal] -= taken * slots
        total += taken
    return total
