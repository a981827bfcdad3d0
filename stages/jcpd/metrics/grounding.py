"""This finds when, within one state, each satellite is grounded, and when it has a way to the ground.

The hops to the nearest anchor come from Bellman-Ford relaxation over the links that last the state.
"""

from typing import NamedTuple

import numpy as np

from jcpd.compiled import inlined, kernel
from jcpd.network.dataset import Array, Links
from jcpd.network.faults import Faults
from jcpd.network.kinds import Network

NO_WAY = 2**30
WAITING, SERVED, GROUNDED = range(3)  # served is linked to a grounded satellite


class Grounding(NamedTuple):
    """This holds the status of every satellite in one state. The same arrays serve each state in turn."""

    relays: Array  # for each node
    is_station: Array
    kinds: Array  # of KIND
    status: Array  # node, ShortSlot
    hop_slots: Array  # each node's hops to an anchor, summed over the ShortSlots in which it is grounded
    anchor_slots: Array  # the ShortSlots in which each node is an anchor
    # Room to work in:
    hops: Array
    lasting: Array  # the rows of the satellites' links to stations, and of their held links to each other


def new_grounding(network: Network) -> Grounding:
    """Allocate room for any state of the network's plan."""
    abilities, count = network.abilities, len(network.nodes)
    most_rows = abilities.relays.sum() * abilities.is_station.sum() + network.terminal_counts.sum()
    # Each fault or repair can cut every lasting row of its state in two.
    states = Faults(network).moments // network.header.timing.slots_per_state
    most_rows *= 1 + np.unique(states, return_counts=True)[1].max(initial=0)
    return Grounding(
        relays=abilities.relays,
        is_station=abilities.is_station,
        kinds=network.table,
        status=np.zeros((count, network.header.timing.slots_per_state), np.int8),
        hop_slots=np.zeros(count, np.int64),
        anchor_slots=np.zeros(count, np.int64),
        hops=np.zeros(count, np.int64),
        lasting=np.zeros(most_rows, np.int64),
    )


@kernel
def find_status(grounding: Grounding, links: Links, first_row: int, stop_row: int) -> None:
    """Fill `status`, `hop_slots` and `anchor_slots` for the state that has these rows."""
    count = 0
    for row in range(first_row, stop_row):
        kind = grounding.kinds[links.link[row]]
        is_anchoring = kind.to_station and (grounding.relays[links.a[row]] or grounding.relays[links.b[row]])
        if is_anchoring or (kind.held_states > 0 and _joins_satellites(grounding, links, row)):
            grounding.lasting[count] = row
            count += 1
    for node in range(len(grounding.hop_slots)):
        grounding.hop_slots[node] = grounding.anchor_slots[node] = 0
    start = 0
    while start < grounding.status.shape[1]:
        start = _ground_stretch(grounding, links, count, start)
    for row in range(first_row, stop_row):
        if _joins_satellites(grounding, links, row):
            for slot in range(links.slot[row] + links.setup_slots[row], links.slot[row] + links.slots[row]):
                for node, other in ((links.a[row], links.b[row]), (links.b[row], links.a[row])):
                    offered = SERVED if grounding.status[other, slot] == GROUNDED else WAITING
                    grounding.status[node, slot] = max(grounding.status[node, slot], offered)


@inlined
def _joins_satellites(grounding: Grounding, links: Links, row: int) -> bool:
    return bool(grounding.relays[links.a[row]] & grounding.relays[links.b[row]])


@inlined
def _ground_stretch(grounding: Grounding, links: Links, count: int, start: int) -> int:
    """Mark who is grounded from `start` until a lasting link next begins or ends, and return that slot."""
    hops, stop = grounding.hops, grounding.status.shape[1]
    for node in range(len(hops)):
        hops[node] = 0 if grounding.is_station[node] else NO_WAY
    has_spread = True
    while has_spread:
        has_spread = False
        for row in grounding.lasting[:count]:
            begins, ends = links.slot[row] + links.setup_slots[row], links.slot[row] + links.slots[row]
            stop = min(stop, begins if begins > start else ends if ends > start else stop)
            for node, other in ((links.a[row], links.b[row]), (links.b[row], links.a[row])):
                through = hops[other] + (not grounding.kinds[links.link[row]].to_station)
                if begins <= start < ends and through < hops[node]:
                    hops[node], has_spread = through, True
    for node in range(len(hops)):
        if grounding.relays[node]:
            for slot in range(start, stop):
                grounding.status[node, slot] = GROUNDED if hops[node] < NO_WAY else WAITING
            if hops[node] < NO_WAY:
                grounding.hop_slots[node] += (stop - start) * hops[node]
                grounding.anchor_slots[node] += (stop - start) * (hops[node] == 0)
    return int(stop)
