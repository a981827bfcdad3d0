"""Metrics on networks with several terminals and held links, against a count slot by slot."""

import random
from collections import Counter

import numpy as np
import pytest

import jcpd
from networks import SATELLITES, grounded_in, random_network
from support import SMALL, header_of, metrics_of, motion_of, names_of, rows_of

pytestmark = pytest.mark.filterwarnings("ignore::jcpd.JcpdWarning")


def counted_plainly(plan):
    header, rows = header_of(plan), plan.to_pylist()
    nodes, kinds = ({one["name"]: one for one in header[part]} for part in ("nodes", "link_kinds"))
    roles, held = (
        {name: node["role"] for name, node in nodes.items()},
        {name for name in kinds if kinds[name]["held"]},
    )
    sums, waits = Counter(), dict.fromkeys(nodes, 0)
    for state in reversed(range(header["states"])):
        in_state = [row for row in rows if row["state"] == state]
        present = [name for name in nodes if not (nodes[name]["absent"] and state == 1)]
        for slot in reversed(range(12)):
            hops = grounded_in(in_state, roles, held, slot)
            working = [
                row
                for row in in_state
                if row["slot"] + row["setup_slots"] <= slot < row["slot"] + row["slots"]
            ]
            served = {row[one] for row in working for one, other in ("ab", "ba") if row[other] in hops}
            for name in (name for name in nodes if roles[name] in SATELLITES):
                waits[name] = 0 if name in hops or name in served or name not in present else waits[name] + 1
                sums["wait"] += 3 * max(waits[name] - 0.5, 0)
                sums["ungrounded"] += name in present and name not in hops
                sums[f"present_{roles[name]}"] += name in present
                sums[f"grounded_{roles[name]}"] += name in hops
                sums[f"hops_{roles[name]}"] += hops.get(name, 0)
        got, last = Counter(), {}
        for row in (row for row in in_state if row["link"] != "ground" and row["setup_slots"] < row["slots"]):
            link, users = (
                (row["a"], row["b"], row["link"]),
                [row[end] for end in "ab" if roles[row[end]] == "user"],
            )
            if users or row["slot"] // row["slots"] - last.get(link, -99) > kinds[link[2]]["interval"]:
                got.update(users or link[:2])
                last[link] = row["slot"] // row["slots"]
        for name in (name for name in present if roles[name] != "station"):
            sums[f"missing_{roles[name] == 'user'}"] += max(nodes[name]["links"] - got[name], 0)
            sums["rf_slots"] += 12 * nodes[name]["terminals"]["rf"]["count"]
    in_space = [row for row in rows if row["link"] != "ground"]
    ends = {
        (row["a"], row["b"], row["link"], 12 * row["state"] + row["slot"] + row["slots"]) for row in in_space
    }
    new = [
        row
        for row in in_space
        if (row["a"], row["b"], row["link"], 12 * row["state"] + row["slot"]) not in ends
    ]
    return {
        "wait_s": sums["wait"] / sums["ungrounded"] if sums["ungrounded"] else None,
        "missing_user_links": sums["missing_True"],
        "missing_ranging_links": sums["missing_False"],
        "grounded_gnss": sums["grounded_gnss"] / sums["present_gnss"],
        "hops_lp": sums["hops_lp"] / sums["grounded_lp"] if sums["grounded_lp"] else None,
        "retargetings": len(new) / header["states"],
        "links_kind_k1": sum(row["link"] == "k1" for row in rows) / header["states"],
        "retargetings_kind_k2": sum(row["link"] == "k2" for row in new) / header["states"],
        "utilisation_terminal_rf": sum(
            2 * row["slots"] for row in in_space if kinds[row["link"]]["terminal"] == "rf"
        )
        / sums["rf_slots"],
    }


def test_random_networks_against_a_count_slot_by_slot():
    rng, with_hops = random.Random(8), 0
    for _ in range(60):
        plan = jcpd.make_plan(random_network(rng), algo=rng.choice(["jcpd", "fcp"]))
        expected, found = counted_plainly(plan), metrics_of(plan)
        assert {key: found[key] for key in expected} == pytest.approx(expected)
        with_hops += bool(expected["hops_lp"])
    assert with_hops > 3


def test_a_group_is_the_sum_of_its_nodes():
    groups = {"gnss.FILE": {"file": "orbits/gnss.tle"}, "lp.X-01": {"orbit": "libration", "point": "L3"}}
    plan = jcpd.make_plan(jcpd.make_topology(jcpd.make_ephemeris(SMALL, {"epoch": "2024-03-01", **groups})))
    by_group, by_node = (jcpd.measure_plan(plan, by=by).to_pylist() for by in ("group", "node"))
    assert header_of(plan)["format"] == 1
    assert [(row["group"], row["nodes"]) for row in by_group] == [
        ("MEO", 9),
        ("FILE", 3),
        ("L4", 1),
        ("L5", 1),
        ("X-01", 1),
        ("U", 3),
    ]
    assert by_group[0]["ranging"] == pytest.approx(np.mean([row["ranging"] for row in by_node[:9]]))
    assert by_group[1]["missing_links"] == sum(row["missing_links"] for row in by_node[9:12])


def test_a_users_pdop_is_the_textbooks():
    ephemeris = jcpd.make_ephemeris("lunar", {"duration": "12h"})
    plan = jcpd.make_plan(jcpd.make_topology(ephemeris))
    names, places = names_of(ephemeris), motion_of(ephemeris)[1][3::6, :, :3]
    links, pdops = rows_of(plan, ["state", "a", "b"]), []
    for state in range(120):
        partners = {a for when, a, b in links if (when, b) == (state, "Ridge")}
        if len(partners) >= 4:
            lines = np.array(
                [places[state, names.index(a)] - places[state, names.index("Ridge")] for a in partners]
            )
            h = np.column_stack([lines / np.linalg.norm(lines, axis=1)[:, None], np.ones(len(lines))])
            pdops.append(np.sqrt(np.trace(np.linalg.inv(h.T @ h)[:3, :3])))
    by_node = {
        row["node"]: row for row in jcpd.measure_plan(plan, by="node", ephemeris=ephemeris).to_pylist()
    }
    assert 0 < len(pdops) < 120
    assert by_node["Ridge"]["pdop_median"] == pytest.approx(np.median(pdops), rel=1e-6)
    assert by_node["Ridge"]["four_partners"] == pytest.approx(len(pdops) / 120)
    assert by_node["Ridge"]["pdop_singular"] == pytest.approx(1 - len(pdops) / 120)
