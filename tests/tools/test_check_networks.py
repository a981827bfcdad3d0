"""jcpd-check on the rules of terminals, kinds of link and antennas, which format 1 lacks."""

import pytest

import jcpd
from antenna_rules import ground_topology, station
from networks import kind, network_table, node
from support import header_of, with_header

NODES = {
    "A": node("gnss", rf=2, laser=1),
    "B": node("gnss", rf=2, laser=1),
    "C": node("gnss", laser=1),
    "D": node("gnss"),
}
KINDS = [
    kind("quick", "ABCD", "ABCD", 3),
    kind("slow", "A", "D", 9, setup_s=3),
    kind("beam", "ABC", "ABC", 54, terminal="laser", held=True, setup_s=24),
]
SEEN = ["AB quick", "AC quick", "BC quick", "AD slow", "AB beam", "AC beam"]
HELD = [(state, 0, 6, "A", "B", "beam", setup) for state, setup in enumerate([6, 2, 0, 0])]


def messages(rows, **header):
    rows = sorted(rows, key=lambda row: row[:2])
    sightings = [(state, *one[:2], one[3:]) for state in range(4) for one in SEEN]
    topology = network_table("topology", NODES, KINDS, sightings, states=4)
    plan = network_table("plan", NODES, **{"kinds": KINDS, "rows": rows, "states": 4, **header})
    return [(row["state"], row["message"]) for row in jcpd.check_plan(plan, topology).to_pylist()]


def test_what_is_allowed():
    """Two links on two terminals, a pair on two names of terminal, and a kept link without setup."""
    rows = [(0, 0, 1, "A", "B", "quick", 0), (0, 0, 3, "A", "D", "slow", 1), (0, 3, 3, "A", "D", "slow", 0)]
    assert messages(HELD + rows) == []
    for setup in (0, 1):  # across states, a scheduler may keep a link or start afresh
        assert messages([*rows, (1, 0, 3, "A", "D", "slow", setup)]) == []
    assert messages(HELD[1:], first_state=1, states=3) == []


@pytest.mark.parametrize(
    ("rows", "state", "cause"),
    [
        (
            [
                (0, 0, 3, "A", "D", "slow", 1),
                (0, 1, 1, "A", "B", "quick", 0),
                (0, 1, 1, "A", "C", "quick", 0),
            ],
            0,
            "every rf terminal of A is in use",
        ),
        ([(0, 0, 1, "A", "B", "quick", 0)] * 2, 0, "already linked on the terminal 'rf'"),
        ([*HELD, (3, 0, 6, "A", "C", "beam", 6)], 3, "the laser terminal of A is in use, by its link to B"),
        ([(0, 0, 1, "A", "D", "quick", 0)], 0, "a quick link is not allowed; the pair's kind is slow"),
        ([(0, 0, 1, "A", "D", "slow", 1)], 0, "length of a slow link must be 3"),
        ([(0, 1, 3, "A", "D", "slow", 1)], 0, "aligned with its slots, at a multiple of 3"),
        ([(0, 3, 3, "A", "D", "slow", 0)], 0, "setup of this slow link must be 1 in ShortSlots, not 0"),
        (
            [(0, 0, 3, "A", "D", "slow", 1), (0, 3, 3, "A", "D", "slow", 1)],
            0,
            "must be 0 in ShortSlots, not 1",
        ),
        ([(0, 0, 1, "A", "B", "quick", 1)], 0, "setup of this quick link must be 0"),
        ([HELD[0], (1, 0, 6, "A", "B", "beam", 0), *HELD[2:]], 1, "setup of this beam link must be 2"),
        ([(3, 0, 6, "A", "B", "beam", 0)], 3, "setup of this beam link must be 6"),
        (HELD[:2], 2, "held for 3 states, from a multiple of 3, but this one is missing here"),
        (HELD[1:], 1, "held for 3 states, from a multiple of 3, but this one is new here"),
        ([(3, 0, 6, "B", "C", "beam", 6)], 3, "not visible"),
    ],
)
def test_each_rule(rows, state, cause):
    found = messages(rows)
    assert found[0][0] == state
    assert cause in found[0][1]


