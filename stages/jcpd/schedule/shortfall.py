"""This module warns of nodes that see nobody, and of targets that no algorithm could meet, with the cause."""

import threading
from collections.abc import Iterator
from enum import StrEnum

import numpy as np

from jcpd.errors import listed
from jcpd.network.dataset import Array, Block
from jcpd.network.kinds import Network
from jcpd.network.reachable import is_usable, links_offered_to_nodes, links_that_fit
from jcpd.schedule.held.sequence import NOT_THROUGHOUT
from jcpd.schedule.planner import Candidates, Planner

_TOLERATED_SHARE = 0.1  # a node may be short in this share of its states without a warning


class _Cause(StrEnum):
    """A node is short in a state for the first of these causes that applies."""

    NO_PARTNER = "no partner is in view"
    FEW_SLOTS = "the terminals have too few slots"
    FEW_PARTNERS = "too few partners are in view"
    SLOT_DOES_NOT_FIT = (
        "partners are in view, but not for the whole of a held slot, "
        "which starts at a multiple of its length since the epoch"
    )
    IN_SETUP = "new held links spend the whole state in setup"
    TERMINALS_TAKEN = "partners are in view, but the terminals went to other links"


# The last two causes follow from the choice of held links, and another plan might avoid them.
_IS_DUE_TO_HELD_LINKS = np.array([cause in (_Cause.IN_SETUP, _Cause.TERMINALS_TAKEN) for cause in _Cause])


