"""A measurement as rows: one for the plan, one for each node, or one for each state."""

from collections.abc import Iterator

import numpy as np

from jcpd.arrow.results import Row
from jcpd.metrics.delays import Delays
from jcpd.metrics.measure import SUMS, TERMINAL_ROLES, Measurement, own_slots
from jcpd.network.dataset import Array
from jcpd.network.header import Role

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


def rows_by(unit: str, measured: Measurement) -> list[Row]:
    """`unit` is plan, node or state."""
    return (
        [summary(measured)]
        if unit == "plan"
        else list({"node": node_rows, "state": state_rows}[unit](measured))
    )


def summary(measured: Measurement) -> Row:
    roles = measured.header.roles
    totals = np.zeros(len(TERMINAL_ROLES), SUMS)
    for name in SUMS.names or ():
        totals[name] = measured.by_state[name].sum(axis=0)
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
        **({} if measured.pdop is None else _pdop_by_role(measured.pdop, roles[roles <= Role.LP])),
    }


def node_rows(measured: Measurement) -> Iterator[Row]:
    """For satellites and users."""
    header, has_ground = measured.header, _has_ground(measured)
    satellite_numbers = np.cumsum(header.roles <= Role.LP) - 1
    for index, (node, need) in enumerate(zip(header.nodes, header.needs.tolist(), strict=True)):
        if node.role not in ("gnss", "lp", "user"):
            continue
        sums, is_user = measured.by_node[index], node.role == "user"
        satellite_states = 0 if is_user else sums["states"]
        delays = measured.delays[index] if has_ground else Delays()
        row: Row = {
            "node": node.name,
            "role": node.role,
            "states": int(sums["states"]),
            "need": need,
            "links": _ratio(sums["links"], sums["states"]),
            "satisfaction": _ratio(sums["satisfaction"], sums["asking_states"]),
            "ranging": _ratio(sums["ranging"], satellite_states),
            "ranging_met": _ratio(sums["met"], satellite_states),
            "partners": _ratio(sums["partners"], satellite_states),
            "anchor_share": _ratio(sums["anchor_states"], satellite_states),
            "delay": delays.mean(),
            "delay_p95": delays.percentile(95),
            "delay_max": delays.longest(),
            "utilisation": _ratio(sums["utilisation"], sums["states"]),
        }
        if measured.pdop is not None:
            row |= _pdop(np.empty(0) if is_user else measured.pdop[:, satellite_numbers[index]])
        yield row


def state_rows(measured: Measurement) -> Iterator[Row]:
    """A delay belongs to the state in which its slot lies, wherever the wait ends."""
    header, roles, has_ground = measured.header, measured.header.roles, _has_ground(measured)
    for index, (totals, delays) in enumerate(zip(measured.by_state, measured.state_delays, strict=True)):
        users, waiting = totals[Role.USER], (totals["states"] - totals["anchor_states"]) * has_ground
        slots = [waiting[role] * own_slots(header, role) for role in _SATELLITE_ROLES]
        yield {
            "state": header.first_state + index,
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
            **(
                {}
                if measured.pdop is None
                else _pdop_by_role(measured.pdop[index : index + 1], roles[roles <= Role.LP])
            ),
        }


def role_delays(measured: Measurement, role: Role) -> Delays:
    own = [measured.delays[node] for node in np.flatnonzero(measured.header.roles == role)]
    return sum(own, Delays()) if _has_ground(measured) else Delays()


def _has_ground(measured: Measurement) -> bool:
    """Without any station, a delay would only measure the length of the plan."""
    return any(node.role == "station" for node in measured.header.nodes)


def _ratio(total: float, count: float) -> float | None:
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


def _pdop_by_role(pdop: Array, satellite_roles: Array) -> Row:
    by_role = {role: _pdop(pdop[:, satellite_roles == role]) for role in _SATELLITE_ROLES}
    return {
        f"{key}_{role.name.lower()}": row[key] for key in by_role[Role.GNSS] for role, row in by_role.items()
    }
