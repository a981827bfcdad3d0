"""This module counts the links that each node got, from the rows of a plan and of its topology alone."""

import itertools
from functools import cached_property
from typing import NamedTuple

import numpy as np

from jcpd.errors import JcpdError
from jcpd.network.comparison import places_among
from jcpd.network.dataset import Array, Block, Rows, take
from jcpd.network.kinds import Network, link_keys
from jcpd.network.reachable import links_offered
from jcpd.tools.explain.losses import Losses
from jcpd.tools.explain.occupancy import Occupancy


class LinkGrid(NamedTuple):
    """A grid lays out the plan's links of one kind, by that kind's slot and by pair in view."""

    link: int
    slots: int  # the kind's length, in ShortSlots
    terminal: int
    pairs: Rows  # of the topology, with states counted from the block's first
    is_linked: Array  # by slot and pair
    would_count: Array  # by slot and pair: its interval has passed
    counted: Array  # for each pair: its links that counted
    in_view: Array  # for each pair: the most that could have in this state alone, or 0 if an end is absent
    offered: Array  # for each pair: the same, but 0 if a held slot does not fit or its setup takes the state


class Review:
    """A review sets a block of the plan beside the same states of the topology.

    The topology's rows need a column `lasts`, which marks the pairs that stay in view for their whole slot.
    `needs`, `present`, `working` and `got` are by state and node, with states counted from the block's first.
    """

    def __init__(self, network: Network, block: Block, sighted: Rows) -> None:
        header, abilities = network.header, network.abilities
        self.network, self.block, self.sighted = network, block, sighted
        self.needs = header.needs_in(block.first_state, block.states) * abilities.is_spacecraft
        self.present = header.presence(block.first_state, block.states, faults=False)
        self.working = header.presence(block.first_state, block.states)  # present, and not failed
        self.losses = Losses(network, block)
        self._links = take(block.rows, network.is_in_space[block.rows["link"]])
        self._links["counts"] = np.zeros(len(self._links["a"]), np.bool_)  # `_grid` fills this in
        self.grids = [self._grid(link) for link in range(len(header.space_kinds))]
        self.got = np.zeros(self.present.shape, np.int64)
        for grid in self.grids:
            for end, other in ("ab", "ba"):
                counted = grid.counted * abilities.ranges[grid.pairs[other]]
                np.add.at(self.got, (grid.pairs["state"], grid.pairs[end]), counted)

    @cached_property
    def occupancy(self) -> Occupancy:
        """Return what the terminals did. It is worked out only for a block that has a case."""
        return Occupancy(self.network, self.block._replace(rows=self._links), self.losses)

    def untouched_by_faults(self) -> Array:
        """Return, by state and node, whether it works and no fault concerns it or any of its pairs."""
        is_untouched = self.working.copy()
        for fault, grid in itertools.product(self.losses.fault_indices, self.grids):
            pairs = take(grid.pairs, self.losses.concerns_pairs(fault, grid.pairs))
            is_untouched[pairs["state"], pairs["a"]] = is_untouched[pairs["state"], pairs["b"]] = False
        return is_untouched

    def _grid(self, link: int) -> LinkGrid:
        """Return the grid of one kind of link, and mark which of the plan's links of that kind count."""
        network, kind = self.network, self.network.table[link]
        of_kind = np.flatnonzero(self._links["link"] == link)
        pairs, rows = take(self.sighted, self.sighted["link"] == link), take(self._links, of_kind)
        pair, slot = self.places_among(rows, pairs), rows["slot"] // kind["slots"]
        pairs["state"] = pairs["state"] - self.block.first_state
        slot_count, pair_count = network.header.timing.slots_per_state // kind["slots"], len(pairs["a"])

        is_linked = np.zeros((slot_count, pair_count), np.bool_)
        is_linked[slot, pair] = True
        is_ranging = network.abilities.ranges[pairs["a"]] & network.abilities.ranges[pairs["b"]]
        would_count = _past_interval(is_linked, np.where(is_ranging, kind["interval"], 0).astype(np.int32))
        counts = would_count[slot, pair] & (rows["setup_slots"] < rows["slots"])
        self._links["counts"][of_kind] = counts
        # A fault may split a held link into several rows, which count as one.
        counted = np.minimum(np.bincount(pair[counts], minlength=pair_count), slot_count)

        is_present = self.present[pairs["state"], pairs["a"]] & self.present[pairs["state"], pairs["b"]]
        in_view = offered = links_offered(network, link, is_ranging) * is_present
        if kind["held_states"]:
            # A pair's own rows say whether it is past its setup. Any other pair would need a new link.
            states_held = (pairs["state"] + self.block.first_state) % kind["held_states"] + 1
            could_work = pairs["lasts"] & (kind["setup_slots"] < states_held * kind["slots"])
            offered = in_view * np.where(is_linked[0], counted > 0, could_work)
        return LinkGrid(
            link,
            int(kind["slots"]),
            int(kind["terminal"]),
            pairs,
            is_linked,
            would_count,
            counted,
            in_view,
            offered,
        )

    def places_among(self, rows: Rows, pairs: Rows) -> Array:
        """Return the place of each of the plan's rows among the topology's. Refuse a row that has none."""
        places = places_among(link_keys(rows, self.network), link_keys(pairs, self.network))
        if (places < 0).any():
            row = (places < 0).argmax()
            a, b = (self.network.nodes[rows[end][row]].name for end in "ab")
            raise JcpdError(
                f"the plan links {a} and {b} in state {rows['state'][row]}, where the topology does not have "
                "them in view; was it made from this topology? (jcpd-check lists every violation)"
            )
        return places


def _past_interval(is_linked: Array, interval: Array) -> Array:
    """Return, by slot and pair, whether the pair's interval has passed since its last link that counted."""
    is_past, interval_end = np.empty_like(is_linked), np.full(len(interval), -1, np.int32)
    for slot in range(len(is_linked)):
        is_past[slot] = slot > interval_end
        np.copyto(interval_end, slot + interval, where=is_past[slot] & is_linked[slot])
    return is_past
