from datetime import UTC, datetime

import numpy as np
import pytest
import spiceypy
from skyfield import framelib
from skyfield.functions import mxm, rot_x
from skyfield.nutationlib import mean_obliquity

from jcpd.ephem.frames import Instants, World
from jcpd.ephem.moon import Moon, built_in_kernel
from jcpd.ephem.timescales import Clock
from samples import EPOCH, PLANETS, instants
from support import REAL_DATA, distances_km, needs_real_data

T_S = np.linspace(-25 * 365 * 86_400, 25 * 365 * 86_400, 41) + 1_234
STATES = np.tile([1_000.0, -1_200.0, 760.0, 0.3, 1.1, -0.9], (len(T_S), 1))


def at(t_s, epoch=EPOCH):
    return Instants(World(Clock(epoch), Moon(built_in_kernel()), 0.0), np.asarray(t_s, float))


def spice_time_s(t_s):
    when = instants(t_s)
    return (when.whole - 2_451_545.0 + when.tdb_fraction) * 86_400


@pytest.fixture
def spice():
    yield spiceypy
    spiceypy.kclear()


def skyfield_mean_equator(when):
    return mxm(when.precession_matrix(), framelib.ICRS_to_J2000)


def skyfield_mean_ecliptic(when):
    return mxm(rot_x(-np.radians(mean_obliquity(when.tdb) / 3_600)), skyfield_mean_equator(when))


@pytest.mark.parametrize(
    ("axes", "rotation_at"),
    [
        ("TOD", framelib.true_equator_and_equinox_of_date.rotation_at),
        ("MOD", skyfield_mean_equator),
        ("TOE", framelib.ecliptic_frame.rotation_at),
        ("MOE", skyfield_mean_ecliptic),
    ],
)
def test_axes_of_date_are_skyfields(axes, rotation_at):
    expected = np.einsum("ijt,tvi->tvj", rotation_at(instants(T_S)), STATES.reshape(-1, 2, 3)).reshape(-1, 6)
    assert at(T_S).to_icrf(axes, STATES) == pytest.approx(expected, rel=1e-8, abs=1e-8)
    assert at(T_S).to_icrf(axes, STATES[:, :3]) == pytest.approx(expected[:, :3], rel=1e-8)


def test_a_true_of_date_position_has_its_known_value():
    found = at([0], datetime(2026, 1, 1, tzinfo=UTC)).to_icrf("TOD", np.array([[30_000.0, 0, 0]]))
    assert found[0] == pytest.approx([29_999.39, -175.15, -76.10], abs=0.01)


@needs_real_data
def test_the_moons_axes_are_spices(spice):
    spice.furnsh(str(REAL_DATA / "pck" / "pck00011.tpc"))
    expected = spice.sxform("IAU_MOON", "J2000", spice_time_s(T_S)) @ STATES[0]
    found = at(T_S).to_icrf("MOON_ME", STATES)
    assert distances_km(found, expected).max() < 1e-6
    assert np.abs(found[:, 3:] - expected[:, 3:]).max() < 1e-9
    pole = spice.pxform("IAU_MOON", "J2000", 0.0) @ [0, 0, 1]
    inertial = spice.twovec(pole, 3, np.cross([0, 0, 1], pole), 1)
    expected = (STATES.reshape(-1, 2, 3) @ inertial).reshape(-1, 6)
    assert at(T_S).to_icrf("MOON_EQUATOR_J2000", STATES) == pytest.approx(expected, abs=1e-9)


def test_the_moon_faces_the_earth_and_leans_as_cassini_found():
    times = at(np.arange(0, 18.6 * 365, 1.7) * 86_400)
    earth = np.einsum("tij,tj->ti", times.icrf_to("MOON_ME"), -times.moon[:, :3])
    earth /= np.linalg.norm(earth, axis=1, keepdims=True)
    assert np.degrees(earth[:, 1:].mean(axis=0)) == pytest.approx([0, 0], abs=0.02)
    assert np.degrees(np.arcsin(np.abs(earth[:, 1:]).max(axis=0))) == pytest.approx([7.9, 6.8], abs=0.2)
    lean = np.einsum("tj,tj->t", times.icrf_to("MOON_ME")[:, 2], times.icrf_to("MOE")[:, 2])
    assert np.degrees(np.arccos(lean)) == pytest.approx(1.543, abs=0.05)
    assert at([0], datetime(2000, 1, 1, 12, tzinfo=UTC)).icrf_to("MOON_ME")[0, 2] == pytest.approx(
        times.icrf_to("MOON_EQUATOR_J2000")[2], abs=1e-6
    )


def test_the_principal_axes_are_those_of_a_spice_frame(spice):
    spice.lmpool(
        [
            "FRAME_ME = 1400001",
            "FRAME_1400001_NAME = 'ME'",
            "FRAME_1400001_CLASS = 4",
            "FRAME_1400001_CLASS_ID = 1400001",
            "FRAME_1400001_CENTER = 301",
            "TKFRAME_1400001_RELATIVE = 'J2000'",  # which stands in for the principal axes
            "TKFRAME_1400001_SPEC = 'ANGLES'",
            "TKFRAME_1400001_ANGLES = (67.8526 78.6944 0.2785)",
            "TKFRAME_1400001_AXES = (3 2 1)",
            "TKFRAME_1400001_UNITS = 'ARCSECONDS'",
        ]
    )
    on_principal_axes = (STATES.reshape(-1, 2, 3) @ spice.pxform("J2000", "ME", 0.0)).reshape(-1, 6)
    expected = at(T_S).to_icrf("MOON_ME", STATES)
    assert at(T_S).to_icrf("MOON_PA", on_principal_axes) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("axes", ["MOON_ME", "MOON_PA"])
def test_a_velocity_on_the_moons_axes_gains_its_spin(axes):
    before, after = (
        at(T_S + step_s).to_icrf(axes, STATES[:, :3] + step_s * STATES[:, 3:]) for step_s in (-10, 10)
    )
    assert np.abs(at(T_S).to_icrf(axes, STATES)[:, 3:] - (after - before) / 20).max() < 1e-8


def test_the_sun_is_skyfields():
    expected = (PLANETS["sun"] - PLANETS["earth"]).at(instants(T_S))
    assert distances_km(at(T_S).sun, expected.position.km.T).max() < 12
    assert np.abs(at(T_S).sun[:, 3:] - expected.velocity.km_per_s.T).max() < 1e-5
