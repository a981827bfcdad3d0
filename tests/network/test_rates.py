"""Rates that follow the range, and what visibility, the exports and a user's weights make of them."""

import csv
import io
import itertools
import json
import math
import re

import numpy as np
import pytest

import jcpd
from advice_followed import explained, stages_of
from jcpd.arrow.reader import open_dataset
from jcpd.arrow.writer import to_table
from jcpd.network.formats import build_header
from jcpd.network.kinds import Coverage
from jcpd.network.rates import Rates, path_loss_db
from networks import kind, network_table, node
from support import SMALL, header_fields, header_of, rows_of, run, save, with_header

TWO_HOURS = {"duration": "2h"}
BUDGET = {"frequency_ghz": 2.2, "eb_n0_db": 3, "losses_db": 1}


def rate_of(keys, ranges_km, sender=(0, 0), receiver=(0, 0)):
    """The rates and margins from one satellite to another. Each has an EIRP and a G/T."""
    nodes = {
        name: node("lp") | {"radios": {"rf": {"eirp_dbw": eirp_dbw, "g_over_t_db_k": g_over_t_db_k}}}
        for name, (eirp_dbw, g_over_t_db_k) in zip("AB", (sender, receiver), strict=True)
    }
    fields = header_fields("plan", nodes, format=3, link_kinds=[kind("k", "A", "B", 3, **keys)])
    zeros = np.zeros(len(ranges_km), int)
    rows = {"a": zeros, "b": zeros + 1, "link": zeros, "range_km": np.array(ranges_km, float)}
    return Rates(Coverage(build_header(fields, ""))).of(rows)


@pytest.mark.parametrize(
    ("frequency_ghz", "range_km", "eirp_dbw", "g_over_t_db_k", "losses_db", "path_db", "c_n0_db_hz"),
    [
        # Galileo, in JPL Publication 82-76: 71.7 dBi at 26.30 K.
        (8.42043, 9.529e8, 60.3, 71.7 - 10 * math.log10(26.30), 1.24, 290.54, 54.6),
        # Lunar OSCAR II: 30 dBi, and noise of -172 dBm/Hz, which is -202 dBW/Hz.
        (0.437, 400_000, -3, 30 - (228.6 - 202), 4, 197.3, 27.7),
    ],
)
def test_published_budgets(frequency_ghz, range_km, eirp_dbw, g_over_t_db_k, losses_db, path_db, c_n0_db_hz):
    assert path_loss_db(range_km, frequency_ghz) == pytest.approx(path_db, abs=0.1)
    keys = {"frequency_ghz": frequency_ghz, "eb_n0_db": 0, "losses_db": losses_db}
    rate = rate_of(keys, [range_km], sender=(eirp_dbw, -99), receiver=(-99, g_over_t_db_k))
    assert 10 * math.log10(rate.bps[0]) == pytest.approx(c_n0_db_hz, abs=0.1)


def test_a_laser_keeps_its_rate_up_to_its_range_and_then_falls_with_the_square():
    keys = {"rate_bps": 36_000, "rate_range_km": 1_000}
    rate = rate_of(keys, [100, 1_000, 2_000, 3_000, 1e6])
    assert rate.bps.tolist() == [36_000, 36_000, 9_000, 4_000, 0]
    assert rate.margin_db[:4] == pytest.approx([20, 0, 0, 0], abs=1e-9)
    stepped = rate_of(keys | {"rates_bps": [9_000, 900, 50_000]}, [100, 2_000, 2_001, 20_000])
    assert stepped.bps.tolist() == [9_000, 9_000, 900, 0]
    assert stepped.margin_db == pytest.approx([26.02, 0, 10, -10], abs=0.01)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"link.user.rate_bps": -5}, "link.user.rate_bps: "),
        ({"link.user.rates_bps": [10, -5]}, "link.user.rates_bps"),
        ({"link.user.losses_db": -3}, "link.user.losses_db: "),
        ({"user.U.data_bps": -1}, "user.U.data_bps: "),
        ({"user.U.buffer_bytes": -1}, "user.U.buffer_bytes: "),
        ({"link.user": {"frequency_ghz": 2, "losses_db": 0}}, "link.user.eb_n0_db: this key is missing"),
        ({"link.user.eb_n0_db": 2}, "link.user.frequency_ghz: this key is missing"),
        ({"link.user.rate_range_km": 9}, "link.user.rate_bps: this key is missing"),
        ({"link.user.rates_bps": [1, 2]}, "link.user.rates_bps: the range chooses among these"),
        ({"link.user": {"rate_bps": 5, "rate_range_km": 9, "rates_bps": 8}}, "below the lowest of rates_bps"),
        (
            {"link.short": BUDGET, "gnss.MEO.terminals.rf.eirp_dbw": 9},
            "set gnss.MEO.terminals.rf.g_over_t_db_k",
        ),
        ({"link.ground": BUDGET}, "MEO-01 has no eirp_dbw; set gnss.MEO.ground_antenna.eirp_dbw"),
    ],
)
def test_a_fault_names_its_key(overrides, message):
    with pytest.raises(jcpd.JcpdError, match=re.escape(message)):
        jcpd.make_ephemeris(SMALL, overrides)


