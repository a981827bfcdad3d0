"""Bound each state of a topology, and join the waits that must run from one state into the next."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jcpd.network.dataset import Array, Block, Dataset, Rows, select_states, state_blocks
from jcpd.network.header import Header
from jcpd.network.parts import Role
from jcpd.parallel import job_count, ordered_map
from jcpd.schedule.planner import Candidates, Planner
from jcpd.schedule.reach import most_links
from jcpd.tools.bound.aims import least_of
from jcpd.tools.bound.links import State
from jcpd.tools.bound.waits import first_chances

_STATES_PER_BLOCK = 8

# For one state. `wait` is the integral of the wait in squared ShortSlots, over `ungrounded_slots`.
TOTALS = np.dtype([("user_links", "i8"), ("ranging_links", "i8"), ("wait", "f8"), ("ungrounded_slots", "i8")])
# For one node, summed over the states. `missing` is what it would miss if nobody else wanted a link.
SHORTAGE = np.dtype([(name, "i8") for name in ("states", "missing", "short_states", "competing_states")])


class _Solved(NamedTuple):
    block: Block
    totals: Array  # of TOTALS
    shortages: Array  # of SHORTAGE: state, node
    forced_slots: Array  # state, node: how long it must wait from the state's start
    starved_slots: Array  # the same, in a plan that misses no more than it must


class _Carry:
    """The waiting that runs through whole states and on beyond them, state after state."""

    def __init__(self, header: Header) -> None:
        self.by_state = np.zeros(header.states)  # as `wait` in TOTALS
        self._slots, self._state = header.timing.slots_per_state, 0
        # For each node: the states, up to the last one, through all of which it must wait.
        self._cut_off_states = np.zeros(len(header.nodes), np.int64)

    def add_state(self, forced_slots: Array) -> None:
        """Once a wait through whole states can end, each of them gets the time beyond its own end."""
        is_cut_off = forced_slots == self._slots
        for node in np.flatnonzero(~is_cut_off & (self._cut_off_states > 0)):
            count = self._cut_off_states[node]
            beyond = np.arange(count - 1.0, -1, -1) * self._slots + forced_slots[node]
            self.by_state[self._state - count : self._state] += self._slots * beyond
        self._cut_off_states, self._state = (self._cut_off_states + 1) * is_cut_off, self._state + 1

    def finish(self) -> Array:
        self.add_state(np.zeros_like(self._cut_off_states))
        return self.by_state


class Bound:
    """Its figures are whole once `rows` has been read to its end."""

    def __init__(self, topology: Dataset, states: tuple[int | None, int | None], jobs: int | None) -> None:
        self._planner, self._jobs = Planner(topology), job_count(jobs)
        self._shard = select_states(self._planner.with_held_links(), *states)
        self.header, self.network = self._shard.header, self._planner.network
        self.by_state = np.zeros(self.header.states, TOTALS)
        self.by_node = np.zeros(len(self.header.nodes), SHORTAGE)
        # Beyond `by_state`. It holds only of a plan that misses the least in every state, not just in one.
        self.starved_wait = 0.0
        self.rows = Dataset(self.header, self._chunks(), topology.label)
        """The topology as it is solved, with its held links marked."""

    def _chunks(self) -> Iterator[Rows]:
        forced, starved = _Carry(self.header), _Carry(self.header)
        for solved in ordered_map(self._solve, state_blocks(self._shard, _STATES_PER_BLOCK), self._jobs):
            first = solved.block.first_state - self.header.first_state
            self.by_state[first : first + solved.block.states] = solved.totals
            for name in SHORTAGE.names or ():
                self.by_node[name] += solved.shortages[name].sum(axis=0)
            for forced_slots, starved_slots in zip(solved.forced_slots, solved.starved_slots, strict=True):
                forced.add_state(forced_slots)
                starved.add_state(starved_slots)
            yield solved.block.rows
        self.by_state["wait"] += forced.finish()
        self.starved_wait = float((starved.finish() - forced.by_state).sum())

    def _solve(self, block: Block) -> _Solved:
        candidates = _with_free_terminals(self._planner, self._planner.candidates(block))
        nodes, present = candidates.nodes, candidates.present
        reachable = np.minimum(nodes["need"], most_links(self._planner, candidates))
        missing, wanted = (
            (nodes["need"] - reachable) * present,
            np.maximum(reachable - nodes["got"], 0) * present,
        )
        shape = (block.states, len(self.header.nodes))
        solved = _Solved(
            block, np.zeros(block.states, TOTALS), np.zeros(shape, SHORTAGE), *np.zeros((2, *shape), np.int64)
        )
        for index, (order, short) in enumerate(zip(candidates.order, missing, strict=True)):
            state = self._state(candidates, index, wanted[index])
            least, forced_slots = least_of(state), first_chances(state)
            solved.totals[index] = (
                short[state.is_user].sum() + least.user_links,
                short[~state.is_user].sum() + least.ranging_links,
                ((forced_slots**2).sum() + least.squared_waits) / 2,
                state.grounded_from[state.may_wait].sum(),
            )
            solved.forced_slots[index, order] = forced_slots
            solved.starved_slots[index, order] = np.where(
                least.is_starved & state.may_wait, state.grounded_from, forced_slots
            )
            for name, values in zip(
                SHORTAGE.names or (), (present[index], short, short > 0, least.is_competing), strict=True
            ):
                solved.shortages[name][index, order] = values
        return solved

    def _state(self, candidates: Candidates, index: int, wanted: Array) -> State:
        layers, slots = len(self._planner.layers), self.header.timing.slots_per_state
        pairs = candidates.pairs[
            candidates.pair_starts[index * layers] : candidates.pair_starts[(index + 1) * layers]
        ]
        nodes, has_ground = candidates.nodes[index], (self.network.roles == Role.STATION).any()
        is_user = nodes["role"] == Role.USER
        return State(
            *(slots, is_user, wanted),
            np.minimum(nodes["grounded_from"], slots).astype(np.int64),
            candidates.present[index] & ~is_user & has_ground,
            candidates.terminals[index].astype(np.int64),
            *(pairs["a"].astype(np.int64), pairs["b"].astype(np.int64), self.network.table[pairs["link"]]),
        )


def _with_free_terminals(planner: Planner, candidates: Candidates) -> Candidates:
    """Without the pairs in which held links take all of one end's terminals. `rows` is left as it is."""
    pairs, starts = candidates.pairs, candidates.pair_starts
    state = np.repeat(np.arange(len(starts) - 1) // max(len(planner.layers), 1), np.diff(starts))
    terminal = planner.network.table["terminal"][pairs["link"]]
    is_free = (candidates.terminals[state, terminal, [pairs["a"], pairs["b"]]] > 0).all(axis=0)
    return candidates._replace(pairs=pairs[is_free], pair_starts=np.append(0, np.cumsum(is_free))[starts])
