"""This estimates the satellites' mean latency cheaply, to tell whether the wait overstates it.

It is the backward search of `arrival.py` without light times, over one block of states at a time. Data that
would not arrive within its block stays on its own satellite until the next, which errs high.
Where the waits are short, they stand in for the search. Times are in ShortSlots.
"""

from typing import NamedTuple

import numpy as np

from jcpd.compiled import entry_point, inlined
from jcpd.metrics.tally import NOT_WAITING, BlockTally, Tally
from jcpd.network.bodies import LIGHT_KM_S
from jcpd.network.dataset import Array, Block, links_of
from jcpd.network.kinds import Network

FAR_FACTOR = 3  # a wait is far above a latency if it is so many times as long
_SHORT_WAIT_S = 5.0
_AT_ONCE = -1


class _Contacts(NamedTuple):
    """These are a block's links without their setups. Times count from its start."""

    begins: Array
    ends: Array
    a: Array
    b: Array
    order: Array  # the numbers of those without a user, in order of their ends


class _Search(NamedTuple):
    """This is the search of one block. All its arrays but `active` have an item for each node."""

    slots_per_state: int
    relays: Array
    present: Array  # state, node
    arrivals: Array  # of data that is there now: the block's end if it is no sooner, or _AT_ONCE at a station
    stranded_slots: Array  # of the data that does not arrive within the block
    active: Array  # room for the numbers of the contacts that are up now


class LatencyEstimate:
    """An estimate follows a plan's tally, block by block."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._integral = 0.0  # of the latency over the moments at which data starts
        self._wait_integral = 0.0
        self._stranded_slots = np.zeros(len(network.nodes), np.int64)
        self._light_s = 0.0  # that of the longest link, which stands for the mean over all ways down
        self.start_slots = 0  # in which data starts, as it does on a satellite that is no anchor

    @property
    def short_wait_s(self) -> float:
        """Return the longest wait that is too short to mislead, in itself or beside the light time."""
        return max(_SHORT_WAIT_S, FAR_FACTOR * self._light_s)

    def mean_s(self, slots: int) -> float:
        """Return the mean latency over so many slots of data, with an allowance for light time."""
        mean_slots = self._integral / max(slots, 1)
        return mean_slots * self._network.header.timing.short_slot_s + self._light_s

    def add(self, block: Block, tally: Tally, counted: BlockTally) -> None:
        """Enter the next block, which `tally` has just counted."""
        timing, abilities = self._network.header.timing, self._network.abilities
        satellite_slots = timing.slots_per_state * (counted.present & abilities.relays).sum()
        start_slots = int(satellite_slots - counted.counts["anchor_slots"].sum())
        now = (block.first_state + block.states - tally.first_state) * timing.slots_per_state
        since = tally.waiters["waiting_since"]
        open_waits = np.where(since == NOT_WAITING, 0, now - since)
        wait_integral = float(tally.waiters["wait"].sum() + np.square(open_waits, dtype=float).sum() / 2)
        waited, self._wait_integral = wait_integral - self._wait_integral, wait_integral
        self._light_s = max(self._light_s, float(block.rows["range_km"].max(initial=0)) / LIGHT_KM_S)
        if abilities.is_station.any() and waited * timing.short_slot_s > self.short_wait_s * start_slots:
            self._search(block, counted.present)
        else:
            self._integral, self._stranded_slots = self._integral + waited, open_waits
        self.start_slots += start_slots

    def _search(self, block: Block, present: Array) -> None:
        abilities, per_state = self._network.abilities, self._network.header.timing.slots_per_state
        links, block_end = links_of(block.rows), block.states * per_state
        starts = (links.state.astype(np.int64) - block.first_state) * per_state + links.slot
        ends = starts + links.slots
        is_user = abilities.requests_service
        order = np.argsort(ends, kind="stable")
        if is_user.any():
            order = order[~(is_user.take(links.a) | is_user.take(links.b)).take(order)]
        contacts = _Contacts(starts + links.setup_slots, ends, links.a, links.b, order)
        search = _Search(
            slots_per_state=per_state,
            relays=abilities.relays,
            present=present,
            arrivals=np.where(abilities.is_station, _AT_ONCE, block_end),
            stranded_slots=np.zeros_like(self._stranded_slots),
            active=np.empty(len(order), np.int64),
        )
        self._integral += estimate_latency(search, contacts)
        self._integral += float(self._stranded_slots @ search.arrivals.astype(float))
        is_still_stranded = search.arrivals == block_end
        self._stranded_slots = search.stranded_slots + self._stranded_slots * is_still_stranded


@entry_point
def estimate_latency(search: _Search, contacts: _Contacts) -> float:
    """Return the integral of the latency over a block, up to its end.

    It goes backwards, by stretches of time in which no contact begins or ends.
    """
    block_end = len(search.present) * search.slots_per_state
    integral, stop, unseen, count = 0.0, block_end, len(contacts.order), 0
    while stop > 0:
        while unseen > 0 and contacts.ends[contacts.order[unseen - 1]] == stop:
            unseen -= 1
            search.active[count] = contacts.order[unseen]
            count += 1
        state, kept = (stop - 1) // search.slots_per_state, 0
        next_end = contacts.ends[contacts.order[unseen - 1]] if unseen > 0 else 0
        start = max(state * search.slots_per_state, next_end)
        for number in search.active[:count]:
            if contacts.begins[number] < stop:
                search.active[kept], start = number, max(start, contacts.begins[number])
                kept += 1
        count = kept
        _share_arrivals(search, contacts, count)
        for node, arrival in enumerate(search.arrivals):
            if search.relays[node] and arrival == _AT_ONCE:
                search.arrivals[node] = start
            elif search.relays[node] and search.present[state, node]:
                integral += (stop - start) * (arrival - (start + stop) / 2)
                search.stranded_slots[node] += (stop - start) * (arrival == block_end)
        stop = start
    return integral


@inlined
def _share_arrivals(search: _Search, contacts: _Contacts, count: int) -> None:
    """Give each satellite the earliest arrival of any node that the active contacts join it to."""
    arrivals, has_spread = search.arrivals, True
    while has_spread:
        has_spread = False
        for number in search.active[:count]:
            a, b = contacts.a[number], contacts.b[number]
            has_spread |= arrivals[a] != arrivals[b]
            arrivals[a] = arrivals[b] = min(arrivals[a], arrivals[b])
