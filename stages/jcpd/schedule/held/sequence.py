"""The scheduler chooses held links in one pass through a topology, as each slot follows from the last."""

import dataclasses
import itertools
from collections import deque
from collections.abc import Iterator

import numpy as np

from jcpd.errors import warn
from jcpd.network.dataset import Array, Block, Dataset, Rows, state_blocks
from jcpd.network.kinds import Network
from jcpd.network.validation import refuse_bad_pairs
from jcpd.schedule.held.antennas import AntennaChooser
from jcpd.schedule.held.chooser import HeldLayer, HeldLinkChooser
from jcpd.schedule.held.sharing import choose_with_later_kinds
from jcpd.schedule.held.states import TopologyState, outlook_on, topology_states

# The column `held_setup` has the `setup_slots` in that state of a link that is chosen, or that is certain.
# Any other row has one of these.
NOT_HELD = -1
NOT_THROUGHOUT = -2  # the pair has a held kind, but is not in view for the whole of its slot

_STATES_PER_BLOCK = 64
_MOST_PAIRS_PER_BLOCK = 4_000_000  # the choice of antennas has a rate for each pair of spacecraft and state


def with_held_links(topology: Dataset, network: Network) -> Dataset:
    """Return the topology with a column `held_setup`, or unchanged if no kind of link is held."""
    if not network.longest_held_states:
        return topology
    if topology.header.first_state:
        warn(
            f"{topology.label} starts at state {topology.header.first_state}, but held links follow from "
            "earlier ones; for the rows of the whole run, give the whole topology and --states"
        )
    if network.header.ground_kind.held:
        topology = with_antennas(topology, network)
    if network.held_layers:
        topology = dataclasses.replace(topology, chunks=_chunks_with_links_in_space(topology, network))
    return topology


def with_antennas(topology: Dataset, network: Network) -> Dataset:
    """Return the topology with a column `held_setup` in which only the links to stations are chosen."""
    return dataclasses.replace(topology, chunks=_chunks_with_antennas(topology, network))


def held_setup_of(rows: Rows, network: Network) -> Array:
    """Return the column `held_setup`. Where the rows lack it, only the certain links are made so far."""
    if "held_setup" in rows:
        return rows["held_setup"]
    return np.where(network.is_certain(rows), np.int32(0), np.int32(NOT_HELD))


def _chunks_with_antennas(topology: Dataset, network: Network) -> Iterator[Rows]:
    """Yield the rows of some slots of the links to stations at a time, with the antennas given out."""
    chooser, per_state = AntennaChooser(network), topology.header.timing.slots_per_state
    slot_states, setup_slots = network.table[network.to_station][["held_states", "setup_slots"]].item()
    spacecraft_count = len(topology.header.ground_kind.between[0])
    states = min(_MOST_PAIRS_PER_BLOCK // max(spacecraft_count, 1) ** 2, _STATES_PER_BLOCK)
    for block in state_blocks(topology, max(states // slot_states, 1) * slot_states, from_epoch=True):
        refuse_bad_pairs(block.rows, network, topology.label)
        choice = chooser.choose(block, _slot_borders(block, slot_states) * per_state, network.antennas)
        slots_past = block.rows["state"][choice.rows] % slot_states * np.int64(per_state)
        held_setup = held_setup_of(block.rows, network)
        held_setup[choice.rows] = np.clip(setup_slots - slots_past, 0, per_state) * choice.is_new
        yield block.rows | {"held_setup": held_setup}


def _slot_borders(block: Block, slot_states: int) -> Array:
    """Return the block's first state, the states in it at which a slot starts, and the state after it."""
    first, stop = block.first_state, block.first_state + block.states
    return np.array([first, *range(first - first % slot_states + slot_states, stop, slot_states), stop])


def _chunks_with_links_in_space(topology: Dataset, network: Network) -> Iterator[Rows]:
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
        held_setup = held_setup_of(state.rows, network)
        held_setup[state.held_rows] = NOT_THROUGHOUT
        for layer in chooser.layers:
            setup_left = np.clip(setup_slots[layer] - number % layer.states * per_state, 0, per_state)
            held_setup[state.held_rows[np.searchsorted(state.keys, possible[layer])]] = NOT_HELD
            held_setup[state.held_rows[np.searchsorted(state.keys, layer.keys)]] = setup_left
        yield state.rows | {"held_setup": held_setup}
    for _ in source:  # reading to the end proves that the input is whole
        pass
