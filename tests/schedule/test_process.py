import math
import random
from collections import Counter

import pytest
import rustworkx

import jcpd
from jcpd.arrow.reader import open_dataset
from jcpd.network.dataset import state_blocks
from jcpd.schedule.choices import Algorithm
from jcpd.schedule.matching.certificate import flaws, read_certificate
from jcpd.schedule.matching.graphs import match_graphs, pack
from jcpd.schedule.parameters import load_parameters
from jcpd.schedule.planner import Planner
from jcpd.schedule.reference import recorded_graphs
from schedule.plain_model import PlainState
from support import header_of, metrics_of, names_of, rows_of, table_of, with_header

TINY_NODES = {
    "A": {"role": "gnss", "links": 2},
    "B": {"role": "gnss", "links": 2},
    "L": {"role": "lp", "links": 1},
    "U": {"role": "user", "links": 2},
    "G": "station",
}
TINY = table_of(
    "topology", TINY_NODES, [(0, *pair) for pair in ("AB", "AL", "BU", "LU", "BG")], ranging=(1, 20, 20)
)


def graphs_of(topology, algo="jcpd", params="group2"):
    dataset = open_dataset(topology)
    planner = Planner(dataset)
    policy = planner.policy(Algorithm(algo), load_parameters(params))
    return recorded_graphs(planner, next(state_blocks(dataset, 1)), policy)


def test_potentials_worked_out_on_paper():
    """Group 2. B is the only anchor; a state is two LongSlots of three ShortSlots.

    LongSlot 1, with D = 1 for A and L:
        A-L  (15*2*1 + 800) + (20*1*1 + 500) - (170*(1 + 2) + 500) = 340
        L-U  10*2*1 + 300 = 320
        B-U  320 - (150*(1 + 2) + 100) < 0, since B sees A with D = 1
    A-L is made, so the ShortSlots are empty, and A's D grows to 3.
    LongSlot 2, with D = 4 for A:
        A-L  0 - (170*(4 + 1) + 500) < 0
        L-U  10*2*2 + 300 = 340
        B-U  340 - (150*(4 + 2) + 100) < 0
    ShortSlot 4:  A-B  200*4*7 + (15*1*4 + 800) + (15*2*4 + 800) = 7380
    ShortSlot 5:  A-B  200*1*7 = 1400, as the interval has not passed
    ShortSlot 6:  A-B  1400 + (15*1*1 + 800) = 2215, as only B still wants a link
    """
    quanta = 1024 * (3 + 1)  # of a unit of energy, times the satellites and one
    weights = [sorted((weight - 1) / quanta for _, _, weight in graph.edges) for graph in graphs_of(TINY)]
    assert weights == [[320, 340], [], [], [], [340], [7380], [1400], [2215]]
    assert rows_of(jcpd.make_plan(TINY), ["slot", "slots", "a", "b"]) == [
        (0, 3, "A", "L"),
        (0, 6, "B", "G"),
        (3, 1, "A", "B"),
        (3, 3, "L", "U"),
        (4, 1, "A", "B"),
        (5, 1, "A", "B"),
    ]


def best(weights):
    """The greatest weight, and the most links with it, by rustworkx."""
    whole = math.lcm(*(weight.denominator for weight in weights.values())) * 1_000
    index = {node: number for number, node in enumerate(sorted(set().union(*weights)))}
    network = rustworkx.PyGraph()
    network.extend_from_weighted_edge_list(
        [(index[a], index[b], weight) for (a, b), weight in weights.items()]
    )
    pairs = rustworkx.max_weight_matching(network, weight_fn=lambda weight: int(weight * whole) + 1)
    return sum(network.get_edge_data(*pair) for pair in pairs), len(pairs)


@pytest.mark.parametrize(
    ("algo", "params", "matcher", "state"),
    [
        ("jcpd", "group1", "native", 0),
        ("jcpd", "group2", "native", 7),
        ("jcpd", "group3", "native", 19),
        ("jcpd", "group2", "networkx", 3),
        ("fcp", "group2", "native", 5),
        ("fcp-original", "group2", "native", 11),
    ],
)
def test_every_slot_of_a_real_state_is_the_plain_models_best(paper, algo, params, matcher, state):
    plan = jcpd.make_plan(
        paper.topology, algo=algo, params=params, matcher=matcher, states=(state, state + 1)
    )
    links = {}
    for slot, a, b in rows_of(plan, ["slot", "a", "b"]):
        links.setdefault(slot, []).append((a, b))
    pairs = rows_of(paper.topology.filter(paper.topology["state"].to_numpy() == state), ["a", "b"])
    model = PlainState(header_of(plan), pairs, algo, load_parameters(params).model_dump())
    slots = list(model.follow(links, 40, 3))
    assert len(slots) == 160
    for weights, chosen in slots:
        assert (sum(weights[pair] for pair in chosen), len(chosen)) == best(weights)


