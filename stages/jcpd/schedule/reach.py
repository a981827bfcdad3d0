"""This module finds the nodes that see nobody and the targets that no plan could reach, and warns of them."""

import threading
from collections import Counter

import numpy as np

from jcpd.errors import listed, warn
from jcpd.network.dataset import Array, Rows
from jcpd.network.parts import Role
from jcpd.network.reachable import links_offered, links_that_fit
from jcpd.schedule.planner import Candidates, Planner

_TOLERATED_SHARE = 0.1  # a node may be short in this share of its states without a warning


def most_links(planner: Planner, candidates: Candidates, is_usable: Array | bool = True) -> Array:
    """Return, by state and node, the links that would count for it if all that it sees served it alone.

    Its held links are taken as planned. Of the other pairs, only those that `is_usable` marks offer any.
    """
    network, pairs = planner.network, candidates.pairs
    states, node_count = candidates.nodes.shape
    kind_count = len(network.header.space_kinds)
    is_ranging = pairs["b"] < planner.rules.satellite_count
    by_pair = links_offered(network, pairs["link"], is_ranging) * is_usable

    state = candidates.rows["state"] - np.int64(candidates.first_state)
    first_cell, cells = (state * kind_count + pairs["link"]) * node_count, states * kind_count * node_count
    # The end `a` is a satellite, for which a link with a user does not count.
    for_a = np.bincount(first_cell + pairs["a"], by_pair * is_ranging, cells)
    for_b = np.bincount(first_cell + pairs["b"], by_pair, cells)
    offered = (for_a + for_b).astype(np.int64).reshape(states, kind_count, node_count)
    most: Array = links_that_fit(network, offered.swapaxes(1, 2), candidates.terminals.swapaxes(1, 2))
    most += candidates.nodes["got"]
    return most


class ReachWatch:
    """A watch looks at a topology's blocks, in any order and from any thread, and warns once at the end."""

    def __init__(self, planner: Planner) -> None:
        self._planner, self._lock = planner, threading.Lock()
        self._present_states = np.zeros(len(planner.header.nodes), np.int64)
        self._sees_spacecraft = np.zeros(len(planner.header.nodes), np.bool_)
        self._has_anchor = False
        # The states in which a target was out of reach, by the node and the most links that it could have.
        self._shortages: Counter[tuple[int, int]] = Counter()

    def look(self, candidates: Candidates, sighted: Rows) -> None:
        """Take note of one block. `sighted` are the topology's rows that `candidates` were made from."""
        most = most_links(self._planner, candidates)
        is_short = candidates.present & (most < candidates.nodes["need"])
        network = self._planner.network
        is_in_space = network.is_in_space.take(sighted["link"])
        with self._lock:
            self._present_states += np.bincount(
                candidates.order[candidates.present], minlength=len(network.nodes)
            )
            self._shortages.update(
                zip(candidates.order[is_short].tolist(), most[is_short].tolist(), strict=True)
            )
            self._has_anchor |= bool(network.to_station.take(candidates.fixed["link"]).any())
            for end in "ab":
                self._sees_spacecraft[sighted[end][is_in_space]] = True

    def report(self) -> None:
        """Warn of nodes that see nobody, of stations that see no satellite, and of targets out of reach."""
        header, abilities = self._planner.header, self._planner.network.abilities
        is_blind = ~self._sees_spacecraft & (self._present_states > 0)
        if is_blind.any():
            names = listed((header.nodes[node].name for node in np.flatnonzero(is_blind)), 8)
            warn(
                f"{names}: no other spacecraft is in view at any time; check the orbits, cones and terminals"
            )
        if not self._has_anchor and abilities.is_station.any() and abilities.relays.any():
            warn("no station sees a satellite at any time; check the stations' places and cones")
        self._warn_of_targets(is_blind)

    def _warn_of_targets(self, is_blind: Array) -> None:
        """Warn of the nodes that are short too often, by group. The blind ones have had their warning."""
        header = self._planner.header
        short_states = np.zeros_like(self._present_states)
        fitting_targets: dict[int, int] = {}  # by node: the highest at which it is short seldom enough
        for (node, most), states in sorted(self._shortages.items()):
            short_states[node] += states
            if short_states[node] > _TOLERATED_SHARE * self._present_states[node] and not is_blind[node]:
                fitting_targets.setdefault(node, most)
        if not fitting_targets:
            return

        by_group: dict[tuple[str, int], list[int]] = {}
        groups, needs = header.groups, header.needs.tolist()
        for node in fitting_targets:
            by_group.setdefault((groups[node], needs[node]), []).append(node)
        clauses = []
        for (group, need), nodes in by_group.items():
            who = header.nodes[nodes[0]].name if len(nodes) == 1 else f"{len(nodes)} of {group}"
            share = short_states[nodes].sum() / self._present_states[nodes].sum()
            if target := min(fitting_targets[node] for node in nodes):
                remedy = f"links = {target} would fit"
            else:
                remedy = "at times no partner is in view, so only links = 0 would fit"
            clauses.append(f"{who} cannot reach links = {need} in {share:.0%} of the states ({remedy})")
        message = f"slots or visibility put targets out of reach: {listed(clauses, 4)}"
        if Role.GNSS in header.roles[list(fitting_targets)] and header.abilities.requests_service.any():
            message += "; J-CPD keeps a GNSS satellite that is short of its target from users"
        warn(message)
