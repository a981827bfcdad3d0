import bz2
import contextlib
import csv
import functools
import gzip
import io
import json
import re
import warnings
from pathlib import Path

import ncompress
import numpy as np
import pytest
import sgp4
import spiceypy
from sgp4.api import Satrec
from skyfield.api import EarthSatellite

import jcpd
import samples
from jcpd.ephem.sources.base import TextFile
from jcpd.ephem.sources.tle import read_tle
from orbit_files import error_km, read_orbits
from samples import (
    element_set,
    horizons,
    instants,
    moon,
    oem_kvn,
    oem_segment,
    oem_xml,
    omm,
    sp3,
    spk,
    tle,
    truth,
)
from support import distances_km, ephemeris_of, motion_of, names_of, node_of

pytestmark = pytest.mark.filterwarnings("error::jcpd.JcpdWarning")

T_S = np.arange(-3_600, 10_801, 300)


@pytest.fixture
def read(tmp_path):
    return functools.partial(read_orbits, tmp_path)


def skyfield_km(elements, t_s):
    return EarthSatellite.from_satrec(elements, samples.SCALE).at(instants(t_s)).position.km.T


@pytest.mark.parametrize("system", ["GPS", "UTC", "TAI", "BDT", "GAL", "GLO"])
def test_sp3_at_fifteen_minutes_in_each_time_system(read, system):
    table = read(sp3(np.arange(-3_600, 10_801, 900), system=system))
    assert names_of(table, "user") == ["C19", "C20"]
    assert error_km(table, "C20", 1).max() < 1e-3
    t_s, states = motion_of(table, "C19")
    assert np.abs(states[:, 3:] - truth(t_s)[:, 3:]).max() < 1e-6


def test_a_whole_sp3_file_needs_no_eof(read):
    assert read(sp3(T_S).replace("EOF", "")).equals(read(sp3(T_S)))


def test_sp3_is_accurate_to_its_very_ends(read):
    assert error_km(read(sp3(np.arange(0, 14_401, 900)), settings={"duration": "4h"}), "C19").max() < 1e-3


@pytest.mark.parametrize("packing", [bytes, gzip.compress, lambda data: ncompress.compress(data)])
def test_sp3_files_that_follow_each_other_are_one_table(read, packing):
    first, second = sp3(T_S[T_S < 3_000]), sp3(T_S[T_S >= 3_000])
    whole = motion_of(read(sp3(T_S)))[1]
    assert np.array_equal(motion_of(read(packing(second.encode()), packing(first.encode())))[1], whole)
    assert np.array_equal(motion_of(read(packing((first + second).encode())))[1], whole)


def test_sp3_files_with_other_steps_join_and_a_later_one_replaces_a_prediction(read):
    predicted = sp3(np.arange(-3_600, 5_401, 900), missing=lambda name, t_s: t_s > 2_700)
    assert error_km(read(sp3(T_S[T_S >= 3_600]), predicted), "C19").max() < 1e-3


def test_sp3_zeros_make_a_node_absent_with_one_warning(read):
    text = sp3(T_S, missing=lambda name, t_s: name == "C20" and 3_000 < t_s < 4_200)
    with pytest.warns(
        jcpd.JcpdWarning, match="C20 from 2024-03-01T00:50:00Z to 2024-03-01T01:10:00Z"
    ) as caught:
        table = read(text)
    assert len(caught) == 1
    assert (node_of(table, "C19")["absent"], node_of(table, "C20")["absent"]) == ([], [[3_000, 4_200]])
    t_s, errors = motion_of(table)[0], error_km(table, "C20", 1)
    assert np.array_equal(np.isnan(errors), (t_s > 3_000) & (t_s < 4_200))
    assert np.nanmax(errors) < 1e-3
    with pytest.raises(jcpd.JcpdError, match="no orbit data for C20"):
        read(text, strict=True)


def test_sp3_is_not_interpolated_across_a_flagged_manoeuvre(read):
    lines = sp3(T_S).splitlines()
    flagged = [at for at, line in enumerate(lines) if line.startswith("PC19")][list(T_S).index(3_600)]
    lines[flagged] = lines[flagged].ljust(78) + "M"
    with pytest.warns(jcpd.JcpdWarning):
        assert node_of(read("\n".join(lines)), "C19")["absent"] == [[3_300, 3_600]]


@pytest.mark.parametrize(
    "filler", [" 999999.999999" * 3, "-999999.999999" * 3, "9999999.999999" * 3, "*" * 42, f"{'NaN':>14}" * 3]
)
def test_sp3_fillers_are_no_positions(read, filler):
    lines = sp3(T_S).splitlines()
    at = [at for at, line in enumerate(lines) if line.startswith("PC19")][list(T_S).index(3_600)]
    lines[at] = f"PC19{filler} 999999.999999"
    with pytest.warns(jcpd.JcpdWarning, match="no orbit data for C19"):
        table = read("\n".join(lines))
    assert node_of(table, "C19")["absent"] == [[3_300, 3_900]]
    assert np.nanmax(error_km(table, "C19")) < 1e-3


