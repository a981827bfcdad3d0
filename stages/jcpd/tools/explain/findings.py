"""This module tells in sentences of the missed targets that have one role and one cause."""

from typing import NamedTuple

import numpy as np

from jcpd.network.dataset import Array
from jcpd.network.faults import fault_text
from jcpd.network.kinds import Network
from jcpd.network.parts import SATELLITE_ROLES, Fault, LinkKind
from jcpd.tools.explain.causes import Cause
from jcpd.tools.explain.misses import Misses
from jcpd.tools.explain.survey import obstacle_sentence, obstacle_shares
from jcpd.tools.explain.wording import counted, duration_text, joined, percent, spread, use_shares, uses_text

TITLES = {
    Cause.MET: "Met",
    Cause.ABSENT: "Absent",
    Cause.FAILED: "Failed",
    Cause.FAULT: "Taken by a fault",
    Cause.FEW_PARTNERS: "Saw too few partners",
    Cause.FEW_SLOTS: "Too few slots in a state",
    Cause.HELD_SLOT: "Held links did not fit",
    Cause.PASSED_OVER: "Passed over",
    Cause.OUTBID: "Outbid",
    Cause.NO_SLOTS_LEFT: "No slots left",
}
_MOST_FAULTS_NAMED = 3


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
    none_in_view: int  # the targets of a node that saw no satellite at all


def finding_of(
    network: Network, misses: Misses, fault_free_targets: Array, fault_free_misses: Array
) -> Finding:
    """Say who missed how much, and why. The two arrays count, by node, the states that no fault concerned."""
    cause, values = misses.cause, misses.values
    text = f"{counted(misses.count, 'target')} of {who(network, misses.by_node)}"
    if misses.is_measured:
        text += f", with {spread(values['got'])} of {spread(values['need'], 'link')}"
    text += f". {reason(network, misses)}"
    if cause == Cause.FAULT and (targets := int(fault_free_targets[misses.nodes].sum())):
        text += (
            " Where no fault concerned the same nodes, they missed "
            f"{fault_free_misses[misses.nodes].sum():,} of {counted(targets, 'target')}."
        )
    if misses.surveyed_cases:
        text += f" {obstacle_sentence(misses.hidden, misses.surveyed_cases, misses.count)}"
    instead = {}
    if cause == Cause.OUTBID:
        instead = use_shares(misses.totals["partners_uses"].sum(axis=0))
    elif cause == Cause.NO_SLOTS_LEFT:
        instead = use_shares(misses.totals["node_uses"])
    return Finding(
        role=misses.role.name.lower(),
        cause=cause.name.lower(),
        targets=misses.count,
        links_short=misses.links_short,
        nodes=most_first(network, misses.by_node),
        instead=instead,
        obstacles=obstacle_shares(misses.hidden),
        title=TITLES[cause],
        text=text,
        none_in_view=int(misses.blind_by_node.sum()) if misses.is_measured else 0,
    )


def out_of_view_sentence(network: Network, all_misses: list[Misses]) -> str:
    """Say how much was missed with no satellite in view. Return no text if nothing was."""
    measured = [misses for misses in all_misses if misses.is_measured]
    by_node = sum((misses.blind_by_node for misses in measured), np.zeros(len(network.nodes), np.int64))
    if not by_node.any():
        return ""
    missing = counted(sum(misses.links_short for misses in measured), "missing link")
    return (
        f"For {counted(int(by_node.sum()), 'target')} of {who(network, by_node)}, no satellite was in view "
        f"throughout the state. That is {by_node @ network.header.needs:,} of the {missing}, and no "
        "scheduler can help there."
    )


def reason(network: Network, misses: Misses) -> str:
    """Return the sentences that give the evidence for the cause of these misses."""
    subject, values = "It" if len(misses.nodes) == 1 else "Each", misses.values
    match misses.cause:
        case Cause.MET:
            return f"{subject} saw {spread(values['partners'], 'satellite')}."
        case Cause.ABSENT:
            return f"{subject} was absent for some or all of the state, so the metrics leave it out."
        case Cause.FAILED:
            return f"{subject} was down, so the metrics leave it out. {_faults_sentence(network, misses)}"
        case Cause.FAULT:
            lost = spread(values["lost_to_faults"], "link")
            return f"{subject} lost the chance of {lost}. {_faults_sentence(network, misses)}"
        case Cause.FEW_PARTNERS:
            return _few_partners_reason(network, subject, misses) + _unusable_sentences(network, misses)
        case Cause.FEW_SLOTS:
            return f"{subject} has terminal time for at most {spread(values['reachable'], 'link')}."
        case Cause.HELD_SLOT:
            seen = spread(values["partners"], "satellite")
            return (
                f"{subject} saw {seen}, which would have been enough.{_unusable_sentences(network, misses)}"
            )
        case Cause.PASSED_OVER:
            return (
                f"{subject} was free at the same time as a partner in view, for up to "
                f"{spread(values['with_both_free'], 'more link')}, but the plan left those slots empty."
            )
        case Cause.OUTBID:
            return _outbid_reason(network, subject, misses)
        case Cause.NO_SLOTS_LEFT:
            return _no_slots_reason(network, subject, misses)


