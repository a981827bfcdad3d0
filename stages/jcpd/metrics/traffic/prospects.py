"""This finds each node's prospects in each ShortSlot, by dynamic programming from the plan's end.

A hop in space takes its light time, rounded up to whole slots. Times count from the plan's start.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from jcpd.compiled import entry_point, inlined
from jcpd.metrics.contacts import NO_HOP, Hops, chain_hops
from jcpd.network.dataset import Array

HopRecord = Any

# For a node at the start of a slot: the earliest arrival of its data at a station, and an estimate of the
# bytes that it could get there by the plan's end, besides those that are yet to be made. That is negative
# where those will be too many for it.
PROSPECT = np.dtype([("arrival", "f8"), ("capacity_bytes", "f8")])


class Window(NamedTuple):
    """A window covers some states of the plan."""

    hops: Hops
    slot_bytes: Array  # by way: what it can carry in one slot. It is 0 from a station, and to a user
    is_station: Array  # for each node
    slots_per_state: int
    made_bytes: Array  # state, node: in each slot
    prospects: Array  # of PROSPECT, by slot and node. It goes on past the window for the longest hop


@inlined
def slots_in_flight(window: Window, hop: HopRecord) -> int:
    longest = len(window.prospects) - len(window.hops.first)  # any that is longer ends after the plan
    return int(min(max(math.ceil(hop.light - 1e-9), 1), longest))


@inlined
def fastest_to_ground(window: Window, node: int, slot: int) -> int:
    """Return the index of the node's fastest hop to a station, or NO_HOP."""
    fastest, most_bytes, index = NO_HOP, 0.0, window.hops.first[slot, node]
    while index != NO_HOP:
        hop = window.hops.records[index]
        if window.is_station[hop.to] and window.slot_bytes[hop.way] > most_bytes:
            fastest, most_bytes = index, window.slot_bytes[hop.way]
        index = hop.next
    return fastest


@entry_point
def find_prospects(window: Window, contacts: Array) -> None:
    """Fill the window's hops, and its `prospects`. Those after the window must be there."""
    chain_hops(window.hops, contacts)
    for slot in range(len(window.hops.first) - 1, -1, -1):
        now, made_bytes = window.prospects[slot], window.made_bytes[slot // window.slots_per_state]
        for node in range(len(now)):
            now[node] = window.prospects[slot + 1, node]
            # An earlier link cannot carry later data, so a later shortfall takes nothing from it.
            now[node].capacity_bytes = max(now[node].capacity_bytes, 0.0)
        for node in range(len(now)):
            _look_through_partners(window, node, slot, made_bytes[node])
        for node in range(len(now)):
            prospect, index = now[node], fastest_to_ground(window, node, slot)
            if index != NO_HOP:
                hop = window.hops.records[index]
                prospect.arrival = min(prospect.arrival, window.hops.first_slot + slot + hop.light)
                prospect.capacity_bytes += window.slot_bytes[hop.way]
            prospect.capacity_bytes -= made_bytes[node]
            if prospect.capacity_bytes <= 0:  # a node with nothing to spare carries its later shortfall back
                prospect.capacity_bytes += min(window.prospects[slot + 1, node].capacity_bytes, 0.0)


@inlined
def _look_through_partners(window: Window, node: int, slot: int, made_bytes: float) -> None:
    """Give a node its partners' arrivals, and even out its capacity with each that has more.

    Capacity is moved and not copied, so no byte of a link to a station is promised twice.
    """
    prospect, index = window.prospects[slot, node], window.hops.first[slot, node]
    while index != NO_HOP:
        hop = window.hops.records[index]
        if window.slot_bytes[hop.way] > 0 and not window.is_station[hop.to]:
            partner = window.prospects[slot, hop.to]
            on_landing = window.prospects[slot + slots_in_flight(window, hop), hop.to]
            prospect.arrival = min(prospect.arrival, on_landing.arrival)
            even_bytes = (partner.capacity_bytes - prospect.capacity_bytes + made_bytes) / 2
            most_bytes = min(window.slot_bytes[hop.way], partner.capacity_bytes, on_landing.capacity_bytes)
            moved_bytes = max(min(even_bytes, most_bytes), 0.0)
            prospect.capacity_bytes += moved_bytes
            partner.capacity_bytes -= moved_bytes
        index = hop.next
