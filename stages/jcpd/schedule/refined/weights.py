"""A link's weight is a sum of named terms, in squared ShortSlots of waiting:

    benefit   = service value + wait reduction + ranging value
    net value = benefit - opportunity cost
    weight    = net value + noise + keep bonus - long link penalty

The net value estimates the link's gain to the relaxed objective, and the other terms steer the search.
What depends on one node alone is worked out beforehand, by `assess_nodes`.

Where a term is multiplied by a condition, that spares the processor a branch that it could not predict.
"""

from typing import NamedTuple

from jcpd.compiled import inlined
from jcpd.network.dataset import Array
from jcpd.schedule.layers import NO_LAYER
from jcpd.schedule.ledger import PairRecord, Slot, continues_link, gap
from jcpd.schedule.matching.workspace import MAX_WEIGHT, Workspace, add_edge, clear_graph
from jcpd.schedule.process import Job, first_pair, pairs_of
from jcpd.schedule.refined import constants
from jcpd.schedule.refined.lookahead import wait_reduction
from jcpd.schedule.refined.multipliers import ranging_link_value
from jcpd.schedule.refined.prices import set_opportunity_cost, sets_prices
from jcpd.schedule.refined.random_numbers import random_share
from jcpd.schedule.refined.search_state import NodeSearchState, Search, SweepSettings
from jcpd.schedule.refined.users import assess_user


class PairFuture(NamedTuple):
    """The last plan gives a pair so many effective links after the current slot."""

    without_link: int  # if it is not linked in this slot
    after_link: int  # if it is, and its interval must pass first
    has_room: bool  # the slots that are left could hold one more


@inlined
def assess_nodes(job: Job, search: Search, sweep: SweepSettings, state: int, slot: Slot) -> None:
    """Set each node's `is_free`, `link_value`, `wait_reduction` and `opportunity_cost` for a round."""
    layer = job.rules.layers[slot.layer]
    start, stop, count = slot.first_short, slot.first_short + layer.slots, layer.vertex_count
    if sets_prices(job, slot):  # every satellite's terminal gets a price, even with no pair in this layer
        count = max(count, job.rules.satellite_count)
    for index in range(count):
        node, free_terminals = search.nodes[index], job.free[state, slot.layer, index]
        node.is_free, node.opportunity_cost = free_terminals > 0, 0.0
        if node.requests_service:
            assess_user(search, sweep, index, start, stop, job.rules.slots_per_state)
            continue
        node.link_value = ranging_link_value(node, sweep)
        grounded_from = job.nodes[state, index].grounded_from
        node.wait_reduction = wait_reduction(search, index, grounded_from, start, stop)
        if search.shorter_layer[slot.layer] != NO_LAYER:
            set_opportunity_cost(job, search, sweep, slot, index, free_terminals)


@inlined
def build_graph(
    job: Job, search: Search, sweep: SweepSettings, space: Workspace, state: int, slot: Slot
) -> None:
    """Weigh the round's candidate links, and give the matcher those whose weight is not negative."""
    layer, shorter = job.rules.layers[slot.layer], search.shorter_layer[slot.layer]
    pairs, first = pairs_of(job, state, slot.layer), first_pair(job, state, slot.layer)
    links_ahead = search.links_ahead[search.links_ahead_starts[slot.layer] :]
    last_plan_linked_in = search.last_plan_linked_in[first - first_pair(job, state, 0) :]
    slot_count = job.rules.slots_per_state // layer.slots
    is_priced, is_longer = sets_prices(job, slot), shorter != NO_LAYER
    shorter_vertex_count = job.rules.layers[shorter].vertex_count if is_longer else 0
    clear_graph(space, layer.vertex_count)
    for index, pair in enumerate(pairs):
        a, b = search.nodes[pair.a], search.nodes[pair.b]
        is_candidate = a.is_free & b.is_free & (pair.linked_in != slot.number)
        # A busy terminal's price needs the value of the links that it could have had.
        if not (is_candidate | (is_priced & (a.is_free | b.is_free))):
            search.net_values[index] = 0.0
            continue
        interval = job.rules.kinds[pair.link].interval
        future = _pair_future(links_ahead, len(pairs), slot_count, index, slot.number, interval)

        benefit = (
            _service_value(b)
            + _link_wait_reduction(job, search, state, slot, pair)
            + _ranging_value(sweep, slot, pair, a, b, future)
        )
        net_value = benefit - _opportunity_cost(a, b)
        search.net_values[index] = net_value
        if is_candidate & _is_worth_a_terminal(benefit, b, pair.a < shorter_vertex_count):
            weight = net_value + _noise(search.counters, sweep)
            if is_longer:
                was_linked = last_plan_linked_in[index] == slot.number
                weight = weight + _keep_bonus(sweep, a, b, was_linked) - _long_link_penalty(sweep, b)
            if weight >= 0:
                quanta = int(min(weight * constants.QUANTA_PER_UNIT, MAX_WEIGHT / 2))
                add_edge(space, index, pair.a, pair.b, quanta + 1)


