"""What keeps a pair out of view in a state: each condition, measured at moments a few seconds apart."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import erfa
import numpy as np

from jcpd.errors import JcpdError
from jcpd.network.bodies import EARTH_RADIUS_KM, MOON_NAME, MOON_RADIUS_KM, SHORTEST_RANGE_KM, SUN_NAME
from jcpd.network.cubic import hermite_cubic
from jcpd.network.dataset import Array, Dataset
from jcpd.network.header import Header
from jcpd.network.kinds import Network
from jcpd.network.motion import MotionReader, matching_nodes
from jcpd.network.parts import DEFAULT_CONE_DEG, LinkKind

_STEP_S = 3.0
_FEWEST_STEPS, _MOST_STEPS = 16, 600

# The least that a condition allows is named here; any other limit is the most.
_LOWER_LIMITS = ("mask_deg", "sun_exclusion_deg", "min_range_km", "earth", "moon")


class Condition(NamedTuple):
    """One thing that must hold for all of a state, and the worst that it came to."""

    key: str  # the scenario's; `earth` or `moon` for a body that the line must clear; or `horizon`
    owner: str  # the node or the kind of link that has the key
    worst: float
    limit: float

    @property
    def margin(self) -> float:
        return self.worst - self.limit if self.key in _LOWER_LIMITS else self.limit - self.worst

    @property
    def text(self) -> str:
        worst, limit = self.worst, f"{self.limit:,.10g}"
        match self.key:
            case "horizon":
                return f"below the horizon of {self.owner}"
            case "cone_deg":
                return f"outside the {limit}° cone of {self.owner} (at {worst:.1f}°)"
            case "mask_deg":
                return f"below the {limit}° mask of {self.owner} (at {worst:.1f}°)"
            case "sun_exclusion_deg":
                return f"within {limit}° of the Sun (at {worst:.1f}°)"
            case "min_range_km":
                return f"nearer than {limit} km (at {worst:,.0f} km)"
            case "max_range_km":
                return f"beyond {limit} km (at {worst:,.0f} km)"
            case "max_range_rate_km_s":
                return f"over the Doppler limit of {limit} km/s (at {worst:.3g} km/s)"
        return f"behind the {self.key.title()} (by {abs(self.margin):,.0f} km)"


class Sky:
    """The nodes of a topology, in one state at a time. States must be asked for in order."""

    def __init__(self, topology: Header, ephemeris: Dataset, plan: Dataset) -> None:
        span = {"first_state": plan.header.first_state, "states": plan.header.states}
        self._places = matching_nodes(topology.model_copy(update=span), ephemeris, plan.label)
        self._header, self._network, self._label = topology, Network(topology), ephemeris.label
        self._kinds = {kind.name: kind for kind in topology.link_kinds}
        self._reader, self._state = MotionReader(ephemeris), -1
        self._index_of = {name: index for index, name in enumerate(topology.names)}
        self._bodies = {
            node.name.casefold(): index
            for index, node in enumerate(ephemeris.header.nodes)
            if node.role == "body"
        }

    def finish(self) -> None:
        self._reader.finish()

    def obstacles(self, state: int, a: str, b: str, link: str) -> list[Condition]:
        """The conditions that fail, bodies first."""
        if link not in self._kinds:  # a repaired plan had it from an earlier topology
            return []
        if state != self._state:
            self._move_to(state)
        with np.errstate(invalid="ignore", divide="ignore"):  # two nodes in one place have no direction
            conditions = self._conditions(self._index_of[a], self._index_of[b], self._kinds[link])
            return [condition for condition in conditions if condition.margin < 0]

    def _move_to(self, state: int) -> None:
        """Positions and velocities by node and moment, from the cubic that meets two samples."""
        state_s = self._header.timing.state_s
        sample_s, samples = self._reader.spanning(state * state_s, (state + 1) * state_s)
        steps = min(max(math.ceil(state_s / _STEP_S), _FEWEST_STEPS), _MOST_STEPS)
        t_s = np.linspace(state * state_s, (state + 1) * state_s, steps + 1)
        before = np.clip(np.searchsorted(sample_s, t_s) - 1, 0, len(sample_s) - 2)
        step_s, elapsed_s = np.diff(sample_s)[before, None], (t_s - sample_s[before])[:, None]
        start, end = samples[before].swapaxes(0, 1), samples[before + 1].swapaxes(0, 1)
        self._km, self._km_s = hermite_cubic(start, end, step_s, elapsed_s / step_s)
        self._state = state

    def _body_km(self, name: str) -> Array:
        if name.casefold() not in self._bodies:
            raise JcpdError(
                f"{self._label} has no node {name!r} of role 'body', so it did not make this topology"
            )
        body_km: Array = self._km[self._bodies[name.casefold()]]
        return body_km

    def _conditions(self, a: int, b: int, kind: LinkKind) -> Iterator[Condition]:
        a_km, b_km = self._km[self._places[a]], self._km[self._places[b]]
        # A station's cone, or the mask of a node on the Moon, stands in for that body.
        if not kind.to_station:
            radius_km = EARTH_RADIUS_KM + self._header.grazing_altitude_km
            yield Condition("earth", "", _nearest_km(a_km, b_km), radius_km)
        if all(self._network.nodes[end].mask_deg is None for end in (a, b)):
            moon_km = self._body_km(MOON_NAME)
            yield Condition("moon", "", _nearest_km(a_km - moon_km, b_km - moon_km), MOON_RADIUS_KM)
        yield from self._field_of_regard(a, b_km - a_km, kind)
        yield from self._field_of_regard(b, a_km - b_km, kind)
        yield from self._limits(kind, a_km, b_km, self._km_s[self._places[b]] - self._km_s[self._places[a]])

    def _field_of_regard(self, index: int, sight: Array, kind: LinkKind) -> Iterator[Condition]:
        node, place_km = self._network.nodes[index], self._km[self._places[index]]
        from_centre = {"earth": place_km, "moon": place_km - self._body_km(MOON_NAME)}
        if node.role == "station":
            cone_deg = min(DEFAULT_CONE_DEG["station"] if node.cone_deg is None else node.cone_deg, 90)
            off_deg = _angles_deg(self._zenith(place_km), sight).max()
            yield Condition("horizon" if off_deg > 90 else "cone_deg", node.name, off_deg, cone_deg)
        elif node.mask_deg is not None:
            yield Condition(
                "mask_deg", node.name, 90 - _angles_deg(from_centre["moon"], sight).max(), node.mask_deg
            )
        elif not kind.to_station:  # a satellite's ground link has its own antenna
            own = node.terminals[kind.terminal]
            axis = from_centre[node.centre] if own.points_at == "zenith" else -from_centre[own.points_at]
            yield Condition("cone_deg", node.name, _angles_deg(axis, sight).max(), own.cone_deg)

    def _zenith(self, place_km: Array) -> Array:
        """The normal to the WGS 84 ellipsoid, about the mean pole of the day."""
        days = (self._header.epoch_utc.timestamp() + self._state * self._header.timing.state_s) / 86_400
        of_date = erfa.pmat06(2_440_587.5, days)
        longitude, latitude, _ = erfa.gc2gd(erfa.WGS84, 1000 * place_km @ of_date.T)
        zenith: Array = erfa.s2c(longitude, latitude) @ of_date
        return zenith

    def _limits(self, kind: LinkKind, a_km: Array, b_km: Array, velocity_km_s: Array) -> Iterator[Condition]:
        sight = b_km - a_km
        range_km = np.linalg.norm(sight, axis=1)
        yield Condition(
            "min_range_km", kind.name, range_km.min(), max(kind.min_range_km or 0, SHORTEST_RANGE_KM)
        )
        if kind.max_range_km:
            yield Condition("max_range_km", kind.name, range_km.max(), kind.max_range_km)
        if kind.max_range_rate_km_s:
            rate_km_s = np.abs((sight * velocity_km_s).sum(axis=1) / range_km).max()
            yield Condition("max_range_rate_km_s", kind.name, rate_km_s, kind.max_range_rate_km_s)
        if kind.sun_exclusion_deg:
            sun_km = self._body_km(SUN_NAME)
            nearest_deg = np.minimum(
                _angles_deg(sun_km - a_km, sight), _angles_deg(sun_km - b_km, -sight)
            ).min()
            yield Condition("sun_exclusion_deg", kind.name, nearest_deg, kind.sun_exclusion_deg)


def _angles_deg(one: Array, other: Array) -> Array:
    cosine = (one * other).sum(axis=1) / np.sqrt((one * one).sum(axis=1) * (other * other).sum(axis=1))
    angles_deg: Array = np.degrees(np.arccos(np.clip(cosine, -1, 1)))
    return angles_deg


def _nearest_km(start_km: Array, end_km: Array) -> float:
    """How near the line between two places ever comes to the origin."""
    along = end_km - start_km
    share = np.clip(-(start_km * along).sum(axis=1) / (along * along).sum(axis=1), 0, 1)
    return float(np.linalg.norm(start_km + share[:, None] * along, axis=1).min())
