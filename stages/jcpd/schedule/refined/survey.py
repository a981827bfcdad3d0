"""Judge the last sweep's plan, and lay it out as the future that the next sweep looks ahead to."""

from jcpd.compiled import inlined, kernel, view
from jcpd.network.dataset import Array
from jcpd.schedule.process import Job, first_pair
from jcpd.schedule.refined.memory import Search, Shortfall


@view
def ahead_from(job: Job, search: Search, state: int, layer: int, own_slot: int) -> Array:
    """For each pair of a layer, its effective links in the last plan from one of its slots on, from 0."""
    count = first_pair(job, state, layer + 1) - first_pair(job, state, layer)
    row = min(own_slot, job.rules.slots_per_state // job.rules.layers[layer].slots)
    start = search.ahead_starts[layer] + row * count
    return search.ahead[start : start + count]


@kernel
def survey(job: Job, search: Search, state: int, opening: Array) -> Shortfall:
    """`opening` has the nodes as the state opens."""
    for index, standing in enumerate(search.standings):
        standing.total = opening[index].got
    for layer in range(len(job.rules.layers)):
        _count_ahead(job, search, state, layer)
    waiting = _find_next_served(job, search, state, opening)
    missing_user_links, missing_ranging_links = 0, 0
    for index, standing in enumerate(search.standings):
        missing = max(search.targets[state, index] - standing.total, 0)
        missing_user_links += missing * opening[index].requests_service
        missing_ranging_links += missing * (not opening[index].requests_service)
    return missing_user_links, missing_ranging_links, waiting


@inlined
def _count_ahead(job: Job, search: Search, state: int, layer: int) -> None:
    length, first = job.rules.layers[layer].slots, first_pair(job, state, layer)
    own_slots, place = job.rules.slots_per_state // length, search.counts[0].last - 1
    later = ahead_from(job, search, state, layer, own_slots)
    for index in range(len(later)):
        later[index] = 0
    for own_slot in range(own_slots - 1, -1, -1):
        row = ahead_from(job, search, state, layer, own_slot)
        later = ahead_from(job, search, state, layer, own_slot + 1)
        for index in range(len(row)):
            row[index] = later[index]
        while place >= 0 and search.last[place].slot >= own_slot * length:
            index, pair = search.last[place].pair - first, job.pairs[search.last[place].pair]
            place -= 1
            if 0 <= index < len(row):
                rested = own_slot + job.rules.kinds[pair.link].interval + 1
                row[index] = max(row[index], 1 + ahead_from(job, search, state, layer, rested)[index])
                is_user = pair.b >= job.rules.satellite_count
                search.standings[pair.a].total += (row[index] - later[index]) * (not is_user)
                search.standings[pair.b].total += 1 if is_user else row[index] - later[index]


@inlined
def _find_next_served(job: Job, search: Search, state: int, opening: Array) -> int:
    """Returns the sum of the squares of the satellites' waits."""
    slots, served = job.rules.slots_per_state, search.next_served
    for node in range(len(opening)):
        for slot in range(slots + 1):
            served[node, slot] = slot >= min(opening[node].grounded_from, slots)
    for link in search.last[: search.counts[0].last]:
        pair = job.pairs[link.pair]
        for slot in range(link.slot + link.setup_slots, link.slot + job.rules.kinds[pair.link].slots):
            served[pair.a, slot] |= opening[pair.b].grounded_from <= slot
            served[pair.b, slot] |= (
                opening[pair.a].grounded_from <= slot or pair.b >= job.rules.satellite_count
            )
    waiting = 0
    for node in range(len(opening)):
        following, squares = slots, 0
        for slot in range(slots, -1, -1):
            following = slot if served[node, slot] else following
            served[node, slot] = following
            squares += max(2 * (following - slot) - 1, 0)
        waiting += squares * (node < job.rules.satellite_count)
    return waiting
