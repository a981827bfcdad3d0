"""This module warns when a plan leaves out links that users asked for, and could have had.

It counts in every state what users miss of the links that each could have had alone. If that is much, a
linear program finds in a sample of those states what they could have had together. A ratio estimator then
gives the share for the whole plan.
"""

import bisect
import math
import threading
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jcpd.network.dataset import Array, Rows
from jcpd.network.reachable import links_offered
from jcpd.schedule.planner import Candidates, Planner

_TOLERATED_SHARE = 0.03
_MOST_SAMPLE_STATES = 32
_ENOUGH_SAMPLE_PAIRS = 50_000  # so a large network is judged by fewer states
_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2  # the fractions of its multiples spread evenly over any run of states


class _ShortState(NamedTuple):
    """In this state, users have fewer links than each could have had alone."""

    lot: float  # the states with the lowest are the sample
    missed_alone: int
    missed: int  # of all that they asked for
    nodes: Array  # these three are the state's part of its `Candidates`, with only the users' pairs
    terminals: Array
    pairs: Array


class UnservedWatch:
    """A watch looks at a plan's blocks, in any order and from any thread, and warns once at the end."""

    def __init__(self, planner: Planner) -> None:
        self._planner, self._lock = planner, threading.Lock()
        self._served, self._missed_alone = 0, 0
        self._sample: list[_ShortState] = []

    def look(self, candidates: Candidates, most: Array, rows: Rows) -> None:
        """Take note of the plan's `rows` for these candidates. `most` is what `most_links` gives for them."""
        is_user, nodes = self._planner.network.abilities.requests_service, candidates.nodes
        serves = (is_user.take(rows["a"]) | is_user.take(rows["b"])) & (rows["setup_slots"] < rows["slots"])
        served = np.bincount(rows["state"][serves] - np.int64(candidates.first_state), minlength=len(nodes))
        asked = nodes["need"] * nodes["requests_service"]  # an absent user misses all in any plan
        missed, missed_alone = asked.sum(axis=1) - served, np.minimum(asked, most).sum(axis=1) - served
        pair_starts = candidates.pair_starts[:: max(len(self._planner.layers), 1)]
        with self._lock:
            self._served += int(served.sum())
            self._missed_alone += int(missed_alone.sum())
            for state in np.flatnonzero(missed_alone > 0).tolist():
                lot = (candidates.first_state + state) * _GOLDEN_RATIO % 1
                if len(self._sample) == _MOST_SAMPLE_STATES and lot > self._sample[-1].lot:
                    continue
                pairs = candidates.pairs[pair_starts[state] : pair_starts[state + 1]]
                short = _ShortState(
                    lot=lot,
                    missed_alone=int(missed_alone[state]),
                    missed=int(missed[state]),
                    nodes=nodes[state].copy(),
                    terminals=candidates.terminals[state].copy(),
                    pairs=pairs[pairs["b"] >= self._planner.rules.satellite_count],
                )
                bisect.insort(self._sample, short, key=lambda state: state.lot)
                del self._sample[_MOST_SAMPLE_STATES:]

    def warnings(self, is_refined: bool) -> Iterator[str]:
        """Yield a warning if more than a few per cent of the links in reach are unserved."""
        if self._missed_alone <= _TOLERATED_SHARE * (self._served + self._missed_alone):
            return
        pairs_so_far = np.cumsum([len(state.pairs) for state in self._sample])
        sample = self._sample[: np.searchsorted(pairs_so_far, _ENOUGH_SAMPLE_PAIRS) + 1]
        ratio = sum(map(self._avoidable_misses, sample)) / sum(state.missed_alone for state in sample)
        unserved = ratio * self._missed_alone
        if unserved > _TOLERATED_SHARE * (self._served + unserved):
            yield (
                f"users go without about {unserved / (self._served + unserved):.0%} of the links that they "
                "asked for and could have had"
                + ("" if is_refined else "; try --algo refined, which serves users first")
            )

    def _avoidable_misses(self, state: _ShortState) -> int:
        """Return how many more links the users could have had, if only the terminals' time counted."""
        from jcpd.linear import LinearProgram

        network, nodes, pairs = self._planner.network, state.nodes, state.pairs
        program, kinds = LinearProgram(), network.table[pairs["link"]]
        wanted = (nodes["need"] - nodes["got"]) * nodes["requests_service"]
        links = program.add_columns(links_offered(network, pairs["link"], is_ranging=False))
        misses, requests = program.add_columns(wanted), program.add_rows(-wanted)
        program.add_terms(requests, misses, -1)
        program.add_terms(requests[pairs["b"]], links, -1)
        slots = state.terminals * np.int64(self._planner.rules.slots_per_state)
        times = program.add_rows(slots.ravel()).reshape(slots.shape)
        for end in "ab":
            program.add_terms(times[kinds["terminal"], pairs[end]], links, kinds["slots"])
        optimum = program.minimise(misses)
        return 0 if optimum is None else state.missed - optimum.lower_bound
