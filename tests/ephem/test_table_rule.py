"""The scenario's keys hold, and a table must agree with them. A refusal names the keys that mend it."""

import itertools
import re
import tomllib
from datetime import datetime, timedelta

import numpy as np
import pytest

from jcpd.ephem.frames import Instants, World
from jcpd.ephem.moon import Moon, built_in_kernel
from jcpd.ephem.sources.catalogue import read_entries
from jcpd.ephem.sources.table import FromFile
from jcpd.ephem.timescales import Clock
from jcpd.errors import JcpdError
from samples import DECLARED, EPOCH, UT1_MINUS_UTC_S, moon, on_axes, plain, readings, stk, truth

pytestmark = pytest.mark.filterwarnings("error::jcpd.JcpdWarning")

T_S = np.arange(-900, 1_501, 300)  # from 29 February to 1 March
LATER_S = T_S[3:]
WORLD = World(Clock(EPOCH, UT1_MINUS_UTC_S), Moon(built_in_kernel()), 600.0)
PLAN = Instants(WORLD, np.array([0.0, 300.0, 600.0]))
TRUTH, EXPECTED_KM = truth(T_S), truth(PLAN.t_s)[:, :3]
FIXED, TEME, TOD, ECLIPTIC = (on_axes(axes, T_S, TRUTH) for axes in ("ITRF", "TEME", "TOD", "ECLIPTIC"))
LUNAR = TRUTH - moon(T_S)
XYZ = "x,y,z,vx,vy,vz"
NO_SCALE = {"time_system": None}
WORDED = "{:%d %b %Y %H:%M:%S.000}".format


def table(heading=f"time,{XYZ}", time=datetime.isoformat, states=TRUTH, **more):
    return plain(T_S, heading, time, states, **more)


def each(pattern):
    return ",".join(pattern.format(role) for role in XYZ.split(","))


def gmat(axes, states=TRUTH, time="UTCGregorian", **more):
    heading = f"Sat.{time},{each(f'Sat.{axes}.{{}}')}".replace(",", "   ")
    return table(heading, WORDED, states, mark="   ", **more)


def ahead(hours, spelling="{:%Y-%m-%d %H:%M:%S}"):
    return lambda moment: spelling.format(moment + timedelta(hours=hours))


def count(unit_s, *origin, start=0):
    return lambda moment: f"{start + (moment - datetime(*origin)).total_seconds() / unit_s:.11f}"


def beside(*times):
    return lambda moment: ",".join(time(moment) for time in times)


ISO, MINUTES, MJD = datetime.isoformat, count(60, 2024, 3, 1), count(86_400, 1858, 11, 17)
FROM_EPOCH = {"time_origin": "2024-03-01"}


def row_number(moment):
    return str(readings("UTC", T_S).index(moment))


@pytest.fixture
def error_km(tmp_path):
    def read(text, keys):
        (tmp_path / "orbit").write_text(text)
        usual = {} if text.startswith("stk") else DECLARED
        group = FromFile.model_validate({"file": "orbit"} | usual | keys)
        (entry,) = read_entries([tmp_path / "orbit"], group, [], WORLD)
        return np.abs(entry.track().states(PLAN)[:, :3] - EXPECTED_KM).max()

    return read


