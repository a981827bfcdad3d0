"""This module chooses a layer's links so that kinds which are planned after it get terminals too.

Kinds that are not held get them first, by `first_fit.py`. Shorter held kinds then get them by a rollout,
which is a trial of their slots in which they compete with the layer's links.
"""

import dataclasses
from collections.abc import Sequence

import numpy as np

from jcpd.network.dataset import Array
from jcpd.schedule.held.chooser import HeldLayer, HeldLinkChooser, Outlook
from jcpd.schedule.held.first_fit import terminals_kept_back, unheld_kinds
from jcpd.schedule.held.states import TopologyState, outlook_on, rest_of_slot


def choose_with_later_kinds(
    chooser: HeldLinkChooser, layer: HeldLayer, ahead: Sequence[TopologyState], outlook: Outlook, kept: Array
) -> None:
    """Set the layer's links for the slot that starts with the first of the states `ahead`.

    `kept` are the keys of all the links that were held in the state before.
    """
    network = chooser.network
    terminals = chooser.terminals_for(layer, network.terminal_counts[:, layer.terminal])
    if len(unheld_kinds(network, layer.terminal)):
        joint = _joined_with_shorter(chooser, layer)
        spare = terminals - _taken_by_users(chooser, joint, outlook, terminals, kept)
        terminals -= terminals_kept_back(chooser, joint, rest_of_slot(ahead, layer.states), spare, kept)
    if not chooser.shorter_layers(layer):
        layer.keys = chooser.choose(layer, outlook, terminals, kept)
        return
    layer.keys, most_taken = _roll_out(chooser, layer, ahead, outlook, terminals, kept)
    # A link that gave way can leave its other end idle. Those ends are paired up in a copy of the layer,
    # for which the links so far are those of another layer, and so stay.
    others = outlook._replace(possible=np.setdiff1d(outlook.possible, layer.keys))
    idle = terminals - most_taken - chooser.degrees(layer.keys)
    layer.keys = np.append(layer.keys, chooser.choose(dataclasses.replace(layer), others, idle, kept))


def _joined_with_shorter(chooser: HeldLinkChooser, layer: HeldLayer) -> HeldLayer:
    """Return a layer without links, whose kinds are those of this one and of the shorter on its terminal."""
    has_kind = np.logical_or.reduce([other.has_kind for other in (layer, *chooser.shorter_layers(layer))])
    return dataclasses.replace(layer, has_kind=has_kind, keys=layer.keys[:0])


def _roll_out(
    chooser: HeldLinkChooser,
    layer: HeldLayer,
    ahead: Sequence[TopologyState],
    outlook: Outlook,
    terminals: Array,
    kept: Array,
) -> tuple[Array, Array]:
    """Return the layer's links that last, and the most terminals that shorter layers take at each node.

    For each of the shortest slots in turn, the links of all these layers are chosen as one. A link of the
    layer that gives way in any of them does not come back, since it could not have been held throughout.
    """
    shorter, per_state = chooser.shorter_layers(layer), chooser.network.header.timing.slots_per_state
    joint = _joined_with_shorter(chooser, layer)
    lasting, taken = chooser.of_layer(layer, outlook.possible), np.zeros_like(terminals)
    possible: dict[HeldLayer, Array] = {}
    for index, state in enumerate(rest_of_slot(ahead, layer.states)):
        starting = [other for other in shorter if state.number % other.states == 0 or index == 0]
        for other in starting:
            step = outlook_on(ahead[index:], other.states, per_state)
            possible[other] = chooser.of_layer(other, step.possible)
        if starting:  # slots nest, so the last step is that of the shortest
            step = step._replace(possible=np.concatenate([lasting, *possible.values()]))
            kept = chooser.choose(joint, step, terminals, kept)
            lasting = chooser.of_layer(layer, kept)
            taken = np.maximum(taken, chooser.degrees(kept) - chooser.degrees(lasting))
    return lasting, taken


def _taken_by_users(
    chooser: HeldLinkChooser, layer: HeldLayer, outlook: Outlook, terminals: Array, kept: Array
) -> Array:
    """Return how many terminals of each node go to the users that only held links can serve."""
    network = chooser.network
    has_unheld = outlook.offered[..., unheld_kinds(network, layer.terminal)].any(axis=(0, 2))
    keys = chooser.links_of(network.abilities.requests_service & ~has_unheld, outlook.possible)
    return chooser.degrees(chooser.choose(layer, outlook._replace(possible=keys), terminals, kept))
