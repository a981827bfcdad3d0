"""The bound as rows, alone or with a plan beside it."""

from collections.abc import Iterator

import numpy as np

from jcpd.arrow.results import Row
from jcpd.metrics.tables import rows_by
from jcpd.network.dataset import Array
from jcpd.network.parts import Role
from jcpd.tools.bound.beside import Beside
from jcpd.tools.bound.choices import AIMS, By
from jcpd.tools.bound.states import Bound


def bound_rows(bound: Bound, by: By) -> list[Row]:
    if by == By.NODE:
        return list(_node_rows(bound))
    if by == By.STATE:
        states = enumerate(bound.by_state[:, None], bound.header.first_state)
        return [{"state": state, **_aims(bound, totals)} for state, totals in states]
    names = np.array(bound.header.names)
    return [
        _aims(bound, bound.by_state, bound.starved_wait)
        | {
            f"{how}_nodes": ", ".join(names[bound.by_node[f"{how}_states"] > 0])
            for how in ("short", "competing")
        }
    ]


def _aims(bound: Bound, totals: Array, further_wait: float = 0) -> Row:
    slots, slot_s = totals["ungrounded_slots"].sum(), bound.header.timing.short_slot_s
    return {
        "missing_user_links": int(totals["user_links"].sum()),
        "missing_ranging_links": int(totals["ranging_links"].sum()),
        "wait_s": float((totals["wait"].sum() + further_wait) * slot_s / slots) if slots else None,
    }


def _node_rows(bound: Bound) -> Iterator[Row]:
    needs = bound.header.needs
    for index in np.flatnonzero(bound.network.roles <= Role.USER):
        node, own = bound.header.nodes[index], bound.by_node[index]
        yield {
            "node": node.name,
            "role": node.role,
            "states": int(own["states"]),
            "need": int(needs[index]),
            "missing_links": int(own["missing"]),
            "short_states": int(own["short_states"]),
            "competing_states": int(own["competing_states"]),
        }


def plan_rows(beside: Beside, least_rows: list[Row], by: By) -> list[Row]:
    """One for each of the bound's rows, with a `note` wherever the plan has a lower figure."""
    measured = rows_by(by, beside.measured)
    if by == By.NODE:
        by_name = {row["node"]: row for row in measured}
        measured = [by_name[row["node"]] for row in least_rows]
    return [
        {key: row[key] for key in least if key in row}
        | {"note": _why_lower(row, least, beside.holds_other_links)}
        for row, least in zip(measured, least_rows, strict=True)
    ]


def _why_lower(plan: Row, least: Row, holds_other_links: bool) -> str:
    figures = [
        (key, float(plan[key] or 0), float(least[key] or 0))
        for key in (*AIMS, "missing_links")
        if key in least
    ]
    lower = [key for key, own, bound in figures if own < bound * (1 - 1e-12)]
    if not lower:
        return ""
    what = f"{' and '.join(lower)} {'is' if len(lower) == 1 else 'are'} below the bound"
    if holds_other_links:
        return f"{what}, but the bound takes the held links of jcpd-schedule, and this plan has others"
    earlier = [key for key, own, bound in figures if own > bound and AIMS.index(key) < AIMS.index(lower[0])]
    if not earlier:
        raise AssertionError(f"{what}: {figures}")
    return f"{what} only because {earlier[0]}, which comes first, is above it"
