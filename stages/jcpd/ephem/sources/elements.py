"""Tracks from SGP4 mean elements: what TLE and OMM files become."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from sgp4.api import SGP4_ERRORS, WGS72, Satrec

from jcpd.ephem.frames import Instants, World
from jcpd.ephem.sources.base import Entry, Stamp, TextFile
from jcpd.ephem.track import Span, Track, within
from jcpd.network.dataset import Array
from jcpd.text.clock import DAY_S

_SGP4_EPOCH_MJD = 33_281  # 31 December 1949
_STALE_DAYS = 14
_PROBE_STEP_S = 60.0
_PROBES_AT_ONCE = 50_000


@dataclass(frozen=True)
class ElementSet:
    file: TextFile
    line: int
    name: str
    catalogue_number: str
    epoch_utc: Stamp
    revolutions_per_day: float
    eccentricity: float
    inclination_deg: float
    raan_deg: float
    argument_of_perigee_deg: float
    mean_anomaly_deg: float
    bstar: float

    def propagator(self) -> Satrec:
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
        satellite = Satrec()
        epoch_days = self.epoch_utc.mjd - _SGP4_EPOCH_MJD + self.epoch_utc.second_of_day / DAY_S
        # The catalogue number and the derivatives of the mean motion play no part in SGP4.
        satellite.sgp4init(
            *(WGS72, "i", 0, epoch_days, self.bstar, 0.0, 0.0, self.eccentricity),
            *map(math.radians, (self.argument_of_perigee_deg, self.inclination_deg, self.mean_anomaly_deg)),
            *(self.revolutions_per_day * math.pi / 720, math.radians(self.raan_deg)),
        )
        return satellite


def element_entries(sets: Sequence[ElementSet], world: World) -> list[Entry]:
    by_object: dict[str, list[ElementSet]] = {}
    for one in sets:
        by_object.setdefault(one.catalogue_number or one.name, []).append(one)

    def entry(key: str, own: list[ElementSet]) -> Entry:
        own = sorted({one.epoch_utc: one for one in own}.values(), key=lambda one: one.epoch_utc)
        name = next((one.name for one in reversed(own) if one.name), key)
        return Entry(name, key, lambda: _track(own, world))

    return [entry(*item) for item in by_object.items()]


def _track(sets: Sequence[ElementSet], world: World) -> Track:
    epochs_s = world.clock.since_epoch_s("UTC", *np.array([one.epoch_utc for one in sets]).T)
    handovers_s = (epochs_s[1:] + epochs_s[:-1]) / 2
    propagators = [one.propagator() for one in sets]

    def teme_states(t_s: Array) -> tuple[Array, Array]:
        """From the set whose epoch is nearest, with SGP4's error codes."""
        result, codes = np.empty((len(t_s), 6)), np.empty(len(t_s), int)
        nearest = np.searchsorted(handovers_s, t_s)
        for index in np.unique(nearest):
            own, satellite = nearest == index, propagators[index]
            fraction = satellite.jdsatepochF + (t_s[own] - epochs_s[index]) / DAY_S
            day = np.full_like(fraction, satellite.jdsatepoch)
            codes[own], result[own, :3], result[own, 3:] = satellite.sgp4_array(day, fraction)
        return result, codes

    coverage, doubts = _working_span(teme_states, epochs_s, world.duration_s)
    moments_s = np.clip([0, *handovers_s, world.duration_s], 0, world.duration_s)
    age_days = np.abs(epochs_s[np.searchsorted(handovers_s, moments_s)] - moments_s).max() / DAY_S
    if age_days > _STALE_DAYS:
        doubts.append(
            f"the nearest element set is over {age_days // 7:.0f} weeks old at some time of the plan "
            "(or that far ahead), so positions may be far off"
        )

    def states(instants: Instants) -> Array:
        result, codes = teme_states(instants.t_s)
        result[(codes != 0) | ~within(instants.t_s, coverage)] = np.nan
        return instants.to_icrf("TEME", result)

    return Track(states, [coverage], doubts)


def _working_span(
    teme_states: Callable[[Array], tuple[Array, Array]], epochs_s: Array, duration_s: float
) -> tuple[Span, list[str]]:
    """From the last failure of SGP4 before the newest epoch to the first after it: decay is for good."""
    newest_s = float(epochs_s[-1])
    start_s, end_s, failures = -math.inf, math.inf, set()
    step_s = _PROBE_STEP_S
    for first_s in np.arange(0, duration_s + step_s, step_s * _PROBES_AT_ONCE):
        t_s = np.arange(first_s, min(first_s + step_s * _PROBES_AT_ONCE, duration_s + step_s), step_s)
        states, codes = teme_states(t_s)
        failed_s = t_s[(codes != 0) | ~np.isfinite(states).all(axis=1)]
        start_s = max(start_s, failed_s[failed_s < newest_s].max(initial=-math.inf) + step_s)
        end_s = min(end_s, failed_s[failed_s >= newest_s].min(initial=math.inf) - step_s)
        failures |= set(codes[codes != 0].tolist())
    span = (newest_s if start_s > duration_s else start_s, newest_s if end_s < 0 else end_s)
    return span, [f"SGP4 fails ({SGP4_ERRORS[code]})" for code in sorted(failures)[:1]]
