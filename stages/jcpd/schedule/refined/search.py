"""Sweep through each state many times, learn what links are worth, and keep the best plan."""

from jcpd.compiled import entry_point, inlined
from jcpd.network.dataset import Array
from jcpd.schedule.layers import NO_LAYER
from jcpd.schedule.matching.workspace import Workspace
from jcpd.schedule.process import Job, first_pair, make_room, pairs_of
from jcpd.schedule.refined.memory import Search, SweepRecord
from jcpd.schedule.refined.survey import survey
from jcpd.schedule.refined.sweep import run_sweep
from jcpd.schedule.refined.worth import overriding_worth

_FIRST_MULTIPLIER = 0.5
_SETTLED_RATIO = 1.15


@entry_point
def refine_states(job: Job, search: Search, space: Workspace, openings: Array) -> None:
    """`openings` has each state's nodes as it opens."""
    counts = search.counts[0]
    for state in range(len(job.nodes)):
        first_link = job.link_count[0]
        make_room(job, space, state)
        _open_state(job, search, state)
        counts.last = _copy(
            search.starts[search.start_counts[state] : search.start_counts[state + 1]], search.last
        )
        best = 2**62, 0, 0
        missing_before, missing_since = 0, 2**62  # the fewest until the extra sweeps, and in them
        for number in range(len(search.sweeps) + 1):
            shortfall = survey(job, search, state, openings[state])
            # A user that is moving a link has one too many for a while.
            if shortfall <= best and not _has_spare_user_link(job, search):
                best, counts.best = shortfall, _copy(search.last[: counts.last], search.best)
            if number == len(search.sweeps):
                break
            missing, missing_since = best[0] + best[1], min(missing_since, shortfall[0] + shortfall[1])
            if search.sweeps[number].is_extra:
                # The best plan may be an early, poor one, if the later ones each missed a link.
                if missing == 0 and best[2] <= _SETTLED_RATIO * shortfall[2]:
                    break
                missing_before, missing_since = missing, 2**62
            # Two searches that miss as many have most likely found the least.
            if search.sweeps[number].is_slow and (missing == 0 or missing_since == missing_before):
                break
            _learn(job, search, search.sweeps[number], openings[state])
            _rewind(job, search, state, first_link)
            run_sweep(job, search, search.sweeps[number], space, state)
            counts.last = _copy(job.links[first_link : job.link_count[0]], search.last)
        job.link_count[0] = first_link + _copy(search.best[: counts.best], job.links[first_link:])


@inlined
def _copy(links: Array, target: Array) -> int:
    for index in range(len(links)):
        target[index] = links[index]
    return len(links)


@inlined
def _has_spare_user_link(job: Job, search: Search) -> bool:
    has_spare = False
    for standing in search.standings[job.rules.satellite_count :]:
        has_spare |= standing.total > standing.target
    return has_spare


@inlined
def _open_state(job: Job, search: Search, state: int) -> None:
    slots = job.rules.slots_per_state
    search.counts[0].random = search.seeds[state]
    for index, standing in enumerate(search.standings):
        standing.target = search.targets[state, index]
        standing.times_short, standing.dearest_now, standing.forgone, standing.relief = 0, 0.0, 0.0, 0.0
    for layer, own in enumerate(job.rules.layers):
        size = (slots // own.slots + 1) * (first_pair(job, state, layer + 1) - first_pair(job, state, layer))
        search.ahead_starts[layer + 1] = search.ahead_starts[layer] + size
    for layer in range(len(job.rules.layers) - 1, -1, -1):
        shorter = search.shorter[layer]
        for index in range(len(search.standings)):
            search.can_be_served[layer, index] = shorter != NO_LAYER and search.can_be_served[shorter, index]
            search.latest_prices[layer, index] = 0.0
            for slot in range(slots):
                search.prices[layer, slot, index] = 0.0
        for pair in pairs_of(job, state, layer):
            search.can_be_served[layer, pair.a] |= job.nodes[state, pair.b].grounded_from < slots
            search.can_be_served[layer, pair.b] |= job.nodes[state, pair.a].grounded_from < slots


@inlined
def _learn(job: Job, search: Search, sweep: SweepRecord, opening: Array) -> None:
    """A satellite that fell short values ranging more, and one with links to spare values it less."""
    for index, standing in enumerate(search.standings):
        missing = standing.target - standing.total
        if index >= job.rules.satellite_count:
            if missing > 0 and not sweep.is_fresh:
                standing.times_short += 1
                standing.multiplier = min(3 * standing.multiplier + sweep.slope, 16 * overriding_worth(job))
            standing.dearest, standing.dearest_now = standing.dearest_now, -1e30
            if sweep.is_fresh:
                standing.total, standing.multiplier = opening[index].got, 0.0
        elif sweep.is_fresh:
            standing.multiplier = _FIRST_MULTIPLIER
        else:
            change = (
                sweep.step * (sweep.slope + sweep.growth * standing.multiplier) * min(max(missing, -4), 4)
            )
            standing.multiplier = min(max(standing.multiplier + change, 0.0), overriding_worth(job))


@inlined
def _rewind(job: Job, search: Search, state: int, first_link: int) -> None:
    cursor = job.cursors[state]
    cursor.first_short, cursor.layer, cursor.round = 0, 0, 0
    job.link_count[0], search.counts[0].passed = first_link, 0
    for standing in search.standings:
        standing.served_until = 0
    for index, pair in enumerate(job.pairs[first_pair(job, state, 0) : first_pair(job, state + 1, 0)]):
        pair.rested_after, pair.linked_in, pair.links, search.was_on[index] = 0, 0, 0, 0
