"""These are the nodes' buffers and the data in flight. Each keeps its data by origin.

A buffer is well mixed: what leaves it has the same shares of each origin, and of each age, as what stays. So
its memory does not grow with its queue. Only the data made in the present slot waits behind the rest.
"""

from typing import NamedTuple

import numpy as np

from jcpd.compiled import inlined, kernel
from jcpd.network.dataset import Array
from jcpd.network.header import Header

# A mix has two numbers for each origin: its bytes, and the sum over those of the slot when each was made.
BYTES, MADE_AT = 0, 1

QUEUE = np.dtype(
    [
        ("buffer_bytes", "f8"),  # infinite if there is no limit
        ("held_bytes", "f8"),
        ("new_bytes", "f8"),  # made in this slot, and not yet sent or taken in
        ("inbound_bytes", "f8"),  # on their way to it, with room kept for them
        ("origin", "i8"),  # its own place in a mix, if it makes data
        ("first_origin", "i8"),  # the part of a mix that it can hold
        ("stop_origin", "i8"),
        ("relays", "?"),
    ],
    align=True,
)


class Queues(NamedTuple):
    """This is all the data that has been made and has not been dropped or delivered."""

    nodes: Array  # of QUEUE
    origins: Array  # the nodes that make data
    held: Array  # a mix for each node
    landing: Array  # a ring of the coming slots, node: the mix that lands then
    landing_bytes: Array  # the same, in all
    too_late_bytes: Array  # by origin: sent to a station, but still in flight when the plan ends

    @classmethod
    def empty(cls, header: Header, longest_hop_slots: int) -> "Queues":
        makes_data = np.array([bool(node.data_bps) for node in header.nodes], np.bool_)
        origins = np.flatnonzero(makes_data)
        relays = header.abilities.relays
        nodes = np.zeros(len(makes_data), QUEUE)
        nodes["buffer_bytes"] = [
            np.inf if node.buffer_bytes is None else node.buffer_bytes for node in header.nodes
        ]
        nodes["origin"], nodes["relays"] = makes_data.cumsum() - makes_data, relays
        nodes["first_origin"] = np.where(relays, 0, nodes["origin"])
        nodes["stop_origin"] = np.where(relays, len(origins), nodes["origin"] + makes_data)
        mixes, ring = (len(nodes), 2, len(origins)), longest_hop_slots + 1
        return cls(
            nodes=nodes,
            origins=origins,
            held=np.zeros(mixes),
            landing=np.zeros((ring, *mixes)),
            landing_bytes=np.zeros((ring, len(nodes))),
            too_late_bytes=np.zeros(len(origins)),
        )


@inlined
def on_board_bytes(queues: Queues, node: int) -> float:
    return float(queues.nodes[node].held_bytes + queues.nodes[node].new_bytes)


@kernel
def take_out(queues: Queues, node: int, taken_bytes: float, slot: int, into: Array) -> None:
    """Move so many of a node's bytes into a mix. Those that it made in this slot go last."""
    queue = queues.nodes[node]
    of_held_bytes = min(taken_bytes, queue.held_bytes)
    if of_held_bytes > 0:
        share = of_held_bytes / queue.held_bytes
        _move(queues.held[node], into, share, queue.first_origin, queue.stop_origin)
        queue.held_bytes -= of_held_bytes
    _move_new(queues, node, min(taken_bytes - of_held_bytes, queue.new_bytes), slot, into)


@inlined
def land(queues: Queues, node: int, slot: int) -> None:
    """Put what reaches a node at the start of this slot into its buffer."""
    queue, place = queues.nodes[node], slot % len(queues.landing)
    landed_bytes = queues.landing_bytes[place, node]
    if landed_bytes > 0:
        _move(queues.landing[place, node], queues.held[node], 1.0, 0, len(queues.origins))
        queue.held_bytes += landed_bytes
        queue.inbound_bytes = max(queue.inbound_bytes - landed_bytes, 0.0)
        queues.landing_bytes[place, node] = 0.0


@inlined
def take_in_new(queues: Queues, node: int, slot: int) -> float:
    """Keep as much of a node's new data as fits in its buffer. Drop the rest, and return how much that is."""
    queue = queues.nodes[node]
    kept_bytes = max(min(queue.new_bytes, queue.buffer_bytes - queue.held_bytes - queue.inbound_bytes), 0.0)
    _move_new(queues, node, kept_bytes, slot, queues.held[node])
    queue.held_bytes += kept_bytes
    dropped_bytes, queue.new_bytes = float(queue.new_bytes), 0.0
    return dropped_bytes


@inlined
def _move(source: Array, target: Array, share: float, first_origin: int, stop_origin: int) -> None:
    """Move a share of some origins' data from one mix to another."""
    for part in range(len(source)):
        taken, given = source[part, first_origin:stop_origin], target[part, first_origin:stop_origin]
        for index in range(len(taken)):
            moved = share * taken[index]
            taken[index] -= moved
            given[index] += moved


@inlined
def _move_new(queues: Queues, node: int, moved_bytes: float, slot: int, into: Array) -> None:
    if moved_bytes > 0:
        queue = queues.nodes[node]
        queue.new_bytes -= moved_bytes
        into[BYTES, queue.origin] += moved_bytes
        into[MADE_AT, queue.origin] += moved_bytes * slot
