"""This module checks and measures a plan while its topology is bounded, so that each file is read once."""

from jcpd.errors import JcpdError
from jcpd.metrics.measure import measure
from jcpd.metrics.measurement import Measurement, Observed
from jcpd.network.dataset import Block, Dataset, state_blocks
from jcpd.network.rules import states_per_block
from jcpd.tools.bound.states import Bound
from jcpd.tools.check.stage import find_violations


def compare_plan(plan: Dataset, bound: Bound) -> Measurement:
    """Measure a plan of the bound's states, and complete the bound. Refuse a plan that breaks a rule."""
    topology_blocks = state_blocks(bound.rows, states_per_block(plan.header))

    def compare_block(observed: Observed) -> None:
        sighted = next(topology_blocks)
        for violation in find_violations(_shard(plan, observed.block), _shard(bound.rows, sighted)):
            raise JcpdError(
                f"{plan.label} is not a plan of {bound.rows.label}: {violation} "
                "(jcpd-check lists every violation)"
            )

    measurement = measure(plan, observe=compare_block)
    bound.rows.count_rows()
    return measurement


def _shard(whole: Dataset, block: Block) -> Dataset:
    """Return one block of a dataset as a dataset of its own."""
    header = whole.header.model_copy(update={"first_state": block.first_state, "states": block.states})
    return Dataset(header, [block.rows], whole.label)
