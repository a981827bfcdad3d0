"""Latency is the time that data takes to a station. It depends on the future, so it is found backwards."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from jcpd.metrics.arrival import STARTS, Tally, Window, find_arrivals
from jcpd.metrics.contacts import ContactStore, Hops
from jcpd.metrics.histogram import BINS, percentile_s
from jcpd.network.dataset import Array
from jcpd.network.parts import SPACECRAFT_ROLES


@dataclass
class Latencies:
    """These are the latencies of a plan, summed in each way that the tables need."""

    by_node: Array  # of STARTS
    histograms: Array  # node, bin
    by_state: Array  # of STARTS: state, role
    state_p95_s: Array  # state, role; NaN where nothing is delivered
    by_node_state: Array  # of STARTS: state, node; empty unless it was asked for


def find_latencies(store: ContactStore, by_node_state: bool, advance: Callable[[float], None]) -> Latencies:
    """Search a whole plan, a window at a time from its end. `advance` is told the states done."""
    header, count, slots = store.header, len(store.header.nodes), store.header.timing.slots_per_state
    result = Latencies(
        by_node=np.zeros(count, STARTS),
        histograms=np.zeros((count, BINS), np.int64),
        by_state=np.zeros((header.states, len(SPACECRAFT_ROLES)), STARTS),
        state_p95_s=np.full((header.states, len(SPACECRAFT_ROLES)), np.nan),
        by_node_state=np.zeros((header.states if by_node_state else 0, count), STARTS),
    )
    if not header.abilities.is_station.any():
        return result
    most_hops = int(header.abilities.relays.sum())  # a quickest way passes no satellite twice
    # So many states on, data may still be in flight without having waited.
    ahead = math.ceil(min(most_hops * store.longest_light / slots, header.states))
    later = np.full((1, count), np.inf)
    for states in store.windows(least_states=ahead):
        arrivals = np.concatenate([np.empty(((states.stop - states.start) * slots, count)), later])
        _measure(store, result, states, min(states.stop + ahead, header.states), arrivals)
        later = arrivals[: ahead * slots + 1]
        advance(header.states - states.start)
    return result


def _measure(store: ContactStore, result: Latencies, states: slice, horizon: int, arrivals: Array) -> None:
    """Search one window and add it to `result`. Its contacts reach to the state `horizon`."""
    header, contacts, count = store.header, store.read(states.start, horizon), states.stop - states.start
    timing, roles, abilities = header.timing, header.roles, header.abilities
    window = Window(
        relays=abilities.relays,
        is_station=abilities.is_station,
        hops=Hops.room_for(contacts, states.start * timing.slots_per_state, len(arrivals) - 1, len(roles)),
        arrivals=arrivals,
        reached=np.full(len(roles), np.inf),
        queue=np.empty(len(roles), np.int64),
    )
    first_state = header.first_state + states.start
    tally = Tally(
        roles=roles,
        is_spacecraft=abilities.is_spacecraft,
        slots_per_state=timing.slots_per_state,
        short_slot_s=float(timing.short_slot_s),
        has_data=header.present_in_windows(first_state, count),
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
