"""This module tries the proposed changes, and advises those that a trial bears out, the best first."""

import shlex
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from jcpd.errors import JcpdError
from jcpd.network.kinds import Network
from jcpd.tools.explain.causes import Cause
from jcpd.tools.explain.changes import SCHEDULE, Change, Changes
from jcpd.tools.explain.findings import faults_in
from jcpd.tools.explain.misses import Misses
from jcpd.tools.explain.proposals import CAUSES_FOR_A_WIDER_VIEW, other_networks, other_schedulers
from jcpd.tools.explain.trial import OTHERS, PARTIES, Gain, Trials
from jcpd.tools.explain.wording import ROLE_NOUNS, counted, joined

# These are shares of the links that a role misses.
_LEAST_GAIN = 0.01
_USERS_GAIN_WORTH_A_LOSS = 0.1  # users' links are a plan's first aim

_PARTY_NOUNS = {role.name.lower(): f"{noun}s" for role, noun in ROLE_NOUNS.items()} | {OTHERS: "other nodes"}


class Advice(NamedTuple):
    """A piece of advice is one change that would help. Its fields are keys of the JSON."""

    change: str
    to: dict[str, Any]  # the new values; for `terminals` and `antennas`, how many more
    nodes: list[str]  # whose they are
    text: str  # it ends with the words, if there are any
    roles: tuple[str, ...] = ()  # whom it is meant to help
    # The rest is known only of a change that was tried.
    trial: dict[str, dict[str, int]] | None = None  # missed targets by role, `before` and `after`
    command: str | None = None
    words: tuple[str, ...] = ()  # the command's further arguments
    gain_links: int | None = None  # over the whole plan, for the nodes that were asked about
    margin_links: int | None = None
    gain_by_role: dict[str, int] | None = None
    states_tried: int | None = None
    gain_states: int | None = None  # of a change to the stations: those in which direct users gain a link
    gain_bytes: float | None = None  # of a change against a bottleneck: the further data that is delivered


def advice_of(change: Change, text: str, states_tried: int) -> Advice:
    """Return a change that was tried as advice. Its words follow the text."""
    return Advice(
        change=change.name,
        to=change.to,
        nodes=change.nodes,
        text=f"{text} Tried with {change.command}: {shlex.join(change.words)}",
        command=change.command,
        words=change.words,
        states_tried=states_tried,
    )


def advice_on(
    network: Network, all_misses: list[Misses], trials: Trials, has_ephemeris: bool
) -> list[Advice]:
    """Return the changes that helped in a trial, the largest gain first, and then what cannot be tried."""
    measured = [misses for misses in all_misses if misses.is_measured]
    tried = sorted(_tried(network, measured, trials), key=lambda advice: -(advice.gain_links or 0))
    worthwhile = [advice for advice in tried if not _is_outdone(advice, tried)]
    return [*worthwhile, *_untried(network, all_misses, has_ephemeris)]


def _is_outdone(advice: Advice, tried: list[Advice]) -> bool:
    """Tell whether a change serves users at a net loss, while another of its command serves them better."""

    def merit(one: Advice) -> tuple[int, int]:
        gains = one.gain_by_role or {}
        return gains["user"], sum(gains.values())

    users_gain, net_gain = merit(advice)
    best = max(merit(other) for other in tried if other.command == advice.command)
    return net_gain < 0 < users_gain and merit(advice) < best


def _tried(network: Network, all_misses: list[Misses], trials: Trials) -> Iterator[Advice]:
    """Try each proposal once, and yield those that help."""
    if not all_misses:
        return
    # A repair leaves a plan its scheduler's, though a trial cannot repeat it.
    made_the_plan = trials.knows_scheduler if network.header.faults else trials.repeats_plan
    for change, roles in _proposals(network, all_misses, trials, made_the_plan):
        over_plan = change.command == SCHEDULE and not made_the_plan
        try:
            gain = trials.gain(change.settings, over_plan)
        except JcpdError:  # the change would pass a limit, or the ephemeris is too short
            continue
        if _is_harmless(gain) if change.name == "links" else _helps(gain):
            text = f"{change.text} {_gain_text(change, gain, network.header.states)}"
            if not (over_plan or trials.repeats_plan):
                text += f" The comparison is with a plan made anew by {trials.baseline.algo}."
            yield advice_of(change, text, gain.states_tried)._replace(
                roles=tuple(dict.fromkeys(roles)),
                trial=gain.missed_targets,
                gain_links=gain.links,
                margin_links=gain.margin,
                gain_by_role=gain.by_party,
            )


