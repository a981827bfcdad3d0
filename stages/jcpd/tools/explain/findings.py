"""Missed targets of one role and one cause, told in sentences."""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from jcpd.network.dataset import Rows
from jcpd.network.faults import fault_text
from jcpd.network.kinds import Network
from jcpd.network.parts import Fault, Role
from jcpd.tools.explain.review import Cause
from jcpd.tools.explain.survey import Hidden, obstacle_sentence, obstacle_shares
from jcpd.tools.explain.wording import counted, joined, percent, spread, use_shares, uses_text

TITLES = {
    Cause.MET: "Met",
    Cause.ABSENT: "Absent",
    Cause.FAILED: "Failed",
    Cause.FAULT: "Taken by a fault",
    Cause.FEW_PARTNERS: "Saw too few partners",
    Cause.FEW_SLOTS: "Too few slots in a state",
    Cause.PASSED_OVER: "Passed over",
    Cause.OUTBID: "Outbid",
    Cause.NO_SLOTS_LEFT: "No slots left",
}


@dataclass
class Group:
    """The missed targets of one role and one cause."""

    role: Role
    cause: Cause
    cases: Rows
    sampled: int = 0  # the cases that were looked up in an ephemeris
    hidden: list[Hidden] = field(default_factory=list)  # in those
    spared_targets: int = 0  # of the same nodes, in states in which no fault concerned them
    spared_misses: int = 0


class Finding(NamedTuple):
    role: str
    cause: str
    targets: int
    links_short: int
    nodes: dict[str, int]  # the states that each missed, the most first
    instead: dict[str, float]  # shares of the time that went elsewhere: its partners' if outbid, else its own
    obstacles: dict[str, float]  # with an ephemeris: shares of the pairs that were out of view
    title: str
    text: str


def finding(network: Network, group: Group) -> Finding:
    role, cause, cases = group.role, group.cause, group.cases
    nodes = Counter(network.nodes[node].name for node in np.sort(cases["node"]).tolist()).most_common()
    count, short = len(cases["node"]), int((cases["need"] - cases["got"]).sum())
    who = joined([f"{name} ({states:,})" if count > len(nodes) > 1 else name for name, states in nodes])
    text = f"{counted(count, 'target')} of {who}"
    if cause not in (Cause.ABSENT, Cause.FAILED):
        text += f", with {spread(cases['got'])} of {spread(cases['need'], 'link')}"
    text += f". {reason(network, role, cause, cases)}"
    if cause == Cause.FAULT and group.spared_targets:
        text += (
            f" Where no fault concerned the same nodes, they missed {group.spared_misses:,} of "
            f"{counted(group.spared_targets, 'target')}."
        )
    if group.sampled:
        text += f" {obstacle_sentence(group.hidden, group.sampled, count)}"
    spent = {
        Cause.OUTBID: cases["partners_uses"].sum(axis=(0, 1)),
        Cause.NO_SLOTS_LEFT: cases["own_uses"].sum(axis=0),
    }
    instead = use_shares(spent[cause]) if cause in spent else {}
    return Finding(
        *(role.name.lower(), cause.name.lower(), count, short, dict(nodes)),
        *(instead, obstacle_shares(group.hidden), TITLES[cause], text),
    )


def reason(network: Network, role: Role, cause: Cause, cases: Rows) -> str:
    subject = "It" if len(np.unique(cases["node"])) == 1 else "Each"
    match cause:
        case Cause.MET:
            return f"{subject} saw {spread(cases['partners'], 'satellite')}."
        case Cause.ABSENT:
            return f"{subject} was absent for some or all of the state, so the metrics leave it out."
        case Cause.FAILED:
            return f"{subject} was down, so the metrics leave it out. {_faults(network, cases)}"
        case Cause.FAULT:
            lost = spread(cases["failed"], "link")
            return f"{subject} lost the chance of {lost}. {_faults(network, cases)}"
        case Cause.FEW_PARTNERS:
            return _few_partners(role, subject, cases)
        case Cause.FEW_SLOTS:
            return f"{subject} has terminal time for at most {spread(cases['room'], 'link')}."
        case Cause.PASSED_OVER:
            return (
                f"{subject} was free at the same time as a partner in view, for up to "
                f"{spread(cases['idle'], 'more link')}, but the plan left those slots empty."
            )
        case Cause.OUTBID:
            return (
                f"{subject} had slots free and saw {spread(cases['partners'], 'satellite')}. {_outbid(cases)}"
            )
    spent = cases["own_uses"].sum(axis=0)
    terminals = joined([network.terminals[terminal] for terminal in np.unique(cases["terminal"])])
    busy = f"{subject} was busy for {percent(spent.sum(), cases['terminal_slots'].sum())} of the time"
    busy += f" on {terminals}" * (len(network.terminals) > 1)
    if role != Role.USER and spent.any():
        busy += f", which went to {uses_text(spent)}"
    return f"{busy}. Too few of its free slots came when a link would have counted."


def faults_in(network: Network, cases: Rows) -> list[Fault]:
    """Those that had a part in these cases, the most often first."""
    counts = np.unpackbits(cases["faults"], axis=1).sum(axis=0, dtype=np.int64)
    return [network.header.faults[number] for number in np.argsort(-counts, kind="stable") if counts[number]]


def _faults(network: Network, cases: Rows) -> str:
    texts = [fault_text(network.header, fault) for fault in faults_in(network, cases)]
    more = f"; and {len(texts) - 3:,} more" * (len(texts) > 3)
    return f"The fault{'s' * (len(texts) > 1)}: {'; '.join(texts[:3])}{more}."


def _few_partners(role: Role, subject: str, cases: Rows) -> str:
    is_alone = cases["partners"] == 0
    if is_alone.all():
        return f"{subject} had no satellite in view for the whole state."
    limit = "one link in each slot" if role == Role.USER else "the ranging interval"
    some = (
        f"{subject} saw {spread(cases['partners'][~is_alone], 'satellite')}, "
        f"and {limit} then allows at most {spread(cases['offered'][~is_alone], 'link')}."
    )
    if not is_alone.any():
        return some
    return (
        f"In {is_alone.sum():,} of these no satellite was in view. In the rest, {some[0].lower()}{some[1:]}"
    )


def _outbid(cases: Rows) -> str:
    slots = cases["partners_uses"].sum(axis=0)
    return " ".join(
        f"Its {role.name} partners gave those slots to {uses_text(slots[role])}."
        for role in (Role.LP, Role.GNSS)
        if slots[role].any()
    )
