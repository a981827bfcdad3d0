"""This module interpolates a table of positions (Lagrange), or of positions and velocities (Hermite).

Each interval gets its own polynomial, in Newton's form. It takes in rows on either side in turn, keeps away
from a side that has a burn (as ENO schemes do), and stops where more rows no longer help. Rows that lie close
together would amplify their rounding, so it also tries passing over some, and keeps the best. scipy's
interpolators have one order and one stencil throughout, and ring for rows around a burn.
"""

from typing import NamedTuple

import numpy as np

from jcpd.network.dataset import Array

_MOST_ROWS_OF_POSITIONS = 12
_MOST_ROWS_OF_STATES = 8
_ROUGHNESS_TO_AVOID = 20  # how much rougher a side must be than the other to lose its turn
_SPACINGS = (0.0, 0.1, 0.3, 0.6, 0.9)  # the least step between the rows taken in, in lengths of the interval


class _Polynomials(NamedTuple):
    """These are polynomials in Newton's form, one for each interval. Each list has an array for each term."""

    knots_s: list[Array]
    coefficients: list[Array]

    def at(self, t_s: Array, which: Array | slice = slice(None)) -> tuple[Array, Array]:
        """Return positions and velocities. `which` picks the polynomial for each time."""
        position, velocity = np.zeros((2, len(t_s), 3))
        for knot_s, coefficient in zip(self.knots_s[::-1], self.coefficients[::-1], strict=True):
            since_s = (t_s - knot_s[which])[:, None]
            velocity = velocity * since_s + position
            position = position * since_s + coefficient[which]
        return position, velocity

    def terms_through(self, t_s: Array, rows: Array) -> Array:
        """Return the coefficients of the one or two more terms that make each polynomial meet a row."""
        position, velocity = self.at(t_s)
        since_s = t_s - np.array(self.knots_s).reshape(-1, len(t_s))
        basis = since_s.prod(axis=0)[:, None]
        first = (rows[:, :3] - position) / basis
        if rows.shape[1] == 3:
            return np.stack([first])
        return np.stack(
            [first, (rows[:, 3:] - velocity) / basis - first * (1 / since_s).sum(axis=0)[:, None]]
        )

    def add(self, t_s: Array, terms: Array) -> None:
        self.knots_s.extend([t_s] * len(terms))
        self.coefficients.extend(terms)


class _Fit(NamedTuple):
    """This has each interval's polynomial, its estimated error, and how much it amplifies rounding."""

    polynomials: _Polynomials
    error_km: Array
    gain: Array


def interpolate(table_s: Array, table: Array, t_s: Array) -> Array:
    """Return the states at `t_s`, from a table of at least two rows of 3 or 6 columns."""
    return interpolate_with_errors(table_s, table, t_s)[0]


def interpolate_with_errors(table_s: Array, table: Array, t_s: Array) -> tuple[Array, Array]:
    """Return the states, and for each the largest error in km that its polynomial's last terms suggest."""
    holding = np.clip(np.searchsorted(table_s, t_s, side="right") - 1, 0, len(table_s) - 2)
    intervals, which = np.unique(holding, return_inverse=True)
    best = _best_fit(table_s, table, intervals)
    return np.hstack(best.polynomials.at(t_s, which)), best.error_km[which]


def _best_fit(table_s: Array, table: Array, intervals: Array) -> _Fit:
    """Fit with each of `_SPACINGS`, and keep for each interval a wider one only if it is twice as good."""
    steps_s = np.diff(table_s)
    best = _fit(table_s, table, intervals, _SPACINGS[0])
    for spacing in _SPACINGS[1:]:
        if spacing * steps_s[intervals].max() > steps_s.min():
            other = _fit(table_s, table, intervals, spacing)
            is_better = other.error_km * other.gain < best.error_km * best.gain / 2
            for ours, theirs in zip(_arrays(best), _arrays(other), strict=True):
                ours[is_better] = theirs[is_better]
    return best


def _arrays(fit: _Fit) -> list[Array]:
    return [*fit.polynomials.knots_s, *fit.polynomials.coefficients, fit.error_km, fit.gain]


