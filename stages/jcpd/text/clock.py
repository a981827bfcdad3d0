"""This module converts between UTC and the SI seconds since an epoch, with ERFA's table of leap seconds."""

import warnings
from datetime import UTC, datetime

import erfa
import numpy as np
from numpy.typing import ArrayLike

from jcpd.text.leap import second_of_minute

DAY_S = 86_400.0
J2000_UTC = datetime(2000, 1, 1, 11, 58, 55, 816_000, UTC)


def utc_texts(epoch_utc: datetime, t_s: ArrayLike, decimals: int = 0) -> list[str]:
    """Return the ISO 8601 time of each of `t_s`. A leap second reads 23:59:60."""
    days, rest_s = np.divmod(np.atleast_1d(np.asarray(t_s, np.float64)), DAY_S)
    day_tai, fraction_tai = _tai_julian_date(epoch_utc)
    with warnings.catch_warnings(action="ignore", category=erfa.ErfaWarning):
        fields = erfa.d2dtf("UTC", decimals, *erfa.taiutc(day_tai + days, fraction_tai + rest_s / DAY_S))
    return [
        f"{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}"
        + (f".{fraction:0{decimals}}Z" if decimals else "Z")
        for year, month, day, (hour, minute, second, fraction) in zip(
            *(field.tolist() for field in fields), strict=True
        )
    ]


def utc_text(epoch_utc: datetime, t_s: float) -> str:
    """Return the ISO 8601 time of `t_s`, with milliseconds only if it needs them."""
    return utc_texts(epoch_utc, t_s, 3)[0].replace(".000Z", "Z")


def span_text(epoch_utc: datetime, start_s: float, end_s: float) -> str:
    return f"{utc_text(epoch_utc, start_s)} to {utc_text(epoch_utc, end_s)}"


def offset_s(epoch_utc: datetime, when: datetime | float) -> float:
    """Return the seconds since the epoch of a time that a user gave either so or as a moment."""
    return seconds_since(epoch_utc, when) if isinstance(when, datetime) else when


def seconds_since(epoch_utc: datetime, moment_utc: datetime) -> float:
    """Return the SI seconds from the epoch to a moment, to the microsecond."""
    (day, fraction), (epoch_day, epoch_fraction) = _tai_julian_date(moment_utc), _tai_julian_date(epoch_utc)
    return round(((day - epoch_day) + (fraction - epoch_fraction)) * DAY_S, 6)


def _tai_julian_date(moment: datetime) -> tuple[float, float]:
    """Return a moment as a Julian date in TAI, in ERFA's two parts."""
    utc, second = moment.astimezone(UTC), second_of_minute(moment)
    # ERFA calls a year "dubious" once it is five years past its table of leap seconds.
    with warnings.catch_warnings(action="ignore", category=erfa.ErfaWarning):
        day, fraction = erfa.utctai(
            *erfa.dtf2d("UTC", utc.year, utc.month, utc.day, utc.hour, utc.minute, second)
        )
    return float(day), float(fraction)
