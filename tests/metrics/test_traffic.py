"""The traffic, against sums worked out on paper, scipy's maximum flow, and the latency."""

import random

import numpy as np
import pyarrow as pa
import pytest

import jcpd
from advice_followed import stages_of
from jcpd.metrics import contacts
from jcpd.metrics.traffic import simulation
from max_flow import LIGHT_KM_S, most_delivered_bytes
from networks import kind, network_table, node
from support import SMALL, header_of, metrics_of, refusal, with_header
from traffic_cases import loaded_at_random, random_orbits_plan, random_plan, with_data

FATES = ("delivered_bytes", "dropped_bytes", "stored_bytes")


def plan_of(nodes, links, seconds, light_s=1):
    """A plan of one state with slots of 1 s, from (start_s, stop_s, a, b). Every terminal is plentiful."""
    nodes = {name: node(role, 0, rf=9) for name, role in nodes.items()}
    spacecraft = [name for name in nodes if nodes[name]["role"] != "station"]
    rows = [
        (t_s, 0, 1, a, b, "radio" if b in spacecraft else "ground", 0)
        for start_s, stop_s, a, b in links
        for t_s in range(start_s, stop_s)
    ]
    kinds = [kind("radio", spacecraft, spacecraft, 1)]
    plan = network_table("plan", nodes, kinds, sorted(rows), states=seconds, timing=(1, 1, 1))
    return plan.set_column(7, "range_km", pa.array([light_s * LIGHT_KM_S] * len(rows)))


def by_node(plan, *keys):
    rows = jcpd.measure_plan(plan, by="node", traffic=True).to_pylist()
    return {row["node"]: pytest.approx(tuple(row[key] for key in keys)) for row in rows}


def test_a_relay_stores_and_forwards():
    """U makes a byte a second. Its first 10 wait for a link at 10 s, and R's link to G comes at 20 s."""
    plan = plan_of({"R": "lp", "U": "user", "G": "station"}, [(10, 11, "R", "U"), (20, 25, "R", "G")], 30)
    plan = with_data(plan, {"radio": 80, "ground": 16}, U={"data_bps": 8})
    # The 10 bytes were made at 5 s on average, leave R at 22.5 s, and take a second.
    assert by_node(plan, "generated_bytes", *FATES, "buffer_peak_bytes", "data_age_s", "delivered_share") == {
        "R": (0, 0, 0, 0, 10, None, None),
        "U": (30, 10, 0, 20, 20, 18.5, 1 / 3),
    }
    assert metrics_of(plan, traffic=True)["delivered_gb_per_day"] == pytest.approx(10 / 30 * 86_400 / 1e9)


def test_a_full_buffer_drops_its_own_data_and_accepts_no_other():
    plan = plan_of({"R": "lp", "U": "user", "G": "station"}, [(10, 20, "R", "U"), (25, 26, "R", "G")], 30)
    fields = {"U": {"data_bps": 8, "buffer_bytes": 4}, "R": {"data_bps": 4, "buffer_bytes": 7}}
    # At 10 s R has 5 bytes, and half a byte on the way in. It takes 1.5 of U's, and is then full.
    assert by_node(with_data(plan, {"radio": 800, "ground": 800}, **fields), *FATES, "buffer_peak_bytes") == {
        "R": (6, 7, 2, 7),
        "U": (1.5, 24.5, 4, 4),
    }


def test_a_spacecraft_sends_to_its_fastest_station_and_a_user_relays_nothing():
    links = [(0, 10, "A", "U"), (0, 10, "U", "G"), (0, 10, "U", "H")]
    plan = plan_of({"A": "lp", "U": "user", "G": "station", "H": "station"}, links, 12)
    plan = plan.set_column(7, "range_km", pa.array([1e3 * (1 + (b == "G")) for b in plan["b"].to_pylist()]))
    plan = with_data(
        plan, {"radio": 800, "ground": 32}, A={"data_bps": 8}, U={"data_bps": 80, "direct_to_earth": True}
    )
    header = header_of(plan)
    header["link_kinds"][-1]["rate_range_km"] = 1e3
    assert by_node(with_header(plan, header), "delivered_bytes") == {"A": (0,), "U": (40,)}


def test_the_tutorial_on_contact_graph_routing():
    """Fraire et al.'s network lets 38 bytes through from node 1 to node 5, with a second's light time."""
    links = [(0, 60, "1", "2"), (0, 60, "2", "3"), (0, 60, "1", "3"), (0, 30, "3", "4"), (10, 20, "1", "5")]
    links += [(start_s, start_s + 10, "4", "5") for start_s in (0, 30, 50)]
    plan = plan_of(dict.fromkeys("1234", "lp") | {"5": "station"}, links, 61)
    plan = with_data(plan, {"radio": 8, "ground": 8}, **{"1": {"data_bps": 800}})
    assert most_delivered_bytes(plan) == pytest.approx(38)
    assert most_delivered_bytes(plan, has_light_time=False) == pytest.approx(40)
    assert metrics_of(plan, traffic=True)["delivered_bytes"] == pytest.approx(38)


@pytest.mark.parametrize("seed", range(8))
def test_nearly_the_maximum_flow_is_delivered(seed, tmp_path):
    rng = random.Random(seed)
    plan = random_plan(rng, 16) if seed % 2 else random_orbits_plan(rng, 24, tmp_path)
    for load in (0.01, 0.3, 1, 30):
        loaded = loaded_at_random(rng, plan, load)
        most_bytes = most_delivered_bytes(loaded)
        assert (
            0.97 * most_bytes
            <= metrics_of(loaded, traffic=True)["delivered_bytes"]
            <= most_bytes * (1 + 1e-9)
        )


