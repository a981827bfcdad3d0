from datetime import UTC, datetime

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from skyfield.api import wgs84
from skyfield.elementslib import OsculatingElements
from skyfield.units import Distance, Velocity

import jcpd
from jcpd.ephem.orbits import periodic
from samples import PLANETS, UT1_MINUS_UTC_S, instants, on_axes
from support import distances_km, ephemeris_of, motion_of, names_of

MU = 0.01215058560962404


def elements_of(t_s, states):
    return OsculatingElements(
        Distance(km=states[:, :3].T), Velocity(km_per_s=states[:, 3:].T), instants(t_s), 398_600.4418
    )


def rotating(ephemeris, name):
    """Positions in the Earth-Moon frame, worked back from the Moon's rows."""
    moon, node = (motion_of(ephemeris, one)[1] for one in ("Moon", name))
    pole = np.cross(moon[:, :3], moon[:, 3:])
    axes = np.stack([moon[:, :3], np.cross(pole, moon[:, :3]), pole], axis=1)
    axes /= np.linalg.norm(axes, axis=2, keepdims=True)
    return np.einsum("tij,tj->ti", axes, node[:, :3]) / np.linalg.norm(moon[:, :3], axis=1)[:, None] - [
        MU,
        0,
        0,
    ]


def three_body(_, state):
    position, (vx, vy, vz) = state[:3], state[3:]
    pulls = sum(
        mass * (centre - position) / np.linalg.norm(centre - position) ** 3
        for mass, centre in ((1 - MU, np.array([-MU, 0, 0])), (MU, np.array([1 - MU, 0, 0])))
    )
    return [vx, vy, vz, *(pulls + np.array([position[0] + 2 * vy, position[1] - 2 * vx, 0]))]


@pytest.mark.parametrize("epoch", ["2024-03-01", "2016-12-31T23:00:00", "1999-06-01T12:00:00.25"])
def test_the_moon_is_skyfields_also_across_a_leap_second(tmp_path, epoch):
    t_s, moon = motion_of(ephemeris_of(tmp_path, {}, epoch=epoch), "Moon")
    expected = (PLANETS["moon"] - PLANETS["earth"]).at(
        instants(t_s, datetime.fromisoformat(epoch).replace(tzinfo=UTC))
    )
    assert distances_km(moon, expected.position.km.T).max() < 1e-4
    assert np.abs(moon[:, 3:] - expected.velocity.km_per_s.T).max() < 1e-9


@pytest.mark.parametrize("epoch", [datetime(2024, 3, 1, tzinfo=UTC), datetime(2016, 12, 31, 23, tzinfo=UTC)])
def test_a_station_is_skyfields_given_ut1(tmp_path, epoch):
    station = {"station.S": {"latitude_deg": -35.4, "longitude_deg": 148.98, "altitude_m": 690}}
    table = ephemeris_of(tmp_path, station, epoch=epoch, ut1_minus_utc_s=float(instants(0, epoch).dut1))
    t_s, states = motion_of(table, "S")
    expected = wgs84.latlon(-35.4, 148.98, 690).at(instants(t_s, epoch))
    assert distances_km(states, expected.position.km.T).max() < 1e-3
    assert np.abs(states[:, 3:] - expected.velocity.km_per_s.T).max() < 1e-6


@pytest.mark.parametrize("eccentricity", [0.01, 0.72, 0.97])
def test_a_kepler_orbit_keeps_its_elements(tmp_path, eccentricity):
    axis_km = 7_000 / (1 - eccentricity)
    orbit = {
        "orbit": "kepler",
        "semi_major_axis_km": axis_km,
        "eccentricity": eccentricity,
        "inclination_deg": 63,
    }
    orbit |= {"raan_deg": 40, "argument_of_perigee_deg": 270, "mean_anomaly_deg": 350}
    t_s, states = motion_of(ephemeris_of(tmp_path, {"user.K": orbit}, duration="1d"), "K")
    found = elements_of(t_s, states)
    assert found.semi_major_axis.km == pytest.approx(axis_km)
    assert found.eccentricity == pytest.approx(eccentricity)
    assert found.inclination.degrees == pytest.approx(63)
    assert found.longitude_of_ascending_node.degrees == pytest.approx(40)
    assert found.argument_of_periapsis.degrees == pytest.approx(270)
    anomaly_rad = np.radians(350) + np.sqrt(398_600.4418 / axis_km**3) * t_s
    assert np.exp(1j * found.mean_anomaly.radians) == pytest.approx(np.exp(1j * anomaly_rad), abs=1e-7)


def test_a_walker_shell_has_its_planes_and_phasing(paper):
    found = elements_of(np.zeros(24), motion_of(paper.ephemeris)[1][0, :24])
    plane, place = np.divmod(np.arange(24), 8)
    assert found.semi_major_axis.km == pytest.approx(6378.137 + 21_528)
    assert found.inclination.degrees == pytest.approx(55)
    for angle, expected_deg in (
        (found.longitude_of_ascending_node, 120 * plane),
        (found.argument_of_latitude, 45 * place + 15 * plane),
    ):
        assert np.exp(1j * angle.radians) == pytest.approx(np.exp(1j * np.radians(expected_deg)), abs=1e-6)


