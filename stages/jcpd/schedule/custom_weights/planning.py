"""Plan a block of states with a user's weights."""

import functools
import math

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
_CHECKED_ROUNDS = (0, 1, 10, 50)


class CustomPlanner:
    def __init__(
        self, planner: Planner, own: CustomWeights, parameters: Parameters, matcher: Matcher
    ) -> None:
        self._planner, self._matcher, self.weigher = planner, matcher, Weigher(own)
        self._parameters = parameters
        self._bits = (MAX_WEIGHT // (weight_factor(planner.rules) + 1)).bit_length() - 1
        self._depends_on_others = False

    @property
    def states_per_block(self) -> int:
        states = _LINKS_PER_BLOCK // max(self._planner.most_links_per_state, 1)
        return min(max(states, 1), _MOST_STATES_PER_BLOCK)

    def plan(self, block: Candidates, policy: Policy) -> Rows:
        """`policy` is J-CPD's, for the potentials. With networkx, a block is one state."""
        return self._planner.plan(block, policy, functools.partial(self._run, block))

    def report(self) -> None:
        if self._depends_on_others:
            warn(
                "weights() gave a link another weight when it was called for that state alone, so shards may "
                "differ from the whole plan; a weight should follow from its own row, and not from chance or "
                "from a whole column, such as its maximum"
            )

    def _run(self, block: Candidates, job: Job, space: Workspace) -> None:
        of_pairs = functools.cache(functools.partial(pair_column, self._planner.network, block))
        states, quantum = len(job.nodes), _quantum(self._parameters, job.policy.constants)
        room = int(np.diff(job.pair_starts).reshape(states, -1).max(axis=1, initial=0).sum())

        def weigh(candidates: Array) -> Array:
            return self.weigher(lambda: Links(candidates, of_pairs, quantum))

        rounds = 0
        # Each round has new memory, so the function may keep what it is given.
        while count := open_rounds(
            job, opened := Round(np.empty(room, CANDIDATE), np.zeros(states + 1, np.int64))
        ):
            weights = weigh(opened.candidates[:count])
            if self._matcher == Matcher.NATIVE:
                match_rounds(job, space, opened, weights, self._bits)
            else:
                cover = build_first_graph(job, space, opened, weights, self._bits)
                match_in_place(match_with_networkx, space, cover)
                close_first_round(job, space)
            if rounds in _CHECKED_ROUNDS and (last := opened.starts[opened.starts < count].max()):
                expected = weights[last:].copy()  # the function may use one array again
                if not np.allclose(weigh(opened.candidates[last:count]), expected, rtol=1e-6, atol=0):
                    self._depends_on_others = True
            rounds += 1


def _quantum(parameters: Parameters, constants: Array) -> float:
    """The energy of one of the integers' steps: the power of two between the largest constants."""
    given = parameters.model_dump()
    sizes = [
        abs(value * given[f"communication_{key.split('_')[1]}"] if key.startswith("height") else value)
        for key, value in given.items()
        if not key.startswith("communication")
    ]
    steps = int(np.abs(constants.view(np.int64)).max())
    return 2.0 ** round(math.log2(max(sizes) / steps)) if steps else 1.0
