import bz2
import csv
import io
import json

import numpy as np
import pytest

import jcpd
from orbit_files import error_km
from samples import (
    element_set,
    horizons,
    moon,
    oem_kvn,
    oem_segment,
    oem_xml,
    omm,
    sp3,
    tle,
    truth,
)
from support import distances_km, motion_of, node_of

pytestmark = pytest.mark.filterwarnings("error::jcpd.JcpdWarning")

T_S = np.arange(-3_600, 10_801, 300)


@pytest.mark.parametrize("filler", [0, 999_999.999999])
def test_oem_fillers_are_no_positions(read, filler):
    states = np.where((T_S == 3_600)[:, None], filler, truth(T_S))
    with pytest.warns(jcpd.JcpdWarning, match="no orbit data"):
        assert node_of(read(oem_kvn(oem_segment(T_S, states))), "X")["absent"] == [[3_300, 3_900]]


@pytest.mark.parametrize("form", [None, "oem"])
@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("DAFETF NAIF DAF ENCODED TRANSFER FILE\n'DAF/SPK '\n", "SPICE transfer file.*tobin"),
        (f"{'     3.04           N: GNSS NAV DATA    M':60}RINEX VERSION / TYPE\n", "RINEX navigation.*SP3"),
        (f"{'     2.11           OBSERVATION DATA    G':60}RINEX VERSION / TYPE\n", "observations.*SP3"),
        ("******** Week 351 almanac for PRN-01 ********\nID: 01\n", "YUMA almanac.*TLEs"),
        ("31 CURRENT.ALM\n 351 405504\n\n1\n63\n0\n 1.0E-02 1.0E-02 -2.5E-09\n", "SEM almanac"),
        ("CCSDS_OPM_VERS = 2.0\nX = 1\n", 'OPM.*orbit = "state"'),
        ('<?xml version="1.0"?>\n<opm id="CCSDS_OPM_VERS"></opm>', "OPM"),
        ("stk.v.12.0\nBEGIN Attitude\n", "attitude"),
        (
            " Date__(UT)__HR:MN R.A.___(ICRF)___DEC\n$$SOE\n 2024-Mar-01 00:00 1 2 3 4 5 6\n$$EOE\n",
            "observer",
        ),
        ("<!DOCTYPE html>\n<html>Log in</html>", "web page"),
        ("KPL/LSK\n\\begindata\n", "text kernel.*'kernels'"),
        (b"DAF/CK  \2\0\0\0\xff", "attitude.*'kernels'"),
        (b"PK\3\4\0\xff", "zip archive; unpack"),
        (bz2.compress(b"orbit"), "compressed file; unpack"),
    ],
    ids=lambda value: str(value)[:16],
)
def test_a_file_that_is_not_read_is_named_with_the_way_out(read, content, message, form):
    with pytest.raises(jcpd.JcpdError, match=f"orbit0 is .*{message}"):
        read(content, format=form)


def test_a_file_that_ends_early_is_not_extrapolated_and_the_plan_goes_on(read):
    lp = {"lp.L4": {"orbit": "libration", "point": "L4", "links": 0}}
    with pytest.warns(jcpd.JcpdWarning, match="X from 2024-03-01T01:05:00Z to 2024-03-01T02:00:00Z"):
        table = read(oem_kvn(oem_segment(T_S[T_S <= 3_900])), settings=lp)
    plan = jcpd.make_plan(jcpd.make_topology(table))
    assert {row["state"] for row in plan.to_pylist() if row["b"] == "X"} == set(range(10))
    assert jcpd.measure_plan(plan, by="node").to_pylist()[-1]["states"] == 10


def test_no_overlap_gives_the_span_that_the_file_covers(read):
    with pytest.raises(jcpd.JcpdError, match="covers 2024-02-29T23:00:00Z to 2024-03-01T03:00:00Z"):
        read(sp3(T_S), settings={"epoch": "2024-04-01"})


@pytest.mark.parametrize("write", [oem_kvn, oem_xml])
@pytest.mark.parametrize(
    ("frame", "system"),
    [
        ("EME2000", "UTC"),
        ("ICRF", "TDB"),
        ("GCRF", "TT"),
        ("ITRF2014", "GPS"),
        ("ITRF-93", "UTC"),
        ("TEME", "TAI"),
    ],
)
def test_oem_in_each_frame_and_time_system_with_uneven_steps(read, write, frame, system):
    t_s = np.cumsum(np.random.default_rng(1).uniform(20, 500, 40)) - 600
    assert error_km(read(write(oem_segment(t_s, frame=frame, system=system)))).max() < 1e-3


@pytest.mark.parametrize(("centre", "share"), [("MOON", 1), ("Earth-Moon Barycenter", 1 / (1 + 81.30056822))])
def test_oem_about_the_moon_or_the_barycentre(read, centre, share):
    assert (
        error_km(read(oem_kvn(oem_segment(T_S, truth(T_S) - share * moon(T_S), centre=centre)))).max() < 1e-3
    )


def test_oem_segments_are_never_interpolated_across(read):
    before, after = T_S[T_S <= 3_600], T_S[T_S >= 3_600]
    table = read(oem_kvn(oem_segment(before), oem_segment(after, truth(after, 1))))
    t_s = motion_of(table)[0]
    assert error_km(table)[t_s < 3_600].max() < 1e-4
    assert error_km(table, which=1)[t_s >= 3_600].max() < 1e-4


def test_oem_gaps_and_usable_spans_are_absences(read):
    first = oem_segment(T_S[T_S <= 1_500], USEABLE_STOP_TIME="2024-061T00:20:00")
    second = oem_segment(np.concatenate([np.arange(1_800, 3_001, 60), np.arange(6_000, 7_201, 60)]))
    with pytest.warns(jcpd.JcpdWarning):
        assert node_of(read(oem_kvn(first, second)), "X")["absent"] == [[1_200, 1_800], [3_000, 6_000]]


