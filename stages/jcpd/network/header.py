"""The JSON header that every Arrow file carries under the metadata key `jcpd`."""

import json
import math
from collections import Counter
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
from enum import IntEnum
from typing import Annotated, Any, Literal, Self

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
from jcpd.version import __version__

FORMAT = 1
METADATA_KEY = b"jcpd"

Kind = Literal["ephemeris", "topology", "plan"]
RoleName = Literal["gnss", "lp", "user", "station", "body"]


class Role(IntEnum):
    """A node's role as a number, for arrays. Satellites come first, then whatever else has a terminal."""

    GNSS = 0
    LP = 1
    USER = 2
    STATION = 3
    BODY = 4


DEFAULT_CONE_DEG = {"gnss": 60.0, "lp": 75.0, "user": 180.0, "station": 85.0}
DEFAULT_LINKS = {"gnss": 60, "lp": 5, "user": 4}

# Whole numbers are written as JSON integers, so that other languages can count with them.
Number = Annotated[
    float,
    Field(allow_inf_nan=False),
    PlainSerializer(lambda value: int(value) if value == int(value) else value, return_type=int | float),
]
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
    """A spacecraft, a station or the Moon."""

    name: str = Field(min_length=1)
    role: RoleName
    cone_deg: Annotated[Number, Field(ge=0, le=180)] | None = None
    links: Count | None = None
    absent: tuple[tuple[Number, Number], ...] = ()

    @model_validator(mode="after")
    def _check_spans(self) -> Self:
        for start_s, end_s in self.absent:
            if end_s < start_s:
                raise ValueError(f"{self.name!r} has an absent span that ends before it starts")
        return self


class Header(_Part):
    """What a file holds, and what made it."""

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
        return np.array([Role[node.role.upper()] for node in self.nodes], np.int64)

    @property
    def needs(self) -> NDArray[np.int64]:
        """The links that each node wants in a state."""
        links = [DEFAULT_LINKS.get(node.role, 0) if node.links is None else node.links for node in self.nodes]
        return np.array(links, np.int64)

    def presence(self, first_state: int, states: int) -> NDArray[np.bool_]:
        """Whether each node (column) is there for the whole of each state (row)."""
        edges_s = np.arange(first_state, first_state + states + 1) * self.timing.state_s
        present = np.ones((states, len(self.nodes)), np.bool_)
        for index, node in enumerate(self.nodes):
            for start_s, end_s in node.absent:
                present[(edges_s[:-1] < end_s) & (edges_s[1:] > start_s), index] = False
        return present

    def after(self, step: dict[str, Any], **changes: Any) -> "Header":
        """The header of a stage's output: this one, with `changes`, and `step` added to the history."""
        return self.model_copy(update={**changes, "history": (*self.history, step)})


def history_step(
    stage: str, options: Mapping[str, Any] | None = None, hashes: Iterable[str] = ()
) -> dict[str, Any]:
    """A stage's record. It holds no path and no time of day, so equal work gives equal bytes."""
    return {"name": stage, "version": __version__, "options": dict(options or {}), "hashes": list(hashes)}


def build_header(fields: object, label: str) -> Header:
    """Validate `fields` as a header; an error starts with `label`."""
    try:
        return Header.model_validate(fields)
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
        moment = datetime.fromisoformat(epoch)
        return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        raise ValueError(f"{epoch!r} is not an ISO 8601 time such as 2026-01-01T00:00:00Z") from None
