"""Gaps, availability, windows, antennas and direct users, against a count slot by slot."""

import itertools
import random
from collections import Counter
from os import terminal_size

import numpy as np
import pytest

import jcpd
from antenna_rules import ground_topology, station
from jcpd.metrics import service
from jcpd.metrics.screen import rows_on_screen
from jcpd.network import rules
from networks import SATELLITES, kind, network_table, node
from support import header_of, metrics_of, motion_of, names_of, rows_of, table_of, with_header

pytestmark = pytest.mark.filterwarnings("ignore::jcpd.JcpdWarning")
SLOTS, SLOT_S, STATES, DAY_STATES = 12, 3, 8, 3


def random_topology(rng):
    """Three satellites, three users that see little, and two stations. Any link may have a setup."""
    nodes = {name: node("lp", 2, laser=1) for name in "ABC"}
    for name in "UVW":
        windows = rng.choice([None, None, [], [[50, 100], [140, 250]]])
        nodes[name] = node("user", rng.randint(0, 3), laser=rng.randint(0, 1))
        nodes[name] |= {"direct_to_earth": rng.random() < 0.6, "windows": windows}
    nodes |= {"G": station(1), "H": station(rng.choice([None, 0, 2]))}
    nodes[rng.choice(list(nodes))]["absent"] = [[150, 151]]
    kinds = [
        kind("radio", "ABC", "ABCUVW", 9, setup_s=rng.choice([0, 3])),
        kind("beam", "ABC", "ABCUVW", 72, terminal="laser", held=True, setup_s=rng.choice([0, 15, 45])),
    ]
    links = [(a, b, "radio") for a in "ABC" for b in "BCUVW" if a < b]
    links += [(a, b, "beam") for a, b, _ in links if "laser" in nodes[b]["terminals"]]
    links += [(a, b, "ground") for a in "ABCUVW" for b in "GH" if nodes[a].get("direct_to_earth", True)]
    rows = [
        (state, *link)
        for link in links
        if link[2] == "radio"
        for state in range(STATES)
        if rng.random() < 0.2
    ]
    for first in range(0, STATES, 2):
        rows += [
            (first + state, *link)
            for link in links
            if link[2] != "radio" and rng.random() < 0.3
            for state in (0, 1)
        ]
    return ground_topology(nodes, rows, STATES, 2, rng.choice([0, 9, 36, 45]), kinds)


def with_late_faults(rng, plan):
    """Add faults of a user, a pair and a station's only antenna, all unknown to the plan."""
    header = header_of(plan)
    users = names_of(plan, "user")
    pairs = [{"a": a, "b": b} for a, b in rows_of(plan, ["a", "b"]) if a in users or b in users]
    dishes = [{"a": one["name"], "terminal": "antenna"} for one in header["nodes"] if one["antennas"] == 1]
    faults = [
        rng.choice(choices) | {"start_s": (start := rng.randrange(250)), "stop_s": start + rng.randint(1, 90)}
        for choices in ([{"a": user} for user in users], pairs, dishes)
        if choices and rng.random() < 0.6
    ]
    return with_header(plan, header | {"faults": [fault | {"known_s": 1e6} for fault in faults]})


