"""This module bounds each state of a topology, and joins the waits that must run from one into the next."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jcpd.network.dataset import Array, Block, Dataset, Rows, select_states, state_blocks
from jcpd.network.header import Header
from jcpd.network.kinds import Network
from jcpd.network.validation import refuse_bad_pairs
from jcpd.parallel import job_count, ordered_map
from jcpd.tools.bound.aims import competition_cost
from jcpd.tools.bound.antennas import most_grounded, squared_waits_by_grounded
from jcpd.tools.bound.held import with_least_setups
from jcpd.tools.bound.problem import CAUSES, state_problems
from jcpd.tools.bound.waits import forced_waits, ungrounded_slots

_STATES_PER_BLOCK = 8

STATE_TOTALS = np.dtype(
    [
        ("missing_user_links", "i8"),
        ("missing_ranging_links", "i8"),
        ("wait_integral", "f8"),  # in squared ShortSlots
        ("ungrounded_slots", "i8"),  # the most over which that can be spread
        ("avoidable_slots", "i8"),  # further ones, which a plan can leave ungrounded only by waiting in them
        ("most_anchors", "i8"),
        ("most_grounded", "i8"),  # besides the certain anchors; only for a network with limited antennas
    ]
)
NODE_TOTALS = np.dtype(
    [
        ("states", "i8"),  # in which it is present
        ("missing_links", "i8", len(CAUSES)),  # by cause, even if nobody else wanted a link
        ("short_states", "i8"),  # in which it has such missing links
        ("short_states_by_cause", "i8", len(CAUSES)),
        ("competing_states", "i8"),
    ]
)


class _SolvedBlock(NamedTuple):
    """These are the bounds of a block's states, each taken alone."""

    block: Block
    by_state: Array  # of STATE_TOTALS
    by_node: Array  # of NODE_TOTALS
    further_integrals: Array  # as in `Bound`
    forced_slots: Array  # by state and node: how long it must wait from the state's start
    starved_slots: Array  # the same, in a plan that misses no more than it must


class _WaitsAcrossStates:
    """This class adds up, state after state, the waits that last a whole state and go on beyond its end."""

    def __init__(self, header: Header) -> None:
        self._integrals = np.zeros(header.states)  # to be added to each state's `wait_integral`
        self._state_slots, self._state = header.timing.slots_per_state, 0
        # For each node: the states, up to the last one, through all of which it must wait.
        self._cut_off_states = np.zeros(len(header.nodes), np.int64)

    def add_state(self, forced_slots: Array) -> None:
        """Take each node's wait from the start of the next state.

        Once a wait through whole states can end, each of those states gets the time beyond its own end.
        """
        is_cut_off = forced_slots == self._state_slots
        for node in np.flatnonzero(~is_cut_off & (self._cut_off_states > 0)):
            count = self._cut_off_states[node]
            slots_beyond = np.arange(count - 1.0, -1, -1) * self._state_slots + forced_slots[node]
            self._integrals[self._state - count : self._state] += self._state_slots * slots_beyond
        self._cut_off_states = np.where(is_cut_off, self._cut_off_states + 1, 0)
        self._state += 1

    def finish(self) -> Array:
        """End every wait with the last state, and return what each state's integral gains."""
        self.add_state(np.zeros_like(self._cut_off_states))
        return self._integrals


class Bound:
    """A bound covers the `states` of a topology, given as the first and the stop.

    It solves them while `rows` is read, which are those states of the topology. So its figures are complete
    only once `rows` has been read to its end.
    """

    def __init__(self, topology: Dataset, states: tuple[int | None, int | None], jobs: int | None) -> None:
        self.network, self._jobs = Network(topology.header), job_count(jobs)
        self._shard = with_least_setups(select_states(topology, *states), self.network)
        self.header = self._shard.header
        self.by_state = np.zeros(self.header.states, STATE_TOTALS)
        self.by_node = np.zeros(len(self.header.nodes), NODE_TOTALS)
        # With limited antennas, this has what a state's `wait_integral` gains if 0, 1, 2 or more satellites
        # are grounded besides the certain anchors. It is infinite for more than stations could ever ground.
        counts = self.network.abilities.relays.sum() + 1 if self.header.ground_kind.held else 0
        self.further_integrals = np.zeros((self.header.states, counts))
        # Starved satellites add this to the whole plan's wait. It is no part of `by_state`, since it holds
        # only of a plan that misses the least in every state.
        self.starved_wait_integral = 0.0
        self.rows = Dataset(self.header, self._solve_blocks(), topology.label)

    def _solve_blocks(self) -> Iterator[Rows]:
        """Yield the rows of each block, once its figures are added in."""
        forced, starved = _WaitsAcrossStates(self.header), _WaitsAcrossStates(self.header)
        for solved in ordered_map(self._solve, state_blocks(self._shard, _STATES_PER_BLOCK), self._jobs):
            first = solved.block.first_state - self.header.first_state
            states = slice(first, first + solved.block.states)
            self.by_state[states], self.further_integrals[states] = solved.by_state, solved.further_integrals
            for name in NODE_TOTALS.names or ():
                self.by_node[name] += solved.by_node[name]
            for forced_slots, starved_slots in zip(solved.forced_slots, solved.starved_slots, strict=True):
                forced.add_state(forced_slots)
                starved.add_state(starved_slots)
            yield solved.block.rows
        forced_integrals = forced.finish()
        self.by_state["wait_integral"] += forced_integrals
        self.starved_wait_integral = float((starved.finish() - forced_integrals).sum())

    def _solve(self, block: Block) -> _SolvedBlock:
        by_state, by_node = np.zeros(block.states, STATE_TOTALS), np.zeros_like(self.by_node)
        forced_slots, starved_slots = np.zeros((2, block.states, len(by_node)), np.int64)
        further_integrals = np.full((block.states, self.further_integrals.shape[1]), np.inf)
        refuse_bad_pairs(block.rows, self.network, self._shard.label)
        for index, state in enumerate(state_problems(self.network, block)):
            cost, forced, is_user = competition_cost(state), forced_waits(state), state.requests_service
            totals, out_of_reach = by_state[index], state.out_of_reach.sum(axis=0)
            totals["missing_user_links"] = out_of_reach[is_user].sum() + cost.user_links
            totals["missing_ranging_links"] = out_of_reach[~is_user].sum() + cost.ranging_links
            totals["wait_integral"] = ((forced**2).sum() + cost.squared_waits) / 2
            totals["ungrounded_slots"], totals["avoidable_slots"] = ungrounded_slots(state)
            totals["most_anchors"] = state.most_anchors
            if self.header.ground_kind.held:
                totals["most_grounded"] = most_grounded(state)
                gains = squared_waits_by_grounded(state) / 2 - totals["wait_integral"]
                further_integrals[index, : len(gains)] = gains.clip(min=0)

            by_node["states"] += state.is_present
            by_node["missing_links"] += state.out_of_reach.T
            by_node["short_states"] += out_of_reach > 0
            by_node["short_states_by_cause"] += state.out_of_reach.T > 0
            by_node["competing_states"] += cost.is_competing
            forced_slots[index] = forced
            starved_slots[index] = np.where(cost.is_starved & state.may_wait, state.grounded_from, forced)
        return _SolvedBlock(block, by_state, by_node, further_integrals, forced_slots, starved_slots)
