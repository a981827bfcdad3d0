"""This module turns one table of a scenario into its nodes' names and tracks."""

from collections.abc import Callable, Sequence

from jcpd.ephem.frames import World
from jcpd.ephem.groups import Station
from jcpd.ephem.orbits import periodic, tables
from jcpd.ephem.orbits.centred import centred_tracks
from jcpd.ephem.orbits.cr3bp import libration_track
from jcpd.ephem.orbits.turning import ground_track, moon_site_track, synchronous_track
from jcpd.ephem.scenario import Member, Scenario
from jcpd.ephem.sources.table import FromFile
from jcpd.ephem.track import Named, Track

_DEFAULT_HALO_AMPLITUDE_KM = 13_000.0


def numbered(name: str, tracks: Sequence[Track]) -> Named:
    """Name the tracks NAME-01, NAME-02 and so on."""
    return [(f"{name}-{number:02}", track) for number, track in enumerate(tracks, 1)]


def named_tracks(scenario: Scenario, member: Member, world: World) -> Named:
    """Return the name and the track of each node of a table. Followers are left to `fleet`."""
    name, group = member.name, member.group
    match group:
        case Station():
            return [(name, ground_track(group.latitude_deg, group.longitude_deg, group.altitude_m))]
        case FromFile():
            from jcpd.ephem.sources.placing import tracks_from_files  # the readers take time to import

            return tracks_from_files(scenario, member, group, world)
        case tables.Surface():
            return [(name, moon_site_track(group.latitude_deg, group.longitude_deg, group.altitude_m))]
        case tables.Geo(longitude_deg=float(longitude_deg)):
            return [(name, synchronous_track(longitude_deg))]
        case tables.Geo():
            return numbered(
                name, [synchronous_track(longitude_deg) for longitude_deg in group.longitudes_deg or ()]
            )
        case tables.Libration():
            return [(name, libration_track(group.point))]
    try:
        if isinstance(group, tables.Centred):
            tracks = centred_tracks(name, group, world)
        else:
            assert isinstance(group, tables.Spread)
            tracks = list(map(_spread_orbit(group), group.shares_ahead))
    except ValueError as error:
        raise scenario.document.error(member.key, str(error)) from None
    is_group = isinstance(group, tables.Walker) or getattr(group, "count", None) is not None
    return numbered(name, tracks) if is_group else [(name, tracks[0])]


def _spread_orbit(group: tables.Spread) -> Callable[[float], Track]:
    """Return a function from a share of a period to the track that is so far ahead of the group's first."""
    if isinstance(group, tables.Igso):
        return lambda ahead: synchronous_track(
            group.longitude_deg, group.inclination_deg, group.phase + ahead
        )
    if isinstance(group, tables.Dro):
        orbit = periodic.distant_retrograde(group.amplitude_km)
    elif isinstance(group, tables.Halo):
        amplitude_km = None if group.period else group.amplitude_km or _DEFAULT_HALO_AMPLITUDE_KM
        orbit = periodic.halo(group.point, group.family == "north", amplitude_km, group.period)
    elif isinstance(group, tables.Nrho):
        orbit = periodic.near_rectilinear(group.family == "north")
    else:
        assert isinstance(group, tables.Cr3bp)
        orbit = periodic.through_state(tuple(group.state), group.period)
    return lambda ahead: orbit.track(group.phase + ahead, group.time_unit_s)
