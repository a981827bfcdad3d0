"""The slot process runs here for many states in step, and stops before each round for its weights."""

from typing import Any, NamedTuple

import numpy as np

from jcpd.compiled import entry_point, inlined, kernel
from jcpd.network.dataset import Array
from jcpd.schedule.ledger import NodeRecord, PairRecord, Slot, continues_link, gap, links_remaining
from jcpd.schedule.matching.solver import solve
from jcpd.schedule.matching.workspace import Workspace, clear_graph, reserve_arcs
from jcpd.schedule.policies.fairness import candidate_age
from jcpd.schedule.policies.potentials import communication_potential, ranging_potential, user_potential
from jcpd.schedule.process import (
    Job,
    advance,
    close_round,
    current_slot,
    enter_as_candidate,
    first_pair,
    is_unfinished,
    offer_link,
    pairs_of,
    prepare_round,
)

CandidateRecord = Any

POTENTIALS = ("communication", "ranging", "service", "exclusion")
# What changes from round to round. The rest follows from `pair`, its place among the job's.
CANDIDATE = np.dtype(
    [
        *((name, "i8") for name in POTENTIALS),  # in quanta
        *((name, "i4") for name in ("pair", "slot", "gap", "made", "passed_over")),
        *((f"{end}_{name}", "i4") for end in "ab" for name in ("backlog", "wanted", "got")),
        *((name, "?") for name in ("a_grounded", "b_grounded", "kept")),
    ],
    align=True,
)


class Round(NamedTuple):
    """This holds the candidate links of each state's next round."""

    candidates: Array  # of CANDIDATE
    starts: Array  # where each state's begin, and then where the last one's end


@entry_point
def open_rounds(job: Job, opened: Round) -> int:
    """List each state's candidates, and return their number. It is 0 once every state is planned."""
    count = 0
    for state in range(len(job.nodes)):
        while is_unfinished(job, state):
            count = _list_candidates(job, state, opened.candidates, count)
            if count > opened.starts[state]:
                break
            advance(job, state, 0)
        opened.starts[state + 1] = count
    return count


@kernel
def _list_candidates(job: Job, state: int, candidates: Array, count: int) -> int:
    """Write a state's candidates from row `count` on, and return the number of rows then filled."""
    slot, nodes = current_slot(job, state), job.nodes[state]
    prepare_round(job, state, slot)
    first = first_pair(job, state, slot.layer)
    for index, pair in enumerate(pairs_of(job, state, slot.layer)):
        a, b = nodes[pair.a], nodes[pair.b]
        if enter_as_candidate(slot, pair, a, b):
            candidates[count].pair = first + index
            _note_potentials(candidates[count], job.policy.constants, gap(pair, slot), a, b)
            _note_history(candidates[count], slot, pair, a, b)
            count += 1
    return count


@inlined
def _note_potentials(
    link: CandidateRecord, constants: Array, gap_slots: int, a: NodeRecord, b: NodeRecord
) -> None:
    link.communication, link.ranging, link.service, link.exclusion = 0, 0, 0, a.exclusion[b.role]
    if b.requests_service:
        link.service = user_potential(constants, b, gap_slots)
    else:
        link.communication = communication_potential(constants, a, b)
        link.communication += communication_potential(constants, b, a)
        link.ranging = ranging_potential(constants, a, gap_slots) + ranging_potential(constants, b, gap_slots)


@inlined
def _note_history(link: CandidateRecord, slot: Slot, pair: PairRecord, a: NodeRecord, b: NodeRecord) -> None:
    link.slot, link.gap, link.made = slot.first_short, gap(pair, slot), pair.links
    link.passed_over, link.kept = candidate_age(pair) - 1, continues_link(pair, slot)
    link.a_backlog, link.b_backlog = a.backlog, b.backlog
    link.a_wanted, link.b_wanted = links_remaining(a), links_remaining(b)
    link.a_got, link.b_got = a.got, b.got
    link.a_grounded, link.b_grounded = a.is_grounded, b.is_grounded


@entry_point
def match_rounds(job: Job, space: Workspace, opened: Round, weights: Array, bits: int) -> None:
    """Match each state's open round with these weights, cut to `bits` bits, and make the links."""
    for state in range(len(job.nodes)):
        if is_unfinished(job, state):
            solve(space, _build_graph(job, space, state, opened, weights, bits))
            close_round(job, space, state)


@entry_point
def build_first_graph(job: Job, space: Workspace, opened: Round, weights: Array, bits: int) -> int:
    """Build the graph of a job of one state for another matcher, and return its cover."""
    return _build_graph(job, space, 0, opened, weights, bits)


@entry_point
def close_first_round(job: Job, space: Workspace) -> None:
    """Make the links that another matcher has chosen in the graph of `build_first_graph`."""
    close_round(job, space, 0)


@kernel
def _build_graph(job: Job, space: Workspace, state: int, opened: Round, weights: Array, bits: int) -> int:
    """Give the matcher a state's candidates whose weight is not negative, and return the graph's cover."""
    layer, rows = job.cursors[state].layer, range(opened.starts[state], opened.starts[state + 1])
    pairs, first = pairs_of(job, state, layer), first_pair(job, state, layer)
    vertex_count: int = job.rules.layers[layer].vertex_count
    reserve_arcs(space, pairs)
    clear_graph(space, vertex_count)
    first_factor, second_factor = _scale_factors(
        weights[opened.starts[state] : opened.starts[state + 1]], bits
    )
    for row in rows:
        if weights[row] >= 0:
            index = opened.candidates[row].pair - first
            offer_link(job, space, index, pairs[index], int(weights[row] * first_factor * second_factor))
    return min(vertex_count, job.rules.satellite_count)


@inlined
def _scale_factors(weights: Array, bits: int) -> tuple[float, float]:
    """Return two factors whose product, a power of two, gives the largest weight `bits` bits.

    The product itself may not fit a float. The weights are those of one round of one state, so other states
    make no difference, and a power of two rounds no whole number.
    """
    largest = 0.0
    for weight in weights:
        largest = max(largest, weight)
    first, second = 1.0, 2.0**bits
    while largest >= 1:
        largest, second = largest / 2, second / 2
    while 0 < largest < 0.5:
        if first < 2.0**500:
            largest, first = largest * 2, first * 2
        else:
            largest, second = largest * 2, second * 2
    return first, second
