"""This module takes held links through a repair, one stretch of time after another.

A stretch ends with its slot, or where a fault starts or stops. What is here holds for every held link: which
of the old plan's are lost, and when a setup ends. `antennas.py` chooses those to stations, and
`held_in_space.py` the others.
"""

import abc
import itertools
from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from jcpd.network.comparison import places_among
from jcpd.network.dataset import Array, Rows, take
from jcpd.network.faults import Faults
from jcpd.network.kinds import pair_keys
from jcpd.schedule.interface import HeldLayer, in_every_state
from jcpd.tools.replan.state import State, Stretch


class Prospect(NamedTuple):
    """A prospect is what a layer can choose from in a stretch. Times are in ShortSlots since the epoch."""

    start: int
    stop: int
    states: Sequence[State]  # those that the stretch touches
    later: Sequence[State]  # those that follow, as far as the repair looks ahead
    running: Array  # the keys of the layer's links that are up as the stretch begins
    # For each of the first state's `pairs`:
    is_planned: Array  # the old plan has this link of the layer at `start`
    is_possible: Array  # it is of the layer, and is in view and free of faults throughout

    @property
    def first(self) -> State:
        return self.states[0]

    @property
    def is_under_way(self) -> bool:
        """Return whether the stretch is a ShortSlot that has begun, so that no link can begin in it."""
        return self.start < self.first.start + self.first.first_new_slot

    @property
    def has_new_demand(self) -> Array:
        """Return whether each node has new demand in any of the states."""
        has_new_demand: Array = np.logical_or.reduce([state.has_new_demand for state in self.states])
        return has_new_demand


class HeldRepair(abc.ABC):
    """This carries some layers' held links from state to state. Nothing changes in the first `past_slots`.

    A choice sees `window_states` states, counting the one in which it is made.
    """

    def __init__(self, faults: Faults, past_slots: int, layers: Sequence[HeldLayer], window_states: int):
        self._faults, self._network, self._past_slots = faults, faults.network, past_slots
        self._slots_per_state = self._network.header.timing.slots_per_state
        self._window_states = max(window_states, 1)
        self._stops = dict.fromkeys(layers, 0)  # of the current stretches
        # By layer, and the key of each link that is up: the ShortSlot at which its setup ends.
        self._works_from: dict[HeldLayer, dict[int, int]] = {layer: {} for layer in layers}
        self._old_ends: dict[int, int] = {}  # by key: when the link was last up in the past

    @abc.abstractmethod
    def _terminals(self, layer: HeldLayer, prospect: Prospect) -> Array:
        """Return how many links of this layer each node may have."""

    @abc.abstractmethod
    def _choose(self, layer: HeldLayer, prospect: Prospect, terminals: Array, is_lost: Array) -> Array:
        """Return the keys of the layer's links. `is_lost` marks the planned ones that may not stay."""

    def follow_past(self, old: Rows) -> None:
        """Learn which links are up as the repair begins. Give it the old plan's rows until then, in order."""
        first_slot = self._network.header.first_state * self._slots_per_state
        for layer, works_from in self._works_from.items():
            rows = take(old, self._is_of(layer, old))
            starts, ends = self._faults.spans(rows)
            # A row that is all setup does not show when that ends, so count from when it could have begun.
            shows_setup_end = rows["setup_slots"] < rows["slots"]
            turns = self._faults.last_turns(starts, np.array(layer.states * self._slots_per_state))
            setup_ends = np.where(
                shows_setup_end,
                starts + rows["setup_slots"],
                turns + self._network.table["setup_slots"][rows["link"]],
            )
            has_begun = (starts < self._past_slots) | (starts == first_slot)
            ends = np.minimum(ends, max(self._past_slots, first_slot))
            columns = pair_keys(rows, self._network), starts, ends, setup_ends, shows_setup_end
            for key, start, end, setup_end, is_shown in zip(
                *(column[has_begun].tolist() for column in columns), strict=True
            ):
                if is_shown or self._old_ends.get(key) != start:
                    works_from[key] = setup_end
                self._old_ends[key] = end

    def settled(self, states: Iterator[State]) -> Iterator[State]:
        """Yield the states to come, each with these layers' links among its `stretches`."""
        ahead = deque(itertools.islice(states, self._window_states))
        if ahead:
            self._forget_links_that_ended(ahead[0].start + ahead[0].past_slots)
        while ahead:
            state = ahead[0]
            now, stop = state.start + state.past_slots, state.start + state.slot_count
            while now < stop and state.number < self._network.header.stop_state:
                for layer in self._stops:
                    if self._stops[layer] <= now:
                        self._settle_stretch(layer, self._prospect(layer, now, ahead))
                now = min(self._stops.values(), default=stop)
            yield ahead.popleft()
            ahead.extend(itertools.islice(states, 1))

    def _is_of(self, layer: HeldLayer, rows: Rows) -> Array:
        is_of_layer: Array = layer.has_kind[rows["link"]] & ~self._network.is_certain(rows)
        return is_of_layer

    def _forget_links_that_ended(self, now: int) -> None:
        for layer, works_from in self._works_from.items():
            self._works_from[layer] = {
                key: slot for key, slot in works_from.items() if self._old_ends[key] == now
            }

    def _prospect(self, layer: HeldLayer, now: int, ahead: Sequence[State]) -> Prospect:
        """Return the prospect for the stretch from `now`, which is a ShortSlot of the first state."""
        first, faults = ahead[0], self._faults
        slot_stop = (first.number // layer.states + 1) * layer.states * self._slots_per_state
        plan_stop = self._network.header.stop_state * self._slots_per_state
        stop = min(slot_stop, plan_stop, *faults.moments[faults.moments > now][:1].tolist())
        states = [state for state in ahead if state.start < stop]
        is_of_layer = self._is_of(layer, first.pairs)
        stays_in_view = np.isin(first.keys, in_every_state([state.visible_keys for state in states]))
        return Prospect(
            start=now,
            stop=stop,
            states=states,
            later=list(ahead)[len(states) :],
            running=np.fromiter(self._works_from[layer], np.int64),
            is_planned=is_of_layer & first.is_planned_at(now),
            is_possible=is_of_layer & stays_in_view & ~faults.is_known_down(first.pairs, now),
        )

    def _settle_stretch(self, layer: HeldLayer, prospect: Prospect) -> None:
        """Choose the layer's links, and give the stretch to each of its states."""
        first, terminals = prospect.first, self._terminals(layer, prospect)
        is_crowded = first.has_end_among(first.degrees(prospect.is_planned) > terminals)
        is_lost = prospect.is_planned & (~prospect.is_possible | is_crowded)
        layer.keys = self._choose(layer, prospect, terminals, is_lost)

        setup_slots = first.kinds["setup_slots"][places_among(layer.keys, first.keys)]
        if_new = zip(layer.keys.tolist(), (prospect.start + setup_slots).tolist(), strict=True)
        works_from = {key: self._works_from[layer].get(key, setup_end) for key, setup_end in if_new}
        self._works_from[layer], self._stops[layer] = works_from, prospect.stop
        setup_ends = np.fromiter(works_from.values(), np.int64)
        for state in prospect.states:
            state.stretches.append(
                Stretch(prospect.start, prospect.stop, layer.keys, setup_ends, first.keys[is_lost])
            )
