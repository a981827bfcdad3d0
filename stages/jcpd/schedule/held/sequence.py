"""The scheduler chooses held links in one pass through a topology, as each slot follows from the last."""

import dataclasses
import itertools
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jcpd.errors import warn
from jcpd.network.dataset import Array, Dataset, Rows, state_blocks, take
from jcpd.network.kinds import Network, pair_keys
from jcpd.network.validation import refuse_bad_pairs
from jcpd.schedule.held.chooser import HeldLayer, HeldLinkChooser, Outlook, in_every_state

NOT_HELD = -1

_STATES_PER_BLOCK = 32


class _State(NamedTuple):
    """This is one state of the topology, with what the choice of held links needs to know of it."""

    rows: Rows
    held_rows: Array  # the places in `rows` of the held kinds whose ends are present
    keys: Array  # of those rows, in rising order
    is_anchor: Array  # by node


def with_held_links(topology: Dataset, network: Network) -> Dataset:
    """Return the topology with a column `held_setup`, or unchanged if no kind of link is held.

    The column has a chosen link's `setup_slots` in that state, and NOT_HELD in every other row.
    """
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
    header, chooser, source = topology.header, HeldLinkChooser(network), _states(topology, network)
    per_state = header.timing.slots_per_state
    ahead: deque[_State] = deque()  # this state and those that follow, for two of the longest slots
    setup_slots: dict[HeldLayer, Array] = {}  # of each link, from the start of its slot
    for number in range(header.first_state, header.stop_state):
        ahead.extend(itertools.islice(source, 2 * chooser.layers[0].states - len(ahead)))
        # The layers whose slots start all let go first, so that none counts on a link that may end.
        kept = {}
        for layer in chooser.layers:
            if number % layer.states == 0 or number == header.first_state:
                kept[layer], layer.keys = layer.keys, layer.keys[:0]
        for layer, keys in kept.items():
            terminals = chooser.terminals_for(layer, network.terminal_counts[:, layer.terminal])
            layer.keys = chooser.choose(
                layer, _outlook(layer, number, list(ahead), per_state), terminals, keys
            )
            setup_slots[layer] = np.where(np.isin(layer.keys, keys), 0, chooser.setup_slots(layer.keys))

        state = ahead.popleft()
        held_setup = np.full(len(state.rows["a"]), NOT_HELD, np.int32)
        for layer in chooser.layers:
            setup_left = np.clip(setup_slots[layer] - number % layer.states * per_state, 0, per_state)
            held_setup[state.held_rows[np.searchsorted(state.keys, layer.keys)]] = setup_left
        yield state.rows | {"held_setup": held_setup}
    for _ in source:  # reading to the end proves that the input is whole
        pass


def _outlook(layer: HeldLayer, number: int, ahead: list[_State], slots_per_state: int) -> Outlook:
    """Return the outlook from state `number`, which is the first of `ahead`, to the end of its slot."""
    states_left = layer.states - number % layer.states
    this_slot, next_slot = ahead[:states_left], ahead[states_left : states_left + layer.states]
    return Outlook(
        start=number * slots_per_state,
        stop=(number + len(this_slot)) * slots_per_state,
        is_anchor=np.array([state.is_anchor for state in this_slot]),
        possible=in_every_state([state.keys for state in this_slot]),
        later=[state.keys for state in next_slot],
    )


def _states(topology: Dataset, network: Network) -> Iterator[_State]:
    """Yield the topology's states in order. An absent node has no held link, and is no anchor."""
    for block in state_blocks(topology, _STATES_PER_BLOCK):
        rows, starts = block.rows, block.row_starts()
        refuse_bad_pairs(rows, network, topology.label)
        present = topology.header.presence(block.first_state, block.states)
        state, a, b, link = rows["state"] - block.first_state, rows["a"], rows["b"], rows["link"]
        lasting = np.flatnonzero(network.is_lasting.take(link))
        lasting = lasting[present[state[lasting], a[lasting]] & present[state[lasting], b[lasting]]]
        to_station = network.to_station[link[lasting]]
        ground, held = lasting[to_station], lasting[~to_station]

        is_anchor = np.zeros_like(present)
        for ends in (a, b):
            is_anchor[state[ground], ends[ground]] = True
        is_anchor &= network.abilities.relays

        keys = pair_keys({"a": a[held], "b": b[held], "link": link[held]}, network)
        by_key, held_starts = np.lexsort((keys, state[held])), np.searchsorted(held, starts)
        for index in range(block.states):
            part = by_key[held_starts[index] : held_starts[index + 1]]
            yield _State(
                rows=take(rows, slice(starts[index], starts[index + 1])),
                held_rows=held[part] - starts[index],
                keys=keys[part],
                is_anchor=is_anchor[index],
            )
