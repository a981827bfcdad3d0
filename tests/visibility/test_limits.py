"""Fields of regard, elevation masks and the limits of a kind of link, against sampling at every second."""

import itertools

import numpy as np
import pytest

import jcpd
from networks import kinds_of_pair
from support import SMALL, ephemeris_of, header_of, motion_of, names_of, rows_of
from visibility.test_visibility import angle_deg, clearance_km


def by_sampling(scenario, overrides):
    """The links in space that hold at every second, and for each condition how many it alone rules out."""
    ephemeris = jcpd.make_ephemeris(scenario, overrides | {"step": "1s"})
    header, states = header_of(ephemeris), motion_of(ephemeris)[1]
    nodes, kinds = ({one["name"]: one for one in header[part]} for part in ("nodes", "link_kinds"))
    place, velocity = (
        {name: states[:, at, part] for at, name in enumerate(nodes)} for part in (slice(3), slice(3, 6))
    )
    found, decisive = set(), dict.fromkeys(["view", "range", "doppler", "sun"], 0)
    for a, b in itertools.combinations([name for name in nodes if nodes[name]["terminals"]], 2):
        sight = place[b] - place[a]
        range_km = np.linalg.norm(sight, axis=1)
        rate_km_s = np.abs((sight * (velocity[b] - velocity[a])).sum(axis=1)) / np.maximum(range_km, 1e-9)
        for kind in map(kinds.get, kinds_of_pair(nodes, header["link_kinds"], a, b)):
            holds = {
                "view": clearance_km(place[a], place[b], 0) >= 6378.137,
                "range": (range_km >= (kind["min_range_km"] or 1))
                & (range_km <= (kind["max_range_km"] or np.inf)),
                "doppler": rate_km_s <= (kind["max_range_rate_km_s"] or np.inf),
                "sun": np.ones(len(sight), bool),
            }
            if nodes[a]["mask_deg"] is None and nodes[b]["mask_deg"] is None:
                holds["view"] &= clearance_km(place[a], place[b], place["Moon"]) >= 1737.4
            for end, line in ((a, sight), (b, -sight)):
                own, terminal = nodes[end], nodes[end]["terminals"][kind["terminal"]]
                down = {"earth": -place[end], "moon": place["Moon"] - place[end]}
                if own["mask_deg"] is None:
                    axis = (down | {"zenith": -down[own["centre"]]})[terminal["points_at"]]
                    holds["view"] &= angle_deg(axis, line) <= terminal["cone_deg"]
                else:
                    holds["view"] &= 90 - angle_deg(-down["moon"], line) >= own["mask_deg"]
                if kind["sun_exclusion_deg"]:
                    holds["sun"] &= angle_deg(place["Sun"] - place[end], line) >= kind["sun_exclusion_deg"]
            for state in range(header["states"]):
                failed = [
                    name for name, own in holds.items() if not own[state * 360 : state * 360 + 361].all()
                ]
                if not failed:
                    found.add((state, a, b, kind["name"]))
                elif len(failed) == 1:
                    decisive[failed[0]] += 1
    return found, decisive


LOW = {"orbit": "kepler", "semi_major_axis_km": 7_400, "inclination_deg": 70, "count": 3}
LIMITS = {"sun_exclusion_deg": 25, "min_range_km": 21_000, "max_range_km": 48_000, "max_range_rate_km_s": 2.2}
AT_THE_EARTH = {
    "duration": "2h",
    "gnss.MEO.terminals": {"laser": {"count": 2, "cone_deg": 100}},
    "user.LOW": LOW | {"terminals": {"laser": {"points_at": "zenith", "cone_deg": 70}}},
    "link.beam": {"between": ["gnss", ["gnss", "LOW"]], "terminal": "laser", "slot": "6min", **LIMITS},
}
AT_THE_MOON = {
    "duration": "3h",
    "link.lunar": {
        "between": ["SV*", ["SV*", "user"]],
        "slot": 3,
        "max_range_km": 20_000,
        "max_range_rate_km_s": 1.2,
    },
    "link.trunk.sun_exclusion_deg": 80,
    "relay.SV2.points_at": "moon",
    "relay.SV2.cone_deg": 20,
    "user.Orbiter.points_at": "zenith",
    "user.Orbiter.cone_deg": 75,
    "user.Rover": {"orbit": "follow", "of": "Farside"},
    "user.Equator": {
        "orbit": "surface",
        "latitude_deg": -10,
        "longitude_deg": 100,
        "altitude_m": -9_000,
        "mask_deg": 0,
    },
}


@pytest.mark.parametrize(
    ("scenario", "overrides"), [(SMALL, AT_THE_EARTH), ("lunar", AT_THE_MOON)], ids=["Earth", "Moon"]
)
def test_against_sampling_at_every_second(scenario, overrides):
    sampled, decisive = by_sampling(scenario, overrides)
    topology = jcpd.make_topology(jcpd.make_ephemeris(scenario, overrides))
    ours = {row for row in rows_of(topology, ["state", "a", "b", "link"]) if row[3] != "ground"}
    assert min(decisive.values()) > 0
    assert ours <= sampled
    assert len(ours) > 0.995 * len(sampled) > 500


def test_only_the_near_side_sees_the_earths_satellites():
    sites = {
        f"user.{name}": {
            "orbit": "surface",
            "latitude_deg": 10,
            "longitude_deg": longitude_deg,
            "mask_deg": 0,
        }
        for name, longitude_deg in (("Near", 20), ("Far", 150))
    }
    overrides = {"duration": "28d", "timing.state": "3h", "step": "10min", "lp": {}, "user": {}, **sites}
    topology = jcpd.make_topology(jcpd.make_ephemeris(SMALL, overrides | {"gnss.MEO.cone_deg": 180}))
    assert {b for _, b in rows_of(topology, ["a", "b"])} & set(names_of(topology, "user")) == {"Near"}


def lander(folder, **keys):
    rows = "".join(
        f"2024-03-01T0{hour}:{tens}0:00 1737.4 0 0 0 0 0\n" for hour in range(3) for tens in range(6)
    )
    heading = "OBJECT_NAME = X\nCENTER_NAME = MOON\nREF_FRAME = MOON_ME\nTIME_SYSTEM = UTC\n"
    (folder / "x.oem").write_text(f"CCSDS_OEM_VERS = 2.0\nMETA_START\n{heading}META_STOP\n{rows}")
    relay = {"orbit": "libration", "point": "L1", "cone_deg": 180}
    return ephemeris_of(folder, {"lp.L1": relay, "user.X": {"file": "x.oem", **keys}})


def test_a_lander_from_a_file_needs_a_mask_and_is_told_so(tmp_path):
    with pytest.warns(jcpd.JcpdWarning, match="X: at or under the Moon's surface.*mask_deg"):
        assert jcpd.make_topology(lander(tmp_path)).num_rows == 0
    assert jcpd.make_topology(lander(tmp_path, mask_deg=5)).num_rows == 20


def test_a_node_under_the_grazing_altitude_is_told():
    with pytest.warns(
        jcpd.JcpdWarning, match="LOW-01, LOW-02, LOW-03: at or under the Earth's surface plus the grazing"
    ):
        jcpd.make_topology(jcpd.make_ephemeris(SMALL, {"user.LOW": LOW, "grazing_altitude_km": 1_100}))
