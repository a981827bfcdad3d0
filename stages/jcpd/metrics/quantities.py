"""These are the computations behind the metrics. `catalogue.py` says how each is added up and named."""

import numpy as np

from jcpd.arrow.results import Value
from jcpd.metrics.histogram import percentile_s
from jcpd.metrics.latency import Latencies
from jcpd.metrics.measurement import Ledger, Measurement, Observed, PerNodeState, has_ground
from jcpd.metrics.scopes import Scope, StateScope
from jcpd.network.dataset import Array
from jcpd.network.parts import SPACECRAFT_ROLES

_MOST_PDOP_OF_A_FIX = 6

# For each node in each state


def _tallied(name: str) -> PerNodeState:
    """Return a field of `tally.COUNTS`, which says what it holds, as a quantity."""
    return PerNodeState(lambda observed: observed.counts[name])


links = _tallied("links")
ranging_links = _tallied("ranging")
node_retargetings = _tallied("retargetings")
grounded_slots = _tallied("grounded_slots")
hop_slots = _tallied("hop_slots")


@PerNodeState
def present(observed: Observed) -> Array:
    return observed.present


@PerNodeState
def in_windows(observed: Observed) -> Array:
    return observed.in_windows


@PerNodeState
def present_slots(observed: Observed) -> Array:
    return observed.present * observed.network.header.timing.slots_per_state


@PerNodeState
def meets_target(observed: Observed) -> Array:
    return observed.achieved >= observed.needs


@PerNodeState
def missing_links(observed: Observed) -> Array:
    return (observed.needs - observed.achieved).clip(min=0)


@PerNodeState
def requests_links(observed: Observed) -> Array:
    return observed.network.abilities.requests_service & (observed.needs > 0)


@PerNodeState
def satisfaction(observed: Observed) -> Array:
    """Return the share of its requested links that a user gets, or 0 for a node that requests none."""
    shares = np.minimum(observed.achieved / np.maximum(observed.needs, 1), 1)
    return np.where(requests_links.compute(observed), shares, 0)


@PerNodeState
def satisfaction_squared(observed: Observed) -> Array:
    return satisfaction.compute(observed) ** 2


@PerNodeState
def wants_service(observed: Observed) -> Array:
    return observed.service["is_wanted"]


@PerNodeState
def is_served(observed: Observed) -> Array:
    """Return 1 where a user wants service and has a link that works, with a satellite or a station."""
    return observed.service["is_served"]


@PerNodeState
def longest_gap_s(observed: Observed) -> Array:
    """Return a user's longest gap, which counts from its own start and as far as the state's end."""
    slot_s = observed.network.header.timing.short_slot_s
    return np.asarray(observed.service["longest_gap_slots"] * slot_s, np.float64)


@PerNodeState
def partners(observed: Observed) -> Array:
    return np.where(observed.in_windows, observed.counts["partners"], 0)


@PerNodeState
def has_four_partners(observed: Observed) -> Array:
    return partners.compute(observed) >= 4


@PerNodeState
def has_fix(observed: Observed) -> Array:
    """Return whether a user that requests links has a good PDOP. With under four satellites it has none."""
    return np.asarray(requests_links.compute(observed) & (observed.pdop <= _MOST_PDOP_OF_A_FIX))


@PerNodeState
def anchor_share(observed: Observed) -> Array:
    """Return 1.0 where a satellite has a link to a station that works at any time in the state."""
    return (observed.counts["anchor_slots"] > 0).astype(np.float64)


@PerNodeState
def utilisation(observed: Observed) -> Array:
    """Return the share of the state in which a spacecraft's terminals are linked, setup included.

    For a station it is the sum of the shares of its antennas, and 0 if it has no limit.
    """
    network = observed.network
    terminals = np.maximum(network.terminal_counts.sum(axis=1), 1)
    shares = observed.counts["busy_slots"] / (network.header.timing.slots_per_state * terminals)
    return np.where(utilisation_weight.compute(observed) > 0, shares, 0)


@PerNodeState
def utilisation_weight(observed: Observed) -> Array:
    """Return how many shares `utilisation` holds: one for a spacecraft, and one for each limited antenna."""
    network = observed.network
    return np.where(network.has_antenna_limit, network.antennas, network.abilities.is_spacecraft)


@PerNodeState
def ungrounded_slots(observed: Observed) -> Array:
    """Return the ShortSlots over which the wait is averaged. There are none without a station."""
    slots = observed.network.header.timing.slots_per_state - observed.counts["grounded_slots"]
    return np.where(has_ground(observed.network), slots, 0)


@PerNodeState
def delay_slots(observed: Observed) -> Array:
    """Return the slots over which the delay is averaged. There are none without a station."""
    return np.where(has_ground(observed.network), observed.counts["delay_slots"], 0)


@PerNodeState
def has_pdop(observed: Observed) -> Array:
    return np.isfinite(observed.pdop)


@PerNodeState
def lacks_pdop(observed: Observed) -> Array:
    return np.isinf(observed.pdop)


@PerNodeState
def finite_pdop(observed: Observed) -> Array:
    return np.where(np.isfinite(observed.pdop), observed.pdop, 0)


def every_pdop(measured: Measurement) -> Array:
    return measured.pdop


