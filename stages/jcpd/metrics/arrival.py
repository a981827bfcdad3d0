"""This finds the earliest arrival at any station, by a backward search from the plan's end to its start.

It is dynamic programming over the time-expanded graph, with Dijkstra's method for the ways without a wait.
Satellites store and forward; a user sends only its own data.
Links begin and end only between ShortSlots. So data either goes on at once, or waits for a slot to begin;
and from the beginning of every later slot, the earliest arrival is known already.
Times are in ShortSlots since the plan's start.
"""

import math
from typing import NamedTuple

import numpy as np

from jcpd.compiled import entry_point, inlined, kernel
from jcpd.metrics.contacts import NO_HOP, Hops, chain_hops
from jcpd.metrics.histogram import bin_of
from jcpd.network.dataset import Array

STARTS_PER_SLOT = 10

# Of the moments at which data starts. `latency_s` is the sum over those that are delivered.
STARTS = np.dtype([("count", "i8"), ("delivered", "i8"), ("undelivered", "i8"), ("latency_s", "f8")])


class Window(NamedTuple):
    """A window covers some states, and the slots after them that data can reach without waiting."""

    relays: Array  # for each node
    is_station: Array
    hops: Hops
    arrivals: Array  # slot and one more, node: for data that is there when the slot begins
    # Room for a search, for each node:
    reached: Array  # when; infinite between searches
    queue: Array  # the nodes reached, those that are settled first


class Tally(NamedTuple):
    """This receives the latencies of the data that starts in a window's states."""

    roles: Array  # for each node
    is_spacecraft: Array
    slots_per_state: int
    short_slot_s: float
    has_data: Array  # state, node: it is present, and in a window if it has any
    starts: Array  # of STARTS: state, node
    node_histograms: Array  # node, bin
    state_histograms: Array  # state, role, bin


@entry_point
def find_arrivals(window: Window, contacts: Array, tally: Tally) -> None:
    """Fill `arrivals` for the tally's states, and count their latencies. Later arrivals must be there."""
    chain_hops(window.hops, contacts)
    for slot in range(len(tally.has_data) * tally.slots_per_state - 1, -1, -1):
        state = slot // tally.slots_per_state
        for node in range(len(tally.roles)):
            if tally.is_spacecraft[node]:
                window.arrivals[slot, node] = _arrival(window, node, slot, 0.0)
                if tally.has_data[state, node] and not _is_anchor(window, node, slot):
                    _start_data(window, tally, node, slot, state)


@inlined
def _is_anchor(window: Window, node: int, slot: int) -> bool:
    """Return whether the node is a satellite with a link to a station. A user is never an anchor."""
    index = window.hops.first[slot, node] if window.relays[node] else NO_HOP
    while index != NO_HOP and not window.is_station[window.hops.records[index].to]:
        index = window.hops.records[index].next
    return bool(index != NO_HOP)


@inlined
def _start_data(window: Window, tally: Tally, node: int, slot: int, state: int) -> None:
    """Count the latency of data that starts on this node at evenly spaced moments of the slot."""
    begin, starts = window.hops.first_slot + slot, tally.starts[state, node]
    soonest, latest = window.arrivals[slot, node], window.arrivals[slot + 1, node]
    arrival = soonest
    starts.count += STARTS_PER_SLOT
    for index in range(STARTS_PER_SLOT):
        offset = (index + 0.5) / STARTS_PER_SLOT
        if soonest + offset < begin + 1:  # within the slot, the quickest way stays the same
            arrival = soonest + offset
        elif arrival < latest:  # a later start never arrives sooner
            arrival = _arrival(window, node, slot, offset)
        if arrival < math.inf:
            latency_s = (arrival - begin - offset) * tally.short_slot_s
            starts.delivered += 1
            starts.latency_s += latency_s
            tally.node_histograms[node, bin_of(latency_s)] += 1
            tally.state_histograms[state, tally.roles[node], bin_of(latency_s)] += 1
        else:
            starts.undelivered += 1


@inlined
def _arrival(window: Window, node: int, slot: int, offset: float) -> float:
    """Return when data that is on the node at `offset` into the slot arrives, or infinity if never."""
    if window.hops.first[slot, node] == NO_HOP:
        return float(window.arrivals[slot + 1, node])
    return _search(window, node, slot + offset)


@kernel
def _search(window: Window, source: int, start: float) -> float:
    """Return the earliest arrival from `source`, by Dijkstra's method over the ways without a wait.

    `start` and `reached` count from the window's start.
    """
    reached, queue = window.reached, window.queue
    reached[source], queue[0] = start, source
    best, settled, count = math.inf, 0, 1
    while settled < count:
        node = _settle_soonest(window, settled, count)
        settled += 1
        if window.hops.first_slot + reached[node] >= best or reached[node] >= len(window.hops.first):
            break
        slot = int(reached[node])
        best, index = min(best, window.arrivals[slot + 1, node]), window.hops.first[slot, node]
        while index != NO_HOP:
            hop = window.hops.records[index]
            there, index = reached[node] + hop.light, hop.next
            if window.is_station[hop.to]:
                best = min(best, window.hops.first_slot + there)
            elif window.relays[hop.to] and there < reached[hop.to]:
                if reached[hop.to] == math.inf:
                    queue[count] = hop.to
                    count += 1
                reached[hop.to] = there
    for place in range(count):
        reached[queue[place]] = math.inf
    return best


@inlined
def _settle_soonest(window: Window, settled: int, count: int) -> int:
    """Move the unsettled node that is reached soonest to the end of the settled ones, and return it."""
    queue = window.queue
    for place in range(settled + 1, count):
        if window.reached[queue[place]] < window.reached[queue[settled]]:
            queue[place], queue[settled] = queue[settled], queue[place]
    return int(queue[settled])
