"""These tests follow the process on networks with several terminals, many slot lengths and held links."""

import itertools
import random
from collections import Counter

import networkx
import pytest

import jcpd
from jcpd.schedule.parameters import load_parameters
from networks import grounded_in, kind, network_table, node, random_network
from schedule.plain_network import PlainNetwork
from support import header_of, metrics_of, names_of, rows_of

pytestmark = pytest.mark.filterwarnings("ignore::jcpd.JcpdWarning")

# Exclusions that any count of neighbours divides, so that no mean is rounded.
PARAMETERS = {
    "exclusion_lp": 60,
    "exclusion_user": 60,
    "exclusion_bias_lp": -100,
    "exclusion_bias_user": -200,
}


@pytest.mark.parametrize(
    ("algo", "matcher", "count"),
    [("jcpd", "native", 60), ("jcpd", "networkx", 8), ("fcp", "native", 20), ("fcp-original", "native", 20)],
)
def test_random_networks_follow_the_plain_model(algo, matcher, count):
    rng, most_at_once = random.Random(algo + matcher), 0
    parameters = {key: round(value) for key, value in load_parameters(PARAMETERS).model_dump().items()}
    for _ in range(count):
        topology = random_network(rng, states=3, most_nodes=8)
        plan = jcpd.make_plan(topology, algo=algo, matcher=matcher, params=PARAMETERS)
        assert jcpd.check_plan(plan, topology).to_pylist() == []
        header = header_of(plan)
        for state in range(3):
            absent = {node["name"] for node in header["nodes"] if node["absent"] and state == 1}
            links = [row[1:4] for row in rows_of(topology) if row[0] == state and not absent & {*row[1:3]}]
            rows = [row for row in plan.to_pylist() if row["state"] == state]
            for place, chosen, is_right in PlainNetwork(header, links, rows, algo, parameters).follow(12):
                assert is_right, (state, place, chosen)
                most_at_once = max(
                    [most_at_once, *Counter(end for link in chosen for end in link[:2]).values()]
                )
    assert most_at_once == 3


def test_shards_have_the_rows_of_the_whole_run_also_inside_a_held_slot():
    rng = random.Random(3)
    for _ in range(25):
        topology, first = random_network(rng, states=7), rng.randint(1, 5)
        whole = rows_of(jcpd.make_plan(topology, jobs=2))
        shard = jcpd.make_plan(topology, states=(first, first + 2), jobs=1)
        assert rows_of(shard) == [row for row in whole if first <= row[0] < first + 2]
        assert jcpd.check_plan(shard, topology).to_pylist() == []


def test_a_link_that_is_kept_has_no_setup():
    nodes, kinds = {"A": node("gnss"), "B": node("gnss")}, [kind("k", "A", "B", 6, setup_s=2)]
    topology = network_table("topology", nodes, kinds, [(0, "A", "B", "k")])
    assert rows_of(jcpd.make_plan(topology), ["slot", "slots", "setup_slots"]) == [
        (0, 2, 1),
        (2, 2, 0),
        (4, 2, 0),
    ]


def lasers(counts, anchors, pairs, states=1, **timing):
    """Return the pairs that are held in each state. `anchors` and `pairs` have an entry for each state."""
    nodes = {name: node("gnss", laser=count) for name, count in counts.items()} | {"Z": node("station")}
    kinds = [kind("laser", counts, counts, 18, terminal="laser", held=True, **timing)]
    rows = [
        row
        for state in range(states)
        for row in [
            *((state, *pair, "laser") for pair in pairs[state]),
            *((state, anchor, "Z", "ground") for anchor in anchors[state]),
        ]
    ]
    plan = jcpd.make_plan(network_table("topology", nodes, kinds, rows, states=states))
    held = [row for row in plan.to_pylist() if row["link"] == "laser"]
    return [{row["a"] + row["b"] for row in held if row["state"] == state} for state in range(states)]


def test_a_held_link_is_given_up_only_to_ground_a_satellite():
    counts, pairs = dict.fromkeys("ABCD", 1), ["AB", "CD", "AC", "BD"]
    # The anchors change from A and C, to B and C, to A and B.
    assert lasers(counts, ["AC", "BC", "AB"], [pairs] * 3, 3) == [{"AB", "CD"}, {"AB", "CD"}, {"AC", "BD"}]


def test_a_ring_without_an_anchor_is_opened():
    counts, ring = dict.fromkeys("ABCD", 2), ["BC", "CD", "BD"]
    first, second = lasers(counts, ["AB", "A"], [ring, [*ring, "AB", "AC"]], 2)
    assert (first, second) == ({"BC", "CD", "BD"}, {"AB", "AC", "BD", "CD"})


def grounded_and_protected(names, anchors, pairs):
    """Count the satellites that reach the ground, and those that still do after any one link's loss."""

    def reached(links):
        graph = networkx.Graph([*map(tuple, links), *(("ground", anchor) for anchor in anchors)])
        return set(names) & networkx.node_connected_component(graph, "ground")

    return len(reached(pairs)), len(
        reached(pairs).intersection(*(reached(set(pairs) - {lost}) for lost in pairs))
    )


def test_held_links_against_every_possible_choice():
    rng, best_grounded, best_both = random.Random(1), 0, 0
    for _ in range(40):
        counts = {name: rng.randint(1, 3) for name in "ABCDEF"}
        anchors = rng.sample(list(counts), rng.randint(1, 2))
        pairs = sorted(rng.sample([a + b for a, b in itertools.combinations(counts, 2)], 8))
        choices = [
            some
            for size in range(4, 9)
            for some in itertools.combinations(pairs, size)
            if all(uses <= counts[name] for name, uses in Counter("".join(some)).items())
        ]
        ours = grounded_and_protected(counts, anchors, lasers(counts, [anchors], [pairs])[0])
        best = max([ours, *(grounded_and_protected(counts, anchors, some) for some in choices)])
        best_grounded, best_both = best_grounded + (ours[0] == best[0]), best_both + (ours == best)
    assert best_grounded >= 38
    assert best_both >= 34


def test_the_hybrid_scenario_is_grounded_survives_a_loss_and_keeps_its_lasers():
    topology = jcpd.make_topology(jcpd.make_ephemeris("hybrid", {"duration": "8h", "user.U.count": 4}))
    plan = jcpd.make_plan(topology)
    assert jcpd.check_plan(plan, topology).num_rows == 0
    roles, gnss = {node["name"]: node["role"] for node in header_of(plan)["nodes"]}, names_of(plan, "gnss")
    lasting = plan.filter(plan["slots"].to_numpy() == 120).to_pylist()
    by_state = [[row for row in lasting if row["state"] == state] for state in range(80)]
    # Links work from slot 0 or, after their setup, from slot 20.
    early, late = (
        [len(set(gnss) & set(grounded_in(rows, roles, {"backbone"}, slot))) for rows in by_state]
        for slot in (0, 20)
    )
    assert (sum(early[1:]) * 20 + sum(late[1:]) * 100) / (79 * 120 * 30) > 0.999
    pairs = [{(row["a"], row["b"]) for row in rows if row["link"] == "backbone"} for rows in by_state]
    for state in range(0, 80, 7):
        anchors = [row["a"] for row in by_state[state] if row["link"] == "ground"]
        assert grounded_and_protected(gnss, anchors, pairs[state]) == (30, 30)
    kept = sum(len(pairs[state] & pairs[state - 1]) for state in range(10, 80, 10)) / sum(
        map(len, pairs[10::10])
    )
    assert metrics_of(plan)["kept_kind_backbone"] == pytest.approx(kept)
    assert kept > 0.85
