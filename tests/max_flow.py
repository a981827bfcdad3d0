"""The most that any routing could deliver over a plan: scipy's maximum flow in its time-expanded graph."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import maximum_flow

from support import header_of

LIGHT_KM_S = 299_792.458
_UNITS = 2**30  # scipy takes 32-bit capacities


def most_delivered_bytes(plan, has_light_time=True):
    """For unlimited buffers and fixed rates. With light times, a hop in space takes whole ShortSlots."""
    header = header_of(plan)
    nodes, timing = header["nodes"], header["timing"]
    slot_s, count = timing["short_slot_s"], len(nodes)
    per_state = round(timing["state_s"] / slot_s)
    slots, index = header["states"] * per_state, {node["name"]: at for at, node in enumerate(nodes)}
    rates_bps = {kind["name"]: kind.get("rate_bps") for kind in header["link_kinds"]}
    source, sink, edges, to_ground = slots * count, slots * count + 1, [], {}

    def touches(spans, state):
        start_s = (header["first_state"] + state) * timing["state_s"]
        return any(start < start_s + timing["state_s"] and stop > start_s for start, stop in spans)

    for at, node in enumerate(nodes):
        for slot in range(slots):
            is_wanted = node["windows"] is None or touches(node["windows"], slot // per_state)
            if node["data_bps"] and is_wanted and not touches(node["absent"], slot // per_state):
                edges.append((source, slot * count + at, node["data_bps"] * slot_s / 8))
    made_bytes = sum(edge[2] for edge in edges)
    edges += [(vertex, vertex + count, made_bytes) for vertex in range((slots - 1) * count)]
    for row in plan.to_pylist():
        first = (row["state"] - header["first_state"]) * per_state + row["slot"]
        light = row["range_km"] / LIGHT_KM_S / slot_s * has_light_time
        slot_bytes = (rates_bps[row["link"]] or (10**6 if row["link"] == "ground" else 10**5)) * slot_s / 8
        for slot in range(first + row["setup_slots"], first + row["slots"]):
            for sender, receiver in ((index[row["a"]], index[row["b"]]), (index[row["b"]], index[row["a"]])):
                vertex, lands = slot * count + sender, slot + int(np.ceil(light - 1e-9))
                if nodes[receiver]["role"] == "station":
                    in_time = np.clip(slots - slot - light, 0, 1)
                    to_ground[vertex] = max(to_ground.get(vertex, 0), slot_bytes * in_time)
                elif row["link"] != "ground" and nodes[receiver]["role"] != "user" and lands < slots:
                    edges.append((vertex, lands * count + receiver, slot_bytes))
    edges += [(vertex, sink, slot_bytes) for vertex, slot_bytes in to_ground.items()]
    if not made_bytes or not to_ground:
        return 0.0
    tails, heads, capacities = np.array(edges).T
    graph = sparse.csr_array((capacities, (tails.astype(np.int32), heads.astype(np.int32))), (sink + 1,) * 2)
    unit_bytes = min(made_bytes, sum(to_ground.values())) / _UNITS
    graph.data = np.ceil(np.minimum(graph.data / unit_bytes, _UNITS))  # rounded up, so that it stays a bound
    return maximum_flow(graph.astype(np.int32), source, sink).flow_value * unit_bytes
