"""A layer is the kinds of link that share a name of terminal and a slot length, and so are matched as one."""

from typing import NamedTuple

import numpy as np

from jcpd.network.dataset import Array
from jcpd.network.kinds import Network
from jcpd.network.parts import Role
from jcpd.schedule.ordering import numbers_spanned

NO_LAYER = -1

LAYER = np.dtype(
    [
        ("terminal", "i8"),
        ("slots", "i8"),  # its slot, in ShortSlots
        ("longer", "i8"),  # the layer before it on this terminal, whose links leave it the rest
        ("vertex_count", "i8"),  # no pair of it has a node from this number on
        ("has_rounds", "?"),  # some node has several of these terminals
    ],
    align=True,
)


class _Members(NamedTuple):
    """These kinds of link, by their index, make one layer."""

    slots: int
    terminal: int
    links: list[int]


class Layers:
    """These are the layers of the links that are not held, in the order of matching: the longest first."""

    def __init__(self, network: Network) -> None:
        layers = _papers_layers(network) if network.follows_the_paper else _layers_by_slot(network)
        self.of_link = np.full(len(network.table), NO_LAYER)
        for index, layer in enumerate(layers):
            self.of_link[layer.links] = index

        class_layers = self.of_link[network.class_kinds]  # terminal, class, class
        class_ranges = network.abilities.ranges[network.class_nodes]
        last_layers = class_layers[:, :, class_ranges].max(axis=2, initial=NO_LAYER)
        # By terminal and node: the last layer in which the node links to one that ranges.
        self._last_layers = last_layers[:, network.classes]
        if network.follows_the_paper:  # it does not ask whether a GNSS satellite has another to range with
            self._last_layers[0, network.roles == Role.GNSS] = len(layers) - 1

        self.table = np.zeros(len(layers), LAYER)
        for index, (slots, terminal, _) in enumerate(layers):
            before = [earlier for earlier in range(index) if layers[earlier].terminal == terminal]
            has_pair = (class_layers[terminal] == index).any(axis=1)[network.classes]
            has_rounds = network.terminal_counts[:, terminal].max(initial=0) > 1
            vertex_count = numbers_spanned(network.header, has_pair)
            self.table[index] = terminal, slots, max(before, default=NO_LAYER), vertex_count, has_rounds

    def __len__(self) -> int:
        return len(self.table)

    @property
    def ranges_later(self) -> Array:
        """Return, by layer and node, whether a link takes a terminal that ranges in a later layer too."""
        is_later: Array = self._last_layers[self.table["terminal"]] > np.arange(len(self))[:, None]
        return is_later

    @property
    def shortest_slots(self) -> Array:
        """Return each node's shortest slot with a satellite, in ShortSlots; without any, the longest."""
        slots = np.append(self.table["slots"], self.table["slots"].max(initial=1))
        shortest: Array = slots[self._last_layers].min(axis=0)
        return shortest


def _layers_by_slot(network: Network) -> list[_Members]:
    links: dict[tuple[int, int], list[int]] = {}
    for link in np.flatnonzero(~network.is_lasting[: len(network.kinds)]).tolist():
        links.setdefault(network.table[["slots", "terminal"]][link].item(), []).append(link)
    layers = [_Members(slots, terminal, members) for (slots, terminal), members in links.items()]
    return sorted(layers, key=lambda layer: (-layer.slots, layer.terminal))


def _papers_layers(network: Network) -> list[_Members]:
    """Return the Earth-Moon layer and then the GNSS's, as reading R11 of docs/model.md has them.

    They stay apart even if their slots are equal, and a lone GNSS satellite has its layer, without a pair.
    """
    names = [kind.name for kind in network.header.space_kinds]
    earth_moon = [link for link, name in enumerate(names) if name != "short"]
    within_gnss = [link for link, name in enumerate(names) if name == "short"]
    layers = []
    if any(kind.name != "short" for kind in network.space_kinds_in_use):
        layers.append(_Members(int(network.table["slots"][earth_moon[0]]), 0, earth_moon))
    if Role.GNSS in network.roles:
        layers.append(_Members(1, 0, within_gnss))
    return layers
