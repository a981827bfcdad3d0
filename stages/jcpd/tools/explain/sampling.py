"""This module chooses the states that a trial plans, and estimates totals for the whole plan from them.

The plan is cut into runs of states. These are drawn by systematic sampling, with probabilities proportional
to size. Totals are Horvitz-Thompson estimates, and their variance comes from successive differences.
"""

from typing import NamedTuple

import numpy as np

from jcpd.network.dataset import Array


class Sample(NamedTuple):
    """A sample is some runs of states, in the order in which they were drawn."""

    runs: tuple[range, ...]
    probabilities: tuple[float, ...]  # with which each run is in a sample

    @property
    def states(self) -> Array:
        return np.concatenate([np.arange(run.start, run.stop) for run in self.runs])

    def total(self, by_state: Array) -> tuple[Array, Array]:
        """Estimate each column's total and its standard error. The rows are those of `states`."""
        starts = np.cumsum([0, *map(len, self.runs[:-1])])
        probabilities = np.array(self.probabilities)[:, None]
        expanded = np.add.reduceat(by_state, starts) / probabilities
        uncertain = (expanded * np.sqrt(1 - probabilities))[probabilities[:, 0] < 1]
        count = len(uncertain)
        variance = (np.diff(uncertain, axis=0) ** 2).sum(axis=0) * count / (2 * max(count - 1, 1))
        return expanded.sum(axis=0), np.sqrt(variance)


def draw_sample(states: range, interest: Array, run_states: int, run_count: int) -> Sample:
    """Draw so many runs of so many states. A plan that is at most half as long again is taken whole.

    `interest` is by state and measure. A run's size is its share of each measure, plus its share of the
    states, since a change can also do harm where nothing was missed. The same plan gives the same sample.
    """
    if len(states) <= 1.5 * run_count * run_states:
        return Sample((states,), (1.0,))
    starts = np.arange(0, len(states), run_states)
    measures = np.add.reduceat(np.column_stack([np.ones(len(states)), interest]), starts)
    sizes = (measures / np.maximum(measures.sum(axis=0), 1e-9)).sum(axis=1)
    order = np.argsort(-sizes, kind="stable")  # so that runs which are alike form strata
    sizes = sizes[order]
    certain = 0  # the largest runs would have a probability over 1
    while sizes[certain] * (run_count - certain) >= sizes[certain:].sum():
        certain += 1
    probabilities = np.minimum(sizes * (run_count - certain) / sizes[certain:].sum(), 1)
    drawn = np.searchsorted(probabilities.cumsum(), np.arange(run_count) + 0.5)
    runs = (states[start : start + run_states] for start in starts[order[drawn]].tolist())
    return Sample(tuple(runs), tuple(probabilities[drawn].tolist()))
