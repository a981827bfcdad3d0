"""This is the one chooser of held links, which both the scheduler and the repair call.

A caller says what is in view and what is worth keeping. It names links by their `pair_keys`, and nodes by
their place in the header. The chooser turns that into a mesh, and searches it.
"""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jcpd.network.dataset import Array
from jcpd.network.kinds import NO_KIND, Network
from jcpd.network.reachable import links_that_fit
from jcpd.schedule.held.mesh import LINK, AnchorSets, new_mesh
from jcpd.schedule.held.search import choose_held_links
from jcpd.schedule.matching.workspace import new_workspace
from jcpd.schedule.ordering import node_orders

_MOST_ANCHOR_SETS = 12  # during the setup, and as many after it


def in_every_state(keys_by_state: Sequence[Array]) -> Array:
    """Return the keys that each of the states has, or none if there are no states."""
    keys, counts = np.unique(np.concatenate([np.empty(0, np.int64), *keys_by_state]), return_counts=True)
    common: Array = keys[counts == len(keys_by_state)]
    return common


@dataclasses.dataclass(eq=False)
class HeldLayer:
    """A layer is the held kinds of one slot length on one name of terminal. Their links are chosen as one."""

    states: int  # the length of its slot
    terminal: int
    has_kind: Array  # indexed by the column `link`
    keys: Array  # of the links that it holds at present; the caller keeps this up to date


class Outlook(NamedTuple):
    """An outlook says what lies ahead in the time for which links are chosen: a slot, or a part of one."""

    start: int  # in ShortSlots since the epoch
    stop: int
    is_anchor: Array  # by state of that time, and node
    offered: Array  # by state of that time, node and kind: the links that its partners in view offer
    possible: Array  # the keys of the links that are possible throughout, of any kind
    later: Sequence[Array]  # by state from then to the end of the next slot: the keys of the links in view