def test_a_radio_without_a_budget_is_warned_of():
    with pytest.warns(jcpd.JcpdWarning, match="make no difference to the links to stations"):
        jcpd.make_ephemeris(SMALL, {"station.Kashi.eirp_dbw": 50})


def test_a_pair_is_visible_only_if_it_closes_both_ways():
    """By hand, 250 kbit/s from 24 dBW to 15 dB/K closes up to 14,200 km or so. The way back has more."""
    loud, quiet = (
        jcpd.make_topology(jcpd.make_ephemeris("moonbase", {"user.Rover.terminals.rf.eirp_dbw": eirp_dbw}))
        for eirp_dbw in (60, 24)
    )
    path_db = 24 + 15 + 228.599 - 3 - 7 - 10 * math.log10(250_000)
    reach_km = 10 ** ((path_db - 92.448 - 20 * math.log10(27)) / 20)
    expected = [row for row in rows_of(loud) if row[2] != "Rover" or row[3] < reach_km]
    assert rows_of(quiet) == expected
    assert 0 < sum(row[2] == "Rover" for row in expected) < sum(row[2] == "Rover" for row in rows_of(loud))


@pytest.mark.parametrize(
    ("key", "start", "words"),
    [
        (
            "user.Rover.terminals.rf.eirp_dbw",
            0,
            "link.user never closes the lowest of rates_bps, 250,000 bit/s for Rover",
        ),
        (
            "station.Canberra.g_over_t_db_k",
            9,
            "link.ground never closes the lowest of rates_bps, 1,000,000 bit/s for Canberra",
        ),
    ],
)
def test_the_decibels_that_are_said_to_lack_are_just_enough(key, start, words):
    def topology(value):
        return jcpd.make_topology(jcpd.make_ephemeris("moonbase", {key: value}))

    with pytest.warns(jcpd.JcpdWarning, match=words) as caught:
        topology(start)
    assert key in str(caught[0].message)
    lacking_db = float(re.search(r"lacks ([\d.]+) dB", str(caught[0].message))[1])
    with pytest.warns(jcpd.JcpdWarning, match="lacks 0.1 dB"):
        topology(start + lacking_db - 0.1)
    assert key.split(".")[1] in topology(start + lacking_db)["b"].to_pylist()


def test_explain_says_that_a_signal_is_too_weak():
    stages = stages_of("moonbase", TWO_HOURS | {"user.Rover.terminals.rf.eirp_dbw": 0})
    explanation = explained(*stages, node="Rover")
    assert any(
        "dB short of the lowest rate of link.user" in unseen.text for unseen in explanation.case.unseen
    )
    assert "too weak a signal" in explanation.causes[0].text


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    """Without steps, the ground's rate is another in each state."""
    scenario = tmp_path_factory.mktemp("rates") / "smooth.toml"
    text = run("jcpd-ephem", "--show", "moonbase").stdout.decode()
    scenario.write_text(re.sub(r"rates_bps = \[1_000_000.*", "", text))
    return save(stages_of(scenario, TWO_HOURS)[0], scenario.with_name("plan"))


def exported(plan, form, *words):
    return run("jcpd-export", plan, "--format", form, *words).stdout.decode()


def table_rows(plan, form, *words):
    return list(csv.DictReader(io.StringIO(exported(plan, form, *words))))


def downlink_bps(range_km):
    return 10 ** ((36 + 37 + 228.599 - 3 - 5 - 92.448 - 20 * math.log10(8.4 * range_km)) / 10)


