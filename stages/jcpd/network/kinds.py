"""This is the one table of terminals and kinds of link, which every stage reads."""

import itertools
import math
from functools import cached_property

import numpy as np

from jcpd import limits
from jcpd.errors import JcpdError, did_you_mean
from jcpd.network.dataset import Array, Rows
from jcpd.network.header import Header
from jcpd.network.parts import DEFAULT_TERMINAL, GROUND_NAME, LinkKind, whole_ratio

# The column `link` holds a kind's index in the header, or this for a pair that no link may join.
# It indexes the last row of `Network.table`.
NO_KIND = -1
# In `Coverage.antennas`, this stands for a spacecraft, or a station that gives no number.
NO_LIMIT = limits.MAX_ANTENNAS + 1

# Lengths are in ShortSlots.
KIND = np.dtype(
    [
        ("terminal", "i8"),  # an index in `Coverage.terminals`, or `Coverage.ground_antenna`
        ("slots", "i8"),  # of one row of a plan: a held link has a row in each state
        ("held_states", "i8"),  # how long a held link lasts; 0 for any other
        ("interval", "i8"),
        ("setup_slots", "i8"),
        ("to_station", "?"),
    ],
    align=True,
)


class NetworkError(JcpdError):
    """This is raised for a network that makes no sense. `key` is the scenario's key at fault."""

    def __init__(self, key: tuple[str, ...], cause: str) -> None:
        super().__init__(key, cause)
        self.key, self.cause = key, cause

    def __str__(self) -> str:
        return f"{'.'.join(self.key)}: {self.cause}"


class Coverage:
    """A coverage says which kind of link each pair of nodes has on each name of terminal.

    Nodes that no kind tells apart form a class, so the table stays small however many nodes there are.
    Links to stations use an antenna of their own. In `class_kinds` it comes after the terminals. Its counts
    are not in `terminal_counts` but in `antennas`, since only some stations have a limit.
    """

    def __init__(self, header: Header) -> None:
        self.header, self.kinds, self.nodes = header, header.link_kinds, header.nodes
        self.roles, self.abilities = header.roles, header.abilities
        self._check_names()
        self.terminals = list(dict.fromkeys(kind.terminal for kind in header.space_kinds))
        self.terminal_counts = self._count_terminals()  # by node and name of terminal
        self.ground_antenna: int = self.terminal_counts.shape[1]
        antennas = [NO_LIMIT if node.antennas is None else node.antennas for node in self.nodes]
        self.antennas = np.array(antennas, np.int64)
        self.has_antenna_limit: Array = self.antennas != NO_LIMIT
        self.is_direct = np.array([node.direct_to_earth for node in self.nodes], np.bool_)

        sides = np.array([self._sides(kind) for kind in self.kinds], np.bool_)  # kind, side, node
        class_of: dict[tuple[int, ...], int] = {}
        signatures = map(tuple, np.vstack([*sides, self.roles]).T.tolist())
        self.classes = np.array([class_of.setdefault(mark, len(class_of)) for mark in signatures], np.int64)
        _, self.class_nodes, sizes = np.unique(self.classes, return_index=True, return_counts=True)

        relays = self.abilities.relays[self.class_nodes]
        may_link = np.logical_or.outer(relays, relays) & ~np.diag(sizes == 1)  # in space
        self.class_kinds = np.full((self.ground_antenna + 1, *may_link.shape), NO_KIND, np.int8)
        self.covers_a_pair = []
        for link, kind in enumerate(self.kinds):  # a later kind overrides an earlier one
            across = np.outer(*sides[link][:, self.class_nodes])
            is_covered = (across | across.T) & (may_link | kind.to_station)
            self.class_kinds[self.terminal_of(kind)][is_covered] = link
            self.covers_a_pair.append(bool(is_covered.any()))

    def _check_names(self) -> None:
        names = self.header.link_names
        for kind in self.header.space_kinds:
            if kind.name.casefold() == GROUND_NAME or names.count(kind.name) > 1:
                cause = "this name is taken, by the links to stations or by another kind"
                raise NetworkError(("link", kind.name), cause)

    def _count_terminals(self) -> Array:
        if len(self.terminals) > limits.MAX_TERMINAL_NAMES:
            raise NetworkError(
                ("link",),
                f"{len(self.terminals)} names of terminal are used; the limit is {limits.MAX_TERMINAL_NAMES}",
            )
        counts = np.zeros((len(self.nodes), max(len(self.terminals), 1)), np.int64)
        for row, node in enumerate(self.nodes):
            for column, name in enumerate(self.terminals):
                if name in node.terminals and node.is_spacecraft:
                    counts[row, column] = node.terminals[name].count
        return counts

    def _sides(self, kind: LinkKind) -> list[Array]:
        """Return, for each of the kind's two sides, whether each node is on it and has the terminal."""
        names = self.header.names
        for name in set(itertools.chain(*kind.between)).difference(names):
            raise NetworkError(
                ("link", kind.name, "between"), f"there is no node {name!r}; {did_you_mean(name, names)}"
            )
        has_terminal = kind.to_station or self.terminal_counts[:, self.terminal_of(kind)] > 0
        return [
            has_terminal & np.array([name in side for name in names], np.bool_)
            for side in map(set, kind.between)
        ]

    def counts_of(self, terminal: int) -> Array:
        """Return how many of one terminal each node has. For `ground_antenna`, that can be NO_LIMIT."""
        return self.antennas if terminal == self.ground_antenna else self.terminal_counts[:, terminal]

    def terminal_of(self, kind: LinkKind) -> int:
        """Return the index of the kind's terminal along the first axis of `class_kinds`."""
        return self.ground_antenna if kind.to_station else self.terminals.index(kind.terminal)

    @property
    def space_kinds_in_use(self) -> tuple[LinkKind, ...]:
        """Return the kinds between spacecraft to which at least one pair belongs."""
        kinds = enumerate(self.header.space_kinds)
        return tuple(kind for link, kind in kinds if (self.class_kinds == link).any())

    @cached_property
    def follows_the_paper(self) -> bool:
        """Return whether the network is planned as the paper's is.

        There each spacecraft has one terminal, GNSS satellites link in ShortSlots, and all other links
        share one LongSlot. Only what a scheduler reads counts: cones, limits, rates and faults do not.
        """
        kinds, built_in = self.header.space_kinds, {kind.name: kind for kind in self.header.built_in_kinds}
        is_spacecraft = self.abilities.is_spacecraft
        return (
            all(kind.name in built_in and kind.has_sides_of(built_in[kind.name]) for kind in kinds)
            and not any(kind.held or kind.setup_s or kind.terminal != DEFAULT_TERMINAL for kind in kinds)
            and all(kind.slot_s == built_in["short"].slot_s for kind in kinds if kind.name == "short")
            and len({kind.slot_s for kind in kinds if kind.name != "short"}) <= 1
            and bool((self.terminal_counts[is_spacecraft] == 1).all())
        )

    @property
    def has_only_default_kinds(self) -> bool:
        """Return whether the header's timing, intervals and roles say all about the terminals and kinds."""
        return self.follows_the_paper and self.header.space_kinds == self.header.built_in_kinds

    def kind_of(self, a: Array, b: Array, terminal: Array | int) -> Array:
        """Return each pair's kind of link on that terminal, or NO_KIND."""
        return self._look_up(self.class_kinds, a, b, terminal)

    def sole_kind_of(self, a: Array, b: Array) -> Array:
        """Return each pair's kind of link, or NO_KIND, in a network where no pair has two."""
        return self._look_up(self.class_kinds.max(axis=0), a, b, 0)

    def _look_up(self, class_kinds: Array, a: Array, b: Array, terminal: Array | int) -> Array:
        count, classes = len(self.class_nodes), self.classes.astype(np.int32)
        cells = (classes * count).take(a) + classes.take(b) + terminal * count * count
        links: Array = class_kinds.astype(np.int32).ravel().take(cells)
        return links


