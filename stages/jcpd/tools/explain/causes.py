"""This module decides the cause of each missed target, from who was busy in the chances that were not taken.

The links that some chances would have given are counted for one node at a time, and generously. So a cause
describes the plan, and does not prove that a better one exists.
"""

from enum import IntEnum

import numpy as np

from jcpd.network.dataset import Array, Rows
from jcpd.network.parts import SATELLITE_ROLES
from jcpd.network.reachable import links_that_fit
from jcpd.tools.explain.chances import Chances, find_chances, partners_uses
from jcpd.tools.explain.occupancy import Use
from jcpd.tools.explain.review import Review


class Cause(IntEnum):
    """A target gets the first of these that applies, except that an absent node's is never met."""

    MET = 0
    ABSENT = 1
    FAILED = 2  # the node itself was down, by one of the plan's faults
    FEW_PARTNERS = 3  # those in view could not have given enough, even with nothing else to do
    FEW_SLOTS = 4  # its terminals could not have taken enough, even with nothing else to do
    HELD_SLOT = 5  # enough were in view, but held slots did not fit, or their setup took the state
    FAULT = 6  # faults of its partners, pairs or terminals took enough chances
    PASSED_OVER = 7  # there were enough chances with both ends free
    OUTBID = 8  # there were enough with its own end free
    NO_SLOTS_LEFT = 9  # it was itself busy in too many


def diagnose(review: Review, examined: Array) -> Rows:
    """Return the cases: a row for each state and node that `examined` marks, with its cause and evidence."""
    network = review.network
    state, node = np.nonzero(examined)
    case_count, terminal_counts = len(node), network.terminal_counts[node]
    need, got = review.needs[state, node], review.got[state, node]
    all_chances = [find_chances(review, grid, examined) for grid in review.grids]

    is_partner = np.zeros((case_count, len(network.nodes)), np.bool_)
    by_kind = np.zeros((5, case_count, len(review.grids)), np.int64)
    pairs_by_kind, in_view_by_kind, offered_by_kind, unfit_by_kind, in_setup_by_kind = by_kind
    lost_to_faults, with_both_free, with_node_free = np.zeros((3, case_count), np.int64)
    for chances in all_chances:
        case, grid = chances.case, chances.grid
        is_partner[case, chances.partner] = True
        offers_none, lasts = grid.offered == 0, grid.pairs["lasts"]
        by_pair = (grid.in_view > 0, grid.in_view, grid.offered, offers_none & ~lasts, offers_none & lasts)
        by_kind[:, :, grid.link] = [np.bincount(case, values[chances.pair], case_count) for values in by_pair]
        np.add.at(lost_to_faults, case, _further_links_by_side(chances, chances.failed))
        with_both_free += _further_links(review, chances, chances.both_free, case_count)
        with_node_free += _further_links(review, chances, chances.node_free, case_count)
    offered, reachable = (
        in_view_by_kind.sum(axis=1),
        links_that_fit(network, in_view_by_kind, terminal_counts),
    )

    applies = {
        Cause.ABSENT: ~review.present[state, node],
        Cause.MET: got >= need,
        Cause.FAILED: ~review.working[state, node],
        Cause.FEW_PARTNERS: offered < need,
        Cause.FEW_SLOTS: reachable < need,
        Cause.HELD_SLOT: links_that_fit(network, offered_by_kind, terminal_counts) < need,
        Cause.FAULT: got + lost_to_faults >= need,
        Cause.PASSED_OVER: got + with_both_free >= need,
        Cause.OUTBID: got + with_node_free >= need,
    }
    cause = np.select(list(applies.values()), list(applies), Cause.NO_SLOTS_LEFT)

    uses_of_partners, held_by_partners, is_busy_partner = _busy_partners(
        review, all_chances, cause == Cause.OUTBID
    )
    is_to_blame = _faults_to_blame(review, all_chances, state, node, cause == Cause.FAULT)
    terminal = _main_terminals(review, in_view_by_kind)
    state_slots = network.header.timing.slots_per_state
    return {
        "state": state + review.block.first_state,
        "node": node,
        "need": need,
        "got": got,
        "cause": cause,
        "partners": is_partner.sum(axis=1),  # the satellites in view
        "pairs_by_kind": pairs_by_kind,  # the same, by kind of link
        "unfit_by_kind": unfit_by_kind,  # those of them that are not in view for all of a held slot
        "in_setup_by_kind": in_setup_by_kind,  # those whose held link has only setup in this state
        "offered": offered,  # the links that all in view could have given
        "reachable": reachable,  # those of them that fit into its terminals
        "in_reach": np.minimum(need, reachable) - got,  # its missing links that another plan might give
        "with_both_free": with_both_free,  # the further links that it could have had in empty slots
        "lost_to_faults": lost_to_faults,
        "faults": is_to_blame,  # for each of the header's faults
        "terminal": terminal,  # the name of terminal on which the most links are offered
        "terminal_slots": terminal_counts[np.arange(case_count), terminal] * state_slots,
        "node_uses": review.occupancy.uses[state, node, terminal].sum(axis=1),  # of those slots, by `Use`
        "node_held": review.occupancy.held_shares(state, node, terminal),  # shares of those slots, by kind
        "partners_uses": uses_of_partners,  # by the partner's role and `Use`
        "partners_held": held_by_partners,  # the part of that which held links took, by kind
        "busy_partners": is_busy_partner,  # for each node
    }