class ShortfallWatch:
    """A watch looks at a topology's blocks, in any order and from any thread, and warns once at the end."""

    def __init__(self, planner: Planner) -> None:
        self._planner, self._network, self._lock = planner, planner.network, threading.Lock()
        node_count = len(planner.header.nodes)
        self._asking_states = np.zeros(node_count, np.int64)  # in which it is present, and in a window
        self._short_states = np.zeros((node_count, len(_Cause)), np.int64)
        self._sees_spacecraft = np.zeros(node_count, np.bool_)
        self._sees_station = np.zeros(node_count, np.bool_)
        self._links_to_station = np.zeros(node_count, np.bool_)
        self._has_kind = _kinds_with_satellites(planner.network)

    def look(self, block: Block, candidates: Candidates, most: Array) -> None:
        """Take note of one block of the topology, its candidates, and what `most_links` gives for them."""
        network, nodes = self._network, candidates.order
        short_states, numbers = np.nonzero(candidates.present & (most < candidates.nodes["need"]))
        short_nodes = nodes[short_states, numbers]
        causes = self._causes(block, short_states, short_nodes, most[short_states, numbers])
        states = block.first_state, block.states
        is_asking = network.header.present_in_windows(*states)
        marks = (
            (self._sees_spacecraft, block.rows, network.is_in_space),
            (self._sees_station, block.rows, network.to_station),
            (self._links_to_station, candidates.fixed, network.to_station),
        )
        with self._lock:
            self._asking_states += is_asking.sum(axis=0)
            np.add.at(self._short_states, (short_nodes, causes), 1)
            for is_marked, rows, is_of_kind in marks:
                chosen = np.flatnonzero(is_of_kind.take(rows["link"]))
                is_marked[rows["a"].take(chosen)] = is_marked[rows["b"].take(chosen)] = True

    def _causes(self, block: Block, states: Array, nodes: Array, most: Array) -> Array:
        """Return the place in `_Cause` for each of these nodes, which can have only `most` in its state."""
        if not len(nodes):
            return np.empty(0, np.int64)
        network = self._network
        needs, terminals = network.header.needs[nodes], network.terminal_counts[nodes]
        usable = is_usable(network.header, block)

        def offered_by(is_counted: Array) -> Array:
            offered: Array = links_offered_to_nodes(network, block, is_counted)[states, nodes]
            return offered

        in_view = throughout = offered_by(usable)
        in_setup = np.zeros_like(in_view)
        if (held_setup := block.rows.get("held_setup")) is not None:
            throughout = offered_by(usable & (held_setup != NOT_THROUGHOUT))
            in_setup = offered_by(held_setup == network.header.timing.slots_per_state)
        with_ample_partners = self._has_kind[nodes] * needs[:, None]
        applies = {
            _Cause.NO_PARTNER: ~in_view.any(axis=1),
            _Cause.FEW_SLOTS: links_that_fit(network, with_ample_partners, terminals) < needs,
            _Cause.FEW_PARTNERS: links_that_fit(network, in_view, terminals) < needs,
            _Cause.SLOT_DOES_NOT_FIT: links_that_fit(network, throughout, terminals) < needs,
            _Cause.IN_SETUP: most + in_setup.sum(axis=1) >= needs,
            _Cause.TERMINALS_TAKEN: np.ones(len(nodes), np.bool_),
        }
        first: Array = np.argmax([applies[cause] for cause in _Cause], axis=0)
        return first

    def warnings(self) -> Iterator[str]:
        """Yield warnings of nodes that see nobody, of the links to stations, and of missed targets."""
        header, abilities = self._planner.header, self._network.abilities
        is_asking, is_direct = self._asking_states > 0, self._network.is_direct
        wants_only_earth = is_direct & (header.needs == 0)
        is_blind = abilities.is_spacecraft & is_asking & ~self._sees_spacecraft & ~wants_only_earth
        if is_blind.any():
            yield (
                f"{self._names(is_blind)}: no other spacecraft is in view at any time; "
                "check the orbits, cones and terminals"
            )
        yield from self._of_the_ground(is_direct & is_asking)
        short_states = self._short_states * ~is_blind[:, None]  # the blind ones have had their warning
        yield from self._of_targets(
            "slots or visibility put targets out of reach", short_states * ~_IS_DUE_TO_HELD_LINKS
        )
        yield from self._of_targets(
            "the choice of held links leaves targets unmet", short_states * _IS_DUE_TO_HELD_LINKS
        )

    def _of_the_ground(self, is_direct: Array) -> Iterator[str]:
        """Yield warnings of satellites and direct users that see no station, and of idle antennas."""
        network, relays = self._network, self._network.abilities.relays
        if network.abilities.is_station.any() and relays.any() and not self._sees_station[relays].any():
            yield "no station sees a satellite at any time; check the stations' places and cones"
        if (is_unseen := is_direct & ~self._sees_station).any():
            yield f"{self._names(is_unseen)}: direct_to_earth is set, but no station is in view at any time"
        is_idle = (
            network.has_antenna_limit & (network.antennas > 0) & self._sees_station & ~self._links_to_station
        )
        if is_idle.any():
            yield (
                f"{self._names(is_idle)}: the antennas are never used, since no spacecraft that wants one "
                f"stays in view for a whole link.ground.slot of {network.header.ground_kind.slot_s:g} s"
            )

    def _names(self, is_node: Array) -> str:
        return listed((self._network.nodes[node].name for node in np.flatnonzero(is_node)), 8)

    def _of_targets(self, heading: str, short_states: Array) -> Iterator[str]:
        """Yield a warning if any nodes are short too often. `short_states` are by node and cause."""
        header = self._planner.header
        by_group: dict[tuple[str, int], list[int]] = {}
        groups, needs = header.groups, header.needs.tolist()
        for node in np.flatnonzero(short_states.sum(axis=1) > _TOLERATED_SHARE * self._asking_states):
            by_group.setdefault((groups[node], needs[node]), []).append(int(node))
        clauses = []
        for (group, need), nodes in by_group.items():
            who = header.nodes[nodes[0]].name if len(nodes) == 1 else f"{len(nodes)} of {group}"
            shares = short_states[nodes].sum(axis=0) / self._asking_states[nodes].sum()
            clauses.append(
                f"{who} cannot reach links = {need} in {shares.sum():.0%} of the states ({_in_words(shares)})"
            )
        if clauses:
            yield f"{heading}: {listed(clauses, 4)}"


def _kinds_with_satellites(network: Network) -> Array:
    """Return, by node and kind, whether it has that kind of link with any satellite, in view or not."""
    of_classes = network.class_kinds[:, :, network.abilities.relays[network.class_nodes]]
    kinds = np.arange(len(network.header.space_kinds))
    has_kind: Array = (of_classes[..., None] == kinds).any(axis=(0, 2))[network.classes]
    return has_kind


def _in_words(shares: Array) -> str:
    """Return the causes that have a share of the states, the largest first. A sole cause omits its share."""
    causes = sorted(zip(shares.tolist(), _Cause, strict=True), reverse=True)
    if np.count_nonzero(shares) == 1:
        return causes[0][1].value
    return "; ".join(f"in {share:.0%} {cause}" for share, cause in causes if share >= 0.005)
