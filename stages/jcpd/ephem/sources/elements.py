"""This module makes tracks from the mean elements of TLE and OMM files, with SGP4 and the WGS72 constants."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from sgp4.api import SGP4_ERRORS, WGS72, Satrec

from jcpd.ephem.frames import Instants, World
from jcpd.ephem.sources.base import Stamp, TextFile
from jcpd.ephem.sources.conics import periapsis_km
from jcpd.ephem.track import Span, Track, merged, within
from jcpd.network.bodies import EARTH_RADIUS_KM
from jcpd.network.dataset import Array
from jcpd.text.clock import DAY_S

_SGP4_EPOCH_MJD = 33_281  # 31 December 1949
_STALE_DAYS = 14
_PROBE_STEP_S = 60.0
_PROBES_AT_ONCE = 20_000
_PERIGEE_CHECK_RATIO = 1.01  # between the times of one check and the next
_SAFE_PERIGEE_KM = EARTH_RADIUS_KM + 150


class _Failure(NamedTuple):
    """This is a time at which SGP4 fails, with its error code."""

    t_s: float
    code: int


@dataclass(frozen=True)
class ElementSet:
    """This is one set of SGP4 mean elements, with the file and the line that it comes from."""

    file: TextFile
    line: int
    name: str
    catalogue_number: str
    designator: str
    epoch_utc: Stamp
    revolutions_per_day: float
    eccentricity: float
    inclination_deg: float
    raan_deg: float
    argument_of_perigee_deg: float
    mean_anomaly_deg: float
    bstar: float

    @property
    def epoch_days(self) -> float:
        """Return the epoch as SGP4 counts it, in days since 31 December 1949."""
        return self.epoch_utc.mjd - _SGP4_EPOCH_MJD + self.epoch_utc.second_of_day / DAY_S

    def positions_km(self, since_days: Array) -> Array:
        """Return positions in TEME at days since the set's epoch, and NaN where SGP4 fails."""
        return _teme_states(self._unchecked_propagator(), since_days * DAY_S)[0][:, :3]

    def propagator(self) -> Satrec:
        """Set up SGP4, and refuse elements that are out of range."""
        if not (
            0 <= self.eccentricity < 1
            and 0 < self.revolutions_per_day < 20
            and 0 <= self.inclination_deg <= 180
        ):
            raise self.file.error(
                self.line,
                "expected an eccentricity from 0 to 1, an inclination from 0 to 180 degrees "
                "and a mean motion under 20 revolutions a day",
            )
        return self._unchecked_propagator()

    def _unchecked_propagator(self) -> Satrec:
        satellite = Satrec()
        # The catalogue number and the derivatives of the mean motion play no part in SGP4.
        # sgp4init takes no keywords.
        satellite.sgp4init(
            WGS72,
            "i",  # the improved mode
            0,  # the catalogue number
            self.epoch_days,
            self.bstar,
            0.0,  # the mean motion's first derivative
            0.0,  # and its second
            self.eccentricity,
            math.radians(self.argument_of_perigee_deg),
            math.radians(self.inclination_deg),
            math.radians(self.mean_anomaly_deg),
            self.revolutions_per_day * math.pi / 720,  # in radians a minute
            math.radians(self.raan_deg),
        )
        return satellite


