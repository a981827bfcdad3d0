"""Odd cycles of the search tree are shrunk into blossoms, and later expanded again.

A cycle's stem is the child that holds its base.
"""

from jcpd.compiled import inlined, kernel
from jcpd.schedule.matching.tree import find_due, make_inner, mate_of, relabel, set_blossom_label
from jcpd.schedule.matching.workspace import FREE, NONE, OUTER, Workspace


@kernel
def shrink(space: Workspace, one_end: int, other_end: int) -> None:
    """Make one outer blossom of the odd cycle that a tight edge between two outer blossoms closes."""
    stem = _common_ancestor(space, space.vertices[one_end].top, space.vertices[other_end].top)
    _join(space, one_end, other_end)
    _join_path(space, space.vertices[one_end].top, stem, rootward=False)
    _join_path(space, space.vertices[other_end].top, stem, rootward=True)

    index = _take_blossom(space)
    blossom = space.blossoms[index]
    blossom.dual, blossom.label, blossom.parent, blossom.is_marked = 0, FREE, NONE, False
    blossom.base, blossom.first_leaf = space.blossoms[stem].base, space.blossoms[stem].first_leaf
    child = stem
    while True:
        set_blossom_label(space, child, FREE)
        space.blossoms[child].parent, blossom.last_leaf = index, space.blossoms[child].last_leaf
        child = space.blossoms[child].next
        if child == stem:
            break
        space.vertices[blossom.last_leaf].next_leaf = space.blossoms[child].first_leaf
    relabel(space, index, OUTER)


@inlined
def _outer_parent(space: Workspace, outer: int) -> int:
    """Return the next outer blossom towards the root, or NONE for the root itself."""
    mate = mate_of(space, outer)
    if mate == NONE:
        return NONE
    parent: int = space.vertices[space.blossoms[space.vertices[mate].top].entry_from].top
    return parent


@inlined
def _common_ancestor(space: Workspace, first: int, second: int) -> int:
    """Return the outer blossom in which the paths from two others to the root meet."""
    _mark_to_root(space, first, mark=True)
    while not space.blossoms[second].is_marked:
        second = _outer_parent(space, second)
    _mark_to_root(space, first, mark=False)
    return second


@inlined
def _mark_to_root(space: Workspace, outer: int, mark: bool) -> None:
    while outer != NONE:
        space.blossoms[outer].is_marked = mark
        outer = _outer_parent(space, outer)


@inlined
def _join(space: Workspace, edge_from: int, edge_to: int) -> None:
    """Make the blossoms at an edge's ends neighbours in a cycle."""
    before, after = space.vertices[edge_from].top, space.vertices[edge_to].top
    blossom = space.blossoms[before]
    blossom.next, blossom.edge_from, blossom.edge_to = after, edge_from, edge_to
    space.blossoms[after].previous = before


@inlined
def _join_path(space: Workspace, outer: int, stem: int, rootward: bool) -> None:
    """Join the tree's blossoms from `outer` up to `stem`, in a cycle that runs towards the root or away."""
    while outer != stem:
        base, mate = space.blossoms[outer].base, mate_of(space, outer)
        inner = space.blossoms[space.vertices[mate].top]
        for lower, upper in ((base, mate), (inner.entry_to, inner.entry_from)):
            _join(space, lower if rootward else upper, upper if rootward else lower)
        outer = space.vertices[inner.entry_from].top


@inlined
def _take_blossom(space: Workspace) -> int:
    """Return the number of an unused blossom, and use those that were given back first."""
    status = space.status[0]
    index: int = status.spare_blossom
    if index == NONE:
        index = status.blossom_end
        status.blossom_end += 1
    else:
        status.spare_blossom = space.blossoms[index].next
    return index


@kernel
def _match_cycle(space: Workspace, index: int) -> int:
    """Pair a blossom's children off around its stem, and return the stem."""
    stem: int = space.blossoms[index].base
    while space.blossoms[stem].parent != index:
        stem = space.blossoms[stem].parent
    space.blossoms[stem].base = space.blossoms[index].base
    child = space.blossoms[stem].next
    while child != stem:
        first = space.blossoms[child]
        second = space.blossoms[first.next]
        first.base, second.base = first.edge_from, first.edge_to
        space.vertices[first.base].mate, space.vertices[second.base].mate = second.base, first.base
        child = second.next
    return stem


@kernel
def expand(space: Workspace, index: int) -> None:
    """Expand an inner blossom whose z has reached 0. The even side of its cycle stays in the tree."""
    blossom, status = space.blossoms[index], space.status[0]
    stem = child = _match_cycle(space, index)
    while space.blossoms[child].parent == index:
        space.blossoms[child].parent = NONE
        relabel(space, child, FREE)
        child = space.blossoms[child].next

    inner = make_inner(space, blossom.entry_from, blossom.entry_to)
    while inner != stem:
        outer = space.vertices[mate_of(space, inner)].top
        relabel(space, outer, OUTER)
        if space.blossoms[inner].next == outer:
            inner = make_inner(space, space.blossoms[outer].edge_from, space.blossoms[outer].edge_to)
        else:
            before = space.blossoms[space.blossoms[outer].previous]
            inner = make_inner(space, before.edge_to, before.edge_from)

    leaf = blossom.first_leaf
    while True:
        if space.vertices[leaf].label == FREE:
            find_due(space, leaf)
        if leaf == blossom.last_leaf:
            break
        leaf = space.vertices[leaf].next_leaf
    blossom.base, blossom.label, blossom.next = NONE, FREE, status.spare_blossom
    status.spare_blossom = index


@inlined
def match_inside_blossoms(space: Workspace) -> None:
    """Put every mate right, from the outermost blossoms inward. The blossoms stay, as the certificate."""
    count = 0
    for index in range(len(space.vertices), space.status[0].blossom_end):
        if space.blossoms[index].base != NONE and space.blossoms[index].parent == NONE:
            space.stack[count] = index
            count += 1
    while count:
        count -= 1
        stem = child = _match_cycle(space, space.stack[count])
        while True:
            if child >= len(space.vertices):
                space.stack[count] = child
                count += 1
            child = space.blossoms[child].next
            if child == stem:
                break
