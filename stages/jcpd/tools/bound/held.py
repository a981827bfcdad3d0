"""This module finds the held links that any valid plan could have, and how soon each could work.

A link to a station with a number of antennas is one too. This follows the checker's rules, and asks nothing
of a scheduler:

- A held link lasts a whole slot, and slots start at multiples of their length since the epoch. Only a plan's
  own start and end cut a slot short.
- A link has no setup if it is kept from the slot before. A shard may open with any link as kept.
"""

import dataclasses
from collections.abc import Iterator

import numpy as np

from jcpd.network.dataset import Dataset, Rows, row_count, state_blocks, take
from jcpd.network.kinds import Network, pair_keys
from jcpd.network.reachable import is_usable, stays_for_its_slot

DOES_NOT_FIT = -1  # the pair is in view, but not throughout its slot

_STATES_PER_BLOCK = 8


def with_least_setups(topology: Dataset, network: Network) -> Dataset:
    """Add the column `least_setup`, for plans that cover just the topology's states.

    For a held link it has the fewest ShortSlots of the row's state that the link could spend in its setup, or
    DOES_NOT_FIT. For any other link it is 0.
    """
    blocks = state_blocks(topology, _STATES_PER_BLOCK)  # so even a topology without rows gets the column
    chunks: Iterator[Rows] = (
        block.rows | {"least_setup": np.zeros(row_count(block.rows), np.int32)} for block in blocks
    )
    for held_states in network.held_lengths_states:
        chunks = _mark_slots(dataclasses.replace(topology, chunks=chunks), network, held_states)
    return dataclasses.replace(topology, chunks=chunks)


def _mark_slots(topology: Dataset, network: Network, held_states: int) -> Iterator[Rows]:
    """Yield the rows slot by slot, with `least_setup` filled in for the kinds that are held this long."""
    header, state_slots = topology.header, topology.header.timing.slots_per_state
    first_turn = header.first_state - header.first_state % held_states
    from_turn = header.model_copy(
        update={"first_state": first_turn, "states": header.stop_state - first_turn}
    )
    span, could_be_kept = range(header.first_state, header.stop_state), np.empty(0, np.int64)
    for slot in state_blocks(dataclasses.replace(topology, header=from_turn), held_states):
        rows = slot.rows
        is_held = (network.table["held_states"] == held_states).take(rows["link"]) & ~network.is_certain(rows)
        held = np.flatnonzero(is_held & is_usable(header, slot))
        pairs = take(rows, held)
        keys, fits = pair_keys(pairs, network), stays_for_its_slot(network, pairs, span)
        opens_shard = header.first_state > 0 and slot.first_state == first_turn
        is_new = ~(np.isin(keys, could_be_kept) | opens_shard)
        elapsed_slots = (pairs["state"] - np.int64(slot.first_state)) * state_slots
        setup_left = network.table["setup_slots"][pairs["link"]] * is_new - elapsed_slots
        rows["least_setup"][held] = np.where(fits, setup_left.clip(0, state_slots), DOES_NOT_FIT)
        could_be_kept = keys[fits]
        yield rows


def shortest_ungrounded_slots(network: Network) -> int:
    """Return the least time for which a satellite is not grounded in a state, unless that is none at all.

    It is so from the state's start until a held link's setup ends, or else until the state does.
    """
    state_slots = network.header.timing.slots_per_state
    setups = network.table["setup_slots"][network.is_lasting]
    return int(((setups - 1) % state_slots + 1).min())


def shortest_grounded_slots(network: Network, state: int) -> int:
    """Return the least time for which a satellite is grounded in this state, unless that is none at all.

    It is so from the end of a new held link's setup, or else from the state's start.
    """
    state_slots, held = network.header.timing.slots_per_state, network.table[network.table["held_states"] > 0]
    setups_left = held["setup_slots"] - state % held["held_states"] * state_slots
    return state_slots - int(setups_left[setups_left < state_slots].max(initial=0))
