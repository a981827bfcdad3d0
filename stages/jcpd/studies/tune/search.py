"""The search is Optuna's CMA-ES for one objective, and its NSGA-II for several, on a log scale.

Requirements are handled by a penalty, which is added to each objective.
"""

import copy
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import optuna

from jcpd.errors import JcpdError
from jcpd.studies.tune.goal import Goal, Metrics
from jcpd.studies.tune.journal import Journal
from jcpd.studies.tune.sample import Sample, evaluate
from jcpd.studies.workers.pool import Pool, as_finished

# Trials are asked for and told a generation at a time, so their order owes nothing to the number of cores.
_GENERATION = 16
_PARETO_GENERATION = 32
_SIGNIFICANT_DIGITS = 4


class Trial(NamedTuple):
    """A trial is one set of parameters. Its metrics are empty if its weights would overflow."""

    number: int
    values: dict[str, float]
    metrics: Metrics


@dataclass(frozen=True)
class Space:
    """Each free parameter is its starting value times a factor from 1 / `spread` to `spread`."""

    start: dict[str, float]
    free: list[str]
    spread: float

    def values(self, exponents: dict[str, float]) -> dict[str, float]:
        """Return the parameters at these powers of ten, rounded so that a file holds just what was tried."""
        return self.start | {
            name: float(f"{self.start[name] * 10**exponent:.{_SIGNIFICANT_DIGITS}g}")
            for name, exponent in exponents.items()
            if exponent
        }


@dataclass(frozen=True)
class Budget:
    """A search ends when either of these is spent. One of them may be infinite."""

    trials: float
    time_s: float


class Evaluator:
    """This gives the metrics of parameters on a sample: from the journal if it can, else from the pool."""

    def __init__(self, sample: Sample, pool: Pool, journal: Journal) -> None:
        self._pool, self._journal = pool, journal
        self._sample = pool.submit(copy.copy, sample)  # sent to a cluster once
        self.resumed = 0  # trials found in the journal before the first that was not
        self.worked = 0  # trials sent to the pool

    def __call__(self, candidates: Sequence[dict[str, float]]) -> list[Metrics]:
        new = [values for values in candidates if self._journal.find(values) is None]
        self.resumed += 0 if self.worked else len(candidates) - len(new)
        self.worked += len(new)
        tasks = ((values, self._pool.submit(evaluate, self._sample, values)) for values in new)
        for values, task in as_finished(self._pool, tasks):
            try:
                metrics = task.result()
            except Exception as error:
                raise JcpdError(f"a trial failed: {error}") from error
            self._journal.add(values, metrics)
        return [self._journal.find(values) or {} for values in candidates]


def search(
    goal: Goal,
    space: Space,
    evaluator: Evaluator,
    budget: Budget,
    seed: int,
    advance: Callable[[float], None],
) -> list[Trial]:
    """Return every trial, the first of which is the starting parameters. `advance` is told the share done."""
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    is_single = len(goal.objectives) == 1
    size = _GENERATION if is_single else _PARETO_GENERATION
    sampler = (
        optuna.samplers.CmaEsSampler(seed=seed, popsize=size)
        if is_single
        else optuna.samplers.NSGAIISampler(seed=seed, population_size=size)
    )
    study = optuna.create_study(directions=["minimize"] * len(goal.objectives), sampler=sampler)
    decades = math.log10(space.spread)
    distributions: dict[str, optuna.distributions.BaseDistribution] = dict.fromkeys(
        space.free, optuna.distributions.FloatDistribution(-decades, decades)
    )
    # NSGA-II would begin all over the space, most of which is useless, so it begins around the start too.
    scatter = np.random.default_rng(seed).normal(0, decades / 4, (0 if is_single else size, len(space.free)))
    for exponents in np.clip([np.zeros(len(space.free)), *scatter], -decades, decades).tolist():
        study.enqueue_trial(dict(zip(space.free, exponents, strict=True)))

    trials: list[Trial] = []
    began_s, done = time.monotonic(), 0.0
    while done < 1:
        asked = [
            study.ask(distributions)
            for _ in range(int(min(size if trials else 1, budget.trials - len(trials))))
        ]
        candidates = [space.values(proposal.params) for proposal in asked]
        for proposal, values, metrics in zip(asked, candidates, evaluator(candidates), strict=True):
            trials.append(Trial(proposal.number, values, metrics))
            if len(trials) == 1:
                _check_start(goal, metrics)
            costs = goal.costs(metrics, trials[0].metrics)
            study.tell(proposal, [cost + goal.penalty(metrics) for cost in costs])
        began_s = began_s if evaluator.worked else time.monotonic()  # resuming costs none of the budget
        done = max(len(trials) / budget.trials, (time.monotonic() - began_s) / budget.time_s)
        advance(done)
    return trials


def _check_start(goal: Goal, metrics: Metrics) -> None:
    if not metrics:
        raise JcpdError(
            "the starting parameters are too large, or too far apart: integer weights would overflow"
        )
    goal.check_against(metrics)


def pareto_front(goal: Goal, trials: Sequence[Trial]) -> list[Trial]:
    """Return the non-dominated trials of those that meet the requirements, by the first objective."""
    allowed = [trial for trial in trials if trial.metrics and not goal.unmet(trial.metrics)]
    front: list[tuple[list[float], Trial]] = []
    for costs, trial in sorted((goal.costs(trial.metrics, trials[0].metrics), trial) for trial in allowed):
        if not any(all(best <= cost for best, cost in zip(kept, costs, strict=True)) for kept, _ in front):
            front.append((costs, trial))
    return [trial for _, trial in front]


def chosen_trial(goal: Goal, trials: Sequence[Trial]) -> Trial:
    """Choose the best sum of objectives, each relative to its start.

    If no trial meets the requirements, choose the one that comes nearest.
    """
    return min(
        pareto_front(goal, trials) or [trial for trial in trials if trial.metrics],
        key=lambda trial: (goal.penalty(trial.metrics), sum(goal.costs(trial.metrics, trials[0].metrics))),
    )
