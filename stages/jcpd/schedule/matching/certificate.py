"""Linear programming duality proves a matching the heaviest. This shares no code with the solver."""

from collections.abc import Sequence
from typing import NamedTuple

from jcpd.schedule.matching.workspace import NONE, Workspace

Edge = tuple[int, int, int]


class Certificate(NamedTuple):
    """A certificate has a matching, and duals in halves of a weight: y for vertices, and z for odd sets."""

    mates: list[int]
    vertex_duals: list[int]
    odd_sets: list[tuple[frozenset[int], int]]


def read_certificate(space: Workspace) -> Certificate:
    """Return the certificate of the graph that was solved last."""
    vertices = space.vertices[: space.status["vertex_count"][0]]
    parents, duals = space.blossoms["parent"].tolist(), space.blossoms["dual"].tolist()
    members: dict[int, set[int]] = {}
    for vertex in range(len(vertices)):
        blossom = vertex
        while (blossom := parents[blossom]) != NONE:
            members.setdefault(blossom, set()).add(vertex)
    odd_sets = [(frozenset(inside), duals[blossom]) for blossom, inside in members.items()]
    return Certificate(vertices["mate"].tolist(), vertices["dual"].tolist(), odd_sets)


def flaws(edges: Sequence[Edge], certificate: Certificate) -> list[str]:
    """Return the reasons why the certificate proves nothing. There are none if it proves the matching best.

    Feasible duals bound the weight of every matching, so a matching that reaches the bound is the best.
    """
    mates, vertex_duals, odd_sets = certificate
    reasons = []
    matched = [(a, b, weight) for a, b, weight in edges if mates[a] == b and mates[b] == a]
    if 2 * len(matched) != sum(mate != NONE for mate in mates):
        reasons.append("the mates are not a matching of the graph's edges")
    if min([*vertex_duals, *(dual for _, dual in odd_sets)], default=0) < 0:
        reasons.append("a dual is negative")
    for a, b, weight in edges:
        around = sum(dual for inside, dual in odd_sets if a in inside and b in inside)
        if vertex_duals[a] + vertex_duals[b] + around < 2 * weight:
            reasons.append(f"the edge {a}-{b} has negative slack")
    bound = sum(vertex_duals) + sum(len(inside) // 2 * dual for inside, dual in odd_sets)
    if 2 * sum(weight for _, _, weight in matched) != bound:
        reasons.append("the matching's weight is not the duals' bound")
    return reasons
