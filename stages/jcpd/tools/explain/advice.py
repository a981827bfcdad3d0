"""This module proposes changes for each cause of missed targets, and keeps those that a trial bears out."""

import contextlib
import functools
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from jcpd.errors import JcpdError
from jcpd.network.dataset import Array, Rows, take
from jcpd.network.kinds import Network
from jcpd.network.parts import INTERVAL_KEYS, Role
from jcpd.network.reachable import links_offered
from jcpd.schedule.interface import WITHOUT_PARAMETERS, Algorithm
from jcpd.tools.explain.causes import Cause
from jcpd.tools.explain.findings import Misses, faults_in
from jcpd.tools.explain.survey import NODE_KEYS, best_remedy
from jcpd.tools.explain.trial import OTHERS, Settings, StateSample, baseline_settings, changed_settings
from jcpd.tools.explain.wording import ROLE_NOUNS, joined, percent


class Advice(NamedTuple):
    """A piece of advice is one change that would help. Its fields are keys of the JSON."""

    change: str  # one of _CHANGES
    to: dict[str, Any]  # the new values; for `terminals`, how many more of each name
    nodes: list[str]  # whose they are
    text: str
    roles: tuple[str, ...] = ()  # whom it is meant to help
    trial: dict[str, dict[str, int]] | None = None  # misses by role, `before` and `after`


class _ParameterChange(NamedTuple):
    """Multiplying one of J-CPD's parameters by `factor` has this effect."""

    key: str
    factor: float
    effect: str


# Advice is given in this order, the cheapest first: the scheduler, what is asked of it, and the network.
_CHANGES = (
    "algo",
    "params",
    "interval",
    "links",
    "limit",
    "cone_deg",
    "mask_deg",
    "terminals",
    "view",
    "absence",
    "fault",
)
_PARAMETER_CHANGES = {  # by the role that they help
    Role.GNSS: [
        _ParameterChange("ranging_gnss", 10, "GNSS satellites bid higher"),
        _ParameterChange("exclusion_user", 10, "GNSS satellites range before they serve users"),
    ],
    Role.LP: [
        _ParameterChange("ranging_lp", 10, "LP satellites bid higher"),
        _ParameterChange("exclusion_lp", 0.1, "GNSS satellites range with LP satellites sooner"),
    ],
    Role.USER: [
        _ParameterChange("service", 10, "users bid higher"),
        _ParameterChange("exclusion_user", 0.1, "GNSS satellites serve users sooner"),
    ],
}
_LEAST_GAIN = 0.1  # the share of a role's misses that a change must remove in a trial
_WHO = "\0"  # stands in a text for its nodes, until they are all known


def advice_on(network: Network, all_misses: list[Misses], sample: StateSample) -> list[Advice]:
    """Return what would help. Whatever can be tried on the same topology is left out unless it helps."""
    baseline = baseline_settings(network.header)
    baseline_misses = functools.cache(lambda: sample.misses_with(baseline))
    advice = []
    for proposal in _merged_proposals(network, all_misses, baseline):
        changed = changed_settings(baseline, proposal.change, proposal.to, proposal.nodes)
        if changed is None:
            advice.append(proposal)
            continue
        with contextlib.suppress(JcpdError):  # the change would pass one of the limits
            trial = f"a trial of {sample.size} sampled states"
            if baseline.made_the_plan:
                before = baseline_misses()
            elif proposal.change == "algo":
                before = sample.misses_as_planned()
            else:
                before, trial = baseline_misses(), f"{trial} with --algo jcpd"
            after = sample.misses_with(changed)
            if _helps(proposal.roles, before, after):
                advice.append(_with_trial(proposal, trial, before, after))
    return advice


def _merged_proposals(network: Network, all_misses: list[Misses], baseline: Settings) -> list[Advice]:
    """Return the proposals for all misses, in order. Those that differ only in their nodes become one."""
    by_text: dict[str, Advice] = {}
    for misses in all_misses:
        for proposal in _proposals(network, misses, baseline):
            earlier = by_text.get(proposal.text, proposal)
            by_text[proposal.text] = proposal._replace(
                nodes=sorted({*earlier.nodes, *proposal.nodes}, key=network.header.names.index),
                roles=tuple(dict.fromkeys([*earlier.roles, misses.role.name.lower()])),
            )
    return [
        proposal._replace(text=proposal.text.replace(_WHO, _who(network, proposal)))
        for proposal in sorted(by_text.values(), key=lambda proposal: _CHANGES.index(proposal.change))
    ]


