"""The steps of a repair within a state: keep what is possible, make one link by force, and fill gaps."""

import math

from jcpd.compiled import entry_point, inlined, kernel
from jcpd.network.dataset import Array
from jcpd.tools.replan.book import (
    NOBODY,
    Book,
    Service,
    count_links,
    has_room,
    is_open,
    mark,
    service,
    switch,
    switch_on_record,
    undo,
)

_MUCH = 2**62
_PRICE_OF_HARM = 8  # in links moved, for each link that a node then has to regain

Cost = tuple[int, int, int, int, int, int, int, int]


@entry_point
def keep_possible_links(book: Book) -> None:
    """Enter the old plan in order of time, and count what it gave each node."""
    for pair, own in enumerate(book.pairs):
        links, effective = count_links(book, pair, book.planned)
        for node in (own.a, own.b):
            book.nodes[node].had += links * book.nodes[node].is_user if own.has_user else effective
    for start in range(book.linked.shape[1]):
        for pair, own in enumerate(book.pairs):
            if book.planned[pair, start] and start % own.slots == 0:
                for slot in range(start, start + own.slots):
                    book.vacated[own.terminal, own.a, slot] += 1
                    book.vacated[own.terminal, own.b, slot] += 1
                if is_open(book, pair, start) and has_room(book, pair, start):
                    switch(book, pair, start)


@entry_point
def make_best_link(book: Book, node: int) -> bool:
    """The one that does the node some good, and the others the least harm. False if there is none."""
    slot_count, totals, own = book.linked.shape[1], book.totals[0], book.nodes[node]
    start_mark, got, before, given_up = mark(book), own.got, service(book), totals.given_up
    overdue = own.overdue
    best, best_pair, best_start, most_moves = _worst(), NOBODY, book.first_slot, _MUCH
    for pair in book.pairs_of_nodes[book.pair_starts[node] : book.pair_starts[node + 1]]:
        slots = book.pairs[pair].slots
        for start in range(book.first_slot + -book.first_slot % slots, slot_count, slots):
            if book.linked[pair, start] or not is_open(book, pair, start):
                continue
            if _least_moves(book, pair, start) > most_moves:
                continue
            if force_link(book, pair, start) and (own.got > got or own.overdue < overdue):
                cost = _cost(book, not own.is_user and totals.shortfall >= before[3])
                if cost < best:
                    best, best_pair, best_start = cost, pair, start
                    if _does_no_harm(book, before):  # then only as few moves can do better
                        most_moves = totals.given_up - given_up
            undo(book, start_mark)
    return best_pair != NOBODY and force_link(book, best_pair, best_start)


@entry_point
def price_links(book: Book, node: int, pair: int, prices: Array) -> None:
    """For each of the pair's own slots: 0 if it is linked then, and else what a link by force would cost."""
    totals, start_mark = book.totals[0], mark(book)
    harm, given_up = totals.missing_user_links + totals.off_target, totals.given_up
    got = book.nodes[node].got
    for index in range(len(prices)):
        start = index * book.pairs[pair].slots
        prices[index] = 0 if book.linked[pair, start] else math.inf
        if prices[index] and start >= book.first_slot and is_open(book, pair, start):
            if force_link(book, pair, start):
                more_harm = max(totals.missing_user_links + totals.off_target - harm, 0)
                more_harm += max(got - book.nodes[node].got, 0)
                prices[index] = 2 + totals.given_up - given_up + _PRICE_OF_HARM * more_harm
            undo(book, start_mark)


@inlined
def _does_no_harm(book: Book, before: Service) -> bool:
    missing, off_target, overdue, _ = after = service(book)
    return after < before and missing <= before[0] and off_target <= before[1] and overdue <= before[2]


@inlined
def _cost(book: Book, is_futile: bool) -> Cost:
    missing, off_target, overdue, shortfall = service(book)
    totals = book.totals[0]
    return (
        missing,
        off_target,
        overdue,
        int(is_futile),
        totals.given_up,
        shortfall,
        totals.wait,
        -totals.effective,
    )


@inlined
def _worst() -> Cost:
    return _MUCH, 0, 0, 0, 0, 0, 0, 0


@inlined
def _least_moves(book: Book, pair: int, start: int) -> int:
    """The old links that are sure to be in this one's way."""
    own, moves = book.pairs[pair], 0
    for node in (own.a, own.b):
        last = NOBODY
        for slot in range(start, start + own.slots):
            holder = book.holders[own.terminal, node, slot, 0]
            if book.free[own.terminal, node, slot] <= 0 and holder not in (NOBODY, last):
                has_choice = book.holders.shape[3] > 1 and book.holders[own.terminal, node, slot, 1] != NOBODY
                moves, last = moves + (book.planned[holder, slot] and not has_choice), holder
    return moves


@entry_point
def force_link(book: Book, pair: int, start: int) -> bool:
    """Give up what is in its way and make it. False if something cannot give way."""
    own = book.pairs[pair]
    if mark(book) + 2 * own.slots + 1 > len(book.journal):
        return False
    for node in (own.a, own.b):
        for slot in range(start, start + own.slots):
            if book.free[own.terminal, node, slot] <= 0:
                holder = _least_missed(book, own.terminal, node, slot)
                if holder == NOBODY:
                    return False
                switch_on_record(book, holder, slot - slot % book.pairs[holder].slots)
    switch_on_record(book, pair, start)
    return True


@inlined
def _least_missed(book: Book, terminal: int, node: int, slot: int) -> int:
    """Of the links that have the node's terminals in this slot, and are not yet under way."""
    best, best_holder = _worst(), NOBODY
    for place in range(book.holders.shape[3]):
        holder = book.holders[terminal, node, slot, place]
        if holder == NOBODY:
            continue
        start = slot - slot % book.pairs[holder].slots
        if start >= book.first_slot:
            cost = _cost_if_switched(book, holder, start) if book.holders.shape[3] > 1 else _cost(book, False)
            if cost < best:
                best, best_holder = cost, holder
    return best_holder


@kernel
def _cost_if_switched(book: Book, pair: int, start: int) -> Cost:
    switch(book, pair, start)
    cost = _cost(book, False)
    switch(book, pair, start)
    return cost


@entry_point
def fill_gaps(book: Book) -> None:
    """Link satellites whose terminals the repair has left idle, where that does some good."""
    for start in range(book.first_slot, book.linked.shape[1]):
        while True:
            best, best_pair = _cost(book, False), NOBODY
            for pair, own in enumerate(book.pairs):
                if own.has_user:
                    break
                if book.free[own.terminal, own.a, start] > 0 and _is_gap(book, pair, start):
                    cost = _cost_if_switched(book, pair, start)
                    if cost < best:
                        best, best_pair = cost, pair
            if best_pair == NOBODY:
                break
            switch(book, best_pair, start)


@inlined
def _is_gap(book: Book, pair: int, start: int) -> bool:
    own, is_wanted = book.pairs[pair], False
    for node in (own.a, own.b):
        end = book.nodes[node]
        is_wanted |= (
            book.vacated[own.terminal, node, start] > 0 or end.is_owed or end.got < min(end.need, end.had)
        )
    return (
        is_wanted
        and start % own.slots == 0
        and not book.linked[pair, start]
        and is_open(book, pair, start)
        and has_room(book, pair, start)
    )
