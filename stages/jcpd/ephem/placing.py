"""From one table of a scenario to its nodes' names and tracks."""

from collections.abc import Callable, Sequence

import numpy as np

from jcpd import limits
from jcpd.ephem import groups
from jcpd.ephem.frames import World
from jcpd.ephem.orbits.earth import Elements, ground_track, kepler_track, synchronous_track
from jcpd.ephem.scenario import Member, Scenario
from jcpd.ephem.track import Track, gaps, merged
from jcpd.errors import JcpdError, listed
from jcpd.network.bodies import EARTH_RADIUS_KM

_DEFAULT_HALO_AMPLITUDE_KM = 13_000.0

Named = list[tuple[str, Track]]


def numbered(name: str, tracks: Sequence[Track]) -> Named:
    return [(f"{name}-{number:02}", track) for number, track in enumerate(tracks, 1)]


def named_tracks(scenario: Scenario, member: Member, world: World) -> Named:
    name, group = member.name, member.group
    match group:
        case groups.Station():
            return [(name, ground_track(group.latitude_deg, group.longitude_deg, group.altitude_m))]
        case groups.FromFile():
            return _from_files(scenario, member, group, world)
        case groups.Walker():
            return numbered(name, _walker(group))
        case groups.Geo(longitude_deg=float(longitude_deg)):
            return [(name, synchronous_track(longitude_deg))]
        case groups.Geo():
            return numbered(
                name, [synchronous_track(longitude_deg) for longitude_deg in group.longitudes_deg or ()]
            )
        case groups.Libration():
            from jcpd.ephem.orbits.cr3bp import libration_track

            return [(name, libration_track(group.point))]
    assert isinstance(group, groups.Spread)
    try:
        at_phase = _spread_orbit(group)
    except ValueError as error:
        raise scenario.document.error(member.key, str(error)) from None
    if group.count is None:
        return [(name, at_phase(0.0))]
    return numbered(name, [at_phase(index / group.count) for index in range(group.count)])


def _walker(group: groups.Walker) -> list[Track]:
    satellites, planes, phasing = map(int, group.pattern.split("/"))
    return [
        kepler_track(
            Elements(
                EARTH_RADIUS_KM + group.altitude_km,
                group.inclination_deg,
                raan_deg=group.raan_deg + 360 * plane / planes,
                mean_anomaly_deg=group.mean_anomaly_deg
                + 360 * (place * planes + plane * phasing) / satellites,
            )
        )
        for plane in range(planes)
        for place in range(satellites // planes)
    ]


def _spread_orbit(group: groups.Spread) -> Callable[[float], Track]:
    """The track of a spacecraft that is some share of a period ahead of the group's first."""
    if isinstance(group, groups.Igso):
        return lambda ahead: synchronous_track(
            group.longitude_deg, group.inclination_deg, group.phase + ahead
        )
    if isinstance(group, groups.Kepler):
        fields = group.model_dump(include=set(Elements.__dataclass_fields__) - {"mean_anomaly_deg"})
        return lambda ahead: kepler_track(
            Elements(mean_anomaly_deg=group.mean_anomaly_deg + 360 * ahead, **fields)
        )
    from jcpd.ephem.orbits import periodic  # scipy is slow to import, and only these orbits need it

    if isinstance(group, groups.Dro):
        orbit = periodic.distant_retrograde(group.amplitude_km)
    elif isinstance(group, groups.Halo):
        amplitude_km = None if group.period else group.amplitude_km or _DEFAULT_HALO_AMPLITUDE_KM
        orbit = periodic.halo(group.point, group.family == "north", amplitude_km, group.period)
    elif isinstance(group, groups.Nrho):
        orbit = periodic.near_rectilinear(group.family == "north")
    else:
        assert isinstance(group, groups.Cr3bp)
        orbit = periodic.through_state(np.array(group.state), group.period)
    return lambda ahead: orbit.track(group.phase + ahead, group.time_unit_s)


def _from_files(scenario: Scenario, member: Member, group: groups.FromFile, world: World) -> Named:
    from jcpd.ephem.sources.catalogue import read_entries, select

    paths = scenario.files(group.file, [*member.key, "file"])
    label = listed(map(str, paths), 3)
    entries = read_entries(paths, group.format, scenario.kernels(), world)
    patterns = group.select if group.body is None else [group.body]
    try:
        chosen = select(entries, patterns, label) if patterns else entries
    except JcpdError as error:
        raise scenario.document.error(
            [*member.key, "select" if group.select else "body"], str(error)
        ) from None
    if not 0 < len(chosen) < limits.MAX_NODES:
        advice = f"; the limit is {limits.MAX_NODES:,} nodes, so pick some with 'select'" if chosen else ""
        raise scenario.document.error(member.key, f"{label} gives {len(chosen):,} objects{advice}")
    is_single = len(chosen) == 1 and (len(entries) == 1 or group.body is not None)
    named = [(member.name if is_single else entry.name, entry.track()) for entry in chosen]
    coverage = merged(span for _, track in named for span in track.coverage)
    if gaps(coverage, world.duration_s) == [(0.0, world.duration_s)]:
        covered = (
            listed((world.clock.span_text(*span) for span in coverage), 4) if coverage else "no span of time"
        )
        planned = world.clock.span_text(0, world.duration_s)
        doubts = "".join(f"; {doubt}" for doubt in named[0][1].doubts[:1])
        raise scenario.document.error(
            member.key,
            f"{label} covers {covered}, but the plan runs from {planned}{doubts}",
        )
    return named
