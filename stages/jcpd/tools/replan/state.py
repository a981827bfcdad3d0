"""One state under repair: its old links, what is possible now, and its new links, as grids."""

from functools import cached_property

import numpy as np

from jcpd.network.comparison import places_among
from jcpd.network.dataset import Array, Rows, join, take
from jcpd.network.faults import Faults, in_plan_order
from jcpd.network.kinds import Network, link_keys

_PAIR_COLUMNS = ("state", "a", "b", "range_km", "link")


def pair_keys(rows: Rows, network: Network) -> Array:
    """One number for each pair and kind of link, the same in any state."""
    return link_keys({**rows, "state": np.zeros_like(rows["a"])}, network)


class State:
    """`old` are the plan's rows, and `sight` the topology's that a link may join.

    A grid has a row for each of `pairs`, and a column for each ShortSlot. Grids are made only when the
    state's turn comes, since many states may be waiting.
    """

    def __init__(
        self, number: int, old: Rows, sight: Rows, is_owed: Array, faults: Faults, cut: tuple[int, int]
    ):
        self.number, self.old, self.sight, self.is_owed, self.faults = number, old, sight, is_owed, faults
        self.network = faults.network
        self.slot_count = self.network.header.timing.slots_per_state
        self.start = number * self.slot_count
        # Nothing changes before `past`, and nothing new begins before `future`.
        self.past, self.future = (max(slot - self.start, 0) for slot in cut)
        self.sight_keys, self.old_keys = pair_keys(sight, self.network), pair_keys(old, self.network)

    @cached_property
    def pairs(self) -> Rows:
        """Those in sight, and then any others of the old plan."""
        unseen = np.flatnonzero(places_among(self.old_keys, self.sight_keys) < 0)
        unseen = unseen[np.unique(self.old_keys[unseen], return_index=True)[1]]
        return join([{name: self.sight[name] for name in _PAIR_COLUMNS}, take(self.old, unseen)])

    @cached_property
    def keys(self) -> Array:
        return pair_keys(self.pairs, self.network)

    @cached_property
    def kinds(self) -> Array:
        """Of KIND, for each pair."""
        kinds: Array = self.network.table[self.pairs["link"]]
        return kinds

    @cached_property
    def is_lasting(self) -> Array:
        """Whether each pair's link is to the ground, or held."""
        is_lasting: Array = self.network.is_lasting[self.pairs["link"]]
        return is_lasting

    @cached_property
    def _old_places(self) -> Array:
        return places_among(self.old_keys, self.keys)

    def _grid(self, lengths: Array) -> Array:
        """The first so many ShortSlots of each old row."""
        grid = np.zeros((len(self.keys), self.slot_count), np.bool_)
        firsts = self._old_places * self.slot_count + self.old["slot"] - (np.cumsum(lengths) - lengths)
        grid.ravel()[np.repeat(firsts, lengths) + np.arange(lengths.sum())] = True
        return grid

    @cached_property
    def planned(self) -> Array:
        return self._grid(self.old["slots"])

    @cached_property
    def planned_setup(self) -> Array:
        return self._grid(self.old["setup_slots"])

    @cached_property
    def is_open(self) -> Array:
        """Visible, and free of faults. The past is as it was."""
        is_open = np.zeros_like(self.planned)
        is_open[: len(self.sight_keys)] = True
        for number in self.active_faults:
            if not self.faults.is_of_terminal[number]:
                first, stop = (
                    self.faults.table[number][edge] - self.start for edge in ("known_start", "stop")
                )
                is_open[self.faults.concerns(number, self.pairs), max(first, 0) : stop] = False
        is_open[:, : self.past] = True
        return is_open

    @cached_property
    def active_faults(self) -> list[int]:
        return self.faults.during(self.start + self.past, self.start + self.slot_count, "known_start")

    @cached_property
    def terminals(self) -> Array:
        """Those that work, by name of terminal, node and ShortSlot."""
        counts = np.repeat(self.network.terminal_counts.T[..., None].astype(np.int8), self.slot_count, axis=2)
        slots = self.start + np.arange(self.past, self.slot_count)
        for number in self.active_faults:
            if self.faults.is_of_terminal[number]:
                node, terminal = self.faults.table[number][["a", "terminal"]].item()
                counts[terminal, node, self.past :] = self.faults.terminals_left(node, terminal, slots)
        return counts

    @cached_property
    def linked(self) -> Array:
        """The new plan. At first it has the ground links, and what is past of the held ones."""
        linked: Array = self.planned & self.is_lasting[:, None]
        linked[:, self.past :] = False
        ground = self.kinds["to_station"]
        linked[ground, self.past :] = self.is_open[ground, self.past :]
        linked[ground, : self.future] &= self.planned[ground, : self.future]
        return linked

    @cached_property
    def in_setup(self) -> Array:
        """Of the new plan's held links."""
        in_setup: Array = self.planned_setup & self.linked
        return in_setup

    def runs(self, grid: Array) -> tuple[Array, Array, Array]:
        """The pair, the first ShortSlot and the length of each link in a grid."""
        cells = np.flatnonzero(grid)
        pairs, slots = np.divmod(cells, self.slot_count)
        firsts = np.flatnonzero((np.diff(cells, prepend=-2) > 1) | (slots % self.kinds["slots"][pairs] == 0))
        return pairs[firsts], slots[firsts], np.diff(firsts, append=len(cells))

    def rows(self, pairs: Array, slots: Array, lengths: Array) -> Rows:
        return take(self.pairs, pairs) | {"slot": slots.astype(np.int32), "slots": lengths.astype(np.int32)}

    def new_rows(self, running: Array | None) -> Rows:
        """`running` are the keys of the links that lasted to this state's start, or None if as planned."""
        is_over = self.old["slot"] + self.old["slots"] <= self.past
        pairs, slots, lengths = self.runs(self.linked & ~self._grid(self.old["slots"] * is_over))
        # A scheduler may start each state afresh, or keep a link across the border.
        is_kept = (self.planned[:, 0] & ~self.planned_setup[:, 0]) & (
            running is None or np.isin(self.keys, running)
        )
        goes_on = np.where(slots > 0, self.linked[pairs, slots - 1], is_kept[pairs])
        setup_slots = self.kinds["setup_slots"][pairs] * ~goes_on
        for row in np.flatnonzero(self.is_lasting[pairs] & (self.kinds["setup_slots"][pairs] > 0)):
            setup_slots[row] = self.in_setup[pairs[row], slots[row] : slots[row] + lengths[row]].sum()
        new = self.rows(pairs, slots, lengths) | {"setup_slots": setup_slots.astype(np.int32)}
        return in_plan_order(join([new, take(self.old, is_over)]), self.network)
