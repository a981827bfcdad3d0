"""The slot process plans a state greedily, by one maximum-weight matching for each slot.

At each ShortSlot, the layers whose slot begins then are matched, the longest first.

A round is opened (the policy weighs the candidate links), matched, and closed (the links are made, and
their effects booked). Where nodes have several terminals, rounds go on until one makes no link. Every
state starts afresh. In the paper's network this is a LongSlot, and then each ShortSlot inside it.
"""

from typing import NamedTuple

import numpy as np

from jcpd.compiled import entry_point, inlined, kernel, view
from jcpd.network.dataset import Array
from jcpd.schedule.layers import NO_LAYER
from jcpd.schedule.ledger import NodeRecord, PairRecord, Slot, continues_link, gap
from jcpd.schedule.matching.solver import solve
from jcpd.schedule.matching.workspace import Workspace, add_edge, clear_graph, matched_edge, reserve_arcs
from jcpd.schedule.policies import potentials
from jcpd.schedule.policies.dispatch import Policy, has_potentials, weight

# A chosen link: its place in `Job.pairs`, its first ShortSlot, and the ShortSlots that it takes to set up.
LINK = np.dtype([("pair", "i4"), ("slot", "i4"), ("setup_slots", "i4")])
# The next round of a state.
CURSOR = np.dtype([("first_short", "i8"), ("layer", "i8"), ("round", "i8")])


class Rules(NamedTuple):
    """These facts of the network are the same in every state."""

    gnss_count: int
    satellite_count: int
    slots_per_state: int
    layers: Array  # of LAYER
    kinds: Array  # of KIND


class Job(NamedTuple):
    """A job holds a run of states to plan, and room for the links that are chosen."""

    rules: Rules
    policy: Policy
    nodes: Array  # of NODE: state, node
    terminals: Array  # state, terminal, node: how many the held links leave
    ranges_later: Array  # state, layer, node: it ranges with this terminal in a shorter layer
    pairs: Array  # of PAIR, by state and layer
    pair_starts: Array  # where each layer begins in each state
    free: Array  # state, layer, node: the terminals that are left in the layer's current slot
    cursors: Array  # of CURSOR, for each state
    links: Array  # of LINK
    link_count: Array  # of one integer


def weight_factor(rules: Rules) -> int:
    """Return the factor by which a weight is scaled for the matcher, as `weight * factor + 1`.

    The 1 breaks ties in favour of more links, and no number of links outweighs one unit of weight.
    """
    return rules.satellite_count + 1


_weight_factor = inlined(weight_factor)


@entry_point
def plan_states(job: Job, space: Workspace) -> None:
    """Plan every state of a job with its policy, and leave the links in `job.links`."""
    for state in range(len(job.nodes)):
        reserve_state_arcs(job, space, state)
        while is_unfinished(job, state):
            solve(space, open_round(job, space, state))
            close_round(job, space, state)


@inlined
def reserve_state_arcs(job: Job, space: Workspace, state: int) -> None:
    """Make room in the matcher for the graph of any round of a state."""
    reserve_arcs(space, job.pairs[first_pair(job, state, 0) : first_pair(job, state + 1, 0)])


@inlined
def is_unfinished(job: Job, state: int) -> bool:
    return bool(job.cursors[state].first_short < job.rules.slots_per_state and len(job.rules.layers) > 0)


@inlined
def current_slot(job: Job, state: int) -> Slot:
    cursor = job.cursors[state]
    number = cursor.first_short // job.rules.layers[cursor.layer].slots + 1
    return Slot(cursor.layer, number, cursor.first_short, cursor.round)


@inlined
def first_pair(job: Job, state: int, layer: int) -> int:
    """Return the place in `job.pairs` at which a layer's pairs begin in a state."""
    first: int = job.pair_starts[state * len(job.rules.layers) + layer]
    return first


@view
def pairs_of(job: Job, state: int, layer: int) -> Array:
    return job.pairs[first_pair(job, state, layer) : first_pair(job, state, layer + 1)]


@kernel
def open_round(job: Job, space: Workspace, state: int) -> int:
    """Build the graph of the state's next round, and return the `cover` that `solve` takes."""
    slot, nodes = current_slot(job, state), job.nodes[state]
    vertex_count: int = job.rules.layers[slot.layer].vertex_count
    prepare_round(job, state, slot)
    clear_graph(space, vertex_count)
    for index, pair in enumerate(pairs_of(job, state, slot.layer)):
        a, b = nodes[pair.a], nodes[pair.b]
        if enter_as_candidate(slot, pair, a, b):
            energy = weight(job.policy, slot, pair, a, b)
            if energy >= 0:
                offer_link(job, space, index, pair, energy)
    return min(vertex_count, job.rules.satellite_count)


