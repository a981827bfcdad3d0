"""One compiled pass over a valid plan's links, which counts all that the metrics are made of."""

from typing import NamedTuple

import numpy as np

from jcpd.compiled import entry_point, inlined, kernel
from jcpd.metrics.grounding import GROUNDED, WAITING, Grounding, find_status
from jcpd.network.dataset import Array
from jcpd.network.parts import Role
from jcpd.network.rules import Links

NOT_WAITING = -1

# For one node in one state. Times are in ShortSlots.
COUNTS = np.dtype(
    [
        ("links", "i4"),  # inter-satellite links and links with users
        ("ranging", "i4"),  # of those, the effective ones between satellites
        ("partners", "i4"),  # different satellites ranged with, or for a user, linked to
        ("retargetings", "i4"),  # links that do not go on from the slot before
        ("busy_slots", "i4"),  # of all its terminals
        ("is_anchor", "i4"),
        ("grounded_slots", "i4"),
        ("delay_slots", "i4"),  # its own slots in which it is not grounded throughout
        ("hop_slots", "i8"),
    ]
)
# For one kind of link in one state.
KIND_COUNTS = np.dtype([("links", "i4"), ("retargetings", "i4"), ("starts", "i4"), ("busy_slots", "i8")])
# For a pair on one name of terminal. States count from 1 here, so that fresh memory needs no filling.
MEMORY = np.dtype([("state", "i4"), ("rested_after", "i4"), ("linked_until", "i8")])
# An unbroken run of a satellite's own slots without a way to the ground. Its delays count down to 1.
WAIT = np.dtype([("node", "i8"), ("slots", "i8")])
# For the satellites of one role in one state. `wait` is the integral of the wait, in squared ShortSlots.
STATE_DELAYS = np.dtype([("total", "f8"), ("longest", "i8"), ("wait", "f8")])
# For one satellite. The times are since the plan's start: in its own slots, and in ShortSlots.
WAITER = np.dtype([("unit", "i8"), ("delayed_since", "i8"), ("waiting_since", "i8"), ("wait", "f8")])

# What a row is to its pair, for PDOP.
EFFECTIVE, FIRST_WITH_USER = 1, 2


class Tally(NamedTuple):
    """What lasts from block to block."""

    grounding: Grounding
    first_state: int
    slots_per_state: int
    memory: Array  # of MEMORY: node, node, terminal
    waiters: Array  # of WAITER, for each node
    state_delays: Array  # of STATE_DELAYS: state of the plan, role


class BlockTally(NamedTuple):
    first_state: int
    row_starts: Array
    present: Array  # state, node; a last row with nobody in it ends the plan
    counts: Array  # of COUNTS: state, node
    link_mix: Array  # state, lower role, higher role
    kind_counts: Array  # of KIND_COUNTS: state, kind
    row_marks: Array  # for each row: EFFECTIVE, FIRST_WITH_USER or 0
    waits: Array  # of WAIT: those that ended in this block
    wait_count: Array  # of one integer


@entry_point
def tally_links(tally: Tally, block: BlockTally, links: Links) -> None:
    for state in range(len(block.present)):
        for row in range(block.row_starts[state], block.row_starts[state + 1]):
            if tally.grounding.kinds[links.link[row]].to_station:
                for node in (links.a[row], links.b[row]):
                    block.counts[state, node].is_anchor = tally.grounding.roles[node] <= Role.LP
            else:
                _count_link(tally, block, links, state, row)
        find_status(tally.grounding, links, block.row_starts[state], block.row_starts[state + 1])
        for node in range(len(tally.waiters)):
            if tally.grounding.roles[node] <= Role.LP:
                _follow_waits(tally, block, state, node)


@inlined
def _state_start(tally: Tally, block: BlockTally, state: int) -> int:
    return (block.first_state + state - tally.first_state) * tally.slots_per_state


