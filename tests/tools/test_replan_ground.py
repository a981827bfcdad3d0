"""Repairs with limited antennas, direct users and windows. A state is 12 ShortSlots, or 36 s."""

import csv
import io
import random
from collections import Counter

import pytest

import jcpd
from antenna_rules import ground_topology, station, with_random_ground
from jcpd.arrow.reader import open_dataset
from jcpd.arrow.writer import to_table
from jcpd.tools.replan.changes import Changes
from jcpd.tools.replan.stage import replan
from networks import grounded_in, kind, network_table, node, random_network
from support import header_of, refusal, rows_of, run, save, with_header

pytestmark = pytest.mark.filterwarnings("ignore::jcpd.JcpdWarning")


def lander(**more):
    return node("user", 0) | {"direct_to_earth": True} | more


def sky(nodes, pairs, states=4, **options):
    """A topology in which the same pairs are always in view. X, Y and Z are stations."""
    links = [(a, b, link or ["ground" if b in "XYZ" else "radio"]) for a, b, *link in map(tuple, pairs)]
    rows = [(state, a, b, link) for state in range(states) for a, b, (link,) in links]
    return ground_topology(nodes, rows, states, **options)


def plan_with(topology, pairs, slots=()):
    """A plan that holds these pairs throughout, with a setup at first, and has these further rows."""
    header = header_of(topology)
    setups = {one["name"]: one.get("setup_s", 0) // 3 for one in header["link_kinds"]}
    links = [(a, b, link[0] if link else "ground") for a, b, *link in map(tuple, pairs)]
    rows = [
        (state, 0, 12, *link, min(max(setups[link[2]] - 12 * state, 0), 12))
        for state in range(header["states"])
        for link in links
    ]
    return with_header(network_table("plan", {}, [], sorted([*rows, *slots])), header | {"kind": "plan"})


def repaired(plan, topology, from_s, faults=None):
    """Return a repaired plan that passes the checker, its list of changes, and its summary."""
    changes = Changes(listing := io.BytesIO())
    table = to_table(replan(open_dataset(plan), open_dataset(topology), from_s, faults, changes))
    assert jcpd.check_plan(table, topology).to_pylist() == []
    return table, list(csv.DictReader(io.StringIO(listing.getvalue().decode()))), changes.summary()


def cells(rows):
    """Tell for each ShortSlot since the epoch and each link whether it is being set up."""
    return {
        (12 * int(row["state"]) + int(row["slot"]) + index, row["a"], row["b"], row["link"]): index
        < int(row["setup_slots"])
        for row in rows
        for index in range(int(row["slots"]))
    }


def track(plan, a, b):
    """Draw a pair's link with a character for each ShortSlot: # works, s is setup, and . is no link."""
    marks = {
        slot: "#s"[is_setup]
        for (slot, *link, _), is_setup in cells(plan.to_pylist()).items()
        if link == [a, b]
    }
    return "".join(marks.get(slot, ".") for slot in range(12 * header_of(plan)["states"]))


def antenna(name, start, stop=None):
    return {"a": name, "terminal": "antenna", "start": start, "stop": stop}


def random_faults(rng, plan, from_s):
    limited = [fields["name"] for fields in header_of(plan)["nodes"] if fields.get("antennas")]
    for a, b in rng.choices(rows_of(plan, ["a", "b"]), k=3):
        start_s = max(from_s + rng.choice([0, rng.uniform(-30, 60)]), 0)
        what = rng.choice([{"a": a}, {"a": b}, {"a": a, "b": b}, *(antenna(name, 0) for name in limited * 2)])
        yield what | {"start": start_s, "stop": rng.choice([None, start_s + rng.uniform(1, 100)])}


@pytest.mark.parametrize("seed", range(8))
def test_random_faults_again_and_again(seed):
    rng, log = random.Random(seed), []
    topology, _ = with_random_ground(rng, random_network(rng, states=6, most_nodes=7))
    plan = jcpd.make_plan(topology, jobs=1)
    for from_s in (rng.uniform(0, 72), 36 * rng.randint(2, 4)):
        assert rows_of(jcpd.repair_plan(plan, topology, from_s)) == rows_of(plan)
        log += random_faults(rng, plan, from_s)
        new_plan, listed, summary = repaired(plan, topology, from_s, log)
        old, new = cells(plan.to_pylist()), cells(new_plan.to_pylist())
        assert all(
            slot >= from_s // 3 or link[2] != "ground" for (slot, *link), _ in old.items() ^ new.items()
        )
        gone = cells(row for row in listed if row["change"] != "added")
        assert gone.items() <= old.items()
        assert (
            dict(old.items() - gone.items()) | cells(row for row in listed if row["change"] == "added") == new
        )

        counts = Counter(row["change"] for row in listed if row["link"] == "ground")
        words = [f"{counts[change]} {change}" for change in ("lost", "moved", "added")]
        line = f"ground links: {', '.join(word for word in words if word != '0 moved')}"
        assert (line in summary) == bool(counts)

        state = int(from_s // 36)
        shard = jcpd.repair_plan(plan, topology, from_s, log, states=(state, state + 1))
        assert rows_of(shard) == [row for row in rows_of(new_plan) if row[0] == state]
        plan = new_plan


@pytest.mark.parametrize("fault", [{"a": "A"}, {"a": "A", "b": "X"}])
def test_a_freed_antenna_turns_at_once_and_the_other_stays(fault):
    """B is the worst anchor that there is, but nothing has happened to its link."""
    nodes = {name: node("gnss", 0) for name in "ABCD"} | {"X": station(2)}
    topology = sky(nodes, ["AC", "AD", "CD", "AX", "BX", "CX"], slot_states=4, setup_s=9)
    old = plan_with(topology, ["AX", "BX"])
    plan, listed, _ = repaired(old, topology, 45, [fault | {"start": 45, "stop": 90}])
    assert track(plan, "A", "X") == "sss" + "#" * 12 + "." * 15 + "sss" + "#" * 15
    assert track(plan, "C", "X") == "." * 15 + "sss" + "#" * 12 + "." * 18
    assert track(plan, "B", "X") == track(old, "B", "X")
    assert {(row["change"], row["a"]) for row in listed if row["link"] == "ground"} == {
        *(("lost", "A"), ("added", "C"), ("moved", "A"), ("added", "A"))
    }


def test_antennas_fail_one_after_another_and_are_used_again_when_they_recover():
    nodes = {name: node("gnss", 0) for name in "ABC"} | {"X": station(3)}
    topology = sky(nodes, ["AB", "AC", "BC", "AX", "BX", "CX"], slot_states=2)

    def links_at_once(plan):
        return "".join(
            str(marks.count("#")) for marks in zip(*(track(plan, a, "X") for a in "ABC"), strict=True)
        )

    # The first fault is known late, and the others in advance.
    faults = [antenna("X", 6), antenna("X", 30), antenna("X", 60, 75)]
    broken, _, _ = repaired(plan_with(topology, ["AX", "BX", "CX"]), topology, 15, faults)
    assert links_at_once(broken) == "3" * 5 + "2" * 5 + "1" * 10 + "0" * 5 + "1" * 23
    mended, _, _ = repaired(broken, topology, 90, [antenna("X", 6, 99), antenna("X", 30, 120)])
    assert links_at_once(mended) == links_at_once(broken)[:33] + "2" * 7 + "3" * 8


@pytest.mark.parametrize(
    ("planned", "antennas", "fault"),
    [
        (["AX", "BX", "CY"], 2, antenna("X", 0)),
        (["AX", "CY"], 1, antenna("X", 0)),
        (["AX", "BX", "CY"], 2, {"a": "X", "start": 0}),
    ],
)
def test_landers_take_turns_at_the_antennas_that_are_left(planned, antennas, fault):
    nodes = {name: lander() for name in "ABC"} | {"R": node("lp"), "X": station(antennas), "Y": station(1)}
    topology = sky(nodes, [a + b for a in "ABC" for b in "XY"], states=9, setup_s=3)
    plan, _, summary = repaired(plan_with(topology, planned), topology, 0, [fault])
    served = {name: {state for state, a in rows_of(plan, ["state", "a"]) if a == name} for name, _ in planned}
    assert all(states & {first, first + 1, first + 2} for states in served.values() for first in range(7))
    unlinked = sum(9 - len(states) for states in served.values())
    assert summary[-1].endswith(f"its user has no other link, in {unlinked} user-states")


def test_a_lander_that_lost_its_turn_gets_one_where_the_plan_gave_it_none():
    """X sees A in even states, and Y in odd ones. The plan leaves Y to B."""
    nodes = {"A": lander(), "B": lander(), "R": node("lp"), "X": station(1), "Y": station(1)}
    rows = [(state, a, b, "ground") for state in range(4) for a, b in (("A", "XY"[state % 2]), "BY")]
    topology = ground_topology(nodes, rows, 4)
    old = plan_with(topology, ["BY"], [(state, 0, 12, "A", "X", "ground", 0) for state in (0, 2)])
    plan, listed, _ = repaired(old, topology, 0, [antenna("X", 0)])
    assert "#" in track(plan, "A", "Y")
    assert {(row["change"], row["a"]) for row in listed} == {("lost", "A"), ("moved", "B"), ("added", "A")}


def test_faults_elsewhere_start_no_new_turn():
    nodes = {"A": lander(), "B": lander(), "R": node("lp"), "X": station(2)}
    topology = sky(nodes, ["AX", "BX"], slot_states=2, setup_s=15)
    flicker = [{"a": "R", "start": start_s, "stop": start_s + 6} for start_s in range(6, 144, 12)]
    plan, _, _ = repaired(plan_with(topology, ["AX", "BX"]), topology, 0, [antenna("X", 0), *flicker])
    turn = "sssss" + "#" * 19
    assert {track(plan, name, "X") for name in "AB"} == {turn + "." * 24, "." * 24 + turn}


def test_a_laser_follows_the_antenna_to_the_new_anchor():
    nodes = {name: node("gnss", 0, rf=0, laser=1) for name in "ABC"} | {"X": station(1)}
    kinds = [kind("laser", "AB", "C", 144, terminal="laser", held=True)]
    lasers = [("A", "C", "laser"), ("B", "C", "laser")]
    topology = sky(nodes, [*lasers, "AX", "BX"], setup_s=6, kinds=kinds)
    plan, _, _ = repaired(
        plan_with(topology, [lasers[0], "AX"]), topology, 36, [{"a": "A", "b": "X", "start": 36}]
    )
    roles = {name: fields["role"] for name, fields in nodes.items()}
    in_state = [row for row in plan.to_pylist() if row["state"] == 1]
    assert [grounded_in(in_state, roles, {"laser"}, slot) for slot in (1, 2)] == [{}, {"B": 0, "C": 1}]


def test_a_slot_link_waits_for_the_new_anchors_setup():
    nodes = {name: node("gnss", 0) for name in "ABC"} | {"X": station(1)}
    topology = sky(nodes, ["AC", "BC", "AX", "BX"], states=1, setup_s=18)
    old = plan_with(topology, ["AX"], [(0, 7, 1, "A", "C", "radio", 0)])
    plan, _, _ = repaired(old, topology, 0, [{"a": "A", "start": 0}])
    assert track(plan, "B", "X") == "ssssss######"
    assert "#" in track(plan, "B", "C")[6:]


@pytest.mark.parametrize(("windows", "short"), [(None, 4), ([[40, 80]], 2), ([], 0)])
def test_a_user_is_restored_and_counted_only_in_its_windows(windows, short):
    nodes = {"A": node("lp", 0), "B": node("lp", 0), "U": node("user", 1) | {"windows": windows}}
    topology = sky(nodes, ["AU", "BU"])
    old = plan_with(topology, [], [(state, 0, 1, "A", "U", "radio", 0) for state in range(4)])
    assert track(repaired(old, topology, 0, [{"a": "A", "start": 0}])[0], "B", "U").count("#") == short
    _, _, summary = repaired(old, topology, 0, [{"a": "[AB]", "start": 0}])
    assert [line.split(" of")[0] for line in summary[2:]] == [f"not restored: {short}"] * (short > 0)


NODES = {"A": node("lp", 0), "B": node("lp", 0), "U": lander(windows=[[0, 36]]), "V": node("user", 0)}
NODES |= {"X": station(1), "Y": station(1), "Z": station()}
PAIRS = ["AB", "AU", "AX", "BX", "UY"]


def plan_and_newer_topology(news, pairs=PAIRS, **options):
    nodes = {name: fields for name, fields in (NODES | news).items() if fields}
    old = plan_with(sky(NODES, PAIRS, setup_s=3), ["AX"], [(0, 0, 12, "U", "Y", "ground", 1)])
    return old, sky(nodes, [pair for pair in pairs if {*pair} <= {*nodes}], **{"setup_s": 3} | options)


@pytest.mark.parametrize(
    ("news", "more_pairs", "pair", "expected"),
    [
        ({"X": station(2)}, [], "BX", "." * 18 + "s" + "#" * 29),
        (
            {"U": lander(windows=[[0, 36], [80, 90]])},
            [],
            "UY",
            "s" + "#" * 11 + "." * 12 + "s" + "#" * 11 + "." * 12,
        ),
        ({"U": lander(windows=[])}, [], "UY", "s" + "#" * 11 + "." * 36),
        ({"V": lander()}, ["VY"], "VY", "." * 18 + "s" + "#" * 29),
        ({"V": lander()}, ["VZ"], "VZ", "." * 18 + "#" * 30),
        ({"X": None, "Y": None}, [], "AX", "s" + "#" * 17 + "." * 30),
    ],
)
def test_a_newer_topology(news, more_pairs, pair, expected):
    plan, _, _ = repaired(*plan_and_newer_topology(news, PAIRS + more_pairs), 54)
    assert track(plan, *pair) == expected


def test_a_longer_window_is_new_demand_for_links_too():
    before, after = (
        {"A": node("lp", 0), "U": node("user", 2) | {"windows": [[0, stop]]}} for stop in (36, 100)
    )
    plan, _, _ = repaired(jcpd.make_plan(sky(before, ["AU"]), jobs=1), sky(after, ["AU"]), 36)
    assert Counter(state for (state,) in rows_of(plan, ["state"])) == {0: 2, 1: 2, 2: 2}


def test_the_first_station_with_antennas_brings_its_slot_and_setup():
    nodes = {"A": node("lp", 0), "Z": station()}
    newer = sky(nodes | {"X": station(1)}, ["AZ", "AX"], slot_states=2, setup_s=6)
    plan, _, _ = repaired(plan_with(sky(nodes, ["AZ"]), ["AZ"]), newer, 36)
    assert (track(plan, "A", "X"), track(plan, "A", "Z")) == ("." * 12 + "ss" + "#" * 34, "#" * 48)


@pytest.mark.parametrize(
    ("news", "options", "cause"),
    [
        ({"X": station(0)}, {}, "X has fewer antennas there; keep a lost antenna in the scenario"),
        ({"X": station()}, {}, "X has no limit there, and antennas = 1 in the plan"),
        ({"Z": station(9)}, {}, "Z has antennas = 9 there, and no limit in the plan"),
        ({"U": node("user")}, {}, "U is direct_to_earth only in the plan"),
        ({}, {"slot_states": 2}, "its link.ground.slot_s is 72.0, and the plan's is 36"),
        ({}, {"setup_s": 0}, "its link.ground.setup_s is 0"),
    ],
)
def test_a_topology_that_would_undo_the_past(news, options, cause):
    with pytest.raises(jcpd.JcpdError, match=cause):
        jcpd.repair_plan(*plan_and_newer_topology(news, ["AX"], **options), 54)


def test_the_changes_of_some_nodes(tmp_path):
    nodes = {name: node("gnss", 0) for name in ("G-01", "G-02", "L")} | {"X": station(2), "Y": station(1)}
    pairs = [("G-01", "X"), ("G-02", "X"), ("L", "Y")]
    topology, path = sky(nodes, pairs), tmp_path / "c.csv"
    old, faults = plan_with(topology, pairs), [{"a": "[XY]", "start": 40, "stop": 80}]
    plan, every, _ = repaired(old, topology, 40, faults)

    def assert_listed(*names):
        with path.open() as stream:
            listed = list(csv.DictReader(stream))
        assert listed == [row for row in every if {row["a"], row["b"]} & {*names}]
        assert 0 < len(listed) < len(every)

    for words, names in (("y", "L"), ("G", "X"), (["L", "G-01"], ["L", "G-01"]), ("G-?2", ["G-02"])):
        assert jcpd.repair_plan(old, topology, 40, faults, changes=path, node=words).equals(plan)
        assert_listed(*names)
    with pytest.raises(jcpd.JcpdError, match="there is no node 'G-2'; did you mean 'G-02'"):
        jcpd.repair_plan(old, topology, 40, faults, changes=path, node="G-2")
    assert_listed("G-02")  # the list that was there is not lost
    with pytest.raises(jcpd.JcpdError, match="needs changes"):
        jcpd.repair_plan(old, topology, 40, faults, node="X")

    (tmp_path / "f.csv").write_text("a,b,start,stop\nX,,40,80\nY,,40,80\n")
    inputs = save(old, tmp_path / "p.arrow"), "--topology", save(topology, tmp_path / "t.arrow")
    words = "jcpd-replan", *inputs, "--from", "40", "--faults", tmp_path / "f.csv", "--node=L", "--node=G-01"
    run(*words, "--changes", path)
    assert_listed("L", "G-01")
    assert "needs --changes" in refusal(*words)