@inlined
def enter_as_candidate(slot: Slot, pair: PairRecord, a: NodeRecord, b: NodeRecord) -> bool:
    """Tell whether the pair may link in this round. If so, count the candidacy, once for each slot."""
    if a.is_free & b.is_free & (pair.linked_in != slot.number):
        pair.candidacies += slot.round == 0
        return True
    return False


@inlined
def offer_link(job: Job, space: Workspace, index: int, pair: PairRecord, energy: int) -> None:
    """Add a candidate link to the matcher's graph. `index` is the pair's place in its layer."""
    add_edge(space, index, pair.a, pair.b, energy * _weight_factor(job.rules) + 1)


@inlined
def prepare_round(job: Job, state: int, slot: Slot) -> None:
    """Bring the nodes up to the slot: their telemetry, their free terminals, and their exclusion."""
    nodes, layer = job.nodes[state], job.rules.layers[slot.layer]
    if slot.round == 0:
        _gather_telemetry(nodes[: job.rules.satellite_count], slot.first_short)
        release_terminals(job, state, slot)
    for index in range(layer.vertex_count):
        node = nodes[index]
        takes_links = (not node.requests_service) | (node.got < node.need)
        node.is_free = (job.free[state, slot.layer, index] > 0) & takes_links
    # The exclusion acts only in a layer that has other nodes than GNSS satellites.
    if has_potentials(job.policy) and layer.vertex_count > job.rules.gnss_count:
        gnss = nodes[: job.rules.gnss_count]
        potentials.clear_neighbour_sums(gnss)
        for later in range(slot.layer + 1, len(job.rules.layers)):
            if job.rules.layers[later].terminal == layer.terminal:
                potentials.add_neighbour_sums(gnss, pairs_of(job, state, later))
        potentials.set_exclusion(job.policy.constants, gnss, job.ranges_later[state, slot.layer])


@inlined
def release_terminals(job: Job, state: int, slot: Slot) -> None:
    """Begin a slot with every terminal free that no held or longer link takes."""
    layer = job.rules.layers[slot.layer]
    left = job.terminals[state, layer.terminal] if layer.longer == NO_LAYER else job.free[state, layer.longer]
    for index in range(len(left)):
        job.free[state, slot.layer, index] = left[index]


@inlined
def _gather_telemetry(satellites: Array, now: int) -> None:
    """Add the telemetry that arises in the ShortSlot `now`, unless it can flow to the ground at once."""
    for node in satellites:
        node.is_grounded = node.grounded_from <= now
        if node.next_unit <= now:
            node.backlog += node.relayed_until <= now
            node.next_unit += node.unit_slots
        node.backlog *= not node.is_grounded


@kernel
def close_round(job: Job, space: Workspace, state: int) -> None:
    """Make the links that the matcher has chosen, and move on to the next round."""
    slot, links_made = current_slot(job, state), 0
    for index in range(min(job.rules.layers[slot.layer].vertex_count, job.rules.satellite_count)):
        if space.vertices[index].mate > index:
            book_link(job, state, slot, first_pair(job, state, slot.layer) + matched_edge(space, index))
            links_made += 1
    advance(job, state, links_made)


@inlined
def advance(job: Job, state: int, links_made: int) -> None:
    """Move the state's cursor to another round of this slot if one could make links, or to the next slot."""
    cursor, layers = job.cursors[state], job.rules.layers
    if links_made and layers[cursor.layer].has_rounds:
        cursor.round += 1
        return
    cursor.round = 0
    while True:
        cursor.layer += 1
        if cursor.layer == len(layers):
            cursor.layer, cursor.first_short = 0, cursor.first_short + 1
        if cursor.first_short % layers[cursor.layer].slots == 0:
            return


@inlined
def book_link(job: Job, state: int, slot: Slot, pair_index: int) -> None:
    """Add a link to the plan, and book its effects on terminals, telemetry and targets."""
    pair = job.pairs[pair_index]
    a, b, kind = job.nodes[state, pair.a], job.nodes[state, pair.b], job.rules.kinds[pair.link]
    link = job.links[job.link_count[0]]
    link.pair, link.slot = pair_index, slot.first_short
    link.setup_slots = 0 if continues_link(pair, slot) else kind.setup_slots
    job.link_count[0] += 1
    pair.links, pair.linked_in = pair.links + 1, slot.number
    job.free[state, slot.layer, pair.a] -= 1
    job.free[state, slot.layer, pair.b] -= 1
    if b.requests_service:
        b.got += 1
        pair.effective_after = slot.number + kind.interval
        return
    for node, other in ((a, b), (b, a)):
        if other.is_grounded:
            node.backlog, node.relayed_until = 0, max(node.relayed_until, slot.first_short + kind.slots)
    if gap(pair, slot) > 0:
        a.got += 1
        b.got += 1
        pair.effective_after = slot.number + kind.interval
