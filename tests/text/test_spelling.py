import time
from datetime import UTC, datetime

import pytest

from jcpd.text.clock import seconds_since, utc_texts
from jcpd.text.spelling import parse_duration_s, parse_moment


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
