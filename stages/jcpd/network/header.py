"""The JSON header that every Arrow file carries under the metadata key `jcpd`."""

import json
from collections import Counter
from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import (
    Field,
    ValidationError,
    field_validator,
    model_validator,
)

from jcpd import limits
from jcpd.errors import JcpdError, plain_words
from jcpd.network.parts import (
    DEFAULT_CONE_DEG,
    DEFAULT_LINKS,
    DEFAULT_TERMINAL,
    Fault,
    LinkKind,
    Node,
    Node2,
    Number,
    Part,
    Ranging,
    Repairs,
    Role,
    Terminal,
    Timing,
    built_in_kinds,
    group_by_name,
)
from jcpd.text.leap import read_utc
from jcpd.version import __version__

FORMAT = 2
METADATA_KEY = b"jcpd"

Kind = Literal["ephemeris", "topology", "plan"]

_ROLE_NUMBERS = {role.name.lower(): role.value for role in Role}


class Header(Part):
    """What a file holds, and what made it. In format 1 the network is the paper's."""

    kind: Kind
    format: Literal[1] = 1
    name: str = ""
    epoch: str
    timing: Timing
    first_state: int = Field(0, ge=0)
    states: int = Field(ge=1)
    ranging: Ranging
    grazing_altitude_km: Number = Field(0.0, ge=0)
    nodes: tuple[Node, ...]
    history: tuple[dict[str, Any], ...] = ()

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
        """Each node's `Role`."""
        return np.array([_ROLE_NUMBERS[node.role] for node in self.nodes], np.int64)

    @property
    def needs(self) -> NDArray[np.int64]:
        """The links that each node wants in a state."""
        links = [DEFAULT_LINKS.get(node.role, 0) if node.links is None else node.links for node in self.nodes]
        return np.array(links, np.int64)

    @property
    def groups(self) -> list[str]:
        given = (getattr(node, "group", None) for node in self.nodes)
        return [
            group if isinstance(group, str) else group_by_name(name)
            for group, name in zip(given, self.names, strict=True)
        ]

    @property
    def kinds(self) -> tuple[LinkKind, ...]:
        roles = {node.name: node.role for node in self.nodes}
        return built_in_kinds(roles, self.timing.short_slot_s, self.timing.long_slot_s, self.ranging)

    @property
    def equipped_nodes(self) -> tuple[Node2, ...]:
        """The nodes as format 2 has them. In format 1 a spacecraft has one terminal, towards the Earth."""

        def equipped(node: Node, group: str) -> Node2:
            cone_deg = DEFAULT_CONE_DEG.get(node.role, 0) if node.cone_deg is None else node.cone_deg
            terminals = {DEFAULT_TERMINAL: Terminal(cone_deg=cone_deg)} if node.role in DEFAULT_LINKS else {}
            own = {
                key: value for key, value in node if key in Node.model_fields or key not in Node2.model_fields
            }
            return Node2(**own, group=group, terminals=terminals)

        return tuple(map(equipped, self.nodes, self.groups))

    @property
    def repairs(self) -> Repairs:
        return Repairs()

    def presence(self, first_state: int, states: int, faults: bool = True) -> NDArray[np.bool_]:
        """Whether each node (column) is there for the whole of each state (row).

        A node that fails may still have links in the rest of that state. Without `faults` it counts as there.
        """
        edges_s = np.arange(first_state, first_state + states + 1) * self.timing.state_s
        present = np.ones((states, len(self.nodes)), np.bool_)
        failed: dict[str, list[tuple[float, float]]] = {}
        for fault in self.repairs.faults if faults else ():
            if fault.b is None and fault.terminal is None:
                failed.setdefault(fault.a, []).append((fault.start_s, fault.end_s))
        for index, node in enumerate(self.nodes):
            for start_s, end_s in (*node.absent, *failed.get(node.name, ())):
                present[(edges_s[:-1] < end_s) & (edges_s[1:] > start_s), index] = False
        return present

    def after(self, step: dict[str, Any], **changes: Any) -> "Header":
        """The header of a stage's output: this one, with `changes`, and `step` added to the history."""
        return self.model_copy(update={**changes, "history": (*self.history, step)})


class Header2(Header):
    """Format 2, which spells out the terminals and the kinds of link."""

    format: Literal[2] = 2  # type: ignore[assignment]
    nodes: tuple[Node2, ...]
    link_kinds: tuple[LinkKind, ...] = Field(max_length=limits.MAX_LINK_KINDS)
    faults: tuple[Fault, ...] = ()
    repaired_from_s: tuple[Number, ...] = ()
    topology_from_s: Number = Field(default=0, ge=0)  # what ended by then was planned on another topology

    @model_validator(mode="after")
    def _check_faults(self) -> Self:
        terminals = {node.name: node.terminals for node in self.nodes}
        for fault in self.faults:
            for name in (fault.a, fault.b or fault.a):
                if name not in terminals:
                    raise ValueError(f"a fault is of {name!r}, which is not among the nodes")
                if fault.terminal is not None and fault.terminal not in terminals[name]:
                    raise ValueError(f"a fault is of a terminal {fault.terminal!r}, which {name!r} lacks")
        return self

    @property
    def repairs(self) -> Repairs:
        return Repairs(self.faults, self.repaired_from_s, self.topology_from_s)

    @property
    def kinds(self) -> tuple[LinkKind, ...]:
        return self.link_kinds

    @property
    def equipped_nodes(self) -> tuple[Node2, ...]:
        return self.nodes


def history_step(
    stage: str, options: Mapping[str, Any] | None = None, hashes: Iterable[str] = ()
) -> dict[str, Any]:
    """A stage's record. It holds no path and no time of day, so equal work gives equal bytes."""
    return {"name": stage, "version": __version__, "options": dict(options or {}), "hashes": list(hashes)}


def build_header(fields: object, label: str) -> Header:
    """Validate `fields` as a header; an error starts with `label`."""
    try:
        is_second = isinstance(fields, dict) and fields.get("format") == 2
        return (Header2 if is_second else Header).model_validate(fields)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"]))
        cause = plain_words(first["msg"])
        raise JcpdError(f"{label}: {place}: {cause}" if place else f"{label}: {cause}") from None


def parse_header(metadata: Mapping[bytes, bytes] | None, label: str) -> Header:
    """The header in an Arrow schema's metadata."""
    if not metadata or METADATA_KEY not in metadata:
        raise JcpdError(f"{label} is an Arrow table without a jcpd header; give it one with jcpd-import")
    try:
        fields = json.loads(metadata[METADATA_KEY])
    except (ValueError, RecursionError) as error:
        raise JcpdError(f"{label} is damaged: its jcpd header is not JSON ({error})") from None
    version = fields.get("format") if isinstance(fields, dict) else None
    if isinstance(version, int | float) and version > FORMAT:
        raise JcpdError(
            f"{label} is in format {version}, newer than format {FORMAT} that jcpd {__version__} reads; "
            "upgrade jcpd"
        )
    return build_header(fields, f"{label} has a bad header")


def _parse_epoch(epoch: str) -> datetime:
    try:
        return read_utc(epoch)
    except (ValueError, OverflowError):
        raise ValueError(f"{epoch!r} is not an ISO 8601 time such as 2026-01-01T00:00:00Z") from None