def _who(network: Network, proposal: Advice) -> str:
    """Name the proposal's nodes. A group stands for its members wherever a scenario sets them together."""
    if proposal.change in ("absence", "fault"):
        return joined(proposal.nodes, 6)
    group_of = dict(zip(network.header.names, network.header.groups, strict=True))
    return joined(list(dict.fromkeys(group_of[name] for name in proposal.nodes)), 6)


def _helps(roles: tuple[str, ...], before: Counter[str], after: Counter[str]) -> bool:
    """Tell whether one of `roles` misses clearly less, and the nodes asked about miss less in all."""
    is_gain = after.total() - after[OTHERS] < before.total() - before[OTHERS]
    return is_gain and any(before[role] - after[role] >= max(_LEAST_GAIN * before[role], 1) for role in roles)


def _with_trial(proposal: Advice, trial: str, before: Counter[str], after: Counter[str]) -> Advice:
    """Add what each role gained or lost to the proposal. `trial` has the words for what was tried."""
    nouns = {role.name.lower(): f"{noun}s" for role, noun in ROLE_NOUNS.items()} | {OTHERS: "other nodes"}
    moves = [
        f"{'fell' if after[role] < before[role] else 'rose'} "
        f"from {before[role]:,} to {after[role]:,} for {nouns[role]}"
        for role in dict.fromkeys([*proposal.roles, *nouns])
        if before[role] != after[role]
    ]
    text = f"{proposal.text} In {trial}, missed targets {joined(moves)}."
    return proposal._replace(text=text, trial={"before": dict(before), "after": dict(after)})


def _proposals(network: Network, misses: Misses, baseline: Settings) -> Iterator[Advice]:
    """Yield the changes that might help against the cause of these misses."""
    cause, cases = misses.cause, misses.cases
    if cause == Cause.ABSENT:
        text = f"Shorten the outages, or fill the gaps in the orbit data, of {_WHO}."
        yield Advice("absence", {}, _names(network, cases["node"]), text)
    if cause in (Cause.FAILED, Cause.FAULT):
        names = [name for fault in faults_in(network, cases) for name in (fault.a, fault.b) if name]
        yield Advice("fault", {}, names, f"Mend the faults of {_WHO} sooner, or keep a spare.")
    if cause in (Cause.FAULT, Cause.PASSED_OVER, Cause.OUTBID, Cause.NO_SLOTS_LEFT):
        yield from _other_weights(baseline, misses.role)
    if cause == Cause.FEW_PARTNERS:
        yield from _shorter_interval(
            network, take(cases, (cases["partners"] > 0) & ~cases["requests_service"])
        )
        yield _wider_view(network, misses)
    if cause in (Cause.FEW_SLOTS, Cause.NO_SLOTS_LEFT):
        yield _more_terminals(network, cases["node"], cases)
    if cause == Cause.OUTBID:
        yield _more_terminals(network, _busiest_partners(network, cases), cases)
    if cause in (Cause.FEW_PARTNERS, Cause.FEW_SLOTS):
        yield from _lower_target(network, take(cases, cases["got"] > 0))


def _names(network: Network, nodes: Array) -> list[str]:
    return [network.nodes[node].name for node in np.unique(nodes)]


def _other_weights(baseline: Settings, role: Role) -> Iterator[Advice]:
    """Propose another algorithm, and for J-CPD the parameters that favour this role."""
    if not baseline.made_the_plan or baseline.algo in WITHOUT_PARAMETERS:
        text = "Use --algo jcpd, which weighs a link by how many its ends still want."
        yield Advice("algo", {"algo": Algorithm.JCPD.value}, [], text)
        return
    if baseline.algo == Algorithm.REFINED:  # it goes for the targets, whatever the parameters
        return
    text = "Use --algo refined, which looks ahead within each state, and takes longer."
    yield Advice("algo", {"algo": Algorithm.REFINED.value}, [], text)
    has_gnss = Role.GNSS in baseline.header.roles
    for key, factor, effect in _PARAMETER_CHANGES[role]:
        if (given := baseline.params[key]) > 0 and (has_gnss or not key.startswith("exclusion")):
            value, verb = float(f"{given * factor:g}"), "Raise" if factor > 1 else "Lower"
            text = f"{verb} {key} from {given:g} to {value:g} in --params, so that {effect}."
            yield Advice("params", {key: value}, [], text)


