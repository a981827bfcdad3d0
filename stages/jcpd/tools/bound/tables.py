"""This module lays out the bound as rows, and a plan's figures as rows to stand beside them."""

from collections.abc import Iterator

import numpy as np

from jcpd.arrow.results import Row
from jcpd.metrics.measurement import Measurement
from jcpd.metrics.tables import rows_by
from jcpd.tools.bound.choices import AIMS, By
from jcpd.tools.bound.mean_wait import least_wait_s
from jcpd.tools.bound.states import Bound


def bound_rows(bound: Bound, by: By) -> list[Row]:
    """Return one row in all, or one for each spacecraft or state. The bound must be complete."""
    if by == By.NODE:
        return list(_node_rows(bound))
    if by == By.STATE:
        states = enumerate(range(bound.header.first_state, bound.header.stop_state))
        return [{"state": state, **_aims(bound, slice(index, index + 1))} for index, state in states]
    names = np.array(bound.header.names)
    row = _aims(bound, slice(None), bound.starved_wait_integral)
    row["short_nodes"] = ", ".join(names[bound.by_node["short_states"] > 0])
    row["competing_nodes"] = ", ".join(names[bound.by_node["competing_states"] > 0])
    return [row]


def _aims(bound: Bound, states: slice, further_wait_integral: float = 0) -> Row:
    """Return the three figures over some of the bound's states, which count from its first."""
    totals = bound.by_state[states]
    return {
        "missing_user_links": int(totals["missing_user_links"].sum()),
        "missing_ranging_links": int(totals["missing_ranging_links"].sum()),
        "wait_s": least_wait_s(bound, states, further_wait_integral),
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
