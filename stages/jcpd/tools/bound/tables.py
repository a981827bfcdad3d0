"""This module lays out the bound as rows, and a plan's figures as rows to stand beside them."""

from collections.abc import Iterator

import numpy as np

from jcpd.arrow.results import Row
from jcpd.metrics.measurement import Measurement
from jcpd.metrics.tables import rows_by
from jcpd.network.dataset import Array
from jcpd.tools.bound.choices import AIMS, By
from jcpd.tools.bound.held import shortest_ungrounded_slots
from jcpd.tools.bound.states import Bound


def bound_rows(bound: Bound, by: By) -> list[Row]:
    """Return one row in all, or one for each spacecraft or state. The bound must be complete."""
    if by == By.NODE:
        return list(_node_rows(bound))
    if by == By.STATE:
        states = enumerate(bound.by_state[:, None], bound.header.first_state)
        return [{"state": state, **_aims(bound, totals)} for state, totals in states]
    names = np.array(bound.header.names)
    row = _aims(bound, bound.by_state, bound.starved_wait_integral)
    row["short_nodes"] = ", ".join(names[bound.by_node["short_states"] > 0])
    row["competing_nodes"] = ", ".join(names[bound.by_node["competing_states"] > 0])
    return [row]


def _aims(bound: Bound, totals: Array, further_wait_integral: float = 0) -> Row:
    """Return the three figures over some states' totals."""
    return {
        "missing_user_links": int(totals["missing_user_links"].sum()),
        "missing_ranging_links": int(totals["missing_ranging_links"].sum()),
        "wait_s": _least_wait_s(bound, totals, totals["wait_integral"].sum() + further_wait_integral),
    }


def _least_wait_s(bound: Bound, totals: Array, wait_integral: float) -> float | None:
    """Return the least mean wait, or None if no satellite can ever wait.

    The mean is over the time that is not grounded, which a plan's held links decide. It can fall if a plan
    leaves satellites ungrounded for the briefest waits, and is least with all of those or with none.
    """
    slots, avoidable = (totals[name].sum() for name in ("ungrounded_slots", "avoidable_slots"))
    if not slots:
        return 0.0 if avoidable else None
    slot_s = bound.header.timing.short_slot_s
    with_brief_waits = wait_integral + avoidable * shortest_ungrounded_slots(bound.network) / 2
    return float(min(wait_integral * slot_s / slots, with_brief_waits * slot_s / (slots + avoidable)))


def _node_rows(bound: Bound) -> Iterator[Row]:
    needs = bound.header.needs
    for index in np.flatnonzero(bound.network.abilities.is_spacecraft):
        node, totals = bound.header.nodes[index], bound.by_node[index]
        yield {
            "node": node.name,
            "role": node.role,
            "states": int(totals["states"]),
            "need": int(needs[index]),
            "missing_links": int(totals["missing_links"].sum()),
            "short_states": int(totals["short_states"]),
            "competing_states": int(totals["competing_states"]),
        }


def plan_rows(plan: Measurement, rows_of_bound: list[Row], by: By) -> list[Row]:
    """Return the plan's row for each of the bound's, with a `note` wherever it has a lower figure."""
    measured = rows_by(by, plan)
    is_repaired = bool(plan.header.faults or plan.header.repaired_from_s)
    if by == By.NODE:
        by_name = {row["node"]: row for row in measured}
        measured = [by_name[row["node"]] for row in rows_of_bound]
    return [
        {key: plan_row[key] for key in bound_row if key in plan_row}
        | {"note": _why_lower(plan_row, bound_row, is_repaired)}
        for plan_row, bound_row in zip(measured, rows_of_bound, strict=True)
    ]


def _why_lower(plan_row: Row, bound_row: Row, is_repaired: bool) -> str:
    """Say why the plan has a figure below the bound's, or return "" if it has none.

    Only a repair or more of an earlier aim can be the reason. Anything else is an error in the bound.
    """
    figures = [
        (key, float(plan_row[key] or 0), float(bound_row[key] or 0))
        for key in (*AIMS, "missing_links")
        if key in bound_row
    ]
    lower = [key for key, planned, least in figures if planned < least * (1 - 1e-12)]
    if not lower:
        return ""
    what = f"{' and '.join(lower)} {'is' if len(lower) == 1 else 'are'} below the bound"
    if is_repaired:
        return (
            f"{what}, but the bound is for plans without faults or repairs: "
            "a node that has failed asks for nothing, and a repair may change held links out of turn"
        )
    higher = [key for key, planned, least in figures if planned > least]
    if not higher or AIMS.index(higher[0]) > AIMS.index(lower[0]):
        raise AssertionError(f"{what}: {figures}")
    return f"{what} only because {higher[0]}, which comes first, is above it"
