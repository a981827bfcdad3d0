"""This module takes a plan and a topology through a repair, state by state."""

import itertools
import pickle
import tempfile
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from jcpd.errors import JcpdError, warn
from jcpd.network.comparison import Comparison, in_terms_of
from jcpd.network.dataset import Block, Dataset, Rows, no_rows, select_states, state_blocks, take
from jcpd.network.faults import Faults, slots_around
from jcpd.network.header import Header, history_step
from jcpd.network.kinds import NO_KIND, Network
from jcpd.network.rules import states_per_block, valid_blocks
from jcpd.network.validation import refuse_bad_pairs
from jcpd.text.clock import span_text
from jcpd.tools.replan.antennas import AntennaRepair
from jcpd.tools.replan.changes import Changes
from jcpd.tools.replan.fault_list import FaultSource, read_faults, time_s
from jcpd.tools.replan.headers import HeaderMerger
from jcpd.tools.replan.held_in_space import SpaceRepair
from jcpd.tools.replan.slots import repair_slots
from jcpd.tools.replan.state import Cut, State

_PAST_BYTES_IN_MEMORY = 64 * 2**20


class _Blocks(NamedTuple):
    """These two blocks have the same states, of the old plan and of the topology."""

    old: Block
    visible: Block

    def part(self, first_state: int, stop_state: int) -> "_Blocks":
        """Return those of these states that the blocks have, which may be none."""
        block_stop = self.old.first_state + self.old.states
        first = min(max(first_state, self.old.first_state), block_stop)
        states = max(min(stop_state, block_stop) - first, 0)
        bounds = np.array([first, first + states], np.int32)
        old, visible = (
            take(block.rows, slice(*np.searchsorted(block.rows["state"], bounds))) for block in self
        )
        return _Blocks(Block(first, states, old), Block(first, states, visible))


def replan(
    plan: Dataset,
    topology: Dataset,
    when: object,
    faults: "FaultSource | None",
    changes: Changes,
    states: tuple[int | None, int | None] = (None, None),
) -> Dataset:
    """Return the plan repaired from `when` on, which is a UTC time or a duration since the epoch.

    The work is done as the rows are read, so `changes` is complete only after that. `states` are the first
    and the stop of a shard.
    """
    from_s = _from_s(plan, when)
    merger = HeaderMerger(plan.header, topology.header, topology.label, from_s)
    changes.find_nodes(merger.header)
    given, hashes = read_faults(faults, merger.header)
    merger.record(given)
    repair = _Repair(merger, plan, topology, from_s, select_states(plan, *states).header)
    differs_until_s = max(merger.differs_until_s, repair.read_past())
    header = merger.simplest(merger.header.model_copy(update={"topology_from_s": differs_until_s}))
    options: dict[str, Any] = {"from_s": from_s}
    if plan.header.history[: len(topology.header.history)] != topology.header.history:
        options["topology"] = list(topology.header.history)
    header = header.after(history_step("jcpd-replan", options, hashes))
    return select_states(Dataset(header, repair.chunks(changes), plan.label), *states)


def _from_s(plan: Dataset, when: object) -> float:
    """Return the time to repair from in seconds since the epoch, and refuse one after the plan."""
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


def _states_to_read(network: Network, first: int, stop: int) -> tuple[int, int, int]:
    """Return the first state that a repair of these states needs, and the plan's and the topology's stops.

    The states before them show which held links are up, and since when. Held links in space reach beyond
    them, and the antennas' slot further still. The choice in space also looks at its next slot.
    """
    table = network.table
    setup_states = table["setup_slots"][table["held_states"] > 0] // network.header.timing.slots_per_state
    space_states = int(table["held_states"][network.is_in_space].max(initial=0))
    ground_states = table["held_states"][network.to_station].item()
    plan_stop = stop + max(space_states - 1, 0) + max(ground_states - 1, 0)
    visible_stop = max(plan_stop, stop + 2 * space_states - 1)
    return first - int((setup_states + 1).max(initial=0)), plan_stop, visible_stop


