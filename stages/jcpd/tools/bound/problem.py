"""This module asks the scheduler what each state leaves to plan, once its ground and held links are made."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jcpd.network.dataset import Array, Block, Dataset, Rows, take
from jcpd.network.reachable import links_offered
from jcpd.schedule.interface import NOT_HELD, Planner, most_links


class StateProblem(NamedTuple):
    """This is what is left to plan in one state. Times are in ShortSlots from its start.

    The nodes are the spacecraft, as the scheduler numbers them in this state: satellites before users.
    """

    slots: int  # the state's length
    # For each node:
    header_index: Array
    is_present: Array
    requests_service: Array
    may_wait: Array  # it relays and is present, in a network with stations
    grounded_from: Array  # `slots` if it never is
    out_of_reach: Array  # the links of its target that it would miss even if nobody else wanted any
    wanted: Array  # the rest of its target, less the held links that count
    terminals: Array  # by name of terminal and node: how many the held links leave free
    # For each pair in view that has a free terminal at both ends:
    a: Array  # a satellite
    b: Array  # a satellite or a user
    kinds: Array  # of KIND
    offered: Array  # the most of its links that can count towards a target


class Problems:
    """This class plans a topology's held links as `jcpd-schedule` does, and poses each state's problem."""

    def __init__(self, topology: Dataset) -> None:
        self._planner = Planner(topology)
        self.network = self._planner.network

    def with_held_links(self) -> Dataset:
        """Return the topology with its held links marked, for `of_block` and `held_links`."""
        return self._planner.with_held_links()

    def of_block(self, block: Block) -> Iterator[StateProblem]:
        """Yield the problem of each state of the block."""
        network, abilities = self.network, self.network.abilities
        slots = network.header.timing.slots_per_state
        candidates = self._planner.candidates(block)
        nodes, pairs, present = candidates.nodes, candidates.pairs, candidates.present
        state, terminal = (
            candidates.rows["state"] - block.first_state,
            network.table["terminal"][pairs["link"]],
        )
        has_free_ends = candidates.terminals[state, terminal, [pairs["a"], pairs["b"]]].min(axis=0) > 0
        reachable = np.minimum(nodes["need"], most_links(self._planner, candidates, has_free_ends))
        out_of_reach = (nodes["need"] - reachable) * present
        wanted = np.maximum(reachable - nodes["got"], 0) * present
        for index, order in enumerate(candidates.order):
            usable = pairs[has_free_ends & (state == index)]
            yield StateProblem(
                slots=slots,
                header_index=order,
                is_present=present[index],
                requests_service=abilities.requests_service[order],
                may_wait=present[index] & abilities.relays[order] & abilities.is_station.any(),
                grounded_from=np.minimum(nodes["grounded_from"][index], slots).astype(np.int64),
                out_of_reach=out_of_reach[index],
                wanted=wanted[index],
                terminals=candidates.terminals[index].astype(np.int64),
                a=usable["a"].astype(np.int64),
                b=usable["b"].astype(np.int64),
                kinds=network.table[usable["link"]],
                offered=links_offered(network, usable["link"], abilities.ranges[order[usable["b"]]]),
            )


def held_links(marked: Rows) -> Rows | None:
    """Return the held links among rows of `Problems.with_held_links`, with a plan's column `setup_slots`.

    Return None if the network holds no links.
    """
    if "held_setup" not in marked:
        return None
    held = take(marked, marked["held_setup"] != NOT_HELD)
    return held | {"setup_slots": held["held_setup"]}
