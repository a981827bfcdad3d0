"""Polynomial interpolation of a table of positions, or of positions and velocities.

Each interval gets its own polynomial, in Newton's form. It takes in rows on either side in turn, keeps
away from a side that has a burn (as ENO schemes do), and stops where more rows no longer help.
scipy's interpolators have one order and one stencil throughout, and ring for rows around a burn.
"""

from typing import NamedTuple

import numpy as np

from jcpd.network.dataset import Array

_MOST_ROWS_OF_POSITIONS = 12
_MOST_ROWS_OF_STATES = 8
_ROUGHNESS_TO_AVOID = 20  # how much rougher a side must be than the other to lose its turn


class _Polynomials(NamedTuple):
    """One for each interval. Each list has an array for each term."""

    knots_s: list[Array]
    coefficients: list[Array]

    def at(self, t_s: Array, which: Array | slice = slice(None)) -> tuple[Array, Array]:
        """Positions and velocities."""
        position, velocity = np.zeros((2, len(t_s), 3))
        for knot_s, coefficient in zip(self.knots_s[::-1], self.coefficients[::-1], strict=True):
            since_s = (t_s - knot_s[which])[:, None]
            velocity = velocity * since_s + position
            position = position * since_s + coefficient[which]
        return position, velocity

    def terms_through(self, t_s: Array, rows: Array) -> Array:
        """The coefficients of the one or two more terms that make each polynomial meet a row."""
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


def interpolate(table_s: Array, table: Array, t_s: Array) -> Array:
    """States at `t_s`, from a table of at least two rows of 3 or 6 columns."""
    intervals, which = np.unique(_interval_of(table_s, t_s), return_inverse=True)
    return np.hstack(_fit(table_s, table, intervals)[0].at(t_s, which))


def typical_error_km(table_s: Array, table: Array, t_s: Array) -> float:
    """An estimate of the median error around `t_s`: the least that any row adds."""
    return float(np.median(_fit(table_s, table, _interval_of(table_s, t_s))[1]))


def _interval_of(table_s: Array, t_s: Array) -> Array:
    return np.clip(np.searchsorted(table_s, t_s, side="right") - 1, 0, len(table_s) - 2)


def _fit(table_s: Array, table: Array, intervals: Array) -> tuple[_Polynomials, Array]:
    """The polynomials, and each one's error in km."""
    per_row = table.shape[1] // 3
    count = min(len(table_s), _MOST_ROWS_OF_STATES if per_row == 2 else _MOST_ROWS_OF_POSITIONS)
    polynomials, first, last = _Polynomials([], []), intervals, intervals + 1
    for rows in (first, last):
        polynomials.add(table_s[rows], polynomials.terms_through(table_s[rows], table[rows]))
    if count == 2:
        return polynomials, np.zeros(len(intervals))
    for _ in range(count - 2):
        sides = first - 1, last + 1
        (left, left_roughness), (right, right_roughness) = (
            _candidate(polynomials, table_s, table, one) for one in sides
        )
        handicap = np.where(
            intervals - first < last - intervals, _ROUGHNESS_TO_AVOID, 1 / _ROUGHNESS_TO_AVOID
        )
        goes_left = left_roughness <= handicap * right_roughness
        polynomials.add(table_s[np.where(goes_left, *sides)], np.where(goes_left[:, None], left, right))
        first, last = first - goes_left, last + ~goes_left

    middle_s = (table_s[intervals] + table_s[intervals + 1]) / 2
    bases = np.cumprod(np.abs(middle_s - np.array(polynomials.knots_s[:-1])), axis=0)
    term_km = np.linalg.norm(polynomials.coefficients[1:], axis=2) * bases
    row_km = term_km[2 * per_row - 1 :].reshape(count - 2, per_row, -1).sum(axis=1)
    kept_terms = (row_km.argmin(axis=0) + 3) * per_row
    for term, coefficient in enumerate(polynomials.coefficients):
        coefficient[term >= kept_terms] = 0.0
    return polynomials, row_km.min(axis=0)


def _candidate(polynomials: _Polynomials, table_s: Array, table: Array, rows: Array) -> tuple[Array, Array]:
    """The terms that these rows would add, and their size: infinite past the table's ends."""
    inside = np.clip(rows, 0, len(table_s) - 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        terms = polynomials.terms_through(table_s[inside], table[inside])
    return terms, np.where(inside == rows, np.linalg.norm(terms[0], axis=1), np.inf)
