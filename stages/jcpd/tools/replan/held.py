"""This module repairs the held links, one stretch of time after another.

A stretch ends with its slot, or where a fault starts or stops. Where the old plan's links will not do for a
stretch, the scheduler's own chooser picks new ones, and starts from the old.
"""

import dataclasses
from collections.abc import Sequence

import numpy as np

from jcpd.network.comparison import places_among
from jcpd.network.dataset import Array, Block, Rows, take
from jcpd.network.faults import Faults
from jcpd.network.kinds import pair_keys
from jcpd.network.reachable import links_offered_to_nodes
from jcpd.schedule.interface import HeldLayer, HeldLinkChooser, Outlook, in_every_state
from jcpd.tools.replan.state import State


@dataclasses.dataclass
class _Stretch:
    """This is a layer's current stretch. Times are in ShortSlots since the epoch."""

    stop: int = 0
    works_from: dict[int, int] = dataclasses.field(default_factory=dict)  # by the key of each link that is up
    lost_keys: Array = dataclasses.field(default_factory=lambda: np.empty(0, np.int64))

    @property
    def keys(self) -> Array:
        return np.fromiter(self.works_from, np.int64)


class HeldRepair:
    """This carries the held links from state to state. Nothing changes in the first `past_slots`."""

    def __init__(self, faults: Faults, past_slots: int) -> None:
        self._faults, self._network, self._past_slots = faults, faults.network, past_slots
        self._slots_per_state = self._network.header.timing.slots_per_state
        self._chooser = HeldLinkChooser(self._network)
        self._stretches = {layer: _Stretch() for layer in self._chooser.layers}
        self._old_ends: dict[int, int] = {}  # by key: when the link was last up in the past

    def follow_past(self, old: Rows) -> None:
        """Learn which links are up as the repair begins. Give it the old plan's rows until then, in order."""
        first_slot = self._network.header.first_state * self._slots_per_state
        for layer, stretch in self._stretches.items():
            rows = take(old, layer.has_kind[old["link"]])
            starts, ends = self._faults.spans(rows)
            # A row that is all setup does not show when that ends, so count from when it could have begun.
            shows_setup_end = rows["setup_slots"] < rows["slots"]
            turns = self._faults.last_turns(starts, np.array(layer.states * self._slots_per_state))
            works_from = np.where(
                shows_setup_end,
                starts + rows["setup_slots"],
                turns + self._network.table["setup_slots"][rows["link"]],
            )
            has_begun = (starts < self._past_slots) | (starts == first_slot)
            ends = np.minimum(ends, max(self._past_slots, first_slot))
            columns = pair_keys(rows, self._network), starts, ends, works_from, shows_setup_end
            for key, start, end, setup_end, is_shown in zip(
                *(column[has_begun].tolist() for column in columns), strict=True
            ):
                if is_shown or self._old_ends.get(key) != start:
                    stretch.works_from[key] = setup_end
                self._old_ends[key] = end

    def repair(self, ahead: Sequence[State]) -> None:
        """Enter the held links in the grids of the first state.

        `ahead` goes on for two of the longest slots, or to the topology's end.
        """
        state = ahead[0]
        now, state_stop = state.start + state.past_slots, state.start + state.slot_count
        if self._old_ends:  # this is the first state, so forget the links that ended earlier
            for stretch in self._stretches.values():
                stretch.works_from = {
                    key: slot for key, slot in stretch.works_from.items() if self._old_ends[key] == now
                }
            self._old_ends = {}
        while now < state_stop and self._stretches:
            for layer, stretch in self._stretches.items():
                if stretch.stop <= now:
                    self._begin_stretch(layer, now, ahead)
            stop = min(state_stop, *(stretch.stop for stretch in self._stretches.values()))
            span = slice(now - state.start, stop - state.start)
            for stretch in self._stretches.values():
                pairs = places_among(stretch.keys, state.keys)
                works_from = np.fromiter(stretch.works_from.values(), np.int64)
                state.linked[pairs, span] = True
                state.in_setup[pairs, span] = np.arange(now, stop) < works_from[:, None]
                state.is_lost[np.isin(state.keys, stretch.lost_keys), span] = True
            now = stop

    def _begin_stretch(self, layer: HeldLayer, now: int, ahead: Sequence[State]) -> None:
        """Settle the layer's links from `now`, a ShortSlot of the first state, to the end of its stretch."""
        first, stretch, moments = ahead[0], self._stretches[layer], self._faults.moments
        slot_stop = (first.number // layer.states + 1) * layer.states * self._slots_per_state
        next_slot_stop = slot_stop + layer.states * self._slots_per_state
        plan_stop = self._network.header.stop_state * self._slots_per_state
        stretch.stop = min(slot_stop, plan_stop, *moments[moments > now][:1].tolist())
        states, slot = [state for state in ahead if state.start < stretch.stop], now - first.start

        is_of_layer = layer.has_kind[first.pairs["link"]]
        is_planned = is_of_layer & first.planned[:, slot]
        stays_in_view = np.isin(first.keys, in_every_state([state.visible_keys for state in states]))
        is_possible = is_of_layer & first.is_available[:, slot] & stays_in_view
        terminals = self._terminals(layer, first, slot, is_planned)
        lacks_terminals = _degrees(first, is_planned) > terminals
        is_crowded = lacks_terminals[first.pairs["a"]] | lacks_terminals[first.pairs["b"]]
        stretch.lost_keys = first.keys[is_planned & (~is_possible | is_crowded)]

        has_new_demand = np.logical_or.reduce([state.has_new_demand for state in states])
        is_anchor, was_anchor = self._anchors(states, now)
        planned = first.keys[is_planned]
        if slot < first.first_new_slot:  # this ShortSlot is under way, so no link can begin
            layer.keys = first.keys[
                _those_that_fit(first, np.flatnonzero(is_planned & is_possible), terminals)
            ]
        elif (
            len(stretch.lost_keys)
            or (was_anchor & ~is_anchor).any()
            or _degrees(first, is_possible)[has_new_demand].any()
        ):
            later = [state.visible_keys for state in ahead if stretch.stop <= state.start < next_slot_stop]
            blocks = (Block(state.number, 1, state.visible) for state in states)
            offered = np.concatenate([links_offered_to_nodes(self._network, block) for block in blocks])
            outlook = Outlook(now, stretch.stop, is_anchor, offered, first.keys[is_possible], later)
            layer.keys = self._chooser.choose(
                layer,
                outlook,
                terminals,
                kept=np.append(planned, stretch.keys),
                precedence=(planned, stretch.keys),
            )
        else:
            layer.keys = planned
        setup_ends = zip(
            layer.keys.tolist(), (now + self._chooser.setup_slots(layer.keys)).tolist(), strict=True
        )
        stretch.works_from = {key: stretch.works_from.get(key, setup_end) for key, setup_end in setup_ends}

    def _terminals(self, layer: HeldLayer, state: State, slot: int, is_planned: Array) -> Array:
        """Return how many links of this layer each node may have.

        If other kinds use the same name of terminal, a node has no more than in the old plan, unless its
        demand is new.
        """
        terminals = self._chooser.terminals_for(layer, state.terminals[layer.terminal, :, slot])
        if (self._network.table["terminal"][~layer.has_kind] == layer.terminal).any():
            return np.where(
                state.has_new_demand, terminals, np.minimum(terminals, _degrees(state, is_planned))
            )
        return terminals

    def _anchors(self, states: Sequence[State], now: int) -> tuple[Array, Array]:
        """Return whether each node is an anchor in each of the states, in the new plan and in the old."""
        is_anchor, was_anchor = np.zeros((2, len(states), len(self._network.nodes)), np.bool_)
        for index, state in enumerate(states):
            slot = max(now, state.start)
            new, old = (
                take(rows, self._network.to_station[rows["link"]]) for rows in (state.visible, state.old)
            )
            starts, ends = self._faults.spans(old)
            works = ~self._faults.is_down(new, np.full(len(new["a"]), slot), "known_start")
            for end in "ab":
                is_anchor[index, new[end][works]] = True
                was_anchor[index, old[end][(starts <= slot) & (slot < ends)]] = True
        relays = self._network.abilities.relays
        return is_anchor & relays, was_anchor & relays


def _degrees(state: State, is_linked: Array) -> Array:
    """Return how many of the marked pairs each node is in."""
    ends = np.concatenate([state.pairs[end][is_linked] for end in "ab"])
    return np.bincount(ends, minlength=len(state.network.nodes))


def _those_that_fit(state: State, pairs: Array, terminals: Array) -> Array:
    """Return the pairs that get a terminal at both ends, if they are served in order."""
    free_terminals, chosen = terminals.copy(), []
    for pair in pairs.tolist():
        ends = [state.pairs["a"][pair], state.pairs["b"][pair]]
        if free_terminals[ends].min() > 0:
            free_terminals[ends] -= 1
            chosen.append(pair)
    return np.array(chosen, np.int64)
