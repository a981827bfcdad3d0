"""This module lays two-body arcs through the rows of a table, many at once. What has no answer is NaN."""

import numpy as np

from jcpd.network.dataset import Array

_MOST_ITERATIONS = 30
_SETTLED = 1e-12


def coast(start: Array, since_s: Array, gm_km3_s2: float) -> Array:
    """Propagate each of n states by each of its m times in `since_s`, on any conic.

    Kepler's equation is solved in universal variables, by Laguerre's method.
    """
    position, velocity = start[:, None, :3], start[:, None, 3:]
    radius_km, root_gm = np.linalg.norm(position, axis=2), np.sqrt(gm_km3_s2)
    outward = (position * velocity).sum(axis=2) / root_gm
    inverse_axis = 2 / radius_km - (velocity**2).sum(axis=2) / gm_km3_s2
    anomaly = _first_guess(radius_km, inverse_axis, root_gm * since_s)
    for _ in range(_MOST_ITERATIONS):
        u0, u1, u2, u3 = _universal_functions(anomaly, inverse_axis)
        miss = radius_km * u1 + outward * u2 + u3 - root_gm * since_s
        reached_km = radius_km * u0 + outward * u1 + u2
        bend = outward * u0 + (1 - inverse_axis * radius_km) * u1
        step = 5 * miss / (reached_km + np.sqrt(np.abs(16 * reached_km**2 - 20 * miss * bend)))  # Laguerre
        if not (unsettled := np.abs(step) > _SETTLED * (1 + np.abs(anomaly))).any():
            break
        anomaly = anomaly - step
    f, g = 1 - u2 / radius_km, (radius_km * u1 + outward * u2) / root_gm
    f_rate, g_rate = -root_gm * u1 / (radius_km * reached_km), 1 - u2 / reached_km
    parts = [a[..., None] * position + b[..., None] * velocity for a, b in ((f, g), (f_rate, g_rate))]
    return np.where(unsettled[..., None], np.nan, np.concatenate(parts, axis=2))


def _first_guess(radius_km: Array, inverse_axis: Array, scaled_time: Array) -> Array:
    root = np.sqrt(np.abs(inverse_axis))
    on_hyperbola = np.arcsinh(scaled_time / radius_km * root) / root
    return np.where(inverse_axis > 0, scaled_time * inverse_axis, on_hyperbola)


def _universal_functions(anomaly: Array, inverse_axis: Array) -> tuple[Array, Array, Array, Array]:
    """Return the universal functions U0 to U3, from series where the closed forms would lose digits."""
    z = inverse_axis * anomaly**2
    angle, is_small = np.sqrt(np.abs(z)), np.abs(z) < 1e-3
    cosine = np.where(z > 0, np.cos(angle), np.cosh(angle))
    sine = np.where(z > 0, np.sin(angle), np.sinh(angle))
    u2 = anomaly**2 * np.where(is_small, 1 / 2 - z / 24 + z**2 / 720, (1 - cosine) / z)
    u3 = anomaly**3 * np.where(is_small, 1 / 6 - z / 120 + z**2 / 5040, (1 - sine / angle) / z)
    return 1 - inverse_axis * u2, anomaly - inverse_axis * u3, u2, u3


def velocity_through(first: Array, second: Array, third: Array, gm_km3_s2: float) -> Array:
    """Return the velocity at `first` on the conic through three positions, by Gibbs's method.

    The opposite velocity meets them too.
    """
    r1, r2, r3 = (np.linalg.norm(position, axis=1, keepdims=True) for position in (first, second, third))
    across = np.cross(second, third), np.cross(third, first), np.cross(first, second)
    pole, weighted = sum(across), r1 * across[0] + r2 * across[1] + r3 * across[2]
    sideways = (r2 - r3) * first + (r3 - r1) * second + (r1 - r2) * third
    scale = np.sqrt(gm_km3_s2 / (weighted * pole).sum(axis=1, keepdims=True))
    return np.asarray(scale * (np.cross(pole, first) / r1 + sideways))


def periapsis_km(states: Array, gm_km3_s2: float) -> Array:
    position, velocity = states[:, :3], states[:, 3:]
    parameter_km = (np.cross(position, velocity) ** 2).sum(axis=1) / gm_km3_s2
    inverse_axis = 2 / np.linalg.norm(position, axis=1) - (velocity**2).sum(axis=1) / gm_km3_s2
    return np.asarray(parameter_km / (1 + np.sqrt(np.abs(1 - parameter_km * inverse_axis))))
