"""One sweep: the slot process, with each link weighed by what it is worth to the plan as a whole."""

from jcpd.compiled import inlined, kernel
from jcpd.schedule.layers import NO_LAYER
from jcpd.schedule.ledger import PairRecord, Slot, gap
from jcpd.schedule.matching.solver import solve
from jcpd.schedule.matching.workspace import MAX_WEIGHT, NONE, Workspace, add_edge, clear_graph, matched_edge
from jcpd.schedule.process import Job, advance, book_link, current_slot, first_pair, is_unfinished, pairs_of
from jcpd.schedule.refined.memory import Search, SweepRecord
from jcpd.schedule.refined.survey import ahead_from
from jcpd.schedule.refined.worth import (
    NEW_PARTNER,
    SPARE_RANGING,
    USERS_FIRST,
    assess_node,
    random_share,
    relief,
)

_QUANTA = 1024.0  # of the matcher, in a squared ShortSlot


@kernel
def run_sweep(job: Job, search: Search, sweep: SweepRecord, space: Workspace, state: int) -> None:
    while is_unfinished(job, state):
        slot = current_slot(job, state)
        layer = job.rules.layers[slot.layer]
        if slot.round == 0:
            _open_slot(job, search, sweep, state, slot)
        for index in range(max(layer.vertex_count, job.rules.satellite_count * (layer.longer != NO_LAYER))):
            assess_node(job, search, sweep, state, slot, index)
        _build_graph(job, search, sweep, space, state, slot)
        solve(space, min(layer.vertex_count, job.rules.satellite_count))
        if slot.round == 0 and layer.longer != NO_LAYER:
            _note_prices(job, search, sweep, space, state, slot)
        advance(job, state, _close_round(job, search, space, state, slot))


@inlined
def _close_round(job: Job, search: Search, space: Workspace, state: int, slot: Slot) -> int:
    """Links of nodes with terminals to spare come first, so that their next ones can vie with the rest."""
    layer, free = job.rules.layers[slot.layer], job.free[state, slot.layer]
    made = 0
    for least_free in range(1 + layer.has_rounds, 0, -1):
        for index in range(min(layer.vertex_count, job.rules.satellite_count)):
            mate = space.vertices[index].mate
            if mate > index and max(free[index], free[mate]) >= least_free:
                _make_link(job, search, state, slot, matched_edge(space, index))
                made += 1
        if made:
            break
    return made


@inlined
def _open_slot(job: Job, search: Search, sweep: SweepRecord, state: int, slot: Slot) -> None:
    """Free the terminals, and take the last plan's links in this slot out of the totals."""
    layer, counts, first = job.rules.layers[slot.layer], search.counts[0], first_pair(job, state, slot.layer)
    left = job.terminals[state, layer.terminal] if layer.longer == NO_LAYER else job.free[state, layer.longer]
    for index in range(len(left)):
        job.free[state, slot.layer, index] = left[index]
    for standing in search.standings[job.rules.satellite_count : layer.vertex_count]:
        standing.has_lost = False
    with_it = ahead_from(job, search, state, slot.layer, slot.now - 1)
    without = ahead_from(job, search, state, slot.layer, slot.now)
    while counts.passed < counts.last:
        link = search.last[counts.passed]
        if link.slot > slot.first_short or link.pair >= first + len(without):
            return
        counts.passed += 1
        pair, index = job.pairs[link.pair], link.pair - first
        search.was_on[link.pair - first_pair(job, state, 0)] = slot.now
        if pair.b >= job.rules.satellite_count:
            search.standings[pair.b].total -= not sweep.is_fresh
            search.standings[pair.b].has_lost = True
        elif gap(pair, slot) > 0:
            search.standings[pair.a].total -= with_it[index] - without[index]
            search.standings[pair.b].total -= with_it[index] - without[index]