@pytest.mark.parametrize("filler", [0, 999_999.999999])
def test_oem_fillers_are_no_positions(read, filler):
    states = np.where((T_S == 3_600)[:, None], filler, truth(T_S))
    with pytest.warns(jcpd.JcpdWarning, match="no orbit data"):
        assert node_of(read(oem_kvn(oem_segment(T_S, states))), "X")["absent"] == [[3_300, 3_900]]


@pytest.mark.parametrize(
    ("label", "frame"),
    [
        *((label, "ITRF") for label in ("IGb14", "ITR97", "WGS84", "SLR08", "PZ-90", "ECEF", "UNDEF", "")),
        *((label, "ICRF") for label in ("GCRS", "ICRS", "J2000", "EME2K")),
        *((label, label) for label in ("TEME", "TOD", "MOD")),
    ],
)
def test_sp3_frame_labels(read, label, frame):
    assert error_km(read(sp3(T_S, frame=frame).replace("IGS20", label.ljust(5))), "C19").max() < 3e-3


@pytest.mark.parametrize("label", ["ECI", "INERT", "B1950", "LCRS", "XYZ"])
def test_an_unknown_sp3_label_is_refused_until_the_scenario_gives_the_frame(read, label):
    text = sp3(T_S, frame="ICRF").replace("IGS20", label.ljust(5))
    with pytest.raises(jcpd.JcpdError, match=f"line 1: cannot convert the frame '{label}'.* frame = "):
        read(text)
    assert error_km(read(text, frame="icrf"), "C19").max() < 1e-3


def test_sp3_with_minute_60_hour_24_and_day_0(read):
    whole = text = sp3(T_S, system="UTC")
    for right, written in [
        ("*  2024  3  1  1  0", "*  2024  3  1  0 60"),
        ("*  2024  3  1  0  5", "*  2024  2 29 24  5"),
        ("*  2024  2 29 23 55", "*  2024  3  0 23 55"),
        ("*  2024  3  1  0  0", "*  2024  3  0 23 60"),
    ]:
        assert right in text
        text = text.replace(right, written)
    assert np.array_equal(motion_of(read(text))[1], motion_of(read(whole))[1])


def test_hour_24_comes_after_a_leap_second():
    stamp = TextFile("", "").calendar_stamp
    assert stamp(1, *["2016", "12", "31", "24", "0", "0"]) == stamp(1, *["2017", "1", "1", "0", "0", "0"])
    assert TextFile("", "").stamp(1, "2016-366T23:59:60.5") == (57_753, 86_400.5)


def test_sp3_without_a_time_system_is_in_gps_time_unless_the_scenario_says(read):
    with pytest.warns(jcpd.JcpdWarning, match="read as GPS"):
        assert error_km(read(sp3(T_S).replace("cc GPS", "cc ccc")), "C19").max() < 1e-3
    text = sp3(T_S, system="UTC").replace("cc UTC", "cc ccc")
    assert error_km(read(text, time_system="utc"), "C19").max() < 1e-3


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


@pytest.mark.parametrize("form", ["tle", "json", "csv", "xml", "kvn"])
def test_element_sets_agree_with_skyfield(read, form):
    sets = [element_set(0), element_set(1, -0.37, 15.2, 2.5e-4)]
    table = read(tle(sets) if form == "tle" else omm(sets, form))
    for name, elements in zip(("DEMO 1", "DEMO 2"), sets, strict=True):
        t_s, states = motion_of(table, name)
        assert distances_km(states, skyfield_km(elements, t_s)).max() < 1e-3


def test_the_tle_reader_agrees_with_sgp4s_on_its_verification_set():
    text = (Path(sgp4.__file__).parent / "SGP4-VER.TLE").read_text()
    lines = [line[:68] for line in text.splitlines() if line[:2] in ("1 ", "2 ")]  # less their checksums
    ours = read_tle(TextFile("set", "\n".join(lines)))
    assert len(ours) > 30
    for one, first, second in zip(ours, lines[::2], lines[1::2], strict=True):
        mine, theirs = one.propagator(), Satrec.twoline2rv(first, second)
        for field in ("bstar", "ecco", "inclo", "nodeo", "argpo", "mo", "no_kozai"):
            assert getattr(mine, field) == pytest.approx(getattr(theirs, field), rel=1e-12)
        assert mine.jdsatepoch - theirs.jdsatepoch + mine.jdsatepochF == pytest.approx(
            theirs.jdsatepochF, abs=1e-10
        )