class Network(Coverage):
    """A network adds each kind's lengths in ShortSlots to the coverage, and refuses those that do not fit.

    `table`, `to_station`, `is_in_space` and `is_lasting` are indexed by the column `link`. In `table`, the
    kind to stations has the slot and setup of limited antennas. `kinds_of` heeds the other stations too.
    """

    def __init__(self, header: Header) -> None:
        super().__init__(header)
        no_kind = (self.ground_antenna, header.timing.slots_per_state, 0, 0, 0, False)
        self.table = np.array([*map(self._record, self.kinds), no_kind], KIND)
        self._check_nesting()
        self.to_station: Array = self.table["to_station"].copy()
        self.is_in_space: Array = np.arange(len(self.table)) < len(header.space_kinds)
        # The row of a lasting link takes its whole state, unless a fault cuts it.
        self.is_lasting: Array = (self.table["held_states"] > 0) | self.to_station

    @property
    def held_layers(self) -> list[tuple[int, int]]:
        """Return each length in states and terminal that held kinds in space share, the longest first."""
        held = self.table[(self.table["held_states"] > 0) & self.is_in_space]
        layers = set(held[["held_states", "terminal"]].tolist())
        return sorted(layers, key=lambda layer: (-layer[0], layer[1]))

    @property
    def held_lengths_states(self) -> set[int]:
        """Return the lengths of the held links' slots, in space or to a station."""
        return set(self.table["held_states"].tolist()) - {0}

    @property
    def longest_held_states(self) -> int:
        """Return the longest of `held_lengths_states`, or 0 if no link is held."""
        return max(self.held_lengths_states, default=0)

    def spacecraft_and_stations(self, ground: Rows) -> tuple[Array, Array]:
        """Return the spacecraft and the station in each link to a station. Either may be the row's `a`."""
        is_reversed = self.abilities.is_station[ground["a"]]
        spacecraft, stations = np.where(is_reversed, [ground["b"], ground["a"]], [ground["a"], ground["b"]])
        return spacecraft, stations

    def takes_antenna(self, rows: Rows) -> Array:
        """Return whether each row is a link to a station with a number of antennas, which a plan chooses."""
        takes_antenna: Array = self.to_station.take(rows["link"]) & ~self.is_certain(rows)
        return takes_antenna

    def is_certain(self, rows: Rows) -> Array:
        """Return whether each row is a link to a station without a limit, which every plan must have."""
        is_certain: Array = self.to_station.take(rows["link"])
        if self.header.ground_kind.held:
            ground = np.flatnonzero(is_certain)
            is_certain[ground] = ~(
                self.has_antenna_limit[rows["a"][ground]] | self.has_antenna_limit[rows["b"][ground]]
            )
        return is_certain

    def kinds_of(self, rows: Rows) -> Array:
        """Return each row's record of KIND. A station without a limit has no held link and no setup."""
        kinds: Array = self.table[rows["link"]]
        if self.header.ground_kind.held:
            is_certain = self.is_certain(rows)
            kinds["held_states"][is_certain] = kinds["setup_slots"][is_certain] = 0
        return kinds

    def has_kind(self, a: Array, b: Array, link: Array) -> Array:
        """Return whether `link` is what each pair has on that kind's terminal."""
        has_kind: Array = self.kind_of(a, b, self.table["terminal"].astype(np.int32).take(link)) == link
        return has_kind

    def _record(self, kind: LinkKind) -> tuple[int, int, int, int, int, bool]:
        """Return the kind's row of `table`."""
        timing, key = self.header.timing, ("link", kind.name)
        slots = whole_ratio(kind.slot_s, timing.short_slot_s)
        states = whole_ratio(kind.slot_s, timing.state_s)
        if kind.to_station and states is None:
            cause = f"expected whole states of {timing.state_s:g} s, not {kind.slot_s:g} s"
            raise NetworkError((*key, "slot"), cause)
        is_held = kind.held or kind.to_station
        if slots is None or (states is None if is_held else timing.slots_per_state % slots):
            raise NetworkError(
                (*key, "slot"),
                f"expected whole ShortSlots ({timing.short_slot_s:g} s) that divide the state "
                f"({timing.state_s:g} s), or whole states, not {kind.slot_s:g} s",
            )
        if kind.slot_s > limits.MAX_DURATION_S:
            raise NetworkError((*key, "slot"), f"the limit is {limits.MAX_DURATION_S // 86_400:,} days")
        if kind.setup_s >= kind.slot_s:
            raise NetworkError(
                (*key, "setup"), f"{kind.setup_s:g} s leaves nothing of the slot of {kind.slot_s:g} s"
            )
        setup_slots = math.ceil(kind.setup_s / timing.short_slot_s - 1e-9)
        if setup_slots >= slots:
            # The slot of `short` would shrink with the ShortSlot.
            keep = (
                f", and keep this slot with link.short.slot = {kind.slot_s:g}" if kind.name == "short" else ""
            )
            raise NetworkError(
                (*key, "setup"),
                f"{kind.setup_s:g} s, rounded up to ShortSlots of {timing.short_slot_s:g} s, "
                f"leaves nothing of the slot of {kind.slot_s:g} s; shorten timing.short_slot{keep}",
            )
        if (kind.min_range_km or 0) >= (kind.max_range_km or math.inf):
            raise NetworkError((*key, "min_range_km"), "expected less than max_range_km")
        row_slots, held_states = min(slots, timing.slots_per_state), (states or 0) if kind.held else 0
        if kind.to_station and not kind.held:  # no station has a limit
            setup_slots = 0
        return self.terminal_of(kind), row_slots, held_states, kind.interval, setup_slots, kind.to_station

    def _check_nesting(self) -> None:
        for earlier, later in itertools.combinations(self.kinds, 2):
            shorter_s, longer_s = sorted((earlier.slot_s, later.slot_s))
            shares_terminal = self.terminal_of(earlier) == self.terminal_of(later)
            if shares_terminal and whole_ratio(longer_s, shorter_s) is None:
                raise NetworkError(
                    ("link", later.name, "slot"),
                    f"{later.slot_s:g} s does not nest with the {earlier.slot_s:g} s of {earlier.name!r}; "
                    f"on the terminal {earlier.terminal!r} each slot must divide the next longer",
                )


def link_keys(rows: Rows, network: Network) -> Array:
    """Return one integer for each row, which sorts by state, then by pair, and then by kind of link."""
    count = len(network.nodes)
    low, high = np.minimum(rows["a"], rows["b"]), np.maximum(rows["a"], rows["b"])
    pairs = (rows["state"].astype(np.int64) * count + low) * count + high
    keys: Array = pairs * len(network.table) + (rows["link"] - NO_KIND)
    return keys


def pair_keys(rows: Rows, network: Network) -> Array:
    """Return one integer for each row's pair and kind of link, which is the same in any state."""
    return link_keys({**rows, "state": np.zeros_like(rows["a"])}, network)
