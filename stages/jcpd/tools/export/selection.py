"""What is exported: a part of a plan, with its rates and node numbers."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from jcpd.errors import JcpdError, did_you_mean
from jcpd.network.dataset import Array, Dataset, Rows, take
from jcpd.network.header import Header, Role
from jcpd.network.rules import lawful_blocks
from jcpd.text.clock import offset_s, span_text, utc_text
from jcpd.text.names import matches
from jcpd.text.spelling import parse_moment_or_offset
from jcpd.version import __version__

MAX_NODE_NUMBER = 2**63 - 1


@dataclass(frozen=True)
class Selection:
    plan: Dataset
    start_s: float
    stop_s: float
    zero_s: float  # what exported times count from
    chosen: Array | None  # whether each node was asked for
    numbers: Array
    rate_bps: int
    ground_rate_bps: int

    @property
    def header(self) -> Header:
        return self.plan.header

    def utc(self, t_s: float) -> str:
        return utc_text(self.header.epoch_utc, t_s)

    def links(self) -> Iterator[tuple[float, Rows]]:
        """Each block's end, and its links with `start_s` and `stop_s`, cut to the window."""
        timing = self.header.timing
        for block in lawful_blocks(self.plan):
            rows = block.rows
            first_slot = rows["state"].astype(np.int64) * timing.slots_per_state + rows["slot"]
            start_s = np.maximum(np.round(first_slot * timing.short_slot_s, 6), self.start_s)
            stop_s = np.minimum(np.round((first_slot + rows["slots"]) * timing.short_slot_s, 6), self.stop_s)
            is_kept = start_s < stop_s
            if self.chosen is not None:
                is_kept &= self.chosen[rows["a"]] | self.chosen[rows["b"]]
            end_s = (block.first_state + block.states) * timing.state_s
            yield end_s, take({**rows, "start_s": start_s, "stop_s": stop_s}, is_kept)

    def rates_bps(self, rows: Rows) -> Array:
        is_station = self.header.roles == Role.STATION
        return np.where(is_station[rows["a"]] | is_station[rows["b"]], self.ground_rate_bps, self.rate_bps)

    def numbered_nodes(self) -> dict[str, int]:
        nodes = zip(self.header.nodes, self.numbers.tolist(), strict=True)
        return {node.name: number for node, number in nodes if node.role != "body"}

    def record(self) -> dict[str, Any]:
        """The settings, to be kept with the export."""
        return {
            "version": __version__,
            "zero_utc": self.utc(self.zero_s),
            "start_utc": self.utc(self.start_s),
            "stop_utc": self.utc(self.stop_s),
            "rate_bps": self.rate_bps,
            "ground_rate_bps": self.ground_rate_bps,
            "node_numbers": self.numbered_nodes(),
        }


def window_s(header: Header, start: str | None, stop: str | None) -> tuple[float, float]:
    def moment_s(option: str, text: str | None, default_s: float) -> float:
        try:
            when = default_s if text is None else parse_moment_or_offset(text)
        except ValueError as error:
            raise JcpdError(f"{option}: {error}; or give a duration since the epoch, such as 6h") from None
        return offset_s(header.epoch_utc, when)

    start_s = max(moment_s("--start", start, header.start_s), header.start_s)
    stop_s = min(moment_s("--stop", stop, header.end_s), header.end_s)
    if start_s >= stop_s:
        span = span_text(header.epoch_utc, header.start_s, header.end_s)
        raise JcpdError(f"--start and --stop leave nothing of the plan, which runs from {span}")
    return start_s, stop_s


def chosen_nodes(header: Header, patterns: Sequence[str]) -> Array | None:
    if not patterns:
        return None
    names, chosen = header.names, np.zeros(len(header.nodes), np.bool_)
    for pattern in patterns:
        is_name = pattern in names
        own = [name == pattern if is_name else matches(name, pattern) for name in names]
        if not any(own):
            raise JcpdError(f"--node: the plan has no node {pattern!r}; {did_you_mean(pattern, names)}")
        chosen |= own
    return chosen


def node_numbers(header: Header, given: Mapping[str, object]) -> Array:
    """A node's place in the header, from 1, unless it is given another or its own is given away."""
    owners: dict[int, str] = {}
    for name, number in given.items():
        if name not in header.names:
            raise JcpdError(
                f"node numbers: the plan has no node {name!r}; {did_you_mean(name, header.names)}"
            )
        if type(number) is not int or not 1 <= number <= MAX_NODE_NUMBER:
            raise JcpdError(f"the number of {name!r} must be a whole number from 1, not {number!r}")
        if owners.setdefault(number, name) != name:
            raise JcpdError(f"{owners[number]!r} and {name!r} have the same node number, {number}")
    spare = (number for number in itertools.count(len(header.nodes) + 1) if number not in owners)
    numbers = [
        given.get(name) or (next(spare) if place in owners else place)
        for place, name in enumerate(header.names, 1)
    ]
    return np.array(numbers, np.int64)
