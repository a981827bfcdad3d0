"""This module lays out the bound as rows, and a plan's figures as rows to stand beside them."""

from collections.abc import Iterator

import numpy as np

from jcpd.arrow.results import Row
from jcpd.metrics.tables import rows_by
from jcpd.network.dataset import Array
from jcpd.tools.bound.choices import AIMS, By
from jcpd.tools.bound.comparison import ComparedPlan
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
    """Return the three figures over some states' totals. There is no wait if all are always grounded."""
    slots, slot_s = totals["ungrounded_slots"].sum(), bound.header.timing.short_slot_s
    wait_integral = totals["wait_integral"].sum() + further_wait_integral
    return {
        "missing_user_links": int(totals["missing_user_links"].sum()),
        "missing_ranging_links": int(totals["missing_ranging_links"].sum()),
        "wait_s": float(wait_integral * slot_s / slots) if slots else None,
    }


def _node_rows(bound: Bound) -> Iterator[Row]:
    needs = bound.header.needs
    for index in np.flatnonzero(bound.network.abilities.is_spacecraft):
        node, totals = bound.header.nodes[index], bound.by_node[index]
        yield {
            "node": node.name,
            "role": node.role,
            "states": int(totals["states"]),
            "need": int(needs[index]),
            "missing_links": int(totals["missing_links"]),
            "short_states": int(totals["short_states"]),
            "competing_states": int(totals["competing_states"]),
        }


def plan_rows(plan: ComparedPlan, rows_of_bound: list[Row], by: By) -> list[Row]:
    """Return the plan's row for each of the bound's, with a `note` wherever it has a lower figure."""
    measured = rows_by(by, plan.measurement)
    if by == By.NODE:
        by_name = {row["node"]: row for row in measured}
        measured = [by_name[row["node"]] for row in rows_of_bound]
    return [
        {key: plan_row[key] for key in bound_row if key in plan_row}
        | {"note": _why_lower(plan_row, bound_row, plan.holds_other_links)}
        for plan_row, bound_row in zip(measured, rows_of_bound, strict=True)
    ]


def _why_lower(plan_row: Row, bound_row: Row, holds_other_links: bool) -> str:
    """Say why the plan has a figure below the bound's, or return "" if it has none.

    Only other held links or more of an earlier aim can be the reason. Anything else is an error in the bound.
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
    if holds_other_links:
        return f"{what}, but the bound takes the held links of jcpd-schedule, and this plan has others"
    higher = [key for key, planned, least in figures if planned > least]
    if not higher or AIMS.index(higher[0]) > AIMS.index(lower[0]):
        raise AssertionError(f"{what}: {figures}")
    return f"{what} only because {higher[0]}, which comes first, is above it"
