"""OEMs on other axes, STK's ephemerides, and plain tables."""

import itertools
import re
from datetime import UTC, datetime

import numpy as np
import pytest
from skyfield.api import wgs84

import jcpd
from orbit_files import error_km
from samples import (
    AU_KM,
    DECLARED,
    FRAMES,
    horizons,
    instants,
    moon,
    oem_kvn,
    oem_segment,
    on_axes,
    plain,
    readings,
    stk,
    truth,
)
from support import distances_km, motion_of, names_of, node_of

pytestmark = pytest.mark.filterwarnings("error::jcpd.JcpdWarning")

T_S = np.arange(-1_800, 9_001, 300)
AT_REST = np.tile([1_737.4, 0, 0, 0, 0, 0], (len(T_S), 1))


def turned(axes, states=None):
    return on_axes(axes, T_S, truth(T_S) if states is None else states)


def from_moon(table):
    return motion_of(table, "X")[1] - motion_of(table, "Moon")[1]


def days_since(*origin):
    return lambda moment: f"{(moment - datetime(*origin)).total_seconds() / 86_400:.11f}"


def julian(moment):
    return "2460" + days_since(2023, 2, 24, 12)(moment)


@pytest.mark.parametrize(
    ("frame", "axes"),
    [
        ("TOD", "TOD"),
        ("TODEq", "TOD"),
        ("MODEq", "MOD"),
        ("MJ2000Ec", "ECLIPTIC"),
        ("ECLIPJ2000", "ECLIPTIC"),
        ("TODEc", "TOE"),
        ("TDR", "ITRF"),
        ("BodyFixed", "ITRF"),
        ("MJ2000Eq", "ICRF"),
    ],
)
def test_oem_frames_as_gmat_writes_them(read, frame, axes):
    assert error_km(read(oem_kvn(oem_segment(T_S, turned(axes), frame)))).max() < 1e-3


def test_oem_about_luna_on_the_earths_axes_of_date(read):
    states = turned("TOD", truth(T_S) - moon(T_S))
    assert error_km(read(oem_kvn(oem_segment(T_S, states, "TODEq", centre="Luna")))).max() < 2e-3
    with pytest.warns(jcpd.JcpdWarning, match="read as the Earth's equator"):
        read(oem_kvn(oem_segment(T_S, states, "TOD", centre="Moon")))


@pytest.mark.parametrize(("axes", "stk_name"), [("TOD", "TrueOfEpoch"), ("TEME", "TEMEOfEpoch")])
def test_axes_of_a_fixed_epoch(read, axes, stk_name):
    matrix = FRAMES[axes].rotation_at(instants(0, datetime(2020, 1, 1, tzinfo=UTC)))
    states = (truth(T_S).reshape(-1, 3) @ matrix.T).reshape(-1, 6)
    assert error_km(read(oem_kvn(oem_segment(T_S, states, axes, REF_FRAME_EPOCH="2020-01-01")))).max() < 1e-3
    text = stk(T_S, states * 1e3, CoordinateSystem=stk_name, CoordinateSystemEpoch="1 Jan 2020 00:00:00")
    assert error_km(read(text)).max() < 1e-3


def test_a_lander_in_each_spelling_of_the_moons_axes(read):
    def site(frame):
        return from_moon(read(oem_kvn(oem_segment(T_S, AT_REST, frame, centre="MOON")), mask_deg=5))

    mean_earth, principal = site("MOON_ME"), site("MOON_PA")
    to_earth = -moon([0])[0, :3] / np.linalg.norm(moon([0])[0, :3])
    assert mean_earth[0, :3] @ to_earth > 1_737.4 * np.cos(np.radians(11))  # within the librations
    assert np.linalg.norm(mean_earth[:, 3:], axis=1) == pytest.approx(
        2 * np.pi * 1_737.4 / 27.3217 / 86_400, 1e-3
    )
    assert distances_km(mean_earth, principal) == pytest.approx(0.875, abs=0.005)
    for frame in ("IAU_MOON", "MOON_ME_DE421", "MOON_ME_DE440_ME421", "Moon IAU_MOON", "MeanEarth"):
        assert np.array_equal(site(frame), mean_earth), frame
    for frame in ("MOON_PA_DE440", "PrincipalAxes_421", "BodyFixed", "LunaFixed"):
        assert np.array_equal(site(frame), principal), frame
    fixed = stk(T_S, AT_REST * 1e3, CentralBody="Moon", CoordinateSystem="Fixed")
    assert from_moon(read(fixed)) == pytest.approx(mean_earth, abs=1e-6)
    assert from_moon(read(fixed.replace("Made up", "WrittenBy    GMAT"))) == pytest.approx(
        principal, abs=1e-6
    )
    by_angles = stk(T_S, 0 * AT_REST[:, :3], "EphemerisLLATimePos", CentralBody="Moon")
    assert from_moon(read(by_angles)) == pytest.approx(mean_earth, abs=1e-6)


