"""All that the report shows of one plan, gathered in one pass over it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jcpd.arrow.results import Row
from jcpd.errors import JcpdError
from jcpd.metrics.measure import Measurement, Observed, measure
from jcpd.metrics.tables import node_rows, state_rows, summary
from jcpd.network.dataset import Array, Dataset, Rows, take
from jcpd.network.header import Header, Role


class Misses(NamedTuple):
    """For each node, or each state. A shortfall is the share of a target that is missing."""

    missed: Array
    shortfall: Array  # summed
    worst_shortfall: Array
    worst_at: Array  # the state, or the node
    worst_achieved: Array

    @classmethod
    def none(cls, size: int) -> "Misses":
        return cls(
            np.zeros(size, int), np.zeros(size), np.zeros(size), np.zeros(size, int), np.zeros(size, int)
        )

    def add(self, own: slice, shortfall: Array, achieved: Array, first_other: int) -> None:
        """`shortfall` and `achieved` have a row for each of `own`."""
        if not shortfall.size:
            return
        self.missed[own] += (shortfall > 0).sum(axis=1)
        self.shortfall[own] += shortfall.sum(axis=1)
        worst = np.arange(len(shortfall)), shortfall.argmax(axis=1)
        is_worse = shortfall[worst] > self.worst_shortfall[own]
        self.worst_shortfall[own][is_worse] = shortfall[worst][is_worse]
        self.worst_at[own][is_worse] = worst[1][is_worse] + first_other
        self.worst_achieved[own][is_worse] = achieved[worst][is_worse]

    def worst_first(self) -> list[int]:
        order = np.argsort(-self.shortfall, kind="stable")
        return [int(index) for index in order if self.missed[index]]


@dataclass(frozen=True)
class Digest:
    measured: Measurement
    summary: Row
    nodes: list[Row]
    states: list[Row]
    shown_state: int
    shown_links: Rows
    node_misses: Misses
    state_misses: Misses

    @property
    def header(self) -> Header:
        return self.measured.header


def digest(plan: Dataset, ephemeris: Dataset | None, state: int | None) -> Digest:
    """`state` is the one whose links are kept; by default the plan's first."""
    header, needs = plan.header, plan.header.needs
    shown = header.first_state if state is None else state
    if not header.first_state <= shown < header.stop_state:
        raise JcpdError(
            f"--state {shown} is not in {plan.label}, with states {header.first_state}:{header.stop_state}"
        )
    node_misses, state_misses = Misses.none(len(needs)), Misses.none(header.states)
    shown_links: Rows = {}

    def observe(observed: Observed) -> None:
        block, present, achieved = observed
        if block.first_state <= shown < block.first_state + block.states:
            shown_links.update(take(block.rows, block.rows["state"] == shown))
        shortfall = (
            np.maximum(needs - achieved, 0) / np.maximum(needs, 1) * (present & (header.roles <= Role.USER))
        )
        node_misses.add(slice(None), shortfall.T, achieved.T, block.first_state)
        first = block.first_state - header.first_state
        state_misses.add(slice(first, first + block.states), shortfall, achieved, 0)

    measured = measure(plan, ephemeris, observe)
    rows = summary(measured), list(node_rows(measured)), list(state_rows(measured))
    return Digest(measured, *rows, shown, shown_links, node_misses, state_misses)
