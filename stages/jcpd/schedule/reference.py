"""The same slot process, stepped from Python, so that any function can do the matching."""

import functools
from collections.abc import Callable, Iterable

from jcpd.compiled import entry_point
from jcpd.network.dataset import Block
from jcpd.schedule.matching.graphs import Graph, match_graphs, pack
from jcpd.schedule.matching.workspace import NONE, Workspace
from jcpd.schedule.planner import Planner
from jcpd.schedule.policies.dispatch import Policy
from jcpd.schedule.process import Job, close_slot, open_slot, open_state, slot_of_step

MatchFunction = Callable[[Graph], Iterable[tuple[int, int]]]


def match_with_networkx(graph: Graph) -> Iterable[tuple[int, int]]:
    import networkx

    network = networkx.Graph()
    network.add_weighted_edges_from(graph.edges)  # Python integers, so that its arithmetic is exact
    pairs: set[tuple[int, int]] = networkx.max_weight_matching(network)
    return pairs


def plan_states_with(match: MatchFunction, job: Job, space: Workspace) -> None:
    steps = job.rules.long_slots * (1 + job.rules.slots_per_long)
    for state in range(len(job.needs)):
        for step in range(steps):
            graph = _read_graph(space, step_through_slots(job, space, state, step, steps))
            space.vertices["mate"] = NONE
            for a, b in match(graph):
                space.vertices["mate"][[a, b]] = b, a
        step_through_slots(job, space, state, steps, steps)


@entry_point
def step_through_slots(job: Job, space: Workspace, state: int, step: int, steps: int) -> int:
    """Do what lies between the matching before `step` and its own."""
    if step == 0:
        open_state(job, space, state)
    else:
        close_slot(job, space, state, slot_of_step(job.rules, step - 1))
    return open_slot(job, space, state, slot_of_step(job.rules, step)) if step < steps else 0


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
