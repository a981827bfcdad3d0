"""What a plan's faults take from a block of states: pairs, and terminals."""

from functools import cached_property

import numpy as np

from jcpd.network.dataset import Array, Block, Rows
from jcpd.network.faults import Faults
from jcpd.network.kinds import Network


class Losses:
    """States count from the block's first."""

    def __init__(self, network: Network, block: Block) -> None:
        self._network, self._faults, self._block = network, Faults(network), block
        self._state_slots = network.header.timing.slots_per_state
        first = block.first_state * self._state_slots
        self._slots = first + np.arange(block.states * self._state_slots).reshape(block.states, -1)
        self.numbers = self._faults.during(first, first + self._slots.size)  # places in the header's list

    def lasts(self, number: int, slots: int) -> Array:
        """By state and slot of this many ShortSlots: whether the fault touches it."""
        fault, starts = self._faults.table[number], self._slots[:, ::slots]
        lasts: Array = (starts < fault["stop"]) & (starts + slots > fault["start"])
        return lasts

    def concerns(self, number: int, pairs: Rows) -> Array:
        """Whether each pair needs what has failed, at some time in its state."""
        is_on: Array = self.lasts(number, self._state_slots)[pairs["state"], 0]
        return is_on & self._faults.concerns(number, pairs)

    def down(self, pairs: Rows, slots: int) -> Array:
        """By pair and slot: the pair has failed, or one of its nodes."""
        down = np.zeros((len(pairs["a"]), self._state_slots // slots), np.bool_)
        for number in self.numbers:
            if not self._faults.is_of_terminal[number]:
                is_own = self.concerns(number, pairs)
                down[is_own] |= self.lasts(number, slots)[pairs["state"][is_own]]
        return down

    @cached_property
    def terminals(self) -> Array:
        """By state, node, name of terminal and ShortSlot: how many have failed."""
        counts = self._network.terminal_counts
        failed = np.zeros((self._block.states, *counts.shape, self._state_slots), np.int8)
        for number in self.numbers:
            if self._faults.is_of_terminal[number]:
                node, terminal = self._faults.table[["a", "terminal"]][number]
                own = failed[:, node, terminal]
                own += self.lasts(number, 1) & (own < counts[node, terminal])
        return failed

    def of_nodes(self, number: int, states: Array, nodes: Array) -> Array:
        """Whether the fault is of each whole node, in its state."""
        fault = self._network.header.faults[number]
        is_own: Array = self.lasts(number, self._state_slots)[states, 0] & (
            nodes == self._faults.table["a"][number]
        )
        return is_own & (fault.b is None and fault.terminal is None)
