"""Graphs that are given as lists of edges are matched here, for the tests and the benchmarks."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jcpd.compiled import entry_point
from jcpd.network.dataset import Array
from jcpd.schedule.matching.solver import solve
from jcpd.schedule.matching.workspace import (
    MAX_WEIGHT,
    NONE,
    Workspace,
    add_edge,
    clear_graph,
    new_workspace,
    reserve_arcs,
)

EDGE = np.dtype([("a", "u4"), ("b", "u4"), ("weight", "i8")], align=True)
GRAPH = np.dtype([("vertex_count", "i8"), ("cover", "i8"), ("first_edge", "i8"), ("end_edge", "i8")])


class Graph(NamedTuple):
    """A graph's edges are (a, b, weight), and each has an end below `cover`."""

    vertex_count: int
    cover: int
    edges: list[tuple[int, int, int]]


class PackedGraphs(NamedTuple):
    """Compiled code takes several graphs in this form."""

    graphs: Array  # of GRAPH
    edges: Array  # of EDGE


def pack(graphs: Sequence[Graph]) -> PackedGraphs:
    """Put graphs into arrays. Raise `ValueError` for a weight that the matcher cannot take."""
    edges = [edge for graph in graphs for edge in graph.edges]
    if not all(0 <= weight <= MAX_WEIGHT for _, _, weight in edges):
        raise ValueError(f"weights must be from 0 to {MAX_WEIGHT}")
    ends = itertools.accumulate(len(graph.edges) for graph in graphs)
    rows = [
        (graph.vertex_count, graph.cover, end - len(graph.edges), end)
        for graph, end in zip(graphs, ends, strict=True)
    ]
    return PackedGraphs(np.array(rows, GRAPH), np.array(edges, EDGE))


def match_graphs(packed: PackedGraphs) -> tuple[Array, Workspace]:
    """Return each graph's mates as a row, and the workspace as the last graph left it."""
    graphs, edges = packed
    most_vertices = int(graphs["vertex_count"].max())
    space = new_workspace(most_vertices, int((graphs["end_edge"] - graphs["first_edge"]).max()))
    mates = np.full((len(graphs), most_vertices), NONE, np.int32)
    match_each_graph(space, graphs, edges, mates)
    return mates, space


@entry_point
def match_each_graph(space: Workspace, graphs: Array, edges: Array, mates: Array) -> None:
    for row, graph in enumerate(graphs):
        graph_edges = edges[graph.first_edge : graph.end_edge]
        reserve_arcs(space, graph_edges)
        clear_graph(space, graph.vertex_count)
        for index, edge in enumerate(graph_edges):
            add_edge(space, index, edge.a, edge.b, edge.weight)
        solve(space, graph.cover)
        for vertex in range(graph.vertex_count):
            mates[row, vertex] = space.vertices[vertex].mate
