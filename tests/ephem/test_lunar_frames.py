"""MOON_ME and MOON_PA from lunar kernels. These are made up, and turn the Moon far from the IAU's series."""

import re

import numpy as np
import pytest
import spiceypy

import jcpd
from jcpd.network.moon_axes import moon_orientation
from jcpd.network.site_axes import on_moon
from orbit_files import read_orbits
from samples import DECLARED, EPOCH, instants, oem_kvn, oem_segment, plain, spk, stk, truth
from support import ephemeris_of, motion_of

pytestmark = pytest.mark.filterwarnings("error::jcpd.JcpdWarning")

T_S = np.arange(-1_500, 2_101, 300)
SHORT = {"duration": "6min"}
FRAME_KERNEL = "KPL/FK\n\\begindata\n" + "".join(
    f"FRAME_{name} = {number}\nFRAME_{number}_NAME = '{name}'\nFRAME_{number}_CLASS = {4 if base else 2}\n"
    f"FRAME_{number}_CLASS_ID = {number}\nFRAME_{number}_CENTER = 301\n"
    + f"TKFRAME_{number}_RELATIVE = '{base}'\nTKFRAME_{number}_SPEC = 'ANGLES'\n"
    f"TKFRAME_{number}_UNITS = 'DEGREES'\n"
    f"TKFRAME_{number}_AXES = (3 2 1)\nTKFRAME_{number}_ANGLES = (1 2 3)\n" * bool(base)
    for name, number, base in [("MOON_PA_DE999", 31_098, ""), ("MOON_ME", 31_001, "MOON_PA_DE999")]
)


def tdb_s(t_s):
    at = instants(t_s)
    return (at.whole - 2_451_545 + at.tdb_fraction) * 86_400


def write_pck(path, start_s, end_s):
    """Three Euler angles that each grow evenly."""
    start, end = tdb_s([start_s, end_s])
    handle = spiceypy.pckopn(str(path), "made up", 0)
    spiceypy.pckw02(
        handle,
        31_098,
        "J2000",
        start,
        end,
        "made up",
        end - start,
        1,
        1,
        [0.1, 0.01, 0.4, 0.02, 2, 0.03],
        start,
    )
    spiceypy.pckcls(handle)


@pytest.fixture(scope="module")
def kernels(tmp_path_factory):
    folder = tmp_path_factory.mktemp("kernels")
    (folder / "moon.tf").write_text(FRAME_KERNEL)
    (folder / "moon.tm").write_text("\\begindata\nKERNELS_TO_LOAD = ('moon.tf' 'moon.bpc')\n")
    write_pck(folder / "moon.bpc", -7_200, 7_200)
    return {name: str(folder / f"moon.{name}") for name in ("tf", "bpc", "tm")}


@pytest.fixture(scope="module")
def turned(kernels):
    def to_axes(frame, t_s, states):
        with spiceypy.KernelPool([kernels["tf"], kernels["bpc"]]):
            return np.einsum("nij,nj->ni", spiceypy.sxform("J2000", frame, tdb_s(t_s)), states)

    return to_axes


def from_moon(table):
    t_s, states = motion_of(table, "X")
    return t_s, states - motion_of(table, "Moon")[1]


GMAT_HEADING = "time," + ",".join(f"Sat.MoonFixed.{role}" for role in ("X", "Y", "Z", "VX", "VY", "VZ"))
ABOUT_MOON = DECLARED | {"centre": "moon"}


@pytest.mark.parametrize(
    ("frame", "write", "keys"),
    [
        ("MOON_ME", lambda rows: oem_kvn(oem_segment(T_S, rows, "MOON_ME", centre="MOON")), {}),
        ("MOON_PA_DE999", lambda rows: oem_kvn(oem_segment(T_S, rows, "MOON_PA", centre="MOON")), {}),
        ("MOON_ME", lambda rows: stk(T_S, rows * 1e3, CentralBody="Moon", CoordinateSystem="Fixed"), {}),
        ("MOON_ME", lambda rows: plain(T_S, states=rows), ABOUT_MOON | {"frame": "MoonFixed"}),
        (
            "MOON_PA_DE999",
            lambda rows: plain(T_S, GMAT_HEADING, states=rows),
            ABOUT_MOON | {"frame": "MoonFixed"},
        ),
    ],
)
def test_a_file_on_the_moons_axes_turns_by_the_kernels(tmp_path, kernels, turned, frame, write, keys):
    text = write(turned(frame, T_S, truth(T_S)))
    t_s, states = from_moon(read_orbits(tmp_path, text, settings=SHORT | {"kernels": kernels["tm"]}, **keys))
    assert states == pytest.approx(truth(t_s), abs=1e-4)


