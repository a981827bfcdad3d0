"""This module follows the line of sight between two nodes through a state, at moments a few seconds apart."""

import math
from collections.abc import Callable
from datetime import datetime
from typing import NamedTuple

import numpy as np

from jcpd.errors import JcpdError
from jcpd.network.columns import MOTION_COLUMNS
from jcpd.network.cubic import hermite_cubic
from jcpd.network.dataset import Array, Dataset, Rows
from jcpd.network.header import Header
from jcpd.network.kinds import Coverage
from jcpd.network.motion import MotionReader, matching_nodes
from jcpd.network.parts import LinkKind, Node
from jcpd.network.rates import Rates

_STEP_S = 3.0
_FEWEST_STEPS, _MOST_STEPS = 16, 600  # in one state


class Track(NamedTuple):
    """A track is one node's motion about the Earth's centre, by moment and axis."""

    node: Node
    is_station: bool
    position_km: Array
    velocity_km_s: Array


class LineOfSight(NamedTuple):
    """A line of sight leads from an observer to a target, for one kind of link and all of one state."""

    observer: Track
    target: Track
    kind: LinkKind
    offset_km: Array  # of the target from the observer, by moment and axis
    body_km: Callable[[str], Array]  # gives the positions of the Moon or the Sun, by name
    grazing_altitude_km: float
    epoch_utc: datetime
    t_s: Array  # by moment
    margin_db: float  # of the weaker direction at the largest range; NaN if the kind's rate is fixed

    def reversed(self) -> "LineOfSight":
        """Return the same line as the target sees it."""
        return self._replace(observer=self.target, target=self.observer, offset_km=-self.offset_km)


class Geometry:
    """This class places a topology's nodes by an ephemeris. States of the plan must be asked for in order."""

    def __init__(self, topology: Header, ephemeris: Dataset, plan: Dataset) -> None:
        span = {"first_state": plan.header.first_state, "states": plan.header.states}
        self._in_ephemeris = matching_nodes(topology.model_copy(update=span), ephemeris, plan.label)
        self._header, self._label, self._is_station = topology, ephemeris.label, topology.abilities.is_station
        self._start_s, self._end_s = ephemeris.header.start_s, ephemeris.header.end_s
        self._kinds = {kind.name: kind for kind in topology.link_kinds}
        self._rates = Rates(Coverage(topology))
        self._reader, self._state = MotionReader(ephemeris), -1
        self._index_of = {name: index for index, name in enumerate(topology.names)}
        places = dict(zip(topology.names, self._in_ephemeris, strict=True))
        self._in_plans_order = [places[name] for name in plan.header.names]
        self._bodies = {
            node.name.casefold(): index
            for index, node in enumerate(ephemeris.header.nodes)
            if node.role == "body"
        }

    def line_of_sight(self, state: int, a: str, b: str, link: str) -> LineOfSight | None:
        """Return the line from `a` to `b`, which holds until another state is asked for.

        Return None if the topology has no such kind of link, which a repaired plan may have from another.
        """
        if link not in self._kinds:
            return None
        if state != self._state:
            self._move_to(state)
        observer, target = self._track(a), self._track(b)
        offset_km = target.position_km - observer.position_km
        return LineOfSight(
            observer=observer,
            target=target,
            kind=self._kinds[link],
            offset_km=offset_km,
            body_km=self._body_km,
            grazing_altitude_km=self._header.grazing_altitude_km,
            epoch_utc=self._header.epoch_utc,
            t_s=self._t_s,
            margin_db=self._margin_db(a, b, link, offset_km),
        )

    def covers(self, states: range) -> bool:
        """Tell whether the ephemeris has these states. A shard of it may lack those around the plan's."""
        state_s = self._header.timing.state_s
        return self._start_s <= states.start * state_s and states.stop * state_s <= self._end_s

    def ephemeris_rows(self, states: range) -> Rows:
        """Return the samples that span these states, as an ephemeris of the plan's nodes would have them."""
        state_s, count = self._header.timing.state_s, len(self._in_plans_order)
        t_s, samples = self._reader.spanning(states.start * state_s, states.stop * state_s)
        motion = samples[:, self._in_plans_order].reshape(-1, len(MOTION_COLUMNS))
        return {"t_s": t_s.repeat(count), **dict(zip(MOTION_COLUMNS, motion.T, strict=True))}

    def finish(self) -> None:
        """Read the rest of the ephemeris, which proves it whole."""
        self._reader.finish()

    def _move_to(self, state: int) -> None:
        """Interpolate every node's motion in this state, by the cubic Hermite spline between samples."""
        state_s = self._header.timing.state_s
        sample_s, samples = self._reader.spanning(state * state_s, (state + 1) * state_s)
        steps = min(max(math.ceil(state_s / _STEP_S), _FEWEST_STEPS), _MOST_STEPS)
        t_s = np.linspace(state * state_s, (state + 1) * state_s, steps + 1)
        before = np.clip(np.searchsorted(sample_s, t_s) - 1, 0, len(sample_s) - 2)
        step_s, elapsed_s = np.diff(sample_s)[before, None], (t_s - sample_s[before])[:, None]
        start, end = samples[before].swapaxes(0, 1), samples[before + 1].swapaxes(0, 1)
        self._positions_km, self._velocities_km_s = hermite_cubic(start, end, step_s, elapsed_s / step_s)
        self._state, self._t_s = state, t_s

    def _margin_db(self, a: str, b: str, link: str, offset_km: Array) -> float:
        if not self._kinds[link].rate_follows_range:
            return math.nan
        row = {"a": self._index_of[a], "b": self._index_of[b], "link": list(self._kinds).index(link)}
        rows = {name: np.array([value]) for name, value in row.items()}
        rows["range_km"] = np.linalg.norm(offset_km, axis=1).max(keepdims=True)
        return min(float(rate.margin_db[0]) for rate in self._rates.both_ways(rows))

    def _track(self, name: str) -> Track:
        index = self._index_of[name]
        node, place = self._header.nodes[index], self._in_ephemeris[index]
        return Track(node, self._is_station[index], self._positions_km[place], self._velocities_km_s[place])

    def _body_km(self, name: str) -> Array:
        if name.casefold() not in self._bodies:
            raise JcpdError(
                f"{self._label} has no node {name!r} of role 'body', so it did not make this topology"
            )
        body_km: Array = self._positions_km[self._bodies[name.casefold()]]
        return body_km
