"""Each of these matchers starts from lists of edges in its own form, builds its graphs and solves them."""

import functools
import os
import shlex
import subprocess
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import rustworkx

from benchmarks.harness import note, scratch
from jcpd.schedule.matching.graphs import Graph, PackedGraphs, match_graphs


class Solved(NamedTuple):
    """This holds a matcher's processor time for all graphs, and the weight of each graph's matching."""

    time_s: float
    weights: list[int]


Matcher = Callable[[Sequence[Graph], PackedGraphs], Solved]


def ours(graphs: Sequence[Graph], packed: PackedGraphs) -> Solved:
    start_s = time.thread_time()
    mates = match_graphs(packed)[0]
    time_s = time.thread_time() - start_s
    edge_lists = (
        packed.edges[first:end] for first, end in packed.graphs[["first_edge", "end_edge"]].tolist()
    )
    weights = [
        int(edges["weight"][row[edges["a"]] == edges["b"]].sum())
        for row, edges in zip(mates, edge_lists, strict=True)
    ]
    return Solved(time_s, weights)


def peers() -> Mapping[str, Matcher]:
    """Return the other matchers that can run here, by name."""
    return {"rustworkx": _rustworkx} | ({"LEMON": _lemon} if _lemon_program() else {})


def _rustworkx(graphs: Sequence[Graph], packed: PackedGraphs) -> Solved:
    time_s, weights = 0.0, []
    for graph in graphs:
        start_s = time.thread_time()
        network: rustworkx.PyGraph[None, int] = rustworkx.PyGraph()
        network.extend_from_weighted_edge_list(graph.edges)
        pairs = rustworkx.max_weight_matching(network, weight_fn=int)
        time_s += time.thread_time() - start_s
        weights.append(sum(network.get_edge_data(a, b) for a, b in pairs))
    return Solved(time_s, weights)


def _lemon(graphs: Sequence[Graph], packed: PackedGraphs) -> Solved:
    data = b"".join(part.tobytes() for part in (np.array(list(map(len, packed)), np.int64), *packed))
    done = subprocess.run([str(_lemon_program())], input=data, stdout=subprocess.PIPE, check=True)
    time_s, *weights = done.stdout.split()
    return Solved(float(time_s), list(map(int, weights)))


@functools.cache
def _lemon_program() -> Path | None:
    """Build lemon.cpp, and return the program, or None if it cannot be built."""
    program, source = scratch() / "lemon", Path(__file__).with_name("lemon.cpp")
    compiler = shlex.split(os.environ.get("CXX", "c++"))
    flags = ["-std=c++17", "-O3", "-march=native", "-DNDEBUG"]
    words = [*compiler, *flags, str(source), "-o", str(program), "-llemon"]
    try:
        subprocess.run(words, capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        note("LEMON is left out: it needs a C++17 compiler and its headers (liblemon-dev on Debian)")
        return None
    return program
