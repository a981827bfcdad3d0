"""This module tries advice before it is given: it plans a few states that had misses, with it and without."""

import warnings
from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from jcpd.errors import JcpdError, JcpdWarning
from jcpd.network.dataset import Array, Dataset, Rows, join, row_count, state_blocks, take
from jcpd.network.header import Header
from jcpd.network.kinds import NO_KIND, Network
from jcpd.network.parts import Node, Role
from jcpd.schedule.interface import Algorithm, load_parameters, plan
from jcpd.tools.explain.causes import Cause
from jcpd.tools.explain.review import Review

OTHERS = "others"  # stands in place of a role for the nodes that were not asked about
_MOST_STATES, _MOST_PAIRS = 24, 40_000  # in one trial


class Settings(NamedTuple):
    """These say what network a trial plans, and with which scheduler."""

    header: Header
    algo: Algorithm
    params: dict[str, Any]
    made_the_plan: bool  # before any change, this is the scheduler that made the plan


class _SampledState(NamedTuple):
    """This is what is kept of one state of the plan that is explained."""

    sighted: Rows  # the pairs that a trial may link
    is_working: Array  # for each node
    is_missed: Array  # for each node


class StateSample:
    """A sample keeps a few states for each role and cause, whatever the plan's length, and plans them again.

    The same plan always gives the same sample.
    """

    def __init__(self, network: Network, is_asked: Array) -> None:
        self._network, self._is_asked = network, is_asked
        self._by_role_and_cause: dict[tuple[int, int], list[int]] = {}
        self._states: dict[int, _SampledState] = {}

    def add(self, review: Review, cases: Rows) -> None:
        """Consider the states of a review's cases, except where the node was absent or had failed."""
        cases = take(cases, ~np.isin(cases["cause"], (Cause.ABSENT, Cause.FAILED)))
        roles, causes = self._network.roles[cases["node"]].tolist(), cases["cause"].tolist()
        for role, cause, state in sorted(set(zip(roles, causes, cases["state"].tolist(), strict=True))):
            self._by_role_and_cause.setdefault((role, cause), []).append(state)
        for states in self._by_role_and_cause.values():
            states[:] = sorted(states, key=_fibonacci_hash)[:_MOST_STATES]
        kept = {state for states in self._by_role_and_cause.values() for state in states}
        self._states = {state: self._states.get(state) or _sampled_state(review, state) for state in kept}

    @property
    def size(self) -> int:
        """Return the number of states that a trial plans."""
        return len(self._chosen())

    def misses_as_planned(self) -> Counter[str]:
        """Count, by role, the targets that the plan itself missed in a trial's states."""
        return self._count_by_role(np.array([state.is_missed for state in self._chosen()]))

    def misses_with(self, settings: Settings) -> Counter[str]:
        """Plan a trial's states with these settings, and count the missed targets by role."""
        chosen = self._chosen()
        header = settings.header.model_copy(
            update={"kind": "topology", "first_state": 0, "states": len(chosen)}
        )
        rows = join(
            [
                state.sighted | {"state": np.full_like(state.sighted["a"], number)}
                for number, state in enumerate(chosen)
            ]
        )
        with warnings.catch_warnings(action="ignore", category=JcpdWarning):
            planned = plan(Dataset(header, [rows]), settings.algo, load_parameters(settings.params), jobs=1)
            (block,) = state_blocks(planned, len(chosen))
        review = Review(Network(header), block, rows | {"lasts": np.ones(row_count(rows), np.bool_)})
        is_working = np.array([state.is_working for state in chosen])
        return self._count_by_role((review.got < review.needs) & is_working)

    def _chosen(self) -> list[_SampledState]:
        """Return a trial's states, taken from each role and cause in turn.

        Where there are few, they come again, and the scheduler then breaks their ties another way.
        """
        lists = [states for _, states in sorted(self._by_role_and_cause.items())]
        in_turn = [states[turn % len(states)] for turn in range(_MOST_STATES) for states in lists]
        most_pairs = max(row_count(state.sighted) for state in self._states.values())
        size = min(_MOST_PAIRS // max(most_pairs, 1) + 1, _MOST_STATES)
        return [self._states[state] for state in in_turn[:size]]

    def _count_by_role(self, is_missed: Array) -> Counter[str]:
        """Count the marks, which are by state and node. A role that has none is left out."""
        misses: Counter[str] = Counter()
        for node, count in enumerate(is_missed.sum(axis=0).tolist()):
            misses[Role(self._network.roles[node]).name.lower() if self._is_asked[node] else OTHERS] += count
        return +misses


def _fibonacci_hash(state: int) -> int:
    """Return a key whose lowest values spread evenly over any run of states. The factor is 2³² / φ."""
    return state * 2_654_435_769 % 2**32


def _sampled_state(review: Review, state: int) -> _SampledState:
    """Keep a state's usable pairs. A trial has no faults, so it loses those that are down half the time."""
    index, rows = state - review.block.first_state, take(review.sighted, review.sighted["state"] == state)
    is_working = review.working[index]
    is_usable = rows.pop("lasts") & (rows["link"] != NO_KIND) & is_working[rows["a"]] & is_working[rows["b"]]
    is_down = review.losses.pairs_down(rows | {"state": np.full_like(rows["a"], index)}, slots=1)
    is_usable &= is_down.mean(axis=1) < 0.5
    return _SampledState(take(rows, is_usable), is_working, is_working & (review.got[index] < review.needs))


def baseline_settings(header: Header) -> Settings:
    """Return a plan's settings, in a form in which every state stands alone.

    No node is absent, and a held link lasts one state and needs no setup. The scheduler is the plan's, where
    its history names a built-in one, and else J-CPD with the default parameters.
    """
    one_state = {"slot_s": header.timing.state_s, "setup_s": 0}
    alone = Header(
        kind=header.kind,
        epoch=header.epoch,
        timing=header.timing,
        states=header.states,
        ranging=header.ranging,
        nodes=tuple(node.model_copy(update={"absent": ()}) for node in header.nodes),
        link_kinds=tuple(
            kind.model_copy(update=one_state) if kind.held else kind for kind in header.link_kinds
        ),
    )
    recorded = [step.get("options") for step in header.history if step.get("name") == "jcpd-schedule"]
    options = recorded[-1] if recorded and isinstance(recorded[-1], dict) else {}
    try:
        algo, params = Algorithm(options.get("algo", "")), load_parameters(dict(options.get("params", {})))
    except (ValueError, TypeError, JcpdError):
        return Settings(alone, Algorithm.JCPD, load_parameters({}).model_dump(), made_the_plan=False)
    return Settings(alone, algo, params.model_dump(), made_the_plan=True)


def changed_settings(
    settings: Settings, change: str, to: dict[str, Any], names: list[str]
) -> Settings | None:
    """Apply the `change`, `to` and `nodes` of some advice. Return None if it would need another topology."""

    def changed_node(node: Node) -> Node:
        if change == "links":
            return node.model_copy(update=to)
        terminals = {
            name: terminal.model_copy(update={"count": terminal.count + to.get(name, 0)})
            for name, terminal in node.terminals.items()
        }
        return node.model_copy(update={"terminals": terminals})

    header = settings.header
    match change:
        case "algo":
            return settings._replace(algo=Algorithm(to["algo"]))
        case "params":
            return settings._replace(params=settings.params | to)
        case "interval":
            kinds = (
                kind.model_copy(update={"interval": to.get(kind.name, kind.interval)})
                for kind in header.link_kinds
            )
            return settings._replace(header=header.model_copy(update={"link_kinds": tuple(kinds)}))
        case "links" | "terminals":
            nodes = (changed_node(node) if node.name in names else node for node in header.nodes)
            return settings._replace(header=header.model_copy(update={"nodes": tuple(nodes)}))
    return None
