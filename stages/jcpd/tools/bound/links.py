"""This module writes one state's links and targets as a linear relaxation.

A column says how often a pair links, and not when, and it need not be whole. A link can be good for two
things: it *counts* towards a target, and it *relays* a satellite that is not grounded to one that is.
"""

from typing import NamedTuple

import numpy as np

from jcpd.linear import LinearProgram
from jcpd.network.dataset import Array
from jcpd.tools.bound.problem import StateProblem

NOBODY = -1

# A pair has up to three columns, for links that count and relay, that only count, and that only relay.
_PURPOSE_COUNTS = np.array([True, True, False])
_PURPOSE_RELAYS = np.array([True, False, True])


class Links(NamedTuple):
    """Each of these arrays has an element for each column that holds a number of links."""

    column: Array
    a: Array
    b: Array
    kinds: Array  # of KIND
    counts: Array  # whether its links count towards a target
    relayed: Array  # the end to which they give a way to the ground, or NOBODY


class Targets(NamedTuple):
    """These are the rows and columns for the targets of all users, or of all satellites."""

    nodes: Array  # those that want links
    rows: Array  # for each of `nodes`: its links and those that it misses make up what it wants
    missing_columns: Array  # for each of `nodes`
    total_row: int  # it limits the sum of `missing_columns`


def representatives(state: StateProblem) -> Array:
    """Return, for each node, the node that stands for it in the program.

    Users with the same partners, terminals and wants are merged into the first of them, which keeps the
    program small. Any other node stands for itself.
    """
    representative = np.arange(len(state.wanted))
    by_end = np.argsort(state.b, kind="stable")
    starts = np.searchsorted(state.b[by_end], np.arange(len(representative) + 1))
    partners = np.column_stack([state.a, state.kinds["terminal"], state.kinds["slots"]])[by_end]
    first_with: dict[tuple[int, bytes, bytes], int] = {}
    for user in np.flatnonzero(state.requests_service).tolist():
        its_partners = partners[starts[user] : starts[user + 1]]
        signature = state.wanted[user], state.terminals[:, user].tobytes(), its_partners.tobytes()
        representative[user] = first_with.setdefault(signature, user)
    return representative


def add_links(program: LinearProgram, state: StateProblem, multiplicity: Array) -> Links:
    """Add the columns of links, and the rows that limit each pair and each terminal.

    `multiplicity` says how many nodes each node stands for, which is 0 for a user that is merged away.
    """
    a, b, wanted = state.a, state.b, state.wanted
    most_links = state.slots // state.kinds["slots"]
    most_wanted = np.where(state.requests_service[b], wanted[b], np.maximum(wanted[a], wanted[b]))
    most_counting = np.minimum(state.offered, most_wanted) * multiplicity[b]
    relayed, most_relaying = _relaying_links(state)

    upper = np.array(  # by purpose and pair
        [
            np.minimum(most_counting, most_relaying),
            np.minimum(most_counting, most_links * multiplicity[b] - most_relaying),
            most_relaying,
        ]
    )
    purpose, pair = np.nonzero(upper)
    counts, relays = _PURPOSE_COUNTS[purpose], _PURPOSE_RELAYS[purpose]
    links = Links(
        column=program.add_columns(upper[purpose, pair]),
        a=a[pair],
        b=b[pair],
        kinds=state.kinds[pair],
        counts=counts,
        relayed=np.where(relays, relayed[pair], NOBODY),
    )
    _limit_pairs(program, links.column[counts], pair[counts], most_counting)
    # If a pair can relay all through the state and an end has one terminal, that terminal's row says as much.
    has_single_terminal = state.terminals[state.kinds["terminal"], [a, b]].min(axis=0) == 1
    is_implied = has_single_terminal & (most_relaying == most_links)
    needs_row = relays & ~is_implied[pair]
    _limit_pairs(program, links.column[needs_row], pair[needs_row], most_relaying)
    _limit_terminals(program, state, links, multiplicity)
    return links


def _relaying_links(state: StateProblem) -> tuple[Array, Array]:
    """Return, for each pair, the end that is grounded later, and the most links that can relay it.

    Those are the links that overlap the time in which only the other end is grounded.
    """
    a_from, b_from, slots = state.grounded_from[state.a], state.grounded_from[state.b], state.kinds["slots"]
    first_link, stop_link = np.minimum(a_from, b_from) // slots, -(-np.maximum(a_from, b_from) // slots)
    can_relay = state.can_relay & (a_from != b_from)
    return np.where(a_from > b_from, state.a, state.b), np.where(can_relay, stop_link - first_link, 0)


def _limit_pairs(program: LinearProgram, columns: Array, pair: Array, most: Array) -> None:
    """Limit the sum of each pair's columns to its `most`. A lone column's upper bound does that already."""
    is_shared = np.bincount(pair)[pair] > 1
    pairs, places = np.unique(pair[is_shared], return_inverse=True)
    program.add_terms(program.add_rows(most[pairs])[places], columns[is_shared], 1)


def _limit_terminals(program: LinearProgram, state: StateProblem, links: Links, multiplicity: Array) -> None:
    """Add rows that fit each node's links into its terminals' time.

    A relaying link must begin before the satellite that it relays is grounded, and any other link before
    the state ends. For each such deadline, the links that are due by then must fit in.
    """
    deadlines = np.where(links.relayed == NOBODY, state.slots, state.grounded_from[links.relayed])
    slots, terminal = links.kinds["slots"], links.kinds["terminal"]
    terminals_by_cell = (state.terminals * multiplicity).ravel()  # a cell is a name of terminal and a node
    for deadline in np.unique(deadlines).tolist():
        due = np.flatnonzero(deadlines <= deadline)
        cells = terminal[due] * len(multiplicity) + np.array([links.a[due], links.b[due]])
        used_cells, places = np.unique(cells.ravel(), return_inverse=True)
        places = places.reshape(cells.shape)
        # A link that begins before the deadline may run on to the end of its slot.
        latest_ends = np.zeros(len(used_cells), np.int64)
        for places_of_end in places:
            np.maximum.at(latest_ends, places_of_end, -(-deadline // slots[due]) * slots[due])
        rows = program.add_rows(terminals_by_cell[used_cells] * latest_ends)
        program.add_terms(rows[places], links.column[due], slots[due])


def add_targets(
    program: LinearProgram, state: StateProblem, links: Links, multiplicity: Array, for_users: bool
) -> Targets:
    """Add the targets of the users, or of the satellites. At first `total_row` lets none be missed."""
    wanted = state.wanted * multiplicity * (state.requests_service == for_users)
    nodes = np.flatnonzero(wanted)
    missing_columns, rows = program.add_columns(wanted[nodes]), program.add_rows(-wanted[nodes])
    program.add_terms(rows, missing_columns, -1)
    for end in (links.a, links.b):
        counts = links.counts & (state.requests_service[links.b] == for_users) & (wanted[end] > 0)
        program.add_terms(rows[np.searchsorted(nodes, end[counts])], links.column[counts], -1)
    total_row = program.add_rows(np.zeros(1))
    program.add_terms(total_row, missing_columns, 1)
    return Targets(nodes, rows, missing_columns, int(total_row[0]))
