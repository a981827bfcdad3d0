"""Repair the links of a state that are not held, once its ground links and held ones are settled."""

from typing import NamedTuple

import numpy as np

from jcpd.network.dataset import Array, take
from jcpd.network.parts import Role
from jcpd.tools.replan.book import ENTRY, NOBODY, NODE, PAIR, TOTALS, Book
from jcpd.tools.replan.moves import keep_possible_links
from jcpd.tools.replan.restoring import due_links, restore_service
from jcpd.tools.replan.state import State

_JOURNAL_ENTRIES_PER_SLOT = 64
_HARMLESS_WAIT = 0.1  # of a state


class Shortage(NamedTuple):
    """What the old plan gave, or a newcomer asks for, and the repair could not give."""

    user_links: int = 0
    satellite_targets: int = 0


def repair_slots(state: State, is_lost: Array, needs: Array) -> Shortage:
    """Fills in `state.linked`, and marks in the grid `is_lost` the old links that are no longer possible."""
    lasting, network = state.is_lasting, state.network
    is_harmed = (
        (state.planned & ~state.is_open).any()
        or (state.planned[lasting] != state.linked[lasting]).any()
        or (state.planned_setup[lasting] != state.in_setup[lasting]).any()
        or _lacks_terminals(state)
    )
    if not (is_harmed or state.is_owed.any()):
        state.linked[~lasting] = state.planned[~lasting]
        return Shortage()
    has_user = (network.roles[state.pairs["a"]] == Role.USER) | (network.roles[state.pairs["b"]] == Role.USER)
    order = np.lexsort((state.keys, -state.kinds["slots"], has_user))
    order = order[~lasting[order]]
    book = _new_book(state, order, has_user, needs)
    keep_possible_links(book)
    is_lost[order] = book.planned & ~book.linked
    restore_service(book, int((book.linked.sum(axis=1) // book.pairs["slots"]).sum()))
    state.linked[order] = book.linked
    missing, is_user = np.maximum(due_links(book.nodes) - book.nodes["got"], 0), book.nodes["is_user"]
    present = network.header.presence(state.number, 1)[0]
    return Shortage(int(missing[is_user & present].sum()), int((missing[~is_user] > 0).sum()))


def _lacks_terminals(state: State) -> bool:
    for number in state.active_faults:
        if state.faults.is_of_terminal[number]:
            fault, load = (
                state.faults.table[number],
                state.planned[state.faults.concerns(number, state.pairs)],
            )
            if (load.sum(axis=0) > state.terminals[fault["terminal"], fault["a"]]).any():
                return True
    return False


def _new_book(state: State, order: Array, has_user: Array, needs: Array) -> Book:
    pairs = np.zeros(len(order), PAIR)
    pairs["a"], pairs["b"], pairs["has_user"] = (
        state.pairs["a"][order],
        state.pairs["b"][order],
        has_user[order],
    )
    for name in ("terminal", "slots", "interval"):
        pairs[name] = state.kinds[name][order]
    held = np.flatnonzero((state.kinds["held_states"] > 0) & (state.linked | state.planned).any(axis=1))
    free = state.terminals.copy()
    for end in "ab":
        np.subtract.at(
            free, (state.kinds["terminal"][held], state.pairs[end][held]), state.linked[held].view(np.int8)
        )
    is_grounded = _grounded(state, state.linked & ~state.in_setup, has_user)
    nodes = _nodes(state, held, has_user[held], needs)
    nodes["longest_wait"] = _longest_waits(state, has_user) if is_grounded.any() else state.slot_count
    waiters, waits = _waits(is_grounded)
    np.add.at(nodes["overdue"], waiters, np.maximum(waits - nodes["longest_wait"][waiters], 0))

    # Serving a user gains a satellite nothing, so only the user looks at such a pair.
    ends, numbers = np.concatenate([pairs["a"], pairs["b"]]), np.tile(np.arange(len(pairs)), 2)
    own = np.flatnonzero(nodes["is_user"][ends] == pairs["has_user"][numbers])
    own = own[np.argsort(ends[own], kind="stable")]
    most_terminals = int(state.network.terminal_counts[:, np.unique(pairs["terminal"])].max(initial=1))
    return Book(
        pairs=pairs,
        nodes=nodes,
        pairs_of_nodes=numbers[own],
        pair_starts=np.searchsorted(ends[own], np.arange(len(nodes) + 1)),
        first_slot=state.future,
        planned=state.planned[order],
        is_open=state.is_open[order],
        linked=np.zeros((len(pairs), state.slot_count), np.bool_),
        free=free,
        vacated=np.zeros_like(free),
        holders=np.full((*free.shape, most_terminals), NOBODY, np.int64),
        is_grounded=is_grounded,
        ways=is_grounded.astype(np.int16),
        totals=np.zeros(1, TOTALS),
        journal=np.zeros(_JOURNAL_ENTRIES_PER_SLOT * state.slot_count, ENTRY),
    )


def _nodes(state: State, held: Array, has_user: Array, needs: Array) -> Array:
    """With what the held links give them. A satellite that fails in the state has no target in it."""
    roles, present = state.network.roles, state.network.header.presence(state.number, 1)[0]
    nodes = np.zeros(len(roles), NODE)
    nodes["is_user"], nodes["is_owed"] = roles == Role.USER, state.is_owed
    nodes["need"] = needs * (present | nodes["is_user"])
    for name, linked, in_setup in (
        ("had", state.planned, state.planned_setup),
        ("got", state.linked, state.in_setup),
    ):
        works = (linked[held] & ~in_setup[held]).any(axis=1)
        for ends in (state.pairs["a"][held], state.pairs["b"][held]):
            np.add.at(nodes[name], ends, works & (nodes["is_user"][ends] == has_user))
    return nodes


def _longest_waits(state: State, has_user: Array) -> Array:
    """For each node: as long as the old plan's longest in this state. One that had no way is due none."""
    roles, present = state.network.roles, state.network.header.presence(state.number, 1)[0]
    works = state.planned & ~state.planned_setup
    was_grounded = _grounded(state, works, has_user)
    had_way = was_grounded.copy()
    pairs, slots = np.nonzero(works & ~has_user[:, None])
    for end, other in ("ab", "ba"):
        is_served = was_grounded[state.pairs[other][pairs], slots]
        had_way[state.pairs[end][pairs[is_served]], slots[is_served]] = True
    longest = _waits(had_way[had_way.any(axis=1)])[1].max(initial=int(_HARMLESS_WAIT * state.slot_count))
    is_due = (roles <= Role.LP) & present & (had_way.any(axis=1) | state.is_owed)
    return np.where(is_due, longest, state.slot_count)


def _waits(has_way: Array) -> tuple[Array, Array]:
    """The row and the length of each run of False."""
    rows, edges = np.nonzero(np.diff(has_way, prepend=True, append=True))
    return rows[::2], edges[1::2] - edges[::2]


def _grounded(state: State, works: Array, has_user: Array) -> Array:
    """By node and ShortSlot, from a grid of the links that work."""
    roles, lasting = state.network.roles, np.flatnonzero(state.is_lasting & ~has_user & works.any(axis=1))
    pairs, works = take(state.pairs, lasting), works[lasting]
    is_grounded = np.repeat((roles == Role.STATION)[:, None], state.slot_count, axis=1)
    while (is_new := works & (is_grounded[pairs["a"]] != is_grounded[pairs["b"]])).any():
        links, slots = np.nonzero(is_new)
        is_grounded[pairs["a"][links], slots] = is_grounded[pairs["b"][links], slots] = True
    is_grounded[roles == Role.STATION] = False
    return is_grounded
