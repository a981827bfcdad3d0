"""These tests do what a message advises, and see that it works."""

import re
import warnings

import pytest

import jcpd
from support import ROOT, SMALL, header_of, metrics_of, refusal, run

MESH = ROOT / "tests" / "fixtures" / "plans" / "mesh.toml"


def with_warnings(function, *arguments):
    with warnings.catch_warnings(record=True, action="always") as caught:
        return function(*arguments), [str(warning.message) for warning in caught]


def ephemeris(scenario, overrides):
    return with_warnings(jcpd.make_ephemeris, scenario, {"duration": "6min", **overrides})


@pytest.mark.parametrize(
    ("overrides", "kinds"),
    [
        ({}, ["long"]),
        ({"timing": dict.fromkeys(("state", "long_slot", "short_slot"), 22.5)}, ["long"]),
        ({"user.U": {"orbit": "geo", "longitudes_deg": [0]}, "link.Long.interval": 1}, ["long", "user"]),
    ],
)
def test_a_slot_as_long_as_the_state_is_held_only_with_a_key_of_its_own(overrides, kinds):
    before, (warning,) = ephemeris(MESH, overrides)
    assert ("not held" in warning, "--set" in warning) == (True, False)
    state_s = header_of(before)["timing"]["state_s"]
    after, left = ephemeris(
        MESH, overrides | {f"{key}.slot": state_s for key in re.findall(r"link\.\w+", warning)}
    )
    assert ([kind["name"] for kind in header_of(after)["link_kinds"] if kind["held"]], left) == (kinds, [])
    old, new = (metrics_of(jcpd.make_plan(jcpd.make_topology(one), jobs=1)) for one in (before, after))
    assert old["grounded_lp"] < 0.2 < 0.99 < new["grounded_lp"]


@pytest.mark.parametrize("scenario", ["paper", "hybrid", "lunar"])
def test_a_built_in_scenario_is_quiet(scenario):
    assert ephemeris(scenario, {})[1] == []


def test_a_setup_fits_a_short_link_once_the_advice_is_followed():
    with pytest.raises(jcpd.JcpdError, match=r"shorten timing\.short_slot, .* link\.short\.slot = 3$"):
        ephemeris(SMALL, {"link.short.setup": 1})
    assert ephemeris(SMALL, {"link.short.setup": 1, "timing.short_slot": 1, "link.short.slot": 3})[1] == []


def test_an_idle_terminal_is_used_once_the_advice_is_followed():
    lasers = {"gnss.MEO.terminals": {"laser": 1}}
    (warning,) = ephemeris(SMALL, lasers)[1]
    beam = {"between": ["MEO", "MEO"], "slot": 3, "terminal": re.search("terminal = '(.*)'", warning)[1]}
    assert ephemeris(SMALL, lasers | {"link.beam": beam})[1] == []


def test_a_satellite_under_the_grazing_altitude_is_told_that_key():
    for altitude_km, count in ((800, 1), (700, 0)):
        said = with_warnings(jcpd.make_topology, ephemeris(MESH, {"grazing_altitude_km": altitude_km})[0])[1]
        assert sum("must stay above grazing_altitude_km" in warning for warning in said) == count


def test_an_export_of_the_past_is_not_sent_to_a_later_time(tmp_path):
    plan = tmp_path / "plan.arrow"
    topology = jcpd.make_topology(ephemeris(SMALL, {"epoch": "2020-01-01"})[0])
    jcpd.write_table(jcpd.make_plan(topology, jobs=1), plan)
    for form in ("ion", "hdtn"):
        words = "jcpd-export", plan, "--format", form, "--window", "whole", "--start"
        assert re.search(rb"use --times load[a-z ]*\n$", run(*words, 30).stderr)
        assert run(*words, 30, "--times", "load").stderr == b""
    assert refusal(*words, 30.2).endswith("give --start 30")