def _shorter_interval(network: Network, cases: Rows) -> Iterator[Advice]:
    """Propose an interval at which the partners in view offer enough, on the kind that has most to gain."""
    if not len(cases["node"]):
        return
    pairs_by_kind, links = cases["pairs_by_kind"], np.arange(len(network.header.space_kinds))
    offered = pairs_by_kind * links_offered(network, links, is_ranging=True)
    without_interval = links_offered(network, links, is_ranging=False)  # for one pair of each kind
    link = int((pairs_by_kind * without_interval - offered).sum(axis=0).argmax())
    pairs, slot_count = pairs_by_kind[:, link], int(without_interval[link])
    wanted = cases["need"] - (offered.sum(axis=1) - offered[:, link])  # beyond what the other kinds offer
    is_helped = pairs * slot_count >= wanted
    if is_helped.any():
        # Each pair offers one link to spare, since a plan cannot take each at its very first chance.
        links_per_pair = int((-(-wanted[is_helped] // pairs[is_helped])).max()) + 1
        interval, kind = max(slot_count // links_per_pair - 1, 0), network.kinds[link]
        key = (
            f"ranging.{INTERVAL_KEYS[kind.name]}"
            if network.has_only_default_kinds
            else f"link.{kind.name}.interval"
        )
        text = (
            f"Shorten {key} from {kind.interval} to {interval}, so that the same partners count more often."
        )
        yield Advice("interval", {kind.name: interval}, [], text)


def _wider_view(network: Network, misses: Misses) -> Advice:
    """Propose the cone, mask or limit that would bring most satellites into view, or else more satellites."""
    if not (remedy := best_remedy(misses.hidden)):
        if misses.sampled_cases:
            hint = "no change to one cone or limit would do"
        else:
            hint = "--ephemeris says what hides them now"
        text = f"Put more satellites in view of {_WHO}; {hint}."
        return Advice("view", {}, _names(network, misses.cases["node"]), text)
    gain = (
        f"That brings {percent(remedy.freed_pairs, len(misses.hidden))} of the hidden satellites into view."
    )
    kind = network.kinds[remedy.link]
    if remedy.key in NODE_KEYS:
        where = f" on {kind.terminal}" if remedy.key == "cone_deg" and len(network.terminals) > 1 else ""
        text = f"Set {remedy.key} = {remedy.value:g} for {_WHO}{where}. {gain}"
        return Advice(remedy.key, {remedy.key: remedy.value}, remedy.owners, text)
    key = f"link.{kind.name}.{remedy.key}"
    return Advice("limit", {key: remedy.value}, [], f"Set {key} = {remedy.value:.10g}. {gain}")


def _busiest_partners(network: Network, cases: Rows) -> Array:
    """Return the busy partners of the one role that took the most chances from these cases.

    For users the LP satellites come first, since they are few and have little else to do.
    """
    slots_by_role = cases["partners_uses"].sum(axis=(0, 2))
    role = Role.LP if cases["requests_service"].all() and slots_by_role[Role.LP] else slots_by_role.argmax()
    partners = np.flatnonzero(np.unpackbits(np.bitwise_or.reduce(cases["busy_partners"])))
    busiest: Array = partners[network.roles[partners] == role]
    return busiest


def _more_terminals(network: Network, nodes: Array, cases: Rows) -> Advice:
    """Propose one more terminal for `nodes`, of the name on which most of the cases rely."""
    terminal = network.terminals[np.bincount(cases["terminal"]).argmax()]
    text = f"Add one {terminal} terminal to {_WHO}."
    return Advice("terminals", {terminal: 1}, _names(network, nodes), text)


def _lower_target(network: Network, cases: Rows) -> Iterator[Advice]:
    """Propose a target that three quarters of the cases reached."""
    if len(cases["node"]):
        links = int(np.quantile(cases["got"], 0.25, method="lower"))
        text = f"Ask for less: set links = {links} for {_WHO}."
        yield Advice("links", {"links": links}, _names(network, cases["node"]), text)
