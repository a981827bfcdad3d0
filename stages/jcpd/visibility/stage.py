"""Find, for each state of an ephemeris, the pairs that see each other throughout."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import erfa
import numpy as np

from jcpd.errors import JcpdError, warn
from jcpd.network.bodies import EARTH_RADIUS_KM, MOON_NAME, SHORTEST_RANGE_KM, SUN_NAME
from jcpd.network.dataset import Array, Dataset, Rows
from jcpd.network.header import Header, history_step
from jcpd.network.kinds import NO_KIND, Network
from jcpd.network.motion import Motion, MotionReader, Vector
from jcpd.network.parts import DEFAULT_TERMINAL, Node, Terminal
from jcpd.parallel import job_count, ordered_map
from jcpd.visibility.caveats import SurfaceWatch, coarse_sampling
from jcpd.visibility.closing import ClosingFilter
from jcpd.visibility.horizons import Masks
from jcpd.visibility.sight import FIELD, LIMITS, NODE, SIGHTING, Scene, find_sightings

_PAIRS_PER_BLOCK = 150_000
_MOST_STATES_PER_BLOCK = 64
_WGS84_ECCENTRICITY_SQUARED = 6.69437999014e-3
# Exact on the ellipsoid, and within 0.6 arcseconds on a mountain of 5 km.
_ZENITH_LIFT = _WGS84_ECCENTRICITY_SQUARED / (1 - _WGS84_ECCENTRICITY_SQUARED)


class _Block(NamedTuple):
    first_state: int
    states: int
    motion: Motion


def topology(ephemeris: Dataset, jobs: int | None = None) -> Dataset:
    """Return the topology, whose rows are found on `jobs` threads as they are read."""
    header, threads, network = ephemeris.header, job_count(jobs), Network(ephemeris.header)
    moon = _body_index(ephemeris, MOON_NAME, "to hide links")
    needs_sun = any(kind.sun_exclusion_deg for kind in network.kinds)
    sun = _body_index(ephemeris, SUN_NAME, "for the Sun exclusion") if needs_sun else moon
    nodes = np.zeros(len(header.nodes), NODE)
    nodes["is_station"], nodes["pair_class"] = network.abilities.is_station, network.classes
    nodes["is_on_moon"] = [node.is_on_moon for node in network.nodes]
    masks = Masks(header, moon)
    nodes["horizon"] = masks.horizon_of
    class_links = _class_links(network)
    sizes = np.bincount(network.classes)
    most_pairs = max(int(sizes @ (class_links != NO_KIND).sum(axis=2) @ sizes) // 2, 1)
    fields, limits = _fields_of_regard(network), _limits(network)

    def sightings(block: _Block) -> Rows:
        scene = Scene(
            motion=block.motion,
            nodes=nodes.copy(),
            fields=fields,
            horizons=masks.horizons(block.motion),
            limits=limits,
            class_links=class_links,
            terminals=network.table["terminal"].copy(),
            moon=moon,
            sun=sun,
            pole=_earth_pole(header, block.first_state),
            earth_radius_km=EARTH_RADIUS_KM + header.grazing_altitude_km,
            state_s=float(header.timing.state_s),
        )
        found = np.empty(most_pairs * block.states, SIGHTING)
        count = find_sightings(
            scene, block.first_state, header.presence(block.first_state, block.states), found
        )
        return {name: found[name][:count].copy() for name in SIGHTING.names or ()}

    per_block = min(max(_PAIRS_PER_BLOCK // most_pairs, 1), _MOST_STATES_PER_BLOCK)
    blocks = _blocks(ephemeris, per_block, SurfaceWatch(header, moon, nodes["is_on_moon"]))
    chunks = _closing(ordered_map(sightings, blocks, threads), ClosingFilter(network))
    return Dataset(header.after(history_step("jcpd-visibility"), kind="topology"), chunks, ephemeris.label)


def _closing(chunks: Iterator[Rows], closing_filter: ClosingFilter) -> Iterator[Rows]:
    yield from map(closing_filter.closing, chunks)
    for message in closing_filter.warnings():
        warn(message)


def _body_index(ephemeris: Dataset, name: str, purpose: str) -> int:
    for index, node in enumerate(ephemeris.header.nodes):
        if node.role == "body" and node.name.casefold() == name.casefold():
            if node.absent:
                raise JcpdError(f"{ephemeris.label} lists the {name} as absent, but it is needed {purpose}")
            return index
    raise JcpdError(f"{ephemeris.label} has no node {name!r} of role 'body', which is needed {purpose}")


def _class_links(network: Network) -> Array:
    """Return the kinds of link of each pair of classes. Few pairs have every terminal, so gaps are closed."""
    by_terminal = network.class_kinds.transpose(1, 2, 0)
    is_gap = by_terminal == NO_KIND
    most_kinds = (~is_gap).sum(axis=2).max(initial=1)
    order = np.argsort(is_gap, axis=2, kind="stable")[:, :, :most_kinds]
    return np.take_along_axis(by_terminal, order, axis=2).astype(np.int64, order="C")


def _fields_of_regard(network: Network) -> Array:
    """Return an array of FIELD, by node and terminal."""
    names = network.terminals or [DEFAULT_TERMINAL]
    # The ground antenna comes last. On a spacecraft it looks everywhere, as a terminal does by default.
    anywhere = Terminal()
    fields = []
    for node in network.nodes:
        terminals = [*(node.terminals.get(name, anywhere) for name in names), anywhere]
        fields.append([_field_of_regard(node, terminal) for terminal in terminals])
    return np.array(fields, FIELD)


def _field_of_regard(node: Node, terminal: Terminal) -> tuple[float, float, float, float, bool]:
    cone_deg, points_at, centre, lift = terminal.cone_deg, terminal.points_at, node.centre, 0.0
    above_mask_deg = 180 if node.mask_deg is None else 90 - node.mask_deg
    if node.role == "station":
        cone_deg = min(node.station_cone_deg, above_mask_deg)
        points_at, centre, lift = "zenith", "earth", _ZENITH_LIFT
    elif node.is_on_moon:
        cone_deg, points_at, centre = above_mask_deg, "zenith", "moon"
    is_outward, cone_rad = points_at == "zenith", math.radians(cone_deg)
    is_about_moon = (centre if is_outward else points_at) == "moon"
    return math.cos(cone_rad), math.sin(cone_rad), 1 if is_outward else -1, lift, is_about_moon


def _limits(network: Network) -> Array:
    """Return an array of LIMITS, by kind of link."""
    limits = np.zeros(len(network.kinds), LIMITS)
    for index, kind in enumerate(network.kinds):
        exclusion_rad = math.radians(kind.sun_exclusion_deg or 0)
        limits[index] = (
            max(kind.min_range_km or 0, SHORTEST_RANGE_KM),
            kind.max_range_km or math.inf,
            kind.max_range_rate_km_s or math.inf,
            -math.cos(exclusion_rad),
            math.sin(exclusion_rad),
        )
    return limits


def _earth_pole(header: Header, state: int) -> Vector:
    """Return the mean pole of the day. It only sets the 0.2 degrees between a zenith and the radial."""
    days = header.epoch_utc.timestamp() // 86_400 + state * header.timing.state_s // 86_400
    x, y, z = erfa.pmat06(2_440_587.5, days)[2].tolist()
    return x, y, z


def _blocks(ephemeris: Dataset, states_per_block: int, watch: SurfaceWatch) -> Iterator[_Block]:
    header, reader, warned = ephemeris.header, MotionReader(ephemeris), False
    for first in range(header.first_state, header.stop_state, states_per_block):
        stop = min(first + states_per_block, header.stop_state)
        motion = reader.spanning(first * header.timing.state_s, stop * header.timing.state_s)
        if not warned and (caveat := coarse_sampling(motion, header)):
            warn(f"{ephemeris.label}: {caveat}")
            warned = True
        watch.look(motion)
        yield _Block(first, stop - first, motion)
    reader.finish()
    for message in watch.warnings():
        warn(message)
