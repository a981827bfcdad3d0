"""This module reads a plan and its topology side by side."""

import warnings
from collections.abc import Iterator

import numpy as np

from jcpd.errors import JcpdError, JcpdWarning
from jcpd.network.comparison import in_terms_of
from jcpd.network.dataset import Dataset, Rows, join, no_rows, select_states, state_blocks, take
from jcpd.network.kinds import Network, link_keys
from jcpd.network.rules import states_per_block, working_blocks
from jcpd.tools.check.stage import find_violations
from jcpd.tools.explain.review import Review


def reviews(network: Network, plan: Dataset, topology: Dataset) -> Iterator[Review]:
    """Yield a review of each block of the plan. Refuse a topology whose header does not agree with it."""
    header = plan.header
    with warnings.catch_warnings(action="ignore", category=JcpdWarning):  # only the headers are compared
        for violation in find_violations(Dataset(header, []), Dataset(topology.header, [])):
            raise JcpdError(f"{topology.label} is not the topology of {plan.label}: {violation}")
    # A held slot may reach beyond the plan's states, so the topology is marked before it is cut to them.
    span = {"first_state": topology.header.first_state, "states": topology.header.states}
    marked = _with_lasting_marked(network, in_terms_of(header.model_copy(update=span), topology))
    shard = select_states(marked, header.first_state, header.stop_state)
    for block, sighted in zip(
        working_blocks(plan), state_blocks(shard, states_per_block(header)), strict=True
    ):
        yield Review(network, block, sighted.rows)


def _with_lasting_marked(network: Network, topology: Dataset) -> Dataset:
    """Add a column `lasts`: the pair is in view for all of its slot, which may be of several states."""
    header, slot_states = topology.header, np.maximum(network.table["held_states"], 1)

    def marked(rows: Rows) -> Rows:
        lasts, held = np.ones(len(rows["a"]), np.bool_), np.flatnonzero(slot_states[rows["link"]] > 1)
        states = slot_states[rows["link"][held]]
        first = rows["state"][held] // states * states
        keys = link_keys({**take(rows, held), "state": first}, network)
        _, pair, states_in_view = np.unique(keys, return_inverse=True, return_counts=True)
        states_of_slot = np.minimum(first + states, header.stop_state) - np.maximum(first, header.first_state)
        lasts[held] = states_in_view[pair] >= states_of_slot
        return rows | {"lasts": lasts}

    def chunks() -> Iterator[Rows]:
        yield marked(no_rows("topology"))  # so that a topology without rows has the column too
        if slot_states.max() > 1:  # a slot may lie across chunks
            yield marked(join([no_rows("topology"), *topology.chunks]))
        else:
            yield from map(marked, topology.chunks)

    return Dataset(header, chunks(), topology.label)
