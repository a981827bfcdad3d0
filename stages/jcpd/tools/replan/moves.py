"""These are the compiled moves of a repair within a state.

The central one forces a link in, and ejects the links in its way. `restoring.py` chains such moves together.
"""

import math
from typing import NamedTuple

from jcpd.compiled import entry_point, inlined, kernel
from jcpd.network.dataset import Array
from jcpd.tools.replan.ledger import (
    NO_PAIR,
    Deficit,
    Ledger,
    checkpoint,
    count_links,
    deficit,
    has_room,
    is_available,
    toggle,
    toggle_undoably,
    undo,
)

_HUGE = 2**62

# `price_links` counts in links of the old plan that are dropped.
_PRICE_OF_NEW_LINK = 2  # more than the 1 that it earns back if the old plan had it, since 0 means "linked"
_PRICE_OF_HARM = 8  # for each link that a node then has to regain


class Cost(NamedTuple):
    """A cost ranks the outcomes of moves, by its fields in order. A lesser tuple is better.

    Most fields are the ledger's totals of the same names.
    """

    missing_user_links: int
    missed_targets: int
    excess_wait: int
    is_futile: int  # 1 if a satellite's new link does not lessen the satellites' shortfall
    dropped_links: int
    squared_shortfall: int
    squared_waits: int
    negated_effective_links: int


@inlined
def _cost(ledger: Ledger, is_futile: bool) -> Cost:
    totals = ledger.totals[0]
    return Cost(
        totals.missing_user_links,
        totals.missed_targets,
        totals.excess_wait,
        int(is_futile),
        totals.dropped_links,
        totals.squared_shortfall,
        totals.squared_waits,
        -totals.effective_links,
    )


@inlined
def _worst_cost() -> Cost:
    return Cost(_HUGE, 0, 0, 0, 0, 0, 0, 0)


@kernel
def _cost_if_toggled(ledger: Ledger, pair: int, start: int) -> Cost:
    toggle(ledger, pair, start)
    cost = _cost(ledger, is_futile=False)
    toggle(ledger, pair, start)
    return cost


@entry_point
def keep_possible_links(ledger: Ledger) -> None:
    """Count what the old plan gave each node, and make its links that still fit, in order of time."""
    for pair, link in enumerate(ledger.pairs):
        links, effective_links = count_links(ledger, pair, ledger.planned)
        for node in (link.a, link.b):
            account = ledger.nodes[node]
            account.old_links += links * account.is_user if link.has_user else effective_links
    for start in range(ledger.linked.shape[1]):
        for pair, link in enumerate(ledger.pairs):
            if ledger.planned[pair, start] and start % link.slots == 0:
                for slot in range(start, start + link.slots):
                    ledger.vacated_terminals[link.terminal, link.a, slot] += 1
                    ledger.vacated_terminals[link.terminal, link.b, slot] += 1
                if is_available(ledger, pair, start) and has_room(ledger, pair, start):
                    toggle(ledger, pair, start)


@entry_point
def force_best_link(ledger: Ledger, node: int) -> bool:
    """Force in the cheapest link that counts for the node or shortens its waits. Return False if none can."""
    slot_count, totals, account = ledger.linked.shape[1], ledger.totals[0], ledger.nodes[node]
    origin, before, dropped_before = checkpoint(ledger), deficit(ledger), totals.dropped_links
    links_before, excess_wait_before = account.links, account.excess_wait
    best_cost, best_pair, best_start, most_drops = _worst_cost(), NO_PAIR, ledger.first_new_slot, _HUGE
    for pair in ledger.pairs_of_nodes[ledger.pair_starts[node] : ledger.pair_starts[node + 1]]:
        slots = ledger.pairs[pair].slots
        first_start = (ledger.first_new_slot + slots - 1) // slots * slots
        for start in range(first_start, slot_count, slots):
            if ledger.linked[pair, start] or not is_available(ledger, pair, start):
                continue
            if _least_drops(ledger, pair, start) > most_drops:
                continue
            is_made = force_link(ledger, pair, start)
            if is_made and (account.links > links_before or account.excess_wait < excess_wait_before):
                is_futile = not account.is_user and totals.squared_shortfall >= before.squared_shortfall
                cost = _cost(ledger, is_futile)
                if cost < best_cost:
                    best_cost, best_pair, best_start = cost, pair, start
                    if _helps_without_harm(ledger, before):  # then pass over links that drop more
                        most_drops = totals.dropped_links - dropped_before
            undo(ledger, origin)
    return best_pair != NO_PAIR and force_link(ledger, best_pair, best_start)


