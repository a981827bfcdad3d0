"""The timetable's pointing, against Skyfield and SPICE."""

import csv
import io
from datetime import datetime

import numpy as np
import pytest
import spiceypy
from skyfield.api import EarthSatellite, load, wgs84
from skyfield.constants import C

import jcpd
from support import REAL_DATA, ROOT, SMALL, ephemeris_of, motion_of, needs_real_data, refusal, run, save

TIMES = load.timescale(builtin=True)
TLE = ROOT / "sample_data" / "orbits" / "gnss.tle"
STATIONS = {"North": (46.8, 130.3), "South": (-35.4, 149.0), "West": (35.4, -116.9), "Pole": (90.0, 0.0)}
SITES = {"Ridge": (-89.468, -138.013), "Farside": (-45.4, 177.6), "Pole": (-90.0, 0.0)}
ARCSECOND_DEG = 1 / 3_600


def timetable(folder, ephemeris, *options):
    plan = save(jcpd.make_plan(jcpd.make_topology(ephemeris)), folder / "plan")
    words = ["--format", "timetable", "--node", "*", "--ephemeris", save(ephemeris, folder / "ephemeris")]
    return list(csv.DictReader(io.StringIO(run("jcpd-export", plan, *words, *options).stdout.decode())))


def numbers(rows, *names):
    return [np.array([float(row[name]) for row in rows]) for name in names]


def times_of(rows):
    return TIMES.from_datetimes([datetime.fromisoformat(row["start_utc"]) for row in rows])


def by_pair(rows):
    pairs = {}
    for row in rows:
        pairs.setdefault((row["node"], row["partner"]), []).append(row)
    return pairs


def apart_deg(one, other):
    """The largest angle between directions given as (around, up) in degrees."""
    (around, up), (other_around, other_up) = np.radians(one), np.radians(other)
    haversine = np.sin((up - other_up) / 2) ** 2
    haversine += np.cos(up) * np.cos(other_up) * np.sin((around - other_around) / 2) ** 2
    return np.degrees(2 * np.arcsin(np.sqrt(haversine))).max()


def test_satellites_and_stations_agree_with_skyfield(tmp_path):
    lines = TLE.read_text().splitlines()
    bodies = {
        name.strip(): EarthSatellite(*two, ts=TIMES) for name, *two in zip(*[iter(lines)] * 3, strict=True)
    }
    bodies |= {name: wgs84.latlon(*place) for name, place in STATIONS.items()}
    epoch = next(iter(bodies.values())).epoch
    groups = {
        "epoch": epoch.utc_iso(),
        "duration": "18min",
        "ut1_minus_utc_s": float(epoch.dut1),
        "gnss.G": {"file": str(TLE), "links": 4},
        **{f"station.{name}": {"latitude_deg": a, "longitude_deg": b} for name, (a, b) in STATIONS.items()},
    }
    rows = timetable(tmp_path, ephemeris_of(tmp_path, groups), "--start", "100s")
    assert {row["node"] for row in rows} >= set(STATIONS)
    for (node, partner), own in by_pair(rows).items():
        when = times_of(own)
        sight = (bodies[partner] - bodies[node]).at(when)
        right_ascension, declination, distance = sight.radec()
        inertial = numbers(own, "right_ascension_deg", "declination_deg")
        assert apart_deg(inertial, (right_ascension.hours * 15, declination.degrees)) < 0.1 * ARCSECOND_DEG
        range_km, rate_km_s, light_time_s = numbers(own, "range_km", "range_rate_km_s", "light_time_s")
        assert range_km == pytest.approx(distance.km, abs=0.005)
        assert light_time_s == pytest.approx(distance.m / C, abs=2e-8)
        expected_km_s = (sight.xyz.km * sight.velocity.km_per_s).sum(axis=0) / distance.km
        assert rate_km_s == pytest.approx(expected_km_s, abs=1e-4)
        if node in STATIONS:
            elevation, azimuth, _ = sight.altaz()
            frame, local = "on_earth", (azimuth.degrees, elevation.degrees)
        else:
            place = bodies[node].at(when)
            frame, local = (
                "about_earth",
                orbital_deg(place.xyz.km.T, place.velocity.km_per_s.T, sight.xyz.km.T),
            )
        assert {row["local_frame"] for row in own} == {frame}
        assert apart_deg(numbers(own, "azimuth_deg", "elevation_deg"), local) < ARCSECOND_DEG


