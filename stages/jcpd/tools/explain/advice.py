"""What would help, for missed targets of one role and one cause."""

import contextlib
import functools
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from jcpd.errors import JcpdError
from jcpd.network.dataset import Array, Rows, take
from jcpd.network.kinds import Network
from jcpd.network.parts import Role
from jcpd.schedule.choices import WITHOUT_PARAMETERS, Algorithm
from jcpd.tools.explain.findings import Group, faults_in
from jcpd.tools.explain.review import Cause
from jcpd.tools.explain.survey import best_remedy
from jcpd.tools.explain.trial import OTHERS, Sample, Setup, changed, setup_of
from jcpd.tools.explain.wording import ROLE_NOUNS, joined, percent

# The cheapest first: the scheduler, then what is asked of it, then the network.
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
_INTERVAL_KEYS = {"short": "ranging.gnss_interval", "long": "ranging.lp_interval"}
# For each role: a parameter, its factor, and what that does.
_LEVERS: dict[Role, list[tuple[str, float, str]]] = {
    Role.GNSS: [
        ("ranging_gnss", 10, "GNSS satellites bid higher"),
        ("exclusion_user", 10, "GNSS satellites range before they serve users"),
    ],
    Role.LP: [
        ("ranging_lp", 10, "LP satellites bid higher"),
        ("exclusion_lp", 0.1, "GNSS satellites range with LP satellites sooner"),
    ],
    Role.USER: [
        ("service", 10, "users bid higher"),
        ("exclusion_user", 0.1, "GNSS satellites serve users sooner"),
    ],
}
_LEAST_GAIN = 0.1  # of the misses, in a trial
_WHO = "\0"  # stands in a text for its nodes, until they are all known


class Advice(NamedTuple):
    change: str  # one of _CHANGES
    to: dict[str, Any]  # the new values; for `terminals`, how many more of each name
    nodes: list[str]  # whose they are
    text: str
    roles: tuple[str, ...] = ()  # whom it is meant to help
    trial: dict[str, dict[str, int]] | None = None  # misses by role, `before` and `after`


def advice_on(network: Network, groups: list[Group], sample: Sample) -> list[Advice]:
    """Whatever can be tried on the same topology is tried, and left out unless it helps."""
    setup, is_own = setup_of(network.header)
    ideas: dict[str, Advice] = {}
    for group in groups:
        for idea in _ideas(network, group, setup if is_own else None):
            earlier = ideas.get(idea.text, idea)
            ideas[idea.text] = idea._replace(
                nodes=sorted({*earlier.nodes, *idea.nodes}, key=network.header.names.index),
                roles=tuple(dict.fromkeys([*earlier.roles, group.role.name.lower()])),
            )
    baseline = functools.cache(lambda: sample.misses_with(setup))
    advice = []
    for idea in sorted(ideas.values(), key=lambda idea: _CHANGES.index(idea.change)):
        idea = idea._replace(text=idea.text.replace(_WHO, _who(network, idea)))
        if not (other := changed(setup, idea.change, idea.to, idea.nodes)):
            advice.append(idea)
            continue
        with contextlib.suppress(JcpdError):  # it would pass one of the limits
            before = sample.misses_as_planned() if idea.change == "algo" and not is_own else baseline()
            how = f"of {sample.size} sampled states" + " with --algo jcpd" * (
                not is_own and idea.change != "algo"
            )
            advice += _judged(idea, before, sample.misses_with(other), how)
    return advice


def _judged(idea: Advice, before: Counter[str], after: Counter[str], how: str) -> Iterator[Advice]:
    if _helps(idea.roles, before, after):
        whose = {role.name.lower(): f"{noun}s" for role, noun in ROLE_NOUNS.items()} | {OTHERS: "other nodes"}
        moves = [
            f"{'fell' if after[role] < before[role] else 'rose'} "
            f"from {before[role]:,} to {after[role]:,} for {whose[role]}"
            for role in dict.fromkeys([*idea.roles, *whose])
            if before[role] != after[role]
        ]
        text = f"{idea.text} In a trial {how}, missed targets {joined(moves)}."
        yield idea._replace(text=text, trial={"before": dict(before), "after": dict(after)})


def _helps(roles: tuple[str, ...], before: Counter[str], after: Counter[str]) -> bool:
    """It must not cost the nodes that were asked about more than it gives them."""
    is_gain = after.total() - after[OTHERS] < before.total() - before[OTHERS]
    return is_gain and any(before[role] - after[role] >= max(_LEAST_GAIN * before[role], 1) for role in roles)


def _ideas(network: Network, group: Group, setup: Setup | None) -> Iterator[Advice]:
    role, cause, cases = group.role, group.cause, group.cases
    if cause == Cause.ABSENT:
        text = f"Shorten the outages, or fill the gaps in the orbit data, of {_WHO}."
        yield Advice("absence", {}, _names(network, cases["node"]), text)
    if cause in (Cause.FAILED, Cause.FAULT):
        names = list(
            dict.fromkeys(name for fault in faults_in(network, cases) for name in (fault.a, fault.b) if name)
        )
        yield Advice("fault", {}, names, f"Mend the faults of {_WHO} sooner, or keep a spare.")
    if cause in (Cause.FAULT, Cause.PASSED_OVER, Cause.OUTBID, Cause.NO_SLOTS_LEFT):
        yield from _other_weights(setup, role)
    if cause == Cause.FEW_PARTNERS:
        yield from _shorter_interval(network, role, take(cases, cases["partners"] > 0))
        yield _wider_view(network, group)
    if cause in (Cause.FEW_SLOTS, Cause.NO_SLOTS_LEFT):
        yield _more_terminals(network, cases["node"], cases)
    if cause == Cause.OUTBID:
        yield _more_terminals(network, _busy_partners(network, role, cases), cases)
    if cause in (Cause.FEW_PARTNERS, Cause.FEW_SLOTS):
        yield from _lower_target(network, take(cases, cases["got"] > 0))


