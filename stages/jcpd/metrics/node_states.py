"""A row for each satellite or user in each state. There are many, so they are worked out as columns."""

from collections.abc import Sequence

import numpy as np

from jcpd.arrow.results import Columns, Value
from jcpd.metrics.latency import Latencies
from jcpd.metrics.measure import Measurement
from jcpd.network.dataset import Array
from jcpd.network.parts import Role


def node_state_columns(
    measured: Measurement, blocks: Sequence[tuple[Array, Array, Array]], latencies: Latencies | None
) -> Columns:
    """`blocks` has `present`, `achieved` and `counts`, as they were observed."""
    header, network = measured.header, measured.network
    nodes = np.flatnonzero(network.roles <= Role.USER)
    present, achieved, counts = (np.concatenate(parts)[:, nodes] for parts in zip(*blocks, strict=True))
    needs, slots = header.needs[nodes], header.timing.slots_per_state
    is_user = present & (network.roles[nodes] == Role.USER)
    is_satellite = present & ~is_user
    terminals = np.maximum(network.terminal_counts.sum(axis=1)[nodes], 1)

    def column(values: Array, is_known: Array = present) -> list[Value]:
        cells: list[Value] = np.where(is_known, values.astype(object), np.array(None)).ravel().tolist()
        return cells

    def ratio(totals: Array, sizes: Array) -> list[Value]:
        return column(totals / np.maximum(sizes, 1), sizes > 0)

    always = np.ones_like(present)
    columns = {
        "state": column(np.arange(header.first_state, header.stop_state)[:, None], always),
        "node": column(np.array([header.nodes[node].name for node in nodes], object), always),
        "role": column(np.array([header.nodes[node].role for node in nodes], object), always),
        "present": column(present.astype(np.int64), always),
        "need": column(needs, always),
        "links": column(counts["links"]),
        "satisfaction": ratio(np.minimum(achieved, needs), needs * is_user),
        "ranging": column(counts["ranging"], is_satellite),
        "ranging_met": column((achieved >= needs).astype(np.int64), is_satellite),
        "partners": column(counts["partners"]),
        "anchor_share": column(counts["is_anchor"].astype(np.float64), is_satellite),
        "utilisation": column(counts["busy_slots"] / (slots * terminals)),
        "missing_links": column(np.maximum(needs - achieved, 0)),
        "grounded": column(counts["grounded_slots"] / slots, is_satellite),
        "hops": ratio(counts["hop_slots"], counts["grounded_slots"] * present),
        "retargetings": column(counts["retargetings"]),
    }
    if measured.pdop is not None:
        columns["pdop"] = column(measured.pdop[:, nodes], np.isfinite(measured.pdop[:, nodes]))
    if latencies and latencies.by_node_state is not None:
        starts = latencies.by_node_state[:, nodes]
        columns["latency_s"] = ratio(starts["latency_s"], starts["delivered"])
        columns["undelivered"] = ratio(starts["count"] - starts["delivered"], starts["count"])
    return columns
