"""Each search grows an alternating tree. This module keeps its labels, and when edges become tight.

The root is outer. An inner blossom hangs from an outer one by its entry edge, and an outer blossom
hangs from an inner one by its matched edge.
"""

from jcpd.compiled import inlined, kernel
from jcpd.schedule.matching.workspace import FREE, INNER, NEVER, NONE, OUTER, Workspace, arcs_of


@inlined
def _touch(space: Workspace, vertex: int) -> None:
    """List a vertex among those that the search has changed, and must reset at its end."""
    if not space.vertices[vertex].is_touched:
        status = space.status[0]
        space.vertices[vertex].is_touched = True
        space.touched[status.touched_count] = vertex
        status.touched_count += 1


@inlined
def set_blossom_label(space: Workspace, index: int, label: int) -> None:
    """Change a blossom's label, and its stored dual with it, so that its z stays the same."""
    blossom = space.blossoms[index]
    blossom.dual -= 2 * (label - blossom.label) * space.status[0].clock
    blossom.label = label


@kernel
def relabel(space: Workspace, index: int, label: int) -> None:
    """Make a blossom the outermost around its vertices, with this label. New outer ones await a scan."""
    status, blossom = space.status[0], space.blossoms[index]
    set_blossom_label(space, index, label)
    leaf = blossom.first_leaf
    while True:
        vertex = space.vertices[leaf]
        vertex.top = index
        if vertex.label != label:
            vertex.dual += (label - vertex.label) * status.clock
            vertex.label, vertex.due = label, NEVER
            _touch(space, leaf)
            if label == OUTER:
                space.stack[status.stack_count] = leaf
                status.stack_count += 1
                if vertex.dual < status.end_due:
                    status.end_due, status.end_vertex, status.end_mate = vertex.dual, leaf, NONE
        if leaf == blossom.last_leaf:
            return
        leaf = vertex.next_leaf


@inlined
def make_inner(space: Workspace, entry_from: int, entry_to: int) -> int:
    """Hang the blossom around `entry_to` in the tree by this edge, as an inner one, and return it."""
    index: int = space.vertices[entry_to].top
    space.blossoms[index].entry_from, space.blossoms[index].entry_to = entry_from, entry_to
    relabel(space, index, INNER)
    return index


@inlined
def mate_of(space: Workspace, blossom: int) -> int:
    """Return the vertex to which an outermost blossom is matched, or NONE."""
    mate: int = space.vertices[space.blossoms[blossom].base].mate
    return mate


@inlined
def scan(space: Workspace, index: int) -> None:
    """Tell the neighbours of a new outer vertex when their edges to it become tight."""
    status, vertex = space.status[0], space.vertices[index]
    dual, top, end_due = vertex.dual, vertex.top, status.end_due
    for arc in arcs_of(space, index):
        other = space.vertices[arc.to]
        # Between two outer vertices the slack falls twice as fast. It is even, since tight edges join them.
        due = (dual + other.dual - arc.doubled_weight) >> (other.label & OUTER)
        # Each is negative if it holds. As signs they cost one branch, where comparisons would cost three.
        sooner, not_inner, elsewhere = due - min(end_due, other.due), ~other.label, -(other.top ^ top)
        if sooner & not_inner & elsewhere < 0:
            _note_due_edge(space, index, arc.to, due)
            end_due = status.end_due


@inlined
def _note_due_edge(space: Workspace, outer: int, index: int, due: int) -> None:
    """Note an edge from `outer` that comes due before the search's end, and before any other of `index`.

    If `index` is unmatched and outside the tree, the edge completes an augmenting path, and ends the search.
    """
    vertex = space.vertices[index]
    if vertex.label == FREE and mate_of(space, vertex.top) == NONE:
        status = space.status[0]
        status.end_due, status.end_vertex, status.end_mate = due, outer, index
    else:
        vertex.due, vertex.via = due, outer
        _touch(space, index)


@kernel
def find_due(space: Workspace, index: int) -> None:
    """Work out anew the due time of an outer vertex, or of a free one that is matched."""
    vertex = space.vertices[index]
    soonest, via = NEVER, NONE
    for arc in arcs_of(space, index):
        other = space.vertices[arc.to]
        due = vertex.dual + other.dual - arc.doubled_weight
        if (other.label == OUTER) & (other.top != vertex.top) & (due < soonest):
            soonest, via = due, arc.to
    vertex.due, vertex.via = NEVER if via == NONE else soonest >> (vertex.label == OUTER), via


@inlined
def flip_path(space: Workspace, outer: int, mate: int) -> None:
    """Give an outer vertex a new mate, or none, and swap the edges on the path from it to the root."""
    while True:
        top = space.vertices[outer].top
        old_mate = mate_of(space, top)
        space.blossoms[top].base, space.vertices[outer].mate = outer, mate
        if old_mate == NONE:
            return
        inner = space.blossoms[space.vertices[old_mate].top]
        outer, mate = inner.entry_from, inner.entry_to
        inner.base, space.vertices[mate].mate = mate, outer
