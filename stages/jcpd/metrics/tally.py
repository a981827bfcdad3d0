"""One compiled pass over a lawful plan's links, which counts all that the metrics are made of."""

from typing import NamedTuple

import numpy as np

from jcpd.compiled import entry_point, inlined, kernel
from jcpd.network.dataset import Array
from jcpd.network.header import Role
from jcpd.network.rules import Links

NOT_WAITING = -1

# For one node in one state.
COUNTS = np.dtype(
    [
        ("links", "i4"),  # inter-satellite links and links with users
        ("ranging", "i4"),  # of those, the effective ones between satellites
        ("partners", "i4"),  # different satellites ranged with
        ("busy_slots", "i4"),  # ShortSlots with the terminal in use
        ("is_anchor", "i4"),
    ]
)
# For a pair of satellites.
MEMORY = np.dtype([("state", "i4"), ("rested_after", "i4")])
# An unbroken run of a satellite's own slots without a way to the ground. Its delays count down to 1.
WAIT = np.dtype([("node", "i8"), ("slots", "i8")])
# For the satellites of one role in one state.
STATE_DELAYS = np.dtype([("total", "f8"), ("longest", "i8")])


class Tally(NamedTuple):
    """What lasts from block to block."""

    roles: Array
    satellite_numbers: Array  # each satellite's row in `memory`
    first_state: int
    slots_per_long: int
    slots_per_state: int
    gnss_interval: int
    lp_interval: int
    memory: Array  # of MEMORY: satellite, satellite
    waiting_since: Array  # for each satellite, in ShortSlots since the plan's start
    state_delays: Array  # of STATE_DELAYS: state of the plan, role


class BlockTally(NamedTuple):
    first_state: int
    row_starts: Array
    present: Array  # state, node; a last row with nobody in it ends the plan
    counts: Array  # of COUNTS: state, node
    link_mix: Array  # state, lower role, higher role
    is_effective: Array  # for each row
    waits: Array  # of WAIT: those that ended in this block
    wait_count: Array  # of one integer


@entry_point
def tally_links(tally: Tally, block: BlockTally, links: Links) -> None:
    for state in range(len(block.present)):
        rows = range(block.row_starts[state], block.row_starts[state + 1])
        for row in rows:
            for node, other in ((links.a[row], links.b[row]), (links.b[row], links.a[row])):
                if tally.roles[other] == Role.STATION:
                    block.counts[state, node].is_anchor = 1
        _begin_state(tally, block, state)
        for row in rows:
            if max(tally.roles[links.a[row]], tally.roles[links.b[row]]) <= Role.USER:
                _count_link(tally, block, links, state, row)


@inlined
def _state_start(tally: Tally, block: BlockTally, state: int) -> int:
    return (block.first_state + state - tally.first_state) * tally.slots_per_state


@inlined
def _begin_state(tally: Tally, block: BlockTally, state: int) -> None:
    for node in range(len(tally.roles)):
        if tally.roles[node] > Role.LP:
            continue
        if not block.present[state, node] or block.counts[state, node].is_anchor:
            _end_wait(tally, block, node, _state_start(tally, block, state))
            tally.waiting_since[node] = NOT_WAITING
        elif tally.waiting_since[node] == NOT_WAITING:
            tally.waiting_since[node] = _state_start(tally, block, state)


@inlined
def _count_link(tally: Tally, block: BlockTally, links: Links, state: int, row: int) -> None:
    a, b = np.int64(links.a[row]), np.int64(links.b[row])
    higher_role = max(tally.roles[a], tally.roles[b])
    block.link_mix[state, min(tally.roles[a], tally.roles[b]), higher_role] += 1
    is_first = False
    if higher_role != Role.USER:
        pair = tally.memory[tally.satellite_numbers[a], tally.satellite_numbers[b]]
        is_short = higher_role == Role.GNSS
        now = links.slot[row] if is_short else links.slot[row] // tally.slots_per_long
        is_first = pair.state != links.state[row]
        if is_first or now > pair.rested_after:
            block.is_effective[row] = True
            pair.state = links.state[row]
            pair.rested_after = now + (tally.gnss_interval if is_short else tally.lp_interval)
    for node, other in ((a, b), (b, a)):
        own = block.counts[state, node]
        own.links += 1
        own.busy_slots += links.slots[row]
        own.ranging += block.is_effective[row]
        own.partners += is_first
        if block.counts[state, other].is_anchor and tally.waiting_since[node] != NOT_WAITING:
            start = _state_start(tally, block, state) + links.slot[row]
            _end_wait(tally, block, int(node), start)
            tally.waiting_since[node] = start + links.slots[row]


@kernel
def _end_wait(tally: Tally, block: BlockTally, node: int, end: int) -> None:
    start, role = tally.waiting_since[node], tally.roles[node]
    if not 0 <= start < end:
        return
    unit = 1 if role == Role.GNSS else tally.slots_per_long
    wait = block.waits[block.wait_count[0]]
    wait.node, wait.slots = node, (end - start) // unit
    block.wait_count[0] += 1
    while start < end:  # each state gets the delays of the slots that lie in it
        state = start // tally.slots_per_state
        stop = min((state + 1) * tally.slots_per_state, end)
        longest, shortest = (end - start) // unit, (end - stop) // unit + 1
        delays = tally.state_delays[state, role]
        delays.total += (longest + shortest) / 2 * (longest - shortest + 1)
        delays.longest = max(delays.longest, longest)
        start = stop
