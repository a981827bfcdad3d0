"""This module says which spacecraft a choice of links to stations leaves without a way to the ground."""

from jcpd.network.dataset import Array, Rows, take
from jcpd.tools.replan.state import State, nodes_in


class WaysDown:
    """This says who could have a way to the ground during a stretch, from its `usable` pairs.

    A way is a link to a station, or to a satellite that is grounded through held links. `is_linked`
    marks pairs of the stretch's `first` state, and all other arrays are by node.
    """

    def __init__(self, first: State, usable: Rows) -> None:
        network, self._first, self._relays = first.network, first, first.network.abilities.relays
        takes_part = self._relays | (network.is_direct & (network.header.needs > 0))
        is_in_space = network.is_in_space[usable["link"]]
        self._pairs = take(usable, is_in_space & takes_part[usable["a"]] & takes_part[usable["b"]])
        self._held_pairs = take(self._pairs, network.is_lasting[self._pairs["link"]])
        self._is_certain = nodes_in(take(usable, network.is_certain(usable)), network)

    def served_by(self, has_station: Array) -> Array:
        """Return the nodes that have a way if the marked ones are linked to stations."""
        return self._hop(self._spread(has_station, self._held_pairs), self._pairs)

    def left_out_by(self, is_linked: Array) -> Array:
        """Return the spacecraft that have no way with the marked pairs and the stations without a limit."""
        has_way = self.served_by(self._has_station(is_linked))
        is_left_out: Array = (self._relays | self._first.network.is_direct) & ~has_way
        return is_left_out

    def helpers_of(self, is_stranded: Array, is_linked: Array) -> Array:
        """Return the spacecraft that, linked to a station, would give a way to a stranded one.

        Only those count that the marked pairs leave out. If no chain of pairs at all leads from one to a
        station, then a chain of any length is a help.
        """
        is_stranded = is_stranded & self.left_out_by(is_linked)
        has_stranded = is_stranded[self._pairs["a"]] | is_stranded[self._pairs["b"]]
        is_near = nodes_in(take(self._pairs, has_stranded), self._first.network)
        is_cut_off = is_near & ~self._spread(self._has_station(is_linked), self._pairs)
        is_helper = self._spread(is_near, self._held_pairs) | self._spread(is_cut_off, self._pairs)
        helpers: Array = is_stranded | (is_helper & self._relays)
        return helpers

    def _has_station(self, is_linked: Array) -> Array:
        has_station: Array = self._is_certain | (self._first.degrees(is_linked) > 0)
        return has_station

    def _hop(self, is_reached: Array, pairs: Rows) -> Array:
        """Return the marked nodes and the partners of the satellites among them."""
        passes_on, further = is_reached & self._relays, is_reached.copy()
        for end, other in ("ab", "ba"):
            further[pairs[other][passes_on[pairs[end]]]] = True
        return further

    def _spread(self, is_reached: Array, pairs: Rows) -> Array:
        """Return all that any number of hops reaches."""
        while ((further := self._hop(is_reached, pairs)) != is_reached).any():
            is_reached = further
        return is_reached
