"""A longer link pays for the shorter slots that it takes, at prices that come from the matcher's duals.

The longer slot is matched first, when the shorter ones inside it are not yet planned. So their prices are
estimated from the same slots in earlier sweeps, and from the slots that this sweep has just planned.

A price leaves out the wait reduction, which does not add up from slot to slot. It can thus be negative, and
is then what the satellite must give up to be served in that slot.
"""

from jcpd.compiled import inlined
from jcpd.schedule.layers import NO_LAYER
from jcpd.schedule.ledger import Slot
from jcpd.schedule.matching.workspace import NONE, Workspace
from jcpd.schedule.process import Job, pairs_of
from jcpd.schedule.refined import constants
from jcpd.schedule.refined.search_state import Search, SweepSettings


@inlined
def reset_prices(job: Job, search: Search, state: int) -> None:
    """Begin a state with no prices, and find the layers in which each satellite could be served."""
    slots = job.rules.slots_per_state
    for layer in range(len(job.rules.layers) - 1, -1, -1):
        shorter = search.shorter_layer[layer]
        for index in range(len(search.nodes)):
            search.can_be_served[layer, index] = shorter != NO_LAYER and search.can_be_served[shorter, index]
            search.recent_prices[layer, index] = 0.0
            for slot in range(slots):
                search.slot_prices[layer, slot, index] = 0.0
        for pair in pairs_of(job, state, layer):
            search.can_be_served[layer, pair.a] |= job.nodes[state, pair.b].grounded_from < slots
            search.can_be_served[layer, pair.b] |= job.nodes[state, pair.a].grounded_from < slots


@inlined
def set_opportunity_cost(
    job: Job, search: Search, sweep: SweepSettings, slot: Slot, index: int, free_terminals: int
) -> None:
    """Work out what a satellite's terminal would be worth in the shorter slots that `slot` covers."""
    satellite, shorter = search.nodes[index], search.shorter_layer[slot.layer]
    stop, price = slot.first_short + job.rules.layers[slot.layer].slots, 0.0
    for first_short in range(slot.first_short, stop, job.rules.layers[shorter].slots):
        price += sweep.slot_price_share * search.slot_prices[shorter, first_short, index]
        price += (1 - sweep.slot_price_share) * search.recent_prices[shorter, index]
    if search.can_be_served[shorter, index]:
        if free_terminals > 1:
            # Another terminal can serve it, so the longer link saves no more than that would cost.
            satellite.wait_reduction = min(satellite.wait_reduction, max(-price, 0.0))
        else:
            price += satellite.wait_reduction
    satellite.opportunity_cost = max(price, 0.0) / max(free_terminals, 1)


@inlined
def sets_prices(job: Job, slot: Slot) -> bool:
    """Tell whether a round sets prices. The first round of a slot does, if a longer layer needs them."""
    return bool(slot.round == 0 and job.rules.layers[slot.layer].longer != NO_LAYER)


@inlined
def update_prices(
    job: Job, search: Search, sweep: SweepSettings, space: Workspace, state: int, slot: Slot
) -> None:
    """Price each satellite's terminal in a slot that has just been matched, and update the estimates.

    The price is the most that any of its links is worth beyond the other end's dual. A user can mostly go
    elsewhere, so its link counts only up to its price cap, which rises when it is left short.
    """
    nodes, satellites = search.nodes, search.nodes[: job.rules.satellite_count]
    for index in range(job.rules.layers[slot.layer].vertex_count):
        nodes[index].dual = _vertex_dual(space, index) if nodes[index].is_free else constants.PROHIBITIVE
    for satellite in satellites:
        satellite.price = 0.0
    for index, pair in enumerate(pairs_of(job, state, slot.layer)):
        a, b, net_value = nodes[pair.a], nodes[pair.b], search.net_values[index]
        if b.requests_service:
            a.price = max(a.price, min(net_value - b.dual, b.price_cap))
        else:
            a.price = max(a.price, net_value - b.dual)
            b.price = max(b.price, net_value - a.dual)
    slot_prices, recent = search.slot_prices[slot.layer, slot.first_short], search.recent_prices[slot.layer]
    for index, satellite in enumerate(satellites):
        price = satellite.price + satellite.opportunity_cost
        price -= satellite.wait_reduction * search.can_be_served[slot.layer, index]
        slot_prices[index] = price + sweep.price_memory * (slot_prices[index] - price)
        recent[index] += sweep.recent_price_rate * (price - recent[index])


@inlined
def _vertex_dual(space: Workspace, index: int) -> float:
    """Return a vertex's dual in squared ShortSlots, with half the dual of each blossom around it."""
    doubled, blossom = float(space.vertices[index].dual), space.blossoms[index].parent
    while blossom != NONE:
        doubled += space.blossoms[blossom].dual / 2
        blossom = space.blossoms[blossom].parent
    return doubled / (2 * constants.QUANTA_PER_UNIT)