def test_the_tables_have_the_rate_in_each_direction(plan):
    ground = [row for row in table_rows(plan, "csv") if row["link"] == "ground"]
    for row in ground:
        assert int(row["a_to_b_bps"]) == pytest.approx(downlink_bps(float(row["range_km"])), rel=1e-3)
        assert int(row["b_to_a_bps"]) == pytest.approx(int(row["a_to_b_bps"]) * 10**1.2, rel=1e-6)
        assert row["rate_bps"] == row["a_to_b_bps"]
    for one in table_rows(plan, "timetable", "--node", "Canberra", "--node", "Goldstone", "--node", "Madrid"):
        during = [
            int(row["a_to_b_bps"])
            for row in ground
            if (row["a"], row["b"]) == (one["partner"], one["node"])
            and one["start_utc"] <= row["start_utc"] < one["stop_utc"]
        ]
        assert int(one["receive_rate_bps"]) == min(during) < max(during)
    ranges_km = {
        (row["start_utc"][:16], row["a"]): float(row["range_km"])
        for row in table_rows(plan, "csv", "--node", "Rover")
    }
    for row in table_rows(plan, "timetable", "--node", "Rover"):
        loss_db = 92.448 + 20 * math.log10(27 * ranges_km[row["start_utc"][:16], row["partner"]])
        spare_db = 30 + 15 + 228.599 - 3 - 7 - loss_db - 10 * math.log10(int(row["rate_bps"]))
        assert float(row["margin_db"]) == pytest.approx(spare_db, abs=0.01)
        assert 0 <= spare_db < 4  # or the next step would close


def test_contacts_never_touch_and_lose_only_a_second_where_the_rate_changes(plan):
    by_second = {}
    for row in table_rows(plan, "csv", "--node-number", "SV1=99"):
        start_s, a, b = round(float(row["start_s"])), int(row["a_number"]), int(row["b_number"])
        for t_s in range(start_s, start_s + round(float(row["duration_s"]))):
            by_second[a, b, t_s], by_second[b, a, t_s] = int(row["a_to_b_bps"]), int(row["b_to_a_bps"])
    contacts = json.loads(exported(plan, "hdtn", "--node-number", "SV1=99"))["contacts"]
    contacts = sorted(
        tuple(one[key] for key in ("source", "dest", "startTime", "endTime", "rateBitsPerSec"))
        for one in contacts
    )
    assert not [
        one
        for one, following in itertools.pairwise(contacts)
        if one[:2] == following[:2] and one[3] >= following[2]
    ]
    covered = {(a, b, t_s): bps for a, b, start_s, stop_s, bps in contacts for t_s in range(start_s, stop_s)}
    assert covered.items() < by_second.items()
    for a, b, t_s in by_second.keys() - covered.keys():
        rates_bps = {
            (by_second.get((a, b, at_s)), by_second.get((b, a, at_s))) for at_s in (t_s - 1, t_s, t_s + 1)
        }
        assert len(rates_bps - {(None, None)}) > 1
    lines = re.findall(
        r"a contact \+(\d+) \+(\d+) (\d+) (\d+) (\d+)", exported(plan, "ion", "--node-number", "SV1=99")
    )
    in_ion = sorted(
        (int(a), int(b), int(start_s), int(stop_s), int(rate)) for start_s, stop_s, a, b, rate in lines
    )
    assert in_ion == [(*contact[:4], contact[4] // 8) for contact in contacts]


def test_a_contact_that_does_not_close_is_left_out(tmp_path):
    """HDTN would take a rate of 0 for no limit."""
    laser = kind("k", "A", "B", 3, rate_bps=8, rate_range_km=1)
    plan = network_table("plan", {"A": node("lp"), "B": node("lp")}, [laser], [(0, 0, 1, "A", "B", "k", 0)])
    done = run(
        "jcpd-export",
        save(with_header(plan, header_of(plan) | {"format": 3}), tmp_path / "p"),
        "--format",
        "hdtn",
    )
    assert json.loads(done.stdout)["contacts"] == []
    assert b"2 contacts have under 1 bit/s" in done.stderr


@pytest.mark.filterwarnings("ignore::jcpd.JcpdWarning")
def test_weights_get_the_rate_of_the_slower_direction(plan):
    seen = set()

    def weights(links):
        seen.update(
            zip(
                links.state.tolist(), links.a.tolist(), links.b.tolist(), links.rate_bps.tolist(), strict=True
            )
        )
        return links.rate_bps

    jcpd.make_plan(
        jcpd.make_topology(jcpd.make_ephemeris(plan.with_name("smooth.toml"), TWO_HOURS)), algo=weights
    )
    users = [row for row in table_rows(plan, "csv") if row["link"] == "user"]
    assert {(int(row["state"]), row["a"], row["b"], int(row["rate_bps"])) for row in users} <= seen


def test_a_stages_own_fields_in_format_2_do_not_become_a_budget():
    own = kind("k", "A", "B", 3, frequency_ghz="Ka band")
    plan = network_table("plan", {"A": node("lp") | {"data_bps": "some"}, "B": node("lp")}, [own], [])
    assert not open_dataset(plan).header.link_kinds[0].has_budget
    stored = header_of(to_table(open_dataset(plan)))
    assert (stored["format"], stored["link_kinds"][0]["frequency_ghz"], stored["nodes"][0]["data_bps"]) == (
        2,
        "Ka band",
        "some",
    )
