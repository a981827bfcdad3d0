"""The LongSlot/ShortSlot process: each LongSlot is matched, and then each ShortSlot inside it.

A slot is opened (telemetry arrives, and the policy weighs the candidate links), matched, and closed
(the links are made, and their effects booked). Every state starts afresh.
"""

from typing import NamedTuple

import numpy as np

from jcpd.compiled import entry_point, inlined, kernel, view
from jcpd.network.dataset import Array
from jcpd.network.header import Role
from jcpd.schedule.ledger import Record, Slot, gap
from jcpd.schedule.matching.solver import solve
from jcpd.schedule.matching.workspace import Workspace, add_edge, clear_graph, matched_edge, reserve_arcs
from jcpd.schedule.policies.dispatch import Policy, prepare_long_slot, weight

GROUND, LONG, SHORT = range(3)  # a state's pairs come in this order
KINDS = 3

LINK = np.dtype([("pair", "i4"), ("slot", "i4"), ("slots", "i4")])


class Rules(NamedTuple):
    """What all states share."""

    gnss_count: int
    satellite_count: int
    long_slots: int
    slots_per_long: int
    gnss_interval: int
    lp_interval: int
    user_interval: int


class Job(NamedTuple):
    """A run of states to plan, and room for the result."""

    rules: Rules
    policy: Policy
    needs: Array  # state, node
    pairs: Array  # of PAIR, by state and kind
    pair_starts: Array  # where each kind begins in each state
    nodes: Array  # of NODE
    links: Array  # of LINK
    link_count: Array  # of one integer


def weight_factor(rules: Rules) -> int:
    """Weights become `weight * factor + 1`: no number of links then outweighs one unit of weight."""
    return rules.satellite_count + 1


_weight_factor = inlined(weight_factor)


@entry_point
def plan_states(job: Job, space: Workspace) -> None:
    for state in range(len(job.needs)):
        open_state(job, space, state)
        for step in range(job.rules.long_slots * (1 + job.rules.slots_per_long)):
            slot = slot_of_step(job.rules, step)
            solve(space, open_slot(job, space, state, slot))
            close_slot(job, space, state, slot)


@inlined
def slot_of_step(rules: Rules, step: int) -> Slot:
    long_index, place = divmod(step, 1 + rules.slots_per_long)
    if place == 0:
        return Slot(True, long_index + 1, long_index * rules.slots_per_long)
    short_index = long_index * rules.slots_per_long + place - 1
    return Slot(False, short_index + 1, short_index)


@inlined
def _first_pair(job: Job, state: int, kind: int) -> int:
    first: int = job.pair_starts[state * KINDS + kind]
    return first


@view
def _pairs(job: Job, state: int, kind: int) -> Array:
    return job.pairs[_first_pair(job, state, kind) : _first_pair(job, state, kind + 1)]


@kernel
def open_state(job: Job, space: Workspace, state: int) -> None:
    for index, node in enumerate(job.nodes):
        node.need, node.got, node.backlog, node.is_anchor = job.needs[state, index], 0, 0, False
    for index in range(_first_pair(job, state, GROUND), _first_pair(job, state, LONG)):
        job.nodes[job.pairs[index].a].is_anchor = True
        _write_link(job, index, 0, job.rules.long_slots * job.rules.slots_per_long)
    reserve_arcs(space, _pairs(job, state, LONG), _pairs(job, state, SHORT))


@kernel
def open_slot(job: Job, space: Workspace, state: int, slot: Slot) -> int:
    """Build the slot's graph. Every edge has an end below the number returned."""
    rules, gnss = job.rules, job.nodes[: job.rules.gnss_count]
    if slot.is_long:
        for node in job.nodes:
            node.is_free, node.is_relayed = node.role != Role.USER or node.got < node.need, False
        _gather_telemetry(job.nodes[: rules.satellite_count])
        prepare_long_slot(job.policy, gnss, _pairs(job, state, SHORT))
    elif slot.first_short % rules.slots_per_long:  # the first ShortSlot's unit came with the LongSlot
        _gather_telemetry(gnss)

    clear_graph(space, len(job.nodes) if slot.is_long else rules.gnss_count)
    for index, pair in enumerate(_pairs(job, state, LONG if slot.is_long else SHORT)):
        a, b = job.nodes[pair.a], job.nodes[pair.b]
        if a.is_free & b.is_free:
            energy = weight(job.policy, slot, pair, a, b)
            pair.candidacies += 1
            if energy >= 0:
                add_edge(space, index, pair.a, pair.b, energy * _weight_factor(rules) + 1)
    return rules.satellite_count if slot.is_long else rules.gnss_count


@inlined
def _gather_telemetry(satellites: Array) -> None:
    for satellite in satellites:
        satellite.backlog += not (satellite.is_anchor | satellite.is_relayed)


@kernel
def close_slot(job: Job, space: Workspace, state: int, slot: Slot) -> None:
    rules = job.rules
    first_pair = _first_pair(job, state, LONG if slot.is_long else SHORT)
    for index in range(rules.satellite_count if slot.is_long else rules.gnss_count):
        if space.vertices[index].mate > index:
            pair_index = first_pair + matched_edge(space, index)
            _book_link(job, slot, job.pairs[pair_index])
            _write_link(job, pair_index, slot.first_short, rules.slots_per_long if slot.is_long else 1)


@inlined
def _book_link(job: Job, slot: Slot, pair: Record) -> None:
    rules, a, b = job.rules, job.nodes[pair.a], job.nodes[pair.b]
    pair.links += 1
    if slot.is_long:
        a.is_free, b.is_free, a.is_relayed = False, False, b.is_anchor
    if b.role == Role.USER:
        b.got += 1
        pair.rested_after = slot.now + rules.user_interval
        return
    a.backlog *= not b.is_anchor
    b.backlog *= not a.is_anchor
    if gap(pair, slot) > 0:
        a.got += 1
        b.got += 1
        pair.rested_after = slot.now + (rules.lp_interval if slot.is_long else rules.gnss_interval)


@inlined
def _write_link(job: Job, pair_index: int, first_short: int, slots: int) -> None:
    link = job.links[job.link_count[0]]
    link.pair, link.slot, link.slots = pair_index, first_short, slots
    job.link_count[0] += 1