def _further_links_by_side(chances: Chances, marked: Array) -> Array:
    """Return, for each side, at most how many of the marked chances its pair's interval lets count."""
    still_offered = (chances.grid.offered - chances.grid.counted)[chances.pair]
    links: Array = np.minimum(marked.sum(axis=1), still_offered)
    return links


def _further_links(review: Review, chances: Chances, marked: Array, case_count: int) -> Array:
    """Return, for each case, at most how many of the marked chances its pairs and terminals let count."""
    links = np.zeros(case_count, np.int64)
    cases, first_sides = np.unique(chances.case, return_index=True)
    if len(cases):
        free = review.occupancy.free_terminals(chances.grid.link)
        free = free[chances.state[first_sides], chances.node[first_sides]]
        by_terminals = np.minimum(np.add.reduceat(marked, first_sides, dtype=np.int16), free).sum(axis=1)
        by_intervals = np.add.reduceat(_further_links_by_side(chances, marked), first_sides)
        links[cases] = np.minimum(by_intervals, by_terminals)
    return links


def _busy_partners(
    review: Review, all_chances: list[Chances], is_outbid: Array
) -> tuple[Array, Array, Array]:
    """Return what the partners did in the chances of the cases that were outbid.

    The first array has ShortSlots by case, partner's role and `Use`. The second has the part that held links
    took, by case and kind of link. The third marks the partners, by case and node.
    """
    network = review.network
    uses = np.zeros((len(is_outbid), len(SATELLITE_ROLES), len(Use)))
    held = np.zeros((len(is_outbid), len(review.grids)))
    is_busy = np.zeros((len(is_outbid), len(network.nodes)), np.bool_)
    for chances in all_chances:
        sides = np.flatnonzero(is_outbid[chances.case])
        case, partner, slots = (
            chances.case[sides],
            chances.partner[sides],
            partners_uses(review, chances, sides),
        )
        np.add.at(uses, (case, network.roles[partner]), slots)
        shares = review.occupancy.held_shares(chances.state[sides], partner, chances.grid.terminal)
        np.add.at(held, case, shares * slots.sum(axis=1, keepdims=True))
        is_busy[case, partner] |= slots.any(axis=1)
    return uses, held, is_busy


def _faults_to_blame(
    review: Review, all_chances: list[Chances], state: Array, node: Array, is_taken_by_fault: Array
) -> Array:
    """Return, by case and fault of the header, whether the fault had a part in the case."""
    losses = review.losses
    is_to_blame = np.zeros((len(node), len(review.network.header.faults)), np.bool_)
    for fault in losses.fault_indices:
        is_to_blame[:, fault] = losses.takes_nodes(fault, state, node)
        for chances in all_chances:
            is_hit = losses.concerns_pairs(fault, chances.grid.pairs)[chances.pair]
            is_hit &= chances.failed.any(axis=1) & is_taken_by_fault[chances.case]
            is_to_blame[chances.case[is_hit], fault] = True
    return is_to_blame


def _main_terminals(review: Review, offered_by_kind: Array) -> Array:
    """Return, for each case, the name of terminal on which the most links are offered."""
    by_terminal = np.zeros((len(offered_by_kind), review.network.terminal_counts.shape[1]), np.int64)
    for grid in review.grids:
        by_terminal[:, grid.terminal] += offered_by_kind[:, grid.link]
    terminals: Array = by_terminal.argmax(axis=1)
    return terminals
