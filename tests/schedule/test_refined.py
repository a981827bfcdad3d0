import random

import numpy as np
import pytest

import jcpd
from jcpd.schedule.refined.multipliers import ranging_link_value, update_multiplier
from jcpd.schedule.refined.search_state import NODE_SEARCH_STATE, SWEEP
from networks import random_network
from support import SMALL, header_of, metrics_of, names_of, refusal, rows_of, run

pytestmark = pytest.mark.filterwarnings("ignore::jcpd.JcpdWarning")

AIMS = ("missing_user_links", "missing_ranging_links", "wait_s")
CROWDED = {"gnss.MEO.terminals": 2, "user.U.count": 40, "user.U.links": 10, "link.user.slot": "18s"}


def aims(table):
    return [round(table.to_pylist()[0][key] or 0, 9) for key in AIMS]


def test_on_random_networks_it_is_valid_and_never_worse_than_jcpd():
    rng, better = random.Random(4), 0
    for _ in range(30):
        topology, state = random_network(rng, most_nodes=12), rng.randrange(4)
        ours, theirs = (
            jcpd.make_plan(topology, algo=algo, states=(state, state + 1)) for algo in ("refined", "jcpd")
        )
        assert jcpd.check_plan(ours, topology).to_pylist() == []
        refined, start, least = (
            aims(jcpd.measure_plan(ours)),
            aims(jcpd.measure_plan(theirs)),
            aims(jcpd.bound_plan(topology, states=(state, state + 1))),
        )
        assert least <= refined <= start
        assert all((row["links"] or 0) <= row["need"] for row in served_users(ours))
        better += refined < start
    assert better > 15


def served_users(plan):
    """Those without held links, which do not ask whether they are wanted."""
    held = {
        end for row in plan.to_pylist() if row["link"] in ("held", "parked") for end in (row["a"], row["b"])
    }
    return [
        row
        for row in jcpd.measure_plan(plan, by="node").to_pylist()
        if row["role"] == "user" and row["node"] not in held
    ]


def users_mean_wait_slots(plan):
    """From a random moment until a user's next link, across states."""
    users, slots = names_of(plan, "user"), 120 * header_of(plan)["states"]
    is_linked = np.zeros((len(users), slots), bool)
    for state, slot, length, _, b, _ in rows_of(plan):
        if b in users:
            is_linked[users.index(b), 120 * state + slot :][:length] = True
    following = np.minimum.accumulate(np.where(is_linked, np.arange(slots), slots)[:, ::-1], axis=1)[:, ::-1]
    return (following - np.arange(slots)).mean()


def test_on_the_papers_scenario_it_misses_nothing_and_waits_far_less(paper):
    plan = jcpd.make_plan(paper.topology, algo="refined")
    refined, start = metrics_of(plan), metrics_of(paper.plan)
    assert jcpd.check_plan(plan, paper.topology).num_rows == 0
    assert header_of(plan)["format"] == 1
    assert (refined["satisfaction"], refined["links_kind_user"]) == (1, 256)
    assert refined["ranging_met_gnss"] >= 0.998
    assert refined["wait_s"] < 0.25 * start["wait_s"]
    assert users_mean_wait_slots(plan) < users_mean_wait_slots(paper.plan)


@pytest.mark.parametrize(
    ("scenario", "overrides"),
    [
        ("lunar", {"duration": "1h"}),
        (SMALL, {"gnss.MEO.links": 60}),
        (SMALL, CROWDED),
        ("paper", {"duration": "30min", "user.U.count": 160}),
    ],
    ids=["lunar", "targets out of reach", "too many users", "almost no slot to spare"],
)
def test_it_is_near_the_bound(scenario, overrides):
    topology = jcpd.make_topology(jcpd.make_ephemeris(scenario, overrides))
    refined, least = (
        aims(jcpd.measure_plan(jcpd.make_plan(topology, algo="refined"))),
        aims(jcpd.bound_plan(topology)),
    )
    header = header_of(topology)
    wanted = header["states"] * sum(
        node["links"] for node in header["nodes"] if node["role"] in ("gnss", "lp")
    )
    assert refined[0] == least[0]
    assert least[1] <= refined[1] <= least[1] + 0.005 * wanted
    assert refined[2] <= 2 * least[2] + 0.2


def record(dtype, **fields):
    element = np.zeros(1, dtype).view(np.recarray)[0]
    for name, value in fields.items():
        element[name] = value
    return element


@pytest.mark.parametrize("missing", [1, 2, 4])
def test_a_ranging_link_is_worth_the_fall_in_the_augmented_lagrangian(missing):
    satellite = record(NODE_SEARCH_STATE, target=9, counted_links=9 - missing, multiplier=3)
    sweep = record(SWEEP, base_slope=0.5, slope_growth=0.25, shortfall_penalty=7)

    def payment(short):
        return 3 * short + (0.5 + 0.25 * 3) * short**2 / 2 + 7 * short

    assert ranging_link_value(satellite, sweep) == payment(missing) - payment(missing - 1)


def test_a_multiplier_follows_the_shortfall_and_is_never_negative():
    def updated(missing):
        satellite = record(NODE_SEARCH_STATE, target=9, counted_links=9 - missing, multiplier=1)
        update_multiplier(satellite, record(SWEEP, base_slope=1), 120)
        return satellite.multiplier

    assert 0 == updated(-4) < updated(-1) < updated(0) == 1 < updated(1) < updated(2)


def test_the_bytes_depend_on_the_effort_but_not_on_jobs_or_shards(small, tmp_path):
    def planned(*options):
        return run("jcpd-schedule", small.topology, "--algo", "refined", *options).stdout

    for name, states in (("first", ":1"), ("second", "1:")):
        (tmp_path / name).write_bytes(planned("--states", states, "--jobs", 2))
    assert (
        run("jcpd-cat", "second", "first", cwd=tmp_path).stdout
        == planned("--jobs", 1)
        != planned("--effort", 2)
    )


@pytest.mark.parametrize(("option", "value"), [("--effort", 0), ("--matcher", "networkx")])
def test_what_it_cannot_do_is_refused(small, option, value):
    assert option[2:] in refusal("jcpd-schedule", small.topology, "--algo", "refined", option, value)
