"""Find the horizon of each station and of each site on the Moon, for the header."""

import math
from collections.abc import Sequence
from typing import Any

import erfa
import numpy as np

from jcpd.ephem.fleet import Craft
from jcpd.ephem.frames import Instants, World
from jcpd.ephem.groups import Masked, Station
from jcpd.ephem.orbits.tables import Surface
from jcpd.ephem.scenario import Member, Scenario
from jcpd.ephem.track import Track
from jcpd.errors import listed, warn
from jcpd.network.horizon import Mask
from jcpd.network.site_axes import AT_MOONS_POLE_KM

_AT_REST_KM = 1e-3
_NOTABLE_ERROR_DEG = 1.0
_PLACES_PER_SPAN = 100


def horizon_fields(scenario: Scenario, fleet: Sequence[Craft], world: World) -> dict[Track, dict[str, Any]]:
    """Return the fields of `Node` that say its horizon, for each track that has one."""
    fields: dict[Track, dict[str, Any]] = {}
    for craft in fleet:
        group = craft.member.group
        if isinstance(group, Masked) and group.mask is not None:
            fields[craft.track] = {
                "mask_deg": group.mask_deg,
                "mask": _read(scenario, craft.member, group.mask)
                if isinstance(group.mask, str)
                else group.mask,
                "mask_longitude_deg": _longitude_deg(scenario, craft, world),
            }
        elif isinstance(group, Masked) and group.mask_deg is not None:
            fields[craft.track] = {"mask_deg": group.mask_deg}
    return fields


def _read(scenario: Scenario, member: Member, name: str) -> Mask:
    from jcpd.ephem.mask_file import read_mask  # few scenarios need it

    key = [*member.key, "mask"]
    paths = scenario.files([name], key)
    if len(paths) > 1:
        raise scenario.document.error(key, f"expected one file, not {listed(map(str, paths), 3)}")
    return read_mask(paths[0])


def _longitude_deg(scenario: Scenario, craft: Craft, world: World) -> float | None:
    """Return the longitude of a node with a mask, or None if it moves. Its place then says where north is."""
    if isinstance(craft.member.group, Station | Surface):
        return craft.member.group.longitude_deg
    spans_s = np.clip(np.reshape(craft.track.coverage, (-1, 2)), 0, world.duration_s)
    instants = Instants(world, np.unique(np.linspace(spans_s[:, 0], spans_s[:, 1], _PLACES_PER_SPAN)))
    places_km = erfa.rxp(instants.icrf_to("MOON_ME"), (craft.track.states(instants) - instants.moon)[:, :3])
    places_km = places_km[np.isfinite(places_km).all(axis=1)]
    if not len(places_km):
        return None
    is_at_rest = np.ptp(places_km, axis=0).max() < _AT_REST_KM
    from_pole_km = np.hypot(places_km[:, 0], places_km[:, 1]).min()
    place = f"{craft.name} comes within {math.ceil(from_pole_km * 1e3):,} m of the Moon's pole"
    advice = 'a site with orbit = "surface" takes north from its longitude_deg'
    if from_pole_km < (_AT_REST_KM if is_at_rest else AT_MOONS_POLE_KM):
        cause = f"{place}, where its file cannot say which way north is; {advice}"
        raise scenario.document.error([*craft.member.key, "mask"], cause)
    if is_at_rest:
        return math.degrees(math.atan2(places_km[0, 1], places_km[0, 0]))
    if (error_deg := math.degrees(math.asin(AT_MOONS_POLE_KM / from_pole_km))) > _NOTABLE_ERROR_DEG:
        warn(f"{place} and moves, so its mask may be turned by up to {error_deg:.0f}°; {advice}")
    return None
