"""The JSON header that every Arrow file carries under the metadata key `jcpd`."""

import json
import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from datetime import datetime
from enum import IntEnum
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    PlainSerializer,
    ValidationError,
    field_validator,
    model_validator,
)

from jcpd import limits
from jcpd.errors import JcpdError
from jcpd.text.leap import read_utc
from jcpd.version import __version__

FORMAT = 2
METADATA_KEY = b"jcpd"

Kind = Literal["ephemeris", "topology", "plan"]
RoleName = Literal["gnss", "lp", "user", "station", "body"]
Pointing = Literal["earth", "moon", "zenith"]

DEFAULT_TERMINAL = "rf"


class Role(IntEnum):
    """A node's role as a number, for arrays. Satellites come first, then whatever else has a terminal."""

    GNSS = 0
    LP = 1
    USER = 2
    STATION = 3
    BODY = 4


_ROLE_NUMBERS = {role.name.lower(): role.value for role in Role}
DEFAULT_CONE_DEG = {"gnss": 60.0, "lp": 75.0, "user": 180.0, "station": 85.0}
DEFAULT_LINKS = {"gnss": 60, "lp": 5, "user": 4}

# Whole numbers are written as JSON integers, so that other languages can count with them.
Number = Annotated[
    float,
    Field(allow_inf_nan=False),
    PlainSerializer(lambda value: int(value) if value == int(value) else value, return_type=int | float),
]
HalfAngle = Annotated[Number, Field(ge=0, le=180)]
Positive = Annotated[Number, Field(gt=0)]
Count = Annotated[int, Field(ge=0, le=limits.MAX_LINKS)]


def whole_ratio(length_s: float, unit_s: float) -> int | None:
    """How many times `unit_s` goes into `length_s`, or None if not a whole, positive number of times."""
    ratio = length_s / unit_s
    if not math.isfinite(ratio) or round(ratio) < 1:
        return None
    return round(ratio) if math.isclose(ratio, round(ratio), rel_tol=1e-12) else None


class _Part(BaseModel):
    # Fields that we do not know belong to somebody's own stage, and travel on.
    model_config = ConfigDict(frozen=True, extra="allow", defer_build=True)


class Timing(_Part):
    """The lengths of a state and of the two kinds of slot. Each divides the one before."""

    state_s: Number = Field(gt=0)
    long_slot_s: Number = Field(gt=0)
    short_slot_s: Number = Field(gt=0)

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        for inner, inner_s, outer, outer_s in (
            ("LongSlot", self.long_slot_s, "state", self.state_s),
            ("ShortSlot", self.short_slot_s, "LongSlot", self.long_slot_s),
        ):
            if whole_ratio(outer_s, inner_s) is None:
                raise ValueError(f"the {inner} ({inner_s:g} s) does not divide the {outer} ({outer_s:g} s)")
        if self.state_s / self.short_slot_s > limits.MAX_SLOTS_PER_STATE + 0.5:
            raise ValueError(
                f"a state has {self.state_s / self.short_slot_s:,.0f} ShortSlots; "
                f"the limit is {limits.MAX_SLOTS_PER_STATE:,}"
            )
        return self

    @property
    def slots_per_state(self) -> int:
        """ShortSlots in a state."""
        return round(self.state_s / self.short_slot_s)

    @property
    def slots_per_long(self) -> int:
        """ShortSlots in a LongSlot."""
        return round(self.long_slot_s / self.short_slot_s)


class Ranging(_Part):
    """Slots that must pass before a pair's next link counts: ShortSlots within the GNSS, else LongSlots."""

    gnss_interval: Count
    lp_interval: Count
    user_interval: Count


class Node(_Part):
    """A spacecraft, a station, the Moon or the Sun."""

    name: str = Field(min_length=1)
    role: RoleName
    cone_deg: HalfAngle | None = None
    links: Count | None = None
    absent: tuple[tuple[Number, Number], ...] = ()

    @model_validator(mode="after")
    def _check_spans(self) -> Self:
        for start_s, end_s in self.absent:
            if end_s < start_s:
                raise ValueError(f"{self.name!r} has an absent span that ends before it starts")
        return self


class Terminal(_Part):
    """A node's terminals of one name. Their field of regard is a cone about the direction `points_at`."""

    count: int = Field(default=1, ge=0, le=limits.MAX_TERMINALS)
    cone_deg: HalfAngle = 180
    points_at: Pointing = "earth"


class Node2(Node):
    """A node in format 2. With `mask_deg` it stands on the Moon. Its zenith is away from `centre`."""

    group: str | None = None
    terminals: dict[str, Terminal] = {}
    points_at: Pointing = "earth"
    centre: Literal["earth", "moon"] = "earth"
    mask_deg: Annotated[Number, Field(ge=0, lt=90)] | None = None


class LinkKind(_Part):
    """A kind of link, between a node of one list and a node of the other. Two users never link."""

    name: str = Field(min_length=1)
    between: tuple[tuple[str, ...], tuple[str, ...]]
    terminal: str = DEFAULT_TERMINAL
    slot_s: Positive
    held: bool = False
    interval: Count = 0
    setup_s: Number = Field(default=0, ge=0)
    min_range_km: Annotated[Number, Field(ge=0)] | None = None
    max_range_km: Positive | None = None
    max_range_rate_km_s: Positive | None = None
    sun_exclusion_deg: HalfAngle | None = None
    rate_bps: int | None = Field(default=None, ge=1, le=limits.MAX_RATE_BPS)


class Fault(_Part):
    """The loss of a node, of one of its terminals, or of the pair's links, on one name of terminal or on all.

    Without `stop_s` it is for good. Before `known_s`, the plan could not yet avoid it.
    """

    a: str
    b: str | None = None
    terminal: str | None = None
    start_s: Number
    stop_s: Number | None = None
    known_s: Number = 0

    @model_validator(mode="after")
    def _check_span(self) -> Self:
        if self.end_s <= self.start_s:
            raise ValueError(f"a fault of {self.a!r} must stop after it starts")
        return self

    @property
    def end_s(self) -> float:
        return math.inf if self.stop_s is None else self.stop_s


class Repairs(NamedTuple):
    """What a plan has been through. The fields are those of `Header2`."""

    faults: tuple[Fault, ...] = ()
    repaired_from_s: tuple[float, ...] = ()
    topology_from_s: float = 0


def built_in_kinds(
    roles: Mapping[str, str], short_slot_s: float, long_slot_s: float, ranging: Ranging
) -> tuple[LinkKind, ...]:
    """The paper's three kinds, among nodes with these names and roles."""
    gnss, lp, users, satellites = (
        tuple(name for name, role in roles.items() if role in wanted)
        for wanted in (["gnss"], ["lp"], ["user"], ["gnss", "lp"])
    )
    return (
        LinkKind(name="short", between=(gnss, gnss), slot_s=short_slot_s, interval=ranging.gnss_interval),
        LinkKind(name="long", between=(lp, satellites), slot_s=long_slot_s, interval=ranging.lp_interval),
        LinkKind(
            name="user", between=(users, satellites), slot_s=long_slot_s, interval=ranging.user_interval
        ),
    )


def group_by_name(name: str) -> str:
    """The members of a group are NAME-01, NAME-02 and so on."""
    return re.sub(r"(?<=.)-\d{2,}$", "", name)


class Header(_Part):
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
        cause = first["msg"].removeprefix("Value error, ")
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
