"""What a link is worth now, given this sweep's plan before it and the last sweep's after it."""

import numpy as np

from jcpd.compiled import inlined
from jcpd.schedule.layers import NO_LAYER
from jcpd.schedule.ledger import Slot
from jcpd.schedule.process import Job
from jcpd.schedule.refined.memory import Search, StandingRecord, SweepRecord

# The last aim's, which are too small to outweigh any waiting.
SPARE_RANGING = 0.004
NEW_PARTNER = 0.008
USERS_FIRST = 6  # how many times those a user's link gets for a rested or a new partner
_GOLDEN_SHARE = 0.6180339887498949


@inlined
def random_share(search: Search) -> float:
    """From 0 to 1, by Knuth's linear congruential generator."""
    counts = search.counts[0]
    counts.random = counts.random * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return float(np.int64(counts.random >> np.uint64(40))) / 2**24


@inlined
def overriding_worth(job: Job) -> float:
    """More than any one link can change the waiting."""
    return 4.0 * job.rules.slots_per_state**2


@inlined
def relief(job: Job, search: Search, state: int, index: int, start: int, stop: int) -> float:
    """Serving n slots between waits of l and r spares (l + n + r)^2 - l^2 - r^2."""
    served_until = search.standings[index].served_until
    start, stop = max(start, served_until), min(stop, job.nodes[state, index].grounded_from)
    if start >= stop:
        return 0.0
    before, after = start - served_until, search.next_served[index, stop] - stop
    return float((before + stop - start + after) ** 2 - before**2 - after**2)


@inlined
def _user_relief(job: Job, search: Search, index: int, start: int, stop: int) -> float:
    """The same for a user, whose waits at the state's ends run on into its neighbours, and so count twice."""
    served_until, following = search.standings[index].served_until, search.next_served[index, stop]
    first, last = 1 + (served_until == 0), 1 + (following == job.rules.slots_per_state)
    before, after = max(start - served_until, 0), following - stop
    spared = max(first, last) * (before + stop - start + after) ** 2 - first * before**2 - last * after**2
    return float(spared / job.rules.slots_per_state**2)


@inlined
def _ranging_worth(standing: StandingRecord, sweep: SweepRecord) -> float:
    missing, slope = standing.target - standing.total, sweep.slope + sweep.growth * standing.multiplier
    worth: float = standing.multiplier + slope * (min(missing, 4) - 0.5)
    hardness: float = sweep.hardness
    spare: float = max(worth * sweep.surplus, 0.0) + SPARE_RANGING
    return worth + hardness if missing > 0 else spare


@inlined
def is_due(job: Job, search: Search, sweep: SweepRecord, index: int, stop: int) -> bool:
    """Whether a user needs a link now. Laid out anew, users' links are evenly spaced and staggered."""
    standing = search.standings[index]
    share = 1.0
    if sweep.is_fresh:
        stagger = 0.02 + 0.98 * ((index + 1) * (_GOLDEN_SHARE + sweep.stagger) % 1)
        share = (standing.total + stagger) / max(standing.target, 1)
    return bool(
        standing.total < standing.target and (not sweep.is_fresh or stop / job.rules.slots_per_state >= share)
    )


@inlined
def assess_node(job: Job, search: Search, sweep: SweepRecord, state: int, slot: Slot, index: int) -> None:
    standing, free = search.standings[index], job.free[state, slot.layer, index]
    start, stop = slot.first_short, slot.first_short + job.rules.layers[slot.layer].slots
    standing.is_free, standing.forgone = free > 0, 0.0
    if job.nodes[state, index].requests_service:
        if is_due(job, search, sweep, index, stop):
            standing.worth = (
                overriding_worth(job) * 4 * job.rules.slots_per_state * (1 + standing.times_short / 64)
            )
        else:
            # It may take one link too many, if that is cheaper than its dearest, which it then drops.
            standing.worth = standing.dearest - sweep.stay - sweep.inertia * abs(standing.dearest)
            chance = sweep.move_chance * max(20 * (stop - start) / job.rules.slots_per_state, 1.0)
            is_moving = standing.total == standing.target and sweep.move_chance > 0
            standing.is_free &= is_moving and (standing.has_lost or random_share(search) < chance)
        if standing.is_free:
            standing.relief = sweep.spread * _user_relief(job, search, index, start, stop)
        return
    standing.worth, standing.relief = (
        _ranging_worth(standing, sweep),
        relief(job, search, state, index, start, stop),
    )
    shorter = search.shorter[slot.layer]
    if shorter != NO_LAYER:
        price, length = 0.0, job.rules.layers[shorter].slots
        for own in range(start, stop, length):
            price += sweep.locality * search.prices[shorter, own, index]
            price += (1 - sweep.locality) * search.latest_prices[shorter, index]
        if search.can_be_served[shorter, index] and free > 1:  # by another terminal, at a price
            standing.relief = min(standing.relief, max(-price, 0.0))
        elif search.can_be_served[shorter, index]:
            price += standing.relief
        standing.forgone = max(price, 0.0) / max(free, 1)