def test_geos_hang_over_their_longitudes_and_igsos_share_a_track(tmp_path):
    groups = {
        "gnss.G": {"orbit": "geo", "longitude_deg": 110.5},
        "gnss.I": {"orbit": "igso", "count": 3, "inclination_deg": 55, "longitude_deg": 118},
    }
    table = ephemeris_of(tmp_path, groups, duration="2d", ut1_minus_utc_s=UT1_MINUS_UTC_S)
    t_s = motion_of(table)[0]
    geo, first, second = (on_axes("ITRF", t_s, motion_of(table, name)[1]) for name in ("G", "I-01", "I-02"))

    def on_equator(longitude_deg):
        return 42_164.17 * np.array([np.cos(np.radians(longitude_deg)), np.sin(np.radians(longitude_deg)), 0])

    assert distances_km(geo, on_equator(110.5)).max() < 0.02
    assert distances_km(first[0], on_equator(118)) < 0.02
    assert np.degrees(np.arcsin(first[:, 2].max() / 42_164.17)) == pytest.approx(55, abs=1e-3)
    later = np.stack([np.interp(t_s[:1_000] + 86_164.1 / 3, t_s, column) for column in first.T], axis=1)
    assert distances_km(second[:1_000], later).max() < 0.2


@pytest.mark.parametrize(
    ("point", "x", "y"),
    [
        ("L1", 0.8369151, 0),
        ("L2", 1.1556822, 0),
        ("L3", -1.0050626, 0),
        ("L4", 0.4878494, 0.8660254),
        ("L5", 0.4878494, -0.8660254),
    ],
)
def test_libration_points_are_the_textbooks(tmp_path, point, x, y):
    table = ephemeris_of(
        tmp_path, {"lp.P": {"orbit": "libration", "point": point}}, duration="10d", step="1h"
    )
    assert np.abs(rotating(table, "P") - [x, y, 0]).max() < 1e-7


@pytest.mark.parametrize(
    "orbit",
    [
        lambda: periodic.distant_retrograde(70_000),
        lambda: periodic.distant_retrograde(5_000),
        lambda: periodic.halo("L1", True, 30_000, None),
        lambda: periodic.halo("L2", False, None, 3.3),
        lambda: periodic.near_rectilinear(False),
    ],
)
def test_periodic_orbits_close_under_another_integrator(orbit):
    found = orbit()
    end = solve_ivp(three_body, (0, found.period), found.start, "LSODA", rtol=1e-12, atol=1e-12).y[:, -1]
    assert np.abs(end - found.start).max() < 1e-6


def test_the_dro_starts_on_the_earths_side_and_turns_backwards(paper):
    positions = rotating(paper.ephemeris, "DRO")
    assert positions[0] == pytest.approx([1 - MU - 70_000 / 384_400, 0, 0], abs=1e-9)
    assert positions[-1, 1] > 0


def test_an_unstable_halo_stays_on_its_orbit_for_a_year(tmp_path):
    halo = {"lp.H": {"orbit": "halo", "point": "L1", "amplitude_km": 20_000, "family": "Southern"}}
    positions = rotating(ephemeris_of(tmp_path, halo, duration="365d", step="3h"), "H")
    assert positions[-200:, 2].min() * 384_400 == pytest.approx(-20_000, abs=5)
    assert np.abs(positions[:, 0] - 0.837).max() < 0.04


def test_the_nrho_is_the_given_state_and_count_spreads_along_it(tmp_path):
    state, period = [1.0196625817, 0, -0.1804191873, 0, -0.0980598247, 0], 1.4799795546
    groups = {
        "lp.N": {"orbit": "nrho", "count": 4},
        "lp.C": {"orbit": "cr3bp", "state": state, "period": period, "phase": 0.25},
        "lp.ROUNDED": {"orbit": "cr3bp", "state": np.round(state, 4).tolist(), "period": 1.48, "phase": 0.25},
    }
    table = ephemeris_of(tmp_path, groups)
    assert names_of(table, "lp")[:4] == ["N-01", "N-02", "N-03", "N-04"]
    assert rotating(table, "N-01")[0] == pytest.approx(state[:3], abs=1e-8)
    assert distances_km(motion_of(table, "N-02")[1], motion_of(table, "C")[1]).max() < 0.01
    assert distances_km(motion_of(table, "N-02")[1], motion_of(table, "ROUNDED")[1]).max() < 50


@pytest.mark.parametrize(
    ("group", "cause"),
    [
        ({"orbit": "cr3bp", "state": [0.8, 0, 0, 0, 0.3, 0], "period": 2}, "no periodic orbit"),
        ({"orbit": "cr3bp", "state": [1 - MU, 0, 0, 0, 0, 0], "period": 2}, "falls into"),
        ({"orbit": "halo", "point": "L1", "period": 9}, "halos have periods from"),
    ],
)
def test_an_orbit_that_does_not_exist_is_refused(tmp_path, group, cause):
    with pytest.raises(jcpd.JcpdError, match=cause):
        ephemeris_of(tmp_path, {"lp.X": group})


def test_every_velocity_is_the_rate_of_its_position(paper):
    states = motion_of(paper.ephemeris)[1]
    positions = states[:, :, :3]
    rate = (8 * (positions[3:-1] - positions[1:-3]) - (positions[4:] - positions[:-4])) / (12 * 60)
    assert np.abs(rate - states[2:-2, :, 3:]).max() < 1e-6


def test_users_ride_with_their_leaders_in_turn(paper):
    for user, leader in (("U-01", "L3"), ("U-04", "DRO"), ("U-06", "L4")):
        assert np.array_equal(motion_of(paper.ephemeris, user)[1], motion_of(paper.ephemeris, leader)[1])