def element_track(sets: Sequence[ElementSet], world: World) -> Track:
    """Make the track of one object from its sets, in order of time. Each holds while its epoch is nearest."""
    epochs_s = world.clock.since_epoch_s("UTC", *np.array([elements.epoch_utc for elements in sets]).T)
    handovers_s = (epochs_s[1:] + epochs_s[:-1]) / 2
    propagators = [elements.propagator() for elements in sets]
    edges_s = [min(epochs_s[0], 0.0), *handovers_s.tolist(), max(epochs_s[-1], world.duration_s)]
    spans, failures = {}, set()
    for index, nearest_span in enumerate(itertools.pairwise(edges_s)):
        span, codes = _working_span(propagators[index], epochs_s[index], nearest_span, world.duration_s)
        failures |= codes
        if span[0] < span[1]:
            spans[index] = span

    caveats = [f"SGP4 fails ({SGP4_ERRORS[code]})" for code in sorted(failures - {0})[:1]]
    moments_s = np.clip([0, *handovers_s, world.duration_s], 0, world.duration_s)
    age_days = np.abs(epochs_s[np.searchsorted(handovers_s, moments_s)] - moments_s).max() / DAY_S
    if age_days > _STALE_DAYS:
        caveats.append(
            f"the nearest element set is over {age_days // 7:.0f} weeks old at some time of the plan "
            "(or that far ahead), so positions may be far off"
        )

    def states(instants: Instants) -> Array:
        t_s = instants.t_s
        result = np.full((len(t_s), 6), np.nan)
        for index, span in reversed(spans.items()):  # at a handover, the earlier set holds
            if (rows := within(t_s, span)).any():
                result[rows] = _teme_states(propagators[index], t_s[rows] - epochs_s[index])[0]
        return instants.to_icrf("TEME", result)

    return Track(states, merged(spans.values()), caveats)


def _teme_states(satellite: Satrec, since_s: Array) -> tuple[Array, Array]:
    """Return states, which are NaN where SGP4 fails, and its error codes."""
    fraction = satellite.jdsatepochF + since_s / DAY_S
    codes, position, velocity = satellite.sgp4_array(np.full_like(fraction, satellite.jdsatepoch), fraction)
    return np.where(codes[:, None] == 0, np.hstack([position, velocity]), np.nan), codes


def _working_span(satellite: Satrec, epoch_s: float, span: Span, duration_s: float) -> tuple[Span, set[int]]:
    """Cut `span` at the first failure of SGP4 on either side of the epoch. Also return their codes.

    A failure is for good, even one long before the plan: SGP4 brings a decayed satellite back, far out.
    """
    start_s, end_s = span
    first_s, last_s = max(start_s, 0.0), min(end_s, duration_s)
    codes: set[int] = set()
    if first_s > last_s:
        return span, codes
    if last_s >= epoch_s:
        failure = _first_failure(satellite, epoch_s, max(first_s, epoch_s), last_s, sign=1)
        if failure:
            end_s = failure.t_s - _PROBE_STEP_S
            codes.add(failure.code)
    if first_s < epoch_s:
        failure = _first_failure(satellite, epoch_s, min(last_s, epoch_s), first_s, sign=-1)
        if failure:
            start_s = failure.t_s + _PROBE_STEP_S
            codes.add(failure.code)
    return (start_s, end_s), codes


def _first_failure(
    satellite: Satrec, epoch_s: float, near_s: float, far_s: float, sign: int
) -> _Failure | None:
    """Find the first failure on the way from the epoch to the plan, and through it.

    The plan's part runs from `near_s` to `far_s`. `sign` is 1 after the epoch, and -1 before it.
    """
    near_s = epoch_s + sign * _safe_for_s(satellite, abs(near_s - epoch_s), sign)
    first, last = (math.ceil(sign * end_s / _PROBE_STEP_S) for end_s in (near_s, far_s))
    for start in range(first, last + 1, _PROBES_AT_ONCE):
        t_s = sign * _PROBE_STEP_S * np.arange(start, min(start + _PROBES_AT_ONCE, last + 1))
        states, codes = _teme_states(satellite, t_s - epoch_s)
        if len(failed := np.flatnonzero(~np.isfinite(states).all(axis=1))):
            return _Failure(float(t_s[failed[0]]), int(codes[failed[0]]))
    return None


def _safe_for_s(satellite: Satrec, most_s: float, sign: int) -> float:
    """Return how long the perigee stays high, up to `most_s`.

    Decay takes longer the later it comes, so the checks thin out.
    """
    if most_s <= DAY_S / 24:
        return 0.0
    checks = math.ceil(math.log(most_s / _PROBE_STEP_S, _PERIGEE_CHECK_RATIO))
    since_s = np.append(0.0, np.geomspace(_PROBE_STEP_S, most_s, checks))
    perigee_km = periapsis_km(_teme_states(satellite, sign * since_s)[0], satellite.mu)
    low = np.flatnonzero(~(perigee_km > _SAFE_PERIGEE_KM))
    return float(since_s[max(low[0] - 1, 0)]) if len(low) else most_s
