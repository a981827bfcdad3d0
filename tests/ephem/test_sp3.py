import gzip

import ncompress
import numpy as np
import pytest

import jcpd
from jcpd.ephem.sources.base import TextFile
from orbit_files import error_km
from samples import (
    sp3,
    truth,
)
from support import motion_of, names_of, node_of

pytestmark = pytest.mark.filterwarnings("error::jcpd.JcpdWarning")

T_S = np.arange(-3_600, 10_801, 300)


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