def need(measured: Measurement) -> Ledger:
    """Return each node's target, which it has even while it is absent."""
    header, kept_states = measured.header, len(measured.ledger(present).by_node_state)
    return Ledger(by_node=header.needs, by_node_state=header.needs_in(header.first_state, kept_states))


# Waits, delays and latencies. Each belongs to the state from which it is counted, wherever it ends.


def wait_s(measured: Measurement) -> Ledger:
    """Return the sum, over a satellite's ShortSlots, of its mean wait in each."""
    slot_s = measured.header.timing.short_slot_s
    return Ledger(by_state=measured.state_delays["wait"], by_node=measured.wait_integrals, scale=slot_s)


def delay(measured: Measurement) -> Ledger:
    by_node = np.array([delays.total() for delays in measured.delays], np.float64)
    return Ledger(by_state=measured.state_delays["total"], by_node=by_node)


def longest_delay(measured: Measurement) -> Ledger:
    by_node = np.array([delays.longest() or 0 for delays in measured.delays], np.int64)
    return Ledger(by_state=measured.state_delays["longest"], by_node=by_node)


def latency_s(measured: Measurement) -> Ledger:
    return _of_starts(measured, "latency_s")


def data_starts(measured: Measurement) -> Ledger:
    """Return the number of moments from which a latency is counted."""
    return _of_starts(measured, "count")


def delivered_starts(measured: Measurement) -> Ledger:
    return _of_starts(measured, "delivered")


def undelivered_starts(measured: Measurement) -> Ledger:
    return _of_starts(measured, "undelivered")


def _of_starts(measured: Measurement, name: str) -> Ledger:
    """Return the ledger of a field of `arrival.STARTS`."""
    latencies, roles = _latencies(measured), measured.network.roles
    by_node = latencies.by_node[name]
    return Ledger(
        by_state=latencies.by_state[name],
        by_node=by_node,
        by_node_state=latencies.by_node_state[name],
        in_all=np.array([by_node[roles == role].sum() for role in SPACECRAFT_ROLES]),
    )


def _latencies(measured: Measurement) -> Latencies:
    assert measured.latencies, "the metric's entry must have option=LATENCY"
    return measured.latencies


# Counts of links, by pair of roles, kind of link or terminal


def links_by_roles(measured: Measurement) -> Ledger:
    return Ledger(by_state=measured.link_mix.reshape(measured.header.states, -1))


def links_by_kind(measured: Measurement) -> Ledger:
    return Ledger(by_state=measured.kind_counts["links"])


def retargetings_by_kind(measured: Measurement) -> Ledger:
    return Ledger(by_state=measured.kind_counts["retargetings"])


def held_slots_begun(measured: Measurement) -> Ledger:
    """Return the links that begin a slot of their kind, except in the first state, which keeps nothing."""
    starts = measured.kind_counts["starts"].copy()
    starts[0] = 0
    return Ledger(by_state=starts)


def held_slots_kept(measured: Measurement) -> Ledger:
    """Return how many of `held_slots_begun` go on from the slot before."""
    kept = measured.kind_counts["starts"] - measured.kind_counts["retargetings"]
    kept[0] = 0
    return Ledger(by_state=kept)


def busy_terminal_slots(measured: Measurement) -> Ledger:
    network = measured.network
    terminal_of_kind = network.table["terminal"][: len(network.header.space_kinds)]
    uses_terminal = np.equal.outer(terminal_of_kind, np.arange(len(network.terminals)))
    return Ledger(by_state=measured.kind_counts["busy_slots"] @ uses_terminal)


def terminal_slots(measured: Measurement) -> Ledger:
    return Ledger(by_state=measured.terminals, scale=measured.header.timing.slots_per_state)


# Whole columns


def node_counts(scope: Scope) -> list[Value]:
    return [len(nodes) for nodes in scope.node_sets()]


def worst_availability(scope: Scope) -> list[Value]:
    by_node = scope.measured.worst_availability
    worst = np.array([by_node[nodes].min(initial=np.inf) for nodes in scope.node_sets()])
    return scope.cells(worst, np.isfinite(worst))


def delay_p95(scope: Scope) -> list[Value]:
    return [scope.measured.delays_of(nodes).percentile(95) for nodes in scope.node_sets()]


def latency_p95_s(scope: Scope) -> list[Value]:
    latencies = _latencies(scope.measured)
    if isinstance(scope, StateScope):
        (role,) = scope.subjects
        p95_s = latencies.state_p95_s[:, role]
    else:
        histograms = (latencies.histograms[nodes].sum(axis=0) for nodes in scope.node_sets())
        p95_s = np.array([percentile_s(histogram, 95) for histogram in histograms])
    return scope.cells(p95_s, ~np.isnan(p95_s))


def fairness(scope: Scope) -> list[Value]:
    """Return Jain's index of the users' satisfaction in each state, or of their means over the plan."""
    if isinstance(scope, StateScope):
        sums = (scope.add_up(part).tolist() for part in (satisfaction, satisfaction_squared, requests_links))
        return list(map(_jain_index, *sums))
    totals, states = (scope.measured.ledger(part).by_node for part in (satisfaction, requests_links))
    means = totals[states > 0] / states[states > 0]
    return [_jain_index(float(means.sum()), float((means**2).sum()), len(means))]


def _jain_index(total: float, total_of_squares: float, count: int) -> float | None:
    if not count * total_of_squares:
        return None
    return min(total**2 / (count * total_of_squares), 1.0)  # rounding can pass 1
