"""The slot process is stepped from Python here, so that any function can do the matching."""

import functools
from collections.abc import Callable, Iterable

from jcpd.compiled import entry_point
from jcpd.network.dataset import Block
from jcpd.schedule.matching.graphs import Graph, match_graphs, pack
from jcpd.schedule.matching.workspace import NONE, Workspace
from jcpd.schedule.planner import Planner
from jcpd.schedule.policies.dispatch import Policy
from jcpd.schedule.process import Job, close_round, is_unfinished, open_round, reserve_state_arcs

MatchFunction = Callable[[Graph], Iterable[tuple[int, int]]]


def match_with_networkx(graph: Graph) -> Iterable[tuple[int, int]]:
    import networkx

    network = networkx.Graph()
    network.add_weighted_edges_from(graph.edges)  # Python integers, so that its arithmetic is exact
    pairs: set[tuple[int, int]] = networkx.max_weight_matching(network)
    return pairs


def plan_states_with(match: MatchFunction, job: Job, space: Workspace) -> None:
    """Plan a job as `plan_states` does, with `match` in place of the native matcher."""
    for state in range(len(job.nodes)):
        cover = step_through_rounds(job, space, state, True)
        while cover != NONE:
            match_in_place(match, space, cover)
            cover = step_through_rounds(job, space, state, False)


def match_in_place(match: MatchFunction, space: Workspace, cover: int) -> None:
    """Set the mate of each vertex in the workspace, as the native `solve` does."""
    graph = _read_graph(space, cover)
    space.vertices["mate"] = NONE
    for a, b in match(graph):
        space.vertices["mate"][[a, b]] = b, a


@entry_point
def step_through_rounds(job: Job, space: Workspace, state: int, is_first: bool) -> int:
    """Close the last round unless `is_first`, and open the next. Return its cover, or NONE at the end."""
    if is_first:
        reserve_state_arcs(job, space, state)
    else:
        close_round(job, space, state)
    return open_round(job, space, state) if is_unfinished(job, state) else NONE


def _read_graph(space: Workspace, cover: int) -> Graph:
    vertex_count = int(space.status["vertex_count"][0])
    edges = [
        (a, b, doubled_weight // 2)
        for a, (first, end) in enumerate(space.vertices[["first_arc", "end_arc"]][:cover].tolist())
        for doubled_weight, b, _ in space.arcs[first:end].tolist()
        if a < b
    ]
    return Graph(vertex_count, cover, edges)


def recorded_graphs(planner: Planner, block: Block, policy: Policy) -> list[Graph]:
    """Plan a block of states, and return the graph of every round, as the native matcher meets them."""
    graphs: list[Graph] = []

    def record(graph: Graph) -> Iterable[tuple[int, int]]:
        graphs.append(graph)
        mates, _ = match_graphs(pack([graph]))
        return [(a, b) for a, b in enumerate(mates[0].tolist()) if a < b]

    planner.plan(planner.candidates(block), policy, functools.partial(plan_states_with, record))
    return graphs
