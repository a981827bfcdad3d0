"""A measurement as rows: one for the plan, or one for each group, node or state."""

from collections.abc import Iterator

import numpy as np

from jcpd.arrow.results import Row
from jcpd.metrics.delays import Delays
from jcpd.metrics.latency import Latencies
from jcpd.metrics.measure import TERMINAL_ROLES, Measurement
from jcpd.network.dataset import Array
from jcpd.network.parts import DEFAULT_LINKS, Role

_SATELLITE_ROLES = (Role.GNSS, Role.LP)
LINK_KINDS = {
    "links_lp_user": (Role.LP, Role.USER),
    "links_gnss_user": (Role.GNSS, Role.USER),
    "links_lp_lp": (Role.LP, Role.LP),
    "links_gnss_gnss": (Role.GNSS, Role.GNSS),
    "links_lp_gnss": (Role.GNSS, Role.LP),
}


def link_kind_label(key: str) -> str:
    return "\u2013".join(role if role == "user" else role.upper() for role in key.split("_")[1:])


def rows_by(unit: str, measured: Measurement, latencies: Latencies | None = None) -> list[Row]:
    """`unit` is plan, group, node or state."""
    if unit == "plan":
        return [summary(measured) | (latencies.of_plan() if latencies else {})]
    return list({"group": group_rows, "node": node_rows, "state": state_rows}[unit](measured, latencies))


def summary(measured: Measurement) -> Row:
    totals = _summed(measured.by_state)
    users = measured.by_node[measured.by_node["asking_states"] > 0]
    shares = users["satisfaction"] / users["asking_states"]
    delays = [role_delays(measured, role) for role in _SATELLITE_ROLES]
    return {
        **{key: float(measured.link_mix[:, low, high].mean()) for key, (low, high) in LINK_KINDS.items()},
        **_service(totals),
        **_by_role("delay", [one.mean() for one in delays]),
        **_by_role("delay_max", [one.longest() for one in delays]),
        **_by_role("delay_p95", [one.percentile(95) for one in delays]),
        **_terminals(totals),
        "fairness_users": _jain(shares.sum(), (shares**2).sum(), len(shares)),
        **_of_states(measured, slice(None), totals),
    }


def group_rows(measured: Measurement, latencies: Latencies | None = None) -> Iterator[Row]:
    """For the groups of satellites and of users."""
    groups: dict[tuple[str, str], list[int]] = {}
    for index, (node, group) in enumerate(zip(measured.header.nodes, measured.header.groups, strict=True)):
        if node.role in DEFAULT_LINKS:
            groups.setdefault((group, node.role), []).append(index)
    needs = measured.header.needs
    for (group, role), nodes in groups.items():
        yield {
            "group": group,
            "role": role,
            "nodes": len(nodes),
            **_of_nodes(measured, nodes, needs, latencies),
        }


def node_rows(measured: Measurement, latencies: Latencies | None = None) -> Iterator[Row]:
    """For satellites and users."""
    needs = measured.header.needs
    for index, node in enumerate(measured.header.nodes):
        if node.role in DEFAULT_LINKS:
            yield {"node": node.name, "role": node.role, **_of_nodes(measured, [index], needs, latencies)}


def _of_nodes(measured: Measurement, nodes: list[int], needs: Array, latencies: Latencies | None) -> Row:
    """They have one role."""
    sums, is_user = _summed(measured.by_node[nodes]), measured.network.roles[nodes[0]] == Role.USER
    satellite_states = 0 if is_user else sums["states"]
    delays = sum((measured.delays[node] for node in nodes if measured.has_ground), Delays())
    slots = satellite_states * measured.header.timing.slots_per_state
    return {
        "states": int(sums["states"]),
        "need": int(needs[nodes].max()),
        "links": _ratio(sums["links"], sums["states"]),
        "satisfaction": _ratio(sums["satisfaction"], sums["asking_states"]),
        "ranging": _ratio(sums["ranging"], satellite_states),
        "ranging_met": _ratio(sums["met"], satellite_states),
        "partners": _ratio(sums["partners"], sums["states"]),
        "anchor_share": _ratio(sums["anchor_states"], satellite_states),
        "delay": delays.mean(),
        "delay_p95": delays.percentile(95),
        "delay_max": delays.longest(),
        "utilisation": _ratio(sums["utilisation"], sums["states"]),
        **({} if measured.pdop is None else _pdop(measured.pdop[:, nodes])),
        "wait_s": _wait_s(measured, measured.wait[nodes].sum(), slots - sums["grounded_slots"]),
        "missing_links": int(sums["missing"]),
        "grounded": _ratio(sums["grounded_slots"], slots),
        "hops": _ratio(sums["hop_slots"], sums["grounded_slots"]),
        "retargetings": _ratio(sums["retargetings"], sums["states"]),
        "four_partners": _ratio(sums["four_partners"], sums["states"] * is_user),
        **(latencies.of_nodes(nodes) if latencies else {}),
    }


