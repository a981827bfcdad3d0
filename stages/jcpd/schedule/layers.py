"""Layers: the kinds of link that share a name of terminal and a slot length, and so a graph."""

import numpy as np

from jcpd.network.dataset import Array
from jcpd.network.kinds import Network
from jcpd.network.parts import Role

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


class Layers:
    """Of the links that are not held, in the order in which they are matched: the longest slot first."""

    def __init__(self, network: Network) -> None:
        roles, table = network.roles, network.table
        is_paper = network.header.format == 1
        # The paper matches the Earth-Moon links first, even where a LongSlot is one ShortSlot.
        keys = {
            link: (
                -int(table["slots"][link]),
                int(table["terminal"][link]),
                is_paper and kind.name == "short",
            )
            for link, kind in enumerate(network.kinds)
            if not kind.held
        }
        order = sorted(set(keys.values()))
        self.of_link = np.full(len(table), NO_LAYER)
        self.of_link[list(keys)] = [order.index(key) for key in keys.values()]

        # By terminal, class and class; and by terminal and node, the last layer in which the node ranges.
        class_layers = self.of_link[network.class_kinds]
        last_layers = class_layers[:, :, network.class_roles <= Role.LP].max(axis=2, initial=NO_LAYER)
        self._last_layers = last_layers[:, network.classes]
        if is_paper:  # its rule does not ask whether a GNSS satellite has another to range with
            self._last_layers[0, roles == Role.GNSS] = len(order) - 1

        self.table = np.zeros(len(order), LAYER)
        for index, (negative_slots, terminal, _) in enumerate(order):
            highest_role = network.class_roles[(class_layers[terminal] == index).any(axis=1)].max(initial=-1)
            self.table[index] = (
                terminal,
                -negative_slots,
                max((before for before in range(index) if order[before][1] == terminal), default=NO_LAYER),
                (roles <= highest_role).sum(),
                network.terminal_counts[:, terminal].max(initial=0) > 1,
            )

    def __len__(self) -> int:
        return len(self.table)

    @property
    def ranges_later(self) -> Array:
        """By layer and node: whether a link takes a terminal that the node ranges with in shorter slots."""
        is_later: Array = self._last_layers[self.table["terminal"]] > np.arange(len(self))[:, None]
        return is_later

    @property
    def shortest_slots(self) -> Array:
        """Of each node with a satellite, in ShortSlots."""
        slots = np.append(self.table["slots"], self.table["slots"].max(initial=1))
        shortest: Array = slots[self._last_layers].min(axis=0)
        return shortest