@inlined
def _pair_future(
    links_ahead: Array, pair_count: int, slot_count: int, index: int, number: int, interval: int
) -> PairFuture:
    """Look a pair up in its layer's part of `links_ahead`, as `links_after` does but with less work."""
    without_link = links_ahead[number * pair_count + index]
    after_link = links_ahead[min(number + interval, slot_count) * pair_count + index]
    return PairFuture(without_link, after_link, without_link * (interval + 1) <= slot_count - number)


@inlined
def _service_value(b: NodeSearchState) -> float:
    """Return the value of one more link to a user, or 0 for a link between satellites."""
    value: float = b.link_value if b.requests_service else 0.0
    return value


@inlined
def _link_wait_reduction(job: Job, search: Search, state: int, slot: Slot, pair: PairRecord) -> float:
    """Return the waiting that a link saves its user, or else the satellite that is grounded later.

    That satellite is served once the link is set up and the other end is grounded.
    """
    if search.nodes[pair.b].requests_service:
        return float(search.nodes[pair.b].wait_reduction)
    a_grounded, b_grounded = job.nodes[state, pair.a].grounded_from, job.nodes[state, pair.b].grounded_from
    waiting_end, kind = pair.a if a_grounded > b_grounded else pair.b, job.rules.kinds[pair.link]
    set_up = slot.first_short + kind.setup_slots * (not continues_link(pair, slot))
    start, stop = max(set_up, min(a_grounded, b_grounded)), slot.first_short + kind.slots
    whole_slot: float = search.nodes[waiting_end].wait_reduction
    if start == slot.first_short or start >= stop:
        return whole_slot if start == slot.first_short else 0.0
    return min(whole_slot, wait_reduction(search, waiting_end, max(a_grounded, b_grounded), start, stop))


@inlined
def _ranging_value(
    sweep: SweepSettings,
    slot: Slot,
    pair: PairRecord,
    a: NodeSearchState,
    b: NodeSearchState,
    future: PairFuture,
) -> float:
    """Return the value of a link for ranging, which is 0 until the pair's interval has passed.

    A user's link counts for no satellite's target. It gets a little, so that the user varies its partners.
    """
    full_value = constants.SPARE_LINK_VALUE if b.requests_service else a.link_value + b.link_value
    value = _effective_share(sweep, future) * full_value + _new_partner_bonus(pair, future)
    return value * (gap(pair, slot) > 0) * (constants.USER_VARIETY_FACTOR if b.requests_service else 1)


@inlined
def _effective_share(sweep: SweepSettings, future: PairFuture) -> float:
    """Return 1 if a link adds an effective link, and less if it only brings the pair's next one forward."""
    early_share: float = sweep.early_share if future.has_room else sweep.early_share_when_full
    return 1.0 if future.after_link == future.without_link else early_share


@inlined
def _new_partner_bonus(pair: PairRecord, future: PairFuture) -> float:
    """Return a small bonus if the pair has no other link in the state, before this slot or after it."""
    is_new: bool = (pair.links == 0) & (future.without_link == 0)
    return constants.NEW_PARTNER_BONUS * is_new


@inlined
def _opportunity_cost(a: NodeSearchState, b: NodeSearchState) -> float:
    """Return what the two terminals would be worth in the shorter slots that the link takes."""
    cost: float = a.opportunity_cost + b.opportunity_cost
    return cost


@inlined
def _is_worth_a_terminal(benefit: float, b: NodeSearchState, blocks_shorter_links: bool) -> bool:
    """Rule out a longer link between satellites that would block shorter ones only to repeat a partner."""
    is_useful = benefit > constants.SPARE_LINK_VALUE + constants.NEW_PARTNER_BONUS
    return bool(b.requests_service | (not blocks_shorter_links) | is_useful)


@inlined
def _noise(counters: Array, sweep: SweepSettings) -> float:
    """Draw the annealing noise, which is uniform around 0."""
    noise: float = sweep.noise * (random_share(counters) - 0.5)
    return noise


@inlined
def _keep_bonus(sweep: SweepSettings, a: NodeSearchState, b: NodeSearchState, was_linked: bool) -> float:
    """Return a longer link's bonus for staying where the last plan had it. A user's spare link gets none."""
    is_kept = was_linked and not (b.requests_service and b.counted_links >= b.target)
    bonus: float = is_kept * (sweep.keep_bonus + sweep.keep_share * _opportunity_cost(a, b))
    return bonus


@inlined
def _long_link_penalty(sweep: SweepSettings, b: NodeSearchState) -> float:
    """Return the penalty with which some restarts rule out longer links between satellites."""
    penalty: float = 0.0 if b.requests_service else sweep.long_link_penalty
    return penalty
