"""This is the one chooser of the links to stations that have a number of antennas.

Both the scheduler and the repair call it. It works out from a topology's rows what each spacecraft would be
worth as an anchor, and leaves the choice to `antenna_search.py`.
"""

import math
from typing import NamedTuple

import numpy as np

from jcpd.network.dataset import Array, Block, Rows, take
from jcpd.network.kinds import Network
from jcpd.schedule.held.antenna_search import (
    AT_ONCE,
    HISTORY,
    IN_EVERY_SLOT,
    LINK,
    PIECE,
    Turns,
    give_out_antennas,
)
from jcpd.schedule.ordering import node_orders


class AntennaChoice(NamedTuple):
    """Each array has an entry for each row of `rows`."""

    rows: Array  # the places, among a block's rows, of the links that hold an antenna
    is_new: Array  # the link was not held in the turn before, and so begins this turn with its setup


class AntennaChooser:
    """A chooser gives out the antennas turn by turn, and remembers who has waited. Call it in time order."""

    def __init__(self, network: Network) -> None:
        self._network, self._header, abilities = network, network.header, network.abilities
        self._kind = network.table[network.to_station][0]
        # Ties fall by these numbers for the nodes, which owe nothing to the scenario's order.
        order = node_orders(self._header, 0, 1)[0]
        is_direct = np.array([node.direct_to_earth for node in network.nodes])
        self._spacecraft = order[(abilities.relays | is_direct)[order]]
        self._stations = order[network.has_antenna_limit[order]]
        self._numbers = np.zeros(len(order), np.int64)
        for nodes in (self._spacecraft, self._stations):
            self._numbers[nodes] = np.arange(len(nodes))
        # A satellite's links count, and so do those that a direct user asks of satellites.
        self._takes_part = abilities.relays | (is_direct & (self._header.needs > 0))
        self._history = np.zeros(len(self._spacecraft), HISTORY)
        self._is_held = np.zeros((len(self._stations), len(self._spacecraft)), np.bool_)

    def start_from(self, kept: Rows) -> None:
        """Take these pairs of a spacecraft and a limited station as the links that are up at present."""
        self._is_held[:] = False
        spacecraft, stations = self._ends(kept)
        self._is_held[stations, spacecraft] = True

    def choose(self, block: Block, borders: Array, antennas: Array) -> AntennaChoice:
        """Give out the antennas for each turn of a topology's block, by the aims of docs/ground.md.

        The turns run from each of `borders` to the next, in ShortSlots since the epoch. They cover the
        block's states, and no two share a state. `antennas` has the number that work, by node.
        """
        network, per_state, count = self._network, self._header.timing.slots_per_state, len(self._spacecraft)
        borders = borders - block.first_state * per_state
        turn_of_state = np.searchsorted(borders[1:-1], np.arange(block.states) * per_state, "right")
        present = self._header.presence(block.first_state, block.states, faults=False)
        wants_ground = np.where(
            network.abilities.relays, present, self._header.wants_service(block.first_state, block.states)
        )[:, self._spacecraft]
        places, ground, space = self._rows_of_use(block, present)
        is_certain = network.is_certain(ground)
        places, limited, certain = places[~is_certain], take(ground, ~is_certain), take(ground, is_certain)

        is_satellite = network.abilities.relays[self._spacecraft]
        has_user = ~(is_satellite[space["a"]] & is_satellite[space["b"]])
        pairs, served = take(space, ~has_user), take(space, has_user)
        rates = self._rates(pairs, block.states)
        station_counts = np.zeros((block.states, count), np.int64)
        np.add.at(station_counts, (certain["state"], self._ends(certain)[0]), 1)
        total_rates = (
            np.einsum("sa,sac->sc", station_counts.clip(max=1), rates)
            if is_certain.any()
            else 0 * station_counts
        )
        users = np.maximum(served["a"], served["b"])  # the satellites have the lower numbers
        np.add.at(total_rates, (served["state"], users), IN_EVERY_SLOT // per_state + 1)

        groups = _components(turn_of_state[pairs["state"]], pairs["a"], pairs["b"], (len(borders) - 1, count))
        group_links = np.zeros_like(groups)
        states, reached = np.nonzero((total_rates > 0) & wants_ground)
        group_links[turn_of_state[states], groups[turn_of_state[states], reached]] = 1

        links, link_starts, link_of_row = self._possible_links(limited, turn_of_state, wants_ground)
        pieces, piece_starts = self._pieces(borders)
        give_out_antennas(
            Turns(
                links=links,
                link_starts=link_starts,
                pieces=pieces,
                piece_starts=piece_starts,
                rates=rates,
                wants_ground=np.ascontiguousarray(wants_ground),
                groups=groups,
                antennas=antennas[self._stations].astype(np.int64),
                slots_per_state=per_state,
                total_rates=total_rates[pieces["state"]],
                station_counts=station_counts[pieces["state"]],
                group_links=group_links,
                history=self._history,
                is_held=self._is_held,
            )
        )
        is_chosen = np.append(links["is_on"], False)[link_of_row]
        return AntennaChoice(places[is_chosen], links["is_new"][link_of_row[is_chosen]])

    def _rows_of_use(self, block: Block, present: Array) -> tuple[Array, Rows, Rows]:
        """Return the places of the usable links to stations, their rows, and the rows that matter in space.

        States count from the block's first. In space, the ends have the chooser's numbers.
        """
        network, rows = self._network, block.rows
        is_ground = network.to_station.take(rows["link"])
        places = np.flatnonzero(
            is_ground | (self._takes_part.take(rows["a"]) & self._takes_part.take(rows["b"]))
        )
        rows = take({name: rows[name] for name in ("state", "a", "b", "link")}, places)
        rows["state"] -= block.first_state
        is_usable = present[rows["state"], rows["a"]] & present[rows["state"], rows["b"]]
        is_ground = is_usable & is_ground[places]
        space = take(rows, is_usable & network.is_in_space.take(rows["link"]))
        space |= {end: self._numbers.take(space[end]) for end in "ab"}
        return places[is_ground], take(rows, is_ground), space

    def _ends(self, ground: Rows) -> tuple[Array, Array]:
        """Return the chooser's numbers of the spacecraft and of the station in each link to a station."""
        is_reversed = self._network.abilities.is_station[ground["a"]]
        spacecraft, stations = np.where(is_reversed, [ground["b"], ground["a"]], [ground["a"], ground["b"]])
        return self._numbers[spacecraft], self._numbers[stations]

    def _rates(self, pairs: Rows, states: int) -> Array:
        """Return, by state, anchor and spacecraft, the rate at which the anchor would give it a way down.

        An anchor shares its terminals evenly among the satellites in view. Satellites that have several
        terminals for held links can pass the ground on, so each mesh of these is grounded as one.
        """
        count, state, kinds = len(self._spacecraft), pairs["state"], self._network.table[pairs["link"]]
        terminal_counts = self._network.terminal_counts[self._spacecraft]
        terminals = {end: terminal_counts[pairs[end], kinds["terminal"]] for end in "ab"}
        cells = {end: state * np.int64(count) + pairs[end] for end in "ab"}
        partners = sum(np.bincount(cells[end], minlength=states * count) for end in "ab")
        is_in_mesh = (kinds["held_states"] > 0) & (terminals["a"] > 1) & (terminals["b"] > 1)
        meshes = _components(
            state[is_in_mesh], pairs["a"][is_in_mesh], pairs["b"][is_in_mesh], (states, count)
        )

        rates = np.zeros((states, count, count), np.int32)
        for anchor, other in ("ab", "ba"):
            share = (
                IN_EVERY_SLOT * terminals[anchor] // (kinds["slots"] * np.take(partners, cells[anchor])) + 1
            )
            cell = (state * np.int64(count) + meshes.take(cells[anchor])) * count + pairs[other]
            np.add.at(rates.reshape(-1), cell, np.minimum(share, IN_EVERY_SLOT).astype(np.int32))
        by_state = np.arange(states)[:, None]
        rates[by_state, meshes, np.arange(count)] = AT_ONCE
        by_anchor: Array = rates[by_state, meshes]
        return by_anchor

    def _possible_links(
        self, limited: Rows, turn_of_state: Array, wants_ground: Array
    ) -> tuple[Array, Array, Array]:
        """Return an array of LINK, where each turn's stations begin in it, and each row's place in it or -1.

        A link is possible if the pair is in view throughout the turn, and is wanted at some time.
        """
        spacecraft, stations = self._ends(limited)
        states_in_turn = np.bincount(turn_of_state)
        shape = len(states_in_turn), *self._is_held.shape
        cells = np.ravel_multi_index((turn_of_state[limited["state"]], stations, spacecraft), shape)
        cells, pair_of_row, states_in_view = np.unique(cells, return_inverse=True, return_counts=True)
        is_wanted = np.bincount(pair_of_row, wants_ground[limited["state"], spacecraft], len(cells)) > 0
        is_possible = is_wanted & (states_in_view == states_in_turn[cells // self._is_held.size])
        links = np.zeros(is_possible.sum(), LINK)
        _, links["station"], links["spacecraft"] = np.unravel_index(cells[is_possible], shape)
        starts = np.searchsorted(cells[is_possible], np.arange(math.prod(shape[:2]) + 1) * shape[2])
        return links, starts, np.where(is_possible, is_possible.cumsum() - 1, -1)[pair_of_row]

    def _pieces(self, borders: Array) -> tuple[Array, Array]:
        """Cut the turns at the states' edges and the setups' ends, and say where each turn's pieces begin."""
        per_state = self._header.timing.slots_per_state
        setup_ends = np.minimum(borders[:-1] + self._kind["setup_slots"], borders[1:])
        edges = np.unique(np.concatenate([borders, setup_ends, np.arange(per_state, borders[-1], per_state)]))
        pieces = np.zeros(len(edges) - 1, PIECE)
        pieces["state"], pieces["slots"] = edges[:-1] // per_state, np.diff(edges)
        pieces["is_in_setup"] = edges[:-1] < setup_ends[np.searchsorted(borders[1:], edges[:-1], "right")]
        return pieces, np.searchsorted(edges, borders)


def _components(graph: Array, a: Array, b: Array, shape: tuple[int, int]) -> Array:
    """Return, by graph and vertex, the least vertex of its connected component, by label propagation."""
    labels, first = np.arange(math.prod(shape)), graph * np.int64(shape[1])
    a, b = first + a, first + b
    while len(a):
        np.minimum.at(labels, np.maximum(labels[a], labels[b]), np.minimum(labels[a], labels[b]))
        while (labels != (labels := labels[labels])).any():
            pass
        is_apart = labels[a] != labels[b]
        a, b = a[is_apart], b[is_apart]
    return labels.reshape(shape) % max(shape[1], 1)
