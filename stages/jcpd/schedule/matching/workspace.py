"""The workspace holds a graph, a matching and a dual solution. It is allocated once, for many graphs.

The dual solution gives each vertex a y >= 0 and each blossom a z >= 0. An edge's slack is

    y(u) + y(v) + (the z of every blossom that holds both ends) - 2 * weight.

Weights are doubled so that all duals are integers. These hold throughout:

1. No edge has negative slack.
2. Matched edges, the edges of blossoms' cycles and the edges of the search tree are tight:
   they have no slack.
3. A blossom is an odd cycle of smaller blossoms or vertices, all but whose base are matched inside it.

The matching is the heaviest once, besides, every unmatched vertex has y = 0.
"""

from typing import NamedTuple

import numpy as np

from jcpd.compiled import inlined, view
from jcpd.network.dataset import Array

MAX_WEIGHT = 2**59  # duals and times stay under 8 weights, and so within 63 bits
NONE = -1
NEVER = 2**62 - 1  # later than any search ends, and it can still be doubled

# A label is also the rate at which the y of a blossom's vertices fall as the search's clock runs.
OUTER, FREE, INNER = 1, 0, -1

# Each edge is stored as two arcs, one at either end.
ARC = np.dtype([("doubled_weight", "i8"), ("to", "u4"), ("edge", "u4")], align=True)

VERTEX = np.dtype(
    [
        # y + label * clock, so that it stays put while the clock runs.
        ("dual", "i8"),
        # When the edge from the outer vertex `via` runs out of slack: the soonest that this vertex knows.
        # Of two outer vertices, at least one knows their edge or a sooner one.
        ("due", "i8"),
        ("via", "i4"),
        # The label of `top`, the outermost blossom around the vertex (the vertex itself if none).
        ("label", "i4"),
        ("top", "i4"),
        # Up to date only for the base of an outermost blossom. The others' are set when it is expanded.
        ("mate", "i4"),
        # Its arcs are arcs[first_arc:end_arc]; there is room up to the next vertex's first_arc.
        ("first_arc", "u4"),
        ("end_arc", "u4"),
        # Vertices are chained so that each blossom's form one stretch.
        ("next_leaf", "i4"),
        ("is_touched", "i4"),
        ("padding", "i8", (2,)),  # to 64 bytes, so that an index becomes an address by one shift
    ],
    align=True,
)

# Blossom v, for v under the vertex capacity, is the vertex v alone.
BLOSSOM = np.dtype(
    [
        # z - 2 * label * clock. Only an outermost blossom has a label.
        ("dual", "i8"),
        ("label", "i4"),
        ("parent", "i4"),
        # The vertex that is matched outside, or not at all. NONE in a blossom that is not in use.
        ("base", "i4"),
        ("first_leaf", "i4"),
        ("last_leaf", "i4"),
        # Its neighbours in its parent's cycle, and the edge from it to the next.
        ("next", "i4"),
        ("previous", "i4"),
        ("edge_from", "i4"),
        ("edge_to", "i4"),
        # The tree edge into an inner blossom: from an outer vertex to a vertex inside it.
        ("entry_from", "i4"),
        ("entry_to", "i4"),
        ("is_marked", "i4"),
        ("padding", "i8"),
    ],
    align=True,
)

STATUS = np.dtype(
    [
        ("vertex_count", "i8"),
        # Blossoms from `blossom_end` on were never used; those given back are chained from `spare_blossom`.
        ("blossom_end", "i8"),
        ("spare_blossom", "i8"),
        # How far the duals have moved in this search.
        ("clock", "i8"),
        # The soonest known end of the search: `end_vertex` takes `end_mate`, or with NONE its y reaches 0.
        ("end_due", "i8"),
        ("end_vertex", "i8"),
        ("end_mate", "i8"),
        ("touched_count", "i8"),
        ("stack_count", "i8"),
    ]
)


class Workspace(NamedTuple):
    """These arrays are all the memory that the matcher uses."""

    arcs: Array
    vertices: Array
    blossoms: Array
    touched: Array  # the vertices that this search has labelled or given a due time
    stack: Array  # outer vertices whose arcs are yet to be scanned
    status: Array  # of one STATUS


def new_workspace(most_vertices: int, most_edges: int) -> Workspace:
    return Workspace(
        np.zeros(2 * most_edges, ARC),
        np.zeros(most_vertices, VERTEX),
        np.zeros(2 * most_vertices, BLOSSOM),
        np.zeros(most_vertices, np.uint32),
        np.zeros(most_vertices, np.uint32),
        np.zeros(1, STATUS),
    )


@inlined
def reserve_arcs(space: Workspace, edges: Array) -> None:
    """Give each vertex room for its share of these edges, of which a graph may use any."""
    for vertex in space.vertices:
        vertex.end_arc = 0
    for edge in edges:
        space.vertices[edge.a].end_arc += 1
        space.vertices[edge.b].end_arc += 1
    taken = 0
    for vertex in space.vertices:
        vertex.first_arc = taken
        taken += vertex.end_arc


@inlined
def clear_graph(space: Workspace, vertex_count: int) -> None:
    """Begin a graph of so many vertices, with no edges."""
    space.status[0].vertex_count = vertex_count
    for vertex in space.vertices[:vertex_count]:
        vertex.end_arc = vertex.first_arc


@inlined
def add_edge(space: Workspace, edge: int, a: int, b: int, weight: int) -> None:
    """Add an edge with a weight from 0 to MAX_WEIGHT. `edge` is the caller's number for it."""
    _add_arc(space, edge, a, b, weight)
    _add_arc(space, edge, b, a, weight)


@inlined
def _add_arc(space: Workspace, edge: int, start: int, end: int, weight: int) -> None:
    vertex = space.vertices[start]
    arc = space.arcs[vertex.end_arc]
    vertex.end_arc += 1
    arc.doubled_weight, arc.to, arc.edge = 2 * weight, end, edge


@view
def arcs_of(space: Workspace, vertex: int) -> Array:
    return space.arcs[space.vertices[vertex].first_arc : space.vertices[vertex].end_arc]


@inlined
def matched_edge(space: Workspace, vertex: int) -> int:
    """Return the caller's number for the edge that matches a vertex, or NONE if it is unmatched."""
    mate = space.vertices[vertex].mate
    for arc in arcs_of(space, vertex):
        if arc.to == mate:
            return np.int64(arc.edge)  # type: ignore[return-value]
    return NONE
