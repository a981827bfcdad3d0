"""The same slot process, stepped from Python, so that any function can do the matching."""

import functools
from collections.abc import Callable, Iterable

from jcpd.compiled import entry_point
from jcpd.network.dataset import Block
from jcpd.schedule.matching.graphs import Graph, match_graphs, pack
from jcpd.schedule.matching.workspace import NONE, Workspace
from jcpd.schedule.planner import Planner
from jcpd.schedule.policies.dispatch import Policy
from jcpd.schedule.process import Job, close_round, is_unfinished, make_room, open_round

MatchFunction = Callable[[Graph], Iterable[tuple[int, int]]]


def match_with_networkx(graph: Graph) -> Iterable[tuple[int, int]]:
    import networkx

    network = networkx.Graph()
    network.add_weighted_edges_from(graph.edges)  # Python integers, so that its arithmetic is exact
    pairs: set[tuple[int, int]] = networkx.max_weight_matching(network)
    return pairs


def plan_states_with(match: MatchFunction, job: Job, space: Workspace) -> None:
    for state in range(len(job.nodes)):
        cover = step_through_rounds(job, space, state, True)
        while cover != NONE:
            match_in_place(match, space, cover)
            cover = step_through_rounds(job, space, state, False)


def match_in_place(match: MatchFunction, space: Workspace, cover: int) -> None:
    """What the native `solve` does: set each vertex's mate."""
    graph = _read_graph(space, cover)
    space.vertices["mate"] = NONE
    for a, b in match(graph):
        space.vertices["mate"][[a, b]] = b, a


@entry_point
def step_through_rounds(job: Job, space: Workspace, state: int, is_first: bool) -> int:
    """Do what lies between one matching and the next. NONE after the state's last."""
    if is_first:
        make_room(job, space, state)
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
    """The graph of every slot, as the native matcher meets them."""
    graphs: list[Graph] = []

    def record(graph: Graph) -> Iterable[tuple[int, int]]:
        graphs.append(graph)
        return [(a, b) for a, b in enumerate(match_graphs(pack([graph]))[0][0].tolist()) if a < b]

    planner.plan(planner.candidates(block), policy, functools.partial(plan_states_with, record))
    return graphs
