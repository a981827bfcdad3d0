"""This module repairs a state's links that are not held, once its ground links and held links are settled."""

from typing import NamedTuple

import numpy as np

from jcpd.network.dataset import Array, take
from jcpd.tools.replan.ledger import JOURNAL_ENTRY, NO_PAIR, NODE, PAIR, TOTALS, Ledger
from jcpd.tools.replan.moves import keep_possible_links
from jcpd.tools.replan.restoring import due_links, restore_service
from jcpd.tools.replan.state import State

_JOURNAL_ENTRIES_PER_SLOT = 64
_HARMLESS_WAIT_STATES = 0.1


class Shortage(NamedTuple):
    """A shortage is the service that was due in a state, and that the repair could not give."""

    user_links: int = 0
    satellite_targets: int = 0


def repair_slots(state: State) -> Shortage:
    """Fill in the rest of `state.linked` and `state.is_lost`."""
    if not (_is_harmed(state) or state.has_new_demand.any()):
        state.linked[~state.is_lasting] = state.planned[~state.is_lasting]
        return Shortage()
    order = np.lexsort((state.keys, -state.kinds["slots"], state.has_user))
    order = order[~state.is_lasting[order]]
    ledger = _new_ledger(state, order)
    keep_possible_links(ledger)
    state.is_lost[order] = ledger.planned & ~ledger.linked
    restore_service(ledger, possible_links=int((ledger.linked.sum(axis=1) // ledger.pairs["slots"]).sum()))
    state.linked[order] = ledger.linked
    missing, is_user = np.maximum(due_links(ledger.nodes) - ledger.nodes["links"], 0), ledger.nodes["is_user"]
    return Shortage(
        user_links=int(missing[is_user & state.is_present].sum()),
        satellite_targets=int((missing[~is_user] > 0).sum()),
    )


def _is_harmed(state: State) -> bool:
    """Return whether an old link is impossible, or the ground links or held links have changed."""
    lasting = state.is_lasting
    return bool(
        (state.planned & ~state.is_available).any()
        or (state.planned[lasting] != state.linked[lasting]).any()
        or (state.planned_setup[lasting] != state.in_setup[lasting]).any()
        or _lacks_terminals(state)
    )


def _lacks_terminals(state: State) -> bool:
    """Return whether the old plan ever gives a node more links than it has terminals that work."""
    for number in state.terminal_faults:
        fault = state.faults.table[number]
        links_at_once = state.planned[state.faults.concerns(number, state.pairs)].sum(axis=0)
        if (links_at_once > state.terminals[fault["terminal"], fault["a"]]).any():
            return True
    return False


def _new_ledger(state: State, order: Array) -> Ledger:
    """Return a ledger without links, for the state's pairs that `order` lists."""
    pairs = np.zeros(len(order), PAIR)
    pairs["has_user"] = state.has_user[order]
    for end in "ab":
        pairs[end] = state.pairs[end][order]
    for name in ("terminal", "slots", "interval"):
        pairs[name] = state.kinds[name][order]

    is_held_in_space = state.is_lasting & ~state.kinds["to_station"]
    held = np.flatnonzero(is_held_in_space & (state.linked | state.planned).any(axis=1))
    free_terminals, held_links = state.terminals.copy(), state.linked[held].view(np.int8)
    for end in "ab":
        np.subtract.at(free_terminals, (state.kinds["terminal"][held], state.pairs[end][held]), held_links)

    is_grounded = _grounded(state, state.linked & ~state.in_setup)
    nodes = _new_nodes(state, held)
    nodes["wait_limit"] = _wait_limits(state) if is_grounded.any() else state.slot_count
    waiters, wait_slots = _waits(is_grounded)
    np.add.at(nodes["excess_wait"], waiters, np.maximum(wait_slots - nodes["wait_limit"][waiters], 0))

    # Serving a user gains a satellite nothing, so only the user lists such a pair.
    ends, numbers = np.concatenate([pairs["a"], pairs["b"]]), np.tile(np.arange(len(pairs)), 2)
    listed = np.flatnonzero(nodes["is_user"][ends] == pairs["has_user"][numbers])
    listed = listed[np.argsort(ends[listed], kind="stable")]
    most_terminals = int(state.network.terminal_counts[:, np.unique(pairs["terminal"])].max(initial=1))
    return Ledger(
        pairs=pairs,
        nodes=nodes,
        pairs_of_nodes=numbers[listed],
        pair_starts=np.searchsorted(ends[listed], np.arange(len(nodes) + 1)),
        first_new_slot=state.first_new_slot,
        planned=state.planned[order],
        is_available=state.is_available[order],
        linked=np.zeros((len(pairs), state.slot_count), np.bool_),
        free_terminals=free_terminals,
        vacated_terminals=np.zeros_like(free_terminals),
        holders=np.full((*free_terminals.shape, most_terminals), NO_PAIR, np.int64),
        is_grounded=is_grounded,
        ground_path_count=is_grounded.astype(np.int16),
        totals=np.zeros(1, TOTALS),
        journal=np.zeros(_JOURNAL_ENTRIES_PER_SLOT * state.slot_count, JOURNAL_ENTRY),
    )


def _new_nodes(state: State, held: Array) -> Array:
    """Return an array of NODE, credited with the links of the `held` pairs in the old plan and the new."""
    needs = state.network.header.needs_in(state.number, 1)[0]
    nodes = np.zeros(len(needs), NODE)
    nodes["is_user"], nodes["has_new_demand"] = state.network.abilities.requests_service, state.has_new_demand
    # A satellite that fails in the state has no target in it.
    nodes["need"] = np.where(state.is_present | nodes["is_user"], needs, 0)
    for name, linked, in_setup in (
        ("old_links", state.planned, state.planned_setup),
        ("links", state.linked, state.in_setup),
    ):
        works = (linked[held] & ~in_setup[held]).any(axis=1)
        for ends in (state.pairs["a"][held], state.pairs["b"][held]):
            np.add.at(nodes[name], ends, works & (nodes["is_user"][ends] == state.has_user[held]))
    return nodes


def _wait_limits(state: State) -> Array:
    """Return the most ShortSlots that each node should wait for a path to the ground.

    That is the old plan's longest wait in this state, or a harmless wait if that is longer. A satellite that
    the old plan gave no path has no limit, unless its demand is new.
    """
    works = state.planned & ~state.planned_setup
    was_grounded = _grounded(state, works)
    had_path = was_grounded.copy()
    pairs, slots = np.nonzero(works & ~state.has_user[:, None])
    for end, other in ("ab", "ba"):
        is_relayed = was_grounded[state.pairs[other][pairs], slots]
        had_path[state.pairs[end][pairs[is_relayed]], slots[is_relayed]] = True
    ever_had_path = had_path.any(axis=1)
    _, wait_slots = _waits(had_path[ever_had_path])
    limit = wait_slots.max(initial=int(_HARMLESS_WAIT_STATES * state.slot_count))
    has_limit = state.network.abilities.relays & state.is_present & (ever_had_path | state.has_new_demand)
    return np.where(has_limit, limit, state.slot_count)


def _waits(has_path: Array) -> tuple[Array, Array]:
    """Return the row and the length of each run of False in a grid."""
    rows, edges = np.nonzero(np.diff(has_path, prepend=True, append=True))
    return rows[::2], edges[1::2] - edges[::2]


def _grounded(state: State, works: Array) -> Array:
    """Return whether each node is grounded in each ShortSlot, from a grid of the links that work."""
    is_station = state.network.abilities.is_station
    lasting = np.flatnonzero(state.is_lasting & ~state.has_user & works.any(axis=1))
    pairs, works = take(state.pairs, lasting), works[lasting]
    # Spread from the stations, one hop in each round.
    is_grounded = np.repeat(is_station[:, None], state.slot_count, axis=1)
    while (reaches_further := works & (is_grounded[pairs["a"]] != is_grounded[pairs["b"]])).any():
        links, slots = np.nonzero(reaches_further)
        is_grounded[pairs["a"][links], slots] = is_grounded[pairs["b"][links], slots] = True
    is_grounded[is_station] = False
    return is_grounded
