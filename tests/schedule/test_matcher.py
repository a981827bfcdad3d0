import random

import networkx
import pytest
import rustworkx

from jcpd.schedule.matching.certificate import flaws, read_certificate
from jcpd.schedule.matching.graphs import Graph, match_graphs, pack
from jcpd.schedule.matching.workspace import MAX_WEIGHT


def graph_of(edges, vertex_count=None):
    count = vertex_count or 1 + max((max(a, b) for a, b, _ in edges), default=0)
    return Graph(count, count, edges)


def solved(graph):
    """The certificate of a graph, checked."""
    certificate = read_certificate(match_graphs(pack([graph]))[1])
    assert flaws(graph.edges, certificate) == []
    return certificate


def weight_of(graph, mates):
    return sum(weight for a, b, weight in graph.edges if mates[a] == b)


def networkx_weight(graph):
    network = networkx.Graph()
    network.add_weighted_edges_from(graph.edges)
    return sum(network[a][b]["weight"] for a, b in networkx.max_weight_matching(network))


def random_edges(rng, count, weigh):
    density = rng.choice([0.15, 0.3, 0.6, 1.0])
    return [(a, b, weigh(a, b)) for a in range(count) for b in range(a + 1, count) if rng.random() < density]


def plain(low, high):
    return lambda rng, count: graph_of(random_edges(rng, count, lambda a, b: rng.randint(low, high)), count)


def nested_triangles(rng, count):
    """Threes within nines within twenty-sevens, the closer the heavier."""
    place = rng.sample(range(27), 27)

    def weigh(a, b):
        return 100 + 12 * sum(place[a] // size == place[b] // size for size in (3, 9)) + rng.randint(0, 4)

    return graph_of(random_edges(rng, 27, weigh), 27)


def by_node(rng, count):
    """Like J-CPD's: nearly the sum of what the two ends want."""
    wants = [rng.randint(0, 20) for _ in range(count)]
    return graph_of(random_edges(rng, count, lambda a, b: wants[a] + wants[b] + rng.randint(0, 2)), count)


def with_users(rng, count):
    cover = rng.randint(1, count)
    edges = random_edges(rng, count + 8, lambda a, b: rng.randint(0, 12))
    return Graph(count + 8, cover, [edge for edge in edges if edge[0] < cover])


FAMILIES = {
    "ties": plain(1, 3),
    "zeros": plain(0, 1),
    "spread": plain(0, 1000),
    "close": plain(100, 110),
    "huge": plain(0, MAX_WEIGHT),
    "huge and close": plain(MAX_WEIGHT - 5, MAX_WEIGHT),
    "nested": nested_triangles,
    "by node": by_node,
    "with users": with_users,
}


@pytest.mark.parametrize("family", FAMILIES)
def test_total_weight_equals_networkx_and_is_certified(family):
    rng = random.Random(family)
    graphs = [FAMILIES[family](rng, rng.randint(1, 20)) for _ in range(400)]
    together = match_graphs(pack(graphs))[0]  # one workspace for all, as in a plan
    for graph, mates in zip(graphs, together, strict=True):
        expected = networkx_weight(graph)
        assert weight_of(graph, solved(graph).mates) == expected
        assert weight_of(graph, mates) == expected


def test_the_nested_family_does_nest_blossoms():
    rng = random.Random(1)
    certificates = [solved(nested_triangles(rng, 27)) for _ in range(30)]
    depths = [
        sum(vertex in inside for inside, dual in certificate.odd_sets if dual)
        for certificate in certificates
        for vertex in range(27)
    ]
    assert max(depths) >= 3


@pytest.mark.parametrize("family", ["ties", "close", "spread", "by node"])
def test_large_graphs_equal_rustworkx(family):
    rng = random.Random(family)
    for _ in range(8):
        graph = FAMILIES[family](rng, rng.randint(60, 130))
        other = rustworkx.PyGraph()
        other.extend_from_weighted_edge_list(graph.edges)
        expected = sum(
            other.get_edge_data(*pair) for pair in rustworkx.max_weight_matching(other, weight_fn=int)
        )
        assert weight_of(graph, solved(graph).mates) == expected


@pytest.mark.parametrize(
    ("edges", "mates"),
    [
        pytest.param([], [-1], id="no edges"),
        pytest.param([(0, 1, 2), (1, 2, 5), (2, 3, 2)], [-1, 2, 1, -1], id="one heavy edge beats two light"),
        pytest.param([(0, 1, 3), (1, 2, 5), (2, 3, 3)], [1, 0, 3, 2], id="a path that augments"),
        pytest.param(
            [(0, 1, 7), (0, 2, 8), (1, 2, 9), (2, 3, 5)], [1, 0, 3, 2], id="a path through a blossom"
        ),
        pytest.param(
            [(0, 1, 9), (1, 2, 9), (0, 2, 9), (3, 4, 9), (4, 5, 9), (3, 5, 9), (2, 3, 1)],
            [1, 0, 3, 2, 5, 4],
            id="a light bridge between two blossoms",
        ),
    ],
)
def test_small_graphs_worked_by_hand(edges, mates):
    assert solved(graph_of(edges)).mates == mates


@pytest.mark.parametrize("weight", [-1, MAX_WEIGHT + 1])
def test_weights_out_of_range_are_refused(weight):
    with pytest.raises(ValueError, match="weights must be"):
        pack([graph_of([(0, 1, weight)])])


TRIANGLE_WITH_TAIL = [(0, 1, 10), (1, 2, 10), (0, 2, 10), (2, 3, 2), (3, 4, 1)]


@pytest.mark.parametrize(
    ("corrupt", "flaw"),
    [
        (lambda good: good._replace(mates=[1, 0, -1, 4, 3]), "not the duals' bound"),
        (lambda good: good._replace(mates=[4, 2, 1, -1, 0]), "not a matching"),
        (lambda good: good._replace(mates=[1, 2, 3, 2, -1]), "not a matching"),
        (lambda good: good._replace(odd_sets=[]), "negative slack"),
        (lambda good: good._replace(vertex_duals=[*good.vertex_duals[:4], -2]), "a dual is negative"),
        (
            lambda good: good._replace(vertex_duals=[dual + 1 for dual in good.vertex_duals]),
            "not the duals' bound",
        ),
    ],
)
def test_a_corrupted_certificate_is_rejected(corrupt, flaw):
    good = solved(graph_of(TRIANGLE_WITH_TAIL))
    assert any(flaw in reason for reason in flaws(TRIANGLE_WITH_TAIL, corrupt(good)))
