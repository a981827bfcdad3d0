"""A state under repair keeps its old links, its possible links and its new links as grids."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from jcpd.network.comparison import places_among
from jcpd.network.dataset import Array, Rows, join, take
from jcpd.network.faults import Faults, in_plan_order
from jcpd.network.header import Header
from jcpd.network.kinds import Network, pair_keys

_PAIR_COLUMNS = ("state", "a", "b", "range_km", "link")


class Cut(NamedTuple):
    """The cut is the time to repair from, in ShortSlots since the epoch, rounded down and rounded up."""

    past_slots: int  # nothing changes before this
    first_new_slot: int  # and no new link begins before this

    def in_states(self, header: Header) -> tuple[int, int]:
        """Return the first state that can change, and the first that is wholly to come."""
        per_state = header.timing.slots_per_state
        return self.past_slots // per_state, (self.first_new_slot + per_state - 1) // per_state


class Stretch(NamedTuple):
    """In a stretch, some held links stay as they are. Times are in ShortSlots since the epoch."""

    start: int
    stop: int
    keys: Array  # of the links that are up
    works_from: Array  # for each of those: when its setup ends
    lost_keys: Array  # of the old plan's links that are impossible, or that may find no terminal


def nodes_in(rows: Rows, network: Network) -> Array:
    """Return whether each node is an end of any of the rows."""
    return np.bincount(np.append(rows["a"], rows["b"]), minlength=len(network.nodes)) > 0


class State:
    """This is one state of a repair. `old` are the plan's rows, and `visible` the topology's usable ones.

    A grid has a row for each of `pairs`, and a column for each ShortSlot. Grids are made only when the
    state's turn comes, since many states may be waiting. By then `stretches` must have all its held links.
    `start` is in ShortSlots since the epoch, and other times count from it unless a method says otherwise.
    """

    def __init__(
        self, number: int, old: Rows, visible: Rows, has_new_demand: Array, faults: Faults, cut: Cut
    ) -> None:
        self.number, self.old, self.visible, self.has_new_demand = number, old, visible, has_new_demand
        self.faults, self.network = faults, faults.network
        self.slot_count = self.network.header.timing.slots_per_state
        self.start = number * self.slot_count
        self.past_slots, self.first_new_slot = (max(slot - self.start, 0) for slot in cut)
        self.visible_keys = pair_keys(visible, self.network)
        self.stretches: list[Stretch] = []

    @cached_property
    def _old_keys(self) -> Array:
        return pair_keys(self.old, self.network)

    @cached_property
    def pairs(self) -> Rows:
        """Return a row for each pair and kind of link: the visible ones, then the old plan's others."""
        unseen = np.flatnonzero(places_among(self._old_keys, self.visible_keys) < 0)
        unseen = unseen[np.unique(self._old_keys[unseen], return_index=True)[1]]
        return join([{name: self.visible[name] for name in _PAIR_COLUMNS}, take(self.old, unseen)])

    @cached_property
    def keys(self) -> Array:
        return pair_keys(self.pairs, self.network)

    @cached_property
    def kinds(self) -> Array:
        """Return each pair's record of KIND."""
        return self.network.kinds_of(self.pairs)

    @cached_property
    def is_lasting(self) -> Array:
        """Return whether each pair's link is to a station, or held."""
        is_lasting: Array = self.network.is_lasting[self.pairs["link"]]
        return is_lasting

    @cached_property
    def has_user(self) -> Array:
        """Return whether each pair has an end that requests service."""
        return self.has_end_among(self.network.abilities.requests_service)

    @cached_property
    def is_present(self) -> Array:
        """Return whether each node is free of outages and of faults of its own throughout the state."""
        is_present: Array = self.network.header.presence(self.number, 1)[0]
        return is_present

    def degrees(self, is_marked: Array) -> Array:
        """Return how many of the marked pairs each node is in."""
        ends = np.concatenate([self.pairs[end][is_marked] for end in "ab"])
        return np.bincount(ends, minlength=len(self.network.nodes))

    def has_end_among(self, is_marked: Array) -> Array:
        """Return whether each pair has one of the marked nodes."""
        has_end: Array = is_marked[self.pairs["a"]] | is_marked[self.pairs["b"]]
        return has_end

    def is_planned_at(self, slot: int) -> Array:
        """Return whether the old plan links each pair at a ShortSlot since the epoch."""
        starts, ends = self.faults.spans(self.old)
        return np.isin(self.keys, self._old_keys[(starts <= slot) & (slot < ends)])

    def anchors(self, start: int, stop: int) -> Array:
        """Return the anchors in this state's part of a stretch: by node, in the new plan and in the old.

        The times are since the epoch. The antennas must have been given out.
        """
        network, start, stop = self.network, max(start, self.start), min(stop, self.start + self.slot_count)
        works = network.is_certain(self.visible) & ~self.faults.is_known_down(self.visible, start)
        for stretch in self.stretches:
            if stretch.start <= start < stretch.stop:
                works |= np.isin(self.visible_keys, stretch.keys[stretch.works_from < stop])
        starts, ends = self.faults.spans(self.old)
        worked = (starts <= start) & (start < ends) & (starts + self.old["setup_slots"] < stop)
        is_linked = [
            nodes_in(take(rows, is_working & network.to_station[rows["link"]]), network)
            for rows, is_working in ((self.visible, works), (self.old, worked))
        ]
        is_anchor: Array = np.array(is_linked) & network.abilities.relays
        return is_anchor

    @cached_property
    def _old_places(self) -> Array:
        return places_among(self._old_keys, self.keys)

    def _grid_of_old_rows(self, lengths: Array) -> Array:
        """Return a grid that marks the first so many ShortSlots of each old row."""
        return self.grid_of(self._old_places, self.old["slot"], lengths)

    def setups_of(self, rows: Rows) -> Array:
        """Return the grid of the setups in these rows of a plan."""
        rows = take(rows, rows["setup_slots"] > 0)
        return self.grid_of(
            places_among(pair_keys(rows, self.network), self.keys), rows["slot"], rows["setup_slots"]
        )

    def grid_of(self, pairs: Array, slots: Array, lengths: Array) -> Array:
        """Return a grid that marks these stretches, each given by its pair, first ShortSlot and length."""
        grid = np.zeros((len(self.keys), self.slot_count), np.bool_)
        first_cells = pairs * self.slot_count + slots
        marked_before = np.cumsum(lengths) - lengths
        grid.ravel()[np.repeat(first_cells - marked_before, lengths) + np.arange(lengths.sum())] = True
        return grid

    @cached_property
    def planned(self) -> Array:
        """Return the grid of the old plan's links."""
        return self._grid_of_old_rows(self.old["slots"])

    @cached_property
    def planned_setup(self) -> Array:
        """Return the grid of the old plan's setups."""
        return self._grid_of_old_rows(self.old["setup_slots"])

    @cached_property
    def is_available(self) -> Array:
        """Return the grid of what is visible and free of faults. All of the past counts as available."""
        is_available = np.zeros_like(self.planned)
        is_available[: len(self.visible_keys)] = True
        for number in self._active_faults:
            if not self.faults.is_of_terminal[number]:
                fault = self.faults.table[number]
                first, stop = max(fault["known_start"] - self.start, 0), fault["stop"] - self.start
                is_available[self.faults.concerns(number, self.pairs), first:stop] = False
        is_available[:, : self.past_slots] = True
        return is_available

    @cached_property
    def _active_faults(self) -> list[int]:
        """Return the numbers of the faults that touch what is left of this state."""
        return self.faults.during(self.start + self.past_slots, self.start + self.slot_count, "known_start")

    @cached_property
    def terminal_faults(self) -> list[int]:
        """Return the numbers of the faults of spacecraft's terminals in what is left of this state."""
        is_of_antenna = self.faults.table["terminal"] == self.network.ground_antenna
        is_of_spacecraft = self.faults.is_of_terminal & ~is_of_antenna
        return [number for number in self._active_faults if is_of_spacecraft[number]]

    @cached_property
    def terminals(self) -> Array:
        """Return how many of the spacecraft's terminals work, by name of terminal, node and ShortSlot."""
        counts = np.repeat(self.network.terminal_counts.T[..., None].astype(np.int8), self.slot_count, axis=2)
        slots = self.start + np.arange(self.past_slots, self.slot_count)
        for number in self.terminal_faults:
            node, terminal = self.faults.table[number][["a", "terminal"]].item()
            counts[terminal, node, self.past_slots :] = self.faults.terminals_left(node, terminal, slots)
        return counts

    @cached_property
    def linked(self) -> Array:
        """Return the new plan's grid. At first it has only the ground links and the held links."""
        linked: Array = self.planned & self.is_lasting[:, None]
        linked[:, self.past_slots :] = False
        certain = self.network.is_certain(self.pairs)
        linked[certain, self.past_slots :] = self.is_available[certain, self.past_slots :]
        linked[certain, : self.first_new_slot] &= self.planned[certain, : self.first_new_slot]
        for stretch in self.stretches:
            linked[self._cells(stretch, stretch.keys)] = True
        return linked

    @cached_property
    def in_setup(self) -> Array:
        """Return the grid of the setups of the new plan's held links."""
        in_setup: Array = self.planned_setup & self.linked
        for stretch in self.stretches:
            pairs, span = self._cells(stretch, stretch.keys)
            in_setup[pairs, span] = (
                self.start + np.arange(self.slot_count)[span] < stretch.works_from[:, None]
            )
        return in_setup

    @cached_property
    def is_lost(self) -> Array:
        """Return the grid of the old links that have become impossible. At first it has the lasting ones."""
        is_lost: Array = self.planned & ~self.linked & self.network.is_certain(self.pairs)[:, None]
        for stretch in self.stretches:
            is_lost[self._cells(stretch, stretch.lost_keys[np.isin(stretch.lost_keys, self.keys)])] = True
        return is_lost

    def _cells(self, stretch: Stretch, keys: Array) -> tuple[Array, slice]:
        """Return the index into a grid of these links, for this state's part of the stretch."""
        span = slice(max(stretch.start - self.start, 0), stretch.stop - self.start)
        return places_among(keys, self.keys), span

    def links_in(self, grid: Array) -> tuple[Array, Array, Array]:
        """Return the pair, the first ShortSlot and the length of each link in a grid."""
        cells = np.flatnonzero(grid)
        pairs, slots = np.divmod(cells, self.slot_count)
        firsts = np.flatnonzero((np.diff(cells, prepend=-2) > 1) | (slots % self.kinds["slots"][pairs] == 0))
        return pairs[firsts], slots[firsts], np.diff(firsts, append=len(cells))

    def counts_in(self, grid: Array, pairs: Array, slots: Array, lengths: Array) -> Array:
        """Return how many ShortSlots a grid marks in each of the links that `links_in` found."""
        marked, first_cells = np.flatnonzero(grid), pairs * self.slot_count + slots
        counts: Array = np.searchsorted(marked, first_cells + lengths) - np.searchsorted(marked, first_cells)
        return counts

    def rows(self, pairs: Array, slots: Array, lengths: Array) -> Rows:
        """Return the links that `links_in` found as rows of a plan, without `setup_slots`."""
        return take(self.pairs, pairs) | {"slot": slots.astype(np.int32), "slots": lengths.astype(np.int32)}

    def new_rows(self, running: Array | None) -> Rows:
        """Return the state's rows in the new plan.

        `running` has the keys of the links that lasted to the state's start, or is None if all did that the
        old plan had.
        """
        is_over = self.old["slot"] + self.old["slots"] <= self.past_slots
        pairs, slots, lengths = self.links_in(
            self.linked & ~self._grid_of_old_rows(self.old["slots"] * is_over)
        )
        # A scheduler may start each state afresh, or keep a link across the border.
        is_kept = self.planned[:, 0] & ~self.planned_setup[:, 0]
        if running is not None:
            is_kept &= np.isin(self.keys, running)
        goes_on = np.where(slots > 0, self.linked[pairs, slots - 1], is_kept[pairs])
        setup_slots = np.where(
            self.is_lasting[pairs],
            self.counts_in(self.in_setup, pairs, slots, lengths),
            np.where(goes_on, 0, self.kinds["setup_slots"][pairs]),
        )
        new = self.rows(pairs, slots, lengths) | {"setup_slots": setup_slots.astype(np.int32)}
        return in_plan_order(join([new, take(self.old, is_over)]), self.network)
