"""The readers of tables share these steps on their rows."""

import numpy as np

from jcpd.ephem.frames import Axes, Instants, World
from jcpd.ephem.sources.base import Stamp
from jcpd.network.dataset import Array

_NINES = (99_999.999999, 999_999.999999, 9_999_999.999999)


def without_fillers(table: Array) -> Array:
    """Put NaN in the rows that stand for missing data: all zeros among real rows, or nines."""
    position = np.abs(table[:, :3])
    is_zero = ~position.any(axis=1)
    is_filler = np.isin(position, _NINES).any(axis=1) | (is_zero & ~is_zero.all())
    return np.where(np.reshape(is_filler | np.isnan(table).any(axis=1), (-1, 1)), np.nan, table)


def even_step_s(t_s: Array) -> float | None:
    """Return the step of a table whose steps agree within a tenth, and else None."""
    steps_s = np.diff(t_s)
    step_s = round(float(np.median(steps_s)), 2) if len(steps_s) else 0.0
    return step_s if step_s > 0 and np.ptp(steps_s) < 0.1 * step_s else None


def from_frozen_axes(world: World, axes: Axes, scale: str, epoch: Stamp, table: Array) -> Array:
    """Turn rows to the ICRF's axes, from axes that stand still as they were at `epoch`."""
    t_s = world.clock.since_epoch_s(scale, *np.array([epoch]).T)
    matrix = Instants(world, t_s).icrf_to(axes).reshape(3, 3)
    return np.asarray(table.reshape(-1, 3) @ matrix).reshape(table.shape)
