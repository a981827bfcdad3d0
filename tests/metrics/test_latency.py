import heapq
import math
from collections import defaultdict

import numpy as np
import pytest

import jcpd
from jcpd.metrics import contacts
from jcpd.metrics.latency import find_latencies
from jcpd.metrics.measure import measure
from jcpd.metrics.tables import rows_by
from jcpd.network.dataset import Block, Dataset
from jcpd.network.formats import build_header
from support import SMALL, header_fields, header_of, metrics_of, rows_of, table_of

LIGHT_KM_S = 299_792.458
ROLES = ("gnss", "lp", "user")


def plain_latencies(header, rows):
    """By node and state: the latency of each start, from Dijkstra's search over all contacts, in seconds."""
    slot_s, state_s = header["timing"]["short_slot_s"], header["timing"]["state_s"]
    roles = {node["name"]: node["role"] for node in header["nodes"]}
    contacts = defaultdict(list)
    for row in rows:
        begin_s, end_s = (
            row["state"] * state_s + (row["slot"] + slots) * slot_s
            for slots in (row.get("setup_slots", 0), row["slots"])
        )
        for node, other in ((row["a"], row["b"]), (row["b"], row["a"])):
            contacts[node].append((begin_s, end_s, other, row["range_km"] / LIGHT_KM_S))

    def arrival_s(source, start_s):
        queue, seen = [(start_s, source)], set()
        while queue:
            now_s, node = heapq.heappop(queue)
            if roles[node] == "station":
                return now_s
            if node not in seen and (node == source or roles[node] != "user"):
                seen.add(node)
                for begin_s, end_s, other, light_s in contacts[node]:
                    if max(now_s, begin_s) < end_s and other not in seen:
                        heapq.heappush(queue, (max(now_s, begin_s) + light_s, other))
        return math.inf

    def of(name, state):
        node = next(node for node in header["nodes"] if node["name"] == name)
        if any(a < (state + 1) * state_s and b > state * state_s for a, b in node.get("absent", [])):
            return []
        grounds = [contact for contact in contacts[name] if roles[contact[2]] == "station"]
        starts_s = state * state_s + (np.arange(round(state_s / slot_s) * 10) + 0.5) * slot_s / 10
        return [
            arrival_s(name, start_s) - start_s
            for start_s in starts_s.tolist()
            if not any(begin_s <= start_s < end_s for begin_s, end_s, _, _ in grounds)
        ]

    return of


def assert_figures(found, latencies_s):
    """`found` is the mean, the 95th percentile and the share undelivered."""
    delivered = [one for one in latencies_s if one < math.inf]
    assert found[0] == (pytest.approx(np.mean(delivered)) if delivered else None)
    p95_s = delivered and np.percentile(delivered, 95, method="inverted_cdf")
    assert found[1] == (pytest.approx(p95_s, rel=0.004, abs=1e-6) if delivered else None)
    assert found[2] == (pytest.approx(1 - len(delivered) / len(latencies_s)) if latencies_s else None)


def test_latency_worked_out_on_paper():
    """A, 1 s of light from the anchor B, is linked to it from 6 to 9 s; B is 0.5 s from the ground.

    Data that starts before 6 s arrives at 7.5 s, then it takes 1.5 s, and after 9 s it is never sent.
    """
    rows = [(0, 0, 6, "B", "G", LIGHT_KM_S / 2), (0, 2, 1, "A", "B", LIGHT_KM_S)]
    found = metrics_of(table_of("plan", {"A": "gnss", "B": "gnss", "G": "station"}, rows), latency=True)
    assert found["latency_gnss_s"] == pytest.approx((6 * 4.5 + 3 * 1.5) / 9)
    assert found["latency_p95_gnss_s"] == pytest.approx(7.5 - 0.05 * 9, rel=0.004)
    assert found["undelivered_gnss"] == 0.5
    assert (found["latency_lp_s"], found["undelivered_user"]) == (None, None)


