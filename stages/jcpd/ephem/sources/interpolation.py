"""Polynomial interpolation of a table of positions, or of positions and velocities.

Each interval gets its own polynomial, in Newton's form, through the rows nearest to it. Rows are
added for as long as that helps: a smooth orbit gets the highest order, and a burn or a rounded digit
nearby lowers it. scipy's interpolators have one order throughout, and ring at both.
"""

from typing import NamedTuple

import numpy as np

from jcpd.formats.dataset import Array

_MOST_ROWS_OF_POSITIONS = 12
_MOST_ROWS_OF_STATES = 8


class _Polynomials(NamedTuple):
    knots_s: Array  # interval, term
    coefficients: Array  # interval, term, axis
    error_km: Array  # interval


def interpolate(table_s: Array, table: Array, t_s: Array) -> Array:
    """States at `t_s`, from a table of at least two rows of 3 or 6 columns."""
    intervals, which = np.unique(_interval_of(table_s, t_s), return_inverse=True)
    knots_s, coefficients, _ = _fit(table_s, table, intervals)
    position, velocity = np.zeros((2, len(t_s), 3))
    for term in reversed(range(knots_s.shape[1])):
        since_s = (t_s - knots_s[which, term])[:, None]
        velocity = velocity * since_s + position
        position = position * since_s + coefficients[which, term]
    return np.hstack([position, velocity])


def typical_error_km(table_s: Array, table: Array, t_s: Array) -> float:
    """An estimate of the median error around `t_s`: the size of the smallest term that a row adds."""
    return float(np.median(_fit(table_s, table, _interval_of(table_s, t_s)).error_km))


def _interval_of(table_s: Array, t_s: Array) -> Array:
    return np.clip(np.searchsorted(table_s, t_s, side="right") - 1, 0, len(table_s) - 2)


def _fit(table_s: Array, table: Array, intervals: Array) -> _Polynomials:
    terms_per_row = table.shape[1] // 3
    count = min(len(table_s), _MOST_ROWS_OF_STATES if terms_per_row == 2 else _MOST_ROWS_OF_POSITIONS)
    window = np.clip(intervals - count // 2 + 1, 0, len(table_s) - count)[:, None] + np.arange(count)
    nearest_first = np.argsort(np.abs(window - (intervals[:, None] + 0.5)), axis=1, kind="stable")
    rows = np.take_along_axis(window, nearest_first, axis=1).repeat(terms_per_row, axis=1)
    knots_s, coefficients = table_s[rows], _divided_differences(table_s[rows], table[rows])
    if count == 2:
        return _Polynomials(knots_s, coefficients, np.zeros(len(intervals)))

    middle_s = (table_s[intervals] + table_s[intervals + 1]) / 2
    factors = np.cumprod(np.abs(middle_s[:, None] - knots_s[:, :-1]), axis=1)
    term_km = np.linalg.norm(coefficients[:, 1:], axis=2) * factors
    added_km = term_km[:, 2 * terms_per_row - 1 :].reshape(len(intervals), count - 2, -1).sum(axis=2)
    kept = added_km.argmin(axis=1) + 3
    if terms_per_row == 2:
        kept[kept < count] -= 1  # the row may lie past a burn, and two states are enough for a cubic
    coefficients[np.arange(knots_s.shape[1]) >= (kept * terms_per_row)[:, None]] = 0.0
    return _Polynomials(knots_s, coefficients, added_km.min(axis=1))


def _divided_differences(knots_s: Array, values: Array) -> Array:
    """Where a knot is repeated, the first difference is the velocity."""
    differences = values[:, :, :3].copy()
    for order in range(1, knots_s.shape[1]):
        width_s = (knots_s[:, order:] - knots_s[:, :-order])[:, :, None]
        differences[:, order:] = np.diff(differences[:, order - 1 :], axis=1) / np.where(
            width_s, width_s, 1.0
        )
        if order == 1 and values.shape[2] == 6:
            differences[:, 1::2] = values[:, ::2, 3:]
    return differences