class HeldLinkChooser:
    """A chooser picks the links of one layer at a time, given those that the other layers hold.

    `layers` are in the order in which to choose them, which is the longest first.
    """

    def __init__(self, network: Network) -> None:
        self.network, abilities, table = network, network.abilities, network.table
        self.layers = [
            HeldLayer(
                states,
                terminal,
                has_kind=(table["held_states"] == states) & (table["terminal"] == terminal),
                keys=np.empty(0, np.int64),
            )
            for states, terminal in network.held_layers
        ]
        # Ties fall by a mesh's numbers for the nodes, which are the same in every slot.
        order = node_orders(network.header, 0, 1)[0]
        self._satellites = order[abilities.relays[order]]
        self._mesh_nodes = np.append(self._satellites, order[abilities.requests_service[order]])
        self.mesh_numbers = np.zeros(len(order), np.int64)
        self.mesh_numbers[self._mesh_nodes] = np.arange(len(self._mesh_nodes))
        self._unheld_terminals = network.terminal_counts.copy()  # those that no held kind uses
        self._unheld_terminals[:, [layer.terminal for layer in self.layers]] = 0

    def shorter_layers(self, layer: HeldLayer) -> list[HeldLayer]:
        """Return the layers that use the same terminal and are chosen later, the longest first."""
        later = self.layers[self.layers.index(layer) + 1 :]
        return [other for other in later if other.terminal == layer.terminal]

    def terminals_for(self, layer: HeldLayer, working: Array) -> Array:
        """Return how many of each node's `working` terminals the longer layers leave to this one."""
        terminals = working.astype(np.int64)
        for longer in self.layers[: self.layers.index(layer)]:
            if longer.terminal == layer.terminal:
                terminals -= self.degrees(longer.keys)
        return terminals

    def of_layer(self, layer: HeldLayer, keys: Array) -> Array:
        """Return those of the keys whose kinds belong to the layer."""
        return keys[layer.has_kind[self._kinds(keys)]]

    def links_of(self, is_node: Array, keys: Array) -> Array:
        """Return those of the keys that have a marked node at either end."""
        a, b = self._ends(keys)
        links: Array = keys[is_node[a] | is_node[b]]
        return links

    def degrees(self, keys: Array) -> Array:
        """Return how many of these links each node has."""
        return np.bincount(np.concatenate(self._ends(keys)), minlength=len(self.network.nodes))

    def setup_slots(self, keys: Array) -> Array:
        """Return how many ShortSlots each of these links takes to set up, if it is new."""
        slots: Array = self.network.table["setup_slots"][self._kinds(keys)]
        return slots

    def choose(
        self,
        layer: HeldLayer,
        outlook: Outlook,
        terminals: Array,
        kept: Array,
        precedence: Sequence[Array] = (),
    ) -> Array:
        """Return the keys of the links that the layer should hold, by the aims of docs/network.md.

        `terminals` says how many links each node may have. The search starts from the links in `kept`, which
        need no setup. If those may not all fit, `precedence` has sets of keys, the most wanted first.
        """
        keys = self.of_layer(layer, outlook.possible)
        candidates = self._mesh_links(keys)
        candidates["is_kept"] = np.isin(keys, kept)
        candidates["lasts"] = np.isin(keys, in_every_state(outlook.later))
        # The search keeps links from the end of its list.
        is_wanted = [np.isin(keys, wanted) for wanted in reversed(precedence)]
        order = np.lexsort((candidates["b"], candidates["a"], *is_wanted))

        other_keys = [other.keys for other in self.layers if other is not layer]
        other_links = self._mesh_links(np.concatenate([np.empty(0, np.int64), *other_keys]))
        other_links["is_kept"] = True

        anchor_sets = self._anchor_sets(outlook, int(self.setup_slots(keys).max(initial=0)))
        terminals, needs = terminals[self._mesh_nodes], self._held_needs(outlook)[self._mesh_nodes]
        mesh = new_mesh(candidates[order], other_links, terminals, needs, anchor_sets)
        choose_held_links(mesh, new_workspace(len(self._mesh_nodes), len(keys)))
        chosen: Array = keys[order[mesh.links["is_on"][: len(keys)]]]
        return chosen

    def _held_needs(self, outlook: Outlook) -> Array:
        """Return how many held links each node wants.

        A satellite wants those that its other terminals cannot give it in half of the states, or more. A user
        wants its links if a window touches any of the states.
        """
        header = self.network.header
        targets = header.needs_in(outlook.start // header.timing.slots_per_state, len(outlook.offered))
        by_state = np.sort(links_that_fit(self.network, outlook.offered, self._unheld_terminals), axis=0)
        otherwise = by_state[(len(by_state) - 1) // 2] * self.network.abilities.relays
        needs: Array = np.maximum(targets.max(axis=0) - otherwise, 0)
        return needs

    def _ends(self, keys: Array) -> tuple[Array, Array]:
        a, b = np.divmod(keys // len(self.network.table), len(self.network.nodes))
        return a, b

    def _kinds(self, keys: Array) -> Array:
        """Return each key's value in the column `link`."""
        links: Array = keys % len(self.network.table) + NO_KIND
        return links

    def _mesh_links(self, keys: Array) -> Array:
        """Return an array of LINK with these keys' ends, in the mesh's numbers."""
        a, b = (self.mesh_numbers[ends] for ends in self._ends(keys))
        links = np.zeros(len(keys), LINK)
        links["a"], links["b"] = np.minimum(a, b), np.maximum(a, b)
        return links

    def _anchor_sets(self, outlook: Outlook, setup_slots: int) -> AnchorSets:
        """Return the anchors during the setup of new links, and then after it."""
        per_state = self.network.header.timing.slots_per_state
        is_anchor = outlook.is_anchor[:, self._satellites]
        states = outlook.start // per_state + np.arange(len(is_anchor) + 1)
        borders = np.clip(states * per_state, outlook.start, outlook.stop)
        in_setup = np.diff(np.minimum(borders, outlook.start + setup_slots))
        early_sets, early_slots = _merge_states(is_anchor, in_setup)
        late_sets, late_slots = _merge_states(is_anchor, np.diff(borders) - in_setup)
        return AnchorSets(
            is_anchor=np.ascontiguousarray(np.concatenate([early_sets, late_sets])),
            slots=np.concatenate([early_slots, late_slots]),
            setup_count=len(early_slots),
        )


def _merge_states(is_anchor: Array, slots: Array) -> tuple[Array, Array]:
    """Merge each run of states with the same anchors, and return the runs' anchors and total `slots`.

    States without slots are left out. If there are too many runs, every few are merged into their first.
    """
    is_anchor, slots = is_anchor[slots > 0], slots[slots > 0]
    if not len(slots):
        return is_anchor, slots
    firsts = np.flatnonzero(np.append(True, (is_anchor[1:] != is_anchor[:-1]).any(axis=1)))
    firsts = firsts[:: len(firsts) // _MOST_ANCHOR_SETS + 1]
    return is_anchor[firsts], np.add.reduceat(slots, firsts)
