"""This module says which nodes, pairs and terminals a plan's faults take from a block of states."""

from functools import cached_property

import numpy as np

from jcpd.network.dataset import Array, Block, Rows
from jcpd.network.faults import Faults
from jcpd.network.kinds import Network


class Losses:
    """These are the losses of one block, whose states count from its first.

    A `fault` is an index in the header's list, and `fault_indices` has those that touch the block.
    """

    def __init__(self, network: Network, block: Block) -> None:
        self._network, self._faults, self._block = network, Faults(network), block
        self._state_slots = network.header.timing.slots_per_state
        first = block.first_state * self._state_slots
        # By state and ShortSlot: its number since the epoch.
        self._slots = first + np.arange(block.states * self._state_slots).reshape(block.states, -1)
        self.fault_indices = self._faults.during(first, first + self._slots.size)

    def concerns_pairs(self, fault: int, pairs: Rows) -> Array:
        """Return whether each pair needs what has failed, at some time in its state."""
        is_concerned: Array = self._touches_states(fault, pairs["state"]) & self._faults.concerns(
            fault, pairs
        )
        return is_concerned

    def takes_nodes(self, fault: int, states: Array, nodes: Array) -> Array:
        """Return whether the fault takes each node as a whole, at some time in its state."""
        described = self._network.header.faults[fault]
        is_of_whole_node = described.b is None and described.terminal is None
        is_taken: Array = self._touches_states(fault, states) & (nodes == self._faults.table["a"][fault])
        return is_taken & is_of_whole_node

    def pairs_down(self, pairs: Rows, slots: int) -> Array:
        """Return, by pair and slot of this many ShortSlots, whether the pair or an end of it has failed."""
        is_down = np.zeros((len(pairs["a"]), self._state_slots // slots), np.bool_)
        for fault in self.fault_indices:
            if not self._faults.is_of_terminal[fault]:
                is_concerned = self.concerns_pairs(fault, pairs)
                is_down[is_concerned] |= self._touches_slots(fault, slots)[pairs["state"][is_concerned]]
        return is_down

    @cached_property
    def failed_terminals(self) -> Array:
        """Count the spacecraft's failed terminals, by state, node, name of terminal and ShortSlot."""
        counts = self._network.terminal_counts
        failed = np.zeros((self._block.states, *counts.shape, self._state_slots), np.int8)
        for fault in self.fault_indices:
            node, terminal = self._faults.table[["a", "terminal"]][fault]
            if self._faults.is_of_terminal[fault] and terminal != self._network.ground_antenna:
                has_one_left = failed[:, node, terminal] < counts[node, terminal]
                failed[:, node, terminal] += self._touches_slots(fault, 1) & has_one_left
        return failed

    def _touches_slots(self, fault: int, slots: int) -> Array:
        """Return, by state and slot of this many ShortSlots, whether the fault touches it."""
        span, starts = self._faults.table[fault], self._slots[:, ::slots]
        touches: Array = (starts < span["stop"]) & (starts + slots > span["start"])
        return touches

    def _touches_states(self, fault: int, states: Array) -> Array:
        touches: Array = self._touches_slots(fault, self._state_slots)[states, 0]
        return touches
