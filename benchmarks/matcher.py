"""Our matcher against rustworkx's, on one thread, on the graphs of real runs."""

import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import rustworkx

from benchmarks.harness import Finding, pipeline
from jcpd.arrow.reader import open_dataset
from jcpd.network.dataset import state_blocks
from jcpd.schedule.choices import Algorithm
from jcpd.schedule.matching.graphs import Graph, match_graphs, pack
from jcpd.schedule.parameters import load_parameters
from jcpd.schedule.planner import Planner
from jcpd.schedule.reference import recorded_graphs

_METHODS = {
    "Group 1": (Algorithm.JCPD, "group1"),
    "Group 3": (Algorithm.JCPD, "group3"),
    "FCP": (Algorithm.FCP, "group2"),
}
_SHELLS = {
    "A": ("24/3/1", 21_528, 55),
    "B": ("36/6/1", 20_182, 55),
    "C": ("30/3/1", 23_222, 56),
    "D": ("30/3/2", 19_130, 64.8),
}


def paper() -> Iterator[Finding]:
    return _compare("the paper's week", pipeline().topology, every=56, bound=5)


def large() -> Iterator[Finding]:
    shells = (
        f'gnss.{name}={{orbit="walker",pattern="{pattern}",altitude_km={altitude_km},inclination_deg={inclination_deg}}}'
        for name, (pattern, altitude_km, inclination_deg) in _SHELLS.items()
    )
    run = pipeline("duration=1d", "gnss={}", *shells, repeats=1)
    title = f"120 GNSS satellites (a day takes {run.costs['schedule'].time_s:.1f} s)"
    return _compare(title, run.topology, every=80, bound=3)


def _compare(title: str, topology: Path, every: int, bound: float) -> Iterator[Finding]:
    dataset = open_dataset(topology)
    planner, blocks = Planner(dataset), list(state_blocks(dataset, 1))[::every]
    for name, (algorithm, parameters) in _METHODS.items():
        policy = planner.policy(algorithm, load_parameters(parameters))
        graphs = [graph for block in blocks for graph in recorded_graphs(planner, block, policy)]
        ours_us, theirs_us = _microseconds(graphs)
        basis = f"{theirs_us:,.0f} / {ours_us:.1f} us on {len(graphs):,} graphs"
        yield Finding(
            f"rustworkx / matcher: {title}, {name}", basis, theirs_us / ours_us, bound, is_floor=True
        )


def _microseconds(graphs: Sequence[Graph]) -> tuple[float, float]:
    """For each graph. Both start from a list of edges in their own form, and build their graph from it."""
    packed = pack(graphs)
    for graph, mates, pairs in zip(
        graphs, match_graphs(packed)[0].tolist(), map(_rustworkx, graphs), strict=True
    ):
        ours = sum(weight for a, b, weight in graph.edges if mates[a] == b)
        if ours != sum(weight for a, b, weight in graph.edges if (a, b) in pairs or (b, a) in pairs):
            raise SystemExit("the two matchers disagree")
    ours_s, theirs_s = _least_s(lambda: match_graphs(packed)), _least_s(lambda: list(map(_rustworkx, graphs)))
    return 1e6 * ours_s / len(graphs), 1e6 * theirs_s / len(graphs)


def _rustworkx(graph: Graph) -> set[tuple[int, int]]:
    other: rustworkx.PyGraph[None, int] = rustworkx.PyGraph()
    other.extend_from_weighted_edge_list(graph.edges)
    return rustworkx.max_weight_matching(other, weight_fn=int)


def _least_s(work: Callable[[], object]) -> float:
    times_s = []
    for _ in range(3):
        start_s = time.perf_counter()
        work()
        times_s.append(time.perf_counter() - start_s)
    return min(times_s)
