"""This module writes the bound for a reader: a table, whose targets cannot be met, and what it all means."""

import textwrap
from collections.abc import Iterator

import numpy as np

from jcpd.arrow.results import Row, readable
from jcpd.errors import listed
from jcpd.network.dataset import Array
from jcpd.text.terminal import printable, render_table
from jcpd.tools.bound.choices import AIMS, By
from jcpd.tools.bound.mean_wait import least_wait_s
from jcpd.tools.bound.problem import HELD_SETUPS, HELD_SLOTS, TOO_FEW
from jcpd.tools.bound.states import Bound

_LEGEND_OF_AIMS = (
    "The aims are in order: each figure holds for the plans that meet the figures before it. "
    "A plan that misses more can wait less."
)
_LEGEND_OF_WAITS = (
    "wait_s allows for one hop to a grounded satellite. Over several, the latency can be far lower."
)
_LEGEND_OF_NODES = (
    "A node's missing_links is what it would miss if no other wanted a link, so it holds for every plan."
)
_SHORTAGES = {
    TOO_FEW: "Too few partners, terminals or slots leave {links} out of reach: {who}.",
    HELD_SLOTS: (
        "Partners are in view, but not throughout a held slot, which starts at a multiple of its length "
        "since the epoch. That leaves {links} out of reach: {who}."
    ),
    HELD_SETUPS: "Setups of held links take whole states, and leave {links} out of reach: {who}.",
}
_WIDTH = 79


def render(bound: Bound, tables: dict[str, list[Row]], by: By, plans_caveat: str | None = None) -> str:
    """Return the text for a terminal. `tables` has the bound's rows, and any plan's, by their labels."""
    # Each of the plan's rows comes straight after the bound's.
    labelled = [
        (label, row)
        for rows in zip(*tables.values(), strict=True)
        for label, row in zip(tables, rows, strict=True)
    ]
    notes = list(dict.fromkeys(str(row["note"]) for _, row in labelled if row.get("note")))

    def with_footnote(label: str, row: Row) -> str:
        return f"{label} [{notes.index(str(row['note'])) + 1}]" if row.get("note") else label

    if by == By.PLAN:
        headings = ["metric", *(with_footnote(label, row) for label, row in labelled)]
        table = render_table(headings, [[key, *(readable(row[key]) for _, row in labelled)] for key in AIMS])
    else:
        keys = [key for key in labelled[0][1] if key not in ("role", "states")]
        lines = [
            [with_footnote(label, row), *(readable(row.get(key)) for key in keys)] for label, row in labelled
        ]
        table = render_table(["plan", *keys], lines, text_columns=2 if by == By.NODE else 1)
    sentences = [
        *(f"[{number}] {note}." for number, note in enumerate(notes, 1)),
        *(list(_unmet_targets(bound)) or ["The bound rules out no node's target."]),
        *(_lack_of_antennas(bound) if by != By.NODE and bound.header.ground_kind.held else ()),
        _LEGEND_OF_NODES if by == By.NODE else _LEGEND_OF_AIMS,
    ]
    if by != By.NODE and any(row["wait_s"] for _, row in labelled):
        sentences.append(f"In this plan, {plans_caveat}." if plans_caveat else _LEGEND_OF_WAITS)
    wrapped = (textwrap.fill(printable(sentence), _WIDTH, break_on_hyphens=False) for sentence in sentences)
    return "\n".join([table, *wrapped, ""])


def _unmet_targets(bound: Bound) -> Iterator[str]:
    """Yield sentences on the nodes that are short and on those that compete, the users first."""
    abilities, by_node = bound.network.abilities, bound.by_node
    for aim, has_aim in (("user", abilities.requests_service), ("ranging", abilities.ranges)):
        out_of_reach = by_node["missing_links"][has_aim].sum(axis=0)
        for cause, sentence in _SHORTAGES.items():
            if out_of_reach[cause]:
                who = _who(bound, by_node["short_states_by_cause"][:, cause] * has_aim)
                yield sentence.format(links=_links(out_of_reach[cause], aim), who=who)
        if contested := bound.by_state[f"missing_{aim}_links"].sum() - out_of_reach.sum():
            who = _who(bound, by_node["competing_states"] * has_aim)
            when = ", once users are served" if aim == "ranging" and abilities.requests_service.any() else ""
            yield f"Competition for terminals costs {_links(contested, aim)}{when}, among: {who}."


def _lack_of_antennas(bound: Bound) -> Iterator[str]:
    """Yield a sentence if the number of antennas raises the bound on the wait over all the states."""
    with_enough_s, least_s = (
        readable(least_wait_s(bound, slice(None), bound.starved_wait_integral, counts_antennas))
        for counts_antennas in (False, True)
    )
    if least_s != with_enough_s:
        most = bound.by_state["most_anchors"].max()
        yield (
            f"Too few antennas raise the bound on the whole plan's wait_s from {with_enough_s} to {least_s}: "
            f"no state can have more than {most:,} {'anchor' if most == 1 else 'anchors'}."
        )


def _links(count: int, aim: str) -> str:
    return f"{count:,} {aim} {'link' if count == 1 else 'links'}"


def _who(bound: Bound, states: Array) -> str:
    """List the nodes that have any of these `states`, by group and by share of their own states."""
    groups, names = bound.header.groups, bound.header.names
    members: dict[str, list[int]] = {}
    for node in np.flatnonzero(states).tolist():
        members.setdefault(groups[node], []).append(node)
    by_share: dict[str, list[str]] = {}
    for group, nodes in members.items():
        share = states[nodes].sum() / bound.by_node["states"][nodes].sum()
        who = [names[node] for node in nodes] if len(nodes) <= 3 else [f"{len(nodes)} of {group}"]
        by_share.setdefault(_percent(share), []).extend(who)
    return listed((f"{listed(who, 8)} (in {share} of the states)" for share, who in by_share.items()), 8)


def _percent(share: float) -> str:
    """Return a share above 0 as a percentage, never rounded to none or to all."""
    if share < 0.01:
        return "under 1%"
    return f"{min(share, 0.99):.0%}" if share < 1 else "100%"
