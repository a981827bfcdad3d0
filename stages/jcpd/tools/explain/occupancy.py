"""This module works out what each terminal does in each ShortSlot of a plan, and when it is free."""

from enum import IntEnum

import numpy as np

from jcpd.network.dataset import Array, Block, Rows, take
from jcpd.network.kinds import Network
from jcpd.network.parts import Role
from jcpd.tools.explain.losses import Losses


class Use(IntEnum):
    """These are the things on which a satellite's terminal can be spent."""

    USERS = 0
    GNSS_RANGING = 1
    LP_RANGING = 2
    UNCOUNTED = 3  # a link within the pair's interval, or one that is all setup


_USE_BY_PARTNER = {Role.GNSS: Use.GNSS_RANGING, Role.LP: Use.LP_RANGING, Role.USER: Use.USERS}


class Occupancy:
    """This class tallies a block of links between spacecraft, whose column `counts` marks those that count.

    `uses` says how many terminals are so spent, by state, node, name of terminal, ShortSlot and `Use`.
    """

    def __init__(self, network: Network, links: Block, losses: Losses) -> None:
        self._network, self._losses = network, losses
        self._state_slots = network.header.timing.slots_per_state
        shape = (links.states, *network.terminal_counts.shape, self._state_slots, len(Use))
        self.uses = np.zeros(shape, np.int8)
        rows = links.rows | {"state": links.rows["state"] - links.first_state}
        # By state, node and kind of link: the ShortSlots that the plan's held links take.
        self._held_slots = np.zeros((*shape[:2], len(network.header.space_kinds)), np.int32)
        held = take(rows, network.table["held_states"][rows["link"]] > 0)
        for end in "ab":
            np.add.at(self._held_slots, (held["state"], held[end], held["link"]), held["slots"])
        for link in range(len(network.header.space_kinds)):
            self._add_links(take(rows, rows["link"] == link), link)
        self._busy: Array = np.einsum("...u->...", self.uses)  # quicker than `sum` over so short an axis

    def _add_links(self, rows: Rows, link: int) -> None:
        """Add the rows of one kind of link to `uses`."""
        terminal, slots = self._network.table[["terminal", "slots"]][link]
        # The tally goes in steps of the kind's slot, which is quicker, unless a fault has cut a link short.
        step = slots if (rows["slots"] == slots).all() else 1
        steps = rows["slots"] // step
        row = np.arange(len(steps)).repeat(steps)
        steps_into_row = np.arange(len(row)) - (steps.cumsum() - steps)[row]
        state, slot = rows["state"][row], rows["slot"][row] // step + steps_into_row
        use_with = np.array([_USE_BY_PARTNER.get(role, Use.UNCOUNTED) for role in Role])[self._network.roles]
        by_step = np.zeros((*self.uses.shape[:2], self._state_slots // step, len(Use)), np.int8)
        for end, other in ("ab", "ba"):
            use = np.where(rows["counts"], use_with[rows[other]], Use.UNCOUNTED)[row]
            cells = np.ravel_multi_index((state, rows[end][row], slot, use), by_step.shape)
            np.add.at(by_step.reshape(-1), cells, np.int8(1))
        self.uses[:, :, terminal] += by_step.repeat(step, axis=2)

    def held_shares(self, state: Array, node: Array, terminal: Array | int) -> Array:
        """Return, for each of these nodes and each kind of link, the share of its terminals that it holds."""
        network = self._network
        is_on_terminal = network.table["terminal"][: self._held_slots.shape[2]] == np.c_[terminal]
        slots = np.maximum(network.terminal_counts[node, terminal], 1) * self._state_slots
        shares: Array = self._held_slots[state, node] * is_on_terminal / slots[:, None]
        return shares

    def free_terminals(self, link: int, faults: bool = True) -> Array:
        """Return, by state, node and slot of this kind of link, its terminals that are free for all of it.

        Without `faults`, a terminal that has failed counts as free.
        """
        terminal, slots = self._network.table[["terminal", "slots"]][link]
        busy = self._busy[:, :, terminal]
        if faults and self._losses.fault_indices:
            busy = busy + self._losses.failed_terminals[:, :, terminal]
        most_busy = np.maximum.reduce([busy[:, :, offset::slots] for offset in range(slots)])
        free: Array = self._network.terminal_counts[:, terminal, None].astype(np.int8) - most_busy
        return free.clip(0)
