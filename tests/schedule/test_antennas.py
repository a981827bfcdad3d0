"""Stations with a number of antennas, users that link directly to the Earth, and users' windows."""

import itertools
import random
import warnings
from collections import Counter, defaultdict

import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

import jcpd
from antenna_rules import (
    ground_topology,
    least_wait_s,
    station,
    tiny_network,
    with_anchors_by,
    with_random_ground,
)
from jcpd.schedule.held.anchor_worth import components
from networks import kind, node, random_network
from support import ROOT, header_of, metrics_of, rows_of

pytestmark = pytest.mark.filterwarnings("ignore::jcpd.JcpdWarning")

FOUR_RELAYS = ROOT / "tests" / "fixtures" / "plans" / "four-relays.toml"
STATIONS = {"paper": ("Jiamusi", "Kashi", "Sanya"), FOUR_RELAYS: ("Goldstone", "Canberra", "Madrid")}
STATIONS["hybrid"] = STATIONS["paper"]


def topology_of(scenario, antennas=None, **keys):
    if antennas is not None:
        limits = {f"station.{name}.antennas": antennas for name in STATIONS[scenario]}
        keys = {"link.ground.slot": "30min"} | limits | keys
    return jcpd.make_topology(jcpd.make_ephemeris(scenario, keys))


def ground_rows(plan, columns=("state", "a", "b")):
    return [row[1:] for row in rows_of(plan, ["link", *columns]) if row[0] == "ground"]


def in_every_state(states, *pairs):
    return [(state, *pair) for state in range(states) for pair in pairs]


def warnings_of(topology):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        jcpd.make_plan(topology)
    return [str(warning.message) for warning in caught]


@pytest.mark.parametrize("seed", range(25))
def test_every_antenna_that_can_be_used_is_and_no_more(seed):
    rng = random.Random(seed)
    topology, slot_states = with_random_ground(rng, random_network(rng, states=6))
    nodes = {fields["name"]: fields for fields in header_of(topology)["nodes"]}

    def touches(spans, state):
        return any(start < 36 * (state + 1) and stop > 36 * state for start, stop in spans)

    in_view = defaultdict(set)
    for state, a, b in ground_rows(topology):
        if not any(touches(nodes[end].get("absent", []), state) for end in (a, b)):
            in_view[state, b].add(a)
    for algo in ("jcpd", "refined"):
        plan = jcpd.make_plan(topology, algo=algo)
        assert jcpd.check_plan(plan, topology).to_pylist() == []
        linked = defaultdict(set)
        for state, *ends in ground_rows(plan):
            spacecraft, site = sorted(ends, key=lambda end: nodes[end]["role"] == "station")
            linked[state, site].add(spacecraft)
        for (state, site), seen in list(in_view.items()):
            slot = range(state - state % slot_states, state - state % slot_states + slot_states)
            possible = {
                name
                for name in set.intersection(*(in_view[other, site] for other in slot))
                if nodes[name].get("windows") is None or any(touches(nodes[name]["windows"], s) for s in slot)
            }
            if nodes[site]["antennas"] is None:
                assert linked[state, site] == seen
            else:
                assert linked[state, site] <= possible
                assert len(linked[state, site]) == min(len(possible), nodes[site]["antennas"])
    shards = [jcpd.make_plan(topology, states=span) for span in ((0, 1), (1, 5), (5, 6))]
    assert [row for shard in shards for row in rows_of(shard)] == rows_of(jcpd.make_plan(topology))
    assert all(jcpd.check_plan(shard, topology).num_rows == 0 for shard in shards)


def test_ample_antennas_give_the_plan_without_a_limit():
    columns = ["state", "slot", "slots", "a", "b"]
    plain = jcpd.make_plan(topology_of("paper", duration="30min"))
    ample = jcpd.make_plan(topology_of("paper", 40, **{"duration": "30min", "link.ground.slot": "6min"}))
    assert (header_of(plain)["format"], header_of(ample)["format"]) == (1, 3)
    assert rows_of(ample, columns) == rows_of(plain, columns)