ORDINARY = [
    # Zones and scales
    (table(f"Time (UTC+8),{XYZ}", ahead(8)), NO_SCALE),
    (table(f"Time (UTC-05:00),{XYZ}", ahead(-5)), {}),
    (table(f"Date GMT+8,{XYZ}", ahead(8)), {"time_zone": "+0800"}),
    (table(f"Time (+05:30),{XYZ}", ahead(5.5)), {}),
    (table(f"time_utc_minus_3,{XYZ}", ahead(-3)), {}),
    (table(f"MJD (UTC+5.5),{XYZ}", lambda moment: MJD(moment + timedelta(hours=5.5))), {}),
    (table(f"# time zone: UTC+2\ntime,{XYZ}", ahead(2)), {}),
    (table(time=ahead(9)), {"time_zone": "UTC+9"}),
    (table(f"local_time,{XYZ}", ahead(8, "{:%Y-%m-%d %H:%M:%S}+08:00")), {}),
    (table(f"Time (UTC+8),{XYZ}", ahead(8, "{:%Y-%m-%dT%H:%M:%S}+08")), {}),
    (table(None, ahead(-7, "{:%Y-%m-%d %H:%M:%S} -0700"), mark=" "), NO_SCALE),
    (table(time=ahead(8, "{:%d %b %Y %H:%M:%S} GMT+8")), {}),
    (table(time="{:%Y-%m-%dT%H:%M:%S}Z".format, system="GPS"), {"time_system": "GPS"}),
    (table(f"Time (TAIG),{XYZ}", WORDED, system="TAI"), NO_SCALE),
    (
        table(f"year,month,day,hour,minute,second,{XYZ}", ahead(1, "{:%Y,%m,%d,%H,%M,%S}")),
        {"time_zone": "+1"},
    ),
    # Several times, and index columns
    (table(f"local_time,time_utc,{XYZ}", beside(ahead(2), ISO)), {}),
    (table(f"time,time_utc,{XYZ}", beside(ahead(2), ISO)), {}),
    (table(f"epoch,time,{XYZ}", beside(WORDED, ISO)), {}),
    (table(f"time_tai,time_utc,{XYZ}", beside(ahead(37 / 3_600), ISO)), {}),
    (table(f"time_tai,time_utc,{XYZ}", beside(ahead(37 / 3_600), ISO)), {"time_system": "TAI"}),
    (table(f"downlink_time,mjd,{XYZ}", beside(ahead(2), MJD)), {}),
    (table(f"a,b,{XYZ}", beside(ahead(2), ISO)), {"columns": ["-", "time", *"xyz"]}),
    (table(f"datetime,date,time,{XYZ}", beside(ISO, "{:%Y-%m-%d,%H:%M}".format)), {}),
    (table(f"elapsed_days,t,{XYZ}", beside(row_number, MJD)), {"time_format": "mjd"}),
    (table(f"t,sample_time,{XYZ}", beside(MINUTES, ISO)), {}),
    (table(f",t,{XYZ}", beside(row_number, MINUTES)), FROM_EPOCH | {"time_format": "minutes"}),
    (table(f"Unnamed: 0,t_min,{XYZ}", beside(row_number, MINUTES)), FROM_EPOCH),
    (table(f",{XYZ}", MINUTES), FROM_EPOCH | {"time_format": "minutes"}),
    (table(f",{XYZ}"), {}),
    (table(f"day,year,month,day,hour,minute,second,{XYZ}", "3,{:%Y,%m,%d,%H,%M,%S}".format), {}),
    (
        table(f"jd,Time (ModJDate),{XYZ}", beside(count(86_400, 2000, 1, 1, start=2_451_544.5), MJD)),
        {"time_format": "mjd"},
    ),
    (table(f"row,time,{XYZ}".replace(",", " "), lambda at: f"{row_number(at)} {WORDED(at)}", mark=" "), {}),
    (table(",0,1,2,3,4,5,6", beside(row_number, ISO)), {}),
    (table(f"phase,mjd,{XYZ}", beside(lambda _: "coast", MJD)), {"columns": ["-", "time", *"xyz"]}),
    # Dates as spreadsheets and MATLAB write them
    (table(time=lambda moment: f"{moment.month}/{moment.day}/{moment:%Y %H:%M}"), {}),
    (table(time="{:%d/%m/%Y %I:%M:%S %p}".format), {}),
    (plain(T_S[::-1], time="{:%d-%m-%Y %H:%M}".format), {}),
    (plain(LATER_S, f"Time (mm/dd/yyyy),{XYZ}", "{:%m/%d/%Y %H:%M}".format), {}),
    (plain(LATER_S, time="{:%d.%m.%Y %H:%M}".format), {}),
    (table(time=count(86_400, 1899, 12, 30)), {"time_format": "excel"}),
    (table(f"datenum,{XYZ}", count(86_400, 2000, 1, 1, start=730_486)), {}),
    (table(f"MJD,{XYZ}", count(86_400, 1941, 1, 5, 12)), {"time_format": "gmat"}),
    # Comments
    *(
        (table(comment, mark=mark), {})
        for mark in ", "
        for comment in (
            "# Units: x, y, z in km",
            "% x, y, z in km and km/s",
            "// time and x y z in km",
            "# x, y, z",
            "/* x, y, z converted from ECEF */",
            "# Columns: t x y z vx vy vz",
            "# Original frame: ITRF; frame: J2000; units: km",
        )
    ),
    (
        table(f"time,{XYZ}\n# x, y, z are in km").replace(
            "\n2024-03-01T00:00", "\n-- noon\n2024-03-01T00:00"
        ),
        {},
    ),
    # Frames, centres and units that agree
    (table(f"time,{each('{}_eci')}", states=TEME), {"frame": "TEME"}),
    (table(f"time,{each('{} (ITRF2014)')}", states=FIXED), {"frame": "ECEF"}),
    (table(f"time,{each('{}_j2000_ecliptic')}", states=ECLIPTIC), {"frame": "MJ2000Ec"}),
    (table(f"time,{each('moonsat_{}')}"), {}),
    (gmat("MoonInertial", LUNAR), {"centre": "moon"}),
    (gmat("MyAxes", TOD), {"frame": "TOD"}),
    (gmat("EarthICRF").replace("Sat.", "GPS."), {}),
    (table(f"# frame: Earth mean equator of J2000\ntime,{XYZ}", states=LUNAR), {"centre": "moon"}),
    # STK
    (stk(T_S, ScenarioEpoch='"1 Mar 2024 00:00:00.000"', CentralBody='"Earth"'), {}),
    (stk(T_S, TOD * 1e3, "EphemerisEciTimePosVel", CoordinateSystem="TrueOfDate"), {}),
    (stk(T_S, table="EphemerisEciTimePosVel", CoordinateSystem=None), {}),
    (stk(T_S, TRUTH, DistanceUnits="= Kilometers"), DECLARED),
    (stk(T_S, LUNAR, CoordinateSystem=None, CentralBody=None), DECLARED | {"centre": "moon"}),
    (stk(T_S, times=[MJD(one) for one in readings("UTC", T_S)], TimeFormat="ModJDate"), {}),
]


