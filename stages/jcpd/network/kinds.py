"""The one table of terminals and kinds of link, which every stage reads, whatever the file's format."""

import itertools
import math

import numpy as np

from jcpd import limits
from jcpd.errors import JcpdError, did_you_mean
from jcpd.network.dataset import Array, Rows
from jcpd.network.header import Header
from jcpd.network.parts import LinkKind, Role, whole_ratio

# The column `link` holds a kind's place in the header, or one of these. They index `Network.table` too.
GROUND, NO_KIND = -1, -2
GROUND_NAME = "ground"

# Lengths are in ShortSlots.
KIND = np.dtype(
    [
        ("terminal", "i8"),
        ("slots", "i8"),  # of one row of a plan: a held link has a row in each state
        ("held_states", "i8"),  # how long a held link lasts; 0 for any other
        ("interval", "i8"),
        ("setup_slots", "i8"),
    ]
)


class NetworkError(JcpdError):
    """A network that makes no sense. `key` is the scenario's key at fault."""

    def __init__(self, key: tuple[str, ...], cause: str) -> None:
        super().__init__(key, cause)
        self.key, self.cause = key, cause

    def __str__(self) -> str:
        return f"{'.'.join(self.key)}: {self.cause}"


class Coverage:
    """Which kind each pair of nodes has on each name of terminal.

    Nodes that no kind tells apart form a class, so the table stays small however many there are.
    """

    def __init__(self, header: Header) -> None:
        self.header, self.kinds, self.nodes, self.roles = (
            header,
            header.kinds,
            header.equipped_nodes,
            header.roles,
        )
        self.terminals = list(dict.fromkeys(kind.terminal for kind in self.kinds))
        if len(self.terminals) > limits.MAX_TERMINAL_NAMES:
            raise NetworkError(
                ("link",),
                f"{len(self.terminals)} names of terminal are used; the limit is {limits.MAX_TERMINAL_NAMES}",
            )
        self.terminal_counts = np.zeros((len(self.nodes), max(len(self.terminals), 1)), np.int64)
        for (index, node), (column, name) in itertools.product(
            enumerate(self.nodes), enumerate(self.terminals)
        ):
            if name in node.terminals and self.roles[index] <= Role.USER:
                self.terminal_counts[index, column] = node.terminals[name].count

        sides = np.array([self._sides(kind) for kind in self.kinds], np.bool_).reshape(
            2 * len(self.kinds), len(self.nodes)
        )
        numbers: dict[tuple[int, ...], int] = {}
        marks = map(tuple, np.vstack([sides, self.roles]).T.tolist())
        self.classes = np.array([numbers.setdefault(mark, len(numbers)) for mark in marks], np.int64)
        _, firsts, sizes = np.unique(self.classes, return_index=True, return_counts=True)
        self.class_roles = roles = self.roles[firsts]
        is_pair = (np.minimum.outer(roles, roles) <= Role.LP) & ~np.diag(sizes == 1)
        # By terminal, class and class.
        self.class_kinds = np.full((self.terminal_counts.shape[1], *is_pair.shape), NO_KIND, np.int8)
        self.covers_a_pair = []
        for index, kind in enumerate(self.kinds):  # a pair belongs to the last kind that covers it
            across = np.outer(sides[2 * index, firsts], sides[2 * index + 1, firsts])
            is_covered = (across | across.T) & is_pair
            self.class_kinds[self.terminals.index(kind.terminal)][is_covered] = index
            self.covers_a_pair.append(bool(is_covered.any()))
        self.is_ground = is_pair & (np.maximum.outer(roles, roles) == Role.STATION)

    def _sides(self, kind: LinkKind) -> list[Array]:
        names = self.header.names
        for name in set(itertools.chain(*kind.between)).difference(names):
            raise NetworkError(
                ("link", kind.name, "between"), f"there is no node {name!r}; {did_you_mean(name, names)}"
            )
        has_terminal = self.terminal_counts[:, self.terminals.index(kind.terminal)] > 0
        return [
            has_terminal & np.array([name in side for name in names], np.bool_)
            for side in map(set, kind.between)
        ]

    @property
    def kinds_in_use(self) -> tuple[LinkKind, ...]:
        """Those to which a pair belongs."""
        return tuple(kind for index, kind in enumerate(self.kinds) if (self.class_kinds == index).any())

    def kind_of(self, a: Array, b: Array, terminal: Array | int = 0) -> Array:
        """For each pair: its kind on that terminal, or GROUND, or NO_KIND."""
        count = len(self.class_roles)
        kinds = np.where(self.is_ground, GROUND, self.class_kinds).astype(np.int32).ravel()
        classes = self.classes.astype(np.int32)
        found: Array = kinds.take((classes * count).take(a) + classes.take(b) + terminal * count * count)
        return found


