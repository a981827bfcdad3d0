"""One state as a linear program that says how often each pair links, and not when."""

from typing import NamedTuple

import numpy as np

from jcpd.network.dataset import Array
from jcpd.tools.bound.linear import LinearProgram

NOBODY = -1


class State(NamedTuple):
    """With its ground links and held links made. Times are in ShortSlots from its start."""

    slots: int
    is_user: Array  # for each node
    wanted: Array  # for each node: the links that it still wants, and could have if nobody else wanted any
    grounded_from: Array  # for each node; `slots` if never
    may_wait: Array  # for each node: a satellite that is present, in a network with stations
    terminals: Array  # name of terminal, node: how many are free
    a: Array  # for each pair that has free terminals: a satellite
    b: Array  # a satellite or a user
    kinds: Array  # of KIND, for each pair


class Links(NamedTuple):
    """The columns that count links. A pair has up to three, by what its links are good for."""

    column: Array
    a: Array
    b: Array
    kinds: Array  # of KIND
    counts: Array  # whether they count towards a target
    served: Array  # the end that they give a way to the ground, or NOBODY


def alike_users(state: State) -> Array:
    """For each node, the first that it can stand in for. Such users share one set of rows and columns."""
    first = np.arange(len(state.is_user))
    by_end = np.argsort(state.b, kind="stable")
    starts = np.searchsorted(state.b[by_end], np.arange(len(first) + 1))
    partners = np.column_stack([state.a, state.kinds["terminal"], state.kinds["slots"]])[by_end]
    seen: dict[tuple[int, bytes, bytes], int] = {}
    for user in np.flatnonzero(state.is_user).tolist():
        own = partners[starts[user] : starts[user + 1]]
        first[user] = seen.setdefault(
            (state.wanted[user], state.terminals[:, user].tobytes(), own.tobytes()), user
        )
    return first


def add_links(program: LinearProgram, state: State, sizes: Array) -> Links:
    """`sizes` has how many nodes each one stands for."""
    a, b, slots, wanted = state.a, state.b, state.kinds["slots"], state.wanted
    most = state.slots // slots
    most_counting = np.where(
        state.is_user[b],
        np.minimum(most, wanted[b]) * sizes[b],
        np.minimum(-(-most // (state.kinds["interval"] + 1)), np.maximum(wanted[a], wanted[b])),
    )
    # The end that is grounded later is served by links that overlap the time between the two.
    ends_from = state.grounded_from[[a, b]]
    later = np.where(ends_from[0] > ends_from[1], a, b)
    serves = state.may_wait[a] & state.may_wait[b] & (ends_from[0] != ends_from[1])
    most_serving = (-(-ends_from.max(axis=0) // slots) - ends_from.min(axis=0) // slots) * serves

    upper = np.array(
        [
            np.minimum(most_counting, most_serving),
            np.minimum(most_counting, most * sizes[b] - most_serving),
            most_serving,
        ]
    )
    purpose, pair = np.nonzero(upper)
    counts, is_serving = purpose != 2, purpose != 1
    links = Links(
        program.add_columns(upper[purpose, pair]),
        *(a[pair], b[pair], state.kinds[pair], counts),
        np.where(is_serving, later[pair], NOBODY),
    )
    _share(program, links.column[counts], pair[counts], most_counting)
    # Where an end has one terminal, and the time between is the whole state, its row says as much.
    is_implied = (state.terminals[state.kinds["terminal"], [a, b]].min(axis=0) == 1) & (most_serving == most)
    is_limited = is_serving & ~is_implied[pair]
    _share(program, links.column[is_limited], pair[is_limited], most_serving)
    _limit_terminals(program, state, links, sizes)
    return links


def _share(program: LinearProgram, columns: Array, pair: Array, most: Array) -> None:
    """The columns of a pair have one limit between them."""
    is_shared = np.bincount(pair)[pair] > 1
    pairs, places = np.unique(pair[is_shared], return_inverse=True)
    program.add_terms(program.add_rows(most[pairs])[places], columns[is_shared], 1)


def _limit_terminals(program: LinearProgram, state: State, links: Links, sizes: Array) -> None:
    """Over the whole state, and up to each time at which a satellite needs no more service."""
    needed_until = np.where(links.served == NOBODY, state.slots, state.grounded_from[links.served])
    slots, terminal = links.kinds["slots"], links.kinds["terminal"]
    for until in np.unique(needed_until).tolist():
        early = np.flatnonzero(needed_until <= until)
        cells = terminal[early] * len(sizes) + np.array([links.a[early], links.b[early]])
        used, places = np.unique(cells.ravel(), return_inverse=True)
        places, ends = places.reshape(cells.shape), np.zeros(len(used), np.int64)
        np.maximum.at(ends, places[0], -(-until // slots[early]) * slots[early])
        np.maximum.at(ends, places[1], -(-until // slots[early]) * slots[early])
        rows = program.add_rows((state.terminals * sizes).ravel()[used] * ends)
        program.add_terms(rows[places], links.column[early], slots[early])


class Targets(NamedTuple):
    """Of the users, or of the satellites."""

    nodes: Array
    rows: Array  # for each of `nodes`: its links and those that it misses make up what it wants
    missing: Array  # the column for each of `nodes`
    total: int  # the row that limits the sum of `missing`


def add_targets(program: LinearProgram, state: State, links: Links, sizes: Array, for_users: bool) -> Targets:
    """At first nothing may be missing."""
    wanted = state.wanted * sizes * (state.is_user == for_users)
    nodes = np.flatnonzero(wanted)
    missing, rows = program.add_columns(wanted[nodes]), program.add_rows(-wanted[nodes])
    program.add_terms(rows, missing, -1)
    for end in (links.a, links.b):
        counts = links.counts & (state.is_user[links.b] == for_users) & (wanted[end] > 0)
        program.add_terms(rows[np.searchsorted(nodes, end[counts])], links.column[counts], -1)
    total = program.add_rows(np.zeros(1))
    program.add_terms(total, missing, 1)
    return Targets(nodes, rows, missing, int(total[0]))
