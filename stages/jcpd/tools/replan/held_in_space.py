"""This module repairs the held links between spacecraft, once the stations' antennas are given out.

Where the old plan's links will not do for a stretch, the scheduler's own chooser picks new ones, and starts
from the old.
"""

import numpy as np

from jcpd.network.dataset import Array, Block
from jcpd.network.faults import Faults
from jcpd.network.reachable import links_offered_to_nodes
from jcpd.schedule.interface import HeldLayer, HeldLinkChooser, Outlook
from jcpd.tools.replan.held import HeldRepair, Prospect
from jcpd.tools.replan.state import State


class SpaceRepair(HeldRepair):
    """This repair looks ahead for two of the longest slots, to prefer new links that stay in view."""

    def __init__(self, faults: Faults, past_slots: int) -> None:
        self._chooser = HeldLinkChooser(faults.network)
        layers = self._chooser.layers
        super().__init__(faults, past_slots, layers, 2 * max((layer.states for layer in layers), default=0))

    def _terminals(self, layer: HeldLayer, prospect: Prospect) -> Array:
        """Return how many links of this layer each node may have.

        If other kinds use the same name of terminal, a node has no more than in the old plan, unless its
        demand is new.
        """
        first, working = prospect.first, self._faults.terminals_at(prospect.start)[:, layer.terminal]
        terminals = self._chooser.terminals_for(layer, working)
        if (self._network.table["terminal"][~layer.has_kind] == layer.terminal).any():
            return np.where(
                first.has_new_demand, terminals, np.minimum(terminals, first.degrees(prospect.is_planned))
            )
        return terminals

    def _choose(self, layer: HeldLayer, prospect: Prospect, terminals: Array, is_lost: Array) -> Array:
        first, is_possible = prospect.first, prospect.is_possible
        if prospect.is_under_way:
            pairs = np.flatnonzero(prospect.is_planned & is_possible)
            return first.keys.take(_those_that_fit(first, pairs, terminals))
        anchors = [state.anchors(prospect.start, prospect.stop) for state in prospect.states]
        is_anchor, was_anchor = np.stack(anchors, axis=1)
        planned: Array = first.keys[prospect.is_planned]
        if not (
            is_lost.any()
            or (was_anchor & ~is_anchor).any()
            or first.degrees(is_possible)[prospect.has_new_demand].any()
        ):
            return planned
        next_slot_stop = (first.number // layer.states + 2) * layer.states
        later = [state.visible_keys for state in prospect.later if state.number < next_slot_stop]
        blocks = (Block(state.number, 1, state.visible) for state in prospect.states)
        offered = np.concatenate([links_offered_to_nodes(self._network, block) for block in blocks])
        outlook = Outlook(prospect.start, prospect.stop, is_anchor, offered, first.keys[is_possible], later)
        kept = np.append(planned, prospect.running)
        return self._chooser.choose(layer, outlook, terminals, kept, precedence=(planned, prospect.running))


def _those_that_fit(state: State, pairs: Array, terminals: Array) -> Array:
    """Return the pairs that get a terminal at both ends, if they are served in order."""
    free_terminals, chosen = terminals.copy(), []
    for pair in pairs.tolist():
        ends = [state.pairs["a"][pair], state.pairs["b"][pair]]
        if free_terminals[ends].min() > 0:
            free_terminals[ends] -= 1
            chosen.append(pair)
    return np.array(chosen, np.int64)
