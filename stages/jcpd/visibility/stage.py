"""Find, for each state of an ephemeris, the pairs that see each other throughout."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import erfa
import numpy as np

from jcpd.errors import JcpdError, warn
from jcpd.network.bodies import EARTH_RADIUS_KM, MOON_NAME
from jcpd.network.dataset import Array, Dataset, Rows
from jcpd.network.header import DEFAULT_CONE_DEG, Header, Role, history_step
from jcpd.network.motion import Motion, MotionReader, Vector
from jcpd.parallel import job_count, ordered_map
from jcpd.visibility.sight import NODE, SIGHTING, Scene, find_sightings

_PAIRS_PER_BLOCK = 150_000
_MOST_STATES_PER_BLOCK = 64
_NOTABLE_ERROR_KM = 1.0
_WGS84_ECCENTRICITY_SQUARED = 6.69437999014e-3


class _Block(NamedTuple):
    first_state: int
    states: int
    motion: Motion


def topology(ephemeris: Dataset, jobs: int | None = None) -> Dataset:
    header, threads = ephemeris.header, job_count(jobs)
    moon, nodes = _moon_index(ephemeris), _nodes(header)
    satellites = int((nodes["role"] <= Role.LP).sum())
    most_pairs = max(satellites * (2 * len(nodes) - satellites - 1) // 2, 1)

    def sightings(block: _Block) -> Rows:
        pole = _earth_pole(header, block.first_state)
        radius_km = EARTH_RADIUS_KM + header.grazing_altitude_km
        scene = Scene(block.motion, nodes.copy(), moon, pole, radius_km, float(header.timing.state_s))
        found = np.empty(most_pairs * block.states, SIGHTING)
        count = find_sightings(
            scene, block.first_state, header.presence(block.first_state, block.states), found
        )
        return {name: found[name][:count].copy() for name in SIGHTING.names or ()}

    per_block = min(max(_PAIRS_PER_BLOCK // most_pairs, 1), _MOST_STATES_PER_BLOCK)
    chunks = ordered_map(sightings, _blocks(ephemeris, per_block), threads)
    return Dataset(header.after(history_step("jcpd-visibility"), kind="topology"), chunks, ephemeris.label)


def _moon_index(ephemeris: Dataset) -> int:
    for index, node in enumerate(ephemeris.header.nodes):
        if node.role == "body" and node.name.casefold() == MOON_NAME.casefold():
            if node.absent:
                raise JcpdError(f"{ephemeris.label} lists the Moon as absent, but it is needed to hide links")
            return index
    raise JcpdError(
        f"{ephemeris.label} has no node {MOON_NAME!r} of role 'body', which is needed to hide links"
    )


def _nodes(header: Header) -> Array:
    nodes = np.zeros(len(header.nodes), NODE)
    cones_deg = [
        DEFAULT_CONE_DEG.get(node.role, 0) if node.cone_deg is None else node.cone_deg
        for node in header.nodes
    ]
    nodes["role"] = header.roles
    # A station cannot look below its horizon, whatever its cone.
    cones_rad = np.radians(np.where(nodes["role"] == Role.STATION, np.minimum(cones_deg, 90), cones_deg))
    nodes["cos_cone"], nodes["sin_cone"] = np.cos(cones_rad), np.sin(cones_rad)
    # Exact on the ellipsoid, and within 0.6 arcseconds on a mountain of 5 km.
    lift = _WGS84_ECCENTRICITY_SQUARED / (1 - _WGS84_ECCENTRICITY_SQUARED)
    nodes["zenith_lift"] = np.where(nodes["role"] == Role.STATION, lift, 0.0)
    return nodes


def _earth_pole(header: Header, state: int) -> Vector:
    """The mean pole of the day. It only sets the 0.2 degrees between a zenith and the radial."""
    days = header.epoch_utc.timestamp() // 86_400 + state * header.timing.state_s // 86_400
    x, y, z = erfa.pmat06(2_440_587.5, days)[2].tolist()
    return x, y, z


def _blocks(ephemeris: Dataset, states_per_block: int) -> Iterator[_Block]:
    header, reader, warned = ephemeris.header, MotionReader(ephemeris), False
    for first in range(header.first_state, header.stop_state, states_per_block):
        stop = min(first + states_per_block, header.stop_state)
        motion = reader.spanning(first * header.timing.state_s, stop * header.timing.state_s)
        if not warned and (doubt := _doubt(motion, header)):
            warn(f"{ephemeris.label}: {doubt}")
            warned = True
        yield _Block(first, stop - first, motion)
    reader.finish()


def _doubt(motion: Motion, header: Header) -> str | None:
    """Over a step h, an arc that turns by w leaves the trapezoid rule by v h w^2 / 12, and the cubic by
    v h w^3 / 384. The first can be measured; it also shows velocities that are not the positions' rate."""
    step_s = float(motion.t_s[1] - motion.t_s[0])
    start, end = motion.states[0], motion.states[1]
    chord = end[:, :3] - start[:, :3]
    miss_km = np.linalg.norm(chord - (start[:, 3:] + end[:, 3:]) * step_s / 2, axis=1)
    turn_rad = np.sqrt(12 * miss_km / np.maximum(np.linalg.norm(chord, axis=1), 1e-9))
    error_km = np.nan_to_num(miss_km * np.minimum(turn_rad, math.pi) / 32)
    worst = int(error_km.argmax())
    if error_km[worst] < _NOTABLE_ERROR_KM:
        return None
    return (
        f"between samples {step_s:g} s apart, {header.nodes[worst].name!r} may be "
        f"{error_km[worst]:.0f} km off; use a shorter step, and check that the velocities are in km/s"
    )
