"""The bound for a reader: a table, whose targets cannot be met, and what the figures mean."""

import textwrap

import numpy as np

from jcpd.arrow.results import Row, readable
from jcpd.errors import listed
from jcpd.network.dataset import Array
from jcpd.network.parts import Role
from jcpd.text.terminal import printable, render_table
from jcpd.tools.bound.choices import AIMS, By
from jcpd.tools.bound.states import Bound

_IN_ORDER = (
    "The aims are in order: each figure holds for the plans that meet the figures before it. "
    "A plan that misses more can wait less."
)
_ALONE = "A node's missing_links is what it would miss if no other wanted a link, so it holds for every plan."
_WIDTH = 79


def render(bound: Bound, tables: dict[str, list[Row]], by: By) -> str:
    """`tables` has the bound's rows, and any plan's, by their labels."""
    labelled = [
        pair for rows in zip(*tables.values(), strict=True) for pair in zip(tables, rows, strict=True)
    ]
    notes = list(dict.fromkeys(str(row["note"]) for _, row in labelled if row.get("note")))

    def marked(label: str, row: Row) -> str:
        return f"{label} [{notes.index(str(row['note'])) + 1}]" if row.get("note") else label

    if by == By.PLAN:
        headings = ["metric", *(marked(*pair) for pair in labelled)]
        table = render_table(headings, [[key, *(readable(row[key]) for _, row in labelled)] for key in AIMS])
    else:
        keys = [key for key in labelled[0][1] if key not in ("role", "states")]
        lines = [[marked(label, row), *(readable(row.get(key)) for key in keys)] for label, row in labelled]
        table = render_table(["plan", *keys], lines, 1 + (by == By.NODE))
    sentences = [
        *(f"[{number}] {note}." for number, note in enumerate(notes, 1)),
        *_verdict(bound),
        _ALONE if by == By.NODE else _IN_ORDER,
    ]
    return "\n".join(
        [table, *(textwrap.fill(printable(one), _WIDTH, break_on_hyphens=False) for one in sentences), ""]
    )


def _verdict(bound: Bound) -> list[str]:
    """Which nodes' targets cannot be met."""
    lines = []
    is_user = bound.network.roles == Role.USER
    for links, own, total in (("user", is_user, "user_links"), ("ranging", ~is_user, "ranging_links")):
        alone = bound.by_node["missing"][own].sum()
        if alone:
            who = _who(bound, own, "short_states")
            lines.append(f"Too few partners or slots leave {_links(alone, links)} out of reach: {who}.")
        if shared := bound.by_state[total].sum() - alone:
            who, since = (
                _who(bound, own, "competing_states"),
                ", once users are served" * (links == "ranging" and bool(is_user.any())),
            )
            lines.append(f"Competition for terminals costs {_links(shared, links)}{since}, among: {who}.")
    return lines or ["The bound rules out no node's target."]


def _links(count: int, kind: str) -> str:
    return f"{count:,} {kind} link{'s' * int(count != 1)}"


def _who(bound: Bound, is_asked: Array, name: str) -> str:
    """By group, with the share of their states."""
    groups, names = bound.header.groups, bound.header.names
    members: dict[str, list[int]] = {}
    for node in np.flatnonzero(is_asked & (bound.by_node[name] > 0)).tolist():
        members.setdefault(groups[node], []).append(node)
    by_share: dict[str, list[str]] = {}
    for group, nodes in members.items():
        share = bound.by_node[name][nodes].sum() / bound.by_node["states"][nodes].sum()
        words = "under 1%" if share < 0.01 else f"{min(share, 0.99) if share < 1 else 1:.0%}"
        who = [names[node] for node in nodes] if len(nodes) <= 3 else [f"{len(nodes)} of {group}"]
        by_share.setdefault(words, []).extend(who)
    return listed((f"{listed(who, 8)} (in {share} of the states)" for share, who in by_share.items()), 8)
