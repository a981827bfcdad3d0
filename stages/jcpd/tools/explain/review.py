"""Find the cause of each missed target, from the rows of a plan and of its topology alone.

A chance is a slot in which one more link with a partner in view would have counted towards a node's target.
The cause follows from who was busy in the chances that the plan did not take.
"""

import itertools
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from jcpd.errors import JcpdError
from jcpd.network.comparison import places_among
from jcpd.network.dataset import Array, Block, Rows, take
from jcpd.network.kinds import Network, link_keys
from jcpd.network.parts import Role
from jcpd.tools.explain.losses import Losses


class Cause(IntEnum):
    """The first that applies."""

    MET = 0
    ABSENT = 1
    FAILED = 2  # the node itself, by one of the plan's faults
    FEW_PARTNERS = 3  # those in view could not have given enough, even with nothing else to do
    FEW_SLOTS = 4  # its terminals could not have taken enough, even with nothing else to do
    FAULT = 5  # faults of its partners, pairs or terminals took enough chances
    PASSED_OVER = 6  # there were enough chances with both ends free
    OUTBID = 7  # there were enough with its own end free
    NO_SLOTS_LEFT = 8


class Use(IntEnum):
    """What a satellite's terminal is spent on."""

    USERS = 0
    GNSS_RANGING = 1
    LP_RANGING = 2
    UNCOUNTED = 3  # within the pair's interval, or all setup


class Grid(NamedTuple):
    """The pairs in view that have one kind of link. States count from the block's first."""

    link: int
    slots: int  # the kind's, in ShortSlots
    terminal: int
    pairs: Rows
    linked: Array  # slot, pair
    rested: Array  # slot, pair: a link would count
    counted: Array  # for each pair: the links that did
    most: Array  # for each pair: the most that could


class Sides(NamedTuple):
    """A grid's pairs as each end sees them, if the other end is a satellite. In order of `case`."""

    grid: Grid
    pair: Array
    case: Array  # the place of the state and the node among those that are examined
    state: Array
    node: Array
    partner: Array


class Chances(NamedTuple):
    """Each is by side and slot."""

    failed: Array  # a fault took them
    missed: Array  # the others
    while_free: Array  # of those, the node had a free terminal
    both_free: Array  # and so had the partner