def _proposals(
    network: Network, all_misses: list[Misses], trials: Trials, made_the_plan: bool
) -> Iterable[tuple[Change, list[str]]]:
    """Return each change with the roles that it is for. For the same keys, the largest cause gives values."""
    changes = Changes(trials.baseline)
    schedulers = list(other_schedulers(changes, trials.baseline, made_the_plan))
    by_keys: dict[frozenset[str], tuple[Change, list[str]]] = {}
    for misses in sorted(all_misses, key=lambda misses: -misses.links_short):
        role, proposed = misses.role.name.lower(), []
        least_links = _LEAST_GAIN * sum(
            other.links_short for other in all_misses if other.role == misses.role
        )
        if misses.totals["in_reach"] >= least_links:
            proposed += schedulers
        if misses.links_short >= least_links:
            proposed += other_networks(changes, network, misses)
        for change in proposed:
            if change.words:
                by_keys.setdefault(change.keys, (change, []))[1].append(role)
    return by_keys.values()


def _helps(gain: Gain) -> bool:
    """Tell whether the nodes asked about gain more than the sample's error, or else their users gain much."""
    shares = {
        party: gain.by_party[party] / max(gain.missing[party], 1) for party in PARTIES if party != OTHERS
    }
    is_clear = gain.links > gain.margin and max(shares.values()) >= _LEAST_GAIN
    return is_clear or shares["user"] >= _USERS_GAIN_WORTH_A_LOSS


def _is_harmless(gain: Gain) -> bool:
    """Tell whether nobody loses a link, and more targets are met."""
    before, after = (sum(missed.values()) for missed in gain.missed_targets.values())
    return min(gain.by_party.values()) >= 0 and after < before


def loss_clauses(gain: Gain) -> list[str]:
    """Say how many links each party loses, if it loses any."""
    about = "" if gain.is_exact else "about "
    return [
        f"{_PARTY_NOUNS[party]} lose {about}{counted(-links, 'link')}"
        for party, links in gain.by_party.items()
        if links < 0
    ]


def _gain_text(change: Change, gain: Gain, states: int) -> str:
    """Say what each party gains or loses over the whole plan, and how sure that is."""
    about = "" if gain.is_exact else "about "
    gains = [
        f"{_PARTY_NOUNS[party]} gain {about}{links:,} of their {counted(gain.missing[party], 'missing link')}"
        for party, links in sorted(gain.by_party.items(), key=lambda item: -item[1])
        if links > 0
    ]
    losses = loss_clauses(gain)
    if not gains:
        return "That gains no link and costs none. It only makes the target one that is met more often."
    text = f"Over the plan, {joined(gains)}"
    text += f", but {joined(losses)}." if losses else "."
    if (in_all := sum(gain.by_party.values())) < 0:
        text += f" In all, the plan gets worse by {about}{counted(-in_all, 'link')}."
    if change.name == "links":
        text += " These are counted against the present targets."
    if gain.states_tried < states:
        margin = f", give or take {counted(gain.margin, 'link')}" if gain.margin else ""
        text += f" That is estimated from {gain.states_tried:,} of {states:,} states{margin}."
    return text


def _untried(network: Network, all_misses: list[Misses], has_ephemeris: bool) -> Iterator[Advice]:
    """Yield the advice that no key of a scenario can say."""
    names = network.header.names

    def of_causes(*causes: Cause) -> list[Misses]:
        return [misses for misses in all_misses if misses.cause in causes]

    def advice(change: str, chosen: list[Misses], nodes: set[str], template: str) -> Advice:
        in_order = [name for name in names if name in nodes]
        roles = tuple(dict.fromkeys(misses.role.name.lower() for misses in chosen))
        return Advice(change, {}, in_order, template.format(joined(in_order, 6)), roles)

    hint = (
        "" if has_ephemeris else "With --ephemeris, wider cones, lower masks and looser limits are tried too."
    )
    if few := of_causes(Cause.FEW_PARTNERS):
        template = f"Put more satellites in view of {{}}. {hint}".strip()
        yield advice("view", few, {names[node] for misses in few for node in misses.nodes}, template)
    elif hint and (crowded := of_causes(*CAUSES_FOR_A_WIDER_VIEW)):
        yield advice("view", crowded, set(), hint)
    if absent := of_causes(Cause.ABSENT):
        template = "Shorten the outages, or fill the gaps in the orbit data, of {}."
        yield advice("absence", absent, {names[node] for misses in absent for node in misses.nodes}, template)
    if hit := of_causes(Cause.FAILED, Cause.FAULT):
        faults = [fault for misses in hit for fault in faults_in(network, misses)]
        failed = {name for fault in faults for name in (fault.a, fault.b) if name}
        yield advice("fault", hit, failed, "Mend the faults of {} sooner, or keep a spare.")
