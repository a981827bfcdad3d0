"""The readers of tables share these steps on their rows."""

import numpy as np

from jcpd.ephem.frames import Axes, Instants, World
from jcpd.ephem.sources.base import Stamp, TextFile
from jcpd.errors import JcpdError
from jcpd.network.dataset import Array

_FASTEST_KM_S = 200.0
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


def check_motion(file: TextFile, t_s: Array, table: Array, advice: str) -> None:
    """Refuse rows that disagree, as they do with wrong units, a wrong time format or swapped columns."""
    is_step = (np.diff(t_s) > 0) & np.isfinite(np.diff(table[:, 0]))
    if not is_step.any():
        return
    before, after = table[:-1][is_step], table[1:][is_step]
    moved_km_s = (after[:, :3] - before[:, :3]) / np.diff(t_s)[is_step, None]
    if (speed_km_s := np.median(_length(moved_km_s))) > _FASTEST_KM_S:
        raise JcpdError(f"{file.label} would move at {speed_km_s:,.0f} km/s; {advice}")
    if table.shape[1] == 6:
        mean_km_s = (before[:, 3:] + after[:, 3:]) / 2
        # Only over a short arc is the mean of two velocities the rate at which the position changes.
        is_short = _length(after[:, 3:] - before[:, 3:]) <= 0.3 * _length(mean_km_s)
        is_off = _length(moved_km_s - mean_km_s) > 0.2 * _length(mean_km_s) + 1e-4
        if (is_short & is_off).mean() > 0.5:
            raise JcpdError(f"{file.label} has velocities that do not fit its positions; {advice}")


def _length(vectors: Array) -> Array:
    return np.asarray(np.linalg.norm(vectors, axis=1))
