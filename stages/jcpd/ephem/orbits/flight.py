"""Tracks that are integrated from a state at the epoch. No path is kept, only where it has got to."""

import functools
import math
import weakref

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from jcpd.ephem.frames import Instants, World
from jcpd.ephem.orbits.elements import from_centre, shape_axes
from jcpd.ephem.orbits.gravity import MOON, SUN_GM_KM3_S2, Body
from jcpd.ephem.orbits.integrator import CRAFT, SKY, SKY_TERMS, STEP, integrate_orbits
from jcpd.ephem.track import Track, within
from jcpd.network.dataset import Array
from jcpd.text.clock import DAY_S, utc_text

_SKY_S = 2 * DAY_S
_MOST_SKIES = 256
_SKY_NODES = chebyshev.chebpts1(SKY_TERMS)

_skies: weakref.WeakKeyDictionary[World, dict[tuple[Body, int], Array]] = weakref.WeakKeyDictionary()


def integrated_track(world: World, centre: Body, state: Array, perturbed: bool) -> Track:
    """`state` is from the centre, on ICRF axes. The plan is flown once now, to learn of any impact."""
    flight = _Flight(world, centre, state, perturbed)
    flight.states_at(np.array([world.duration_s], float))
    impact_s = float(flight.craft["impact_s"][0])
    if impact_s > world.duration_s:
        coverage, caveats = (0.0, math.inf), []
    else:
        body = centre.other if flight.craft["hits_other"][0] else centre
        when = utc_text(world.clock.epoch_utc, round(impact_s))
        coverage, caveats = (0.0, impact_s), [f"hits {body.name} at {when}, and is absent from then on"]

    def states(instants: Instants) -> Array:
        result = np.full((len(instants.t_s), 6), np.nan)
        known = np.flatnonzero(within(instants.t_s, coverage))
        known = known[np.argsort(instants.t_s[known], kind="stable")]
        if len(known):
            result[known] = flight.states_at(np.maximum(instants.t_s[known], 0.0))
        return from_centre(centre, instants, result)

    return Track(states, [coverage], caveats)


class _Flight:
    def __init__(self, world: World, centre: Body, state: Array, perturbed: bool) -> None:
        self._sky = functools.partial(_shared_sky, world, centre)
        self._start = start = np.zeros(1, CRAFT)
        start["state"], start["impact_s"] = state.reshape(2, 3), math.inf
        start["gm"], start["radius_km"] = centre.gm_km3_s2, centre.radius_km
        start["other_radius_km"] = centre.other.radius_km
        if perturbed:
            start["j2"], start["c22"] = centre.j2, centre.c22
            start["other_gm"], start["sun_gm"] = centre.other.gm_km3_s2, SUN_GM_KM3_S2
        self.craft = start.copy()
        self._step = np.zeros(1, STEP)

    def states_at(self, t_s: Array) -> Array:
        """At rising times. It goes on from the last call, or from the epoch if they begin before that."""
        if t_s[0] < self.craft["t_s"][0]:
            self.craft = self._start.copy()
        states = np.full((len(t_s), 2, 3), np.nan)
        until_s = float(t_s[-1])
        for index in range(int(self.craft["t_s"][0] // _SKY_S), int(until_s // _SKY_S) + 1):
            own = slice(*np.searchsorted(t_s, (index * _SKY_S, (index + 1) * _SKY_S)))
            integrate_orbits(self.craft, self._sky(index), self._step, until_s, t_s[own], states[own])
            if self.craft["impact_s"][0] < (index + 1) * _SKY_S:
                break
        return states.reshape(-1, 6)


def _shared_sky(world: World, centre: Body, index: int) -> Array:
    skies = _skies.setdefault(world, {})
    if (centre, index) not in skies:
        if len(skies) == _MOST_SKIES:
            skies.popitem()  # the newest, so that every craft still finds the first ones
        skies[centre, index] = _sky(world, centre, index * _SKY_S)
    return skies[centre, index]


def _sky(world: World, centre: Body, start_s: float) -> Array:
    """Polynomials for the other body, the Sun and the centre's axes. The plan's end plays no part in them."""
    kernel_end_s = world.clock.from_spice_time_s(np.array(world.moon.coverage_tdb_s()))[1]
    end_s = min(start_s + _SKY_S, kernel_end_s)
    instants = Instants(world, start_s + (end_s - start_s) * (_SKY_NODES + 1) / 2)
    moon, sun, axes = instants.moon[:, :3], instants.sun[:, :3], shape_axes(centre, instants)
    if not np.isfinite(moon).all():
        raise ValueError(f"the planetary kernel has a gap within {world.clock.span_text(start_s, end_s)}")
    sky = np.zeros(1, SKY)
    sky["start_s"], sky["end_s"] = start_s, end_s
    for name, values in (
        ("other", -moon if centre is MOON else moon),
        ("sun", sun - moon if centre is MOON else sun),
        ("pole", axes[:, 2]),
        ("long_axis", axes[:, 0]),
    ):
        sky[name] = np.linalg.solve(polynomial.polyvander(_SKY_NODES, SKY_TERMS - 1), values)
    return sky
