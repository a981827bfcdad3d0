"""This follows each user's service through a plan: its gaps, and its availability on the worst day.

Any link that works serves a user, whether it is with a satellite or with a station.
"""

from typing import NamedTuple

import numpy as np

from jcpd.compiled import entry_point, inlined
from jcpd.network.dataset import Array, Block, Links, links_of
from jcpd.network.header import Header

_DAY_S = 86_400

# For one user in one state. It is served only if it wants service, and a link works for a ShortSlot or more.
_AVAILABILITY = [("is_wanted", "i1"), ("is_served", "i1")]
# The same with its longest gap. A gap counts from its own start, and as far as the state's end.
SERVICE = np.dtype([*_AVAILABILITY, ("longest_gap_slots", "i8")], align=True)
# For one user, up to the present. The states are those of the last day.
_RECENT = np.dtype([("gap_slots", "i8"), ("wanted_states", "i8"), ("served_states", "i8")])


class _History(NamedTuple):
    """This is what is carried from block to block."""

    first_state: int
    is_user: Array
    recent: Array  # of _RECENT, for each node
    last_day: Array  # of _AVAILABILITY: a ring of states, node
    worst_availability: Array  # for each node
    is_linked: Array  # room to work in: node, ShortSlot


class ServiceGauge:
    """A gauge takes a plan's blocks in turn. It remembers one day, however long the plan is."""

    def __init__(self, header: Header) -> None:
        count, timing = len(header.nodes), header.timing
        day_states = min(max(round(_DAY_S / timing.state_s), 1), header.states)
        self.worst_availability = np.full(count, np.inf)  # infinite for a node that never wants service
        self._history = _History(
            first_state=header.first_state,
            is_user=header.abilities.requests_service,
            recent=np.zeros(count, _RECENT),
            last_day=np.zeros((day_states, count), _AVAILABILITY),
            worst_availability=self.worst_availability,
            is_linked=np.zeros((count, timing.slots_per_state), np.bool_),
        )

    def measure(self, block: Block, wants_service: Array) -> Array:
        """Return a record of SERVICE for each state and node of the next block."""
        service = np.zeros(wants_service.shape, SERVICE)
        service["is_wanted"] = wants_service
        follow_service(self._history, links_of(block.rows), block.row_starts(), block.first_state, service)
        return service


@entry_point
def follow_service(
    history: _History, links: Links, row_starts: Array, first_state: int, service: Array
) -> None:
    """Complete `service`, which says who wants it, for the block that begins with `first_state`."""
    for state in range(len(service)):
        for row in range(row_starts[state], row_starts[state + 1]):
            user = links.a[row] if history.is_user[links.a[row]] else links.b[row]
            if history.is_user[user]:
                for slot in range(links.setup_slots[row], links.slots[row]):
                    history.is_linked[user, links.slot[row] + slot] = True
        for user in range(len(history.is_user)):
            if history.is_user[user]:
                _follow_gaps(history, user, service[state])
                _slide_day(history, user, service[state], first_state + state - history.first_state)


@inlined
def _follow_gaps(history: _History, user: int, in_state: Array) -> None:
    """Follow a user's gaps through one state, and clear its part of `is_linked` for the next."""
    service, is_linked = in_state[user], history.is_linked[user]
    gap_slots, longest, is_served = history.recent[user].gap_slots, 0, False
    for slot in range(len(is_linked)):
        gap_slots = 0 if is_linked[slot] else gap_slots + 1
        longest = max(longest, gap_slots)
        is_served |= is_linked[slot]
        is_linked[slot] = False
    history.recent[user].gap_slots = gap_slots if service.is_wanted else 0
    if service.is_wanted:
        service.longest_gap_slots, service.is_served = longest, is_served


@inlined
def _slide_day(history: _History, user: int, in_state: Array, states_before: int) -> None:
    """Move a user's last day on by one state. Once that day is whole, it may be the worst."""
    day_states, recent = len(history.last_day), history.recent[user]
    newest, oldest = in_state[user], history.last_day[states_before % day_states, user]
    recent.wanted_states += newest.is_wanted - oldest.is_wanted
    recent.served_states += newest.is_served - oldest.is_served
    oldest.is_wanted, oldest.is_served = newest.is_wanted, newest.is_served
    if states_before + 1 >= day_states and recent.wanted_states > 0:
        availability = recent.served_states / recent.wanted_states
        history.worst_availability[user] = min(history.worst_availability[user], availability)
