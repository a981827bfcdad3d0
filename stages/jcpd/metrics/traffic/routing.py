"""This moves data through a window's slots. It is earliest-arrival routing, corrected by backpressure.

A node's *spare capacity* is the capacity of its prospect, less the data that it has. In each slot:

1. A node sends what it can to its fastest station.
2. A partner that reaches the ground sooner gets as much as it has spare capacity for.
3. Any partner gets enough to make the two nodes' spare capacities equal, if that is more.

Earliest arrival alone piles data on the nearest link to the ground, however slow that is. Evening out the
queues themselves cannot tell which node has a fast link still to come.
"""

import math
from typing import NamedTuple

import numpy as np

from jcpd.compiled import entry_point, inlined, kernel
from jcpd.metrics.contacts import NO_HOP
from jcpd.metrics.traffic.prospects import HopRecord, Window, fastest_to_ground, slots_in_flight
from jcpd.metrics.traffic.queues import BYTES, MADE_AT, Queues, land, on_board_bytes, take_in_new, take_out
from jcpd.network.dataset import Array

# A queue under this share of a link's slot never takes a slower way, so a light load has the least latency.
_SMALL_QUEUE = 0.01

# For one node in one state. All but the peak are of the node's own data, wherever that is. `age_slots` is
# summed over the delivered bytes, and `stored_bytes` are those at the state's end.
TRAFFIC = np.dtype(
    [
        (name, "f8")
        for name in (
            "generated_bytes",
            "delivered_bytes",
            "dropped_bytes",
            "stored_bytes",
            "peak_bytes",
            "age_slots",
        )
    ]
)


class Outcome(NamedTuple):
    """This receives what happens in a window."""

    plan_slots: int
    by_node_state: Array  # of TRAFFIC: state, node
    carried_bytes: Array  # by way
    sent: Array  # room for a mix


@entry_point
def route(window: Window, queues: Queues, outcome: Outcome) -> None:
    """Send the data through a window whose prospects are known."""
    for slot in range(len(window.hops.first)):
        state, since_start = slot // window.slots_per_state, window.hops.first_slot + slot
        traffic = outcome.by_node_state[state]
        # All send to the ground first, which makes room for what their partners have.
        for node in range(len(traffic)):
            land(queues, node, since_start)
            queues.nodes[node].new_bytes = window.made_bytes[state, node]
            traffic[node].generated_bytes += window.made_bytes[state, node]
            if on_board_bytes(queues, node) > 0 and window.hops.first[slot, node] != NO_HOP:
                _send_to_ground(window, queues, outcome, node, slot)
        for node in range(len(traffic)):
            if window.hops.first[slot, node] != NO_HOP:
                _send_to_partners(window, queues, outcome, node, slot)
        for node in range(len(traffic)):
            traffic[node].dropped_bytes += take_in_new(queues, node, since_start)
            traffic[node].peak_bytes = max(traffic[node].peak_bytes, queues.nodes[node].held_bytes)
        if (slot + 1) % window.slots_per_state == 0:
            _count_stored(queues, traffic)


