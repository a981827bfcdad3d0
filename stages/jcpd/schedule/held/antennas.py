"""This is the one chooser of the links to stations that have a number of antennas.

Both the scheduler and the repair call it. It lays a topology's rows out as arrays, with each spacecraft's
worth from `anchor_worth.py`, and leaves the choice to `antenna_search.py`.
"""

import math
from typing import NamedTuple

import numpy as np

from jcpd.network.dataset import Array, Block, Rows, take
from jcpd.network.kinds import Network
from jcpd.schedule.held.anchor_worth import anchor_rates, components, time_left_by_users
from jcpd.schedule.held.antenna_search import HISTORY, IN_EVERY_SLOT, LINK, PIECE, Turns, give_out_antennas
from jcpd.schedule.ordering import node_orders


class AntennaChoice(NamedTuple):
    """Each array has an entry for each row of `rows`."""

    rows: Array  # the places, among a block's rows, of the links that hold an antenna
    is_new: Array  # the link was not held in the turn before, and so begins this turn with its setup


class _RowsByUse(NamedTuple):
    """These are a block's usable rows, with the states counted from its first."""

    of_satellites: Rows
    with_users: Rows  # of a satellite and a user
    certain: Rows  # to the stations without a limit, and those that the caller has fixed
    limited: Rows  # the others to stations, with the `place` of each among the block's rows


class AntennaChooser:
    """A chooser gives out the antennas turn by turn, and remembers who has waited. Call it in time order."""

    def __init__(self, network: Network) -> None:
        self._network, self._header, abilities = network, network.header, network.abilities
        self._kind = network.table[network.to_station][0]
        # Ties fall by these numbers for the nodes, which owe nothing to the scenario's order.
        order = node_orders(self._header, 0, 1)[0]
        self._spacecraft = order[(abilities.relays | network.is_direct)[order]]
        self._stations = order[network.has_antenna_limit[order]]
        self._numbers = np.zeros(len(order), np.int64)
        for nodes in (self._spacecraft, self._stations):
            self._numbers[nodes] = np.arange(len(nodes))
        self._history = np.zeros(len(self._spacecraft), HISTORY)
        self._is_held = np.zeros((len(self._stations), len(self._spacecraft)), np.bool_)

    def start_from(self, kept: Rows) -> None:
        """Take these pairs of a spacecraft and a limited station as the links that are up at present."""
        self._is_held[:] = False
        spacecraft, stations = self._ends(kept)
        self._is_held[stations, spacecraft] = True

    def choose(
        self, block: Block, borders: Array, antennas: Array, is_fixed: Array | bool = False
    ) -> AntennaChoice:
        """Give out the antennas for each turn of a topology's block, by the aims of docs/ground.md.

        The turns run from each of `borders` to the next, in ShortSlots since the epoch. They cover the
        block's states, and no two share a state. `antennas` has the number that work, by node.

        `is_fixed` marks the rows of links to stations that the caller has settled. They count as working
        throughout, take none of `antennas`, and are not in the result.
        """
        network, header, per_state = self._network, self._header, self._header.timing.slots_per_state
        states = block.first_state, block.states
        borders = borders - block.first_state * per_state
        turn_of_state = np.searchsorted(borders[1:-1], np.arange(block.states) * per_state, "right")
        present, needs = header.presence(*states, faults=False), header.needs_in(*states)
        wants_ground = np.where(network.abilities.relays, present, header.wants_service(*states))
        wants_ground = wants_ground.take(self._spacecraft, axis=1)
        rows = self._sorted_out(block, present, is_fixed)

        time_left = time_left_by_users(network, rows.with_users, needs)[:, self._spacecraft]
        pairs = rows.of_satellites | {end: self._numbers.take(rows.of_satellites[end]) for end in "ab"}
        rates = anchor_rates(network, pairs, network.terminal_counts[self._spacecraft], time_left)
        station_counts, total_rates = self._without_antennas(rows, rates, needs)
        groups = components(
            turn_of_state[pairs["state"]], pairs["a"], pairs["b"], (len(borders) - 1, len(self._spacecraft))
        )
        group_links = np.zeros_like(groups)
        state, spacecraft = np.nonzero((total_rates > 0) & wants_ground)
        group_links[turn_of_state[state], groups[turn_of_state[state], spacecraft]] = 1

        links, link_starts, link_of_row = self._possible_links(rows.limited, turn_of_state, wants_ground)
        pieces, piece_starts = self._pieces(borders)
        give_out_antennas(
            Turns(
                links=links,
                link_starts=link_starts,
                pieces=pieces,
                piece_starts=piece_starts,
                rates=rates,
                wants_ground=wants_ground,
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
        return AntennaChoice(rows.limited["place"][is_chosen], links["is_new"][link_of_row[is_chosen]])

    def _sorted_out(self, block: Block, present: Array, is_fixed: Array | bool) -> _RowsByUse:
        network = self._network
        rows = {name: block.rows[name] for name in ("a", "b", "link")}
        rows["state"] = block.rows["state"] - np.int32(block.first_state)
        first_cell = rows["state"] * np.int64(len(network.nodes))
        is_usable = present.take(first_cell + rows["a"]) & present.take(first_cell + rows["b"])
        is_in_space = is_usable & network.is_in_space.take(rows["link"])
        has_user = ~(network.abilities.relays.take(rows["a"]) & network.abilities.relays.take(rows["b"]))
        is_certain = network.is_certain(rows) | is_fixed
        limited = np.flatnonzero(is_usable & network.to_station.take(rows["link"]) & ~is_certain)
        return _RowsByUse(
            of_satellites=take(rows, is_in_space & ~has_user),
            with_users=take(rows, is_in_space & has_user),
            certain=take(rows, is_usable & is_certain),
            limited=take(rows, limited) | {"place": limited},
        )

    def _without_antennas(self, rows: _RowsByUse, rates: Array, needs: Array) -> tuple[Array, Array]:
        """Return each spacecraft's links to stations and its total rate, by state, if no antenna were used.

        A direct user that asks satellites for links is taken to get one in a state from each that it sees.
        """
        station_counts = np.zeros(rates.shape[:2], np.int64)
        np.add.at(station_counts, (rows.certain["state"], self._ends(rows.certain)[0]), 1)
        total_rates = rates.sum(axis=1, dtype=np.int64, where=station_counts[..., None] > 0)
        is_direct = self._network.is_direct[self._spacecraft]
        if is_direct.any():
            in_view = np.zeros_like(needs)
            for end in "ab":
                np.add.at(in_view, (rows.with_users["state"], rows.with_users[end]), 1)
            links = (in_view * (needs > 0))[:, self._spacecraft] * is_direct
            total_rates += links * math.ceil(IN_EVERY_SLOT / self._header.timing.slots_per_state)
        return station_counts, total_rates

    def _ends(self, ground: Rows) -> tuple[Array, Array]:
        """Return the chooser's numbers of the spacecraft and of the station in each link to a station."""
        spacecraft, stations = self._network.spacecraft_and_stations(ground)
        return self._numbers[spacecraft], self._numbers[stations]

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