def test_oem_accelerations_and_covariance_are_passed_over(read):
    metadata, rows = oem_segment(T_S)
    covariance = "COVARIANCE_START\nEPOCH = 2024-03-01T00:00:00\n1e-3\n2e-3 3e-3\nCOVARIANCE_STOP\n"
    assert (
        error_km(read(oem_kvn((metadata, [[*row, "0.1", "0.2", "0.3"] for row in rows])) + covariance)).max()
        < 1e-4
    )


def test_a_burn_inside_a_segment_does_not_ring(read):
    def with_burn(t_s):
        push = np.clip(t_s - 3_650, 0, None)[:, None]
        return truth(t_s) + np.hstack([push * [0.1, 0, 0], (push > 0) * [0.1, 0, 0]])

    with pytest.warns(jcpd.JcpdWarning, match=r"km at 2024-03-01T01:0[0-4]:\d\dZ;"):  # that interval alone
        t_s, states = motion_of(read(oem_kvn(oem_segment(T_S, with_burn(T_S)))), "X")
    assert distances_km(states, with_burn(t_s))[(t_s <= 3_600) | (t_s >= 3_900)].max() < 1e-3


def test_rows_too_far_apart_get_a_warning(read):
    with pytest.warns(jcpd.JcpdWarning, match="too far apart"):
        read(oem_kvn(oem_segment(np.array([-20_000, 0, 20_000]))))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"layout": "csv", "units": "AU-D"},
        {"layout": "bare", "units": "KM-D"},
        {"frame": "Ecliptic of J2000.0"},
        {"layout": "csv", "columns": 3},
        {"centre": "Moon (301)", "states": truth(T_S) - moon(T_S)},
    ],
)
def test_horizons_tables(read, options):
    assert error_km(read(horizons(T_S, **options))).max() < 1e-3


@pytest.mark.parametrize("options", [{"delimiter": ";"}, {"delimiter": "\t"}, {"quoting": csv.QUOTE_ALL}])
def test_a_horizons_csv_saved_by_a_spreadsheet(read, options):
    saved = io.StringIO()
    csv.writer(saved, **options).writerows(csv.reader(horizons(T_S, layout="csv").splitlines()))
    assert error_km(read(saved.getvalue())).max() < 1e-3


def test_horizons_inside_the_apis_json_and_in_two_files(read):
    assert error_km(read(json.dumps({"result": horizons(T_S)}))).max() < 1e-3
    assert error_km(read(horizons(T_S[:20]), horizons(T_S[20:]))).max() < 1e-3


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (oem_kvn(oem_segment(T_S, centre="MARS")), "centre 'MARS'"),
        (oem_kvn(oem_segment(T_S, frame="B1950")), "frame 'B1950'"),
        (oem_kvn(oem_segment(T_S, TIME_SYSTEM="MET")), "time system 'MET'"),
        (sp3(T_S).replace("cc GPS", "cc XYZ"), "time system 'XYZ'"),
        (horizons(T_S, centre="Sun (10)"), r"centre 'Sun \(10\)'"),
        (horizons(T_S, frame="FK4/B1950"), "frame 'FK4/B1950'"),
        (horizons(T_S).replace("BODY CENTER", "Goldstone"), "site 'Goldstone'"),
        (horizons(T_S).replace("GEOMETRIC", "ASTROMETRIC"), "type 'ASTROMETRIC"),
        (omm([element_set()], "kvn").replace("= SGP4", "= DSST"), "theory 'DSST'"),
    ],
    ids=lambda value: value[:16],
)
def test_what_cannot_be_converted_is_refused_by_name(read, text, name):
    with pytest.raises(jcpd.JcpdError, match=rf"orbit0, line \d+: cannot convert the .*{name}"):
        read(text)


def test_format_overrides_what_the_content_suggests(read):
    headless = oem_kvn(oem_segment(T_S)).partition("\n")[2]
    with pytest.raises(jcpd.JcpdError, match="say which with 'format'"):
        read(headless)
    assert error_km(read(headless, format="OEM")).max() < 1e-4


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (sp3(T_S)[:-21], "cut short; expected more records"),
        (sp3(T_S).rpartition("PC20")[0], "cut short"),
        (sp3(T_S).rpartition("\n*")[0], "cut short"),
        (sp3(T_S).replace("PC20", "PC20 x", 1), "line 8: expected an epoch"),
        (tle([element_set()]).replace("55.0000", "56.0000"), "line 3: .*expected the checksum"),
        (oem_kvn(oem_segment(T_S[::-1])), "line 16: expected a time after"),
        (oem_kvn(oem_segment(T_S)).replace("CENTER_NAME", "CENTRE"), "line 6: expected CENTER_NAME"),
        (
            oem_kvn(oem_segment(T_S[:9], STOP_TIME="2024-03-02T00:00:00"))[:-8],
            "cut short; expected states up to",
        ),
        (horizons(T_S).partition("$$EOE")[0], "cut short"),
        (
            omm([element_set()], "kvn").replace("INCLINATION = ", "INCLINATION = x"),
            r"line \d+: expected a number for INC",
        ),
        ('<!DOCTYPE oem [<!ENTITY a "b">]><oem>&a;</oem>', "line 1: expected XML without entity"),
        ("", "is empty"),
    ],
    ids=lambda value: value[:16],
)
def test_an_error_gives_file_line_and_what_was_expected(read, text, message):
    with pytest.raises(jcpd.JcpdError, match=f"orbit0.*{message}"):
        read(text)