class Network(Coverage):
    """With each kind's lengths, once they are known to make sense."""

    def __init__(self, header: Header) -> None:
        super().__init__(header)
        timing = header.timing
        others = [(0, timing.slots_per_state, 0, 0, 0)] * 2
        self.table = np.array([*map(self._lengths, self.kinds), *others], KIND)
        self._check_nesting()
        # Indexed by the column `link`: its row lasts the whole state, unless a fault cuts it.
        self.is_lasting: Array = self.table["held_states"] > 0
        self.is_lasting[GROUND] = True

    @property
    def held_layers(self) -> list[tuple[int, int]]:
        """The states and the terminal that held kinds share, in the order of choice: the longest first."""
        held = self.table[self.table["held_states"] > 0]
        return sorted(set(held[["held_states", "terminal"]].tolist()), key=lambda one: (-one[0], one[1]))

    @property
    def link_names(self) -> list[str]:
        """Indexed by the column `link`."""
        return [*(kind.name for kind in self.kinds), GROUND_NAME]

    def is_own_kind(self, a: Array, b: Array, link: Array) -> Array:
        """Whether each pair can be joined by the link that is claimed for it."""
        is_own: Array = (self.kind_of(a, b, self.table["terminal"].take(link)) == link) & (link != NO_KIND)
        return is_own

    def _lengths(self, kind: LinkKind) -> tuple[int, int, int, int, int]:
        timing, key = self.header.timing, ("link", kind.name)
        if kind.name.casefold() == GROUND_NAME or [one.name for one in self.kinds].count(kind.name) > 1:
            raise NetworkError(key, "this name is taken, by the links to stations or by another kind")
        slots, states = (
            whole_ratio(kind.slot_s, timing.short_slot_s),
            whole_ratio(kind.slot_s, timing.state_s),
        )
        if slots is None or (states is None if kind.held else timing.slots_per_state % slots):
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
            raise NetworkError(
                (*key, "setup"),
                f"{kind.setup_s:g} s, rounded up to ShortSlots of {timing.short_slot_s:g} s, "
                f"leaves nothing of the slot of {kind.slot_s:g} s; shorten timing.short_slot",
            )
        if (kind.min_range_km or 0) >= (kind.max_range_km or math.inf):
            raise NetworkError((*key, "min_range_km"), "expected less than max_range_km")
        held_states = (states or 0) * kind.held
        terminal = self.terminals.index(kind.terminal)
        return terminal, min(slots, timing.slots_per_state), held_states, kind.interval, setup_slots

    def _check_nesting(self) -> None:
        for one, other in itertools.combinations(self.kinds, 2):
            shorter_s, longer_s = sorted((one.slot_s, other.slot_s))
            if one.terminal == other.terminal and whole_ratio(longer_s, shorter_s) is None:
                raise NetworkError(
                    ("link", other.name, "slot"),
                    f"{other.slot_s:g} s does not nest with the {one.slot_s:g} s of {one.name!r}; "
                    f"on the terminal {one.terminal!r} each slot must divide the next longer",
                )


def link_keys(rows: Rows, network: Network) -> Array:
    """One number for each state, pair and kind of link, in that order."""
    count = len(network.nodes)
    low, high = np.minimum(rows["a"], rows["b"]), np.maximum(rows["a"], rows["b"])
    pairs = (rows["state"].astype(np.int64) * count + low) * count + high
    keys: Array = pairs * len(network.table) + (rows["link"] - NO_KIND)
    return keys