def faults_in(network: Network, misses: Misses) -> list[Fault]:
    """Return the faults that had a part in these misses, the most frequent first."""
    counts = misses.totals["faults"]
    return [network.header.faults[index] for index in np.argsort(-counts, kind="stable") if counts[index]]


def held_slot_text(kind: LinkKind) -> str:
    length = duration_text(kind.slot_s)
    return (
        f"a slot of link.{kind.name}, which lasts {length} and starts at a multiple of that since the epoch"
    )


def most_first(network: Network, by_node: Array) -> dict[str, int]:
    """Return the counts that are not 0 by the node's name, the largest first."""
    order = np.argsort(-by_node, kind="stable")[: np.count_nonzero(by_node)]
    return {network.nodes[node].name: int(by_node[node]) for node in order}


def who(network: Network, states_by_node: Array) -> str:
    """Name the nodes, with the states that each missed unless the reader can tell."""
    nodes = most_first(network, states_by_node)
    shows_states = states_by_node.sum() > len(nodes) > 1
    return joined([f"{name} ({states:,})" if shows_states else name for name, states in nodes.items()])


def _faults_sentence(network: Network, misses: Misses) -> str:
    texts = [fault_text(network.header, fault) for fault in faults_in(network, misses)]
    if len(texts) > _MOST_FAULTS_NAMED:
        texts = [*texts[:_MOST_FAULTS_NAMED], f"and {len(texts) - _MOST_FAULTS_NAMED:,} more"]
    return f"The {'faults' if len(texts) > 1 else 'fault'}: {'; '.join(texts)}."


def _few_partners_reason(network: Network, subject: str, misses: Misses) -> str:
    blind = misses.blind_by_node.sum()
    if blind == misses.count:
        return f"{subject} had no satellite in view for the whole state."
    if blind:
        subject = f"In {blind:,} of these no satellite was in view. In the rest, {subject.lower()}"
    if network.table["held_states"][np.flatnonzero(misses.totals["pairs_by_kind"])].all():
        limit = "one held link with each"
    else:
        limit = "one link in each slot" if misses.requests_service else "the ranging interval"
    return (
        f"{subject} saw {spread(misses.values['partners'] - {0}, 'satellite')}, "
        f"and {limit} then allows at most {spread(misses.values['offered'] - {0}, 'link')}."
    )


def _unusable_sentences(network: Network, misses: Misses) -> str:
    """Say how many of the pairs in view offered no held link, and why. Each sentence follows a space."""
    text, totals = "", misses.totals
    for link, kind in enumerate(network.header.space_kinds):
        pairs = totals["pairs_by_kind"][link]
        if unfit := totals["unfit_by_kind"][link]:
            text += (
                f" Of its pairs, {percent(unfit, pairs)} were not in view for all of {held_slot_text(kind)}."
            )
        if in_setup := totals["in_setup_by_kind"][link]:
            text += (
                f" For {percent(in_setup, pairs)} of its pairs on link.{kind.name}, the setup of "
                f"{duration_text(kind.setup_s)} takes the whole state."
            )
    return text


def _held_sentence(network: Network, shares: Array, whose: str) -> str:
    """Say, after a space, what share of some terminals the held kinds of link took, if any."""
    links = np.argsort(-shares, kind="stable")[: np.count_nonzero(shares >= 0.01)]
    kinds = [f"{percent(min(shares[link], 1), 1)} for link.{network.kinds[link].name}" for link in links]
    return f" Of {whose}' time, held links took {joined(kinds)}." if kinds else ""


def _outbid_reason(network: Network, subject: str, misses: Misses) -> str:
    slots = misses.totals["partners_uses"]
    by_role = [
        f"Its {role.name} partners gave those slots to {uses_text(slots[role])}."
        for role in reversed(SATELLITE_ROLES)
        if slots[role].any()
    ]
    held = _held_sentence(network, misses.totals["partners_held"] / max(slots.sum(), 1), "their terminals")
    seen = spread(misses.values["partners"], "satellite")
    return f"{subject} had slots free and saw {seen}. {' '.join(by_role)}{held}"


def _no_slots_reason(network: Network, subject: str, misses: Misses) -> str:
    slots = misses.totals["node_uses"]
    text = f"{subject} was busy for {percent(slots.sum(), int(misses.totals['terminal_slots']))} of the time"
    if len(network.terminals) > 1:
        text += (
            f" on {joined([network.terminals[terminal] for terminal in sorted(misses.values['terminal'])])}"
        )
    if slots.any() and not misses.requests_service:
        text += f", which went to {uses_text(slots)}"
    held = _held_sentence(network, misses.totals["node_held"] / misses.count, "its terminals")
    return f"{text}.{held} Too few of its free slots came when a link would have counted."