@inlined
def _build_graph(
    job: Job, search: Search, sweep: SweepRecord, space: Workspace, state: int, slot: Slot
) -> None:
    layer, standings, shorter = job.rules.layers[slot.layer], search.standings, search.shorter[slot.layer]
    pairs, ahead = pairs_of(job, state, slot.layer), search.ahead[search.ahead_starts[slot.layer] :]
    was_on = search.was_on[first_pair(job, state, slot.layer) - first_pair(job, state, 0) :]
    is_priced, own_slots = layer.longer != NO_LAYER, job.rules.slots_per_state // layer.slots
    shorter_count = 0 if shorter == NO_LAYER else job.rules.layers[shorter].vertex_count
    clear_graph(space, layer.vertex_count)
    for index, pair in enumerate(pairs):
        a, b = standings[pair.a], standings[pair.b]
        is_open = a.is_free & b.is_free & (pair.linked_in != slot.now)
        if not (is_open | (is_priced & (a.is_free | b.is_free))):
            search.weights[index] = 0.0
            continue
        is_user, period = pair.b >= job.rules.satellite_count, job.rules.kinds[pair.link].interval + 1
        weight = b.worth + b.relief if is_user else _relief_of_link(job, search, state, slot, pair)
        # The pair's effective links to come, without this one and after it.
        without = ahead[slot.now * len(pairs) + index]
        after = ahead[min(slot.now - 1 + period, own_slots) * len(pairs) + index]
        pull = sweep.pull if without * period <= own_slots - slot.now else sweep.pull_full
        ranging = (1.0 if after == without else pull) * (SPARE_RANGING if is_user else a.worth + b.worth)
        ranging += NEW_PARTNER * ((pair.links == 0) & (without == 0))
        weight += ranging * (gap(pair, slot) > 0) * (USERS_FIRST if is_user else 1)
        # A longer link that only repeats a partner is not worth shutting shorter ones out.
        is_open &= is_user | (pair.a >= shorter_count) | (weight > SPARE_RANGING + NEW_PARTNER)
        weight -= a.forgone + b.forgone
        search.weights[index] = weight
        if is_open:
            weight += sweep.noise * (random_share(search) - 0.5)
            if shorter != NO_LAYER:
                is_staying = was_on[index] == slot.now and not (is_user and b.total >= b.target)
                weight += is_staying * (sweep.stay + sweep.inertia * (a.forgone + b.forgone))
                weight -= sweep.reluctance * (not is_user)
            if weight >= 0:
                add_edge(space, index, pair.a, pair.b, int(min(weight * _QUANTA, MAX_WEIGHT / 2)) + 1)


@inlined
def _relief_of_link(job: Job, search: Search, state: int, slot: Slot, pair: PairRecord) -> float:
    kind, a_from, b_from = (
        job.rules.kinds[pair.link],
        job.nodes[state, pair.a].grounded_from,
        job.nodes[state, pair.b].grounded_from,
    )
    waiter = pair.a if a_from > b_from else pair.b
    start = max(
        slot.first_short + kind.setup_slots * (not 0 < pair.linked_in == slot.now - 1), min(a_from, b_from)
    )
    whole: float = search.standings[waiter].relief
    if start == slot.first_short or start >= slot.first_short + kind.slots:
        return whole if start == slot.first_short else 0.0
    return min(whole, relief(job, search, state, waiter, start, slot.first_short + kind.slots))


@inlined
def _note_prices(
    job: Job, search: Search, sweep: SweepRecord, space: Workspace, state: int, slot: Slot
) -> None:
    """What each satellite's terminal is worth in this slot: its best link, less the other end's dual.

    A user can mostly go elsewhere, so its link counts only for what being left short has taught it.
    """
    standings = search.standings
    for index in range(job.rules.layers[slot.layer].vertex_count):
        dual, blossom = float(space.vertices[index].dual), space.blossoms[index].parent
        while blossom != NONE:
            dual, blossom = dual + space.blossoms[blossom].dual / 2, space.blossoms[blossom].parent
        standings[index].dual = dual / (2 * _QUANTA) if standings[index].is_free else 1e30
    for standing in standings[: job.rules.satellite_count]:
        standing.price = 0.0
    for index, pair in enumerate(pairs_of(job, state, slot.layer)):
        a, b = standings[pair.a], standings[pair.b]
        if pair.b < job.rules.satellite_count:
            a.price = max(a.price, search.weights[index] - b.dual)
            b.price = max(b.price, search.weights[index] - a.dual)
        else:
            a.price = max(a.price, min(search.weights[index] - b.dual, b.multiplier))
    for index, standing in enumerate(standings[: job.rules.satellite_count]):
        # Relief does not add up from slot to slot, so it is left out here, and judged for the longer slot.
        price = standing.price + standing.forgone - standing.relief * search.can_be_served[slot.layer, index]
        before = search.prices[slot.layer, slot.first_short, index]
        search.prices[slot.layer, slot.first_short, index] = price + sweep.memory * (before - price)
        search.latest_prices[slot.layer, index] += sweep.recency * (
            price - search.latest_prices[slot.layer, index]
        )


@inlined
def _make_link(job: Job, search: Search, state: int, slot: Slot, index: int) -> None:
    pair_index = first_pair(job, state, slot.layer) + index
    pair = job.pairs[pair_index]
    a, b, kind = search.standings[pair.a], search.standings[pair.b], job.rules.kinds[pair.link]
    stop = slot.first_short + kind.slots
    if pair.b >= job.rules.satellite_count:
        b.total, b.served_until = b.total + 1, max(b.served_until, stop)
        b.dearest_now = max(b.dearest_now, b.worth - search.weights[index])
    else:
        if gap(pair, slot) > 0:
            later = ahead_from(job, search, state, slot.layer, slot.now + kind.interval)[index]
            gain = 1 + later - ahead_from(job, search, state, slot.layer, slot.now)[index]
            a.total, b.total = a.total + gain, b.total + gain
        for standing, other in ((a, pair.b), (b, pair.a)):
            if job.nodes[state, other].grounded_from < stop:
                standing.served_until = max(standing.served_until, stop)
    book_link(job, state, slot, pair_index)