@pytest.mark.parametrize("seed", range(12))
def test_any_contacts_give_what_a_plain_search_gives(seed, monkeypatch):
    """With setups, parts of a state, light times from none to several states, and a state to each window."""
    monkeypatch.setattr(contacts, "_MOST_STATES_PER_WINDOW", 1)
    monkeypatch.setattr(contacts, "_BYTES_IN_MEMORY", 10 * contacts.CONTACT.itemsize)
    random, states = np.random.default_rng(seed), 8
    nodes = dict(zip("ABCLUVGH", ["gnss"] * 3 + ["lp", "user", "user", "station", "station"], strict=True))
    nodes["C"] = {"role": "gnss", "absent": [[60, 61]]}
    fields = header_fields("plan", nodes, states, timing=(12, 6, 3), first_state=2)
    count, longest_s = [25, 90][seed % 2], [0.9, 4, 30][seed % 3]
    slot, a = random.integers(4, size=count), random.integers(4, size=count)
    rows = {
        "state": np.sort(random.integers(2, 2 + states, size=count)),
        "slot": slot,
        "slots": random.integers(1, 5 - slot),
        "a": a,
        "b": random.integers(a + 1, 8),
        "range_km": random.uniform(-0.2, 1, count).clip(0) * longest_s * LIGHT_KM_S,
        "setup_slots": random.integers(2, size=count),
    }
    header = build_header(fields, "")
    rows["link"] = np.where(rows["b"] >= 6, header.link_names.index("ground"), 0)
    with contacts.contact_store(header) as store:
        store.add(Block(2, states, rows))
        measured = measure(Dataset(header, []))  # the random rows are not a valid plan
        measured.latencies = find_latencies(store, False, lambda done: None)
    by_node, by_state = rows_by("node", measured), rows_by("state", measured)
    named = rows | {end: np.array(list(nodes))[rows[end]] for end in "ab"}
    of = plain_latencies(fields, [{key: named[key][row].item() for key in named} for row in range(count)])
    plain = {(name, state): of(name, 2 + state) for name in "ABCLUV" for state in range(states)}
    for index, name in enumerate("ABCLUV"):
        expected = [one for state in range(states) for one in plain[name, state]]
        assert_figures(
            [by_node[index][key] for key in ("latency_s", "latency_p95_s", "undelivered")], expected
        )
    for state in range(states):
        figures = [
            by_state[state][key] for key in ("latency_gnss_s", "latency_p95_gnss_s", "undelivered_gnss")
        ]
        assert_figures(figures, [one for name in "ABC" for one in plain[name, state]])


@pytest.mark.filterwarnings("ignore:slots or visibility")
def test_a_plan_with_held_links_gives_what_a_plain_search_gives():
    overrides = {
        "duration": "3min",
        "timing.state": "36s",
        "gnss.MEO.terminals": {"laser": 2},
        "link.ring": {"between": ["MEO", "MEO"], "terminal": "laser", "slot": "72s", "setup": "45s"},
    }
    plan = jcpd.make_plan(jcpd.make_topology(jcpd.make_ephemeris(SMALL, overrides)))
    assert {36 // 3, (45 - 36) // 3} <= set(plan["setup_slots"].to_pylist())
    of = plain_latencies(header_of(plan), plan.to_pylist())
    cells = jcpd.measure_plan(plan, by="node-state", latency=True).to_pylist()
    for cell in cells:
        cell["plain"], cell["group"] = of(cell["node"], cell["state"]), cell["node"].split("-")[0]
        delivered = [one for one in cell["plain"] if one < math.inf]
        assert cell["latency_s"] == (pytest.approx(np.mean(delivered)) if delivered else None)

    def plain(key, value):
        return [one for cell in cells if cell[key] == value for one in cell["plain"]]

    for by in ("node", "group"):
        table = jcpd.measure_plan(plan, by=by, latency=True)
        for name, *figures in rows_of(table, [by, "latency_s", "latency_p95_s", "undelivered"]):
            assert_figures(figures, plain(by, name))
    whole = metrics_of(plan, latency=True)
    for role in ROLES:
        keys = f"latency_{role}_s", f"latency_p95_{role}_s", f"undelivered_{role}"
        assert_figures([whole[key] for key in keys], plain("role", role))


@pytest.fixture(scope="module")
def hour():
    return jcpd.make_topology(jcpd.make_ephemeris("paper", {"duration": "1h"}))


@pytest.mark.parametrize(
    ("options", "expected_s"),
    [
        ({"params": "group2"}, [2.0, 11, 7.8, 28, 78, 221]),
        ({"params": "tuned"}, [1.2, 6.5, 3.8, 9.8, 72, 209]),
        ({"algo": "fcp"}, [9.1, 63, 9.4, 61, 158, 325]),
    ],
)
def test_latency_agrees_with_a_search_of_the_exported_contacts(hour, options, expected_s):
    """The figures are from a separate search, from random starts, whose arrivals equalled ION's."""
    found = metrics_of(jcpd.make_plan(hour, **options), latency=True)
    figures = [found[f"latency_{kind}{role}_s"] for role in ROLES for kind in ("", "p95_")]
    assert figures == pytest.approx(expected_s, rel=0.1)


@pytest.mark.parametrize("overrides", [{"station": {}}, {"lp": {}, "user": {}, "gnss": {}}])
def test_without_stations_or_spacecraft_latency_is_null(overrides):
    plan = jcpd.make_plan(jcpd.make_topology(jcpd.make_ephemeris(SMALL, overrides)))
    found = metrics_of(plan, latency=True)
    assert [found[key] for key in found if key.startswith(("latency", "undelivered"))] == [None] * 9
    cells = jcpd.measure_plan(plan, by="node-state", latency=True)
    assert cells["latency_s"].null_count == cells.num_rows
