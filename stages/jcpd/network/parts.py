"""The parts of a header: timing, nodes, terminals, kinds of link and faults."""

import math
import re
from collections.abc import Mapping
from enum import IntEnum
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    PlainSerializer,
    model_validator,
)

from jcpd import limits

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


def nesting_fault(state_s: float, long_slot_s: float, short_slot_s: float) -> str | None:
    """Why these lengths do not each divide the one before, if they do not."""
    for inner, inner_s, outer, outer_s in (
        ("LongSlot", long_slot_s, "state", state_s),
        ("ShortSlot", short_slot_s, "LongSlot", long_slot_s),
    ):
        if whole_ratio(outer_s, inner_s) is None:
            return f"the {inner} ({inner_s:g} s) does not divide the {outer} ({outer_s:g} s)"
    return None


class Part(BaseModel):
    # Fields that we do not know belong to somebody's own stage, and travel on.
    model_config = ConfigDict(frozen=True, extra="allow", defer_build=True)


class Timing(Part):
    """The lengths of a state and of the two kinds of slot. Each divides the one before."""

    state_s: Number = Field(gt=0)
    long_slot_s: Number = Field(gt=0)
    short_slot_s: Number = Field(gt=0)

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        if cause := nesting_fault(self.state_s, self.long_slot_s, self.short_slot_s):
            raise ValueError(cause)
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


class Ranging(Part):
    """Slots that must pass before a pair's next link counts: ShortSlots within the GNSS, else LongSlots."""

    gnss_interval: Count
    lp_interval: Count
    user_interval: Count


class Node(Part):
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


class Terminal(Part):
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


class LinkKind(Part):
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


# The fields of a kind that a plan's rows depend on. Its limits only shape the topology.
PLANNED_FIELDS = ("terminal", "slot_s", "held", "interval", "setup_s")


class Fault(Part):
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
