"""These tests compare the paper's week with the published values."""

import functools
from collections import Counter

import pytest

import jcpd
from jcpd.metrics.tables import ROLE_PAIR_KEYS
from pipelines.common import link_tolerance, published
from support import metrics_of, names_of, rows_of


@functools.lru_cache(1)
def topology_of(users, epoch="2026-01-01"):
    return jcpd.make_topology(jcpd.make_ephemeris("paper", {"user.U.count": users, "epoch": epoch}))


def measured(topology, method):
    return metrics_of(jcpd.make_plan(topology, **{"algo" if method == "fcp" else "params": method}))


@pytest.mark.parametrize("method", ["group1", "group2", "group3", "fcp"])
def test_at_64_users(method):
    ours = measured(topology_of(64), method)
    for key in ROLE_PAIR_KEYS:
        theirs = published("links", key, method)
        assert abs(ours[key] - theirs) <= link_tolerance(theirs), key
    assert abs(100 * ours["satisfaction"] - published("satisfaction_percent", 64, method)) <= 1.5
    assert 33 <= ours["ranging_gnss"] <= 45 if method == "fcp" else ours["ranging_gnss"] > 60


def test_the_geometry_is_that_of_an_independent_model():
    topology = topology_of(64)
    roles = {name: role for role in ("gnss", "lp", "user", "station") for name in names_of(topology, role)}
    rows = rows_of(topology.filter(topology["state"].to_numpy() % 5 == 0))
    kinds = Counter((roles[a], roles[b]) for _, a, b, _ in rows)
    anchors = {(state, a) for state, a, b, _ in rows if (roles[a], roles[b]) == ("gnss", "station")}
    assert 2 * kinds["gnss", "gnss"] / 336 / 30 == pytest.approx(17.70, abs=0.05)
    assert len(anchors) / 336 == pytest.approx(17.38, abs=0.1)
    assert kinds["gnss", "lp"] / 336 / 4 == pytest.approx(7.1, abs=0.1)


def test_the_hardest_satisfaction_value():
    ours = measured(topology_of(72), "group1")["satisfaction"]
    assert abs(100 * ours - published("satisfaction_percent", 72, "group1")) <= 1.5


def test_the_tuned_parameters_at_an_epoch_that_they_never_saw():
    tuned, start = (measured(topology_of(64, "2027-07-09T05:00"), method) for method in ("tuned", "group2"))
    assert tuned["delay_gnss"] <= 0.6 * start["delay_gnss"]
    assert tuned["delay_lp"] <= 0.6 * start["delay_lp"]
    assert tuned["satisfaction"] >= 0.999
    assert tuned["ranging_met_gnss"] >= 0.995
    assert tuned["ranging_met_lp"] >= 0.999
