"""Warn of an ephemeris that would give a poor topology without a word."""

import math

import numpy as np

from jcpd.errors import listed
from jcpd.network.bodies import EARTH_RADIUS_KM, MOON_RADIUS_KM
from jcpd.network.dataset import Array
from jcpd.network.header import Header
from jcpd.network.motion import Motion
from jcpd.text.clock import utc_text

_NOTABLE_ERROR_KM = 1.0
_AT_SURFACE_KM = 0.1


def coarse_sampling(motion: Motion, header: Header) -> str | None:
    """Return a warning if the first two samples are too far apart to interpolate, and else None.

    Over a step h, an arc that turns by w leaves the trapezoid rule by v h w^2 / 12, and the cubic by
    v h w^3 / 384. The first can be measured; it also shows velocities that are not the positions' rate.
    """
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


class SurfaceWatch:
    """This watch finds the spacecraft that are at or under a sphere that hides links."""

    def __init__(self, header: Header, moon: int, is_on_moon: Array) -> None:
        self._header, self._moon = header, moon
        self._spacecraft = np.flatnonzero(header.abilities.is_spacecraft & ~is_on_moon)
        self._first_s: dict[str, dict[str, float]] = {"Earth": {}, "Moon": {}}

    def look(self, motion: Motion) -> None:
        places_km = motion.states[:, :, :3].take(self._spacecraft, axis=1)
        for body, offsets_km, radius_km in (
            ("Earth", places_km, EARTH_RADIUS_KM + self._header.grazing_altitude_km),
            ("Moon", places_km - motion.states[:, self._moon, None, :3], MOON_RADIUS_KM),
        ):
            is_under = np.einsum("sni,sni->sn", offsets_km, offsets_km) <= (radius_km + _AT_SURFACE_KM) ** 2
            for column in np.flatnonzero(is_under.any(axis=0)).tolist():
                name = self._header.nodes[self._spacecraft[column]].name
                self._first_s[body].setdefault(name, float(motion.t_s[is_under[:, column].argmax()]))

    def warnings(self) -> list[str]:
        header = self._header
        altitude_km = header.grazing_altitude_km
        grazing = f" plus the grazing altitude of {altitude_km:g} km" if altitude_km else ""
        in_orbit = ", and one in orbit must stay above grazing_altitude_km" if altitude_km else ""
        places = {
            "Earth": (f"the Earth's surface{grazing}", f"a node on the Earth is a [station.NAME]{in_orbit}"),
            "Moon": (
                "the Moon's surface",
                'a node on the Moon takes orbit = "surface", or a file and a mask_deg',
            ),
        }
        return [
            f"{listed(first_s, 8)}: at or under {places[body][0]}, first at "
            f"{utc_text(header.epoch_utc, min(first_s.values()))}, and nothing is seen from there; "
            f"{places[body][1]}"
            for body, first_s in self._first_s.items()
            if first_s
        ]