@inlined
def _count_link(tally: Tally, block: BlockTally, links: Links, state: int, row: int) -> None:
    a, b, roles = np.int64(links.a[row]), np.int64(links.b[row]), tally.grounding.roles
    kind, stamp = tally.grounding.kinds[links.link[row]], links.state[row] + 1
    pair, start = tally.memory[a, b, kind.terminal], _state_start(tally, block, state) + links.slot[row]
    is_new = pair.linked_until != start or start == 0
    pair.linked_until = start + links.slots[row]
    is_user = max(roles[a], roles[b]) == Role.USER
    # A held link may spend a whole state in its setup. If a fault splits it, it still counts once.
    is_resumed = kind.held_states > 0 and pair.state == stamp
    works = links.setup_slots[row] < links.slots[row] and not is_resumed
    is_first = works
    for other in tally.memory[a, b]:
        is_first &= other.state != stamp
    now = links.slot[row] // kind.slots
    is_effective = works and (pair.state != stamp or now > pair.rested_after)
    if is_effective:
        pair.state, pair.rested_after = stamp, now + kind.interval
    block.row_marks[row] = FIRST_WITH_USER * is_first if is_user else EFFECTIVE * is_effective

    block.link_mix[state, min(roles[a], roles[b]), max(roles[a], roles[b])] += not is_resumed
    of_kind = block.kind_counts[state, links.link[row]]
    of_kind.links += not is_resumed
    of_kind.retargetings += is_new
    of_kind.starts += is_new or kind.held_states == 0 or links.state[row] % kind.held_states == 0
    of_kind.busy_slots += 2 * links.slots[row]
    for node in (a, b):
        own = block.counts[state, node]
        own.links += works
        own.busy_slots += links.slots[row]
        own.retargetings += is_new
        own.ranging += is_effective and not is_user
        own.partners += is_first and (roles[node] == Role.USER or not is_user)


@kernel
def _follow_waits(tally: Tally, block: BlockTally, state: int, node: int) -> None:
    """An own slot has a delay unless some ShortSlot of it has a way to the ground."""
    waiter, own, first = tally.waiters[node], block.counts[state, node], _state_start(tally, block, state)
    if not block.present[state, node]:
        _end_wait(tally, node, first)
        _end_delay(tally, block, node, first // waiter.unit)
        return
    own.hop_slots = tally.grounding.hop_slots[node]
    own_slot, left, best, worst = first // waiter.unit, waiter.unit, WAITING, GROUNDED
    for slot, status in enumerate(tally.grounding.status[node]):
        own.grounded_slots += status == GROUNDED
        if (status == WAITING) == (waiter.waiting_since == NOT_WAITING):
            _end_wait(tally, node, first + slot)
            waiter.waiting_since = first + slot if status == WAITING else NOT_WAITING
        left, best, worst = left - 1, max(best, status), min(worst, status)
        if left == 0:
            own.delay_slots += worst != GROUNDED
            if (best == WAITING) == (waiter.delayed_since == NOT_WAITING):
                _end_delay(tally, block, node, own_slot)
                waiter.delayed_since = own_slot if best == WAITING else NOT_WAITING
            own_slot, left, best, worst = own_slot + 1, waiter.unit, WAITING, GROUNDED


@inlined
def _end_wait(tally: Tally, node: int, end: int) -> None:
    waiter = tally.waiters[node]
    start, waiter.waiting_since = waiter.waiting_since, NOT_WAITING
    while 0 <= start < end:  # each state gets the part that lies in it
        state = start // tally.slots_per_state
        stop = min((state + 1) * tally.slots_per_state, end)
        part = (float(end - start) ** 2 - float(end - stop) ** 2) / 2
        tally.state_delays[state, tally.grounding.roles[node]].wait += part
        waiter.wait += part
        start = stop


@inlined
def _end_delay(tally: Tally, block: BlockTally, node: int, end: int) -> None:
    waiter = tally.waiters[node]
    start, waiter.delayed_since = waiter.delayed_since, NOT_WAITING
    if start == NOT_WAITING:
        return
    wait, per_state = block.waits[block.wait_count[0]], tally.slots_per_state // waiter.unit
    wait.node, wait.slots = node, end - start
    block.wait_count[0] += 1
    while start < end:  # each state gets the delays of the slots that lie in it
        state = start // per_state
        stop = min((state + 1) * per_state, end)
        longest, shortest = end - start, end - stop + 1
        delays = tally.state_delays[state, tally.grounding.roles[node]]
        delays.total += (longest + shortest) / 2 * (longest - shortest + 1)
        delays.longest = max(delays.longest, longest)
        start = stop
