"""This module converts between time scales. Inside jcpd a time is `t_s`, SI seconds since the epoch.

Leap seconds and the series for TDB minus TT (Fairhead and Bretagnon) are ERFA's.
"""

from collections.abc import Callable
from datetime import date, datetime

import erfa
import numpy as np

from jcpd.network.dataset import Array
from jcpd.text.clock import DAY_S, span_text
from jcpd.text.leap import second_of_day

MJD_ZERO = 2_400_000.5
J2000_MJD = 51_544.5
_TT_MINUS_TAI_S = 32.184
_SLOW_GRID_S = 3_600.0

# What to add to a reading to get TAI. TDB is TT plus a periodic term; UTC has its table.
_TO_TAI_S = {
    "TAI": 0.0,
    "TT": -_TT_MINUS_TAI_S,
    "TDB": -_TT_MINUS_TAI_S,
    "GPS": 19.0,
    "GAL": 19.0,
    "QZS": 19.0,
    "IRN": 19.0,
    "BDT": 33.0,
    "A1": -0.0343817,  # GMAT's own
}
TIME_SCALES = ("UTC", *_TO_TAI_S)


def modified_julian_day(day: date) -> int:
    return day.toordinal() - date(1858, 11, 17).toordinal()


def slowly_varying(function: Callable[[Array], Array], t_s: Array) -> Array:
    """Evaluate `function` at whole hours and interpolate linearly, as nutation and TDB are costly series."""
    hour, fraction = np.divmod(t_s / _SLOW_GRID_S, 1.0)
    knots = np.union1d(hour, hour + 1)
    values = function(knots * _SLOW_GRID_S)
    before = np.searchsorted(knots, hour)
    fraction = fraction.reshape(-1, *[1] * (values.ndim - 1))
    blended: Array = values[before] * (1 - fraction) + values[before + 1] * fraction
    return blended


def _tai_minus_utc_s(mjd: Array) -> Array:
    # The bare ufunc, because the wrapper warns of any year past its table of leap seconds.
    seconds: Array = erfa.ufunc.dat(*erfa.jd2cal(MJD_ZERO, mjd))[0]
    return seconds


class Clock:
    """A clock converts `t_s` to and from the scales of files and models. A Julian date is two floats."""

    def __init__(self, epoch_utc: datetime, ut1_minus_utc_s: float = 0.0) -> None:
        self.epoch_utc = epoch_utc
        self._mjd = modified_julian_day(epoch_utc)
        utc_s = second_of_day(epoch_utc)
        self._tai_s = utc_s + float(_tai_minus_utc_s(np.array(self._mjd)))
        self._ut1_s = utc_s + ut1_minus_utc_s

    def since_epoch_s(self, scale: str, mjd: Array, seconds: Array) -> Array:
        """Convert readings in one of `TIME_SCALES` to `t_s`. `seconds` count from the start of `mjd`."""
        to_tai_s = _tai_minus_utc_s(mjd) if scale == "UTC" else _TO_TAI_S[scale]
        t_s: Array = (mjd - self._mjd) * DAY_S + (seconds + to_tai_s - self._tai_s)
        return t_s - self._tdb_minus_tt_s(t_s) if scale == "TDB" else t_s

    def tt(self, t_s: Array) -> tuple[float, Array]:
        """Return Julian dates in TT."""
        return MJD_ZERO + self._mjd, (self._tai_s + _TT_MINUS_TAI_S + t_s) / DAY_S

    def tdb(self, t_s: Array) -> tuple[float, Array]:
        """Return Julian dates in TDB."""
        return self.tt(t_s + self._tdb_minus_tt_s(t_s))

    def ut1(self, t_s: Array) -> tuple[float, Array]:
        """Return Julian dates in UT1, which runs evenly from the epoch, even through a leap second."""
        return MJD_ZERO + self._mjd, (self._ut1_s + t_s) / DAY_S

    def spice_time_s(self, t_s: Array) -> Array:
        """Return TDB seconds since J2000."""
        return (self._mjd - J2000_MJD) * DAY_S + self.tdb(t_s)[1] * DAY_S

    def from_spice_time_s(self, tdb_s: Array) -> Array:
        """Convert TDB seconds since J2000 to `t_s`."""
        # Kernels may claim to cover all time.
        days, seconds = np.divmod(np.clip(tdb_s, -1e11, 1e11) + DAY_S / 2, DAY_S)
        return self.since_epoch_s("TDB", days + J2000_MJD - 0.5, seconds)

    def span_text(self, start_s: float, end_s: float) -> str:
        # Kernels may reach back before the calendar that ERFA knows.
        start_s, end_s = np.clip([start_s, end_s], -5e10, 2e11).tolist()
        return span_text(self.epoch_utc, start_s, end_s)

    def _tdb_minus_tt_s(self, t_s: Array) -> Array:
        return slowly_varying(lambda knots_s: erfa.dtdb(*self.tt(knots_s), 0.0, 0.0, 0.0, 0.0), t_s)
