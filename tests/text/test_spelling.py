import pickle
import time
from datetime import UTC, datetime

import pytest

import jcpd
from jcpd.arrow.reader import open_dataset
from jcpd.ephem.timescales import Clock
from jcpd.text.clock import seconds_since, utc_texts
from jcpd.text.spelling import parse_duration_s, parse_moment
from jcpd.text.toml import parse_toml
from jcpd.tools.export.selection import window_s
from support import ephemeris_of, node_of


@pytest.mark.parametrize(
    "text",
    [
        "1.5d",
        "36h",
        "36 HOURS",
        "1d12h",
        "1 day, 12 hrs",
        "P1DT12H",
        "36:00:00",
        "1 day, 12:00:00",
        "2160m",
        129_600,
        "1.296e5 s",
    ],
)
def test_a_day_and_a_half(text):
    assert parse_duration_s(text) == 129_600


@pytest.mark.parametrize("text", ["", "d", "1 month", "P1M", "1,5d", "-3s", "12:30", "inf", "1e999s", True])
def test_not_a_duration(text):
    with pytest.raises(ValueError, match="expected a duration"):
        parse_duration_s(text)


@pytest.mark.parametrize(
    "text",
    [
        "2026-02-13T06:00:00Z",
        "2026-02-13t06:00z",
        "2026-02-13 06:00:00 UTC",
        "2026-02-13 14:00 UTC+8",
        "2026-02-13 14:00 +0800",
        "20260213T060000",
        "2026-044T06:00:00",
        "2026/02/13 06:00",
        "2026-Feb-13 06:00",
        "13 Feb 2026 06:00:00.000 UTCG",
        "February 13, 2026 6:00 AM",
        "13.02.2026 06:00",
        "13/02/2026 06:00",
        "02/13/2026 06:00",
        "JD 2461084.75",
        "2461084.75 jd",
        2_461_084.75,
        "MJD 61084.25 UTC",
        "GPS week 2405 453618",
        "gps week 2405, day 5, 21618 s",
        "GPS 2405:453618.0",
        "week 2405 sow 453618 GPST",
    ],
)
def test_one_moment_in_any_local_zone(text, local_zone):
    assert parse_moment(text) == datetime(2026, 2, 13, 6, tzinfo=UTC)


@pytest.fixture
def local_zone(monkeypatch):
    monkeypatch.setenv("TZ", "EAST-9")
    time.tzset()
    yield
    monkeypatch.undo()
    time.tzset()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("01/02/2026", "could be 2026-01-02 or 2026-02-01"),
        ("2026-01-01 00:00 TDB", "expected a time in UTC"),
        ("2026-01-01 00:00 EST", "expected a UTC time"),
        ("Jan 2026", "expected a UTC time"),
        ("2026-02-30", "expected a UTC time"),
        ("2026-366", "expected a UTC time"),
        ("tomorrow", "expected a UTC time"),
        ("2026-01-01T00:00:60Z", "no leap second"),
        ("2025-12-31T23:59:60Z", "no leap second"),
        ("JD 2461041.5 TDB", "expected a time in UTC"),
        ("JDTDB 2461041.5", "expected a time in UTC"),
        ("61041.5", "write 'MJD 61041.5'"),
        ("JD 61041", "expected a Julian date"),
        ("GPS week 351", "a full GPS week"),
        ("GPS week 2399 604800", "a second within it"),
        ("2399 345600", "GPS week"),
    ],
)
def test_not_a_moment(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_moment(text)


def test_a_leap_second_counts_and_reads_60():
    epoch = datetime(2016, 12, 31, 23, 59, 59, tzinfo=UTC)
    assert utc_texts(epoch, [0, 1, 2]) == [
        "2016-12-31T23:59:59Z",
        "2016-12-31T23:59:60Z",
        "2017-01-01T00:00:00Z",
    ]
    assert seconds_since(epoch, datetime(2017, 1, 1, tzinfo=UTC)) == 2


def test_hour_24_is_the_next_midnight():
    assert parse_moment("2026-02-13T24:00:00Z") == datetime(2026, 2, 14, tzinfo=UTC)


@pytest.mark.parametrize(
    "text",
    [
        "2016-12-31T23:59:60.5Z",
        "2016-366T23:59:60.500",
        "20161231T235960.5",
        "31 Dec 2016 23:59:60.5 UTCG",
        "2017-01-01 07:59:60.5 +08:00",
        "GPS week 1930 17.5",
    ],
)
def test_second_60_may_be_typed(text):
    moment = pickle.loads(pickle.dumps(parse_moment(text)))
    assert seconds_since(datetime(2016, 12, 31, 23, 59, tzinfo=UTC), moment) == 60.5
    assert moment.isoformat() == "2016-12-31T23:59:60.500000+00:00"
    assert moment != parse_moment("2016-12-31T23:59:59.5Z")
    assert utc_texts(moment, [0, 0.5], 1) == ["2016-12-31T23:59:60.5Z", "2017-01-01T00:00:00.0Z"]
    assert Clock(moment).since_epoch_s("UTC", 57_754, 0) == 0.5


def test_second_60_may_stand_bare_in_toml_and_strings_stay_as_they_are():
    leap = "2016-12-31T23:59:60Z"
    text = f"name = 'at {leap}'  # {leap}\nepoch = {leap}\nlist = [{leap}, {{ start = {leap} }}]"
    assert parse_toml(text, "").fields == {
        "name": f"at {leap}",
        "epoch": leap,
        "list": [leap, {"start": leap}],
    }
    with pytest.raises(jcpd.JcpdError, match="line 2"):
        parse_toml(f"epoch = {leap}\nstop = {leap} x", "")


def test_an_outage_and_an_export_may_start_in_a_leap_second(tmp_path):
    outages = {"start": "2016-12-31T23:59:60Z", "stop": "2017-01-01T00:00:00Z"}
    group = {"lp.L4": {"orbit": "libration", "point": "L4", "outages": outages}}
    table = ephemeris_of(tmp_path, group, epoch="2016-12-31T23:00Z")
    assert node_of(table, "L4")["absent"] == [[3_600, 3_601]]
    header = open_dataset(table).header
    assert window_s(header, outages["start"], outages["stop"]) == (3_600, 3_601)
