import math

import numpy as np
import pytest

import jcpd
from support import SMALL, header_of, metrics_of, motion_of, names_of, rows_of, table_of

NODES = {
    "A": {"role": "gnss", "links": 2},
    "B": {"role": "gnss", "links": 2},
    "L": {"role": "lp", "links": 1},
    "U": {"role": "user", "links": 2},
    "V": {"role": "user", "links": 1},
    "G": "station",
}
# Two states of six ShortSlots. B is an anchor in the first, and L in the second.
ROWS = [
    (0, 0, 6, "B", "G"),
    (0, 0, 3, "L", "U"),
    (0, 1, 1, "A", "B"),
    (0, 2, 1, "A", "B"),
    (0, 3, 1, "A", "B"),
    (0, 3, 3, "L", "V"),
    (1, 0, 6, "L", "G"),
    (1, 0, 3, "B", "V"),
    (1, 3, 3, "A", "L"),
    (1, 3, 3, "B", "V"),
]


def tiny(nodes=NODES, rows=ROWS):
    return table_of("plan", nodes, rows, states=2, ranging=(1, 20, 20))


def test_metrics_worked_out_on_paper():
    """A waits 1 0 0 0 5 4 | 3 2 1 0 0 0. B waits 6 5 4 3 2 1 in the second state, and L 2 1 in the first.

    A-B counts in slots 1 and 3, but not in 2. U gets a half and nothing, and V all, twice.
    """
    assert metrics_of(tiny()) == pytest.approx(
        {
            "links_lp_user": 1,
            "links_gnss_user": 1,
            "links_lp_lp": 0,
            "links_gnss_gnss": 1.5,
            "links_lp_gnss": 0.5,
            "satisfaction": 2.5 / 4,
            "ranging_gnss": 5 / 4,
            "ranging_lp": 1 / 2,
            "ranging_met_gnss": 2 / 4,
            "ranging_met_lp": 1 / 2,
            "delay_gnss": (16 + 21) / 18,
            "delay_lp": 3 / 2,
            "delay_max_gnss": 6,
            "delay_max_lp": 2,
            "delay_p95_gnss": 6,
            "delay_p95_lp": 2,
            "partners_gnss": 3 / 4,
            "partners_lp": 1 / 2,
            "utilisation_gnss": 15 / 24,
            "utilisation_lp": 9 / 12,
            "utilisation_user": 12 / 24,
            "fairness_users": 1.25**2 / (2 * (0.25**2 + 1)),
            # A waits 1 and 5 ShortSlots, B 6 and L 6, of the 24 in which they are no anchors.
            "wait_s": 3 * (1 + 25 + 36 + 36) / 2 / 24,
            "missing_user_links": 1 + 2,
            "missing_ranging_links": 1 + 2 + 1,
            "grounded_gnss": 1 / 4,
            "grounded_lp": 1 / 2,
            "hops_gnss": 0,
            "hops_lp": 0,
            "partners_user": 3 / 4,
            "four_partners_user": 0,
            "retargetings": 5 / 2,
            "links_kind_short": 3 / 2,
            "retargetings_kind_short": 1 / 2,
            "links_kind_long": 1 / 2,
            "retargetings_kind_long": 1 / 2,
            "links_kind_user": 4 / 2,
            "retargetings_kind_user": 3 / 2,
            "utilisation_terminal_rf": 36 / 60,
            "availability_user": 3 / 4,
            "availability_worst_user": 1 / 2,
            "gap_max_user_s": 27,
            "utilisation_station": None,
        }
    )


def test_by_node_and_by_state_worked_out_on_paper():
    by_node = rows_of(
        jcpd.measure_plan(tiny(), by="node"), ["node", "delay", "delay_max", "ranging", "satisfaction"]
    )
    assert by_node == [
        ("A", 16 / 12, 5, 1.5, None),
        ("B", 21 / 6, 6, 1, None),
        ("L", 1.5, 2, 0.5, None),
        ("U", None, None, None, 0.25),
        ("V", None, None, None, 1),
    ]
    by_state = rows_of(
        jcpd.measure_plan(tiny(), by="state"),
        ["state", "delay_gnss", "delay_max_gnss", "delay_lp", "satisfaction"],
    )
    assert by_state == [(0, 10 / 6, 5, 1.5, 0.75), (1, 27 / 12, 6, None, 0.5)]


def test_an_absent_node_is_left_out_and_its_wait_stops():
    nodes = NODES | {name: NODES[name] | {"absent": [[20, 21]]} for name in "AU"}
    found = metrics_of(tiny(nodes, [row for row in ROWS if row[:4] != (1, 3, 3, "A")]))
    assert found["delay_gnss"] == pytest.approx((1 + 2 + 1 + 21) / 12)
    assert found["satisfaction"] == pytest.approx(2.5 / 3)
    assert found["ranging_gnss"] == pytest.approx(4 / 3)