@pytest.mark.parametrize(("algo", "params"), [("jcpd", "tuned"), ("fcp", "group2")])
def test_real_graphs_have_a_dual_certificate(paper, algo, params):
    for graph in graphs_of(paper.topology, algo, params):
        assert flaws(graph.edges, read_certificate(match_graphs(pack([graph]))[1])) == []


@pytest.mark.parametrize("algo", ["jcpd", "fcp", "fcp-original"])
def test_no_terminal_is_used_twice_and_every_pair_is_visible(paper, algo):
    plan, stations = jcpd.make_plan(paper.topology, algo=algo), names_of(paper.topology, "station")
    visible = {row[:3]: row[3] for row in rows_of(paper.topology)}
    uses = Counter()
    for state, slot, slots, a, b, range_km in rows_of(plan):
        assert visible[state, a, b] == range_km
        uses.update(
            (state, short, node)
            for short in range(slot, slot + slots)
            for node in (a, b)
            if b not in stations
        )
    assert max(uses.values()) == 1


def test_random_topologies_give_valid_plans():
    rng = random.Random(5)
    for _ in range(60):
        nodes = {
            f"N{index}": rng.choice(["gnss", "gnss", "lp", "user", "station"])
            for index in range(rng.randint(1, 12))
        }
        nodes["N0"] = {"role": nodes["N0"], "absent": [[20, 21]]}
        pairs = [
            (state, a, b) for state in range(3) for a in nodes for b in nodes if a < b and rng.random() < 0.6
        ]
        topology = table_of(
            "topology", nodes, pairs, states=3, timing=rng.choice([(18, 9, 3), (6, 1, 1), (8, 8, 2)])
        )
        plan = jcpd.make_plan(
            topology, algo=rng.choice(["jcpd", "fcp"]), params={"exclusion_lp": 1, "exclusion_user": 0}
        )
        assert jcpd.check_plan(plan, topology).to_pylist() == []


def test_a_shard_has_the_rows_of_the_whole_run(paper):
    shard = jcpd.make_plan(paper.topology, states=(13, 17))
    assert rows_of(shard) == [row for row in rows_of(paper.plan) if 13 <= row[0] < 17]
    assert (header_of(shard)["first_state"], header_of(shard)["states"]) == (13, 4)


def test_the_order_of_nodes_does_not_matter(paper):
    header = header_of(paper.topology)
    reordered = jcpd.make_plan(with_header(paper.topology, header | {"nodes": header["nodes"][::-1]}))
    assert {(*row[:3], row[4], row[3]) for row in rows_of(reordered)} == {
        row[:5] for row in rows_of(paper.plan)
    }


def test_users_that_ride_together_fare_alike():
    overrides = {"duration": "1d", "user.U.count": 120}
    plan = jcpd.make_plan(jcpd.make_topology(jcpd.make_ephemeris("paper", overrides)))
    at_l3 = [
        row["satisfaction"] for row in jcpd.measure_plan(plan, by="node").to_pylist() if row["role"] == "user"
    ][::4]
    assert max(at_l3) < 0.95  # there is a shortage to share
    assert max(at_l3) - min(at_l3) < 0.05


@pytest.mark.parametrize("factor", [2.0**-30, 64])
def test_only_the_ratios_of_the_parameters_matter(paper, factor):
    values = load_parameters("group2").model_dump()
    scaled = {key: value * (1 if key.startswith("height") else factor) for key, value in values.items()}
    ours, plain = metrics_of(jcpd.make_plan(paper.topology, params=scaled)), metrics_of(paper.plan)
    for key in ("delay_gnss", "ranging_gnss", "links_lp_user"):
        assert ours[key] == pytest.approx(plain[key], rel=0.02)


def test_a_parameter_file_may_be_partial_and_a_typo_is_named(tmp_path, paper):
    (tmp_path / "p.toml").write_text("Service = 100\r\n", "utf-16")
    with pytest.warns(jcpd.JcpdWarning, match="leaves out communication_gnss"):
        plan = jcpd.make_plan(paper.topology, params=tmp_path / "p.toml")
    assert plan.equals(jcpd.make_plan(paper.topology, params="group3"), check_metadata=True)
    with pytest.raises(jcpd.JcpdError, match="did you mean 'service_bias'"):
        jcpd.make_plan(paper.topology, params={"service_bais": 1})


def test_a_pair_listed_twice_is_refused():
    with pytest.raises(jcpd.JcpdError, match="listed twice: 'A' and 'B'"):
        jcpd.make_plan(table_of("topology", TINY_NODES, [(0, "A", "B"), (0, "B", "A")]))
