"""Latency is the time that data takes to a station. It depends on the future, so it is found backwards."""

import contextlib
import math
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import IO

import numpy as np

from jcpd.errors import JcpdError
from jcpd.metrics.arrival import CONTACT, HOP, NO_HOP, STARTS, Tally, Window, find_arrivals
from jcpd.metrics.histogram import BINS, percentile_s
from jcpd.network.bodies import LIGHT_KM_S
from jcpd.network.dataset import Array, Block
from jcpd.network.header import Header
from jcpd.network.kinds import Network
from jcpd.network.parts import SPACECRAFT_ROLES

_BYTES_IN_MEMORY = 2**24
_NODE_SLOTS_PER_WINDOW = 250_000
_MOST_STATES_PER_WINDOW = 64


@dataclass
class Latencies:
    """These are the latencies of a plan, summed in each way that the tables need."""

    by_node: Array  # of STARTS
    histograms: Array  # node, bin
    by_state: Array  # of STARTS: state, role
    state_p95_s: Array  # state, role; NaN where nothing is delivered
    by_node_state: Array  # of STARTS: state, node; empty unless it was asked for


@contextlib.contextmanager
def latency_gauge(header: Header) -> Iterator["LatencyGauge"]:
    """Yield a gauge, and remove its temporary file afterwards."""
    with tempfile.SpooledTemporaryFile(_BYTES_IN_MEMORY) as spool:
        yield LatencyGauge(header, spool)


class LatencyGauge:
    """A gauge keeps a plan's contacts in a temporary file, so that memory does not grow with them."""

    def __init__(self, header: Header, spool: IO[bytes]) -> None:
        self._header, self._roles, self._spool = header, header.roles, spool
        self._abilities, self._is_in_space = header.abilities, Network(header).is_in_space
        self._state_starts = np.zeros(header.states + 1, np.int64)  # in contacts
        self._longest_light = 0.0  # between spacecraft, in ShortSlots

    def add(self, block: Block) -> None:
        """Store the contacts of the plan's next block."""
        timing, rows = self._header.timing, block.rows
        contacts = np.empty(len(rows["a"]), CONTACT)
        states = rows["state"].astype(np.int64) - self._header.first_state
        contacts["begin"] = states * timing.slots_per_state + rows["slot"] + rows["setup_slots"]
        contacts["slots"] = np.maximum(rows["slots"] - rows["setup_slots"], 0)
        contacts["a"], contacts["b"] = rows["a"], rows["b"]
        contacts["light"] = rows["range_km"] / LIGHT_KM_S / timing.short_slot_s
        in_space = self._is_in_space.take(rows["link"])
        self._longest_light = contacts["light"][in_space].max(initial=self._longest_light)
        first = block.first_state - self._header.first_state
        self._state_starts[first : first + block.states + 1] = self._state_starts[first] + block.row_starts()
        try:
            self._spool.write(contacts.tobytes())
        except OSError as error:
            raise JcpdError(f"latency needs a temporary file: {error.strerror}; set TMPDIR") from None

    def finish(self, by_node_state: bool, advance: Callable[[float], None]) -> Latencies:
        """Search the whole plan, a window at a time from its end. `advance` is told the states done."""
        header, roles, slots = self._header, self._roles, self._header.timing.slots_per_state
        result = Latencies(
            by_node=np.zeros(len(roles), STARTS),
            histograms=np.zeros((len(roles), BINS), np.int64),
            by_state=np.zeros((header.states, len(SPACECRAFT_ROLES)), STARTS),
            state_p95_s=np.full((header.states, len(SPACECRAFT_ROLES)), np.nan),
            by_node_state=np.zeros((header.states if by_node_state else 0, len(roles)), STARTS),
        )
        if not self._abilities.is_station.any():
            return result
        most_hops = int(self._abilities.relays.sum())  # a quickest way passes no satellite twice
        # So many states on, data may still be in flight without having waited.
        ahead = math.ceil(min(most_hops * self._longest_light / slots, header.states))
        step = max(min(_NODE_SLOTS_PER_WINDOW // (len(roles) * slots), _MOST_STATES_PER_WINDOW), ahead, 1)
        later = np.full((1, len(roles)), np.inf)
        for stop in range(header.states, 0, -step):
            first = max(stop - step, 0)
            arrivals = np.concatenate([np.empty(((stop - first) * slots, len(roles))), later])
            self._measure(result, slice(first, stop), min(stop + ahead, header.states), arrivals)
            later = arrivals[: ahead * slots + 1]
            advance(header.states - first)
        return result

    def _measure(self, result: Latencies, states: slice, horizon: int, arrivals: Array) -> None:
        """Search one window and add it to `result`. Its contacts reach to the state `horizon`."""
        timing, roles, count = self._header.timing, self._roles, states.stop - states.start
        first_byte, stop_byte = (self._state_starts[[states.start, horizon]] * CONTACT.itemsize).tolist()
        self._spool.seek(first_byte)
        contacts = np.frombuffer(self._spool.read(stop_byte - first_byte), CONTACT)
        window = Window(
            relays=self._abilities.relays,
            is_station=self._abilities.is_station,
            first_slot=states.start * timing.slots_per_state,
            first_hops=np.full((len(arrivals) - 1, len(roles)), NO_HOP, np.int32),
            hops=np.empty(2 * contacts["slots"].sum(), HOP),
            arrivals=arrivals,
            reached=np.full(len(roles), np.inf),
            queue=np.empty(len(roles), np.int64),
        )
        first_state = self._header.first_state + states.start
        tally = Tally(
            roles=roles,
            is_spacecraft=self._abilities.is_spacecraft,
            slots_per_state=timing.slots_per_state,
            short_slot_s=float(timing.short_slot_s),
            has_data=self._header.presence(first_state, count) & self._header.in_windows(first_state, count),
            starts=np.zeros((count, len(roles)), STARTS),
            node_histograms=result.histograms,
            state_histograms=np.zeros((count, len(SPACECRAFT_ROLES), BINS), np.int64),
        )
        find_arrivals(window, contacts, tally)
        result.state_p95_s[states] = percentile_s(tally.state_histograms, 95)
        for name in STARTS.names or ():
            result.by_node[name] += tally.starts[name].sum(axis=0)
            for role in SPACECRAFT_ROLES:
                result.by_state[name][states, role] = tally.starts[name][:, roles == role].sum(axis=1)
        if len(result.by_node_state):
            result.by_node_state[states] = tally.starts
