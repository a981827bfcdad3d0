"""Measure how far a line of sight stays from a horizon mask, in the turning axes of a station or a site."""

import math
from typing import NamedTuple

import erfa
import numpy as np

from jcpd.compiled import inlined, kernel
from jcpd.network import site_axes
from jcpd.network.dataset import Array
from jcpd.network.header import Header
from jcpd.network.horizon import unrolled
from jcpd.network.motion import Motion, Vector, dot, length, plus_scaled
from jcpd.visibility.extremes import Window

NO_HORIZON = -1
_TOUCHING_RAD = 1e-12

# The axes of a node with a mask, at one sample. Up to the next they turn evenly, about `spin_rad_s`.
_AXES = np.dtype([(name, "f8", (3,)) for name in ("east", "north", "up", "spin_rad_s")])
_MASK = np.dtype([("first_row", "i8"), ("stop_row", "i8"), ("highest_rad", "f8")])


class Horizons(NamedTuple):
    """These are the horizons of the nodes that have a mask, for a run of samples."""

    masks: Array  # of _MASK, by horizon
    rows: Array  # of all masks, each unrolled: an azimuth and an elevation, in radians
    axes: Array  # of _AXES: sample, horizon


class Masks:
    """This class lays out a header's masks for compiled code. `horizon_of` gives each node's index there."""

    def __init__(self, header: Header, moon: int) -> None:
        self._header, self._moon = header, moon
        self._nodes = [index for index, node in enumerate(header.nodes) if node.mask]
        self.horizon_of = np.full(len(header.nodes), NO_HORIZON)
        self.horizon_of[self._nodes] = range(len(self._nodes))
        tables = [np.radians(unrolled(node.mask)) for node in header.nodes if node.mask]
        edges = np.cumsum([0, *map(len, tables)])
        self._masks = np.array(
            [(*edges[at : at + 2], rows[:, 1].max()) for at, rows in enumerate(tables)], _MASK
        )
        self._rows = np.concatenate([np.empty((0, 2)), *tables])

    def horizons(self, motion: Motion) -> Horizons:
        axes = np.zeros((len(motion.t_s), len(self._nodes)), _AXES)
        for horizon, index in enumerate(self._nodes):
            places_km = motion.states[:, index, :3], motion.states[:, self._moon, :3]
            with np.errstate(invalid="ignore"):  # a node without data has no axes
                node = self._header.nodes[index]
                matrices = site_axes.of_node(node, self._header.epoch_utc, motion.t_s, *places_km)
                turns_rad = erfa.rm2v(erfa.rxr(erfa.tr(matrices[:-1]), matrices[1:]))
            of_node = axes[:, horizon]
            of_node["east"], of_node["north"], of_node["up"] = matrices.swapaxes(0, 1)
            of_node["spin_rad_s"][:-1] = turns_rad / np.diff(motion.t_s)[:, None]
        return Horizons(self._masks, self._rows, axes)


@inlined
def greatest_spin_rad_s(horizons: Horizons, window: Window, horizon: int) -> float:
    greatest = 0.0
    for sample in range(window.first_sample, window.last_sample + 1):
        greatest = max(greatest, length(_vector(horizons.axes[sample, horizon].spin_rad_s)))
    return greatest


@kernel
def clearance_rad(horizons: Horizons, horizon: int, sample: int, elapsed_s: float, sight: Vector) -> float:
    """Return an angle by which the line of sight can turn any way and stay clear, or -1 if it is hidden.

    That is the radius of a circle about it that lies above the mask, found by halving.
    """
    axes, mask = horizons.axes[sample, horizon], horizons.masks[horizon]
    sight = _turned(sight, _vector(axes.spin_rad_s), -elapsed_s)
    east, north = dot(sight, _vector(axes.east)), dot(sight, _vector(axes.north))
    azimuth_rad = math.atan2(east, north)
    elevation_rad = math.atan2(dot(sight, _vector(axes.up)), math.hypot(east, north))
    rows = horizons.rows[mask.first_row : mask.stop_row]
    radius_rad = (elevation_rad - _highest_rad(rows, azimuth_rad, azimuth_rad)) / 2
    over_all_rad = elevation_rad - mask.highest_rad
    while radius_rad > max(over_all_rad, _TOUCHING_RAD):
        # A circle around the zenith, or the nadir, spans every azimuth.
        if radius_rad + abs(elevation_rad) < math.pi / 2:
            spread_rad = math.asin(min(math.sin(radius_rad) / math.cos(elevation_rad), 1.0))
            highest_rad = _highest_rad(rows, azimuth_rad - spread_rad, azimuth_rad + spread_rad)
            if elevation_rad - radius_rad >= highest_rad:
                return radius_rad
        radius_rad /= 2
    return over_all_rad if over_all_rad >= 0 else -1.0


@kernel
def _highest_rad(rows: Array, from_rad: float, to_rad: float) -> float:
    """Return the mask's highest elevation between two azimuths. It lies at either of them, or on a row."""
    row = int(np.searchsorted(rows[:, 0], from_rad))
    highest_rad = _elevation_rad(rows, row, from_rad)
    while rows[row, 0] <= to_rad:
        highest_rad = max(highest_rad, rows[row, 1])
        row += 1
    return max(highest_rad, _elevation_rad(rows, row, to_rad))


@inlined
def _elevation_rad(rows: Array, row: int, azimuth_rad: float) -> float:
    """Return the elevation on the line that ends at `row`."""
    share = (azimuth_rad - rows[row - 1, 0]) / (rows[row, 0] - rows[row - 1, 0])
    elevation_rad: float = rows[row - 1, 1] + share * (rows[row, 1] - rows[row - 1, 1])
    return elevation_rad


@inlined
def _turned(vector: Vector, spin_rad_s: Vector, time_s: float) -> Vector:
    """Turn a vector for some time, by Rodrigues' formula."""
    rate_rad_s = max(length(spin_rad_s), _TOUCHING_RAD)
    once = _cross(spin_rad_s, vector)
    turned = plus_scaled(vector, math.sin(rate_rad_s * time_s) / rate_rad_s, once)
    return plus_scaled(turned, (1 - math.cos(rate_rad_s * time_s)) / rate_rad_s**2, _cross(spin_rad_s, once))


@inlined
def _cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inlined
def _vector(values: Array) -> Vector:
    return values[0], values[1], values[2]