def _fit(table_s: Array, table: Array, intervals: Array, spacing: float) -> _Fit:
    """Fit polynomials to rows at least `spacing` intervals apart, and cut each off at its smallest term."""
    per_row = table.shape[1] // 3
    count = min(len(table_s), _MOST_ROWS_OF_STATES if per_row == 2 else _MOST_ROWS_OF_POSITIONS)
    polynomials, rows_found = _through_rows(table_s, table, intervals, spacing, count)
    middle_s = (table_s[intervals] + table_s[intervals + 1]) / 2
    distances_s = np.abs(middle_s - np.array(polynomials.knots_s))
    bases = np.cumprod([np.ones(len(intervals)), *distances_s[:-1]], axis=0)
    term_km = np.linalg.norm(polynomials.coefficients, axis=2) * bases
    row_km = term_km.reshape(count, per_row, -1).sum(axis=1)
    rank = np.arange(count)[:, None]
    # Without velocities to steady it, a polynomial on uneven rows can have small terms and still be far off.
    is_unsteady = per_row == 1 and np.ptp(np.diff(table_s)) > 0.01 * np.diff(table_s).min()
    gains = _rounding_gains(np.array(polynomials.knots_s) - middle_s) if is_unsteady else np.ones_like(row_km)
    last = np.where((rank >= 2) & (rank < rows_found), row_km * gains, np.inf).argmin(axis=0).clip(1)
    for term, coefficient in enumerate(polynomials.coefficients):
        coefficient[term // per_row > last] = 0.0
    error_km = np.where(last > 1, _error_km(row_km, last), _two_row_error_km(term_km, per_row))
    return _Fit(polynomials, error_km, last.choose(gains))


def _rounding_gains(knots_s: Array) -> Array:
    """Return Lebesgue's function at time 0: how much the first 1, 2, ... knots can amplify their errors."""
    with np.errstate(divide="ignore", invalid="ignore"):
        factors = np.abs(knots_s[:, None] / (knots_s[:, None] - knots_s))
    factors[~np.isfinite(factors)] = 1.0
    is_among = np.tri(len(knots_s))[..., None]
    return np.asarray((factors.cumprod(axis=0) * is_among).sum(axis=1))


def _error_km(row_km: Array, last: Array) -> Array:
    """Return the larger of what the last row added and the next would, as one can be small by chance."""
    rank = np.arange(len(row_km))[:, None]
    return np.asarray(np.where((rank == last) | (rank == last + 1), row_km, 0.0).max(axis=0))


def _two_row_error_km(term_km: Array, per_row: int) -> Array:
    """Estimate a cubic's next term from how its terms fall. For a straight line the error is unknown: inf."""
    if per_row == 1:
        return np.full(term_km.shape[1], np.inf)
    square_km, cube_km = term_km[2:4]
    return np.asarray(cube_km**2 / np.maximum(np.maximum(square_km, cube_km), 1e-30))


def _through_rows(
    table_s: Array, table: Array, intervals: Array, spacing: float, count: int
) -> tuple[_Polynomials, Array]:
    """Build polynomials through `count` rows, or as many as each finds. Also return how many that is."""
    polynomials, first, last = _Polynomials([], []), intervals, intervals + 1
    for rows in (first, last):
        polynomials.add(table_s[rows], polynomials.terms_through(table_s[rows], table[rows]))
    least_step_s = spacing * (table_s[last] - table_s[first])
    taken_left, taken_right = np.zeros((2, len(intervals)), int)
    for _ in range(count - 2):
        sides = (
            np.searchsorted(table_s, table_s[first] - least_step_s, side="left") - 1,
            np.searchsorted(table_s, table_s[last] + least_step_s, side="right"),
        )
        (left, left_roughness), (right, right_roughness) = (
            _candidate(polynomials, table_s, table, side) for side in sides
        )
        handicap = np.where(taken_left <= taken_right, _ROUGHNESS_TO_AVOID, 1 / _ROUGHNESS_TO_AVOID)
        goes_left = np.isfinite(left_roughness) & (left_roughness <= handicap * right_roughness)
        goes_right = np.isfinite(right_roughness) & ~goes_left
        first, last = np.where(goes_left, sides[0], first), np.where(goes_right, sides[1], last)
        terms = np.select([goes_left[:, None], goes_right[:, None]], [left, right], 0.0)
        polynomials.add(table_s[np.where(goes_left, first, last)], terms)
        taken_left, taken_right = taken_left + goes_left, taken_right + goes_right
    return polynomials, 2 + taken_left + taken_right


def _candidate(polynomials: _Polynomials, table_s: Array, table: Array, rows: Array) -> tuple[Array, Array]:
    """Return the terms that these rows would add, and their size, which is infinite past the table's ends."""
    inside = np.clip(rows, 0, len(table_s) - 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        terms = polynomials.terms_through(table_s[inside], table[inside])
    return terms, np.where(inside == rows, np.linalg.norm(terms[0], axis=1), np.inf)