@pytest.mark.parametrize("seed", range(10))
def test_bytes_are_conserved_and_nothing_is_overfilled(seed, monkeypatch):
    rng, route, fullest = random.Random(seed), simulation.route, []

    def watched(window, queues, outcome):
        route(window, queues, outcome)
        ways = window.hops.records["way"]
        capacity_bytes = np.bincount(ways, window.slot_bytes[ways], len(window.slot_bytes))
        assert (outcome.carried_bytes <= capacity_bytes * (1 + 1e-12)).all()
        assert queues.held[:, 0].sum(axis=1) == pytest.approx(queues.nodes["held_bytes"], abs=1e-3)
        assert (queues.held >= 0).all()
        fullest.append(outcome.carried_bytes.sum())

    plan = loaded_at_random(rng, random_plan(rng, 12), rng.choice([0.01, 1, 30]), (None, 0, 1e4, 1e6, 1e7))
    whole = metrics_of(plan, traffic=True)
    monkeypatch.setattr(simulation, "route", watched)
    monkeypatch.setattr(contacts, "_MOST_STATES_PER_WINDOW", 1)
    tables = {
        by: jcpd.measure_plan(plan, by=by, traffic=True).to_pylist()
        for by in ("node", "group", "state", "node-state")
    }
    assert len(fullest) == 4 * 12
    nodes = {one["name"]: one for one in header_of(plan)["nodes"]}
    for row in [whole, *tables["node"], *tables["group"]]:
        if row.get("role") != "station":
            assert sum(row[key] for key in FATES) == pytest.approx(row["generated_bytes"], rel=1e-9)
    for row in tables["node-state"]:
        if (limit_bytes := nodes[row["node"]].get("buffer_bytes")) is not None:
            assert row["buffer_peak_bytes"] <= limit_bytes * (1 + 1e-12)
    for rows in tables.values():
        for key in ("generated_bytes", "delivered_bytes", "dropped_bytes"):
            assert sum(row[key] or 0 for row in rows) == pytest.approx(whole[key], rel=1e-9, abs=1e-3)
        assert max(row["buffer_peak_bytes"] or 0 for row in rows) == pytest.approx(whole["buffer_peak_bytes"])
    left_bytes = np.cumsum(
        [row["generated_bytes"] - row[FATES[0]] - row[FATES[1]] for row in tables["state"]]
    )
    assert [row["stored_bytes"] for row in tables["state"]] == pytest.approx(left_bytes, abs=1e-3)
    assert tables["state"][-1]["delivered_share"] == pytest.approx(whole["delivered_share"])


@pytest.mark.filterwarnings("ignore::jcpd.JcpdWarning")
@pytest.mark.parametrize(("scenario", "most_hops"), [("paper", 3), ("lunar", 2)])
def test_at_a_very_light_load_the_age_is_the_latency(scenario, most_hops):
    """A user's data takes a hop to a satellite, and in `paper` perhaps another to an anchor."""
    plan, _, _ = stages_of(
        scenario,
        {"duration": "2h"}
        | (
            {"user.U.data_bps": 1e-3}
            if scenario == "paper"
            else {"user.Ridge.data_bps": 1e-3, "user.Orbiter.data_bps": 1e-3}
        ),
    )
    rows = [
        row
        for row in jcpd.measure_plan(plan, by="node", latency=True, traffic=True).to_pylist()
        if row["generated_bytes"]
    ]
    assert rows
    for row in rows:
        assert row["data_age_s"] == pytest.approx(row["latency_s"], abs=3 * most_hops)
        assert row["delivered_share"] == pytest.approx(1 - row["undelivered"], abs=0.01)


@pytest.mark.filterwarnings("ignore::jcpd.JcpdWarning")
def test_data_is_made_in_windows_and_not_lost_in_a_repair():
    keys = {"duration": "2h", "user.Rover.windows": [["12min", "30min"]], "user.Base.outages": [["1h", "2h"]]}
    plan, topology, _ = stages_of("moonbase", keys)
    faults = [{"a": name, "start": "30min"} for name in ("Goldstone", "Canberra", "Madrid")]
    repaired = jcpd.repair_plan(plan, topology, "30min", faults)
    made = by_node(repaired, "generated_bytes")
    assert (made["Rover"], made["Base"]) == ((1e6 / 8 * 18 * 60,), (1e7 / 8 * 3_600,))
    delivered = jcpd.measure_plan(repaired, by="state", traffic=True)["delivered_bytes"].to_pylist()
    assert min(delivered[:5]) > 0 == max(delivered[5:])


def test_without_data_it_names_the_key_and_default_rates_are_told(small):
    assert "--set user.U.data_bps=" in refusal("jcpd-metrics", small.plan, "--traffic")
    plan, _, _ = stages_of(SMALL, {"user.U.data_bps": 100, "link.user.rate_bps": 5_000})
    with pytest.warns(
        jcpd.JcpdWarning, match="the traffic assumes .*1,000,000 bit/s for link.ground"
    ) as caught:
        metrics_of(plan, traffic=True)
    assert "link.user" not in str(caught[0].message)
    assert "delivered_bytes" not in metrics_of(plan)
