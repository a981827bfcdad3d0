"""This module poses each state's problem: which links any plan could make, and when it could be grounded.

A plan chooses its held links, so they are links like any other here, one for each pair and state. Each
satellite is taken as grounded as soon as any station or chain of them could ground it, whatever else needs
their antennas and terminals. No plan has it grounded sooner, and so none waits less.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jcpd.network.dataset import Array, Block, Rows, take
from jcpd.network.kinds import Network
from jcpd.network.reachable import is_usable, links_offered, links_offered_to_nodes, links_that_fit
from jcpd.tools.bound.held import DOES_NOT_FIT

# A node's own shortage has these causes. Each counts the links that those before it would leave in reach.
CAUSES = TOO_FEW, HELD_SLOTS, HELD_SETUPS = range(3)


class StateProblem(NamedTuple):
    """This is what a plan can do in one state. Times are in ShortSlots from its start."""

    slots: int  # the state's length
    most_anchors: int  # that the stations can have at once
    # For each node of the header:
    is_present: Array
    requests_service: Array
    may_wait: Array  # it relays and is present, in a network with stations
    is_certain_anchor: Array  # it sees a station without a limit
    grounded_from: Array  # at the soonest; `slots` if it cannot be grounded
    out_of_reach: Array  # by cause and node: the links that it would miss even if nobody else wanted any
    wanted: Array  # the rest of its target
    terminals: Array  # by name of terminal and node
    # For each pair of spacecraft that could have a working link:
    a: Array  # a satellite
    b: Array  # a satellite or a user
    kinds: Array  # of KIND
    offered: Array  # the most of its links that can count towards a target

    @property
    def can_relay(self) -> Array:
        """Return whether each pair's links could give a way to the ground without grounding an end."""
        can_relay: Array = self.may_wait[self.a] & self.may_wait[self.b] & (self.kinds["held_states"] == 0)
        return can_relay


def state_problems(network: Network, block: Block) -> Iterator[StateProblem]:
    """Yield the problem of each state of a block that has the column `least_setup`."""
    header, abilities = network.header, network.abilities
    slots, rows = header.timing.slots_per_state, take(block.rows, is_usable(header, block))
    # A user or a station is the end `b`, and the order of the file's rows has no say in the program.
    a, b, link = rows["a"].astype(np.int64), rows["b"].astype(np.int64), rows["link"]
    a, b = np.where(abilities.relays[a], [a, b], [b, a])
    rows = take(rows | {"a": a, "b": b}, np.lexsort((b, a, link, rows["state"])))
    rows["offered"] = links_offered(network, rows["link"], abilities.ranges[rows["b"]])
    in_view = block._replace(rows=rows)
    fitting = block._replace(rows=take(rows, rows["least_setup"] != DOES_NOT_FIT))
    working = block._replace(rows=take(fitting.rows, fitting.rows["least_setup"] < slots))
    present = header.presence(block.first_state, block.states)
    targets = header.needs_in(block.first_state, block.states) * abilities.is_spacecraft * present
    offers = (links_offered_to_nodes(network, pairs) for pairs in (in_view, fitting, working))
    reachable = [
        np.minimum(targets, links_that_fit(network, offer, network.terminal_counts)) for offer in offers
    ]
    out_of_reach = -np.diff([targets, *reachable], axis=0)

    for index, (first, stop) in enumerate(itertools.pairwise(working.row_starts())):
        links, is_present = take(working.rows, slice(first, stop)), present[index]
        can_anchor = network.to_station[links["link"]] & abilities.relays[links["a"]]
        anchoring = take(links, can_anchor & (network.antennas[links["b"]] > 0))
        is_certain_anchor = np.zeros_like(is_present)
        is_certain_anchor[anchoring["a"][network.is_certain(anchoring)]] = True
        pairs = take(links, network.is_in_space[links["link"]])
        yield StateProblem(
            slots=slots,
            most_anchors=_most_anchors(network, anchoring, is_certain_anchor),
            is_present=is_present,
            requests_service=abilities.requests_service,
            may_wait=is_present & abilities.relays & abilities.is_station.any(),
            is_certain_anchor=is_certain_anchor,
            grounded_from=_soonest_grounding(network, pairs, anchoring),
            out_of_reach=out_of_reach[:, index],
            wanted=reachable[-1][index],
            terminals=network.terminal_counts.T,
            a=pairs["a"],
            b=pairs["b"],
            kinds=network.table[pairs["link"]],
            offered=pairs["offered"],
        )


def _most_anchors(network: Network, anchoring: Rows, is_certain_anchor: Array) -> int:
    """Return an upper bound on the anchors that these links between satellites and stations can make."""
    is_chosen = ~is_certain_anchor[anchoring["a"]]
    in_view = np.bincount(anchoring["b"][is_chosen], minlength=len(network.nodes))
    by_antennas = is_certain_anchor.sum() + np.minimum(in_view, network.antennas).sum()
    return min(int(by_antennas), len(set(anchoring["a"].tolist())))


def _soonest_grounding(network: Network, pairs: Rows, anchoring: Rows) -> Array:
    """Return the soonest that each node could be grounded, by Bellman-Ford relaxation for bottleneck paths.

    A chain starts with one of the `anchoring` links, goes on over held `pairs`, and works once the last of
    them does. A satellite within it needs a terminal each way.
    """
    slots = network.header.timing.slots_per_state
    grounded_from = np.full(len(network.nodes), slots)
    np.minimum.at(grounded_from, anchoring["a"], anchoring["least_setup"])
    held = take(pairs, network.is_lasting[pairs["link"]] & network.abilities.relays[pairs["b"]])
    near, far = np.append(held["a"], held["b"]), np.append(held["b"], held["a"])
    setup, terminal = np.tile(held["least_setup"], 2), np.tile(network.table["terminal"][held["link"]], 2)
    can_hold = np.zeros(network.terminal_counts.shape, np.bool_)
    can_hold[near, terminal] = True
    passes_on = ((grounded_from < slots) | ((network.terminal_counts * can_hold).sum(axis=1) > 1))[near]
    near, far, setup = near[passes_on], far[passes_on], setup[passes_on]
    while ((through := np.maximum(grounded_from[near], setup)) < grounded_from[far]).any():
        np.minimum.at(grounded_from, far, through)
    return grounded_from