def test_stks_inertial_axes_at_the_moon_have_its_pole_of_j2000(read):
    text = stk(T_S, np.roll(AT_REST, 2, axis=1) * 1e3, CentralBody="Moon", CoordinateSystem="Inertial")
    x, y, z = from_moon(read(text))[0, :3] / 1_737.4
    assert np.degrees([np.arctan2(y, x) + 2 * np.pi, np.arcsin(z)]) == pytest.approx(
        [266.858, 65.641], abs=1e-3
    )


@pytest.mark.parametrize(
    "text",
    [
        stk(T_S),
        stk(T_S).replace("END Ephemeris\n", ""),
        stk(T_S).replace("END Eph", "CovarianceTimePos\n0 1 0 1 0 0 1\nEND Eph"),
        stk(T_S, truth(T_S), DistanceUnit="Kilometers", CoordinateSystem="ICRF"),
        stk(T_S, turned("ITRF") * 1e3, CoordinateSystem=None, CentralBody=None),
        stk(T_S, turned("ITRF") * 1e3, "EphemerisEcfTimePosVel", CoordinateSystem=None),
        stk(T_S, turned("TOD") * 1e3, CoordinateSystem="TrueOfDate"),
        stk(T_S, turned("ECLIPTIC") * 1e3, CoordinateSystem="J2000_Ecliptic"),
        stk(T_S, (truth(T_S) - moon(T_S)) * 1e3, CentralBody="Moon"),
        stk(T_S, truth(T_S)[:, :3] * 1e3, "EphemerisTimePos"),
        stk(T_S, np.hstack([truth(T_S) * 1e3, AT_REST[:, :3]]), "EphemerisTimePosVelAcc"),
        stk(T_S, times=[str(one / 60) for one in T_S], TimeFormat="EpMin"),
        stk(T_S, times=[f"{one:%d %b %Y %H:%M:%S}" for one in readings("TAI", T_S)], TimeFormat="TAIG"),
        stk(T_S, times=[julian(one) for one in readings("UTC", T_S)], TimeFormat="JDate"),
    ],
    ids=itertools.count(),
)
def test_stk_ephemerides(read, text):
    assert error_km(read(text)).max() < 1e-3


def test_stks_latitude_and_longitude_are_geodetic(read):
    text = stk(T_S, np.tile([40.0, -4.0, 800.0], (len(T_S), 1)), "EphemerisLLATimePos")
    t_s, states = motion_of(read(text), "X")
    assert distances_km(states, wgs84.latlon(40, -4, 800).at(instants(t_s)).position.km.T).max() < 1e-3


def test_stk_is_not_interpolated_across_a_boundary(read):
    before, after = T_S[T_S <= 3_600], T_S[T_S >= 3_600]
    block = {"BEGIN": "SegmentBoundaryTimes\n3.600000e+03\nEND SegmentBoundaryTimes"}
    table = read(stk([*before, *after], np.vstack([truth(before), truth(after, 1)]) * 1e3, **block))
    t_s = motion_of(table)[0]
    assert max(error_km(table)[t_s < 3_600].max(), error_km(table, which=1)[t_s >= 3_600].max()) < 1e-4


def test_a_boundary_may_have_a_single_row(read):
    def kinked(t_s):
        return truth(t_s)[:, :3] + np.clip(t_s - 3_600, 0, None)[:, None] * [1e-5, 0, 0]

    block = {"BEGIN": "SegmentBoundaryTimes\n3600\nEND SegmentBoundaryTimes"}
    t_s, states = motion_of(read(stk(T_S, kinked(T_S) * 1e3, "EphemerisTimePos", **block)), "X")
    assert distances_km(states, kinked(t_s)).max() < 1e-6


def test_files_without_names_are_one_object_if_they_follow_each_other(read):
    assert error_km(read(stk(T_S[:20]), stk(T_S[20:]))).max() < 1e-3
    table = read(stk(T_S), stk(T_S, truth(T_S, 1) * 1e3))
    assert max(error_km(table, "orbit0").max(), error_km(table, "orbit1", 1).max()) < 1e-3


