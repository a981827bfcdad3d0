"""This module reads what a list of faults means: which nodes, pairs and terminals fail, and when."""

import hashlib
import itertools
import math
import os
import re
import sys
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple, TypeAlias

from jcpd.errors import JcpdError, did_you_mean, warn
from jcpd.network.header import Header
from jcpd.network.parts import ANTENNA, GROUND_NAME, Fault
from jcpd.text.clock import offset_s, span_text
from jcpd.text.decoding import decode, read_bytes, read_stream
from jcpd.text.names import fold_name, matches
from jcpd.text.numbers import PLAIN_NUMBER
from jcpd.text.spelling import parse_moment_or_offset
from jcpd.text.spreadsheet import as_text_cell
from jcpd.tools.replan.fault_rows import HEADINGS, Row, csv_rows, python_rows

FaultSource: TypeAlias = "str | os.PathLike[str] | Iterable[Mapping[str, object]]"

_FOR_GOOD = ("inf", "infinity", "never", "forever")
_EMPTY = ("", "-", "\u2013", "\u2014", "nan", "nat", "na", "<na>", "n/a", "#n/a", "null", "none")
_WORDS_FOR_ANTENNA = (
    ANTENNA,
    "antennas",
    GROUND_NAME,
    "ground antenna",
    "dish",
    "dishes",
    "terminal",
    "terminals",
)
_MOST_S = 1e10  # three centuries
_SPREADSHEET_DAY_ZERO = datetime(1899, 12, 30, tzinfo=UTC)


def time_s(header: Header, when: object) -> float:
    """Return a moment, a duration or a number of seconds as seconds since the epoch. Raises ValueError."""
    try:
        when = when.total_seconds() if isinstance(when, timedelta) else when
        if isinstance(when, int | float) and math.isfinite(when):
            return float(when)
        return offset_s(header.epoch_utc, parse_moment_or_offset(when))
    except ValueError as error:
        raise ValueError(f"{error}; or give a duration since the epoch, such as 6h") from None


def nodes_named(header: Header, word: str) -> list[str]:
    """Return the node of this name, or else those of the group or the pattern. Raises ValueError."""
    every = header.names
    names = [word] if word in every else [name for name in every if fold_name(name) == fold_name(word)]
    names = names or [
        name
        for name, group in zip(every, header.groups, strict=True)
        if matches(name, word) or matches(group, word)
    ]
    if not names:
        raise ValueError(f"there is no node {word!r}; {did_you_mean(word, every)}")
    return names


def read_faults(source: "FaultSource | None", header: Header) -> tuple[list[Fault], list[str]]:
    """Return the faults of a CSV file or of rows in Python, and the hash of the file if there is one."""
    rows: Iterable[Row] = ()
    hashes = []
    if isinstance(source, str | os.PathLike):
        label = "standard input" if source == "-" else os.fspath(source)
        data = read_stream(sys.stdin.buffer, label) if source == "-" else read_bytes(source)
        if data.startswith(b"PK\x03\x04"):
            raise JcpdError(f"{label} is a workbook; save it as CSV")
        rows = csv_rows(decode(data, label), label, header.names)
        hashes = [f"sha256:{hashlib.sha256(data).hexdigest()}"]
    elif source is not None:
        rows = python_rows(source)
    faults, reader = [], _RowReader(header)
    for place, cells in rows:
        try:
            faults += reader.faults(place, cells)
        except ValueError as error:
            raise JcpdError(f"{place}: {error}") from None
    return faults, hashes


class _Cell(NamedTuple):
    """This is a cell that is not empty, with the unit that its heading gives to a bare number."""

    value: Any
    unit: str