def test_a_held_link_is_followed_from_block_to_block(monkeypatch):
    monkeypatch.setattr("jcpd.network.rules._ROWS_PER_BLOCK", 1)
    assert messages(HELD) == []
    assert [state for state, _ in messages(HELD[:2])] == [2]


def test_another_network_is_told():
    other = [*KINDS[:2], KINDS[2] | {"setup_s": 0}]
    assert messages([], kinds=other) == [
        (None, "link.beam.setup_s is 0.0 in the plan, but 24.0 in the topology")
    ]


@pytest.mark.parametrize("algo", ["jcpd", "refined"])
def test_a_topology_may_not_give_a_pair_another_kind(algo):
    with pytest.raises(jcpd.JcpdError, match="not its own: 'A' and 'D'"):
        jcpd.make_plan(network_table("topology", NODES, KINDS, [(0, "A", "D", "beam")]), algo=algo)


GROUND_NODES = {name: node("gnss") for name in "ABC"} | {"U": node("user"), "Open": station()}
TRACKED = [(state, 0, 12, "A", "Dish", "ground", setup) for state, setup in enumerate([2, 0, 0, 0])]
CERTAIN = [(state, 0, 12, "A", "Open", "ground", 0) for state in range(4)]


def ground_messages(rows, antennas=1, antennas_seen=None):
    """Check a plan in which `Dish` holds a link for two states, after a setup of 6 s."""
    pairs = [("A", "Open"), *((name, "Dish") for name in "ABC")]
    seen = [(state, *pair, "ground") for state in range(4) for pair in pairs]
    planned, topology = (
        ground_topology(GROUND_NODES | {"Dish": station(count)}, seen, 4, slot_states=2, setup_s=6)
        for count in (antennas, antennas_seen or antennas)
    )
    plan = network_table("plan", GROUND_NODES, [], sorted(rows, key=lambda row: row[:2]))
    plan = with_header(plan, header_of(planned) | {"kind": "plan"})
    return [(row["state"], row["message"]) for row in jcpd.check_plan(plan, topology).to_pylist()]


def tracking(name):
    return [(*row[:3], name, *row[4:]) for row in TRACKED]


def test_a_plan_may_use_a_limited_stations_antennas_or_leave_them_idle():
    assert ground_messages(CERTAIN) == []
    assert ground_messages(CERTAIN + TRACKED) == []
    assert ground_messages(CERTAIN + TRACKED + tracking("B"), antennas=2) == []


@pytest.mark.parametrize(
    ("rows", "antennas", "state", "cause"),
    [
        (CERTAIN + TRACKED + tracking("B"), 1, 0, "Dish has antennas = 1, and this link would take one more"),
        (CERTAIN + TRACKED + tracking("B") + tracking("C"), 2, 0, "Dish has antennas = 2, and this link"),
        (CERTAIN + TRACKED, 0, 0, "Dish has antennas = 0"),
        (CERTAIN + TRACKED + TRACKED[:1], 2, 0, "the ground link is listed twice"),
        (
            CERTAIN + TRACKED[:1],
            1,
            1,
            "a ground link is held for 2 states, from a multiple of 2, but this one is missing",
        ),
        (CERTAIN + TRACKED[1:], 1, 1, "but this one is new here"),
        (CERTAIN + TRACKED[2:], 1, 2, "link must be 2 in ShortSlots, not 0"),
        ([(0, 0, 12, "A", "Open", "ground", 2), *CERTAIN[1:]], 1, 0, "link must be 0 in ShortSlots, not 2"),
        (CERTAIN[1:], 1, 0, "this ground link of the topology is missing from the plan"),
        (CERTAIN + tracking("U"), 1, 0, "the pair's kind is none"),
    ],
)
def test_each_rule_of_the_ground(rows, antennas, state, cause):
    found = ground_messages(rows, antennas)
    assert found[0][0] == state
    assert cause in found[0][1]


def test_a_plan_for_more_antennas_than_the_topology_has_is_told():
    assert ground_messages(CERTAIN, antennas=None, antennas_seen=1) == [
        (None, "'antennas' of Dish is unlimited in the plan, but 1 in the topology")
    ]