@kernel
def _send_to_ground(window: Window, queues: Queues, outcome: Outcome, node: int, slot: int) -> None:
    index = fastest_to_ground(window, node, slot)
    if index == NO_HOP:
        return
    hop, queue, sent = window.hops.records[index], queues.nodes[node], outcome.sent
    since_start = window.hops.first_slot + slot
    traffic = outcome.by_node_state[slot // window.slots_per_state]
    sent_bytes = min(window.slot_bytes[hop.way], on_board_bytes(queues, node))
    first, stop = queue.first_origin, queue.stop_origin
    if queue.held_bytes == 0:  # as on most anchors, which then have only their own new data
        first, stop = queue.origin, queue.origin + 1
    take_out(queues, node, sent_bytes, since_start, sent)
    outcome.carried_bytes[hop.way] += sent_bytes
    # Data is made evenly through its slot and sent evenly through this one, so those two halves cancel.
    arrival = since_start + hop.light
    in_time = min(max(outcome.plan_slots - arrival, 0.0), 1.0)
    for origin in range(first, stop):
        of_origin = traffic[queues.origins[origin]]
        of_origin.delivered_bytes += in_time * sent[BYTES, origin]
        of_origin.age_slots += in_time * (arrival * sent[BYTES, origin] - sent[MADE_AT, origin])
        queues.too_late_bytes[origin] += (1 - in_time) * sent[BYTES, origin]
        sent[BYTES, origin] = sent[MADE_AT, origin] = 0.0


@kernel
def _send_to_partners(window: Window, queues: Queues, outcome: Outcome, node: int, slot: int) -> None:
    """Serve the node's hops in space, the one that leads to the ground soonest first."""
    since_start, done = window.hops.first_slot + slot, (-math.inf, NO_HOP)
    while on_board_bytes(queues, node) > 0:
        done = _next_hop(window, node, slot, done)
        if done[1] == NO_HOP:
            return
        hop = window.hops.records[done[1]]
        partner = queues.nodes[hop.to]
        room_bytes = partner.buffer_bytes - on_board_bytes(queues, hop.to) - partner.inbound_bytes
        most_bytes = min(window.slot_bytes[hop.way], on_board_bytes(queues, node), room_bytes)
        sent_bytes = min(_wanted_bytes(window, queues, node, slot, hop), most_bytes)
        if sent_bytes > 0:
            place = (since_start + slots_in_flight(window, hop)) % len(queues.landing)
            take_out(queues, node, sent_bytes, since_start, queues.landing[place, hop.to])
            queues.landing_bytes[place, hop.to] += sent_bytes
            partner.inbound_bytes += sent_bytes
            outcome.carried_bytes[hop.way] += sent_bytes


@inlined
def _next_hop(window: Window, node: int, slot: int, done: tuple[float, int]) -> tuple[float, int]:
    """Return the arrival and the index of the node's hop in space that sorts next after `done`.

    Hops sort by when their data would reach a station. One whose data never would is left out.
    """
    best, index = (math.inf, NO_HOP), int(window.hops.first[slot, node])
    while index != NO_HOP:
        hop = window.hops.records[index]
        if window.slot_bytes[hop.way] > 0 and not window.is_station[hop.to]:
            candidate = window.prospects[slot + slots_in_flight(window, hop), hop.to].arrival, index
            if done < candidate < best:
                best = candidate
        index = int(hop.next)
    return best


@inlined
def _wanted_bytes(window: Window, queues: Queues, node: int, slot: int, hop: HopRecord) -> float:
    """Return how much a node would send over a hop in space, if the link and the buffer had no limit."""
    kept = window.prospects[slot + 1, node]
    sent = window.prospects[slot + slots_in_flight(window, hop), hop.to]
    queue, queued_bytes = queues.nodes[node], on_board_bytes(queues, node)
    if kept.arrival == math.inf:
        return queued_bytes
    partners_bytes = on_board_bytes(queues, hop.to) + queues.nodes[hop.to].inbound_bytes
    spare_bytes = kept.capacity_bytes - queued_bytes
    partners_spare_bytes = sent.capacity_bytes - partners_bytes
    even_bytes: float = (partners_spare_bytes - spare_bytes) / 2
    wanted_bytes = min(even_bytes, queued_bytes - _SMALL_QUEUE * window.slot_bytes[hop.way])
    # On a tie, two satellites would pass the same data to and fro. Nothing comes back to a user.
    if sent.arrival < kept.arrival or (sent.arrival == kept.arrival and not queue.relays):
        # A user sends what it has no capacity for, or a partner's backlog could shut it out.
        wanted_bytes = max(partners_spare_bytes, even_bytes, 0.0 if queue.relays else -spare_bytes)
    if sent.arrival <= kept.arrival:  # a small buffer would overflow while its node waited
        wanted_bytes = max(wanted_bytes, queued_bytes - queue.buffer_bytes / 2)
    return float(wanted_bytes)


@kernel
def _count_stored(queues: Queues, traffic: Array) -> None:
    """Add up each origin's bytes in all buffers, and in flight."""
    for origin, node in enumerate(queues.origins):
        traffic[node].stored_bytes = queues.too_late_bytes[origin]
    for holder, queue in enumerate(queues.nodes):
        for origin in range(queue.first_origin, queue.stop_origin):
            traffic[queues.origins[origin]].stored_bytes += queues.held[holder, BYTES, origin]
        for place in range(len(queues.landing)):
            if queues.landing_bytes[place, holder] > 0:
                for origin, node in enumerate(queues.origins):
                    traffic[node].stored_bytes += queues.landing[place, holder, BYTES, origin]