def test_tles_without_names_go_by_number(read):
    assert names_of(read(tle([element_set(0), element_set(1)], named=False)), "user") == ["90001", "90002"]


def test_omm_csv_from_a_european_spreadsheet(read):
    plain = omm([element_set(0), element_set(1)], "csv")
    european = "sep=;\n" + re.sub(r"(?<!:\d\d)\.", ",", plain.replace(",", ";"))
    assert read(european).equals(read(plain))


def test_the_nearest_element_set_is_used_and_an_old_one_gets_a_warning(read):
    early, late = element_set(days_after_epoch=-1), element_set(days_after_epoch=1 + 1 / 12)
    t_s, states = motion_of(read(tle([late, early])), "X")
    assert distances_km(states, skyfield_km(early, t_s))[t_s < 3_600].max() < 1e-3
    assert distances_km(states, skyfield_km(late, t_s))[t_s > 3_600].max() < 1e-3
    with pytest.warns(jcpd.JcpdWarning, match="over 5 weeks old"):
        read(tle([element_set(days_after_epoch=-36)]))


def test_a_satellite_that_decays_is_absent_from_then_on(read):
    with pytest.warns(jcpd.JcpdWarning):
        table = read(tle([element_set(0, 0, 16.4, 0.02)]), settings={"duration": "2d"})
    ((start_s, end_s),) = node_of(table, "X")["absent"]
    assert 0 < start_s < end_s == 172_800


def test_select_by_pattern_or_number_and_a_miss_lists_the_file(read):
    text = tle([element_set(which) for which in range(4)])
    assert names_of(read(text, select=["demo [12]", 90_004]), "user") == ["DEMO 1", "DEMO 2", "DEMO 4"]
    with pytest.raises(jcpd.JcpdError, match=r"'GPS\*' matches nothing .* DEMO 1 \[90001\], DEMO 2"):
        read(text, select=["DEMO 1", "GPS*"])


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


@pytest.mark.parametrize("packing", [bytes, gzip.compress])
def test_an_spk_about_the_moon(read, tmp_path, packing):
    kernel = spk(tmp_path / "k.bsp", -7, 301, T_S, truth(T_S) - moon(T_S))
    assert error_km(read(packing(kernel), body=-7)).max() < 1e-4
    with pytest.raises(jcpd.JcpdError, match=r"-8 matches nothing .* has .*-7"):
        read(kernel, body=-8)
    with pytest.raises(jcpd.JcpdError, match="cut or damaged SPK"):
        read(packing(kernel[:4_000]))


def test_a_damaged_spk_loads_or_raises_our_error(read, tmp_path):
    kernel = spk(tmp_path / "k.bsp", -7, 399, T_S, truth(T_S))
    trailer = 3 * 1_024 + 8 * 7 * len(T_S)
    rng = np.random.default_rng(1)
    for at in [*range(0, 96, 4), *range(1_024, 1_088, 2), *range(trailer, trailer + 16)]:
        with warnings.catch_warnings(action="ignore"), contextlib.suppress(jcpd.JcpdError):
            assert read(kernel[:at] + rng.bytes(1) + kernel[at + 1 :], settings={"duration": "6min"}).num_rows
    with pytest.raises(jcpd.JcpdError, match="not what its last words say"):
        read(kernel[:trailer] + np.float64(900).tobytes() + kernel[trailer + 8 :])


def test_an_spk_may_need_a_further_kernel(read, tmp_path):
    spk(tmp_path / "mother.bsp", -900, 399, T_S, truth(T_S, 1))
    child = spk(tmp_path / "child.bsp", -901, -900, T_S, truth(T_S) - truth(T_S, 1))
    with pytest.raises(jcpd.JcpdError, match="under 'kernels'"):
        read(child)
    assert error_km(read(child, settings={"kernels": ["mother.bsp"]})).max() < 1e-4


def test_another_planetary_kernel_gives_the_moon(tmp_path):
    handle = spiceypy.spkopn(str(tmp_path / "planets.bsp"), "made up", 0)
    for body, x_km in ((301, 300_000.0), (399, -4_000.0)):
        spiceypy.spkw02(handle, body, 3, "J2000", 7e8, 8e8, "at rest", 1e8, 1, 1, [x_km, 0, 0, 0, 0, 0], 7e8)
    spiceypy.spkcls(handle)
    assert motion_of(ephemeris_of(tmp_path, {}, planetary_kernel="planets.bsp"), "Moon")[1][
        :, 0
    ] == pytest.approx(304_000)
    with pytest.raises(jcpd.JcpdError, match=r"planets\.bsp covers 2022-03-08"):
        ephemeris_of(tmp_path, {}, planetary_kernel="planets.bsp", epoch="2030-01-01")