@pytest.mark.parametrize("algo", ["jcpd", "fcp"])
def test_delays_equal_a_count_slot_by_slot(algo):
    """Long enough that waits run from one block of states into the next."""
    plan = jcpd.make_plan(jcpd.make_topology(jcpd.make_ephemeris(SMALL, {"duration": "30h"})), algo=algo)
    rows, found = rows_of(plan), metrics_of(plan)
    anchors = {(state, a) for state, _, _, a, b, _ in rows if b == "Kashi"}
    served = {name: np.zeros(300 * 120, bool) for name in names_of(plan)}
    for state, slot, slots, a, b, _ in rows:
        for node, other in ((a, b), (b, a)):
            served[node][state * 120 + slot : state * 120 + slot + slots] |= (
                other == "Kashi" or (state, other) in anchors
            )
    for role, unit in (("gnss", 1), ("lp", 3)):
        delays = []
        for name in names_of(plan, role):
            wait = 0
            for slot in range(300 * 120 - unit, -1, -unit):
                wait = 0 if served[name][slot] else wait + 1
                delays += [wait] * ((slot // 120, name) not in anchors)
        assert found[f"delay_{role}"] == pytest.approx(np.mean(delays))
        assert found[f"delay_max_{role}"] == max(delays)
        assert found[f"delay_p95_{role}"] == np.percentile(delays, 95, method="inverted_cdf")


def test_pdop_equals_the_inverse_of_h_transposed_h():
    overrides = {"duration": "6min", "user.U.count": 8}
    ephemeris, fine = (jcpd.make_ephemeris("paper", overrides | {"step": step}) for step in (60, 1.5))
    plan = jcpd.make_plan(jcpd.make_topology(ephemeris))
    names, places = names_of(fine), motion_of(fine)[1][:, :, :3]
    lines, last = {name: [] for name in names_of(plan, "gnss") + names_of(plan, "lp")}, {}
    for _, slot, slots, a, b, _ in rows_of(plan):
        if b in lines and (slot - last.get((a, b), -math.inf)) / slots > (19 if slots == 1 else 20):
            last[a, b] = slot
            line = places[2 * slot + slots, names.index(a)] - places[2 * slot + slots, names.index(b)]
            lines[a].append(line / np.linalg.norm(line))
            lines[b].append(line / np.linalg.norm(line))
    expected = {
        name: math.sqrt(np.trace(np.linalg.inv(np.array(h).T @ np.array(h)))) for name, h in lines.items()
    }
    by_node = dict(rows_of(jcpd.measure_plan(plan, by="node", ephemeris=ephemeris), ["node", "pdop_median"]))
    assert {name: by_node[name] for name in expected} == pytest.approx(expected, rel=1e-6)
    gnss = [expected[name] for name in names_of(plan, "gnss")]
    found = metrics_of(plan, ephemeris=ephemeris)
    assert (found["pdop_median_gnss"], found["pdop_p95_gnss"]) == pytest.approx(
        tuple(np.percentile(gnss, [50, 95]))
    )
    assert found["pdop_singular_gnss"] == 0


def test_satellites_in_one_plane_have_no_pdop():
    points = {
        name: {"orbit": "libration", "point": name, "cone_deg": 180} for name in ("L1", "L3", "L4", "L5")
    }
    ephemeris = jcpd.make_ephemeris(SMALL, {"gnss": {}, "lp": points})
    found = metrics_of(jcpd.make_plan(jcpd.make_topology(ephemeris)), ephemeris=ephemeris)
    assert (found["pdop_singular_lp"], found["pdop_median_lp"], found["pdop_singular_gnss"]) == (
        1,
        None,
        None,
    )


def test_an_ephemeris_of_other_orbits_or_another_time(small):
    with pytest.warns(jcpd.JcpdWarning, match="other orbits"):
        jcpd.measure_plan(small.plan, ephemeris=jcpd.make_ephemeris(SMALL, {"gnss.MEO.inclination_deg": 20}))
    with pytest.raises(jcpd.JcpdError, match="its epoch is 2026-02-01"):
        jcpd.measure_plan(small.plan, ephemeris=jcpd.make_ephemeris(SMALL, {"epoch": "2026-02-01"}))


@pytest.mark.parametrize(
    ("overrides", "null", "known"),
    [
        ({"user": {}}, ["satisfaction", "fairness_users", "utilisation_user"], "delay_lp"),
        ({"lp": {}, "user": {}}, ["delay_lp", "ranging_lp", "ranging_met_lp", "delay_max_lp"], "delay_gnss"),
        ({"station": {}}, ["delay_gnss", "delay_lp", "delay_p95_gnss"], "satisfaction"),
        ({"lp": {}, "user": {}, "gnss.MEO.pattern": "1/1/0"}, ["satisfaction", "ranging_lp"], "ranging_gnss"),
        (
            {"lp": {}, "user": {}, "gnss": {}, "station": {}},
            ["ranging_gnss", "delay_gnss"],
            "links_gnss_gnss",
        ),
    ],
    ids=["no users", "no LP satellites", "no stations", "one satellite", "nothing"],
)
def test_bare_scenarios_run_and_give_null(overrides, null, known):
    ephemeris = jcpd.make_ephemeris(SMALL, overrides)
    plan = jcpd.make_plan(jcpd.make_topology(ephemeris))
    found = metrics_of(plan, ephemeris=ephemeris)
    assert [found[key] for key in null] == [None] * len(null)
    assert found[known] is not None
    assert jcpd.measure_plan(plan, by="state").num_rows == header_of(plan)["states"]
