"""Horizon masks, and links from users to stations, against sampling at every second."""

import itertools

import numpy as np
import pytest

import jcpd
from jcpd.arrow.reader import open_dataset
from jcpd.tools.explain.geometry import Geometry
from jcpd.tools.explain.obstacles import find_obstacles
from jcpd.tools.explain.survey import HiddenPair, best_remedies, obstacle_sentence
from support import ephemeris_of, header_of, motion_of, names_of, rows_of
from visibility.test_visibility import angle_deg, clearance_km

STATE_S = 60
_AZIMUTHS_DEG = np.arange(0, 360, 0.25)
RUGGED = np.stack(
    [_AZIMUTHS_DEG, 12 + np.random.default_rng(1).normal(0, 0.6, 1_440).cumsum() % 25], 1
).tolist()
ACROSS_NORTH = [[40, 2], [180, 10], [300, 55]]
STEPS = [[-180, 0], [-20, 0], [-20, 50], [35, 50], [35, -3], [120, -3], [120, 30], [180, 30]]
TO_THE_ZENITH = [[0, 5], [100, 5], [100, 90], [130, 90], [130, 5], [250, 89], [251, 0]]
HIGH = {"orbit": "walker", "pattern": "12/3/1", "altitude_km": 5_000, "inclination_deg": 80, "links": 1}
LUNAR = HIGH | {"centre": "moon", "frame": "moon_equator", "altitude_km": 1_500, "perturbed": False}


def place(latitude_deg, longitude_deg, **keys):
    return {"latitude_deg": latitude_deg, "longitude_deg": longitude_deg, **keys}


def site(latitude_deg, longitude_deg, **keys):
    return place(latitude_deg, longitude_deg, orbit="surface", direct_to_earth=True, **keys)


AT_THE_EARTH = {
    "gnss.G": HIGH,
    "station.North": place(50, 10, mask=ACROSS_NORTH, mask_deg=6),
    "station.Steps": place(-35, 149, mask=STEPS, cone_deg=91),
    "station.Zenith": place(0, -100, mask=TO_THE_ZENITH),
    "station.Pole": place(-90, 139, mask=RUGGED),
    "station.Peak": place(20, -155, mask_deg=-4),
}
AT_THE_MOON = {
    "relay.R": LUNAR,
    "user.Pole": site(-90, 222, mask=STEPS),
    "user.Rim": site(-89.995, 40, mask=RUGGED),
    "user.Limb": site(10, 88, mask=ACROSS_NORTH),
    "user.Peak": site(-60, 0, mask_deg=-4),
    "user.Orbiter": LUNAR | {"pattern": "4/2/1", "altitude_km": 100, "direct_to_earth": True},
    "station.A": place(-30, 60, mask=[[-60, 88], [10, 60]]),
    "station.B": place(-35, 149, mask_deg=-2),
    "station.C": place(0, 0),
    "link.ground": {"max_range_km": 398_900, "sun_exclusion_deg": 58.5},
}


def ephemeris(folder, groups, duration_s=3_600, **settings):
    timing = {"state": STATE_S, "long_slot": STATE_S, "short_slot": STATE_S}
    return ephemeris_of(folder, groups, duration=duration_s, timing=timing, **settings)


def places_km(folder, groups, **settings):
    """Each node's position at every second, and for those that stand, one above it and one to its north."""
    groups = dict(groups)
    for key, keys in list(groups.items()):
        if "latitude_deg" in keys:
            groups[f"{key}-up"] = keys | {"altitude_m": 10_000}
            groups[f"{key}-north"] = keys | {"latitude_deg": keys["latitude_deg"] + 0.01}
    table = ephemeris(folder, groups, step="1s", **settings)
    return dict(zip(names_of(table), motion_of(table)[1][:, :, :3].swapaxes(0, 1), strict=True))


def direction_deg(at, name, sight):
    up, north = at[f"{name}-up"] - at[name], at[f"{name}-north"] - at[name]
    east = np.cross(north, up)
    east, north = (axis / np.linalg.norm(axis, axis=1)[:, None] for axis in (east, np.cross(up, east)))
    return np.degrees(np.arctan2((sight * east).sum(axis=1), (sight * north).sum(axis=1))), 90 - angle_deg(
        up, sight
    )


def horizon_deg(mask, azimuth_deg):
    azimuths, elevations = np.array([*mask, (mask[0][0] + 360, mask[0][1])]).T
    return np.interp((azimuth_deg - azimuths[0]) % 360 + azimuths[0], azimuths, elevations)


