"""Plan the links of each state of a topology."""

import functools
import math
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeAlias

from jcpd.errors import JcpdError, one_of, warn
from jcpd.network.dataset import Block, Dataset, Rows, select_states, state_blocks
from jcpd.network.header import history_step
from jcpd.parallel import job_count, ordered_map
from jcpd.schedule.choices import WITHOUT_PARAMETERS, Algorithm, Matcher, names_weights_file
from jcpd.schedule.custom_weights.function import CustomWeights, WeightsFile
from jcpd.schedule.parameters import DEFAULT_SET, Parameters, ParameterSource, built_in_name, load_parameters
from jcpd.schedule.planner import Candidates, Planner
from jcpd.schedule.policies.dispatch import Policy
from jcpd.schedule.reach import most_links
from jcpd.schedule.reference import match_with_networkx, plan_states_with
from jcpd.schedule.shortfall import ShortfallWatch
from jcpd.schedule.unserved import UnservedWatch

_LINKS_PER_BLOCK = 100_000
_MOST_STATES_PER_BLOCK = 64
_REFINED_COST = 12  # refined takes about so many times as long for a state, so its blocks are smaller

AlgorithmSource: TypeAlias = "str | os.PathLike[str] | Callable[[Any], Any]"


def plan(
    topology: Dataset,
    algorithm: Algorithm | CustomWeights,
    parameters: Parameters,
    matcher: Matcher = Matcher.NATIVE,
    jobs: int | None = None,
    states: tuple[int | None, int | None] = (None, None),
    effort: int | None = None,
    on_misses: Callable[[str], None] | None = warn,
) -> Dataset:
    """Return the plan, whose rows are made as they are read. `states` are a shard's first and its stop.

    After the last row, `on_misses` gets each warning about what the plan misses. None skips those checks.
    """
    planner, threads = Planner(topology), job_count(jobs)
    policy = planner.policy(algorithm if isinstance(algorithm, Algorithm) else Algorithm.JCPD, parameters)
    shard = select_states(planner.with_held_links(), *states)
    shortfall, unserved = ShortfallWatch(planner), UnservedWatch(planner)
    per_block = min(max(_LINKS_PER_BLOCK // max(planner.most_links_per_state, 1), 1), _MOST_STATES_PER_BLOCK)
    options, custom = _options(algorithm, parameters, matcher), None
    plan_states: Callable[[Candidates, Policy], Rows] = planner.plan
    if not isinstance(algorithm, Algorithm):
        from jcpd.schedule.custom_weights.planning import CustomPlanner

        custom = CustomPlanner(planner, algorithm, parameters, matcher)
        plan_states, per_block = custom.plan, custom.states_per_block
    elif algorithm == Algorithm.REFINED:
        from jcpd.schedule.refined.planning import Refiner

        refiner = Refiner(planner, effort)
        plan_states, per_block = refiner.plan, math.ceil(per_block / _REFINED_COST)
        options["effort"] = refiner.effort
        if matcher != Matcher.NATIVE:
            raise JcpdError("refined needs the native matcher, whose duals guide it")
    elif matcher == Matcher.NETWORKX:
        plan_states = functools.partial(
            planner.plan, run=functools.partial(plan_states_with, match_with_networkx)
        )
    if matcher == Matcher.NETWORKX:  # it holds the GIL, so threads would not help
        per_block, threads = 1, 1
    if effort is not None and algorithm != Algorithm.REFINED:
        warn(f"only refined takes an effort, so it makes no difference to {options['algo']}")

    def plan_block(block: Block) -> Rows:
        candidates = planner.candidates(block)
        rows = plan_states(candidates, policy)
        if on_misses:
            most = most_links(planner, candidates)
            shortfall.look(block, candidates, most)
            unserved.look(candidates, most, rows)
        return rows

    def chunks() -> Iterator[Rows]:
        yield from ordered_map(plan_block, state_blocks(shard, per_block), threads)
        if on_misses:
            for message in (*shortfall.warnings(), *unserved.warnings(algorithm == Algorithm.REFINED)):
                on_misses(message)
        if custom:
            custom.report()

    step = history_step("jcpd-schedule", options, custom.weigher.hashes if custom else ())
    return Dataset(shard.header.after(step, kind="plan"), chunks(), topology.label)


def algorithm_of(given: AlgorithmSource) -> Algorithm | CustomWeights:
    """Return the algorithm that a name, a file or a function gives. A built-in name comes before a file."""
    if callable(given):
        return given
    if isinstance(given, os.PathLike) or names_weights_file(str(given), Path()):
        return WeightsFile.read(given)
    try:
        return one_of(Algorithm, given)
    except JcpdError as error:
        raise JcpdError(f"{error} (weights of one's own go in a file, such as mine.py)") from None


def parameters_for(algorithm: Algorithm | CustomWeights, source: "ParameterSource | None") -> Parameters:
    if source is not None and algorithm in WITHOUT_PARAMETERS:
        warn(f"{algorithm} has no parameters, so those that are given make no difference")
    return load_parameters(DEFAULT_SET if source is None else source)


def _options(
    algorithm: Algorithm | CustomWeights, parameters: Parameters, matcher: Matcher
) -> dict[str, Any]:
    name = algorithm.value if isinstance(algorithm, Algorithm) else "weights"
    options: dict[str, Any] = {"algo": name, "matcher": matcher.value}
    if algorithm not in WITHOUT_PARAMETERS:
        options |= {"params_name": built_in_name(parameters), "params": parameters.model_dump()}
    return options
