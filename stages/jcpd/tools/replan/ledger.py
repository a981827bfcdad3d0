"""The ledger has one state's links that are not held, with running totals of how well they serve.

Making or dropping a link updates the totals incrementally. A journal lets the search undo what it has tried.
"""

from typing import NamedTuple, cast

import numpy as np

from jcpd.compiled import entry_point, inlined, kernel
from jcpd.network.dataset import Array

NO_PAIR = cast(int, np.int64(-1))  # numba would compile each function again for a plain constant

PAIR = np.dtype(
    [
        ("a", "i8"),
        ("b", "i8"),
        ("terminal", "i8"),
        ("slots", "i8"),  # the length of a link, in ShortSlots
        ("interval", "i8"),  # in that length
        ("effective_links", "i8"),  # those that come after a full interval
        ("has_user", "?"),
    ],
    align=True,
)
NODE = np.dtype(
    [
        ("need", "i8"),  # its target
        ("links", "i8"),  # that count for the target: a satellite's effective ranging links, or all a user's
        ("old_links", "i8"),  # the same in the old plan
        ("goal", "i8"),  # links may be moved until it has this many
        ("wait_limit", "i8"),  # the most ShortSlots that it should wait for a path to the ground
        ("excess_wait", "i8"),  # by how many ShortSlots its waits are longer, in all
        ("is_user", "?"),
        ("has_new_demand", "?"),  # it is new, is back, or can have more than the old plan knew of
    ],
    align=True,
)
TOTALS = np.dtype(
    [
        ("missing_user_links", "i8"),
        ("missed_targets", "i8"),  # of satellites
        ("excess_wait", "i8"),
        ("squared_shortfall", "i8"),  # of satellites' links; squared, so that they share what there is
        ("dropped_links", "i8"),  # of the old plan
        ("squared_waits", "i8"),  # for a path to the ground
        ("effective_links", "i8"),
        ("journal_length", "i8"),
    ]
)
JOURNAL_ENTRY = np.dtype([("pair", "i8"), ("slot", "i8")])


class Deficit(NamedTuple):
    """These totals say what service is missing, the most important first. A lesser tuple is better."""

    missing_user_links: int
    missed_targets: int
    excess_wait: int
    squared_shortfall: int


class Ledger(NamedTuple):
    """A ledger is the state of the search. A link in it is a pair and the ShortSlot in which it starts."""

    pairs: Array  # of PAIR: those of two satellites first, and among them the longest slots first
    nodes: Array  # of NODE
    pairs_of_nodes: Array  # each node's, from its place in `pair_starts`
    pair_starts: Array
    first_new_slot: int  # a link that starts before it is under way or over
    # By pair and ShortSlot:
    planned: Array  # in the old plan
    is_available: Array  # visible, free of faults, and not barred by the ejection chain under way
    linked: Array  # in the new plan
    # By name of terminal, node and ShortSlot:
    free_terminals: Array
    vacated_terminals: Array  # those whose link of the old plan is gone
    holders: Array  # and by terminal of that name: the pair that has it, or NO_PAIR
    # By node and ShortSlot:
    is_grounded: Array
    ground_path_count: Array  # 1 if it is grounded, and 1 for each link to a satellite that is
    totals: Array  # of one TOTALS; they start at 0, so only their changes mean anything
    journal: Array  # of JOURNAL_ENTRY: the links that were toggled, in order


@inlined
def deficit(ledger: Ledger) -> Deficit:
    totals = ledger.totals[0]
    return Deficit(
        totals["missing_user_links"],
        totals["missed_targets"],
        totals["excess_wait"],
        totals["squared_shortfall"],
    )


@inlined
def is_available(ledger: Ledger, pair: int, start: int) -> bool:
    """Return whether the pair is available in every ShortSlot of this link."""
    is_whole = True
    for slot in range(start, start + ledger.pairs[pair].slots):
        is_whole &= ledger.is_available[pair, slot]
    return is_whole


@inlined
def has_room(ledger: Ledger, pair: int, start: int) -> bool:
    """Return whether both ends have a free terminal in every ShortSlot of this link."""
    link, free = ledger.pairs[pair], ledger.free_terminals
    for slot in range(start, start + link.slots):
        if free[link.terminal, link.a, slot] <= 0 or free[link.terminal, link.b, slot] <= 0:
            return False
    return True


