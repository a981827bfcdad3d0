"""Find where a terminal must look during a link. Both ends are taken at one instant, geometrically."""

import erfa
import numpy as np

from jcpd.compiled import entry_point
from jcpd.errors import JcpdError, warn
from jcpd.network import site_axes
from jcpd.network.bodies import LIGHT_KM_S, MOON_NAME
from jcpd.network.dataset import Array, Block, Dataset, Rows, take
from jcpd.network.motion import Motion, MotionReader, matching_nodes, position_at, sample_before, velocity_at
from jcpd.text.clock import utc_text
from jcpd.tools.export import local_axes

# These are the timetable's columns from `Pointer.aim`, and from `Pointer.track`.
AT_START = (
    *("right_ascension_deg", "declination_deg", "local_frame", "azimuth_deg", "elevation_deg"),
    *("range_km", "range_rate_km_s", "light_time_s"),
)
OVER_PASS = ("stop_azimuth_deg", "stop_elevation_deg", "max_elevation_deg")

_FRAMES = np.array(["about_earth", "about_moon", "on_earth", "on_moon"])
_LAST_INSTANT_S = 1e-6  # before a link's stop, since a node may have no position from then on
_CULMINATION_TOLERANCE_S = 0.01


class Pointer:
    """A pointer follows a plan's blocks through an ephemeris. It looks from `node` to `partner`."""

    def __init__(self, plan: Dataset, ephemeris: Dataset) -> None:
        self._header, self._label = plan.header, ephemeris.label
        self._columns = np.array(matching_nodes(plan.header, ephemeris, plan.label), np.int64)
        self._motion = MotionReader(ephemeris)
        nodes = plan.header.nodes
        is_site = np.array([node.is_on_moon for node in nodes], np.bool_)
        self._is_lunar = is_site | np.array([node.centre == "moon" for node in nodes], np.bool_)
        self._stands = is_site | plan.header.abilities.is_station
        self._longitudes_deg = site_axes.known_longitudes_deg(nodes)
        names = ephemeris.header.names
        if self._is_lunar.any() and MOON_NAME not in names:
            raise JcpdError(f"{self._label} has no body {MOON_NAME!r}, which the plan's lunar nodes need")
        self._moon = names.index(MOON_NAME) if MOON_NAME in names else 0
        self._has_other_orbits = False

    def aim(self, block: Block, links: Rows) -> Rows:
        """Return the columns AT_START for each link."""
        sight, local = self._look(block, links, links["start_s"])
        range_km = np.linalg.norm(sight[:, :3], axis=1)
        self._has_other_orbits |= bool((range_km > 1.01 * links["range_km"] + 1).any())
        columns = (
            *_angles_deg(sight[:, :3]),
            _FRAMES[self._is_lunar[links["node"]] + 2 * self._stands[links["node"]]],
            *_angles_deg(local),
            _rounded(range_km, 4),
            _rounded((sight[:, :3] * sight[:, 3:]).sum(axis=1) / range_km, 7),
            _rounded(range_km / LIGHT_KM_S, 9),
        )
        return dict(zip(AT_START, columns, strict=True))

    def track(self, block: Block, links: Rows) -> Rows:
        """Return the columns OVER_PASS for each link that has those AT_START."""
        stop_deg = _angles_deg(self._look(block, links, links["stop_s"] - _LAST_INSTANT_S)[1])
        highest_deg = np.maximum(links["elevation_deg"], stop_deg[1])
        culminates = self._is_rising(block, links, links["start_s"])
        culminates &= ~self._is_rising(block, links, links["stop_s"] - _CULMINATION_TOLERANCE_S)
        highest_deg[culminates] = self._culmination_deg(block, take(links, culminates))
        return dict(zip(OVER_PASS, (*stop_deg, highest_deg), strict=True))

    def finish(self) -> None:
        self._motion.finish()
        if self._has_other_orbits:
            warn(f"in {self._label} some links are longer than the plan's range_km; is it of other orbits?")

    def _culmination_deg(self, block: Block, links: Rows) -> Array:
        """Find by bisection the highest elevation of partners that rise and then sink during a link."""
        early_s, late_s = links["start_s"], links["stop_s"]
        while (late_s - early_s > _CULMINATION_TOLERANCE_S).any():
            middle_s = (early_s + late_s) / 2
            is_rising = self._is_rising(block, links, middle_s)
            early_s, late_s = np.where(is_rising, middle_s, early_s), np.where(is_rising, late_s, middle_s)
        return _angles_deg(self._look(block, links, (early_s + late_s) / 2)[1])[1]

    def _is_rising(self, block: Block, links: Rows, t_s: Array) -> Array:
        later_s = np.minimum(t_s + _CULMINATION_TOLERANCE_S / 2, links["stop_s"] - _LAST_INSTANT_S)
        now_rad, later_rad = (erfa.c2s(self._look(block, links, when_s)[1])[1] for when_s in (t_s, later_s))
        return np.asarray(later_rad > now_rad)

    def _look(self, block: Block, links: Rows, t_s: Array) -> tuple[Array, Array]:
        """Return each partner's position and velocity from its node, and how far north, east and up it is."""
        state_s, node, partner = self._header.timing.state_s, links["node"], links["partner"]
        motion = self._motion.spanning(
            block.first_state * state_s, (block.first_state + block.states) * state_s
        )
        origin = _states(motion, self._columns[node], t_s)
        sight = _states(motion, self._columns[partner], t_s) - origin
        is_lunar = self._is_lunar[node]
        origin[is_lunar] -= _states(motion, np.full(is_lunar.sum(), self._moon), t_s[is_lunar])
        for row in np.flatnonzero(~np.isfinite(origin + sight).all(axis=1) | ~sight[:, :3].any(axis=1))[:1]:
            names, when = self._header.names, utc_text(self._header.epoch_utc, t_s[row])
            raise JcpdError(
                f"{self._label} has no position, or one position for both ends, for the link of "
                f"{names[node[row]]} and {names[partner[row]]} at {when}"
            )
        east, north, up = erfa.rxp(self._local_axes(node, t_s, origin), sight[:, :3]).T
        return sight, np.stack([north, east, up], axis=1)

    def _local_axes(self, node: Array, t_s: Array, states: Array) -> Array:
        axes, stands, is_lunar = local_axes.in_orbit(states), self._stands[node], self._is_lunar[node]
        for rows, horizon in (
            (stands & ~is_lunar, site_axes.on_earth),
            (stands & is_lunar, site_axes.on_moon),
        ):
            axes[rows] = horizon(
                self._header.epoch_utc, t_s[rows], states[rows, :3], self._longitudes_deg[node[rows]]
            )
        return axes


def _angles_deg(vectors: Array) -> tuple[Array, Array]:
    """Return each vector's angle from x towards y, from 0 up to 360, and its angle from there towards z."""
    around_deg, up_deg = np.degrees(erfa.c2s(vectors))
    return _rounded(around_deg % 360, 6) % 360, _rounded(up_deg, 6)


def _rounded(values: Array, decimals: int) -> Array:
    return np.round(values, decimals) + 0.0  # the sum turns -0 into 0


def _states(motion: Motion, nodes: Array, t_s: Array) -> Array:
    states = np.empty((len(t_s), 6))
    interpolate_states(motion, nodes, t_s, states)
    return states


@entry_point
def interpolate_states(motion: Motion, nodes: Array, t_s: Array, states: Array) -> None:
    for row in range(len(t_s)):
        sample = sample_before(motion, t_s[row])
        position = position_at(motion, sample, nodes[row], t_s[row])
        velocity = velocity_at(motion, sample, nodes[row], t_s[row])
        for axis in range(3):
            states[row, axis], states[row, 3 + axis] = position[axis], velocity[axis]