def _names(network: Network, nodes: Array) -> list[str]:
    return [network.nodes[node].name for node in np.unique(nodes)]


def _who(network: Network, idea: Advice) -> str:
    """A group stands for its members, since a scenario sets them together."""
    if idea.change in ("absence", "fault"):
        return joined(idea.nodes, 6)
    group_of = dict(zip(network.header.names, network.header.groups, strict=True))
    return joined(list(dict.fromkeys(group_of[name] for name in idea.nodes)), 6)


def _other_weights(setup: Setup | None, role: Role) -> Iterator[Advice]:
    if not setup or setup.algo in WITHOUT_PARAMETERS:
        text = "Use --algo jcpd, which weighs a link by how many its ends still want."
        yield Advice("algo", {"algo": Algorithm.JCPD.value}, [], text)
        return
    if setup.algo == Algorithm.REFINED:  # it goes for the targets, whatever the parameters
        return
    text = "Use --algo refined, which looks ahead within each state, and takes longer."
    yield Advice("algo", {"algo": Algorithm.REFINED.value}, [], text)
    for key, factor, effect in _LEVERS[role]:
        if (given := setup.params[key]) > 0 and (Role.GNSS in setup.header.roles or "exclusion" not in key):
            value, verb = float(f"{given * factor:g}"), "Raise" if factor > 1 else "Lower"
            text = f"{verb} {key} from {given:g} to {value:g} in --params, so that {effect}."
            yield Advice("params", {key: value}, [], text)


def _shorter_interval(network: Network, role: Role, cases: Rows) -> Iterator[Advice]:
    """The longest at which the partners in view offer enough, on the kind that has most to gain."""
    if role == Role.USER or not len(cases["node"]):
        return
    table = network.table[: len(network.header.space_kinds)]
    slots = network.header.timing.slots_per_state // table["slots"]
    offers = cases["pairs"] * -(-slots // (table["interval"] + 1))
    link = int((cases["pairs"] * slots - offers).sum(axis=0).argmax())
    pairs, others = cases["pairs"][:, link], offers.sum(axis=1) - offers[:, link]
    is_helped = others + pairs * slots[link] >= cases["need"]
    if is_helped.any():
        # One link more from each pair, since a plan cannot take each at its very first chance.
        each = int((-(-(cases["need"] - others)[is_helped] // pairs[is_helped])).max()) + 1
        interval, name = max(int(slots[link]) // each - 1, 0), network.header.link_names[link]
        key = _INTERVAL_KEYS[name] if network.is_unamended else f"link.{name}.interval"
        text = (
            f"Shorten {key} from {table['interval'][link]} to {interval}, "
            "so that the same partners count more often."
        )
        yield Advice("interval", {name: interval}, [], text)


def _wider_view(network: Network, group: Group) -> Advice:
    if not (remedy := best_remedy(group.hidden)):
        hint = (
            "no change to one cone or limit would do"
            if group.sampled
            else "--ephemeris says what hides them now"
        )
        text = f"Put more satellites in view of {_WHO}; {hint}."
        return Advice("view", {}, _names(network, group.cases["node"]), text)
    gain = f"That brings {percent(remedy.pairs, len(group.hidden))} of the hidden satellites into view."
    kind = network.kinds[remedy.link]
    if remedy.key in _CHANGES:
        where = f" on {kind.terminal}" * (remedy.key == "cone_deg" and len(network.terminals) > 1)
        text = f"Set {remedy.key} = {remedy.value:g} for {_WHO}{where}. {gain}"
        return Advice(remedy.key, {remedy.key: remedy.value}, remedy.owners, text)
    key = f"link.{kind.name}.{remedy.key}"
    return Advice("limit", {key: remedy.value}, [], f"Set {key} = {remedy.value:.10g}. {gain}")


def _busy_partners(network: Network, role: Role, cases: Rows) -> Array:
    """Of one role. For users the LP satellites come first: they are few, and have little else to do."""
    slots = cases["partners_uses"].sum(axis=(0, 2))
    busiest = Role.LP if role == Role.USER and slots[Role.LP] else slots.argmax()
    partners = np.flatnonzero(np.unpackbits(np.bitwise_or.reduce(cases["outbid_at"])))
    busy: Array = partners[network.roles[partners] == busiest]
    return busy


def _more_terminals(network: Network, nodes: Array, cases: Rows) -> Advice:
    terminal = network.terminals[np.bincount(cases["terminal"]).argmax()]
    text = f"Add one {terminal} terminal to {_WHO}."
    return Advice("terminals", {terminal: 1}, _names(network, nodes), text)


def _lower_target(network: Network, cases: Rows) -> Iterator[Advice]:
    if len(cases["node"]):
        links = int(np.quantile(cases["got"], 0.25, method="lower"))
        text = f"Ask for less: set links = {links} for {_WHO}."
        yield Advice("links", {"links": links}, _names(network, cases["node"]), text)
