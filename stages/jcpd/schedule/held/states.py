"""This module reads a topology state by state, with what the choice of held links needs to know of each."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from jcpd.network.dataset import Array, Dataset, Rows, state_blocks, take
from jcpd.network.kinds import Network, pair_keys
from jcpd.network.reachable import is_usable, links_offered_to_nodes
from jcpd.network.validation import refuse_bad_pairs
from jcpd.schedule.held.chooser import Outlook, in_every_state

_STATES_PER_BLOCK = 32


class TopologyState(NamedTuple):
    """This is one state of the topology. An absent node has no usable pair, and is no anchor."""

    number: int
    rows: Rows
    is_usable: Array  # for each of `rows`
    held_rows: Array  # the places in `rows` of the usable pairs of held kinds
    keys: Array  # of those rows, in rising order
    is_anchor: Array  # by node
    offered: Array  # by node and kind: the links that its usable pairs offer


def topology_states(topology: Dataset, network: Network) -> Iterator[TopologyState]:
    """Yield the topology's states in order."""
    for block in state_blocks(topology, _STATES_PER_BLOCK):
        rows, starts = block.rows, block.row_starts()
        refuse_bad_pairs(rows, network, topology.label)
        state, a, b, link = rows["state"] - block.first_state, rows["a"], rows["b"], rows["link"]
        usable = is_usable(topology.header, block)
        offered = links_offered_to_nodes(network, block, usable)
        lasting = np.flatnonzero(network.is_lasting.take(link) & usable)
        to_station = network.to_station[link[lasting]]
        ground, held = lasting[to_station], lasting[~to_station]
        if "held_setup" in rows:  # the antennas are given out, and some links have none or are being set up
            setup_slots = rows["held_setup"][ground]
            ground = ground[(setup_slots >= 0) & (setup_slots < topology.header.timing.slots_per_state)]

        is_anchor = np.zeros((block.states, len(network.nodes)), np.bool_)
        for ends in (a, b):
            is_anchor[state[ground], ends[ground]] = True
        is_anchor &= network.abilities.relays

        keys = pair_keys({"a": a[held], "b": b[held], "link": link[held]}, network)
        by_key, held_starts = np.lexsort((keys, state[held])), np.searchsorted(held, starts)
        for index in range(block.states):
            part = by_key[held_starts[index] : held_starts[index + 1]]
            span = slice(starts[index], starts[index + 1])
            yield TopologyState(
                number=block.first_state + index,
                rows=take(rows, span),
                is_usable=usable[span],
                held_rows=held[part] - span.start,
                keys=keys[part],
                is_anchor=is_anchor[index],
                offered=offered[index],
            )


def rest_of_slot(ahead: Sequence[TopologyState], slot_states: int) -> Sequence[TopologyState]:
    """Return the first of the states `ahead`, and those that follow it in the same slot of this length."""
    return ahead[: slot_states - ahead[0].number % slot_states]


def outlook_on(ahead: Sequence[TopologyState], slot_states: int, slots_per_state: int) -> Outlook:
    """Return the outlook from the first of the states `ahead` to the end of its slot."""
    states = rest_of_slot(ahead, slot_states)
    return Outlook(
        start=states[0].number * slots_per_state,
        stop=(states[-1].number + 1) * slots_per_state,
        is_anchor=np.array([state.is_anchor for state in states]),
        offered=np.array([state.offered for state in states]),
        possible=in_every_state([state.keys for state in states]),
        later=[state.keys for state in ahead[len(states) : len(states) + slot_states]],
    )
