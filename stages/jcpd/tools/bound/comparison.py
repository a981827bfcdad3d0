"""This module checks and measures a plan while its topology is bounded, so that each file is read once."""

from typing import NamedTuple

import numpy as np

from jcpd.errors import JcpdError
from jcpd.metrics.measure import measure
from jcpd.metrics.measurement import Measurement, Observed
from jcpd.network.dataset import Array, Block, Dataset, Rows, state_blocks, take
from jcpd.network.kinds import link_keys
from jcpd.network.rules import states_per_block
from jcpd.tools.bound.problem import held_links
from jcpd.tools.bound.states import Bound
from jcpd.tools.check.stage import find_violations


class ComparedPlan(NamedTuple):
    """This is a plan that has passed the checker against the bound's topology."""

    measurement: Measurement
    holds_other_links: bool  # its held links are not those that the bound takes as given


def compare_plan(plan: Dataset, bound: Bound) -> ComparedPlan:
    """Measure a plan of the bound's states, and complete the bound. Refuse a plan that breaks a rule."""
    topology_blocks = state_blocks(bound.rows, states_per_block(plan.header))
    holds_other_links = False

    def compare_block(observed: Observed) -> None:
        nonlocal holds_other_links
        sighted = next(topology_blocks)
        for violation in find_violations(_shard(plan, observed.block), _shard(bound.rows, sighted)):
            raise JcpdError(
                f"{plan.label} is not a plan of {bound.rows.label}: {violation} "
                "(jcpd-check lists every violation)"
            )
        if not _has_same_held_links(bound, sighted.rows, observed.block.rows, plan.header.names):
            holds_other_links = True

    measurement = measure(plan, observe=compare_block)
    bound.rows.count_rows()
    return ComparedPlan(measurement, holds_other_links)


def _shard(whole: Dataset, block: Block) -> Dataset:
    """Return one block of a dataset as a dataset of its own."""
    header = whole.header.model_copy(update={"first_state": block.first_state, "states": block.states})
    return Dataset(header, [block.rows], whole.label)


def _has_same_held_links(bound: Bound, sighted: Rows, planned: Rows, plan_names: list[str]) -> bool:
    """Tell whether the plan's rows have the held links that the topology's mark, with the same setups."""
    assumed = held_links(sighted)
    if assumed is None:
        return True
    held = take(planned, bound.network.table["held_states"][planned["link"]] > 0)
    # The plan may list its nodes in another order.
    index_of = {name: index for index, name in enumerate(bound.header.names)}
    renumbered = np.array([index_of[name] for name in plan_names])
    held |= {end: renumbered[held[end]] for end in "ab"}

    def in_order(rows: Rows) -> Array:
        keys = link_keys(rows, bound.network)
        return np.array([keys, rows["setup_slots"]])[:, np.argsort(keys)]

    return np.array_equal(in_order(assumed), in_order(held))
