"""This module bounds a state's squared waits from how many satellites are grounded, whichever they are.

The state's linear program grounds every satellite that a station could track. With few antennas only some
are grounded, and each of those relays one satellite at a time on each terminal. That limit is handled by
Lagrangian relaxation: a ShortSlot of a grounded satellite's terminal has a price, at which the others buy it.

A run of m slots has m² ≥ 2qm - q², for any q. So a satellite without links has squared waits of at least
2qT - q² in a state of T slots. A link of L slots shortens the runs by L and may start one more, which saves
at most 2qL + q². At the q for which that equals the link's price, no link is worth buying. The satellite's
waits and what it pays then add up to at least 2qT - q², whatever it buys.
"""

import numpy as np

from jcpd.network.dataset import Array
from jcpd.tools.bound.problem import StateProblem

_LOWEST_PRICE, _PRICES = 0.01, 200  # every price gives a bound, and the best of so many is taken


def most_grounded(state: StateProblem) -> int:
    """Return an upper bound on the satellites that are grounded at once, besides the certain anchors."""
    is_held = (state.kinds["held_states"] > 0) & state.may_wait[state.b]
    on_held_links = _is_up_to_plan(state)[np.union1d(state.a[is_held], state.b[is_held])].sum()
    return int(state.most_anchors - state.is_certain_anchor.sum() + on_held_links)


def squared_waits_by_grounded(state: StateProblem) -> Array:
    """Return the least squared waits if 0, 1, 2 or more satellites are grounded besides the certain anchors.

    The counts go up to all that could be grounded, with no regard to the number of antennas. A satellite
    that is grounded at any time is taken as grounded throughout.
    """
    slots, (relaying_slots, shortest_link) = state.slots, _relaying(state)
    price = np.append(0, np.geomspace(_LOWEST_PRICE, slots * (slots + 2), _PRICES))[:, None]
    # By price and node:
    q = np.minimum(np.sqrt(shortest_link * (shortest_link + price)) - shortest_link, slots)
    q[:, shortest_link == 0] = slots
    cost, income = q * (2 * slots - q), price * relaying_slots

    with_none = np.where(state.is_certain_anchor, -income, cost)[:, state.may_wait].sum(axis=1, keepdims=True)
    largest_savings_first = np.sort(-(cost + income)[:, _is_up_to_plan(state)], axis=1)
    least: Array = np.hstack([with_none, largest_savings_first]).cumsum(axis=1).max(axis=0)
    return least.round()  # squared waits are whole numbers


def _is_up_to_plan(state: StateProblem) -> Array:
    """Return whether each node is a satellite that a plan can ground, but need not."""
    is_up_to_plan: Array = (state.grounded_from < state.slots) & ~state.is_certain_anchor
    return is_up_to_plan


def _relaying(state: StateProblem) -> tuple[Array, Array]:
    """Return the time for which each node could relay others, and the shortest link that could relay it.

    Both are in ShortSlots, and 0 where there is no such link.
    """
    a, b = state.a[state.can_relay], state.b[state.can_relay]
    near, far, kinds = np.append(a, b), np.append(b, a), np.tile(state.kinds[state.can_relay], 2)
    relays = (state.grounded_from[near] < state.slots) & ~state.is_certain_anchor[far]
    near, far, kinds = near[relays], far[relays], kinds[relays]
    partners, shortest_link = np.zeros_like(state.terminals), np.zeros_like(state.grounded_from)
    np.add.at(partners, (kinds["terminal"], near), 1)
    shortest_link[far] = state.slots
    np.minimum.at(shortest_link, far, kinds["slots"])
    return np.minimum(partners, state.terminals).sum(axis=0) * state.slots, shortest_link