def state_rows(measured: Measurement, latencies: Latencies | None = None) -> Iterator[Row]:
    """A delay belongs to the state in which its slot lies, wherever the wait ends."""
    for index, (totals, delays) in enumerate(zip(measured.by_state, measured.state_delays, strict=True)):
        users, slots = totals[Role.USER], totals["delay_slots"] * measured.has_ground
        yield {
            "state": measured.header.first_state + index,
            **{key: int(measured.link_mix[index, low, high]) for key, (low, high) in LINK_KINDS.items()},
            **_service(totals),
            **_by_role("delay", [_ratio(delays["total"][role], slots[role]) for role in _SATELLITE_ROLES]),
            **_by_role(
                "delay_max",
                [int(delays["longest"][role]) if slots[role] else None for role in _SATELLITE_ROLES],
            ),
            **_terminals(totals),
            "fairness_users": _jain(
                users["satisfaction"], users["satisfaction_squared"], users["asking_states"]
            ),
            **_of_states(measured, slice(index, index + 1), totals),
            **(latencies.of_state(index) if latencies else {}),
        }


def _of_states(measured: Measurement, states: slice, totals: Array) -> Row:
    """What is worked out alike for one state and for the plan."""
    slots = totals["states"][: Role.USER] * measured.header.timing.slots_per_state
    grounded = totals["grounded_slots"][: Role.USER]
    row: Row = {}
    if measured.pdop is not None:
        pdop, roles = measured.pdop[states], measured.network.roles
        by_role = {role.name.lower(): _pdop(pdop[:, roles == role]) for role in TERMINAL_ROLES}
        row |= {f"{key}_{role}": by_role[role][key] for key in by_role["lp"] for role in ("gnss", "lp")}
        row |= {f"{key}_user": value for key, value in by_role["user"].items()}
    return row | {
        "wait_s": _wait_s(measured, measured.state_delays["wait"][states].sum(), (slots - grounded).sum()),
        "missing_user_links": int(totals["missing"][Role.USER]),
        "missing_ranging_links": int(totals["missing"][: Role.USER].sum()),
        **_by_role("grounded", list(map(_ratio, grounded, slots))),
        **_by_role("hops", list(map(_ratio, totals["hop_slots"], grounded))),
        "partners_user": _ratio(totals["partners"][Role.USER], totals["states"][Role.USER]),
        "four_partners_user": _ratio(totals["four_partners"][Role.USER], totals["states"][Role.USER]),
        **_by_kind(measured, states),
    }


def _by_kind(measured: Measurement, states: slice) -> Row:
    network, counts = measured.network, measured.kind_counts[states]
    state_count, totals = len(counts), _summed(counts)
    row: Row = {"retargetings": float(totals["retargetings"].sum() / state_count)}
    for kind, own in zip(network.header.space_kinds, totals, strict=True):
        row[f"links_kind_{kind.name}"] = float(own["links"] / state_count)
        row[f"retargetings_kind_{kind.name}"] = float(own["retargetings"] / state_count)
    # In the plan's first state there is nothing to keep.
    later = _summed(counts[1:] if not states.start else counts)
    for kind, own in zip(network.header.space_kinds, later, strict=True):
        if kind.held:
            row[f"kept_kind_{kind.name}"] = _ratio(own["starts"] - own["retargetings"], own["starts"])
    slots = measured.terminals[states].sum(axis=0) * measured.header.timing.slots_per_state
    for index, terminal in enumerate(network.terminals):
        busy_slots = totals["busy_slots"][network.table["terminal"][: len(totals)] == index].sum()
        row[f"utilisation_terminal_{terminal}"] = _ratio(busy_slots, slots[index])
    return row


def _summed(records: Array) -> Array:
    """Over the first axis."""
    names = records.dtype.names or ()
    totals = np.zeros(records.shape[1:], [(name, "f8") for name in names])
    for name in names:
        totals[name] = records[name].sum(axis=0)
    return totals


def _wait_s(measured: Measurement, integral: float, slots: float | Array) -> float | None:
    return _ratio(integral * measured.header.timing.short_slot_s, slots * measured.has_ground)


def role_delays(measured: Measurement, role: Role) -> Delays:
    own = [measured.delays[node] for node in np.flatnonzero(measured.header.roles == role)]
    return sum(own, Delays()) if measured.has_ground else Delays()


def _ratio(total: float | Array, count: float | Array) -> float | None:
    return float(total / count) if count else None


def _jain(total: float, total_of_squares: float, count: float) -> float | None:
    index = _ratio(total**2, count * total_of_squares)
    return None if index is None else min(index, 1.0)  # rounding can pass 1


def _by_role(metric: str, values: list[float | None] | list[int | None]) -> Row:
    return {
        f"{metric}_{role.name.lower()}": value for role, value in zip(TERMINAL_ROLES, values, strict=False)
    }


def _means(totals: Array, name: str, roles: tuple[Role, ...] = _SATELLITE_ROLES) -> list[float | None]:
    return [_ratio(totals[name][role], totals["states"][role]) for role in roles]


def _service(totals: Array) -> Row:
    return {
        "satisfaction": _ratio(totals["satisfaction"][Role.USER], totals["asking_states"][Role.USER]),
        **_by_role("ranging", _means(totals, "ranging")),
        **_by_role("ranging_met", _means(totals, "met")),
    }


def _terminals(totals: Array) -> Row:
    return {
        **_by_role("partners", _means(totals, "partners")),
        **_by_role("utilisation", _means(totals, "utilisation", TERMINAL_ROLES)),
    }


def _pdop(values: Array) -> Row:
    regular = values[np.isfinite(values)]
    median, high = np.percentile(regular, [50, 95]).tolist() if len(regular) else (None, None)
    return {
        "pdop_median": median,
        "pdop_p95": high,
        "pdop_singular": _ratio(np.isinf(values).sum(), (~np.isnan(values)).sum()),
    }
