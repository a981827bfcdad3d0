"""Warn of nodes that see nobody, and of targets that no plan could reach."""

import threading
from collections import Counter

import numpy as np

from jcpd.errors import listed, warn
from jcpd.network.dataset import Array, Rows
from jcpd.network.parts import Role
from jcpd.schedule.planner import Candidates, Planner

_TOLERATED_SHARE = 0.1  # of the states in which a node is present


def most_links(planner: Planner, candidates: Candidates) -> Array:
    """By state and node: the links that would count for it, if all that it sees were at its service."""
    rules, pairs, layers = planner.rules, candidates.pairs, planner.layers.table
    states, count = candidates.nodes.shape
    first_cell = np.repeat(np.arange(states * len(layers)) * count, np.diff(candidates.pair_starts))
    own_slots = rules.slots_per_state // rules.kinds["slots"]
    is_user = pairs["b"] >= rules.satellite_count
    # Every link counts for a user, and none with a user for a satellite.
    ranging = (-(-own_slots // (rules.kinds["interval"] + 1))).take(pairs["link"]) * ~is_user
    size = states * len(layers) * count
    offered = np.bincount(first_cell + pairs["a"], ranging, size) + np.bincount(
        first_cell + pairs["b"], np.where(is_user, own_slots.take(pairs["link"]), ranging), size
    )
    offered = offered.astype(np.int64).reshape(states, len(layers), count)
    most: Array = candidates.nodes["got"].copy()
    slots_left = candidates.terminals.astype(np.int64) * rules.slots_per_state
    for index, layer in reversed(list(enumerate(layers))):  # the shortest links first
        links = np.minimum(offered[:, index], slots_left[:, layer["terminal"]] // layer["slots"])
        slots_left[:, layer["terminal"]] -= links * layer["slots"]
        most += links
    return most


class ReachWatch:
    """Looks at blocks in any order, from any thread."""

    def __init__(self, planner: Planner) -> None:
        self._planner, self._lock = planner, threading.Lock()
        self._states = np.zeros(len(planner.header.nodes), np.int64)
        self._sees = np.zeros(len(self._states), np.bool_)
        self._has_anchor = False
        self._shortages: Counter[tuple[int, int]] = Counter()  # states, by node and the most links

    def look(self, candidates: Candidates, sighted: Rows) -> None:
        most = most_links(self._planner, candidates)
        is_short = candidates.present & (most < candidates.nodes["need"])
        network = self._planner.network
        is_in_space = (network.table["terminal"] != network.ground_antenna).take(sighted["link"])
        with self._lock:
            self._states += np.bincount(candidates.order[candidates.present], minlength=len(self._states))
            self._shortages.update(
                zip(candidates.order[is_short].tolist(), most[is_short].tolist(), strict=True)
            )
            self._has_anchor |= bool(network.to_station.take(candidates.fixed["link"]).any())
            for end in "ab":
                self._sees[sighted[end][is_in_space]] = True

    def report(self) -> None:
        header = self._planner.header
        is_blind = ~self._sees & (self._states > 0)
        if is_blind.any():
            names = listed((header.nodes[node].name for node in np.flatnonzero(is_blind)), 8)
            warn(
                f"{names}: no other spacecraft is in view at any time; check the orbits, cones and terminals"
            )
        roles = header.roles
        if not self._has_anchor and (roles == Role.STATION).any() and (roles <= Role.LP).any():
            warn("no station sees a satellite at any time; check the stations' places and cones")
        short_states = np.zeros_like(self._states)
        fitting: dict[int, int] = {}
        for (node, most), states in sorted(self._shortages.items()):
            short_states[node] += states
            if short_states[node] > _TOLERATED_SHARE * self._states[node] and not is_blind[node]:
                fitting.setdefault(node, most)
        by_group: dict[tuple[str, int], list[int]] = {}
        groups, needs = header.groups, header.needs.tolist()
        for node in fitting:
            by_group.setdefault((groups[node], needs[node]), []).append(node)
        parts = []
        for (group, need), nodes in by_group.items():
            who = header.nodes[nodes[0]].name if len(nodes) == 1 else f"{len(nodes)} of {group}"
            share, fits = (
                short_states[nodes].sum() / self._states[nodes].sum(),
                min(map(fitting.__getitem__, nodes)),
            )
            remedy = (
                f"links = {fits} would fit"
                if fits
                else "at times no partner is in view, so only links = 0 would fit"
            )
            parts.append(f"{who} cannot reach links = {need} in {share:.0%} of the states ({remedy})")
        if parts:
            is_excluding = any(roles[node] == Role.GNSS for node in fitting) and (roles == Role.USER).any()
            remark = "; J-CPD keeps a GNSS satellite that is short of its target from users" * bool(
                is_excluding
            )
            warn(f"slots or visibility put targets out of reach: {listed(parts, 4)}{remark}")