class Review:
    """A block of the plan beside the same states of the topology, whose column `lasts` marks usable pairs."""

    def __init__(self, network: Network, block: Block, sight: Block) -> None:
        self.network, self.block, self.sight = network, block, sight
        self._roles, self._state_slots = network.roles, network.header.timing.slots_per_state
        self.needs = network.header.needs * (network.roles <= Role.USER)
        self.present = network.header.presence(block.first_state, block.states, faults=False)
        self.working = network.header.presence(block.first_state, block.states)
        self.losses = Losses(network, block)
        self._links = take(
            block.rows, network.table["terminal"][block.rows["link"]] != network.ground_antenna
        )
        self._counts = np.zeros(len(self._links["a"]), np.bool_)  # for each link: it counts towards a target
        self.grids = [self._grid(link) for link in range(len(network.header.space_kinds))]
        self.got = np.zeros(self.present.shape, np.int64)
        for grid in self.grids:
            for end, other in ("ab", "ba"):
                counted = grid.counted * (self._roles[grid.pairs[other]] <= Role.LP)
                np.add.at(self.got, (grid.pairs["state"], grid.pairs[end]), counted)

    def _grid(self, link: int) -> Grid:
        kind, own = self.network.table[link], np.flatnonzero(self._links["link"] == link)
        pairs, rows = take(self.sight.rows, self.sight.rows["link"] == link), take(self._links, own)
        keys = link_keys(pairs, self.network)
        place, slot = self._places(keys, rows), rows["slot"] // kind["slots"]
        pairs["state"] = pairs["state"] - self.block.first_state

        linked = np.zeros((self._state_slots // kind["slots"], len(keys)), np.bool_)
        linked[slot, place] = True
        # Every link to a user counts.
        is_ranging = np.maximum(self._roles[pairs["a"]], self._roles[pairs["b"]]) <= Role.LP
        interval = (kind["interval"] * is_ranging).astype(np.int32)
        rested, rested_after = np.empty_like(linked), np.full(len(keys), -1, np.int32)
        for now in range(len(linked)):
            rested[now] = now > rested_after
            np.copyto(rested_after, now + interval, where=rested[now] & linked[now])
        self._counts[own] = rested[slot, place] & (rows["setup_slots"] < rows["slots"])
        counted = np.bincount(place[self._counts[own]], minlength=len(keys))
        counted = np.minimum(counted, len(linked))  # a fault may split a held link

        is_usable = self.present[pairs["state"], pairs["a"]] & self.present[pairs["state"], pairs["b"]]
        is_usable &= pairs["lasts"] | linked.any(axis=0)
        most = -(-len(linked) // (interval + 1)) * is_usable
        return Grid(link, int(kind["slots"]), int(kind["terminal"]), pairs, linked, rested, counted, most)

    def _places(self, keys: Array, rows: Rows) -> Array:
        places = places_among(link_keys(rows, self.network), keys)
        for row in np.flatnonzero(places < 0)[:1]:
            a, b = (self.network.nodes[rows[end][row]].name for end in "ab")
            raise JcpdError(
                f"the plan links {a} and {b} in state {rows['state'][row]}, where the topology does not have "
                "them in view; was it made from this topology? (jcpd-check lists every violation)"
            )
        return places

    @cached_property
    def uses(self) -> Array:
        """By state, node, name of terminal, ShortSlot and `Use`: how many terminals are so spent."""
        rows = self._links
        shape = (*self.present.shape, self.network.terminal_counts.shape[1], self._state_slots, len(Use))
        uses = np.zeros(shape, np.int8)
        for grid in self.grids:
            own = np.flatnonzero(rows["link"] == grid.link)
            unit = grid.slots if (rows["slots"][own] == grid.slots).all() else 1  # a fault may cut a link
            lengths = rows["slots"][own] // unit
            own, within = (
                own.repeat(lengths),
                np.arange(lengths.sum()) - (lengths.cumsum() - lengths).repeat(lengths),
            )
            state, slot = rows["state"][own] - self.block.first_state, rows["slot"][own] // unit + within
            by_slot = np.zeros((*self.present.shape, self._state_slots // unit, len(Use)), np.int8)
            for end, other in ("ab", "ba"):
                by_role = np.array([Use.GNSS_RANGING, Use.LP_RANGING, Use.USERS])
                use = np.where(self._counts[own], by_role[self._roles[rows[other][own]]], Use.UNCOUNTED)
                cells = np.ravel_multi_index((state, rows[end][own], slot, use), by_slot.shape)
                np.add.at(by_slot.reshape(-1), cells, np.int8(1))
            uses[:, :, grid.terminal] += by_slot.repeat(unit, axis=2)
        return uses

    @cached_property
    def _busy(self) -> Array:
        busy: Array = np.einsum("...u->...", self.uses)
        return busy

    def _free(self, grid: Grid, faults: bool = True) -> Array:
        """By state, node and the grid's slot: the terminals that are free for all of it."""
        busy = self._busy[:, :, grid.terminal]
        if faults and self.losses.numbers:
            busy = busy + self.losses.terminals[:, :, grid.terminal]
        most = np.maximum.reduce([busy[:, :, short :: grid.slots] for short in range(grid.slots)])
        free: Array = self.network.terminal_counts[:, grid.terminal, None].astype(np.int8) - most
        return free.clip(0)

    def sides(self, grid: Grid, examined: Array) -> Sides:
        """`examined` marks states and nodes."""
        pair = np.tile(np.flatnonzero(grid.most), 2)
        state, a, b = (grid.pairs[name][pair] for name in ("state", "a", "b"))
        is_first = np.arange(len(pair)) < len(pair) // 2
        node, partner = np.where(is_first, a, b), np.where(is_first, b, a)
        case = (np.cumsum(examined) - 1).reshape(examined.shape)[state, node]
        kept = np.flatnonzero(examined[state, node] & (self._roles[partner] <= Role.LP))
        kept = kept[np.argsort(case[kept], kind="stable")]
        return Sides(grid, pair[kept], case[kept], state[kept], node[kept], partner[kept])

    def chances(self, sides: Sides) -> Chances:
        grid, is_free = sides.grid, self._free(sides.grid) > 0
        missed = np.ascontiguousarray((grid.rested & ~grid.linked).T)[sides.pair]
        missed &= (grid.counted < grid.most)[sides.pair, None]
        failed = np.zeros_like(missed)
        if self.losses.numbers:
            is_lost = ~is_free & (self._free(grid, faults=False) > 0)
            failed = self.losses.down(take(grid.pairs, sides.pair), grid.slots)
            failed = missed & (
                failed | is_lost[sides.state, sides.node] | is_lost[sides.state, sides.partner]
            )
            missed &= ~failed
        while_free = missed & is_free[sides.state, sides.node]
        return Chances(failed, missed, while_free, while_free & is_free[sides.state, sides.partner])

    def partners_uses(self, sides: Sides, chances: Chances, which: Array) -> Array:
        """By side and `Use`: the ShortSlots that the partner spent otherwise, while the node was free."""
        uses = self.uses[sides.state[which], sides.partner[which], sides.grid.terminal]
        lost = (chances.while_free[which] & ~chances.both_free[which]).repeat(sides.grid.slots, axis=1)
        spent: Array = np.matmul(lost[:, None].astype(np.float32), uses.astype(np.float32))[:, 0]
        return spent

    def cases(self, examined: Array) -> Rows:
        """A row for each marked state and node."""
        state, node = np.nonzero(examined)
        count, counts = len(node), self.network.terminal_counts[node]
        need, got = self.needs[node], self.got[state, node]
        all_sides = [self.sides(grid, examined) for grid in self.grids]
        all_chances = [self.chances(sides) for sides in all_sides]
        pairs, offered, failed, idle, free = np.zeros((5, count, len(self.grids)), np.int64)
        has_partner = np.zeros((count, len(self._roles)), np.bool_)
        for sides, chances in zip(all_sides, all_chances, strict=True):
            link, has_partner[sides.case, sides.partner] = sides.grid.link, True
            pairs[:, link] = np.bincount(sides.case, minlength=count)
            offered[:, link] = np.bincount(sides.case, sides.grid.most[sides.pair], count)
            failed[:, link] = np.bincount(sides.case, self._useful(sides, chances.failed), count)
            idle[:, link] = self._gain(sides, chances.both_free, count)
            free[:, link] = self._gain(sides, chances.while_free, count)
        room = self._room(counts, offered)
        tests = {
            Cause.ABSENT: ~self.present[state, node],
            Cause.MET: got >= need,
            Cause.FAILED: ~self.working[state, node],
            Cause.FEW_PARTNERS: offered.sum(axis=1) < need,
            Cause.FEW_SLOTS: room < need,
            Cause.FAULT: got + failed.sum(axis=1) >= need,
            Cause.PASSED_OVER: got + idle.sum(axis=1) >= need,
            Cause.OUTBID: got + free.sum(axis=1) >= need,
        }
        cause = np.select(list(tests.values()), list(tests), Cause.NO_SLOTS_LEFT)

        partners_uses = np.zeros((count, Role.USER, len(Use)))
        outbid_at = np.zeros_like(has_partner)
        for sides, chances in zip(all_sides, all_chances, strict=True):
            which = np.flatnonzero(cause[sides.case] == Cause.OUTBID)
            places = sides.case[which], self._roles[sides.partner[which]]
            spent = self.partners_uses(sides, chances, which)
            np.add.at(partners_uses, places, spent)
            outbid_at[sides.case[which], sides.partner[which]] |= spent.any(axis=1)
        terminal = self._main_terminals(offered)
        return {
            "state": state + self.block.first_state,
            "node": node,
            "need": need,
            "got": got,
            "cause": cause,
            "partners": has_partner.sum(axis=1),
            "pairs": pairs,
            "offered": offered.sum(axis=1),
            "room": room,
            "idle": idle.sum(axis=1),
            "failed": failed.sum(axis=1),
            "faults": np.packbits(self._faults_of(state, node, cause, all_sides, all_chances), axis=1),
            "terminal": terminal,
            "terminal_slots": counts[np.arange(count), terminal] * self._state_slots,
            "own_uses": self.uses[state, node, terminal].sum(axis=1),
            "partners_uses": partners_uses,  # by the partner's role
            "outbid_at": np.packbits(outbid_at, axis=1),  # a bit for each node
        }

    def _faults_of(
        self, state: Array, node: Array, cause: Array, all_sides: list[Sides], all_chances: list[Chances]
    ) -> Array:
        """By case and fault of the header: the one had a part in the other."""
        has_part = np.zeros((len(node), len(self.network.header.faults)), np.bool_)
        for number in self.losses.numbers:
            has_part[:, number] = self.losses.of_nodes(number, state, node)
            for sides, chances in zip(all_sides, all_chances, strict=True):
                is_hit = self.losses.concerns(number, sides.grid.pairs)[sides.pair] & chances.failed.any(
                    axis=1
                )
                has_part[sides.case[is_hit & (cause[sides.case] == Cause.FAULT)], number] = True
        return has_part

    def spared(self) -> Array:
        """By state and node: it is there, and no fault concerns it or any of its pairs."""
        spared = self.working.copy()
        for number, grid in itertools.product(self.losses.numbers, self.grids):
            pairs = take(grid.pairs, self.losses.concerns(number, grid.pairs))
            spared[pairs["state"], pairs["a"]] = spared[pairs["state"], pairs["b"]] = False
        return spared

    def _useful(self, sides: Sides, chances: Array) -> Array:
        """For each side: at most how many of these chances its pair's interval lets count."""
        useful: Array = np.minimum(chances.sum(axis=1), (sides.grid.most - sides.grid.counted)[sides.pair])
        return useful

    def _gain(self, sides: Sides, chances: Array, count: int) -> Array:
        """For each case: at most how many more links would count, as its pairs and its terminals allow."""
        gain, grid = np.zeros(count, np.int64), sides.grid
        cases, starts = np.unique(sides.case, return_index=True)
        if len(cases):
            free = self._free(grid)[sides.state[starts], sides.node[starts]]
            in_slots = np.minimum(np.add.reduceat(chances, starts, dtype=np.int16), free)
            gain[cases] = np.minimum(
                np.add.reduceat(self._useful(sides, chances), starts), in_slots.sum(axis=1)
            )
        return gain

    def _room(self, terminal_counts: Array, offered: Array) -> Array:
        """The most of the offered links that fit into each case's terminals: the shortest go first."""
        left, room = terminal_counts * self._state_slots, np.zeros(len(offered), np.int64)
        for grid in sorted(self.grids, key=lambda grid: grid.slots):
            taken = np.minimum(offered[:, grid.link], left[:, grid.terminal] // grid.slots)
            left[:, grid.terminal] -= taken * grid.slots
            room += taken
        return room

    def _main_terminals(self, offered: Array) -> Array:
        """For each case: the name of terminal on which the most links are offered."""
        by_terminal = np.zeros((len(offered), self.network.terminal_counts.shape[1]), np.int64)
        for grid in self.grids:
            by_terminal[:, grid.terminal] += offered[:, grid.link]
        terminals: Array = by_terminal.argmax(axis=1)
        return terminals