GMAT_HEADING = "   ".join(f"Sat.EarthMJ2000Eq.{one}" for one in ("X", "Y", "Z", "VX", "VY", "VZ"))
STK_HEADING = "Time (UTCG)  x (km)  y (km)  z (km)  vx (km/sec)  vy (km/sec)  vz (km/sec)\n------  ---  ---"
WORDED = "{:%d %b %Y %H:%M:%S.000}".format
SECONDS = {"time": lambda moment: str((moment - datetime(2024, 3, 1)).total_seconds())}


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (plain(T_S), {}),
        (plain(T_S, None, mark=" "), {}),
        (plain(T_S[::-1], "# t x y z vx vy vz", str, mark="\t"), {}),
        (plain(T_S, "Epoch;X;Y;Z", states=truth(T_S)[:, :3], mark=";").replace(".", ","), {}),
        (plain(T_S, "Probe\n\ndate,time,x,y,z,x_dot,y_dot,z_dot", "{:%d.%m.%Y,%H:%M:%S}".format), {}),
        (
            plain(
                T_S,
                "year month day hour minute second x y z vx vy vz",
                "{:%Y %m %d %H %M %S}".format,
                mark=" ",
            ),
            {},
        ),
        (plain(T_S, "time,vx,vy,vz,x,y,z", states=np.roll(truth(T_S), 3, axis=1)), {}),
        (
            plain(T_S, "time,a,b,c,d,e,f", states=truth(T_S)[:, ::-1]),
            {"columns": ["time", "-", "-", "-", *"zyx"]},
        ),
        (
            plain(T_S, f"Probe: J2000 Position & Velocity\n\n{STK_HEADING}", WORDED, mark="  "),
            {"time_system": None},
        ),
        (plain(T_S, f"Sat.UTCGregorian   {GMAT_HEADING}", WORDED, mark="   "), {"frame": "EarthMJ2000Eq"}),
        (
            plain(
                T_S + 0.0343817,
                f"Sat.A1ModJulian {GMAT_HEADING}",
                days_since(1941, 1, 5, 12),
                truth(T_S),
                " ",
                "TAI",
            ),
            {"time_system": None},
        ),
        (plain(T_S, None, julian, system="TDB"), {"time_system": "TDB"}),
        (plain(T_S, "MJD,x,y,z,vx,vy,vz", days_since(1858, 11, 17), system="GPS"), {"time_system": "gps"}),
        (
            plain(T_S, None, lambda moment: str(moment.replace(tzinfo=UTC).timestamp())),
            {"time_format": "unix"},
        ),
        (plain(T_S, "t_s,x,y,z,vx,vy,vz", **SECONDS), {"time_origin": "2024-03-01"}),
        (plain(T_S, None, **SECONDS), {"time_origin": "2024-03-01", "time_format": "seconds"}),
        (plain(T_S, states=turned("ITRF") * 1e3), {"frame": "ECEF", "units": "m"}),
        (plain(T_S, states=truth(T_S) * np.repeat([1, 1e3], 3)), {"units": "km, m/s"}),
        (plain(T_S, states=truth(T_S) * np.repeat([1, 86_400], 3) / AU_KM), {"units": "AU-D"}),
        (plain(T_S, states=truth(T_S) - moon(T_S)), {"centre": "Moon"}),
    ],
    ids=itertools.count(),
)
def test_plain_tables(read, text, keys):
    assert error_km(read(text, **DECLARED | keys)).max() < 1e-3


@pytest.mark.parametrize("layout", ["csv", "labelled", "bare"])
@pytest.mark.parametrize("start", [r"JDTDB", r"\$\$SOE", r"246\d{4}\."])
def test_horizons_without_its_header(read, layout, start):
    whole = horizons(T_S, layout=layout)
    text = whole[re.search(start, whole).start() :]
    with pytest.raises(jcpd.JcpdError, match=r'without its header.* centre, frame, units.* centre = "earth"'):
        read(text, format="horizons")
    assert error_km(read(text, center="399", frame="ICRF", units="KM-S", time_system="TDB")).max() < 1e-3


@pytest.mark.parametrize("marks", [{}, str.maketrans(",.", ".,"), str.maketrans(",.", " ,")])
def test_marks_between_thousands(read, marks):
    rows = zip(readings("UTC", T_S), truth(T_S).round(6), strict=True)
    text = "\n".join(";".join([str(time), *(f"{one:,.12g}" for one in state)]) for time, state in rows)
    assert ";27,900;" in text
    assert error_km(read(text.translate(marks), **DECLARED)).max() < 1e-3


