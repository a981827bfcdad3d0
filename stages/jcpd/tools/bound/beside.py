"""Check and measure a plan while its topology is bounded, so that each is read once."""

from typing import NamedTuple

import numpy as np

from jcpd.errors import JcpdError
from jcpd.metrics.measure import Measurement, Observed, measure
from jcpd.network.dataset import Array, Block, Dataset, Rows, state_blocks, take
from jcpd.network.kinds import link_keys
from jcpd.network.rules import states_per_block
from jcpd.schedule.held.sequence import NOT_HELD
from jcpd.tools.bound.states import Bound
from jcpd.tools.check.stage import find_violations


class Beside(NamedTuple):
    measured: Measurement
    holds_other_links: bool  # than those that the bound takes as given


def measure_beside(plan: Dataset, bound: Bound) -> Beside:
    """`plan` has the bound's states."""
    sights = state_blocks(bound.rows, states_per_block(plan.header))
    holds_other_links = False

    def compare(observed: Observed) -> None:
        nonlocal holds_other_links
        sight = next(sights)
        for violation in find_violations(_part(plan, observed.block), _part(bound.rows, sight)):
            raise JcpdError(
                f"{plan.label} is not a plan of {bound.rows.label}: {violation} "
                "(jcpd-check lists every violation)"
            )
        holds_other_links |= not _hold_alike(bound, sight.rows, observed.block.rows, plan.header.names)

    measured = measure(plan, observe=compare)
    bound.rows.count_rows()
    return Beside(measured, holds_other_links)


def _part(whole: Dataset, block: Block) -> Dataset:
    header = whole.header.model_copy(update={"first_state": block.first_state, "states": block.states})
    return Dataset(header, [block.rows], whole.label)


def _hold_alike(bound: Bound, sighted: Rows, planned: Rows, plan_names: list[str]) -> bool:
    if "held_setup" not in sighted:
        return True
    ours = take(sighted, sighted["held_setup"] != NOT_HELD)
    theirs = take(planned, bound.network.table["held_states"][planned["link"]] > 0)
    index_of = {name: index for index, name in enumerate(bound.header.names)}
    renumbered = np.array([index_of[name] for name in plan_names])
    theirs |= {end: renumbered[theirs[end]] for end in "ab"}

    def in_order(rows: Rows, setup: str) -> Array:
        keys = link_keys(rows, bound.network)
        return np.array([keys, rows[setup]])[:, np.argsort(keys)]

    return np.array_equal(in_order(ours, "held_setup"), in_order(theirs, "setup_slots"))
