"""This module repairs the links to stations that have a number of antennas.

A planned link stays if it can, unless a stranded spacecraft asks for its antenna. A spacecraft is stranded
if it has lost a link or has new demand, and the links that stay leave it no way to the ground. The
scheduler's own chooser gives out the antennas that are idle or contested.
"""

from typing import NamedTuple

import numpy as np

from jcpd.network.dataset import Array, Block, Rows, join, take
from jcpd.network.faults import Faults
from jcpd.network.kinds import link_keys, pair_keys
from jcpd.schedule.interface import AntennaChooser, HeldLayer
from jcpd.tools.replan.held import HeldRepair, Prospect
from jcpd.tools.replan.state import nodes_in
from jcpd.tools.replan.ways_down import WaysDown


class _Offer(NamedTuple):
    """An offer says what the chooser may do. Each array has an entry for each of a state's `pairs`."""

    is_fixed: Array  # the link stays
    is_optional: Array  # it may have one of the antennas that those leave


class AntennaRepair(HeldRepair):
    """This repair has one layer, or none if no station has a limit."""

    def __init__(self, faults: Faults, past_slots: int) -> None:
        network = faults.network
        states = network.table["held_states"][network.to_station].item()
        layer = HeldLayer(states, network.ground_antenna, network.to_station, keys=np.empty(0, np.int64))
        super().__init__(faults, past_slots, [layer] if states else [], states)
        self._chooser = AntennaChooser(network)
        self._is_stranded = np.zeros(len(network.nodes), np.bool_)  # and has not had its turn since
        self._last_terms: list[object] = []  # of the stretch before

    def _terminals(self, layer: HeldLayer, prospect: Prospect) -> Array:
        return self._faults.terminals_at(prospect.start)[:, layer.terminal]

    def _choose(self, layer: HeldLayer, prospect: Prospect, terminals: Array, is_lost: Array) -> Array:
        first, visible = prospect.first, join([state.visible for state in prospect.states])
        usable = take(visible, self._faults.can_link(visible, prospect.start))
        ways = WaysDown(first, usable)
        offer = self._offer(prospect, terminals, is_lost, usable, ways)
        is_running = np.isin(first.keys, prospect.running)

        # A fault elsewhere cuts the slot too. That starts no new turn, or a setup might never end.
        terms = [first.number // layer.states, terminals.tolist(), *(set(first.keys[mask]) for mask in offer)]
        if terms == self._last_terms:
            offer = _Offer(is_fixed=is_running, is_optional=np.zeros_like(is_running))
        self._last_terms = terms

        self._chooser.start_from(take(first.pairs, is_running | (prospect.is_planned & ~is_lost)))
        is_linked = offer.is_fixed | self._given_out(prospect, terminals, usable, offer)
        if prospect.stop % (layer.states * first.slot_count) == 0:
            self._is_stranded &= ways.left_out_by(is_linked)
        keys: Array = first.keys[is_linked]
        return keys

    def _offer(
        self, prospect: Prospect, antennas: Array, is_lost: Array, usable: Rows, ways: WaysDown
    ) -> _Offer:
        """Note who is stranded, and return which links stay and which are left to the chooser."""
        first, network = prospect.first, self._network
        is_possible = prospect.is_possible & ~first.has_end_among(antennas == 0)
        is_planned = prospect.is_planned & is_possible
        idle = antennas - first.degrees(is_planned)
        is_crowded = first.has_end_among(idle < 0)
        is_sure = is_planned & ~is_crowded

        lost = self._impossible_rows(prospect, usable)
        has_news = prospect.has_new_demand | (first.degrees(is_lost) > 0)
        has_news |= nodes_in(take(lost, network.to_station[lost["link"]]), network)
        in_window = network.header.in_windows(first.number, len(prospect.states)).any(axis=0)
        has_claim = ways.served_by(has_news) | nodes_in(lost, network) | self._is_stranded
        self._is_stranded = has_claim & in_window & ways.left_out_by(is_sure)

        may_begin = is_possible & ~is_planned & (not prospect.is_under_way)
        # A station that is short of antennas takes in only those that no planned link would serve.
        is_asked = may_begin & np.where(
            is_crowded,
            first.has_end_among(ways.helpers_of(self._is_stranded, is_planned)),
            first.has_end_among(ways.helpers_of(self._is_stranded, is_sure)),
        )
        is_wanted = is_asked | (may_begin & first.has_end_among(has_news))
        is_open = network.has_antenna_limit & (idle > 0) & (first.degrees(is_wanted) > 0)
        is_contested = first.has_end_among(network.has_antenna_limit & (first.degrees(is_asked) > idle))
        return _Offer(
            is_fixed=is_planned & ~is_contested,
            is_optional=(is_planned & is_contested) | is_asked | (may_begin & first.has_end_among(is_open)),
        )

    def _impossible_rows(self, prospect: Prospect, usable: Rows) -> Rows:
        """Return the old plan's rows in the stretch, of any kind, whose pairs are not among the `usable`."""
        old = join([state.old for state in prospect.states])
        starts, ends = self._faults.spans(old)
        is_usable = np.isin(link_keys(old, self._network), link_keys(usable, self._network))
        return take(old, (starts < prospect.stop) & (ends > prospect.start) & ~is_usable)

    def _given_out(self, prospect: Prospect, antennas: Array, usable: Rows, offer: _Offer) -> Array:
        """Return the pairs that the chooser picks. It sees every stretch, since it counts who has waited."""
        first, keys = prospect.first, pair_keys(usable, self._network)
        is_fixed, is_optional = (np.isin(keys, first.keys[mask]) for mask in offer)
        shown = np.flatnonzero(is_fixed | is_optional | ~self._network.takes_antenna(usable))
        choice = self._chooser.choose(
            Block(first.number, len(prospect.states), take(usable, shown)),
            np.array([prospect.start, prospect.stop]),
            antennas - first.degrees(offer.is_fixed),
            is_fixed[shown],
        )
        return np.isin(first.keys, keys[shown[choice.rows]])
