"""Try a piece of advice before it is given: plan a few of the states that had misses, with it and without."""

import warnings
from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from jcpd.errors import JcpdError, JcpdWarning
from jcpd.network.dataset import Array, Dataset, Rows, join, row_count, state_blocks, take
from jcpd.network.header import Header
from jcpd.network.kinds import NO_KIND, Network
from jcpd.network.parts import Node, Role
from jcpd.schedule.choices import Algorithm
from jcpd.schedule.parameters import load_parameters
from jcpd.schedule.stage import plan
from jcpd.tools.explain.review import Cause, Review

OTHERS = "others"  # the nodes that were not asked about
_MOST_STATES, _MOST_PAIRS = 24, 40_000


class Setup(NamedTuple):
    """What is planned, and how."""

    header: Header
    algo: str
    params: dict[str, Any]


class _State(NamedTuple):
    sight: Rows
    present: Array  # for each node
    is_missed: Array  # in the plan that is explained


class Sample:
    """A few states for each role and cause, whatever the plan's length, and the same each time."""

    def __init__(self, network: Network, is_asked: Array) -> None:
        self._network, self._is_asked = network, is_asked
        self._by_group: dict[tuple[int, int], list[int]] = {}
        self._states: dict[int, _State] = {}

    def add(self, review: Review, cases: Rows) -> None:
        cases = take(cases, ~np.isin(cases["cause"], (Cause.ABSENT, Cause.FAILED)))
        roles, causes = self._network.roles[cases["node"]].tolist(), cases["cause"].tolist()
        for role, cause, state in sorted(set(zip(roles, causes, cases["state"].tolist(), strict=True))):
            self._by_group.setdefault((role, cause), []).append(state)
        for states in self._by_group.values():
            states[:] = sorted(states, key=_scattered)[:_MOST_STATES]
        kept = {state for states in self._by_group.values() for state in states}
        self._states = {state: self._states.get(state) or _state_of(review, state) for state in kept}

    def _chosen(self) -> list[_State]:
        """From each group in turn. A state that comes again has its ties broken another way."""
        groups = [self._by_group[key] for key in sorted(self._by_group)]
        turns = [states[turn % len(states)] for turn in range(_MOST_STATES) for states in groups]
        most_pairs = max(row_count(state.sight) for state in self._states.values())
        return [
            self._states[state] for state in turns[: min(_MOST_PAIRS // max(most_pairs, 1) + 1, _MOST_STATES)]
        ]

    @property
    def size(self) -> int:
        return len(self._chosen())

    def misses_as_planned(self) -> Counter[str]:
        return self._by_role(np.array([state.is_missed for state in self._chosen()]))

    def misses_with(self, setup: Setup) -> Counter[str]:
        chosen = self._chosen()
        header = setup.header.model_copy(update={"kind": "topology", "first_state": 0, "states": len(chosen)})
        rows = join(
            [{**state.sight, "state": np.full_like(state.sight["a"], at)} for at, state in enumerate(chosen)]
        )
        with warnings.catch_warnings(action="ignore", category=JcpdWarning):
            made = plan(Dataset(header, [rows]), Algorithm(setup.algo), load_parameters(setup.params), jobs=1)
            (block,) = state_blocks(made, len(chosen))
        sight = block._replace(rows=rows | {"lasts": np.ones(row_count(rows), np.bool_)})
        review = Review(Network(header), block, sight)
        return self._by_role((review.got < review.needs) & np.array([state.present for state in chosen]))

    def _by_role(self, is_missed: Array) -> Counter[str]:
        misses: Counter[str] = Counter()
        for node, count in enumerate(is_missed.sum(axis=0).tolist()):
            misses[Role(self._network.roles[node]).name.lower() if self._is_asked[node] else OTHERS] += count
        return +misses


def _scattered(state: int) -> int:
    """Multiples of the golden ratio spread any run of states evenly."""
    return state * 2_654_435_769 % 2**32


def _state_of(review: Review, state: int) -> _State:
    at, rows = state - review.block.first_state, review.sight.rows
    rows, present = take(rows, rows["state"] == state), review.working[at]
    is_usable = rows.pop("lasts") & (rows["link"] != NO_KIND) & present[rows["a"]] & present[rows["b"]]
    down = review.losses.down(rows | {"state": np.full_like(rows["a"], at)}, 1)
    is_usable &= down.mean(axis=1) < 0.5
    return _State(take(rows, is_usable), present, present & (review.got[at] < review.needs))


def setup_of(header: Header) -> tuple[Setup, bool]:
    """The network with every state standing alone, and whether the scheduler is the plan's own, or J-CPD."""
    state_s = header.timing.state_s
    alone = Header(
        **{key: getattr(header, key) for key in ("kind", "epoch", "timing", "states", "ranging")},
        nodes=tuple(node.model_copy(update={"absent": ()}) for node in header.nodes),
        link_kinds=tuple(
            kind.model_copy(update={"slot_s": state_s, "setup_s": 0}) if kind.held else kind
            for kind in header.link_kinds
        ),
    )
    made = [step.get("options") for step in header.history if step.get("name") == "jcpd-schedule"]
    options = made[-1] if made and isinstance(made[-1], dict) else {}
    try:
        algo, params = Algorithm(options.get("algo", "")), load_parameters(dict(options.get("params", {})))
    except (ValueError, TypeError, JcpdError):
        return Setup(alone, Algorithm.JCPD.value, load_parameters({}).model_dump()), False
    return Setup(alone, algo.value, params.model_dump()), True


def changed(setup: Setup, change: str, to: dict[str, Any], names: list[str]) -> Setup | None:
    """None if the change would need another topology."""

    def equipped(node: Node) -> Node:
        if change == "links":
            return node.model_copy(update=to)
        terminals = {
            name: own.model_copy(update={"count": own.count + to.get(name, 0)})
            for name, own in node.terminals.items()
        }
        return node.model_copy(update={"terminals": terminals})

    header = setup.header
    match change:
        case "algo":
            return setup._replace(**to)
        case "params":
            return setup._replace(params=setup.params | to)
        case "interval":
            kinds = (
                kind.model_copy(update={"interval": to.get(kind.name, kind.interval)})
                for kind in header.link_kinds
            )
            return setup._replace(header=header.model_copy(update={"link_kinds": tuple(kinds)}))
        case "links" | "terminals":
            nodes = (equipped(node) if node.name in names else node for node in header.nodes)
            return setup._replace(header=header.model_copy(update={"nodes": tuple(nodes)}))
    return None
