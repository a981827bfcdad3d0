"""A selection is what gets exported: a part of a plan or a topology, with its rates and node numbers."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from jcpd.errors import JcpdError, did_you_mean
from jcpd.network.dataset import Array, Block, Dataset, Rows, state_blocks, take
from jcpd.network.formats import stored_header
from jcpd.network.header import Header
from jcpd.network.kinds import Coverage
from jcpd.network.rates import Rates
from jcpd.network.rules import valid_blocks
from jcpd.text.clock import offset_s, span_text, utc_text
from jcpd.text.names import matches
from jcpd.text.spelling import parse_moment_or_offset
from jcpd.version import __version__

MAX_NODE_NUMBER = 2**63 - 1
_PAIRS_PER_BLOCK = 300_000


@dataclass(frozen=True)
class Selection:
    dataset: Dataset
    start_s: float
    stop_s: float
    zero_s: float  # what exported times count from
    chosen: Array | None  # whether each node was asked for
    numbers: Array
    rate_bps: int
    ground_rate_bps: int

    @property
    def header(self) -> Header:
        return self.dataset.header

    @cached_property
    def stored_columns(self) -> list[str]:
        """Return the names of the input's columns. An export names kinds of link only if its input does."""
        return [column.name for column in stored_header(self.header).columns]

    def utc(self, t_s: float) -> str:
        return utc_text(self.header.epoch_utc, t_s)

    def blocks(self) -> Iterator[Block]:
        if self.header.kind == "plan":
            return valid_blocks(self.dataset)
        most_pairs = max(int(self.header.abilities.relays.sum()), 1) * len(self.header.nodes)
        return state_blocks(self.dataset, max(_PAIRS_PER_BLOCK // max(most_pairs, 1), 1))

    def links(self, block: Block) -> Rows:
        """Return the chosen rows, with `start_s`, `ready_s` (the end of setup) and `stop_s` in the window.

        A row of a topology lasts its state.
        """
        rows, timing = block.rows, self.header.timing
        first_slot = rows["state"].astype(np.int64) * timing.slots_per_state + rows.get("slot", 0)
        stop_slot = first_slot + rows.get("slots", timing.slots_per_state)
        start_s, ready_s, stop_s = (
            np.round(slot * timing.short_slot_s, 6).clip(self.start_s, self.stop_s)
            for slot in (first_slot, first_slot + rows.get("setup_slots", 0), stop_slot)
        )
        is_kept = start_s < stop_s
        if self.chosen is not None:
            is_kept &= self.chosen[rows["a"]] | self.chosen[rows["b"]]
        return take({**rows, "start_s": start_s, "ready_s": ready_s, "stop_s": stop_s}, is_kept)

    @cached_property
    def rates(self) -> Rates:
        return Rates(Coverage(self.header), self.rate_bps, self.ground_rate_bps)

    def numbered_nodes(self) -> dict[str, int]:
        nodes = zip(self.header.nodes, self.numbers.tolist(), strict=True)
        return {node.name: number for node, number in nodes if node.role != "body"}

    def record(self) -> dict[str, Any]:
        """Return the settings, to be kept with the export."""
        rates: dict[str, Any] = {"rate_bps": self.rate_bps, "ground_rate_bps": self.ground_rate_bps}
        if "link" in self.stored_columns:
            rates["link_rates_bps"] = self.rates.highest_bps
        return {
            "version": __version__,
            "zero_utc": self.utc(self.zero_s),
            "start_utc": self.utc(self.start_s),
            "stop_utc": self.utc(self.stop_s),
            **(rates if self.header.kind == "plan" else {}),
            "node_numbers": self.numbered_nodes(),
        }


def window_s(header: Header, start: str | None, stop: str | None) -> tuple[float, float]:
    """Return --start and --stop in seconds since the epoch, cut to the file's span."""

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
        raise JcpdError(f"--start and --stop leave nothing of the {header.kind}, which runs from {span}")
    return start_s, stop_s


def chosen_nodes(header: Header, patterns: Sequence[str]) -> Array | None:
    """Return whether --node names each node, or None if it is not given."""
    if not patterns:
        return None
    names, chosen = header.names, np.zeros(len(header.nodes), np.bool_)
    for pattern in patterns:
        is_name = pattern in names
        is_match = [name == pattern if is_name else matches(name, pattern) for name in names]
        if not any(is_match):
            raise JcpdError(
                f"--node: the {header.kind} has no node {pattern!r}; {did_you_mean(pattern, names)}"
            )
        chosen |= is_match
    return chosen


def node_numbers(header: Header, given: Mapping[str, object]) -> Array:
    """Number the nodes by their place from 1, unless one is given a number or loses its own to another."""
    owners: dict[int, str] = {}
    for name, number in given.items():
        if name not in header.names:
            raise JcpdError(
                f"node numbers: the {header.kind} has no node {name!r}; {did_you_mean(name, header.names)}"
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