def test_a_site_stands_still_on_the_kernels_axes(tmp_path, kernels, turned):
    site = {"user.X": {"orbit": "surface", "latitude_deg": 0, "longitude_deg": 90}}
    t_s, states = from_moon(ephemeris_of(tmp_path, site, kernels=[kernels["bpc"], kernels["tf"]], **SHORT))
    assert np.abs(turned("MOON_ME", t_s, states) - [0, 1_737.4, 0, 0, 0, 0]).max() < 1e-6


def test_north_at_the_pole_does_not_depend_on_the_series_error():
    pole = moon_orientation(tdb_s([0.0])).mean_earth[0, 2]
    exact, moved = (
        on_moon(EPOCH, np.zeros(1), np.array([1_737.4 * pole + [0, off_km, 0]]), np.array([np.nan]))
        for off_km in (0, 0.15)
    )
    assert moved == pytest.approx(exact, abs=1e-4)


def test_the_iaus_axes_are_the_series_whatever_the_kernels(tmp_path, kernels):
    text = oem_kvn(oem_segment(T_S, truth(T_S), "IAU_MOON", centre="MOON"))
    alone, beside = (
        read_orbits(tmp_path, text, settings=SHORT | more) for more in ({}, {"kernels": kernels["tm"]})
    )
    assert np.array_equal(from_moon(alone)[1], from_moon(beside)[1])


def test_without_kernels_a_distant_orbit_gets_a_warning(tmp_path):
    with pytest.warns(
        jcpd.JcpdWarning, match=r"off by 2\.6 km, since the IAU's series stands in for MOON_ME"
    ):
        read_orbits(tmp_path, oem_kvn(oem_segment(T_S, truth(T_S), "MOON_ME", centre="MOON")), settings=SHORT)


@pytest.mark.parametrize(("given", "lacking"), [("tf", "binary PCK"), ("bpc", "frame kernel")])
def test_half_of_the_pair_of_kernels_gets_a_warning(tmp_path, kernels, given, lacking):
    site = {"user.X": {"orbit": "surface", "latitude_deg": 0, "longitude_deg": 0}}
    with pytest.warns(
        jcpd.JcpdWarning, match=f"has no lunar {lacking}, so the Moon turns by the IAU's series"
    ):
        table = ephemeris_of(tmp_path, site, kernels=kernels[given], **SHORT)
    assert np.array_equal(from_moon(table)[1], from_moon(ephemeris_of(tmp_path, site, **SHORT))[1])


def test_a_pck_that_ends_too_soon_is_refused(tmp_path, kernels):
    write_pck(tmp_path / "short.bpc", -600, 90)
    site = {"user.X": {"orbit": "surface", "latitude_deg": 0, "longitude_deg": 0}}
    with pytest.raises(jcpd.JcpdError, match="has no data for MOON_ME at 2024 MAR 01 00:03"):
        ephemeris_of(tmp_path, site, kernels=[kernels["tf"], "short.bpc"], **SHORT)


def test_an_spk_on_the_moons_axes_asks_for_the_kernels_that_it_needs(tmp_path, kernels, turned):
    rows = turned("MOON_PA_DE999", T_S, truth(T_S))
    with spiceypy.KernelPool([kernels["tf"]]):
        content = spk(tmp_path / "made.bsp", -900, 301, T_S, rows, "MOON_PA_DE999")
    for given in ([], [kernels["tf"]]):
        with pytest.raises(
            jcpd.JcpdError, match=re.escape("'kernels': NAIF's lunar frame kernel and its binary")
        ):
            read_orbits(tmp_path, content, settings=SHORT | {"kernels": given})
    t_s, states = from_moon(read_orbits(tmp_path, content, settings=SHORT | {"kernels": kernels["tm"]}))
    assert states == pytest.approx(truth(t_s), abs=1e-4)