class Recount:
    """This knows which slots of each row are left by the faults, and who is there in each state."""

    def __init__(self, plan):
        header = header_of(plan)
        self.nodes, self.faults = {one["name"]: one for one in header["nodes"]}, header["faults"]
        self.held = {one["name"] for one in header["link_kinds"] if one["held"]} | {"ground"}
        self.rows = plan.to_pylist()
        for row in self.rows:
            start = SLOTS * row["state"] + row["slot"]
            slots = set(range(start, start + row["slots"]))
            failed = {slot for slot in slots if self.has_failed(row, slot)}
            row["busy"] = slots - failed if row["link"] in self.held or not failed else set()
            row["works"] = {slot for slot in row["busy"] if slot >= start + row["setup_slots"]}

    def has_failed(self, row, slot):
        return any(
            {fault["a"], fault.get("b", fault["a"])} <= {row["a"], row["b"]}
            and fault["start_s"] < SLOT_S * (slot + 1)
            and fault["stop_s"] > SLOT_S * slot
            for fault in self.faults
        )

    def rows_with(self, name):
        return [row for row in self.rows if name in (row["a"], row["b"])]

    def present(self, name):
        failures = [
            (fault["start_s"], fault["stop_s"])
            for fault in self.faults
            if fault["a"] == name and not fault.keys() & {"b", "terminal"}
        ]
        return set(range(STATES)) - touched([*self.nodes[name]["absent"], *failures])

    def in_windows(self, name):
        windows = self.nodes[name]["windows"]
        return self.present(name) if windows is None else self.present(name) & touched(windows)

    def of_user(self, name):
        """Return its row of metrics, and its availability and its gap so far in each state that it wants."""
        user, rows, states = self.nodes[name], self.rows_with(name), self.in_windows(name)
        wanted = states if user["links"] or user["direct_to_earth"] else set()
        linked = set().union(*(row["works"] for row in rows))
        served, gaps_s = {slot // SLOTS for slot in linked} & wanted, dict.fromkeys(wanted, 0)
        for is_gap, run in itertools.groupby(
            range(SLOTS * STATES), lambda slot: slot // SLOTS in wanted and slot not in linked
        ):
            for length, slot in enumerate(run if is_gap else (), 1):
                gaps_s[slot // SLOTS] = max(gaps_s[slot // SLOTS], SLOT_S * length)
        days = [set(range(first, first + DAY_STATES)) & wanted for first in range(STATES - DAY_STATES + 1)]
        in_space = [row for row in rows if row["link"] != "ground" and row["works"]]
        links = Counter(row["state"] for row in in_space)
        partners = {(row["state"], row["a"], row["b"]) for row in in_space if row["state"] in states}
        return {
            "availability": mean(state in served for state in wanted),
            "availability_worst": min((len(day & served) / len(day) for day in days if day), default=None),
            "gap_max_s": max(gaps_s.values(), default=None),
            "satisfaction": mean(min(links[at] / user["links"], 1) for at in states if user["links"]),
            "missing_links": sum(max(user["links"] - links[state], 0) for state in states),
            "partners": len(partners) / len(states) if states else None,
        }, {state: (state in served, gaps_s[state]) for state in wanted}

    def antenna_slots(self, name):
        """Return the slots for which a station's antennas are linked, and those for which they are there."""
        states, antennas = self.present(name), self.nodes[name]["antennas"] or 0
        busy = sum(len(row["busy"]) for row in self.rows_with(name) if row["state"] in states and antennas)
        return busy, SLOTS * len(states) * antennas

    def grounded(self, slot):
        """Return the satellites that held links join to a station."""
        reached = {name for name in self.nodes if self.nodes[name]["role"] == "station"}
        satellites = {name for name in self.nodes if self.nodes[name]["role"] in SATELLITES}
        pairs = [
            {row["a"], row["b"]} for row in self.rows if row["link"] in self.held and slot in row["works"]
        ]
        for pair in pairs * len(pairs):
            reached |= pair & satellites if pair & reached else set()
        return reached & satellites


def touched(spans):
    return {state for state in range(STATES) for a, b in spans if a < 36 * (state + 1) and b > 36 * state}


def mean(values):
    values = list(values)
    return sum(values) / len(values) if values else None


def known(rows, key):
    return [row[key] for row in rows if row[key] is not None]


def test_random_plans_against_a_plain_recount(monkeypatch):
    monkeypatch.setattr(service, "_DAY_S", DAY_STATES * SLOTS * SLOT_S)
    monkeypatch.setattr(rules, "_MOST_STATES_PER_BLOCK", 3)
    rng, seen = random.Random(1), Counter()
    for _ in range(20):
        plan = with_late_faults(rng, jcpd.make_plan(random_topology(rng), jobs=1))
        recount, users = Recount(plan), names_of(plan, "user")
        by_node = {row["node"]: row for row in jcpd.measure_plan(plan, by="node").to_pylist()}
        rows, cells = (
            [recount.of_user(user)[0] for user in users],
            [recount.of_user(user)[1] for user in users],
        )
        for user, expected in zip(users, rows, strict=True):
            assert {key: by_node[user][key] for key in expected} == pytest.approx(expected)

        for row in jcpd.measure_plan(plan, by="state").to_pylist():
            in_state = [of_user[row["state"]] for of_user in cells if row["state"] in of_user]
            assert row["availability_user"] == pytest.approx(mean(is_served for is_served, _ in in_state))
            assert row["gap_max_user_s"] == max((gap_s for _, gap_s in in_state), default=None)

        busy, there = np.sum([recount.antenna_slots(name) for name in names_of(plan, "station")], axis=0)
        expected = {
            "availability_user": mean(served for of_user in cells for served, _ in of_user.values()),
            "availability_worst_user": min(known(rows, "availability_worst"), default=None),
            "gap_max_user_s": max(known(rows, "gap_max_s"), default=None),
            "utilisation_station": busy / there if there else None,
        }
        whole = metrics_of(plan)
        assert {key: whole[key] for key in expected} == pytest.approx(expected)

        grounded = [recount.grounded(slot) for slot in range(SLOTS * STATES)]
        for name in names_of(plan, "lp"):
            states = recount.present(name)
            anchored = {
                row["state"] for row in recount.rows_with(name) if row["link"] == "ground" and row["works"]
            }
            assert by_node[name]["anchor_share"] == pytest.approx(mean(state in anchored for state in states))
            assert by_node[name]["grounded"] == pytest.approx(
                mean(name in names for slot, names in enumerate(grounded) if slot // SLOTS in states)
            )
        seen["a gap across states"] += (whole["gap_max_user_s"] or 0) > SLOTS * SLOT_S
        seen["a worst day"] += any(row["availability_worst"] != row["availability"] for row in rows)
        seen["a failed antenna"] += any("terminal" in fault for fault in recount.faults)
        seen["a state of setup"] += any(row["link"] == "ground" and not row["works"] for row in recount.rows)
        seen["a direct link"] += any(row["link"] == "ground" and row["a"] in users for row in recount.rows)
    assert min(seen.values()) >= 3, seen


@pytest.mark.parametrize(("states", "worst"), [(2, 1 / 2), (4, 3 / 4), (5, 2 / 4), (9, 2 / 4)])
def test_the_worst_day_is_any_24_hours_or_the_whole_of_a_shorter_plan(states, worst):
    """States last 6 hours, and the user goes without in the second and the fifth."""
    rows = [(state, 0, 1, "A", "U") for state in range(states) if state not in (1, 4)]
    plan = table_of("plan", {"A": "gnss", "U": "user"}, rows, states=states, timing=(21_600, 10_800, 10_800))
    found = metrics_of(plan)
    assert (found["availability_worst_user"], found["gap_max_user_s"]) == (worst, 9 * 3_600)


def lander_plan(antennas=1):
    """Four states of 18 s. The dish G takes 6 s to find the lander U, and then as long to find A."""
    lander = node("user", 1) | {"direct_to_earth": True, "windows": [[0, 50]]}
    nodes = {"A": node("lp", 0), "B": node("lp", 0), "U": lander, "G": station(antennas), "H": station()}
    setup_slots = 2 if antennas else 0
    rows = [
        (0, 0, 6, "U", "G", "ground", setup_slots),
        (0, 3, 1, "B", "U", "radio", 0),
        (1, 0, 6, "U", "G", "ground", 0),
        (2, 0, 6, "A", "G", "ground", setup_slots),
        (2, 5, 1, "A", "U", "radio", 0),
        (3, 0, 6, "A", "G", "ground", 0),
        (3, 0, 6, "A", "H", "ground", 0),
    ]
    kinds = [kind("radio", "AB", "U", 3), kind("ground", [], [], 36, setup_s=6)]
    plan = network_table("plan", nodes, kinds, rows, states=4)
    return with_header(plan, header_of(plan) | {"format": 3})


def test_a_direct_user_worked_out_on_paper():
    """U's data waits 6 s for the dish, leaves at once for 30 s, and then waits 15 s for the anchor A.

    B meets only U, which passes nothing on. U's last state is outside its window.
    """
    light_s, table = 30_000 / 299_792.458, jcpd.measure_plan(lander_plan(), by="node", latency=True)
    a, b, user = table.to_pylist()[:3]
    assert user["latency_s"] == pytest.approx((6**2 / 2 + 15**2 / 2 + 36 * light_s + 18 * 2 * light_s) / 54)
    assert (user["undelivered"], user["gap_max_s"], user["availability"]) == (0, 15, 1)
    assert (user["satisfaction"], user["missing_links"], user["partners"]) == (2 / 3, 1, 2 / 3)
    assert (b["grounded"], b["undelivered"], b["wait_s"]) == (0, 1, 36)
    assert (a["grounded"], a["anchor_share"], a["wait_s"]) == (10 / 24, 1 / 2, 21)
    assert a["latency_s"] == pytest.approx(21 + light_s)


def test_outside_its_windows_a_user_needs_nothing_and_has_no_figures_of_service():
    cells = jcpd.measure_plan(lander_plan(), by="node-state", latency=True).to_pylist()
    keys = ["present", "need", "missing_links", "satisfaction", "partners", "availability", "gap_max_s"]
    inside, outside = (cell for cell in cells if cell["node"] == "U" and cell["state"] >= 2)
    assert [inside[key] for key in keys] == [1, 1, 0, 1, 1, 1, 15]
    assert [outside[key] for key in [*keys, "latency_s", "undelivered"]] == [1, 0, 0, *[None] * 6]


@pytest.mark.parametrize("by", ["node", "group"])
def test_stations_have_rows_only_if_one_has_a_number_of_antennas(by):
    keys = [by, "role", "states", "links", "retargetings", "utilisation", "need", "availability"]
    assert rows_of(jcpd.measure_plan(lander_plan(), by=by), keys)[3:] == [
        ("G", "station", 4, 1, 2 / 4, 1, None, None),
        ("H", "station", 4, 1 / 4, 1 / 4, None, None, None),
    ]
    assert jcpd.measure_plan(lander_plan(antennas=None), by=by)[by].to_pylist() == ["A", "B", "U"]


def test_a_station_shows_its_utilisation_on_a_narrow_terminal():
    metrics = jcpd.measure_plan(lander_plan(), by="node").to_pydict()
    labels = {key: metrics.pop(key) for key in ("node", "role")}
    lines = rows_on_screen(labels, metrics, terminal_size((60, 24))).splitlines()
    assert next(line for line in lines if line.startswith("G ")).endswith("1.0000")


def test_a_fix_needs_four_satellites_and_a_pdop_of_at_most_6():
    keys = {"duration": "12h", "user.Ridge.windows": [["1h", "11h"]]}
    ephemeris = jcpd.make_ephemeris("lunar", keys)
    plan = jcpd.make_plan(jcpd.make_topology(ephemeris, jobs=1), jobs=1)
    names, places = names_of(ephemeris), motion_of(ephemeris)[1][3::6, :, :3]
    links, pdops = rows_of(plan, ["state", "a", "b"]), []
    for state in range(10, 110):
        partners = {names.index(a) for when, a, b in links if (when, b) == (state, "Ridge")}
        if len(partners) >= 4:
            lines = places[state, list(partners)] - places[state, names.index("Ridge")]
            h = np.column_stack([lines / np.linalg.norm(lines, axis=1)[:, None], np.ones(len(lines))])
            pdops.append(np.sqrt(np.trace(np.linalg.inv(h.T @ h)[:3, :3])))
    by_node = jcpd.measure_plan(plan, by="node", ephemeris=ephemeris).to_pylist()
    (ridge,) = (row for row in by_node if row["node"] == "Ridge")
    fixes = sum(pdop <= 6 for pdop in pdops)
    assert 0 < fixes < len(pdops) < 100
    assert (ridge["fix_available"], ridge["four_partners"]) == (fixes / 100, len(pdops) / 100)
    assert ridge["pdop_singular"] == pytest.approx(1 - len(pdops) / 100)
    assert ridge["pdop_median"] == pytest.approx(np.median(pdops), rel=1e-6)
