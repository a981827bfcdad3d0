"""Plan the links of each state of a topology."""

import functools
from collections.abc import Callable
from typing import Any

from jcpd.network.dataset import Block, Dataset, Rows, state_blocks
from jcpd.network.header import history_step
from jcpd.parallel import job_count, ordered_map
from jcpd.schedule.choices import Algorithm, Matcher
from jcpd.schedule.matching.workspace import Workspace
from jcpd.schedule.parameters import Parameters, built_in_name
from jcpd.schedule.planner import Planner
from jcpd.schedule.process import Job, plan_states
from jcpd.schedule.reference import match_with_networkx, plan_states_with

_LINKS_PER_BLOCK = 60_000
_MOST_STATES_PER_BLOCK = 64


def plan(
    topology: Dataset,
    algorithm: Algorithm,
    parameters: Parameters,
    matcher: Matcher = Matcher.NATIVE,
    jobs: int | None = None,
) -> Dataset:
    planner, threads = Planner(topology), job_count(jobs)
    policy = planner.policy(algorithm, parameters)
    per_block = min(max(_LINKS_PER_BLOCK // max(planner.most_links_per_state, 1), 1), _MOST_STATES_PER_BLOCK)
    run: Callable[[Job, Workspace], None] = plan_states
    if matcher == Matcher.NETWORKX:  # it holds the GIL, so threads would not help
        run, per_block, threads = functools.partial(plan_states_with, match_with_networkx), 1, 1

    def plan_block(block: Block) -> Rows:
        return planner.plan(planner.candidates(block), policy, run)

    step = history_step("jcpd-schedule", _options(algorithm, parameters, matcher))
    chunks = ordered_map(plan_block, state_blocks(topology, per_block), threads)
    return Dataset(topology.header.after(step, kind="plan"), chunks, topology.label)


def _options(algorithm: Algorithm, parameters: Parameters, matcher: Matcher) -> dict[str, Any]:
    options: dict[str, Any] = {"algo": algorithm.value, "matcher": matcher.value}
    if algorithm == Algorithm.JCPD:
        options |= {"params_name": built_in_name(parameters), "params": parameters.model_dump()}
    return options