@pytest.mark.parametrize(("text", "keys"), ORDINARY, ids=itertools.count())
def test_an_ordinary_table_is_read(error_km, text, keys):
    assert error_km(text, keys) < 2e-3


IN_METRES = TRUTH * 1e3
TWO_CRAFT = table(
    f"A.UTCGregorian,{each('A.EarthICRF.{}')},{each('B.EarthICRF.{}')}", states=np.hstack([TRUTH, -TRUTH])
)
MENDABLE = [
    (table(f"start_utc,stop_utc,{XYZ}", beside(ISO, ahead(1))), {}, "columns"),
    (gmat("EarthFixed", FIXED), {}, "frame"),
    (gmat("EarthMJ2000Ec", ECLIPTIC), {}, "frame"),
    (gmat("LunaMJ2000Eq", LUNAR), {}, "centre"),
    (gmat("EarthMJ2000Eq", time="TAIGregorian", system="TAI"), {"columns": ["time", *"xyz"]}, "time_system"),
    (gmat("EarthFixed", FIXED).lower(), {"columns": ["time", *"xyz"]}, "frame"),
    (gmat("MoonICRF", LUNAR), {"centre": None, "frame": None}, "centre frame"),
    (table(f"time,{each('ECEF_{}')}", states=FIXED), {}, "frame"),
    (table(f"time,{each('{} [TEME]')}", states=TEME), {}, "frame"),
    (table(f"time,{each('{}_moon')}", states=LUNAR), {}, "centre"),
    (table(f"time,{each('{}_eci')}"), {"frame": "ITRF"}, "frame"),
    (table("time,r1 (m),r2 (m),r3 (m)", states=IN_METRES[:, :3]), {"columns": ["time", *"xyz"]}, "units"),
    (table("time,x_m_ecef,y_m_ecef,z_m_ecef", states=FIXED[:, :3] * 1e3), {}, "frame units"),
    (table("time,x_km,y_km,z_km,vx_mps,vy_mps,vz_mps", states=TRUTH * np.repeat([1, 1e3], 3)), {}, "units"),
    (table(f"time,{XYZ}\nUTC,m,m,m,m/s,m/s,m/s", states=IN_METRES), {"units": None}, "units"),
    (table("time,x (miles),y (miles),z (miles)", states=TRUTH[:, :3] / 1.609344), {}, "units"),
    (table(f"Satellite-A:  Fixed Position & Velocity\n\ntime,{XYZ}", states=FIXED), {}, "frame"),
    (table("# Center: Moon, time system = TT", states=LUNAR, system="TT"), {}, "centre time_system"),
    (table("# x_ecef y_ecef z_ecef", states=FIXED), {}, "frame"),
    (table("% time_gps r1 r2 r3 v1 v2 v3", system="GPS"), {}, "time_system"),
    (table(f"Time (TDTG),{XYZ}", system="TT"), {}, "time_system"),
    (table(f"Date,Time (GPS),{XYZ}", "{:%Y-%m-%d,%H:%M:%S}".format, system="GPS"), {}, "time_system"),
    (table(f"GPSTime,{XYZ}", system="GPS"), {}, "time_system"),
    (table(f"date,time,{XYZ}", "{:%Y-%m-%d,%H:%M:%S} TAI".format, system="TAI"), {}, "time_system"),
    (table(time=ahead(8, "{:%Y-%m-%d %H:%M:%S}+08:00")), {"time_system": "TAI"}, "time_system"),
    (table(f"time_utc,{XYZ}"), {"time_zone": "+08:00"}, "time_zone"),
    *(
        (table(f"{heading},{XYZ}", ahead(8)), {}, "time_zone")
        for heading in ("LocalTime", "Time (LCLG)", "Time (CST)", "time (Asia/Shanghai)", "Time_UTC_8_")
    ),
    (table(time=ahead(8, "{:%Y-%m-%d %H:%M:%S} CST")), {}, "time_zone"),
    (plain(LATER_S, time="{:%d/%m/%Y %H:%M}".format), {}, "date_order"),
    (table(time="{:%m/%d/%Y %H:%M}".format), {"date_order": "dmy"}, "date_order"),
    (table(f"t (min),{XYZ}", MINUTES), FROM_EPOCH | {"time_format": "seconds"}, "time_format"),
    *(
        (table(time=time), {}, "time_format")
        for time in (MJD, count(86_400, 1899, 12, 30), count(1, 1970, 1, 1))
    ),
    (table(time=count(1, 2026, 1, 1)), {"time_origin": "2026-01-01"}, "time_format"),
    (TWO_CRAFT, {}, "columns"),
    (table(f"time,{each('ecef_{}')},{each('eci_{}')}", states=np.hstack([FIXED, TRUTH])), {}, "columns"),
    (table(f"start_time,stop_time,{XYZ}", beside(ISO, ahead(1))), {}, "columns"),
    (table(f"when,{XYZ}", MJD), {"time_format": "mjd"}, "columns"),
    (table("time,a,b,c,d,e,f"), {}, "columns"),
    (table(None, beside(row_number, MJD, "{:%Y-%m-%d,%H:%M}".format)), {}, "columns"),
    (table(f"time,{XYZ}", beside(row_number, ISO)), {}, "columns"),
    (table("time,a,b,c", states=TRUTH[:, :3]), {}, "columns"),
    (stk(T_S, FIXED * 1e3, "EphemerisEcfTimePosVel"), {}, "frame"),
]


