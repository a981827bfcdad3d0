"""The header says what a file holds and what made it. In memory it has one form, whatever the format."""

from collections import Counter
from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import ConfigDict, field_validator, model_validator

from jcpd import limits
from jcpd.network.parts import (
    DEFAULT_LINKS,
    Abilities,
    Fault,
    LinkKind,
    Node,
    Part,
    Ranging,
    Role,
    Spans,
    Timing,
    abilities_of,
    built_in_kinds,
    group_by_name,
)
from jcpd.text.leap import read_utc
from jcpd.version import __version__

Kind = Literal["ephemeris", "topology", "plan"]

_ROLE_NUMBERS = {role.name.lower(): role.value for role in Role}


class Origin(NamedTuple):
    """An origin lets `formats.py` write a header as it was read. Nothing else looks at it."""

    format: int = 1  # a program that gives a stage one format expects that format's columns back
    fields: dict[str, Any] = {}  # those that jcpd does not know, which belong to a user's own stage
    node_fields: dict[str, dict[str, Any]] = {}  # by node: those that only a later format gives a meaning
    kind_fields: dict[str, dict[str, Any]] = {}  # the same, by kind of link


class Header(Part):
    """A header describes the network, the states that are covered, and the steps that made the file.

    `formats.py` makes one from what a file stores, and turns it back.
    """

    model_config = ConfigDict(extra="forbid")

    kind: Kind
    name: str = ""
    epoch: str
    timing: Timing
    first_state: int = 0
    states: int
    ranging: Ranging
    grazing_altitude_km: float = 0.0
    nodes: tuple[Node, ...]
    history: tuple[dict[str, Any], ...] = ()
    link_kinds: tuple[LinkKind, ...]  # the column `link` indexes these, and the last is the kind to stations
    faults: tuple[Fault, ...] = ()
    repaired_from_s: tuple[float, ...] = ()
    topology_from_s: float = 0  # what ended by then was planned on another topology
    origin: Origin = Origin()

    @field_validator("epoch")
    @classmethod
    def _check_epoch(cls, epoch: str) -> str:
        _parse_epoch(epoch)
        return epoch

    @model_validator(mode="after")
    def _check_sizes(self) -> Self:
        if self.stop_state > limits.MAX_STATES:
            raise ValueError(f"there are {self.stop_state:,} states; the limit is {limits.MAX_STATES:,}")
        node_slots = len(self.nodes) * self.timing.slots_per_state
        for what, size, limit in (
            ("nodes", len(self.nodes), limits.MAX_NODES),
            ("days", self.end_s / 86_400, limits.MAX_DURATION_S / 86_400),
            ("nodes times ShortSlots in a state", node_slots, limits.MAX_NODE_SLOTS_PER_STATE),
        ):
            if size > limit:
                raise ValueError(f"there are {size:,.0f} {what}; the limit is {limit:,.0f}")
        for name, count in Counter(self.names).items():
            if count > 1:
                raise ValueError(f"{count} nodes are called {name!r}")
        return self

    @model_validator(mode="after")
    def _check_faults(self) -> Self:
        terminals = {node.name: node.terminals | node.terminal_counts for node in self.nodes}
        for fault in self.faults:
            for name in (fault.a, fault.b or fault.a):
                if name not in terminals:
                    raise ValueError(f"a fault is of {name!r}, which is not among the nodes")
                if fault.terminal is not None and fault.terminal not in terminals[name]:
                    raise ValueError(f"a fault is of a terminal {fault.terminal!r}, which {name!r} lacks")
        return self

    @property
    def stop_state(self) -> int:
        return self.first_state + self.states

    @property
    def start_s(self) -> float:
        return self.first_state * self.timing.state_s

    @property
    def end_s(self) -> float:
        return self.stop_state * self.timing.state_s

    @property
    def epoch_utc(self) -> datetime:
        return _parse_epoch(self.epoch)

    @property
    def names(self) -> list[str]:
        return [node.name for node in self.nodes]

    @property
    def roles(self) -> NDArray[np.int64]:
        """Return each node's `Role`, by which results are grouped and labelled."""
        return np.array([_ROLE_NUMBERS[node.role] for node in self.nodes], np.int64)

    @property
    def abilities(self) -> Abilities:
        return abilities_of(self.nodes)

    @property
    def needs(self) -> NDArray[np.int64]:
        """Return each node's target: the links that it wants in a state. `needs_in` also heeds windows."""
        links = [DEFAULT_LINKS.get(node.role, 0) if node.links is None else node.links for node in self.nodes]
        return np.array(links, np.int64)

    @property
    def groups(self) -> list[str]:
        return [group_by_name(node.name) if node.group is None else node.group for node in self.nodes]

    @property
    def link_names(self) -> list[str]:
        """Return the names of the kinds of link, which the column `link` indexes."""
        return [kind.name for kind in self.link_kinds]

    @property
    def space_kinds(self) -> tuple[LinkKind, ...]:
        """Return the kinds of link between spacecraft. They have the same indices as in `link_kinds`."""
        return self.link_kinds[:-1]

    @property
    def ground_kind(self) -> LinkKind:
        return self.link_kinds[-1]

    @property
    def built_in_kinds(self) -> tuple[LinkKind, ...]:
        """Return the paper's three kinds, as this header's timing, intervals and roles would make them."""
        return built_in_kinds(self.nodes, self.timing.short_slot_s, self.timing.long_slot_s, self.ranging)

    def presence(self, first_state: int, states: int, faults: bool = True) -> NDArray[np.bool_]:
        """Return whether each node (column) is there for the whole of each state (row).

        A node that fails may still have links in the rest of that state. Without `faults` it counts as there.
        """
        present = np.ones((states, len(self.nodes)), np.bool_)
        failed: dict[str, list[tuple[float, float]]] = {}
        for fault in self.faults if faults else ():
            if fault.b is None and fault.terminal is None:
                failed.setdefault(fault.a, []).append((fault.start_s, fault.end_s))
        for index, node in enumerate(self.nodes):
            if spans := (*node.absent, *failed.get(node.name, ())):
                present[:, index] = ~self._is_touched(first_state, states, spans)
        return present

    def in_windows(self, first_state: int, states: int) -> NDArray[np.bool_]:
        """Return whether a window of each node (column) touches each state (row), or the node has none."""
        in_window = np.ones((states, len(self.nodes)), np.bool_)
        for index, node in enumerate(self.nodes):
            if node.windows is not None:
                in_window[:, index] = self._is_touched(first_state, states, node.windows)
        return in_window

    def present_in_windows(self, first_state: int, states: int) -> NDArray[np.bool_]:
        """Return whether each node (column) asks for its links and makes its data in each state (row)."""
        return self.presence(first_state, states) & self.in_windows(first_state, states)

    def needs_in(self, first_state: int, states: int) -> NDArray[np.int64]:
        """Return the target of each node (column) in each state (row), which is 0 outside its windows."""
        return self.needs * self.in_windows(first_state, states)

    def wants_service(self, first_state: int, states: int) -> NDArray[np.bool_]:
        """Return whether each node (column) is a user that wants some link in each state (row).

        It must be present and in a window, and either ask for `links` or be direct to the Earth.
        """
        is_direct = np.array([node.direct_to_earth for node in self.nodes], np.bool_)
        asks = self.abilities.requests_service & ((self.needs > 0) | is_direct)
        return asks & self.present_in_windows(first_state, states)

    def _is_touched(self, first_state: int, states: int, spans: Spans) -> NDArray[np.bool_]:
        """Return whether any of the spans overlaps each state. To meet a state's edge is not enough."""
        edges_s = np.arange(first_state, first_state + states + 1)[:, None] * self.timing.state_s
        starts_s, ends_s = np.reshape(spans, (-1, 2)).T
        is_touched: NDArray[np.bool_] = ((edges_s[:-1] < ends_s) & (edges_s[1:] > starts_s)).any(axis=1)
        return is_touched

    def after(self, step: dict[str, Any], **changes: Any) -> "Header":
        """Return the header of a stage's output: this one with `changes`, and `step` in its history."""
        return self.model_copy(update={**changes, "history": (*self.history, step)})


def history_step(
    stage: str, options: Mapping[str, Any] | None = None, hashes: Iterable[str] = ()
) -> dict[str, Any]:
    """Return a stage's record. It holds no path and no time of day, so equal work gives equal bytes."""
    return {"name": stage, "version": __version__, "options": dict(options or {}), "hashes": list(hashes)}


def _parse_epoch(epoch: str) -> datetime:
    try:
        return read_utc(epoch)
    except (ValueError, OverflowError):
        raise ValueError(f"{epoch!r} is not an ISO 8601 time such as 2026-01-01T00:00:00Z") from None