class _Repair:
    """A repair reads its two inputs once. Call `read_past`, and then `chunks`.

    `wanted` is the header of the shard to be written.
    """

    def __init__(
        self, merger: HeaderMerger, plan: Dataset, topology: Dataset, from_s: float, wanted: Header
    ) -> None:
        self._merger, self._from_s, self._wanted = merger, from_s, wanted
        self._old_faults = plan.header.faults
        self._cut = Cut(*slots_around(plan.header, from_s))
        self._from_state, self._next_state = self._cut.in_states(plan.header)
        self._first_compared = min(wanted.first_state, self._from_state)
        first, stop, visible_stop = _states_to_read(
            Network(merger.header), self._first_compared, wanted.stop_state
        )
        first = max(first, plan.header.first_state)
        plan = select_states(plan, first, min(stop, plan.header.stop_state))
        self._visible_stop = min(visible_stop, topology.header.stop_state)
        self._header = merger.header.model_copy(update={"first_state": first, "states": plan.header.states})
        self._faults = Faults(Network(self._header))
        self._antennas = AntennaRepair(self._faults, self._cut.past_slots)
        self._held_in_space = SpaceRepair(self._faults, self._cut.past_slots)
        self._blocks, self._topology_label = self._read(plan, topology), topology.label
        # Only this process writes and reads it, and `chunks` closes it.
        self._past = tempfile.SpooledTemporaryFile(_PAST_BYTES_IN_MEMORY)  # noqa: SIM115

    def _read(self, plan: Dataset, topology: Dataset) -> Iterator[_Blocks]:
        """Yield both inputs in step, with the merged header's numbers for nodes and kinds of link.

        Where only the topology is needed, the old plan's states have no rows.
        """
        links, old_blocks = self._merger.new_links(), valid_blocks(plan)
        header = self._header.model_copy(update={"states": self._visible_stop - self._header.first_state})
        visible_blocks = state_blocks(in_terms_of(header, topology), states_per_block(plan.header))
        for old, visible in itertools.zip_longest(old_blocks, visible_blocks):
            rows = no_rows("plan") if old is None else old.rows | {"link": links[old.rows["link"]]}
            yield _Blocks(visible._replace(rows=rows), visible)

    def read_past(self) -> float:
        """Read the states that are over, and return until when they disagree with the topology, or 0.

        That time goes into the header, which is written first, so their rows are set aside until `chunks`.
        """
        every_fault = (*self._old_faults, *self._header.faults)
        faults, differs_until_s = (
            Faults(Network(self._header.model_copy(update={"faults": every_fault}))),
            0.0,
        )
        for blocks in self._blocks:
            begun = blocks.part(self._first_compared, min(self._next_state, self._header.stop_state))
            if len(differing := Comparison(faults, begun.old, begun.visible).states_that_differ()):
                differs_until_s = min((int(differing.max()) + 1) * self._header.timing.state_s, self._from_s)
            so_far = blocks.part(0, max(self._from_state, self._header.first_state) + 1)
            for held in (self._antennas, self._held_in_space):
                held.follow_past(so_far.old.rows)
            pickle.dump(blocks.part(0, self._from_state).old.rows, self._past)
            if (rest := blocks.part(self._from_state, self._visible_stop)).old.states:
                self._blocks = itertools.chain([rest], self._blocks)
                break
        return differs_until_s

    def chunks(self, changes: Changes) -> Iterator[Rows]:
        """Yield the rows of the past as they were, and then repair and yield one state at a time."""
        with self._past as past:
            size = past.tell()
            past.seek(0)
            while past.tell() < size:
                yield pickle.load(past)
        states, running = self._held_in_space.settled(self._antennas.settled(self._states())), None
        count = self._wanted.stop_state - max(self._from_state, self._header.first_state)
        for state in itertools.islice(states, max(count, 0)):
            shortage = repair_slots(state)
            rows = state.new_rows(running)
            if state.number >= self._wanted.first_state:
                changes.add(state, rows, shortage)
            yield rows
            running = state.keys[state.linked[:, -1]]
        for _ in self._blocks:  # reading to the end proves that the inputs are whole
            pass

    def _states(self) -> Iterator[State]:
        """Yield the states to come, without the visible pairs that have no kind of link or an absent end."""
        for old, visible in self._blocks:
            rows, state = visible.rows, visible.rows["state"] - visible.first_state
            present = self._header.presence(visible.first_state, visible.states, faults=False)
            is_usable = (rows["link"] != NO_KIND) & present[state, rows["a"]] & present[state, rows["b"]]
            blocks = _Blocks(old, visible._replace(rows=take(rows, is_usable)))
            refuse_bad_pairs(blocks.visible.rows, self._faults.network, self._topology_label)
            new_demand = self._merger.new_demand(old.first_state, old.states)
            for number, has_new_demand in enumerate(new_demand, old.first_state):
                part = blocks.part(number, number + 1)
                yield State(number, part.old.rows, part.visible.rows, has_new_demand, self._faults, self._cut)