@pytest.mark.parametrize(("text", "keys", "named"), MENDABLE, ids=itertools.count())
def test_the_keys_that_a_refusal_names_make_the_table_read_rightly(error_km, text, keys, named):
    with pytest.raises(JcpdError) as refusal:
        error_km(text, keys)
    advice = re.search(r"(?:as in|, with) (\w+ = .*?)(?: or |$)", str(refusal.value))[1]
    advised = tomllib.loads(f"keys = {{{advice}}}")["keys"]
    assert list(advised) == named.split()
    assert error_km(text, keys | advised) < 2e-3


@pytest.mark.parametrize(
    ("text", "key", "value"),
    [
        (stk(T_S), "frame", "ITRF"),
        (stk(T_S), "centre", "moon"),
        (stk(T_S), "time_system", "TAI"),
        (stk(T_S, TRUTH, DistanceUnit="Kilometers"), "units", "m"),
        (stk(T_S, table="EphemerisEciTimePosVel", CoordinateSystem=None), "frame", "ITRF"),
    ],
    ids=itertools.count(),
)
def test_a_key_that_contradicts_an_stk_file_is_to_be_removed(error_km, text, key, value):
    with pytest.raises(JcpdError, match=f"but '{key}' is '{value}'; remove that key"):
        error_km(text, {key: value})
    assert error_km(text, {}) < 2e-3


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (gmat("SunMJ2000Ec"), {}, "'Sat.SunMJ2000Ec.x', but we cannot convert the centre 'Sun'"),
        (gmat("EarthMoonRot"), {}, "cannot convert the frame 'rotating'"),
        (gmat("LunaFixed"), {"centre": "moon", "frame": "MOON_ME"}, 'as in frame = "MOON_PA"'),
        (table(f"time_ut1,{XYZ}"), {}, "cannot convert the time system 'UT1'"),
        (table(f"time,{each('{} (DU)')}"), {}, "cannot convert the units 'du'"),
        (table("time,x_ecef,y_ecef,z_teme", states=TRUTH[:, :3]), {}, "which contradict each other"),
        (
            table(time=ahead(0, "{:%Y-%m-%d %H:%M}Z")),
            {"time_zone": "+8"},
            "line 2: the offset of .* contradicts",
        ),
        (table(time=ahead(0, "{:%Y-%m-%d %H:%M} EST")).replace("EST", "EDT", 1), {}, "times in EDT, EST"),
        (table(f"t_min,{XYZ}", MINUTES), FROM_EPOCH | {"time_zone": "+8"}, "remove 'time_zone'"),
        (plain(T_S, "x y z", lambda _: "", TRUTH[:, :3], " "), {}, "no time column.*write the table again"),
        (table() + "\n" + table(), {}, "line 13: .* a second object starts"),
        (table(None) + table(None), {}, "line 10: .* a second object starts"),
        (gmat("EarthICRF") + gmat("EarthFixed"), {}, "line 11: a second table starts"),
        (stk(T_S) + stk(T_S), {}, "a second object starts"),
        (stk(T_S).replace("END Ephemeris", "EphemerisTimePos\n0 1 2 3\nEND"), {}, "a second object starts"),
        (stk(T_S, COORDINATESYSTEM="Fixed"), {}, "COORDINATESYSTEM Fixed contradicts line 7"),
        (stk(T_S), {"units": "km"}, "STK's own unit is the metre"),
    ],
    ids=itertools.count(),
)
def test_a_refusal_names_the_cause(error_km, text, keys, message):
    with pytest.raises(JcpdError, match=message):
        error_km(text, keys)
