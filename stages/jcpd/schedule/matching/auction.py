"""A head start for the solver: feasible duals, and most of the matching, from a short auction.

It is the augmenting row reduction of R. Jonker and A. Volgenant ("A shortest augmenting path algorithm
for dense and sparse linear assignment problems", 1987), which needs no two sides to stay feasible.
"""

from jcpd.compiled import inlined
from jcpd.schedule.matching.workspace import NONE, Workspace, arcs_of

_MOST_BIDS_IN_A_ROW = 4  # longer chains cost more than the searches that they save


@inlined
def start_by_auction(space: Workspace, cover: int) -> None:
    """An edge's weight is first shared between its ends, or borne by the one below `cover`."""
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
    """Lower a free vertex's y as far as its edges allow, and match it by the edge that is then tight.

    If that neighbour is taken, part of the y moves on to it, so that it is dearer for the mate that it
    leaves. That mate is returned.
    """
    # Twice the y that an edge asks for, plus 1 if its other end is free.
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
