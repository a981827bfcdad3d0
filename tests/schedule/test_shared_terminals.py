"""These tests compare held links that share a terminal with plans that keep a terminal back by hand."""

import networkx
import pytest

import jcpd
from networks import kind, network_table, node
from support import ROOT, metrics_of, rows_of

pytestmark = pytest.mark.filterwarnings("ignore::jcpd.JcpdWarning")

TWO_HELD_KINDS = ROOT / "tests" / "fixtures" / "plans" / "two-held-kinds.toml"


def metrics_with(overrides):
    topology = jcpd.make_topology(jcpd.make_ephemeris(TWO_HELD_KINDS, {"duration": "3h"} | overrides))
    plan = jcpd.make_plan(topology)
    assert jcpd.check_plan(plan, topology).num_rows == 0
    return metrics_of(plan)


@pytest.mark.parametrize(
    ("lasers", "overrides"),
    [
        (2, {}),
        (3, {}),
        (4, {}),
        (2, {"link.ring.slot": "6min"}),
        (2, {"link.ring.slot": "6min", "link.up.slot": "12min"}),
        (2, {"gnss.MEO.links": 0, "gnss.LEO.links": 0}),
        (3, {"link.up.slot": "9s", "link.up.setup": 0}),
        (3, {"link.up.slot": "9s", "link.up.setup": 0, "gnss.LEO.links": 20, "gnss.MEO.links": 6}),
    ],
    ids=["2", "3", "4", "one slot", "the rarer kind first", "no targets", "not held", "high targets"],
)
def test_the_plan_is_as_good_as_with_a_laser_kept_back_by_hand(lasers, overrides):
    by_hand = {
        "gnss.MEO.terminals": {"laser": lasers - 1, "spare": 1, "rf": 0},
        "gnss.LEO.terminals": {"spare": 3, "rf": 0},
        "link.up.terminal": "spare",
    }
    ours, theirs = (
        metrics_with(overrides | {"gnss.MEO.terminals.laser": lasers}),
        metrics_with(overrides | by_hand),
    )
    assert ours["missing_ranging_links"] <= theirs["missing_ranging_links"]
    assert ours["wait_s"] <= theirs["wait_s"] + 1 < 17


def links_of(nodes, kinds, pairs, anchors=""):
    """Return the pairs and kinds that link in two states with the same view."""
    sightings = [*pairs, *((anchor, "Z", "ground") for anchor in anchors)]
    rows = [(state, *pair) for state in range(2) for pair in sightings]
    plan = jcpd.make_plan(network_table("topology", nodes | {"Z": node("station")}, kinds, rows, states=2))
    return {"".join(row) for row in rows_of(plan, ["a", "b", "link"]) if row[1] != "Z"}


def test_a_ring_opens_for_the_shorter_kind_that_grounds_another_plane():
    nodes = {name: node("gnss", 0, rf=2) for name in "ABCDEF"}
    rings = [kind("r", "ABC", "ABC", 36, held=True), kind("s", "DEF", "DEF", 36, held=True)]
    kinds = [kind("x", "ABC", "DEF", 18, held=True), *rings]
    links = links_of(nodes, kinds, ["ABr", "BCr", "ACr", "DEs", "EFs", "DFs", "CDx"], anchors="A")
    assert networkx.node_connected_component(networkx.Graph(tuple(link[:2]) for link in links), "A") == set(
        nodes
    )


def test_held_links_go_to_the_satellites_that_want_them():
    kinds = [kind("k", "ABCD", "ABCD", 18, held=True)]
    for wanting in "BCD":
        nodes = {name: node("gnss", int(name == wanting)) for name in "ABCD"}
        assert links_of(nodes, kinds, ["ABk", "ACk", "ADk"]) == {f"A{wanting}k"}


@pytest.mark.parametrize("slot_s", [9, 18])
def test_a_user_gets_one_satellite_and_the_others_keep_their_held_link(slot_s):
    nodes = {name: node("gnss", 0) for name in "ABC"} | {"U": node("user", 1)}
    kinds = [kind("k", "ABC", "ABC", 36, held=True), kind("u", "ABC", "U", slot_s, held=slot_s == 18)]
    for server, others in (("A", "BC"), ("B", "AC"), ("C", "AB")):
        assert links_of(nodes, kinds, ["ABk", "ACk", "BCk", f"{server}Uu"]) == {f"{server}Uu", f"{others}k"}


def test_a_user_goes_without_a_held_link_if_short_ones_give_it_more():
    nodes = {"A": node("gnss", 0), "B": node("gnss", 0), "U": node("user", 2)}
    kinds = [kind("h", "A", "U", 18, held=True), kind("u", "B", "U", 3, interval=0)]
    assert links_of(nodes, kinds, ["AUh", "BUu"]) == {"BUu"}
    assert links_of(nodes | {"U": node("user", 1)}, kinds, ["AUh", "BUu"]) == {"AUh"}
