"""Terminals and kinds of link, from a scenario to the header."""

import pytest

import jcpd
from support import SMALL, header_of, names_of, node_of

LASERS = {"gnss.MEO.terminals": {"laser": 2}}
BEAM = {"between": ["gnss", "gnss"], "terminal": "laser", "slot": "12min"}


def header(overrides, scenario=SMALL):
    return header_of(jcpd.make_ephemeris(scenario, {"duration": "6min", **overrides}))


def kinds(overrides, scenario=SMALL):
    return {kind["name"]: kind for kind in header(overrides, scenario)["link_kinds"]}


@pytest.mark.parametrize(
    ("new", "old"),
    [
        ({"gnss.MEO.terminals": {"RF": 1, "laser": 0}, "gnss.MEO.points_at": "earth"}, {}),
        ({"gnss.MEO.terminals": {"rf": {"cone_deg": 50}}}, {"gnss.MEO.cone_deg": 50}),
        ({"link.Short.interval": 5}, {"ranging.gnss_interval": 5}),
        ({"link.long.slot": "18s", "link.user.slot": "18s"}, {"timing.long_slot": "18s"}),
        (
            {"lp": {}, "user": {}, "timing.state": "1min"},
            {"lp": {}, "user": {}, "timing": {"state": 60, "long_slot": 3}},
        ),
    ],
)
def test_what_format_1_can_say_stays_in_it(new, old):
    assert header(new) | {"history": 0} == header(old) | {"history": 0}
    assert header(new)["format"] == 1


@pytest.mark.parametrize(
    "overrides",
    [
        {"lp.L4.terminals": 2},
        {"lp.L4.terminals": 0},
        {"lp.L4.points_at": "moon"},
        {"link.user.slot": "18s"},
        {"link.short.max_range_km": 50_000},
        {"link.long.rate_bps": 8},
        {"link.long.between": ["lp", "lp"]},
        {"user.Site": {"orbit": "surface", "latitude_deg": 0, "longitude_deg": 0}},
    ],
)
def test_what_a_format_1_stage_would_get_wrong_makes_format_2(overrides):
    assert header(overrides)["format"] == 2
    assert [node["name"] for node in header(overrides)["nodes"] if node["role"] == "body"] == ["Moon"]


def test_the_built_in_lunar_network():
    table = jcpd.make_ephemeris("lunar", {"duration": "6min", "lp.SV1.links": 7})
    found = {kind["name"]: kind for kind in header_of(table)["link_kinds"]}
    assert {name: kind["slot_s"] for name, kind in found.items()} == {"user": 9, "lunar": 3, "trunk": 36}
    assert found["lunar"]["between"][1] == [f"SV{number}" for number in range(1, 6)] + names_of(table, "user")
    assert node_of(table, "SV1")["links"] == 7
    assert node_of(table, "GATEWAY")["terminals"] == {
        "rf": {"count": 2, "cone_deg": 180, "points_at": "earth"}
    }
    assert (node_of(table, "Farside")["mask_deg"], node_of(table, "Orbiter-02")["group"]) == (10, "Orbiter")


def test_defaults_and_the_sun():
    beam = kinds(LASERS | {"link.beam": BEAM, "link.mid": {"between": ["L4", "MEO-0[12]"], "slot": "18s"}})
    assert (beam["beam"]["held"], beam["mid"]["held"], beam["mid"]["interval"]) == (True, False, 2)
    assert beam["mid"]["between"] == [["L4"], ["MEO-01", "MEO-02"]]
    assert header({"link.short.sun_exclusion_deg": 5})["nodes"][-1]["name"] == "Sun"


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        (
            {"link.x": {"between": ["lp", "lp"], "slot": "12s"}},
            "link.x.slot: 12 s does not nest with the 9 s",
        ),
        ({"link.x": {"between": ["lp", "lp"], "slot": "21s"}}, "link.x.slot: expected whole ShortSlots"),
        (LASERS | {"link.x": BEAM | {"slot": "10min"}}, "link.x.slot: .* or whole states, not 600 s"),
        ({"link.x": BEAM}, "link.x.terminal: no node has a terminal 'laser'"),
        (LASERS | {"link.x": BEAM | {"terminal": "lazer"}}, "did you mean 'laser'"),
        (LASERS | {"link.x": BEAM | {"setup": "12min"}}, "link.x.setup: 720 s leaves nothing"),
        ({"link.short.setup": "1s"}, "link.short.setup: .* shorten timing.short_slot"),
        (LASERS | {"link.x": BEAM | {"between": ["gnss", "lp"]}}, "link.x.between: this covers no pair"),
        ({"link.x": {"between": ["user", "U"], "slot": 9}}, "link.x.between: this covers no pair"),
        ({"link.x": {"between": ["L4", "L4"], "slot": 9}}, "link.x.between: this covers no pair"),
        (
            {"link.x": {"between": ["MOE", "lp"], "slot": 9}},
            "link.x.between: there is no role, group or node 'MOE'",
        ),
        ({"link.x": {"between": ["Kashi", "lp"], "slot": 9}}, "'Kashi' is no spacecraft"),
        ({"link.x": {"between": ["lp", "lp"]}}, "link.x.slot: this key is required"),
        ({"link.x": {"between": ["lp"], "slot": 9}}, "link.x.between"),
        (
            {"link.ground": {"between": ["lp", "lp"], "slot": 9}},
            "link.ground.between: stations link to every satellite",
        ),
        ({"link.long": {"min_range_km": 5, "max_range_km": 4}}, "link.long.min_range_km"),
        ({"gnss.MEO.terminals": {"laser": 17}}, "gnss.MEO.terminals.laser.count: .* 16"),
        (
            {f"link.k{number}": {"between": ["lp", "lp"], "slot": 9} for number in range(30)},
            "the limit is 32",
        ),
        ({"timing.state": "1min"}, "timing.long_slot: the LongSlot .9 s. does not divide the state"),
    ],
)
def test_a_network_that_makes_no_sense(overrides, cause):
    with pytest.raises(jcpd.JcpdError, match=cause):
        header(overrides)


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        (LASERS, "no kind of link uses the terminals 'laser'"),
        (LASERS | {"link.x": BEAM, "link.y": BEAM}, "link.x is never used"),
        (
            {"user.Site": {"orbit": "surface", "latitude_deg": 0, "longitude_deg": 0, "cone_deg": 9}},
            "replaces its cones",
        ),
    ],
)
def test_what_would_do_nothing_is_told(overrides, cause):
    with pytest.warns(jcpd.JcpdWarning, match=cause):
        header(overrides)
