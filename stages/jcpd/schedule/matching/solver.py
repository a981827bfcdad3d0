"""The solver is Edmonds' primal-dual blossom method, with one search tree at a time.

A matching is a set of edges without a shared vertex. An auction sets feasible duals and matches
the edges that they make tight. Each vertex that is then unmatched with y > 0 roots one search, which
ends with the root matched or its y at 0, and makes no new vertex of that sort. A search handles O(n) events
in O(n + m) each, and does far less on the graphs of a plan.

Sources: J. Edmonds, "Paths, trees, and flowers" (1965); Z. Galil, "Efficient algorithms for finding
maximum matching in graphs" (1986).
"""

from jcpd.compiled import inlined, kernel
from jcpd.schedule.matching.auction import start_by_auction
from jcpd.schedule.matching.blossoms import expand, match_inside_blossoms, shrink
from jcpd.schedule.matching.tree import (
    find_due,
    flip_path,
    make_inner,
    mate_of,
    relabel,
    scan,
    set_blossom_label,
)
from jcpd.schedule.matching.workspace import FREE, INNER, NEVER, NONE, OUTER, Workspace


@kernel
def solve(space: Workspace, cover: int) -> None:
    """Set each vertex's mate. Every edge must have an end below `cover`.

    Vertices from `cover` on start at y = 0 and so seldom root a search. Many users then cost little.
    """
    _reset(space)
    start_by_auction(space, cover)
    for root in range(space.status[0].vertex_count):
        vertex = space.vertices[root]
        if vertex.mate == NONE and vertex.dual > 0 and vertex.top == root:
            _search(space, root)
    match_inside_blossoms(space)


@inlined
def _reset(space: Workspace) -> None:
    """Begin with no matching, no duals, and each vertex as a blossom by itself."""
    status = space.status[0]
    status.blossom_end, status.spare_blossom = len(space.vertices), NONE
    for index in range(status.vertex_count):
        vertex, blossom = space.vertices[index], space.blossoms[index]
        vertex.dual, vertex.due, vertex.mate, vertex.top = 0, NEVER, NONE, index
        blossom.parent, blossom.base, blossom.first_leaf, blossom.last_leaf = NONE, index, index, index


@kernel
def _search(space: Workspace, root: int) -> None:
    """Grow an alternating tree from `root`, event by event, until a path in it can be flipped."""
    status = space.status[0]
    status.clock, status.end_due, status.touched_count, status.stack_count = 0, NEVER, 0, 0
    relabel(space, root, OUTER)
    while status.end_due > status.clock:
        if status.stack_count:
            status.stack_count -= 1
            scan(space, space.stack[status.stack_count])
        else:
            _handle_next_event(space)
    flip_path(space, status.end_vertex, status.end_mate)
    if status.end_mate != NONE:
        partner = space.vertices[status.end_mate]
        partner.mate, space.blossoms[partner.top].base = status.end_vertex, status.end_mate
    _take_down_tree(space)


@inlined
def _handle_next_event(space: Workspace) -> None:
    """Run the clock to the next event, and handle it.

    An edge that becomes tight grows the tree or closes a blossom, and an inner blossom whose z reaches 0 is
    expanded. If the search's end comes first, only the clock moves.
    """
    status = space.status[0]
    # At equal times the tree grows before it shrinks, which finds a path with fewer blossoms.
    best_rank, index = 2 * status.end_due, NONE
    for touched in space.touched[: status.touched_count]:
        rank = 2 * space.vertices[touched].due + (space.vertices[touched].label != FREE)
        if rank < best_rank:
            best_rank, index = rank, touched
    soonest = best_rank >> 1
    for candidate in range(len(space.vertices), status.blossom_end):
        if space.blossoms[candidate].label == INNER and space.blossoms[candidate].dual >> 1 < soonest:
            soonest, index = space.blossoms[candidate].dual >> 1, candidate
    status.clock = soonest
    if index == NONE:
        return
    if index >= len(space.vertices):
        expand(space, index)
        return
    vertex = space.vertices[index]
    if vertex.label == FREE:
        inner = make_inner(space, vertex.via, index)
        relabel(space, space.vertices[mate_of(space, inner)].top, OUTER)
        return
    if space.vertices[vertex.via].top != vertex.top:
        shrink(space, vertex.via, index)
    find_due(space, index)  # the edge now lies inside a blossom


@inlined
def _take_down_tree(space: Workspace) -> None:
    """Turn the clock's run into the duals' final values, and clear all labels."""
    status = space.status[0]
    for index in space.touched[: status.touched_count]:
        vertex = space.vertices[index]
        vertex.dual -= vertex.label * status.clock
        vertex.label, vertex.due, vertex.is_touched = FREE, NEVER, False
        set_blossom_label(space, vertex.top, FREE)