def by_sampling(folder, groups, **settings):
    """For each state and pair with an end that stands, the keys that fail at some second."""
    at, limits = places_km(folder, groups, **settings), groups.get("link.ground", {})
    nodes = header_of(ephemeris(folder, groups, **settings))["nodes"]
    keys = {
        node["name"]: groups[f"{node['role']}.{node['group']}".replace("lp.", "relay.")]
        for node in nodes
        if node["group"]
    }
    failures = {}
    for a, b in itertools.combinations([node for node in nodes if node["group"]], 2):
        names = a["name"], b["name"]
        if a["role"] == b["role"] or not any("latitude_deg" in keys[name] for name in names):
            continue
        holds = {}
        if not any(keys[name].get("orbit") == "surface" for name in names):
            holds["moon", ""] = clearance_km(*map(at.get, names), at["Moon"]) >= 1737.4
        for end, other in (names, names[::-1]):
            own, sight = keys[end], at[other] - at[end]
            if "latitude_deg" in own:
                azimuth_deg, elevation_deg = direction_deg(at, end, sight)
                holds["mask", end] = elevation_deg >= horizon_deg(own.get("mask", [[0, -90]]), azimuth_deg)
                holds["mask_deg", end] = elevation_deg >= own.get("mask_deg", -90)
                holds["cone_deg", end] = 90 - elevation_deg <= own.get(
                    "cone_deg", 180 if {"mask", "mask_deg"} & set(own) else 85
                )
            if limits and b["role"] == "station":
                holds["max_range_km", "ground"] = np.linalg.norm(sight, axis=1) <= limits["max_range_km"]
                clear = angle_deg(at["Sun"] - at[end], sight) >= limits["sun_exclusion_deg"]
                holds["sun_exclusion_deg", "ground"] = (
                    holds.get(("sun_exclusion_deg", "ground"), True) & clear
                )
        link = "ground" if b["role"] == "station" else "user"
        for state in range(len(sight) // STATE_S):
            seconds = slice(state * STATE_S, (state + 1) * STATE_S + 1)
            failures[state, *names, link] = {key for key, held in holds.items() if not held[seconds].all()}
    return failures


@pytest.fixture(scope="module", params=[AT_THE_EARTH, AT_THE_MOON], ids=["Earth", "Moon"])
def case(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("horizons")
    samples = ephemeris(folder, request.param)
    return request.param, samples, jcpd.make_topology(samples), by_sampling(folder, request.param)


def test_a_pair_is_visible_just_when_sampling_says_so(case):
    groups, _, topology, failures = case
    sampled = {pair for pair, failed in failures.items() if not failed}
    ours = set(rows_of(topology, ["state", "a", "b", "link"])) & set(failures)
    assert ours <= sampled
    assert len(ours) > 0.995 * len(sampled) > 500
    decisive = {key for failed in failures.values() if len(failed) == 1 for key in failed}
    given = {(key, table.split(".")[1]) for table, keys in groups.items() for key in keys}
    assert decisive >= {key for key in given if key[0].startswith(("mask", "cone", "max", "sun"))}


def test_explain_names_what_sampling_finds(case):
    _, samples, topology, failures = case
    opened = open_dataset(topology)
    geometry = Geometry(opened.header, open_dataset(samples), opened)
    for pair in sorted(failures)[::11]:
        named = {
            (one.key.replace("horizon", "cone_deg"), one.owner) for one in find_obstacles(geometry, *pair)
        }
        assert named == failures[pair], pair


def test_a_mast_between_two_samples_hides_and_gets_no_advice(tmp_path):
    """The mast is a millionth of a degree wide, where the satellite is half-way between two seconds."""
    groups = {"gnss.G": HIGH, "station.S": place(50, 10, mask_deg=0)}
    pairs = rows_of(jcpd.make_topology(ephemeris(tmp_path, groups, STATE_S)), ["a", "b"])
    satellite = next(a for a, b in pairs if b == "S")
    at = places_km(tmp_path, groups, duration_s=STATE_S)
    azimuth_deg = direction_deg(at, "S", at[satellite] - at["S"])[0][19:21].mean() % 360
    rows = [[0, 0], [azimuth_deg, 0], [azimuth_deg, 89], [azimuth_deg + 1e-6, 0], [360, 0]]
    samples = ephemeris(tmp_path, groups | {"station.S.mask": rows}, STATE_S)
    topology = jcpd.make_topology(samples)
    assert (satellite, "S") not in rows_of(topology, ["a", "b"])
    opened = open_dataset(topology)
    obstacles = find_obstacles(
        Geometry(opened.header, open_dataset(samples), opened), 0, "S", satellite, "ground"
    )
    (mast,) = obstacles
    assert mast.text.startswith(f"below the 89.0° horizon of S at azimuth {azimuth_deg:.1f}°")
    hidden = [HiddenPair("S", 0, obstacles)]
    assert "its own horizon" in obstacle_sentence(hidden, 1, 1)
    assert best_remedies(hidden) == []
