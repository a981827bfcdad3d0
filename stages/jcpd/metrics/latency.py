"""Latency: how long data takes to a station. It depends on the future, so the plan is read back to front."""

import contextlib
import math
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import IO

import numpy as np

from jcpd.arrow.results import Row
from jcpd.errors import JcpdError
from jcpd.metrics.arrival import CONTACT, HOP, NO_HOP, STARTS, Tally, Window, find_arrivals
from jcpd.metrics.histogram import BINS, percentile_s
from jcpd.metrics.measure import TERMINAL_ROLES
from jcpd.network.bodies import LIGHT_KM_S
from jcpd.network.dataset import Array, Block
from jcpd.network.header import Header
from jcpd.network.parts import Role

_BYTES_IN_MEMORY = 2**24
_NODE_SLOTS_PER_WINDOW = 250_000
_MOST_STATES_PER_WINDOW = 64


@dataclass
class Latencies:
    roles: Array
    by_node: Array  # of STARTS
    histograms: Array  # node, bin
    by_state: Array  # of STARTS: state, role
    state_p95_s: Array  # state, role
    by_node_state: Array | None  # of STARTS: state, node

    def of_plan(self) -> Row:
        return _by_role([self.of_nodes(np.flatnonzero(self.roles == role)) for role in TERMINAL_ROLES])

    def of_nodes(self, nodes: Array | list[int]) -> Row:
        starts = self.by_node[nodes]
        p95_s = float(percentile_s(self.histograms[nodes].sum(axis=0), 95))
        return _figures(starts["count"].sum(), starts["delivered"].sum(), starts["latency_s"].sum(), p95_s)

    def of_state(self, index: int) -> Row:
        own = zip(self.by_state[index].tolist(), self.state_p95_s[index].tolist(), strict=True)
        return _by_role(
            [_figures(count, delivered, sum_s, p95_s) for (count, delivered, sum_s), p95_s in own]
        )


def _figures(count: int, delivered: int, sum_s: float, p95_s: float) -> Row:
    return {
        "latency_s": float(sum_s / delivered) if delivered else None,
        "latency_p95_s": p95_s if delivered else None,
        "undelivered": float((count - delivered) / count) if count else None,
    }


def _by_role(figures: list[Row]) -> Row:
    keys = {"latency_s": "latency_{}_s", "latency_p95_s": "latency_p95_{}_s", "undelivered": "undelivered_{}"}
    return {
        pattern.format(role.name.lower()): own[key]
        for key, pattern in keys.items()
        for role, own in zip(TERMINAL_ROLES, figures, strict=True)
    }


@contextlib.contextmanager
def latency_gauge(header: Header) -> Iterator["LatencyGauge"]:
    with tempfile.SpooledTemporaryFile(_BYTES_IN_MEMORY) as spool:
        yield LatencyGauge(header, spool)


class LatencyGauge:
    """Keeps a plan's contacts in a temporary file, so that memory does not grow with them."""

    def __init__(self, header: Header, spool: IO[bytes]) -> None:
        self._header, self._roles, self._spool = header, header.roles, spool
        self._state_starts = np.zeros(header.states + 1, np.int64)  # in contacts
        self._longest_light = 0.0

    def add(self, block: Block) -> None:
        timing, rows = self._header.timing, block.rows
        contacts = np.empty(len(rows["a"]), CONTACT)
        states = rows["state"].astype(np.int64) - self._header.first_state
        contacts["begin"] = states * timing.slots_per_state + rows["slot"] + rows["setup_slots"]
        contacts["slots"] = np.maximum(rows["slots"] - rows["setup_slots"], 0)
        contacts["a"], contacts["b"] = rows["a"], rows["b"]
        contacts["light"] = rows["range_km"] / LIGHT_KM_S / timing.short_slot_s
        in_space = rows["link"] < len(self._header.space_kinds)
        self._longest_light = contacts["light"][in_space].max(initial=self._longest_light)
        first = block.first_state - self._header.first_state
        self._state_starts[first : first + block.states + 1] = self._state_starts[first] + block.row_starts()
        try:
            self._spool.write(contacts.tobytes())
        except OSError as error:
            raise JcpdError(f"latency needs a temporary file: {error.strerror}; set TMPDIR") from None

    def finish(self, by_node_state: bool, advance: Callable[[float], None]) -> Latencies:
        header, roles, slots = self._header, self._roles, self._header.timing.slots_per_state
        result = Latencies(
            roles,
            np.zeros(len(roles), STARTS),
            np.zeros((len(roles), BINS), np.int64),
            np.zeros((header.states, len(TERMINAL_ROLES)), STARTS),
            np.full((header.states, len(TERMINAL_ROLES)), np.nan),
            np.zeros((header.states, len(roles)), STARTS) if by_node_state else None,
        )
        if Role.STATION not in roles:
            return result
        most_hops = int((roles <= Role.LP).sum())  # a quickest way passes no satellite twice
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
        timing, roles, count = self._header.timing, self._roles, states.stop - states.start
        first_byte, stop_byte = (self._state_starts[[states.start, horizon]] * CONTACT.itemsize).tolist()
        self._spool.seek(first_byte)
        contacts = np.frombuffer(self._spool.read(stop_byte - first_byte), CONTACT)
        window = Window(
            roles,
            states.start * timing.slots_per_state,
            np.full((len(arrivals) - 1, len(roles)), NO_HOP, np.int32),
            np.empty(2 * contacts["slots"].sum(), HOP),
            arrivals,
            np.full(len(roles), np.inf),
            np.empty(len(roles), np.int64),
        )
        tally = Tally(
            timing.slots_per_state,
            float(timing.short_slot_s),
            self._header.presence(self._header.first_state + states.start, count),
            np.zeros((count, len(roles)), STARTS),
            result.histograms,
            np.zeros((count, len(TERMINAL_ROLES), BINS), np.int64),
        )
        find_arrivals(window, contacts, tally)
        result.state_p95_s[states] = percentile_s(tally.state_histograms, 95)
        for name in STARTS.names or ():
            result.by_node[name] += tally.starts[name].sum(axis=0)
            for role in TERMINAL_ROLES:
                result.by_state[name][states, role] = tally.starts[name][:, roles == role].sum(axis=1)
        if result.by_node_state is not None:
            result.by_node_state[states] = tally.starts
