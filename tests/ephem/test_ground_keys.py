"""Antennas, `[link.ground]`, direct users and windows, from a scenario to the header."""

import warnings

import pytest

import jcpd
from support import header_of, node_of


def ephemeris(overrides):
    return jcpd.make_ephemeris("paper", {"duration": "1h", "user.U.count": 2, **overrides})


@pytest.mark.parametrize("key", ["antennas", "terminals", "Antennas"])
def test_a_stations_antennas_make_the_links_to_stations_held(key):
    made = ephemeris({f"station.Kashi.{key}": 2, "link.Ground": {"slot": "30min", "setup": 45}})
    ground = header_of(made)["link_kinds"][-1]
    assert header_of(made)["format"] == 3
    assert [node_of(made, name)["antennas"] for name in ("Kashi", "Sanya")] == [2, None]
    assert [ground[field] for field in ("name", "held", "slot_s", "setup_s")] == ["ground", True, 1800, 45]


@pytest.mark.parametrize(
    ("overrides", "version"),
    [
        ({"station.Kashi.antennas": "Unlimited", "link.ground.slot": "30min"}, 1),
        ({"station.Kashi.antennas": float("inf")}, 1),
        ({"user.U.direct_to_earth": False, "link.ground": {}}, 1),
        ({"user.U.direct_to_earth": True}, 3),
        ({"user.U.windows": []}, 3),
        ({"link.ground.max_range_km": 50_000}, 3),
        ({"station.Kashi.antennas": 0}, 3),
    ],
)
def test_format_3_is_written_only_where_an_older_reader_would_go_wrong(overrides, version):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert header_of(ephemeris(overrides))["format"] == version


def test_a_slot_without_antennas_gets_a_warning_and_changes_nothing():
    with pytest.warns(jcpd.JcpdWarning, match="make no difference, since no station has the key 'antennas'"):
        made = ephemeris({"link.ground": {"slot": "30min", "setup": 60}})
    assert jcpd.make_plan(jcpd.make_topology(made)).equals(jcpd.make_plan(jcpd.make_topology(ephemeris({}))))


def test_windows_are_merged_and_cut_to_the_plan():
    windows = [["10min", "20min"], {"start": "15min", "stop": "2026-01-01T00:25:00Z"}, {"start": "50min"}]
    assert node_of(ephemeris({"user.U.windows": windows}), "U-02")["windows"] == [[600, 1500], [3000, 3600]]
    with pytest.warns(jcpd.JcpdWarning, match="the window from .* lies outside the plan"):
        made = ephemeris({"user.U.windows": {"start": "2h", "node": "U-01"}})
    assert [node_of(made, name)["windows"] for name in ("U-01", "U-02")] == [[], None]


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ({"station.Kashi.antennas": -1}, "station.Kashi.antennas: .* 0"),
        ({"station.Kashi.antennas": 1.5}, "station.Kashi.antennas: "),
        ({"station.Kashi.antennas": True}, "station.Kashi.antennas: true or false is not a value"),
        ({"station.Kashi.antennas": 1, "station.Kashi.terminals": 1}, "are the same key"),
        ({"link.ground.slot": "9s"}, "link.ground.slot: expected whole states of 360 s, not 9 s"),
        ({"link.ground.slot": "20min"}, "link.ground.slot: expected whole states of 360 s, not 1200 s"),
        ({"link.ground.setup": "6min"}, "link.ground.setup: 360 s leaves nothing of the slot"),
        ({"link.ground.terminal": "rf"}, "link.ground.terminal: a link to a station takes one of"),
        ({"gnss.MEO.direct_to_earth": True}, "gnss.MEO.direct_to_earth: this key is for a user"),
        ({"lp.L4.windows": []}, "lp.L4.windows: this key is for a user"),
        ({"user.U.windows": [["20min", "10min"]]}, "user.U.windows: a window must stop after it starts"),
        ({"user.U.windows": {"node": "L4"}}, "user.U.windows: there is no node 'L4'"),
    ],
)
def test_a_key_that_makes_no_sense(overrides, cause):
    with pytest.raises(jcpd.JcpdError, match=cause):
        ephemeris(overrides)
