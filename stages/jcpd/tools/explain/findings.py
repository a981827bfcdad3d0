"""This module tells in sentences of the missed targets that have one role and one cause."""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from jcpd.network.dataset import Rows
from jcpd.network.faults import fault_text
from jcpd.network.kinds import Network
from jcpd.network.parts import SATELLITE_ROLES, Fault, Role
from jcpd.tools.explain.causes import Cause
from jcpd.tools.explain.survey import HiddenPair, obstacle_sentence, obstacle_shares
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
_MOST_FAULTS_NAMED = 3


@dataclass
class Misses:
    """These are the missed targets of one role and one cause, with the evidence that is gathered on them."""

    role: Role
    cause: Cause
    cases: Rows  # from `diagnose`
    # The same nodes had these targets, and missed these, in the states in which no fault concerned them.
    fault_free_targets: int
    fault_free_misses: int
    sampled_cases: int = 0  # how many were looked up in an ephemeris
    hidden: list[HiddenPair] = field(default_factory=list)  # the pairs out of view in those


class Finding(NamedTuple):
    """A finding is what the reader is told of some `Misses`. Its fields are keys of the JSON."""

    role: str
    cause: str
    targets: int
    links_short: int
    nodes: dict[str, int]  # the states that each missed, the most first
    instead: dict[str, float]  # shares of the time that went elsewhere: its partners' if outbid, else its own
    obstacles: dict[str, float]  # with an ephemeris: shares of the pairs that were out of view
    title: str
    text: str


def finding_of(network: Network, misses: Misses) -> Finding:
    """Say who missed how much, and why."""
    cause, cases, case_count = misses.cause, misses.cases, len(misses.cases["node"])
    nodes = Counter(network.nodes[node].name for node in np.sort(cases["node"]).tolist()).most_common()
    shows_states = case_count > len(nodes) > 1  # otherwise the reader can tell how many each missed
    who = joined([f"{name} ({states:,})" if shows_states else name for name, states in nodes])
    text = f"{counted(case_count, 'target')} of {who}"
    if cause not in (Cause.ABSENT, Cause.FAILED):
        text += f", with {spread(cases['got'])} of {spread(cases['need'], 'link')}"
    text += f". {reason(network, cause, cases)}"
    if cause == Cause.FAULT and misses.fault_free_targets:
        text += (
            f" Where no fault concerned the same nodes, they missed {misses.fault_free_misses:,} of "
            f"{counted(misses.fault_free_targets, 'target')}."
        )
    if misses.sampled_cases:
        text += f" {obstacle_sentence(misses.hidden, misses.sampled_cases, case_count)}"
    instead = {}
    if cause == Cause.OUTBID:
        instead = use_shares(cases["partners_uses"].sum(axis=(0, 1)))
    elif cause == Cause.NO_SLOTS_LEFT:
        instead = use_shares(cases["node_uses"].sum(axis=0))
    return Finding(
        role=misses.role.name.lower(),
        cause=cause.name.lower(),
        targets=case_count,
        links_short=int((cases["need"] - cases["got"]).sum()),
        nodes=dict(nodes),
        instead=instead,
        obstacles=obstacle_shares(misses.hidden),
        title=TITLES[cause],
        text=text,
    )


def reason(network: Network, cause: Cause, cases: Rows) -> str:
    """Return the sentences that give the evidence for the cause of these cases, which are all of one role."""
    subject = "It" if len(np.unique(cases["node"])) == 1 else "Each"
    match cause:
        case Cause.MET:
            return f"{subject} saw {spread(cases['partners'], 'satellite')}."
        case Cause.ABSENT:
            return f"{subject} was absent for some or all of the state, so the metrics leave it out."
        case Cause.FAILED:
            return f"{subject} was down, so the metrics leave it out. {_faults_sentence(network, cases)}"
        case Cause.FAULT:
            lost = spread(cases["lost_to_faults"], "link")
            return f"{subject} lost the chance of {lost}. {_faults_sentence(network, cases)}"
        case Cause.FEW_PARTNERS:
            return _few_partners_reason(subject, cases)
        case Cause.FEW_SLOTS:
            return f"{subject} has terminal time for at most {spread(cases['reachable'], 'link')}."
        case Cause.PASSED_OVER:
            return (
                f"{subject} was free at the same time as a partner in view, for up to "
                f"{spread(cases['with_both_free'], 'more link')}, but the plan left those slots empty."
            )
        case Cause.OUTBID:
            return _outbid_reason(subject, cases)
        case Cause.NO_SLOTS_LEFT:
            return _no_slots_reason(network, subject, cases)


def faults_in(network: Network, cases: Rows) -> list[Fault]:
    """Return the faults that had a part in these cases, the most frequent first."""
    counts = np.unpackbits(cases["faults"], axis=1).sum(axis=0, dtype=np.int64)
    return [network.header.faults[index] for index in np.argsort(-counts, kind="stable") if counts[index]]


def _faults_sentence(network: Network, cases: Rows) -> str:
    texts = [fault_text(network.header, fault) for fault in faults_in(network, cases)]
    if len(texts) > _MOST_FAULTS_NAMED:
        texts = [*texts[:_MOST_FAULTS_NAMED], f"and {len(texts) - _MOST_FAULTS_NAMED:,} more"]
    return f"The {'faults' if len(texts) > 1 else 'fault'}: {'; '.join(texts)}."


def _few_partners_reason(subject: str, cases: Rows) -> str:
    is_alone = cases["partners"] == 0
    if is_alone.all():
        return f"{subject} had no satellite in view for the whole state."
    if is_alone.any():
        subject = f"In {is_alone.sum():,} of these no satellite was in view. In the rest, {subject.lower()}"
    limit = "one link in each slot" if cases["requests_service"].all() else "the ranging interval"
    return (
        f"{subject} saw {spread(cases['partners'][~is_alone], 'satellite')}, "
        f"and {limit} then allows at most {spread(cases['offered'][~is_alone], 'link')}."
    )


def _outbid_reason(subject: str, cases: Rows) -> str:
    slots = cases["partners_uses"].sum(axis=0)
    by_role = [
        f"Its {role.name} partners gave those slots to {uses_text(slots[role])}."
        for role in reversed(SATELLITE_ROLES)
        if slots[role].any()
    ]
    return f"{subject} had slots free and saw {spread(cases['partners'], 'satellite')}. {' '.join(by_role)}"


def _no_slots_reason(network: Network, subject: str, cases: Rows) -> str:
    slots = cases["node_uses"].sum(axis=0)
    text = f"{subject} was busy for {percent(slots.sum(), cases['terminal_slots'].sum())} of the time"
    if len(network.terminals) > 1:
        text += f" on {joined([network.terminals[terminal] for terminal in np.unique(cases['terminal'])])}"
    if slots.any() and not cases["requests_service"].all():
        text += f", which went to {uses_text(slots)}"
    return f"{text}. Too few of its free slots came when a link would have counted."
