"""A block of states is planned here with a user's weights, in one call of the function for each round."""

import functools
import itertools
import math
from collections.abc import Callable

import numpy as np

from jcpd.errors import warn
from jcpd.network.dataset import Array, Rows
from jcpd.schedule.choices import Matcher
from jcpd.schedule.custom_weights.function import CustomWeights, Weigher
from jcpd.schedule.custom_weights.links import Links, pair_column
from jcpd.schedule.custom_weights.stepping import (
    CANDIDATE,
    Round,
    build_first_graph,
    close_first_round,
    match_rounds,
    open_rounds,
)
from jcpd.schedule.matching.workspace import MAX_WEIGHT, Workspace
from jcpd.schedule.parameters import Parameters
from jcpd.schedule.planner import Candidates, Planner
from jcpd.schedule.policies.dispatch import Policy
from jcpd.schedule.process import Job, weight_factor
from jcpd.schedule.reference import match_in_place, match_with_networkx

# Larger than the built-in algorithms' blocks, since each round costs a call of Python.
_LINKS_PER_BLOCK = 150_000
_MOST_STATES_PER_BLOCK = 512
# In these rounds, the function is called again for one state alone.
_CHECKED_ROUNDS = (0, 1, 10, 50)


class CustomPlanner:
    """A custom planner plans blocks of one network with one function of weights."""

    def __init__(
        self, planner: Planner, source: CustomWeights, parameters: Parameters, matcher: Matcher
    ) -> None:
        self._planner, self._matcher, self.weigher = planner, matcher, Weigher(source)
        self._parameters = parameters
        self._weight_bits = (MAX_WEIGHT // (weight_factor(planner.rules) + 1)).bit_length() - 1
        self._depends_on_other_states = False

    @property
    def states_per_block(self) -> int:
        states = _LINKS_PER_BLOCK // max(self._planner.most_links_per_state, 1)
        return min(max(states, 1), _MOST_STATES_PER_BLOCK)

    def plan(self, block: Candidates, policy: Policy) -> Rows:
        """Return the plan's rows for a block, which must be one state if networkx is the matcher.

        `policy` is J-CPD's, and gives the columns of potentials.
        """
        return self._planner.plan(block, policy, functools.partial(self._run, block))

    def report(self) -> None:
        """Warn if a link's weight was seen to depend on the other states in its call."""
        if self._depends_on_other_states:
            warn(
                "weights() gave a link another weight when it was called for that state alone, so shards may "
                "differ from the whole plan; a weight should follow from its own row, and not from chance or "
                "from a whole column, such as its maximum"
            )

    def _run(self, block: Candidates, job: Job, space: Workspace) -> None:
        """Step all of a job's states together: list their candidates, weigh them, and match each state's."""
        pair_columns = functools.cache(functools.partial(pair_column, self._planner.network, block))
        states, quantum = len(job.nodes), _quantum(self._parameters, job.policy.constants)
        most_candidates = int(np.diff(job.pair_starts).reshape(states, -1).max(axis=1, initial=0).sum())

        def weigh(candidates: Array) -> Array:
            return self.weigher(lambda: Links(candidates, pair_columns, quantum))

        for number in itertools.count():
            # Each round has new memory, so the function may keep what it is given.
            opened = Round(np.empty(most_candidates, CANDIDATE), np.zeros(states + 1, np.int64))
            count = open_rounds(job, opened)
            if count == 0:
                return
            weights = weigh(opened.candidates[:count])
            if self._matcher == Matcher.NATIVE:
                match_rounds(job, space, opened, weights, self._weight_bits)
            else:
                cover = build_first_graph(job, space, opened, weights, self._weight_bits)
                match_in_place(match_with_networkx, space, cover)
                close_first_round(job, space)
            if number in _CHECKED_ROUNDS and _last_state_differs_alone(weigh, opened, weights):
                self._depends_on_other_states = True


def _last_state_differs_alone(weigh: Callable[[Array], Array], opened: Round, weights: Array) -> bool:
    """Tell whether the last state's candidates get other weights in a call of their own."""
    count = len(weights)
    start = opened.starts[opened.starts < count].max()
    if start == 0:  # it was alone already
        return False
    expected = weights[start:].copy()  # the function may use one array again
    return not np.allclose(weigh(opened.candidates[start:count]), expected, rtol=1e-6, atol=0)


def _quantum(parameters: Parameters, constants: Array) -> float:
    """Return the energy that 1 stands for in J-CPD's integer constants.

    It is the power of two between the largest constant as it was given and as an integer.
    """
    given = parameters.model_dump()
    sizes = [
        abs(value * given[f"communication_{key.split('_')[1]}"] if key.startswith("height") else value)
        for key, value in given.items()
        if not key.startswith("communication")
    ]
    steps = int(np.abs(constants.view(np.int64)).max())
    return 2.0 ** round(math.log2(max(sizes) / steps)) if steps else 1.0
