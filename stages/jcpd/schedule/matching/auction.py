"""A short auction gives the solver a head start: feasible duals, and most of the matching.

It is the augmenting row reduction of R. Jonker and A. Volgenant ("A shortest augmenting path algorithm
for dense and sparse linear assignment problems", 1987), whose duals stay feasible in any graph.
"""

from jcpd.compiled import inlined
from jcpd.schedule.matching.workspace import NONE, Workspace, arcs_of

_MOST_BIDS_IN_A_ROW = 4  # longer chains cost more than the searches that they save


@inlined
def start_by_auction(space: Workspace, cover: int) -> None:
    """Set feasible duals, and let each unmatched vertex below `cover` bid for a mate.

    An edge's weight is first shared between its ends, or borne by the one below `cover`.
    """
    for index in range(cover):
        dual = 0
        for arc in arcs_of(space, index):
            dual = max(dual, arc.doubled_weight >> (arc.to < cover))
        space.vertices[index].dual = dual
    for index in range(cover):
        bidder = index if space.vertices[index].mate == NONE else NONE
        for _ in range(_MOST_BIDS_IN_A_ROW):
            if bidder == NONE:
                break
            bidder = _bid(space, bidder)


@inlined
def _bid(space: Workspace, index: int) -> int:
    """Lower an unmatched vertex's y as far as its edges allow, and match it by the edge that is then tight.

    If that neighbour has a mate, part of the y moves on to the neighbour, which raises its price. Return the
    mate that is outbid, or NONE.
    """
    # Twice the y that an edge asks for, plus 1 if its other end is unmatched.
    best, second, partner = 0, 0, NONE
    for arc in arcs_of(space, index):
        other = space.vertices[arc.to]
        asked = 2 * (arc.doubled_weight - other.dual) + (other.mate == NONE)
        second = max(second, min(best, asked))
        partner = arc.to if asked > best else partner
        best = max(best, asked)
    vertex = space.vertices[index]
    vertex.dual = best >> 1
    if partner == NONE:
        return NONE
    other = space.vertices[partner]
    outbid: int = other.mate
    if outbid != NONE:
        other.dual += vertex.dual - (second >> 1)
        vertex.dual = second >> 1
        space.vertices[outbid].mate = NONE
    vertex.mate, other.mate = partner, index
    return outbid
