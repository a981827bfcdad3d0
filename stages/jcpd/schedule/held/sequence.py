"""The scheduler chooses held links in one pass through a topology, as each slot follows from the last."""

import dataclasses
import itertools
from collections import deque
from collections.abc import Iterator

import numpy as np

from jcpd.errors import warn
from jcpd.network.dataset import Array, Dataset, Rows
from jcpd.network.kinds import Network
from jcpd.schedule.held.chooser import HeldLayer, HeldLinkChooser
from jcpd.schedule.held.sharing import choose_with_later_kinds
from jcpd.schedule.held.states import TopologyState, outlook_on, topology_states

# The column `held_setup` has a chosen link's `setup_slots` in that state, and one of these in any other row.
NOT_HELD = -1
NOT_THROUGHOUT = -2  # the pair has a held kind, but is not in view for the whole of its slot


def with_held_links(topology: Dataset, network: Network) -> Dataset:
    """Return the topology with a column `held_setup`, or unchanged if no kind of link is held."""
    if not network.held_layers:
        return topology
    if topology.header.first_state:
        warn(
            f"{topology.label} starts at state {topology.header.first_state}, but held links follow from "
            "earlier ones; for the rows of the whole run, give the whole topology and --states"
        )
    return dataclasses.replace(topology, chunks=_chunks_with_held_setup(topology, network))


def _chunks_with_held_setup(topology: Dataset, network: Network) -> Iterator[Rows]:
    """Yield the rows of each state, and choose a layer's links wherever its slot starts."""
    header, chooser, source = topology.header, HeldLinkChooser(network), topology_states(topology, network)
    per_state = header.timing.slots_per_state
    ahead: deque[TopologyState] = deque()  # this state and those that follow, for two of the longest slots
    possible: dict[HeldLayer, Array] = {}  # the keys of the pairs that are in view throughout its slot
    setup_slots: dict[HeldLayer, Array] = {}  # of each link, from the start of its slot
    for number in range(header.first_state, header.stop_state):
        ahead.extend(itertools.islice(source, 2 * chooser.layers[0].states - len(ahead)))
        # The layers whose slots start all let go first, so that none counts on a link that may end.
        starting = [
            layer for layer in chooser.layers if number % layer.states == 0 or number == header.first_state
        ]
        before = np.concatenate([layer.keys for layer in chooser.layers])
        for layer in starting:
            layer.keys = layer.keys[:0]
        for layer in starting:
            outlook = outlook_on(list(ahead), layer.states, per_state)
            choose_with_later_kinds(chooser, layer, list(ahead), outlook, kept=before)
            possible[layer] = chooser.of_layer(layer, outlook.possible)
            setup_slots[layer] = np.where(np.isin(layer.keys, before), 0, chooser.setup_slots(layer.keys))

        state = ahead.popleft()
        held_setup = np.full(len(state.rows["a"]), NOT_HELD, np.int32)
        held_setup[state.held_rows] = NOT_THROUGHOUT
        for layer in chooser.layers:
            setup_left = np.clip(setup_slots[layer] - number % layer.states * per_state, 0, per_state)
            held_setup[state.held_rows[np.searchsorted(state.keys, possible[layer])]] = NOT_HELD
            held_setup[state.held_rows[np.searchsorted(state.keys, layer.keys)]] = setup_left
        yield state.rows | {"held_setup": held_setup}
    for _ in source:  # reading to the end proves that the input is whole
        pass
