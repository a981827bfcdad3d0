"""These tests check that each of the scheduler's warnings comes when it should, and is true."""

import itertools
import random
import re
import warnings
from collections import Counter

import networkx
import pytest

import jcpd
from networks import kind, network_table, node
from support import ROOT, SMALL, metrics_of, names_of, rows_of, run

PLANS = ROOT / "tests" / "fixtures" / "plans"
GNSS_ALONE = ROOT / "sample_data" / "gnss-alone.toml"


def topology_of(scenario, overrides=None):
    return jcpd.make_topology(jcpd.make_ephemeris(scenario, overrides))


def planned(topology, **options):
    """Return the plan and its warnings."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        plan = jcpd.make_plan(topology, **options)
    return plan, [str(warning.message) for warning in caught]


def warnings_of(scenario, overrides=None, **options):
    return planned(topology_of(scenario, overrides), **options)[1]


def test_a_target_that_the_slots_cannot_hold_is_told_without_a_value_that_would_do_harm():
    topology = topology_of(GNSS_ALONE, {"gnss.MEO.links": 60})
    plan, (message,) = planned(topology)
    assert message == (
        "slots or visibility put targets out of reach: 24 of MEO cannot reach links = 60 in 100% of the "
        "states (the terminals have too few slots)"
    )
    # In 20 slots with an interval of 19, a pair counts once. A target that fits the partners gives less.
    seen = Counter((state, end) for state, a, b, _ in rows_of(topology) if "MEO" in b for end in (a, b))
    lowered, said = planned(topology_of(GNSS_ALONE, {"gnss.MEO.links": min(seen.values()) - 1}))
    assert said == []
    assert metrics_of(lowered)["ranging_gnss"] < metrics_of(plan)["ranging_gnss"]


def message_about_a(kinds, pairs_by_state, links=1, **others):
    """Return what is said of A, which wants so many links. The others want none, unless they say so."""
    nodes = {"A": node("gnss", links), **{name: node("gnss", 0) for name in "BC"}, **others}
    rows = [(state, *pair) for state, pairs in enumerate(pairs_by_state) for pair in pairs]
    _, messages = planned(network_table("topology", nodes, kinds, rows, states=len(pairs_by_state)))
    return next(message for message in messages if "A cannot reach" in message)


def test_too_few_partners_are_told_apart_from_none():
    kinds = [kind("k", "ABC", "ABC", 3, interval=2)]  # in 6 slots, a pair counts twice
    states = [["ABk", "ACk"], ["ABk", "BCk"], ["ACk"], ["BCk"]]
    assert message_about_a(kinds, states, links=3) == (
        "slots or visibility put targets out of reach: A cannot reach links = 3 in 75% of the states "
        "(in 50% too few partners are in view; in 25% no partner is in view)"
    )


def test_slots_are_not_blamed_when_partners_of_a_shorter_kind_would_do():
    kinds = [kind("k", "A", "B", 3, interval=0), kind("s", "A", "C", 9, interval=0)]
    assert message_about_a(kinds, [["ACs"]], links=6).endswith("(too few partners are in view)")
    assert message_about_a(kinds, [["ACs"]], links=7).endswith("(the terminals have too few slots)")


def test_a_window_that_is_long_enough_but_misses_the_slots_is_told():
    kinds = [kind("k", "ABC", "ABC", 36, held=True)]  # slots start in states 0 and 2
    message = message_about_a(kinds, [["BCk"], ["ABk"], ["ABk"], ["ACk"]])
    assert "in 75% partners are in view, but not for the whole of a held slot, which starts at a" in message
    assert "in 25% no partner is in view" in message


def test_a_state_that_goes_to_a_setup_is_told():
    kinds = [kind("k", "ABC", "ABC", 36, held=True, setup_s=18)]
    assert message_about_a(kinds, [["ABk"], ["ABk"], ["ACk"], ["ACk"]]) == (
        "the choice of held links leaves targets unmet: A cannot reach links = 1 in 50% of the states "
        "(new held links spend the whole state in setup)"
    )


@pytest.mark.parametrize("slot_s", [3, 18])
def test_a_partner_whose_terminal_went_elsewhere_is_not_called_out_of_view(slot_s):
    """B has one terminal, and a user that can only be served by a held link comes first."""
    kinds = [kind("k", "AC", "ABC", slot_s, held=slot_s == 18), kind("u", "BC", "UV", 18, held=True)]
    others = {"U": node("user", 1), "V": node("user", 1), "A": node("gnss", 1, rf=2)}
    message = message_about_a(kinds, [["ABk", "ACk", "BUu", "CVu"]], **others)
    assert message.endswith("(partners are in view, but the terminals went to other links)")


def unserved_percent(messages):
    return [int(share) for message in messages for share in re.findall(r"without about (\d+)%", message)]


@pytest.mark.parametrize(
    ("name", "asked", "served", "in_reach"),
    [("unserved-users", 320, 153, 320), ("no-whole-target", 600, 0, 160)],
)
def test_users_that_go_without_are_told_of_and_refined_serves_them(name, asked, served, in_reach):
    topology = topology_of(PLANS / f"{name}.toml")
    plan, messages = planned(topology)
    assert metrics_of(plan)["missing_user_links"] == asked - served
    assert unserved_percent(messages) == [round(100 - 100 * served / in_reach)]
    assert "--algo refined" in messages[-1]
    plan, messages = planned(topology, algo="refined")
    assert metrics_of(plan)["missing_user_links"] == asked - in_reach
    assert unserved_percent(messages) == []


def test_the_share_that_goes_without_is_that_of_a_maximum_flow():
    rng, warned = random.Random(4), 0
    for _ in range(40):
        satellites, users = "ABCD"[: rng.randint(2, 4)], "STUVWXYZ"[: rng.randint(2, 8)]
        nodes = {name: node("gnss", rng.choice([0, 60]), rf=rng.randint(1, 2)) for name in satellites}
        nodes |= {name: node("user", rng.randint(1, 6)) for name in users}
        kinds = [kind("k", satellites, satellites, 3), kind("u", satellites, users, 6)]
        served_pairs = [(a, b, "u") for a in satellites for b in users if rng.random() < 0.6 or a + b == "AS"]
        ranging_pairs = [(a, b, "k") for a, b in itertools.combinations(satellites, 2)]
        rows = [(0, *pair) for pair in served_pairs + ranging_pairs]
        topology = network_table("topology", nodes, kinds, rows, timing=(36, 6, 3))
        plan, messages = planned(topology, algo=rng.choice(["jcpd", "jcpd", "fcp"]))

        graph = networkx.DiGraph([(a, b, {"capacity": 6}) for a, b, _ in served_pairs])
        for name in satellites:
            graph.add_edge("source", name, capacity=6 * nodes[name]["terminals"]["rf"]["count"])
        graph.add_edges_from((name, "sink", {"capacity": nodes[name]["links"]}) for name in users)
        in_reach = networkx.maximum_flow_value(graph, "source", "sink")
        percent = 100 - 100 * plan["link"].to_pylist().count("u") / in_reach
        assert unserved_percent(messages) == ([pytest.approx(percent, abs=0.5)] if percent > 3 else [])
        warned += percent > 3
    assert 10 <= warned <= 35


def test_users_that_no_plan_could_serve_do_not_get_the_advice():
    """The satellites have no target, and so spend every slot on far too many users."""
    overrides = {"gnss.MEO.links": 0, "user.U.count": 120, "user.U.links": 40, "duration": "6min"}
    plan, messages = planned(topology_of(PLANS / "no-whole-target.toml", overrides), algo="fcp")
    assert metrics_of(plan)["missing_user_links"] > 4000
    assert unserved_percent(messages) == []


def test_the_papers_fullest_case_is_quiet():
    plan, messages = planned(topology_of("paper", {"duration": "1d", "user.U.count": 72}))
    assert 0 < metrics_of(plan)["missing_user_links"] < 0.01 * 240 * 72 * 4
    assert messages == []


def test_stations_that_all_see_nothing_are_told():
    blind = {"latitude_deg": -89, "longitude_deg": 0, "cone_deg": 1}
    assert warnings_of(SMALL, {"station.Pole": blind}) == []
    every = {f"station.{name}": blind for name in names_of(jcpd.make_ephemeris(SMALL), "station")}
    (message,) = warnings_of(SMALL, every, algo="fcp")
    assert message.startswith("no station sees a satellite at any time")


def test_a_node_that_sees_nobody_and_options_that_do_nothing_are_told():
    far = {"user.Blind": {"orbit": "libration", "point": "L3", "cone_deg": 0.001}}
    assert warnings_of(SMALL, far) == [
        "Blind: no other spacecraft is in view at any time; check the orbits, cones and terminals"
    ]
    assert "fcp has no parameters" in warnings_of(SMALL, algo="fcp", params="group2")[0]
    assert "only refined takes an effort" in warnings_of(SMALL, effort=2)[0]


@pytest.mark.parametrize("scenario", ["paper", "hybrid", GNSS_ALONE])
def test_good_scenarios_run_without_a_word(scenario):
    done = run("jcpd-ephem", scenario, "--set", "duration=1h")
    for command in ("jcpd-visibility", "jcpd-schedule", "jcpd-metrics"):
        assert done.stderr == b""
        done = run(command, stdin=done.stdout)
