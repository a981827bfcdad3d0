"""This module makes tracks from tables of states, such as those of SP3, OEM, STK and Horizons files."""

import dataclasses
import functools
from collections.abc import Sequence

import numpy as np

from jcpd.ephem.frames import MOON_FIXED, Instants, World
from jcpd.ephem.sources.accuracy import NOTABLE_ERROR_KM, Miss, worst_misses
from jcpd.ephem.sources.base import Entry, Stamp, TextFile
from jcpd.ephem.sources.interpolation import interpolate
from jcpd.ephem.sources.objects import by_object
from jcpd.ephem.sources.segments import Segment as Segment
from jcpd.ephem.sources.segments import runs_of
from jcpd.ephem.timescales import Clock
from jcpd.ephem.track import SLACK_S, Track, gaps, within
from jcpd.network.bodies import EARTH_RADIUS_KM, MOON_RADIUS_KM
from jcpd.network.dataset import Array
from jcpd.network.moon_axes import SERIES_ERROR_RAD
from jcpd.text.clock import utc_texts

_SURFACE_KM = {"ITRF": EARTH_RADIUS_KM} | dict.fromkeys(MOON_FIXED, MOON_RADIUS_KM)
_HIGHEST_GROUND_KM = 12.0
_NOTABLE_SERIES_ERROR_KM = 0.5


def times_in_order(
    file: TextFile, clock: Clock, scale: str, stamps: Sequence[Stamp], lines: Sequence[int]
) -> Array:
    """Convert the stamps to `t_s`, and refuse the line at which they run backwards."""
    t_s = clock.since_epoch_s(scale, *np.array(stamps).reshape(-1, 2).T)
    if (backwards := np.diff(t_s) < 0).any():
        raise file.error(lines[int(backwards.argmax()) + 1], "expected a time after the one before")
    return t_s


def tabulated_entries(segments: Sequence[Segment], world: World) -> list[Entry]:
    """Return an entry for each object among the segments."""
    return [
        Entry(name, object_segments[0].identifier, functools.partial(_track, object_segments, world))
        for name, object_segments in by_object(segments, world)
    ]


def _track(segments: Sequence[Segment], world: World) -> Track:
    runs = runs_of(segments)
    in_plan = [run for run in runs if run.span[0] <= world.duration_s + SLACK_S and run.span[1] >= -SLACK_S]
    needed = [_on_smooth_axes(run, world) for run in in_plan]

    def states(instants: Instants) -> Array:
        result = np.full((len(instants.t_s), 6), np.nan)
        for run in needed:  # where two overlap, the later one holds
            if (inside := within(instants.t_s, run.span)).any():
                in_run = np.full_like(result, np.nan)
                in_run[inside] = interpolate(run.t_s, run.table, instants.t_s[inside])
                result[inside] = instants.to_earth_centre(run.centre, instants.to_icrf(run.axes, in_run))[
                    inside
                ]
        return result

    return Track(
        states, [run.span for run in runs], _caveats(needed, world) + _series_caveats(in_plan, world)
    )


def _on_smooth_axes(run: Segment, world: World) -> Segment:
    """Turn an orbit to inertial axes, where it is smoother. A run on the ground keeps the body's axes."""
    if run.axes in _SURFACE_KM:
        positions = run.table[:, :3]
        is_on_ground = np.linalg.norm(positions, axis=1).max() < _SURFACE_KM[run.axes] + _HIGHEST_GROUND_KM
        if is_on_ground or (positions == positions[0]).all():
            return run
    return dataclasses.replace(run, axes="ICRF", table=Instants(world, run.t_s).to_icrf(run.axes, run.table))


def _caveats(runs: Sequence[Segment], world: World) -> list[str]:
    """Describe the worst interval that the plan uses, if any may be notably off."""
    misses: list[Miss] = []
    for place, run in enumerate(runs):
        start_s, end_s = run.span
        overridden = [later.span for later in runs[place + 1 :] if later.t_s[0] < end_s]
        used = gaps([(-np.inf, start_s), (end_s, np.inf), *overridden], world.duration_s)
        misses += worst_misses(run, used, world)
    if not misses:
        return []
    error_km, t_s = max(misses)
    size = f"{error_km:,.0f}" if error_km >= 10 else f"{error_km:.2g}"
    others = f" (the worst of {len(misses):,} intervals)" if len(misses) > 1 else ""
    return [
        f"the position may be off by {size} km at {utc_texts(world.clock.epoch_utc, t_s)[0]}{others}; "
        f"the rows there are too far apart, or too rough, to interpolate within {NOTABLE_ERROR_KM} km"
    ]


def _series_caveats(runs: Sequence[Segment], world: World) -> list[str]:
    """Say if rows are so far from the Moon that the IAU's series is a poor stand-in for their axes."""
    approximated = [
        run for run in runs if run.axes in ("MOON_ME", "MOON_PA") and not world.kernels_define(run.axes)
    ]
    distances_km = (np.linalg.norm(run.table[:, :3], axis=1).max() for run in approximated)
    error_km = SERIES_ERROR_RAD * max(distances_km, default=0.0)
    if error_km < _NOTABLE_SERIES_ERROR_KM:
        return []
    return [
        f"the position may be off by {error_km:,.1f} km, since the IAU's series stands in for "
        f"{approximated[0].axes}; name NAIF's lunar frame kernel and its binary PCK under 'kernels'"
    ]
