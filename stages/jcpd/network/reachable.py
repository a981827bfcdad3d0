"""This module counts the links that a node could reach in one state, if all that it sees served it alone.

The count has two steps: what each pair offers, and how much of that fits into the node's terminals. It says
how many links there are and not when, so it is an upper bound. Two pairs may both need a state's first slot
to make all that they offer.
"""

import math

import numpy as np

from jcpd.network.dataset import Array, Block, Rows, row_count, take
from jcpd.network.header import Header
from jcpd.network.kinds import NO_KIND, Network, link_keys


def is_usable(header: Header, block: Block) -> Array:
    """Return whether each row of a topology's block has a kind of link, and both of its ends present."""
    rows, present = block.rows, header.presence(block.first_state, block.states)
    first_cell = (rows["state"] - np.int64(block.first_state)) * len(header.nodes)
    are_present = present.take(first_cell + rows["a"]) & present.take(first_cell + rows["b"])
    usable: Array = are_present & (rows["link"] != NO_KIND)
    return usable


def stays_for_its_slot(network: Network, rows: Rows, span: range) -> Array:
    """Return whether each row's pair has a row in every state of its held slot that lies within `span`.

    Slots start at multiples of their length since the epoch. A kind that is not held always stays.
    """
    slot_states = network.kinds_of(rows)["held_states"]
    stays, held = np.ones(row_count(rows), np.bool_), np.flatnonzero(slot_states > 1)
    first = rows["state"][held] // slot_states[held] * slot_states[held]
    states_in_span = np.minimum(first + slot_states[held], span.stop) - np.maximum(first, span.start)
    keys = link_keys({**take(rows, held), "state": first}, network)
    _, pair, states_in_view = np.unique(keys, return_inverse=True, return_counts=True)
    stays[held] = states_in_view[pair] >= states_in_span
    return stays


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


def links_offered_to_nodes(network: Network, block: Block, is_counted: Array | bool = True) -> Array:
    """Return the links that a topology's block offers, by state, node and kind of link between spacecraft.

    Only the rows that `is_counted` marks offer any. A link with a user counts for the user alone.
    """
    is_user, rows, link = network.abilities.requests_service, block.rows, block.rows["link"]
    has_user = {end: is_user.take(rows[end]) for end in "ab"}
    is_counted = is_counted & network.is_in_space.take(link)
    by_pair = links_offered(network, link, ~(has_user["a"] | has_user["b"])) * is_counted
    shape = block.states, len(network.nodes), len(network.table)
    first_cell = (rows["state"] - np.int64(block.first_state)) * shape[1] * shape[2] + link % shape[2]
    offered = sum(
        np.bincount(first_cell + rows[end] * shape[2], by_pair * ~has_user[other], math.prod(shape))
        for end, other in ("ab", "ba")
    )
    return np.reshape(offered, shape)[..., : len(network.header.space_kinds)].astype(np.int64)


def links_that_fit(network: Network, offered: Array, terminal_counts: Array) -> Array:
    """Return the most of the offered links for which each node's terminals have time in one state.

    The last axis of `offered` is the kind of link between spacecraft, and that of `terminal_counts` is the
    name of terminal. The result has the axes before it. Every link is worth the same, so the greedy choice
    is the best: the shortest go first.
    """
    kinds = network.table[: len(network.header.space_kinds)]
    total = np.zeros(offered.shape[:-1], np.int64)
    slots_left = total[..., None] + terminal_counts.astype(np.int64) * network.header.timing.slots_per_state
    for link in np.argsort(kinds["slots"]):
        terminal, slots = kinds["terminal"][link], kinds["slots"][link]
        taken = np.minimum(offered[..., link], slots_left[..., terminal] // slots)
        slots_left[..., terminal] -= taken * slots
        total += taken
    return total
