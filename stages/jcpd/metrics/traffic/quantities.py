"""These are the ledgers of the traffic. Each is of a node's own data, except the peak of its buffer."""

import numpy as np

from jcpd.metrics.measurement import Ledger, Measurement
from jcpd.network.dataset import Array
from jcpd.text.clock import DAY_S


def generated_bytes(measured: Measurement) -> Ledger:
    return _ledger(measured, "generated_bytes")


def delivered_bytes(measured: Measurement) -> Ledger:
    return _ledger(measured, "delivered_bytes")


def dropped_bytes(measured: Measurement) -> Ledger:
    return _ledger(measured, "dropped_bytes")


def stored_bytes(measured: Measurement) -> Ledger:
    """Return what is left at each state's end, and for the plan, at the last."""
    ledger = _ledger(measured, "stored_bytes")
    return ledger._replace(in_all=ledger.by_state[-1])


def peak_bytes(measured: Measurement) -> Ledger:
    return _ledger(measured, "peak_bytes")


def age_s(measured: Measurement) -> Ledger:
    """Return the sum, over the delivered bytes, of each one's age."""
    return _ledger(measured, "age_slots")._replace(scale=measured.header.timing.short_slot_s)


def delivered_gb_per_day(measured: Measurement) -> Ledger:
    ledger, header = delivered_bytes(measured), measured.header
    return ledger._replace(
        by_node=ledger.by_node / header.states,
        in_all=ledger.by_state.mean(axis=0),
        scale=DAY_S / header.timing.state_s / 1e9,
    )


def generated_so_far(measured: Measurement) -> Ledger:
    return _so_far(generated_bytes(measured))


def delivered_so_far(measured: Measurement) -> Ledger:
    """Return the bytes delivered up to each state's end. Rounding must not take a share of them past 1."""
    delivered, generated = _so_far(delivered_bytes(measured)), generated_so_far(measured)
    parts = ("by_state", "by_node", "by_node_state", "in_all")
    return Ledger(*(np.minimum(getattr(delivered, part), getattr(generated, part)) for part in parts))


def _so_far(ledger: Ledger) -> Ledger:
    by_state: Array = ledger.by_state.cumsum(axis=0)
    return Ledger(by_state, ledger.by_node, ledger.by_node_state.cumsum(axis=0), in_all=by_state[-1])


def _ledger(measured: Measurement, name: str) -> Ledger:
    """Return the ledger of a field of `routing.TRAFFIC`."""
    traffic = measured.traffic
    assert traffic, "the metric's entry must have option=TRAFFIC"
    return Ledger(traffic.by_state[name], traffic.by_node[name], traffic.by_node_state[name])