@pytest.mark.parametrize(
    ("scenario", "antennas", "keys"),
    [
        ("paper", 1, {"duration": "6h", "user.U.count": 4}),
        ("paper", 2, {"duration": "6h", "user.U.count": 4, "epoch": "2027-10-02"}),
        (FOUR_RELAYS, 1, {}),
        (FOUR_RELAYS, 1, {"epoch": "2026-07-21T05:00"}),
    ],
)
def test_the_wait_is_no_longer_than_by_any_simple_rule(scenario, antennas, keys):
    wait_s = metrics_of(jcpd.make_plan(topology_of(scenario, antennas, **keys)))["wait_s"]
    unlimited = topology_of(scenario, **keys)
    for rule in ("nearest", "longest without", "most seen"):
        assert (
            wait_s <= metrics_of(jcpd.make_plan(with_anchors_by(rule, unlimited, antennas, 5)))["wait_s"]
        ), rule


def test_the_wait_is_near_the_least_of_all_choices():
    networks = [tiny_network(random.Random(seed), slots=1) for seed in range(8)]
    waits_s = [metrics_of(jcpd.make_plan(ground_topology(*network)))["wait_s"] for network in networks]
    least_s = [least_wait_s(*network) for network in networks]
    assert all(wait_s >= best_s for wait_s, best_s in zip(waits_s, least_s, strict=True))
    assert sum(waits_s) <= 1.1 * sum(least_s)


@pytest.mark.parametrize(("loners", "antennas", "setup_s"), [(1, 1, 0), (3, 1, 0), (5, 2, 0), (2, 1, 30)])
def test_those_that_only_a_station_can_reach_take_turns_with_a_large_constellation(loners, antennas, setup_s):
    """Serving the twelve for ever would give the least wait for a long time."""
    crowd, alone = [f"G{number}" for number in range(12)], [f"X{number}" for number in range(loners)]
    nodes = {name: node("gnss", 2) for name in [*crowd, *alone]} | {"S": station(antennas)}
    nodes[alone[0]] = node("user", 0) | {"direct_to_earth": True}
    pairs = [(a, b, "radio") for a, b in itertools.combinations(crowd, 2)]
    pairs += [(name, "S", "ground") for name in [*crowd, *alone]]
    plan = jcpd.make_plan(ground_topology(nodes, in_every_state(30, *pairs), 30, setup_s=setup_s))
    served = [
        {a if a in alone else "crowd" for at, a, _ in ground_rows(plan) if at == state} for state in range(30)
    ]
    for name in [*alone, "crowd"]:
        for is_served, run in itertools.groupby(served, lambda names, name=name: name in names):
            assert is_served or max(Counter(itertools.chain(*run)).values()) <= 2, name


def test_an_antenna_stays_where_a_handover_gains_nothing():
    nodes = {name: node("gnss", 2) for name in "ABC"} | {"S": station(1)}
    pairs = [*((a, b, "radio") for a, b in ("AB", "AC", "BC")), *((a, "S", "ground") for a in "ABC")]
    plan = jcpd.make_plan(ground_topology(nodes, in_every_state(8, *pairs), 8, slot_states=2, setup_s=45))
    assert len(set(ground_rows(plan, ["a"]))) == 1
    assert [row[0] for row in ground_rows(plan, ["setup_slots"])] == [12, 3, 0, 0, 0, 0, 0, 0]


def test_nobody_is_grounded_during_the_setup():
    nodes = {"A": node("gnss", 0), "B": node("gnss", 0), "S": station(1)}
    rows = in_every_state(1, ("A", "B", "radio"), ("A", "S", "ground"))
    seen = {}

    def weights(links):
        seen[int(links.slot[0])] = bool(links.a_grounded[0] or links.b_grounded[0])
        return np.ones(len(links.slot))

    jcpd.make_plan(ground_topology(nodes, rows, 1, setup_s=14), algo=weights)
    assert list(seen.values()) == [False] * 5 + [True] * 7