class _RowReader:
    """A row reader turns one row at a time into faults of the nodes that a plan's header has."""

    def __init__(self, header: Header) -> None:
        self._header, self._names = header, header.names
        self._terminals = {node.name: set(node.terminal_counts) for node in header.nodes}
        self._stations = set(header.ground_kind.between[1])
        self._spellings = {as_text_cell(name): name for name in self._names} | {
            name: name for name in self._names
        }

    def faults(self, place: str, cells: Mapping[str, Any]) -> list[Fault]:
        """Return a fault for each node or pair that the row names. Raises ValueError for a bad row."""
        given = {
            HEADINGS[heading].column: _Cell(value, HEADINGS[heading].unit)
            for heading, value in cells.items()
            if heading in HEADINGS and (str(value).strip().casefold() not in _EMPTY or value in self._names)
        }
        if "start" not in given or not {"a", "b"} & set(given):
            raise ValueError(f"expected {'a node under a' if 'start' in given else 'a time under start'}")
        start_s = self._time_s(place, "start", *given["start"])
        has_stop = "stop" in given and str(given["stop"].value).casefold() not in _FOR_GOOD
        stop_s = self._time_s(place, "stop", *given["stop"]) if has_stop else None
        if stop_s is not None and stop_s <= start_s:
            raise ValueError("a fault must stop after it starts")
        header = self._header
        if start_s >= header.end_s or (stop_s is not None and stop_s <= header.start_s):
            span = span_text(header.epoch_utc, header.start_s, header.end_s)
            warn(f"{place}: the fault lies outside the plan, which runs from {span}")
        sides = [self._nodes(str(given[end].value).strip()) for end in "ab" if end in given]
        failing: list[tuple[str, ...]]
        failing = [(name,) for name in sides[0]] if len(sides) == 1 else self._pairs(*sides)
        terminal = None
        if "terminal" in given:
            terminal, failing = self._on_terminal(str(given["terminal"].value), failing)
        return [
            Fault(
                a=names[0],
                b=names[1] if len(names) == 2 else None,
                terminal=terminal,
                start_s=start_s,
                stop_s=stop_s,
            )
            for names in failing
        ]

    def _time_s(self, place: str, column: str, value: object, unit: str) -> float:
        """Read a cell as seconds since the epoch. A bare number is in `unit`, or else in seconds."""
        if not isinstance(value, datetime | timedelta) and (unit or not isinstance(value, int | float)):
            value = str(value).strip()
            if re.fullmatch(rf"\+?{PLAIN_NUMBER}", value):
                self._doubt_day_number(place, value, unit)
                value += unit
        try:
            t_s = time_s(self._header, value)
        except ValueError as error:
            raise ValueError(f"{column}: {error}") from None
        if abs(t_s) > _MOST_S:
            raise ValueError(f"{column}: {value!r} is too far from the epoch")
        return t_s

    def _doubt_day_number(self, place: str, number: str, unit: str) -> None:
        """Warn of a number that would lie in the plan if it were a spreadsheet's count of days."""
        epoch_days = (self._header.epoch_utc - _SPREADSHEET_DAY_ZERO) / timedelta(days=1)
        if (
            not unit
            and number.count(".") == 1
            and 0 <= float(number) - epoch_days <= self._header.end_s / 86_400
        ):
            warn(f"{place}: {number} is read as seconds; if it is a spreadsheet's date, save it as one")

    def _nodes(self, word: str) -> list[str]:
        """Return the nodes that a cell names. A name may be spelt as a spreadsheet needs it."""
        return [self._spellings[word]] if word in self._spellings else nodes_named(self._header, word)

    def _pairs(self, side: list[str], other_side: list[str]) -> list[tuple[str, ...]]:
        """Return each pair of different nodes with one from either side, once."""
        pairs: dict[frozenset[str], tuple[str, ...]] = {}
        for a, b in itertools.product(side, other_side):
            if a != b:
                pairs.setdefault(frozenset((a, b)), (a, b))
        if not pairs:
            raise ValueError("a and b are the same node; leave b empty if the whole node fails")
        return list(pairs.values())

    def _terminals_of(self, nodes: tuple[str, ...]) -> set[str]:
        """Return the names of a node's terminals, or of those on which two spacecraft could link."""
        if len(nodes) == 2 and self._stations.intersection(nodes):
            return set()
        return set.intersection(*(self._terminals[name] for name in nodes))

    def _on_terminal(
        self, word: str, failing: list[tuple[str, ...]]
    ) -> tuple[str | None, list[tuple[str, ...]]]:
        """Return the header's spelling of a terminal, and those of the nodes or pairs that have it.

        A spacecraft and a station have only one link, so the fault of that pair names no terminal.
        """
        shared = {nodes: self._terminals_of(nodes) for nodes in failing}
        names = sorted(set().union(*shared.values()))
        for name in names:
            if fold_name(name) == fold_name(word):
                return name, [nodes for nodes in failing if name in shared[nodes]]
        at_station = [nodes for nodes in failing if len(self._stations.intersection(nodes)) == 1]
        if not (at_station and fold_name(word.replace("_", " ")) in _WORDS_FOR_ANTENNA):
            choices = sorted({*names, ANTENNA}) if at_station else names
            raise ValueError(
                f"there is no terminal {word.strip()!r} to fail there; {did_you_mean(word, choices)}"
            )
        if len(at_station[0]) == 2:
            return None, at_station
        if limited := [nodes for nodes in at_station if shared[nodes]]:
            return ANTENNA, limited
        (station,) = at_station[0]
        raise ValueError(
            f"{station} has no number of antennas, so one of them cannot fail; leave terminal empty if the "
            f"whole station fails, or plan with station.{station}.antennas in the scenario"
        )
