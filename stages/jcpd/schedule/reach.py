"""This module counts the links that each node could reach, once the held links are chosen."""

import numpy as np

from jcpd.network.dataset import Array, Block
from jcpd.network.reachable import links_offered_to_nodes, links_that_fit
from jcpd.schedule.planner import Candidates, Planner


def most_links(planner: Planner, candidates: Candidates) -> Array:
    """Return, by state and node, the links that would count for it if all that it sees served it alone.

    Its held links are taken as planned, and a partner whose terminals they all take offers no other.
    """
    network, pairs = planner.network, candidates.pairs
    has_free_ends: Array | bool = True
    if network.held_layers:
        state = candidates.rows["state"] - np.int64(candidates.first_state)
        terminal = network.table["terminal"].take(pairs["link"])
        free_a, free_b = (candidates.terminals[state, terminal, pairs[end]] for end in "ab")
        has_free_ends = (free_a > 0) & (free_b > 0)
    block = Block(candidates.first_state, len(candidates.nodes), candidates.rows)
    offered = links_offered_to_nodes(network, block, has_free_ends)
    offered = np.take_along_axis(offered, candidates.order[..., None], axis=1)
    most: Array = links_that_fit(network, offered, candidates.terminals.swapaxes(1, 2))
    most += candidates.nodes["got"]
    return most
