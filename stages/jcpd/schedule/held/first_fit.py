"""This module finds by first fit which terminals to keep back for the links that are not held."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from jcpd.compiled import entry_point, inlined
from jcpd.network.dataset import Array, Rows, join, take
from jcpd.network.kinds import Network
from jcpd.network.reachable import links_offered, links_that_fit
from jcpd.schedule.held.chooser import HeldLayer, HeldLinkChooser
from jcpd.schedule.held.states import TopologyState

# First fit counts time, and ignores that both ends must be free at once. So it finds room for more links.
_MARGIN = 4

_NODE = np.dtype(
    [
        ("links_wanted", "i8"),
        ("slots_taken", "i8"),
        ("kept_back", "i8"),
        ("terminals", "i8"),
        ("could_hold", "?"),  # it is a satellite, and could hold a link with another
    ],
    align=True,
)
_PAIR = np.dtype(
    [("a", "i8"), ("b", "i8"), ("slots", "i8"), ("offered", "i8"), ("is_ranging", "?")], align=True
)


def unheld_kinds(network: Network, terminal: int) -> Array:
    """Return the kinds of link that use this terminal, and are not held."""
    return np.flatnonzero(network.is_in_space & ~network.is_lasting & (network.table["terminal"] == terminal))


def terminals_kept_back(
    chooser: HeldLinkChooser, layer: HeldLayer, states: Sequence[TopologyState], terminals: Array, kept: Array
) -> Array:
    """Return how many of its `terminals` each node must keep from the layer in these states.

    `kept` are the keys of the links that were held in the state before.
    """
    network, is_satellite = chooser.network, chooser.network.abilities.relays
    kinds = unheld_kinds(network, layer.terminal)
    offered = np.array([state.offered for state in states])
    most_held = np.max([chooser.degrees(chooser.of_layer(layer, state.keys)) for state in states], axis=0)
    nodes = np.zeros(len(terminals), _NODE)
    nodes["terminals"] = terminals
    nodes["could_hold"] = is_satellite & offered[..., np.flatnonzero(layer.has_kind)].any(axis=(0, 2))
    nodes["kept_back"] = np.maximum(terminals - most_held, 0)  # these would be idle anyway

    # Nodes are asked in this order: those that give up no held link first, and then those that see most.
    usable = [take(state.rows, state.is_usable & np.isin(state.rows["link"], kinds)) for state in states]
    sightings = sum(np.bincount(join(usable)[end], minlength=len(nodes)) for end in "ab")
    is_full = chooser.degrees(chooser.of_layer(layer, kept)) >= terminals
    rank = np.argsort(
        np.lexsort((chooser.mesh_numbers, np.negative(sightings), is_full, nodes["could_hold"]))
    )

    offered[..., kinds] = 0
    needs = network.header.needs_in(states[0].number, len(states))
    lacking = needs - links_that_fit(network, offered, network.terminal_counts)
    # A satellite that can hold no link needs one of these for its telemetry, whatever its target.
    lacking = np.maximum(lacking, is_satellite & ~nodes["could_hold"])
    for rows, links_lacking in zip(usable, lacking, strict=True):
        nodes["links_wanted"], nodes["slots_taken"] = _MARGIN * links_lacking, 0
        pairs = _pairs_in_order(network, rows, rank)
        fit_wanted_links(nodes, pairs, network.header.timing.slots_per_state, int(terminals.max()))
    kept_back: Array = nodes["kept_back"]
    return kept_back


def _pairs_in_order(network: Network, rows: Rows, rank: Array) -> Array:
    """Return an array of _PAIR: first those with a user, which is `b`, and then by their ends' `rank`."""
    is_user, a, b, link = network.abilities.requests_service, rows["a"], rows["b"], rows["link"]
    pairs = np.zeros(len(link), _PAIR)
    pairs["a"], pairs["b"] = np.where(is_user[a], [b, a], [a, b])
    pairs["slots"], pairs["is_ranging"] = network.table["slots"][link], ~is_user[pairs["b"]]
    pairs["offered"] = links_offered(network, link, pairs["is_ranging"])
    better_rank, worse_rank = np.sort([rank[a], rank[b]], axis=0)
    return pairs[np.lexsort((better_rank, worse_rank, pairs["is_ranging"]))]


@entry_point
def fit_wanted_links(nodes: Array, pairs: Array, slots_per_state: int, most_terminals: int) -> None:
    """Give each wanted link to the first pair that has time for it, and raise `kept_back` to hold them.

    No node keeps back a second terminal while a first, of another node, would do.
    """
    for limit in range(most_terminals + 1):
        for pair in pairs:
            a, b = nodes[pair.a], nodes[pair.b]
            while pair.offered > 0 and (b.links_wanted > 0 or (pair.is_ranging and a.links_wanted > 0)):
                a_needs = -(-(a.slots_taken + pair.slots) // slots_per_state)
                b_needs = -(-(b.slots_taken + pair.slots) // slots_per_state)
                if a_needs > _most_kept_back(a, b, limit) or b_needs > _most_kept_back(b, a, limit):
                    break
                a.kept_back, b.kept_back = max(a.kept_back, a_needs), max(b.kept_back, b_needs)
                a.slots_taken += pair.slots
                b.slots_taken += pair.slots
                a.links_wanted -= pair.is_ranging
                b.links_wanted -= 1
                pair.offered -= 1


@inlined
def _most_kept_back(node: Any, partner: Any, limit: int) -> int:
    """Return how many terminals the node may keep back for this partner.

    A satellite leaves one to its held links. If it has only one, that can go to a partner with no other way.
    """
    is_only_way = node.terminals == 1 and partner.links_wanted > 0 and not partner.could_hold
    most: int = max(node.kept_back, min(limit, node.terminals - (node.could_hold and not is_only_way)))
    return most