@entry_point
def price_links(ledger: Ledger, node: int, pair: int, prices: Array) -> None:
    """Fill `prices` with what it would cost the node to force in each link that the pair could have.

    A link that is already made costs 0, and one that cannot be made costs infinity.
    """
    totals, origin = ledger.totals[0], checkpoint(ledger)
    misses_before, dropped_before = totals.missing_user_links + totals.missed_targets, totals.dropped_links
    links_before = ledger.nodes[node].links
    for index in range(len(prices)):
        start = index * ledger.pairs[pair].slots
        prices[index] = 0 if ledger.linked[pair, start] else math.inf
        if prices[index] and start >= ledger.first_new_slot and is_available(ledger, pair, start):
            if force_link(ledger, pair, start):
                harm = max(totals.missing_user_links + totals.missed_targets - misses_before, 0)
                harm += max(links_before - ledger.nodes[node].links, 0)
                drops = totals.dropped_links - dropped_before
                prices[index] = _PRICE_OF_NEW_LINK + drops + _PRICE_OF_HARM * harm
            undo(ledger, origin)


@inlined
def _helps_without_harm(ledger: Ledger, before: Deficit) -> bool:
    after = deficit(ledger)
    return (
        after < before
        and after.missing_user_links <= before.missing_user_links
        and after.missed_targets <= before.missed_targets
        and after.excess_wait <= before.excess_wait
    )


@inlined
def _least_drops(ledger: Ledger, pair: int, start: int) -> int:
    """Return how many links of the old plan are sure to be in this link's way."""
    link, holders, drops = ledger.pairs[pair], ledger.holders, 0
    for node in (link.a, link.b):
        last_holder = NO_PAIR
        for slot in range(start, start + link.slots):
            holder = holders[link.terminal, node, slot, 0]
            if ledger.free_terminals[link.terminal, node, slot] <= 0 and holder not in (NO_PAIR, last_holder):
                has_choice = holders.shape[3] > 1 and holders[link.terminal, node, slot, 1] != NO_PAIR
                drops += ledger.planned[holder, slot] and not has_choice
                last_holder = holder
    return drops


@entry_point
def force_link(ledger: Ledger, pair: int, start: int) -> bool:
    """Eject the links in this link's way, and make it.

    Return False if one of them cannot give way, or if the journal is full. The caller must then `undo`.
    """
    link = ledger.pairs[pair]
    if checkpoint(ledger) + 2 * link.slots + 1 > len(ledger.journal):
        return False
    for node in (link.a, link.b):
        for slot in range(start, start + link.slots):
            if ledger.free_terminals[link.terminal, node, slot] <= 0:
                holder = _cheapest_to_eject(ledger, link.terminal, node, slot)
                if holder == NO_PAIR:
                    return False
                toggle_undoably(ledger, holder, slot - slot % ledger.pairs[holder].slots)
    toggle_undoably(ledger, pair, start)
    return True


@inlined
def _cheapest_to_eject(ledger: Ledger, terminal: int, node: int, slot: int) -> int:
    """Return the pair that should free one of the node's terminals, or NO_PAIR if all are under way."""
    best_cost, best_holder, most_terminals = _worst_cost(), NO_PAIR, ledger.holders.shape[3]
    for place in range(most_terminals):
        holder = ledger.holders[terminal, node, slot, place]
        if holder == NO_PAIR:
            continue
        start = slot - slot % ledger.pairs[holder].slots
        if start >= ledger.first_new_slot:
            if most_terminals == 1:
                best_holder = holder
                break
            cost = _cost_if_toggled(ledger, holder, start)
            if cost < best_cost:
                best_cost, best_holder = cost, holder
    return best_holder


@entry_point
def fill_gaps(ledger: Ledger) -> None:
    """Link satellites whose terminals the repair has left idle, greedily, while that lowers the cost."""
    for start in range(ledger.first_new_slot, ledger.linked.shape[1]):
        while True:
            best_cost, best_pair = _cost(ledger, is_futile=False), NO_PAIR
            for pair, link in enumerate(ledger.pairs):
                if link.has_user:  # and so have all that follow
                    break
                if ledger.free_terminals[link.terminal, link.a, start] > 0 and _is_gap(ledger, pair, start):
                    cost = _cost_if_toggled(ledger, pair, start)
                    if cost < best_cost:
                        best_cost, best_pair = cost, pair
            if best_pair == NO_PAIR:
                break
            toggle(ledger, best_pair, start)


@inlined
def _is_gap(ledger: Ledger, pair: int, start: int) -> bool:
    """Return whether this link fits without ejecting any, and one of its ends has cause for a new link."""
    link, is_wanted = ledger.pairs[pair], False
    for node in (link.a, link.b):
        account = ledger.nodes[node]
        is_wanted |= (
            ledger.vacated_terminals[link.terminal, node, start] > 0
            or account.has_new_demand
            or account.links < min(account.need, account.old_links)
        )
    return (
        is_wanted
        and start % link.slots == 0
        and not ledger.linked[pair, start]
        and is_available(ledger, pair, start)
        and has_room(ledger, pair, start)
    )
