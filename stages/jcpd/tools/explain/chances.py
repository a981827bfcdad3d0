"""This module finds the chances that a plan did not take, and who was busy in them.

A chance is a slot in which one more link with a partner in view would have counted towards a node's target.
"""

from typing import NamedTuple

import numpy as np

from jcpd.network.dataset import Array, take
from jcpd.tools.explain.review import LinkGrid, Review


class Chances(NamedTuple):
    """These are the chances of one kind of link, by side. A side is a pair as one of its ends sees it.

    A side's `node` is examined and its `partner` is a satellite. The sides are in order of `case`.
    """

    grid: LinkGrid
    # For each side:
    pair: Array  # its place in the grid
    case: Array  # the place of its state and node among those that are examined
    state: Array  # counted from the block's first
    node: Array
    partner: Array
    # By side and slot:
    failed: Array  # the chances that a fault took
    untaken: Array  # the other chances
    node_free: Array  # those of `untaken` in which the node had a free terminal
    both_free: Array  # those of `node_free` in which the partner had one too

    @property
    def partner_busy(self) -> Array:
        """Return, by side and slot, the chances in which the node was free and the partner was not."""
        partner_busy: Array = self.node_free & ~self.both_free
        return partner_busy


def find_chances(review: Review, grid: LinkGrid, examined: Array) -> Chances:
    """Return the chances of a grid, for the states and nodes that `examined` marks."""
    in_view = np.flatnonzero(grid.in_view)
    a, b = grid.pairs["a"][in_view], grid.pairs["b"][in_view]
    pair, node, partner = np.tile(in_view, 2), np.concatenate([a, b]), np.concatenate([b, a])
    state = grid.pairs["state"][pair]
    case = (np.cumsum(examined) - 1).reshape(examined.shape)[state, node]
    kept = np.flatnonzero(examined[state, node] & review.network.abilities.ranges[partner])
    kept = kept[np.argsort(case[kept], kind="stable")]
    pair, case, state, node, partner = (values[kept] for values in (pair, case, state, node, partner))

    is_free = review.occupancy.free_terminals(grid.link) > 0
    untaken = np.ascontiguousarray((grid.would_count & ~grid.is_linked).T)[pair]
    untaken &= (grid.counted < grid.offered)[pair, None]
    failed = np.zeros_like(untaken)
    if review.losses.fault_indices:
        lost_terminal = ~is_free & (review.occupancy.free_terminals(grid.link, faults=False) > 0)
        is_down = review.losses.pairs_down(take(grid.pairs, pair), grid.slots)
        failed = untaken & (is_down | lost_terminal[state, node] | lost_terminal[state, partner])
        untaken &= ~failed
    node_free = untaken & is_free[state, node]
    both_free = node_free & is_free[state, partner]
    return Chances(grid, pair, case, state, node, partner, failed, untaken, node_free, both_free)


def partners_uses(review: Review, chances: Chances, sides: Array) -> Array:
    """Return, for each of `sides` and each `Use`, the ShortSlots of its chances that the partner so spent.

    Only the chances in which the node was free and the partner was not are counted.
    """
    uses = review.occupancy.uses[chances.state[sides], chances.partner[sides], chances.grid.terminal]
    is_lost = chances.partner_busy[sides].repeat(chances.grid.slots, axis=1)
    slots: Array = np.matmul(is_lost[:, None].astype(np.float32), uses.astype(np.float32))[:, 0]
    return slots