def test_the_lasers_lead_to_the_anchors_that_have_an_antenna():
    keys = {"duration": "2h", "user.U.count": 0, "link.ground.slot": "1h"}
    topology = topology_of("hybrid", 0, **keys, **{"station.Kashi.antennas": 1})
    plan = jcpd.make_plan(topology)
    assert Counter(row[0] for row in ground_rows(plan)) == dict.fromkeys(range(20), 1)
    assert metrics_of(plan)["grounded_gnss"] > 0.98


def test_a_user_gets_links_only_in_the_states_that_a_window_touches():
    keys = {"duration": "1h", "user.U.count": 2}
    keys["user.U.windows"] = [{"start": "12min", "stop": "1081s", "node": "U-01"}]
    for algo in ("jcpd", "fcp", "fcp-original", "refined"):
        links = Counter(rows_of(jcpd.make_plan(topology_of("paper", **keys), algo=algo), ["b", "state"]))
        assert [links["U-01", state] for state in range(10)] == [0, 0, 4, 4, 0, 0, 0, 0, 0, 0], algo
        assert [links["U-02", state] for state in range(10)] == [4] * 10, algo


def test_a_held_link_serves_a_user_for_each_slot_that_a_window_touches():
    nodes = {"A": node("lp", 0), "U": node("user", 1) | {"windows": [[110, 120]]}, "S": station(1)}
    kinds = [kind("beam", "A", "U", 72, held=True)]
    plan = jcpd.make_plan(ground_topology(nodes, in_every_state(6, ("A", "U", "beam")), 6, kinds=kinds))
    assert rows_of(plan, ["state"]) == [(2,), (3,)]


def test_a_direct_link_does_not_count_towards_a_users_links():
    nodes = {"A": node("lp", 0), "U": node("user", 3) | {"direct_to_earth": True}, "S": station(1)}
    plan = jcpd.make_plan(ground_topology(nodes, [(0, "A", "U", "radio"), (0, "U", "S", "ground")], 1))
    assert Counter(rows_of(plan, ["link"])) == {("radio",): 3, ("ground",): 1}


def test_warnings_of_the_ground_are_given_only_when_true():
    direct = node("user", 0) | {"direct_to_earth": True}
    nodes = {"A": node("gnss", 0), "B": node("gnss", 0), "U": direct, "S": station(1)}
    seen = in_every_state(2, ("A", "B", "radio"), ("U", "S", "ground"))
    assert warnings_of(ground_topology(nodes, [*seen, (0, "A", "S", "ground")], 2, slot_states=2)) == []
    briefly = [*in_every_state(2, ("A", "B", "radio")), (0, "A", "S", "ground")]
    assert warnings_of(ground_topology(nodes, briefly, 2, slot_states=2)) == [
        "U: direct_to_earth is set, but no station is in view at any time",
        "S: the antennas are never used, since no spacecraft that wants one stays in view for a whole "
        "link.ground.slot of 72 s",
    ]
    assert len(warnings_of(ground_topology(nodes, briefly, 2, slot_states=1))) == 1


def test_components_are_those_that_scipy_finds():
    rng = np.random.default_rng(0)
    graph, (a, b) = rng.integers(5, size=120), rng.integers(40, size=(2, 120))
    for number, labels in enumerate(components(graph, a, b, (5, 40))):
        edges = coo_array(
            (np.ones((graph == number).sum()), (a[graph == number], b[graph == number])), (40, 40)
        )
        theirs = connected_components(edges, directed=False)[1]
        assert labels.tolist() == [np.flatnonzero(theirs == label)[0] for label in theirs]


def test_of_equal_choices_an_antenna_takes_a_spacecraft_that_has_none():
    """The relays are grounded together, so the waits are the same. But two can send twice the data."""
    topology = jcpd.make_topology(jcpd.make_ephemeris("moonbase"))
    ground = [row for row in rows_of(jcpd.make_plan(topology), ["state", "a", "link"]) if row[2] == "ground"]
    assert len({state for state, _, _ in ground}) < len(ground) == len(set(ground))
