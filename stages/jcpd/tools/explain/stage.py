"""Explain any scheduler's plan: the targets that it met, why it missed the rest, and what would help."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jcpd.errors import JcpdError, did_you_mean
from jcpd.network.dataset import Array, Dataset, Rows, join, select_states, take
from jcpd.network.header import Header
from jcpd.network.kinds import Network
from jcpd.network.parts import Role
from jcpd.text.names import fold_name, matches
from jcpd.tools.explain.advice import Advice, advice_on
from jcpd.tools.explain.case import Case, case_of
from jcpd.tools.explain.findings import Finding, Group, finding
from jcpd.tools.explain.inputs import reviews
from jcpd.tools.explain.obstacles import Sky
from jcpd.tools.explain.review import Cause, Review
from jcpd.tools.explain.survey import hidden_from, sample_of
from jcpd.tools.explain.trial import Sample
from jcpd.tools.explain.wording import ROLE_NOUNS, counted, percent


class Tally(NamedTuple):
    """A target is the links that one node asks for in one state."""

    role: str
    targets: int
    met: int
    text: str


class Explanation(NamedTuple):
    verdict: str
    roles: list[Tally]
    causes: list[Finding]  # the most missed targets first
    advice: list[Advice]
    case: Case | None  # the worst of those that were asked about


class _Worst(NamedTuple):
    shortfall: int
    review: Review
    state: int
    node: int


def explain(
    plan: Dataset,
    topology: Dataset,
    ephemeris: Dataset | None = None,
    node: str | None = None,
    state: int | None = None,
) -> Explanation:
    """Each part has its figures, and a `text` of whole sentences. Names in it are not escaped."""
    plan, left_out = _explicable_part(plan, state)
    network, is_asked = Network(plan.header), _asked_about(plan.header, node)
    missed, sample, worst = [], Sample(network, is_asked), None
    spared = np.zeros((2, len(network.nodes)), np.int64)
    for review in reviews(network, plan, topology):
        spared += (review.spared() & [review.working, review.got < review.needs]).sum(axis=1)
        if (is_missed := is_asked & (review.got < review.needs)).any():
            missed.append(review.cases(is_missed))
            sample.add(review, missed[-1])
        if (node, state) != (None, None) and is_asked.any():
            own = _worst_of(review, is_asked)
            worst = worst if worst and worst.shortfall >= own.shortfall else own
    groups = list(_groups(network, join(missed))) if missed else []
    groups.sort(key=lambda group: -len(group.cases["node"]))
    for group in groups:
        group.spared_targets, group.spared_misses = (
            spared[:, np.unique(group.cases["node"])].sum(axis=1).tolist()
        )
    if ephemeris:
        case = _look_at_the_sky(Sky(topology.header, ephemeris, plan), network, groups, worst)
    else:
        case = case_of(worst.review, worst.state, worst.node, None) if worst else None
    tallies = list(_tallies(network, is_asked, groups))
    advice = advice_on(network, groups, sample)
    return Explanation(
        _verdict(tallies) + left_out, tallies, [finding(network, group) for group in groups], advice, case
    )


def _explicable_part(plan: Dataset, state: int | None) -> tuple[Dataset, str]:
    """The states that were asked for and that follow the plan's last topology, and a word on any others."""
    header = plan.header
    first, stop = (header.first_state, header.stop_state) if state is None else (state, state + 1)
    if not header.first_state <= first < header.stop_state:
        raise JcpdError(
            f"{plan.label} has no state {state}; it has {header.first_state} to {header.stop_state - 1}"
        )
    since = max(math.ceil(header.topology_from_s / header.timing.state_s - 1e-9), first)
    if since >= stop:
        raise JcpdError(
            f"before state {since}, {plan.label} follows an earlier topology; "
            "explain the plan that it was repaired from"
        )
    left_out = f" What came before state {since} followed an earlier topology, and is left out."
    return select_states(plan, since, stop), left_out * (since > first)


def _asked_about(header: Header, word: str | None) -> Array:
    """Marks the satellites and users that a name, a group, a role or a pattern stands for."""
    has_target: Array = header.roles <= Role.USER
    if word is None:
        return has_target
    readings = (
        [name == word for name in header.names],
        [fold_name(name) == fold_name(word) for name in header.names],
        [
            matches(node.name, word) or fold_name(word) in (fold_name(group), node.role)
            for node, group in zip(header.nodes, header.groups, strict=True)
        ],
    )
    if not (is_named := next(filter(any, readings), None)):
        raise JcpdError(f"the plan has no node {word!r}; {did_you_mean(word, header.names)}")
    if not (is_asked := has_target & np.array(is_named)).any():
        raise JcpdError(f"{word!r} has no target to explain; only satellites and users ask for links")
    return np.asarray(is_asked)


def _worst_of(review: Review, is_asked: Array) -> _Worst:
    """An absence or a failure says least, so any other miss goes before it."""
    nodes = np.flatnonzero(is_asked)
    shortfall = np.where(review.working, 2 * (review.needs - review.got), review.needs > 0)[:, nodes]
    state, node = divmod(int(shortfall.argmax()), len(nodes))
    return _Worst(int(shortfall.max()), review, review.block.first_state + state, int(nodes[node]))


def _groups(network: Network, cases: Rows) -> Iterator[Group]:
    roles = network.roles[cases["node"]]
    for role in ROLE_NOUNS:
        for cause in np.unique(cases["cause"][roles == role]):
            yield Group(role, Cause(cause), take(cases, (roles == role) & (cases["cause"] == cause)))


def _look_at_the_sky(sky: Sky, network: Network, groups: list[Group], worst: _Worst | None) -> Case | None:
    """Add to each group what hid its partners, and make the case, in one pass over the ephemeris."""
    visits: list[tuple[int, int, Group | None]] = [(worst.state, worst.node, None)] if worst else []
    for group in groups:
        if group.cause not in (Cause.ABSENT, Cause.FAILED, Cause.FEW_SLOTS, Cause.FAULT):
            visits += [(*place, group) for place in sample_of(network, group.cases)]
    case = None
    for state, node, visitor in sorted(visits, key=lambda visit: visit[:2]):
        if visitor:
            visitor.sampled += 1
            visitor.hidden += hidden_from(sky, network, state, node)
        elif worst:
            case = case_of(worst.review, state, node, sky)
    sky.finish()
    return case


def _tallies(network: Network, is_asked: Array, groups: list[Group]) -> Iterator[Tally]:
    header = network.header
    for role, noun in ROLE_NOUNS.items():
        if targets := header.states * int((is_asked & (network.roles == role) & (header.needs > 0)).sum()):
            met = targets - sum(len(group.cases["node"]) for group in groups if group.role == role)
            share = f"{met:,} of {counted(targets, 'target')} ({percent(met, targets)})"
            yield Tally(role.name.lower(), targets, met, f"{noun[0].upper()}{noun[1:]}s met {share}.")


def _verdict(tallies: list[Tally]) -> str:
    targets, met = sum(tally.targets for tally in tallies), sum(tally.met for tally in tallies)
    if not targets:
        return "No node asks for links, so there is no target to miss."
    if met == targets:
        return f"All {targets:,} targets were met." if targets > 1 else "The one target was met."
    missed = targets - met
    verb = "was" if missed == 1 else "were"
    return f"{missed:,} of {counted(targets, 'target')} {verb} missed ({percent(missed, targets)})."
