"""A sweep plans a state once more, by block coordinate descent with one slot as the block.

It is the slot process with the weights of `weights`. Each node's `counted_links` stays true of the plan that
has this sweep's links up to the current slot, and the last sweep's after it.
"""

from jcpd.compiled import inlined, kernel
from jcpd.schedule.ledger import Slot, gap
from jcpd.schedule.matching.solver import solve
from jcpd.schedule.matching.workspace import Workspace, matched_edge
from jcpd.schedule.process import (
    Job,
    advance,
    book_link,
    current_slot,
    first_pair,
    is_unfinished,
    release_terminals,
)
from jcpd.schedule.refined.lookahead import links_after
from jcpd.schedule.refined.prices import sets_prices, update_prices
from jcpd.schedule.refined.search_state import Search, SweepSettings
from jcpd.schedule.refined.weights import assess_nodes, build_graph


@kernel
def run_sweep(job: Job, search: Search, sweep: SweepSettings, space: Workspace, state: int) -> None:
    """Plan a state from its first slot to its last, and add the links to `job.links`."""
    while is_unfinished(job, state):
        slot = current_slot(job, state)
        layer = job.rules.layers[slot.layer]
        if slot.round == 0:
            release_terminals(job, state, slot)
            _take_out_last_links(job, search, sweep, state, slot)
        assess_nodes(job, search, sweep, state, slot)
        build_graph(job, search, sweep, space, state, slot)
        solve(space, min(layer.vertex_count, job.rules.satellite_count))
        if sets_prices(job, slot):
            update_prices(job, search, sweep, space, state, slot)
        advance(job, state, _make_matched_links(job, search, space, state, slot))


@inlined
def _take_out_last_links(job: Job, search: Search, sweep: SweepSettings, state: int, slot: Slot) -> None:
    """Take the last plan's links in this slot out of the nodes' counts, and note which they were."""
    counters, first = search.counters[0], first_pair(job, state, slot.layer)
    for user in search.nodes[job.rules.satellite_count : job.rules.layers[slot.layer].vertex_count]:
        user.had_link_in_slot = False
    from_here = links_after(job, search, state, slot.layer, slot.number - 1)
    later = links_after(job, search, state, slot.layer, slot.number)
    while counters.passed_links < counters.last_links:
        link = search.last_plan[counters.passed_links]
        if link.slot > slot.first_short or link.pair >= first + len(later):  # in a later slot or layer
            return
        counters.passed_links += 1
        search.last_plan_linked_in[link.pair - first_pair(job, state, 0)] = slot.number
        pair, index = job.pairs[link.pair], link.pair - first
        a, b = search.nodes[pair.a], search.nodes[pair.b]
        if b.requests_service:
            b.had_link_in_slot = True
            if not sweep.is_restart:  # a restart has taken out all of a user's links at once
                b.counted_links -= 1
        elif gap(pair, slot) > 0:
            a.counted_links -= from_here[index] - later[index]
            b.counted_links -= from_here[index] - later[index]


@inlined
def _make_matched_links(job: Job, search: Search, space: Workspace, state: int, slot: Slot) -> int:
    """Make the links that the matcher has chosen, and return their number.

    If some have an end with a terminal to spare, only those are made. The others are matched again in the
    next round, where that end's next link can compete with them.
    """
    layer, free = job.rules.layers[slot.layer], job.free[state, slot.layer]
    links_made = 0
    for least_free in range(2 if layer.has_rounds else 1, 0, -1):
        for index in range(min(layer.vertex_count, job.rules.satellite_count)):
            mate = space.vertices[index].mate
            if mate > index and max(free[index], free[mate]) >= least_free:
                _make_link(job, search, state, slot, matched_edge(space, index))
                links_made += 1
        if links_made:
            break
    return links_made


@inlined
def _make_link(job: Job, search: Search, state: int, slot: Slot, index: int) -> None:
    """Book a link, with its effects on the search. `index` is the pair's place in its layer."""
    pair_index = first_pair(job, state, slot.layer) + index
    pair = job.pairs[pair_index]
    a, b, kind = search.nodes[pair.a], search.nodes[pair.b], job.rules.kinds[pair.link]
    stop = slot.first_short + kind.slots
    if b.requests_service:
        b.counted_links += 1
        b.served_until = max(b.served_until, stop)
        b.max_link_cost_so_far = max(b.max_link_cost_so_far, b.link_value - search.net_values[index])
    else:
        if gap(pair, slot) > 0:
            after_link = links_after(job, search, state, slot.layer, slot.number + kind.interval)[index]
            gain = 1 + after_link - links_after(job, search, state, slot.layer, slot.number)[index]
            a.counted_links += gain
            b.counted_links += gain
        for node, other in ((a, pair.b), (b, pair.a)):
            if job.nodes[state, other].grounded_from < stop:
                node.served_until = max(node.served_until, stop)
    book_link(job, state, slot, pair_index)
