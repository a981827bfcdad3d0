"""When each satellite is grounded within one state of a plan, and when it has a way to the ground."""

from typing import NamedTuple

import numpy as np

from jcpd.compiled import inlined, kernel
from jcpd.network.dataset import Array
from jcpd.network.faults import Faults
from jcpd.network.kinds import Network
from jcpd.network.parts import Role
from jcpd.network.rules import Links

NO_WAY = 2**30
WAITING, SERVED, GROUNDED = range(3)  # served is linked to a grounded satellite


class Grounding(NamedTuple):
    roles: Array
    kinds: Array  # of KIND
    status: Array  # node, ShortSlot
    hop_slots: (
        Array  # for each node: its hops to an anchor, summed over the ShortSlots in which it is grounded
    )
    # Room to work in:
    hops: Array
    lasting: Array  # the rows of the ground links and of the held links between satellites


def new_grounding(network: Network) -> Grounding:
    """`lasting` has room for any state: each fault or repair can cut every one of its rows in two."""
    roles, count = network.roles, len(network.roles)
    most_rows = (roles <= Role.LP).sum() * (roles == Role.STATION).sum() + network.terminal_counts.sum()
    states = Faults(network).moments // network.header.timing.slots_per_state
    most_rows *= 1 + np.unique(states, return_counts=True)[1].max(initial=0)
    return Grounding(
        *(roles, network.table, np.zeros((count, network.header.timing.slots_per_state), np.int8)),
        *(np.zeros(count, np.int64), np.zeros(count, np.int64), np.zeros(most_rows, np.int64)),
    )


@kernel
def find_status(grounding: Grounding, links: Links, first_row: int, stop_row: int) -> None:
    count = 0
    for row in range(first_row, stop_row):
        kind = grounding.kinds[links.link[row]]
        if kind.to_station or (kind.held_states > 0 and _joins_satellites(grounding, links, row)):
            grounding.lasting[count] = row
            count += 1
    for node in range(len(grounding.hop_slots)):
        grounding.hop_slots[node] = 0
    start = 0
    while start < grounding.status.shape[1]:
        start = _ground_stretch(grounding, links, count, start)
    for row in range(first_row, stop_row):
        if _joins_satellites(grounding, links, row):
            for slot in range(links.slot[row] + links.setup_slots[row], links.slot[row] + links.slots[row]):
                for node, other in ((links.a[row], links.b[row]), (links.b[row], links.a[row])):
                    is_served = grounding.status[other, slot] == GROUNDED
                    grounding.status[node, slot] = max(grounding.status[node, slot], SERVED * is_served)


@inlined
def _joins_satellites(grounding: Grounding, links: Links, row: int) -> bool:
    return bool(max(grounding.roles[links.a[row]], grounding.roles[links.b[row]]) <= Role.LP)


@inlined
def _ground_stretch(grounding: Grounding, links: Links, count: int, start: int) -> int:
    """From `start` until a lasting link next begins or ends to work, which is returned."""
    hops, stop = grounding.hops, grounding.status.shape[1]
    for node in range(len(hops)):
        hops[node] = 0 if grounding.roles[node] == Role.STATION else NO_WAY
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
        if grounding.roles[node] <= Role.LP:
            for slot in range(start, stop):
                grounding.status[node, slot] = GROUNDED if hops[node] < NO_WAY else WAITING
            grounding.hop_slots[node] += (stop - start) * hops[node] * (hops[node] < NO_WAY)
    return int(stop)