@kernel
def count_links(ledger: Ledger, pair: int, linked: Array) -> tuple[int, int]:
    """Return how many links the pair has in the grid `linked`, and how many of them are effective."""
    # Copying the record's fields to variables makes LLVM compile this hot loop into slower code.
    link, links, effective_links, counts_from = ledger.pairs[pair], 0, 0, 0
    for start in range(0, linked.shape[1], link.slots):
        if linked[pair, start]:
            links += 1
            if start >= counts_from:
                effective_links, counts_from = effective_links + 1, start + (link.interval + 1) * link.slots
    return links, effective_links


@kernel
def toggle(ledger: Ledger, pair: int, start: int) -> None:
    """Drop this link if the new plan has it. Otherwise make it, for which there must be room."""
    link, totals = ledger.pairs[pair], ledger.totals[0]
    step = -1 if ledger.linked[pair, start] else 1
    was_planned = ledger.planned[pair, start]
    for slot in range(start, start + link.slots):
        ledger.linked[pair, slot] = step > 0
        for node, other in ((link.a, link.b), (link.b, link.a)):
            ledger.free_terminals[link.terminal, node, slot] -= step
            ledger.vacated_terminals[link.terminal, node, slot] -= step * was_planned
            _update_holders(ledger, pair, node, slot, step)
            if ledger.is_grounded[other, slot] and not link.has_user:
                _add_ground_path(ledger, node, slot, step)
    gained = count_links(ledger, pair, ledger.linked)[1] - link.effective_links
    link.effective_links += gained
    totals.effective_links += gained
    totals.dropped_links -= step * was_planned
    for node in (link.a, link.b):
        _credit(ledger, node, step * ledger.nodes[node].is_user if link.has_user else gained)


@inlined
def _update_holders(ledger: Ledger, pair: int, node: int, slot: int, step: int) -> None:
    """Give the pair one of the node's terminals if `step` is 1, or take it back if `step` is -1."""
    terminal = ledger.pairs[pair].terminal
    for place in range(ledger.holders.shape[3]):
        if ledger.holders[terminal, node, slot, place] == (NO_PAIR if step > 0 else pair):
            ledger.holders[terminal, node, slot, place] = pair if step > 0 else NO_PAIR
            return


@inlined
def _add_ground_path(ledger: Ledger, node: int, slot: int, step: int) -> None:
    """Add `step`, which is 1 or -1, to the node's paths to the ground in this ShortSlot.

    The first path splits a wait in two, and taking the last one away joins them again.
    """
    paths = ledger.ground_path_count
    paths[node, slot] += step
    if paths[node, slot] != (1 if step > 0 else 0):
        return
    before, after = slot - 1, slot + 1
    while before >= 0 and not paths[node, before]:
        before -= 1
    while after < paths.shape[1] and not paths[node, after]:
        after += 1
    whole, left, right = after - before - 1, slot - before - 1, after - slot - 1
    limit, totals = ledger.nodes[node].wait_limit, ledger.totals[0]
    totals.squared_waits -= step * (whole * whole - left * left - right * right)
    excess_saved = max(whole - limit, 0) - max(left - limit, 0) - max(right - limit, 0)
    ledger.nodes[node].excess_wait -= step * excess_saved
    totals.excess_wait -= step * excess_saved


@inlined
def _credit(ledger: Ledger, node: int, links: int) -> None:
    """Count so many more links towards the node's target, or fewer if `links` is negative."""
    account, totals = ledger.nodes[node], ledger.totals[0]
    was_missing = max(account.need - account.links, 0)
    missing = max(account.need - account.links - links, 0)
    account.links += links
    if account.is_user:
        totals.missing_user_links += missing - was_missing
    else:
        totals.missed_targets += min(missing, 1) - min(was_missing, 1)
        totals.squared_shortfall += missing * missing - was_missing * was_missing


@inlined
def checkpoint(ledger: Ledger) -> int:
    """Return the length of the journal, which `undo` takes to come back to this point."""
    length: int = ledger.totals[0]["journal_length"]
    return length


@inlined
def toggle_undoably(ledger: Ledger, pair: int, start: int) -> None:
    """Toggle a link, and note that in the journal."""
    entry = ledger.journal[checkpoint(ledger)]
    entry.pair, entry.slot = pair, start
    ledger.totals[0].journal_length += 1
    toggle(ledger, pair, start)


@entry_point
def undo(ledger: Ledger, back_to: int) -> None:
    """Toggle back the links that the journal has noted since that `checkpoint`."""
    while checkpoint(ledger) > back_to:
        ledger.totals[0].journal_length -= 1
        entry = ledger.journal[checkpoint(ledger)]
        toggle(ledger, entry.pair, entry.slot)


def commit(ledger: Ledger) -> None:
    """Empty the journal, so that what has been done so far cannot be undone."""
    ledger.totals["journal_length"] = 0