def test_empty_columns_of_velocity_leave_the_positions(read):
    text = plain(T_S, states=truth(T_S)[:, :3]).replace("\n", ",,,\n")
    assert error_km(read(text, **DECLARED)).max() < 1e-3


def test_a_table_of_several_objects_and_one_with_empty_cells(read):
    one, other = (
        plain(T_S, None, f"{name},{{}}".format, truth(T_S, at)).splitlines() for at, name in enumerate("AB")
    )
    other[18] = "B,2024-03-01 01:00:00,,,,,,"
    rows = [row for pair in zip(one, other, strict=True) for row in pair]
    with pytest.warns(jcpd.JcpdWarning, match="no orbit data for B"):
        table = read("\n".join(["satellite,time,x,y,z,vx,vy,vz", *rows]), **DECLARED)
    assert (names_of(table, "user"), node_of(table, "B")["absent"]) == (["A", "B"], [[3_300, 3_900]])
    assert max(error_km(table, "A").max(), np.nanmax(error_km(table, "B", 1))) < 1e-3


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (plain(T_S), {}, 'missing: centre, frame, units, time_system.* time_system = "UTC"'),
        (plain(T_S), DECLARED | {"frame": None}, 'missing: frame\\. .* frame = "ICRF"$'),
        (plain(T_S), DECLARED | {"frame": "ECI"}, "cannot convert the frame 'ECI'"),
        (plain(T_S), DECLARED | {"frame": "MOON_ME"}, "'MOON_ME' about the centre 'EARTH'"),
        (plain(T_S), DECLARED | {"units": "furlong"}, "units: cannot convert the units"),
        (plain(T_S), DECLARED | {"mask_deg": 90}, "mask_deg: expected a number less than 90"),
        (plain(T_S, "time,a,e,i,raan,w,M"), DECLARED, "cannot tell the time and state.*columns = "),
        (plain(T_S, None, **SECONDS), DECLARED, "time_format.*time_origin"),
        (plain(T_S, "time,x_m,y_m,z_m,vx,vy,vz"), DECLARED, "a column 'x_m', but 'units' is 'km'"),
        (plain(T_S, "JDTDB,x,y,z,vx,vy,vz", julian), DECLARED, "times in TDB, but 'time_system' is 'UTC'"),
        (plain(T_S, states=truth(T_S) * 1e3), DECLARED, "would move at"),
        (plain(T_S, states=truth(T_S) * np.repeat([1, 1e3], 3)), DECLARED, "velocities that do not fit"),
        (plain(T_S[6:], time="{:%d/%m/%Y %H:%M}".format), DECLARED, "which needs 'date_order'"),
        ("2024-03-01;27,900;0;0\n2024-03-02;27,800;0;0", DECLARED, "decimals or thousands"),
        (plain(np.repeat(T_S, 2)), DECLARED, "repeats most of its times"),
        (plain(T_S)[:-40], DECLARED, "line 38: expected 7 values"),
        (stk(T_S)[:-200], {}, "cut short"),
        (stk(T_S, ScenarioEpoch=None), {}, "expected a ScenarioEpoch"),
        (stk(T_S, CentralBody="Mars"), {}, "line 6: cannot convert the centre 'Mars'"),
        (stk(T_S, CentralBody="Moon", CoordinateSystem="TrueOfDate"), {}, "the Moon's own equator"),
        (stk(T_S, CoordinateSystem="MeanOfEpoch"), {}, "expected a CoordinateSystemEpoch"),
        (stk(T_S, table="EphemerisMSLLLATimePos"), {}, "cannot convert the table"),
        (oem_kvn(oem_segment(T_S, frame="TOE")), {}, "cannot convert the frame 'TOE'"),
        (oem_kvn(oem_segment(T_S, frame="ITRF", centre="MOON")), {}, "about the centre 'MOON'"),
    ],
    ids=itertools.count(),
)
def test_what_is_missing_or_does_not_fit_is_named(read, text, keys, message):
    with pytest.raises(jcpd.JcpdError, match=message):
        read(text, **keys)


def test_a_file_that_says_its_own_frame_keeps_it_with_a_warning(read):
    with pytest.warns(jcpd.JcpdWarning, match="not used: frame"):
        assert error_km(read(oem_kvn(oem_segment(T_S)), frame="ITRF")).max() < 1e-3
