"""The links of one state that are not held, with running totals of how well they serve."""

from typing import NamedTuple, cast

import numpy as np

from jcpd.compiled import entry_point, inlined, kernel
from jcpd.network.dataset import Array

NOBODY = cast(int, np.int64(-1))  # numba would compile each function again for a plain constant

# Lengths are in ShortSlots, and the interval is in the pair's own slots.
PAIR = np.dtype(
    [
        ("a", "i8"),
        ("b", "i8"),
        ("terminal", "i8"),
        ("slots", "i8"),
        ("interval", "i8"),
        ("effective", "i8"),  # its links that come after a full interval
        ("has_user", "?"),
    ],
    align=True,
)
NODE = np.dtype(
    [
        ("need", "i8"),
        ("got", "i8"),  # effective ranging links of a satellite; all links of a user
        ("had", "i8"),  # the same in the old plan
        ("goal", "i8"),  # links may be moved until it has this many
        ("longest_wait", "i8"),  # that it should have for a way to the ground
        ("overdue", "i8"),  # by how much its waits are longer, in all
        ("is_user", "?"),
        ("is_owed", "?"),  # the old plan did not provide for it in full
    ],
    align=True,
)
TOTALS = np.dtype(
    [
        ("missing_user_links", "i8"),
        ("off_target", "i8"),  # satellites
        ("overdue", "i8"),
        ("shortfall", "i8"),  # the squares of satellites' missing links, so that they share what there is
        ("given_up", "i8"),  # links of the old plan
        ("wait", "i8"),  # the squares of the waits for a way to the ground
        ("effective", "i8"),
        ("journal_length", "i8"),
    ]
)
ENTRY = np.dtype([("pair", "i8"), ("slot", "i8")])

Service = tuple[int, int, int, int]
"""The first four of TOTALS, which say in that order what is wanting."""


class Book(NamedTuple):
    pairs: Array  # of PAIR: those of two satellites first, and among them the longest slots first
    nodes: Array  # of NODE
    pairs_of_nodes: Array  # each node's, from its place in `pair_starts`
    pair_starts: Array
    first_slot: int  # a link that starts before it is under way or over
    # By pair and ShortSlot:
    planned: Array
    is_open: Array  # visible, and free of faults
    linked: Array
    # By name of terminal, node and ShortSlot:
    free: Array  # terminals
    vacated: Array  # links of the old plan that are gone
    holders: Array  # and by terminal of that name: the pair that has it, or NOBODY
    # By node and ShortSlot:
    is_grounded: Array
    ways: Array  # 1 if it is grounded, and 1 for each link to a satellite that is
    totals: Array  # of one TOTALS; only their changes mean anything
    journal: Array  # of ENTRY: the links that were switched, so that this can be undone


@inlined
def service(book: Book) -> Service:
    totals = book.totals[0]
    return totals["missing_user_links"], totals["off_target"], totals["overdue"], totals["shortfall"]


@inlined
def is_open(book: Book, pair: int, start: int) -> bool:
    is_whole = True
    for slot in range(start, start + book.pairs[pair].slots):
        is_whole &= book.is_open[pair, slot]
    return is_whole


@inlined
def has_room(book: Book, pair: int, start: int) -> bool:
    own = book.pairs[pair]
    for slot in range(start, start + own.slots):
        if book.free[own.terminal, own.a, slot] <= 0 or book.free[own.terminal, own.b, slot] <= 0:
            return False
    return True


@kernel
def count_links(book: Book, pair: int, linked: Array) -> tuple[int, int]:
    """All the pair's links in that grid, and the effective ones."""
    own, links, effective, rested_from = book.pairs[pair], 0, 0, 0
    for start in range(0, linked.shape[1], own.slots):
        if linked[pair, start]:
            links += 1
            if start >= rested_from:
                effective, rested_from = effective + 1, start + (own.interval + 1) * own.slots
    return links, effective


@kernel
def switch(book: Book, pair: int, start: int) -> None:
    """Make a link, for which there must be room, or give it up."""
    own, totals = book.pairs[pair], book.totals[0]
    step = -1 if book.linked[pair, start] else 1
    was_planned = book.planned[pair, start]
    for slot in range(start, start + own.slots):
        book.linked[pair, slot] = step > 0
        for node, other in ((own.a, own.b), (own.b, own.a)):
            book.free[own.terminal, node, slot] -= step
            book.vacated[own.terminal, node, slot] -= step * was_planned
            _hand_over(book, pair, node, slot, step)
            if book.is_grounded[other, slot] and not own.has_user:
                _add_way(book, node, slot, step)
    gained = count_links(book, pair, book.linked)[1] - own.effective
    own.effective += gained
    totals.effective += gained
    totals.given_up -= step * was_planned
    for node in (own.a, own.b):
        _credit(book, node, step * book.nodes[node].is_user if own.has_user else gained)


@inlined
def _hand_over(book: Book, pair: int, node: int, slot: int, step: int) -> None:
    terminal = book.pairs[pair].terminal
    for place in range(book.holders.shape[3]):
        if book.holders[terminal, node, slot, place] == (NOBODY if step > 0 else pair):
            book.holders[terminal, node, slot, place] = pair if step > 0 else NOBODY
            return


@inlined
def _add_way(book: Book, node: int, slot: int, step: int) -> None:
    book.ways[node, slot] += step
    if book.ways[node, slot] != (step > 0):
        return
    before, after = slot - 1, slot + 1
    while before >= 0 and not book.ways[node, before]:
        before -= 1
    while after < book.ways.shape[1] and not book.ways[node, after]:
        after += 1
    own, totals = book.nodes[node], book.totals[0]
    totals.wait -= step * (2 * (slot - before) * (after - slot) - 1)
    saved = max(after - before - 1 - own.longest_wait, 0)
    for part in (slot - before - 1, after - slot - 1):
        saved -= max(part - own.longest_wait, 0)
    own.overdue -= step * saved
    totals.overdue -= step * saved


@inlined
def _credit(book: Book, node: int, links: int) -> None:
    own, totals = book.nodes[node], book.totals[0]
    before, after = max(own.need - own.got, 0), max(own.need - own.got - links, 0)
    own.got += links
    if own.is_user:
        totals.missing_user_links += after - before
    else:
        totals.off_target += min(after, 1) - min(before, 1)
        totals.shortfall += after * after - before * before


@inlined
def mark(book: Book) -> int:
    length: int = book.totals[0]["journal_length"]
    return length


@inlined
def switch_on_record(book: Book, pair: int, start: int) -> None:
    entry = book.journal[mark(book)]
    entry.pair, entry.slot = pair, start
    book.totals[0].journal_length += 1
    switch(book, pair, start)


@entry_point
def undo(book: Book, back_to: int) -> None:
    while mark(book) > back_to:
        book.totals[0].journal_length -= 1
        entry = book.journal[mark(book)]
        switch(book, entry.pair, entry.slot)
