"""Take a plan and a topology through a repair, state by state."""

import itertools
import pickle
import tempfile
from collections import deque
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from jcpd.errors import JcpdError, warn
from jcpd.network.comparison import Comparison, in_terms_of
from jcpd.network.dataset import Block, Dataset, Rows, select_states, state_blocks, take
from jcpd.network.faults import Faults, slots_around
from jcpd.network.header import Header, history_step
from jcpd.network.kinds import NO_KIND, Network
from jcpd.network.rules import states_per_block, valid_blocks
from jcpd.network.validation import refuse_bad_pairs
from jcpd.text.clock import span_text
from jcpd.tools.replan.changes import Changes
from jcpd.tools.replan.fault_list import FaultSource, read_faults, time_s
from jcpd.tools.replan.headers import Merger
from jcpd.tools.replan.held import HeldLinks
from jcpd.tools.replan.slots import repair_slots
from jcpd.tools.replan.state import State

_PAST_BYTES_IN_MEMORY = 64 * 2**20


class _Both(NamedTuple):
    """The same states of the old plan and of the topology."""

    old: Block
    sight: Block

    def part(self, first_state: int, stop_state: int) -> "_Both":
        first = min(max(first_state, self.old.first_state), self.old.first_state + self.old.states)
        states = max(min(stop_state, self.old.first_state + self.old.states) - first, 0)
        bounds = np.array([first, first + states], np.int32)
        return _Both(
            *(
                Block(first, states, take(one.rows, slice(*np.searchsorted(one.rows["state"], bounds))))
                for one in self
            )
        )


def replan(
    plan: Dataset,
    topology: Dataset,
    when: object,
    faults: "FaultSource | None",
    changes: Changes,
    states: tuple[int | None, int | None] = (None, None),
) -> Dataset:
    """`changes` is complete once the result has been read. `states` are the first and the stop of a shard."""
    from_s = _from_s(plan, when)
    merger = Merger(plan.header, topology.header, topology.label, from_s)
    given, hashes = read_faults(faults, merger.header)
    merger.record(given)
    repair = _Repair(merger, plan, topology, from_s, select_states(plan, *states).header)
    other_until_s = max(merger.other_until_s, repair.read_past())
    header = merger.simplest(merger.header.model_copy(update={"topology_from_s": other_until_s}))
    options: dict[str, Any] = {"from_s": from_s}
    if plan.header.history[: len(topology.header.history)] != topology.header.history:
        options["topology"] = list(topology.header.history)
    header = header.after(history_step("jcpd-replan", options, hashes))
    return select_states(Dataset(header, repair.chunks(changes), plan.label), *states)


def _from_s(plan: Dataset, when: object) -> float:
    header = plan.header
    try:
        from_s = time_s(header, when)
    except ValueError as error:
        raise JcpdError(f"the time to repair from: {error}") from None
    if not 0 <= from_s <= header.end_s:  # a shard may lie after it
        span = span_text(header.epoch_utc, header.start_s, header.end_s)
        raise JcpdError(f"the time to repair from, {when}, is outside {plan.label}, which runs from {span}")
    if from_s == header.end_s:
        warn(f"{plan.label} ends then, so nothing is left to repair; the faults are only recorded")
    return from_s


class _Repair:
    def __init__(
        self, merger: Merger, plan: Dataset, topology: Dataset, from_s: float, wanted: Header
    ) -> None:
        self._merger, self._from_s, self._wanted = merger, from_s, wanted
        self._old_faults = plan.header.faults
        self._cut, per_state = slots_around(plan.header, from_s), plan.header.timing.slots_per_state
        self._from_state, self._next_state = self._cut[0] // per_state, -(-self._cut[1] // per_state)
        # A shard needs the states since the repair began, and those that its held links reach into.
        window = max(int(Network(merger.header).table["held_states"].max()), 1)
        first = max(min(wanted.first_state, self._from_state), plan.header.first_state)
        plan = select_states(plan, first, min(wanted.stop_state + window - 1, plan.header.stop_state))
        self._header = merger.header.model_copy(update={"first_state": first, "states": plan.header.states})
        self._faults = Faults(Network(self._header))
        self._held = HeldLinks(self._faults, self._cut[0])
        self._blocks, self._label = self._read(plan, topology), topology.label
        # Only this process writes and reads it, and `chunks` closes it.
        self._past = tempfile.SpooledTemporaryFile(_PAST_BYTES_IN_MEMORY)  # noqa: SIM115

    def _read(self, plan: Dataset, topology: Dataset) -> Iterator[_Both]:
        links = self._merger.new_links()
        sights = state_blocks(in_terms_of(self._header, topology), states_per_block(plan.header))
        for old, sight in zip(valid_blocks(plan), sights, strict=True):
            yield _Both(old._replace(rows=old.rows | {"link": links[old.rows["link"]]}), sight)

    def read_past(self) -> float:
        """Until when the old plan disagrees with the topology. The header says so, so the rows must wait."""
        every_fault = (*self._old_faults, *self._header.faults)
        faults, other_until_s = Faults(Network(self._header.model_copy(update={"faults": every_fault}))), 0.0
        for both in self._blocks:
            begun = both.part(0, self._next_state)
            if len(differing := Comparison(faults, *begun).states_that_differ()):
                other_until_s = min((int(differing.max()) + 1) * self._header.timing.state_s, self._from_s)
            self._held.follow(both.part(0, max(self._from_state, self._header.first_state) + 1).old.rows)
            pickle.dump(both.part(0, self._from_state).old.rows, self._past)
            if (rest := both.part(self._from_state, self._header.stop_state)).old.states:
                self._blocks = itertools.chain([rest], self._blocks)
                break
        return other_until_s

    def chunks(self, changes: Changes) -> Iterator[Rows]:
        with self._past as past:
            size = past.tell()
            past.seek(0)
            while past.tell() < size:
                yield pickle.load(past)
        source, needs, running = self._states(), self._header.needs, None
        ahead = deque(itertools.islice(source, self._held.window_states))
        while ahead and (state := ahead[0]).number < self._wanted.stop_state:
            is_lost = np.zeros_like(state.planned)
            self._held.repair(ahead, is_lost)
            shortage = repair_slots(state, is_lost, needs)
            if state.number >= self._wanted.first_state:
                changes.add(state, is_lost, shortage)
            yield state.new_rows(running)
            running = state.keys[state.linked[:, -1]]
            ahead.popleft()
            ahead.extend(itertools.islice(source, 1))
        deque(self._blocks, 0)  # which proves the inputs whole

    def _states(self) -> Iterator[State]:
        network = self._faults.network
        for old, sight in self._blocks:
            rows, state = sight.rows, sight.rows["state"] - sight.first_state
            present = self._header.presence(sight.first_state, sight.states, faults=False)
            is_usable = (rows["link"] != NO_KIND) & present[state, rows["a"]] & present[state, rows["b"]]
            sight = sight._replace(rows=take(rows, is_usable))
            refuse_bad_pairs(sight.rows, network, self._label)
            is_owed = self._merger.owed(old.first_state, old.states)
            for index in range(old.states):
                own = _Both(old, sight).part(old.first_state + index, old.first_state + index + 1)
                yield State(
                    own.old.first_state, own.old.rows, own.sight.rows, is_owed[index], self._faults, self._cut
                )
