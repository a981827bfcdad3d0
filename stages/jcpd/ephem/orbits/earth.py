"""Two-body orbits about the Earth, and places on it."""

import math
from dataclasses import dataclass

import erfa
import numpy as np

from jcpd.ephem.frames import EARTH_RATE_RAD_S, Instants
from jcpd.ephem.track import Track
from jcpd.network.dataset import Array

EARTH_GM_KM3_S2 = 398_600.4418
_SYNCHRONOUS_RADIUS_KM = (EARTH_GM_KM3_S2 / EARTH_RATE_RAD_S**2) ** (1 / 3)


@dataclass(frozen=True)
class Elements:
    """Keplerian elements at the epoch."""

    semi_major_axis_km: float
    inclination_deg: float
    raan_deg: float
    mean_anomaly_deg: float
    eccentricity: float = 0.0
    argument_of_perigee_deg: float = 0.0

    def states(self, t_s: Array) -> Array:
        """On the axes that the angles refer to."""
        axis_km, eccentricity = self.semi_major_axis_km, self.eccentricity
        motion_rad_s = math.sqrt(EARTH_GM_KM3_S2 / axis_km**3)
        anomaly = _eccentric_anomaly(math.radians(self.mean_anomaly_deg) + motion_rad_s * t_s, eccentricity)
        cos, sin = np.cos(anomaly), np.sin(anomaly)
        anomaly_rate = motion_rad_s / (1 - eccentricity * cos)
        turn = erfa.rx(math.radians(self.inclination_deg), erfa.rz(math.radians(self.raan_deg), np.eye(3)))
        perigee, across, _ = erfa.rz(math.radians(self.argument_of_perigee_deg), turn)
        major, minor = axis_km * perigee, axis_km * math.sqrt(1 - eccentricity**2) * across
        position = np.outer(cos - eccentricity, major) + np.outer(sin, minor)
        velocity = np.outer(-sin * anomaly_rate, major) + np.outer(cos * anomaly_rate, minor)
        return np.hstack([position, velocity])


def _eccentric_anomaly(mean_anomaly: Array, eccentricity: float) -> Array:
    if eccentricity == 0:
        return mean_anomaly
    mean_anomaly = mean_anomaly % (2 * math.pi)
    anomaly = np.full_like(mean_anomaly, math.pi)  # from here Newton's method converges for any ellipse
    for _ in range(40):
        anomaly -= (anomaly - eccentricity * np.sin(anomaly) - mean_anomaly) / (
            1 - eccentricity * np.cos(anomaly)
        )
    return anomaly


def kepler_track(elements: Elements) -> Track:
    return Track(lambda instants: elements.states(instants.t_s))


def synchronous_track(longitude_deg: float, inclination_deg: float = 0.0, phase: float = 0.0) -> Track:
    """A circular orbit that turns with the Earth, and crosses the equator northward at `longitude_deg`."""

    def states(instants: Instants) -> Array:
        epoch_angle_deg = math.degrees(Instants(instants.world, np.zeros(1)).earth_angle_rad[0])
        raan_deg = epoch_angle_deg + longitude_deg - 360 * phase
        elements = Elements(_SYNCHRONOUS_RADIUS_KM, inclination_deg, raan_deg, 360 * phase)
        return instants.to_icrf("CIRS", elements.states(instants.t_s))

    return Track(states)


def ground_track(latitude_deg: float, longitude_deg: float, altitude_m: float) -> Track:
    position_km = (
        erfa.gd2gc(erfa.WGS84, math.radians(longitude_deg), math.radians(latitude_deg), altitude_m) / 1e3
    )
    state = np.concatenate([position_km, np.zeros(3)])
    return Track(lambda instants: instants.to_icrf("ITRF", np.tile(state, (len(instants.t_s), 1))))