def orbital_deg(positions, velocities, sights):
    """By SPICE's frame from two vectors: z is up, and x ahead."""
    turned = [
        spiceypy.twovec(list(r), 3, list(v), 1) @ s
        for r, v, s in zip(positions, velocities, sights, strict=True)
    ]
    return np.degrees([spiceypy.recazl(one, False, True)[1:] for one in turned]).T


@pytest.fixture(scope="module")
def lunar(tmp_path_factory):
    """An ephemeris of relays and sites, and its timetable by pair. Each link starts at a sample."""
    folder = tmp_path_factory.mktemp("lunar")
    relays = {"orbit": "kepler", "centre": "moon", "frame": "moon_equator", "count": 6, "links": 1}
    groups = {
        "duration": "12min",
        "timing": {"state": "6min", "long_slot": "60s", "short_slot": "60s"},
        "relay.R": {**relays, "semi_major_axis_km": 9_000, "inclination_deg": 80},
        **{
            f"user.{name}": {"orbit": "surface", "latitude_deg": a, "longitude_deg": b}
            for name, (a, b) in SITES.items()
        },
    }
    ephemeris = ephemeris_of(folder, groups)
    pairs = by_pair(timetable(folder, ephemeris))
    assert {node for node, _ in pairs} > set(SITES)
    return ephemeris, pairs


def sampled(ephemeris, rows, name, origin):
    minutes = [datetime.fromisoformat(row["start_utc"]).minute for row in rows]
    return (motion_of(ephemeris, name)[1] - motion_of(ephemeris, origin)[1])[minutes]


def test_lunar_nodes_count_from_the_moon(lunar):
    ephemeris, pairs = lunar
    for (node, partner), rows in pairs.items():
        place, sight = sampled(ephemeris, rows, node, "Moon"), sampled(ephemeris, rows, partner, node)
        local = numbers(rows, "azimuth_deg", "elevation_deg")
        azimuth_deg, elevation_deg = orbital_deg(place[:, :3], place[:, 3:], sight[:, :3])
        assert {row["local_frame"] for row in rows} == {"on_moon" if node in SITES else "about_moon"}
        assert local[1] == pytest.approx(elevation_deg, abs=1e-5)
        if node not in SITES:
            assert apart_deg(local, (azimuth_deg, elevation_deg)) < 1e-5
        elif node == "Farside":  # the Moon's turning carries a site to the east
            assert apart_deg(local, (azimuth_deg + 90, elevation_deg)) < 0.1


@needs_real_data
def test_lunar_sites_agree_with_spice(lunar):
    ephemeris, pairs = lunar
    with spiceypy.KernelPool([str(REAL_DATA / "pck" / "pck00011.tpc")]):
        for (node, partner), rows in pairs.items():
            if node in SITES:
                latitude, longitude = np.radians(SITES[node])
                north_west_up = spiceypy.eul2m(np.pi, np.pi / 2 - latitude, longitude, 3, 2, 3)
                turned = [
                    north_west_up
                    @ spiceypy.pxform("J2000", "IAU_MOON", (tdb - 2_451_545) * 86_400)
                    @ sight[:3]
                    for tdb, sight in zip(
                        times_of(rows).tdb, sampled(ephemeris, rows, partner, node), strict=True
                    )
                ]
                expected = np.degrees([spiceypy.recazl(one, False, True)[1:] for one in turned]).T
                local = numbers(rows, "azimuth_deg", "elevation_deg")
                assert apart_deg(local, expected) < (0.04 if node == "Pole" else ARCSECOND_DEG)


def test_the_wrong_ephemeris_is_refused_or_warned_of(small, tmp_path):
    def words(overrides, form="timetable"):
        ephemeris = save(jcpd.make_ephemeris(SMALL, overrides), tmp_path / "e")
        return "jcpd-export", small.plan, "--format", form, "--ephemeris", ephemeris

    assert "is not the ephemeris of" in refusal(*words({"duration": "6min"}))
    assert "is for the format timetable" in refusal(*words({}, "csv"))
    assert "is it of other orbits?" in run(*words({"gnss.MEO.altitude_km": 30_000})).stderr.decode()
