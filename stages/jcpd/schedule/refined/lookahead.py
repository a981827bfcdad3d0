"""The last sweep's plan is scored here, and tabulated as the future that the next sweep looks ahead to.

There are two tables: each pair's effective links from any slot on, and when each node is next served.
A satellite is served while it is grounded or linked to a grounded satellite, and a user while it is linked.
"""

from typing import NamedTuple

from jcpd.compiled import inlined, kernel, view
from jcpd.network.dataset import Array
from jcpd.schedule.process import Job, first_pair
from jcpd.schedule.refined.search_state import Search


class Score(NamedTuple):
    """A plan is scored by its aims, in order. Scores compare as tuples, and the lower is the better."""

    missing_user_links: int
    missing_ranging_links: int
    squared_waits: int  # of the satellites, in squared ShortSlots: twice the integral of the wait


@inlined
def lay_out_links_ahead(job: Job, search: Search, state: int) -> None:
    """Give each layer its part of `links_ahead`: a row for each slot, and one of zeros after the last."""
    for index, layer in enumerate(job.rules.layers):
        rows = job.rules.slots_per_state // layer.slots + 1
        pair_count = first_pair(job, state, index + 1) - first_pair(job, state, index)
        search.links_ahead_starts[index + 1] = search.links_ahead_starts[index] + rows * pair_count


@view
def links_after(job: Job, search: Search, state: int, layer: int, number: int) -> Array:
    """Return, for each pair of a layer, its effective links in the last plan after the slot of this number.

    They are counted as if the pair had no earlier link. Slots are numbered from 1, so 0 gives them all.
    """
    pair_count = first_pair(job, state, layer + 1) - first_pair(job, state, layer)
    row_of_zeros = search.links_ahead_starts[layer + 1] - pair_count
    start = min(search.links_ahead_starts[layer] + number * pair_count, row_of_zeros)
    return search.links_ahead[start : start + pair_count]


@kernel
def evaluate_last_plan(job: Job, search: Search, state: int, opening: Array) -> Score:
    """Fill both tables and each node's `counted_links` from the last plan, and return its score.

    `opening` has the nodes as the state opens.
    """
    for index, node in enumerate(search.nodes):
        node.counted_links = opening[index].got
    for layer in range(len(job.rules.layers)):
        _count_links_ahead(job, search, state, layer)
    squared_waits = _find_next_served(job, search, opening)
    missing_user_links, missing_ranging_links = 0, 0
    for node in search.nodes:
        missing = max(node.target - node.counted_links, 0)
        if node.requests_service:
            missing_user_links += missing
        else:
            missing_ranging_links += missing
    return Score(missing_user_links, missing_ranging_links, squared_waits)


@inlined
def _count_links_ahead(job: Job, search: Search, state: int, layer: int) -> None:
    """Fill a layer's table by dynamic programming from the last slot back, and count the nodes' links."""
    length, first = job.rules.layers[layer].slots, first_pair(job, state, layer)
    slot_count, place = job.rules.slots_per_state // length, search.counters[0].last_links - 1
    later = links_after(job, search, state, layer, slot_count)
    for index in range(len(later)):
        later[index] = 0
    for number in range(slot_count, 0, -1):
        from_here = links_after(job, search, state, layer, number - 1)
        later = links_after(job, search, state, layer, number)
        for index in range(len(later)):
            from_here[index] = later[index]
        while place >= 0 and search.last_plan[place].slot >= (number - 1) * length:
            pair_index = search.last_plan[place].pair
            index, pair = pair_index - first, job.pairs[pair_index]
            place -= 1
            if not 0 <= index < len(later):  # the link is in another layer
                continue
            interval_end = number + job.rules.kinds[pair.link].interval
            with_link = 1 + links_after(job, search, state, layer, interval_end)[index]
            from_here[index] = max(from_here[index], with_link)
            a, b = search.nodes[pair.a], search.nodes[pair.b]
            if b.requests_service:
                b.counted_links += 1
            else:
                a.counted_links += from_here[index] - later[index]
                b.counted_links += from_here[index] - later[index]


@inlined
def _find_next_served(job: Job, search: Search, opening: Array) -> int:
    """Fill `next_served`, and return the sum of the squares of the satellites' waits."""
    slots = job.rules.slots_per_state
    is_served = search.next_served  # the table first holds flags. Every wait ends with the state
    for index in range(len(opening)):
        for slot in range(slots + 1):
            is_served[index, slot] = slot >= min(opening[index].grounded_from, slots)
    for link in search.last_plan[: search.counters[0].last_links]:
        pair = job.pairs[link.pair]
        a, b = opening[pair.a], opening[pair.b]
        for slot in range(link.slot + link.setup_slots, link.slot + job.rules.kinds[pair.link].slots):
            is_served[pair.a, slot] |= b.grounded_from <= slot
            is_served[pair.b, slot] |= (a.grounded_from <= slot) | b.requests_service
    squared_waits = 0
    for index in range(len(opening)):
        next_served, squares = slots, 0
        for slot in range(slots, -1, -1):
            next_served = slot if is_served[index, slot] else next_served
            search.next_served[index, slot] = next_served
            squares += max(2 * (next_served - slot) - 1, 0)  # the first n odd numbers add up to n^2
        if not opening[index].requests_service:
            squared_waits += squares
    return squared_waits


@inlined
def wait_reduction(search: Search, index: int, grounded_from: int, start: int, stop: int) -> float:
    """Return the fall in a satellite's squared waits if it is served from ShortSlot `start` to `stop`.

    Serving n slots between waits of l and r saves (l + n + r)^2 - l^2 - r^2.
    """
    served_until = search.nodes[index].served_until
    start, stop = max(start, served_until), min(stop, grounded_from)
    if start >= stop:
        return 0.0
    before, after = start - served_until, search.next_served[index, stop] - stop
    return float((before + stop - start + after) ** 2 - before**2 - after**2)
