"""This module builds a linear program in parts, solves it with HiGHS, and proves a bound by weak duality."""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_array

from jcpd.network.dataset import Array

MOST_SIMPLEX_COLUMNS = 5_000  # with more, the interior point method is quicker


class Optimum(NamedTuple):
    """An optimum is a solution of a linear program, with the bound that its dual values prove."""

    lower_bound: int  # rounded up, so it holds for the solutions whose objective is a whole number
    values: Array  # for each column
    duals: Array  # for each row: how far the objective would fall with one more unit of its limit


class LinearProgram:
    """In this program each column lies from 0 to its `upper`, and each row's sum is at most its `limit`.

    To ask that a sum be at least some value, negate the row's factors and its limit.
    """

    def __init__(self) -> None:
        self.upper, self.limit = np.empty(0), np.empty(0)
        self._terms: list[list[Array]] = []  # each has rows, columns and factors

    def copy(self) -> "LinearProgram":
        other = LinearProgram()
        other.upper, other.limit, other._terms = self.upper.copy(), self.limit.copy(), self._terms.copy()
        return other

    def add_columns(self, upper: Array) -> Array:
        """Add a column for each upper bound, and return their indices."""
        self.upper = np.append(self.upper, upper)
        return np.arange(len(self.upper) - len(upper), len(self.upper))

    def add_rows(self, limit: Array) -> Array:
        """Add an empty row for each limit, and return their indices."""
        self.limit = np.append(self.limit, limit)
        return np.arange(len(self.limit) - len(limit), len(self.limit))

    def add_terms(self, rows: Array, columns: Array, factors: Array | float) -> None:
        """Add each column, times its factor, to its row. The three arguments are broadcast together."""
        self._terms.append([part.ravel() for part in np.broadcast_arrays(rows, columns, factors)])

    def minimise(self, summed_columns: Array) -> Optimum | None:
        """Minimise the sum of these columns. Return None if the solver finds no solution."""
        cost = np.zeros(len(self.upper))
        cost[summed_columns] = 1
        rows, columns, factors = map(np.concatenate, zip(*self._terms, strict=True))
        matrix = coo_array((factors.astype(float), (rows, columns)), (len(self.limit), len(cost)))
        bounds = np.column_stack([np.zeros(len(cost)), self.upper])
        method = "highs-ds" if len(cost) <= MOST_SIMPLEX_COLUMNS else "highs-ipm"
        result = linprog(cost, matrix, self.limit, bounds=bounds, method=method, options={"presolve": False})
        if not result.success:
            return None
        # Weak duality holds for any duals from 0 up, so the bound does not rest on the solver's tolerances.
        duals = np.maximum(-result.ineqlin.marginals, 0)
        reduced_costs = cost + duals @ matrix
        from_columns = np.minimum(reduced_costs, 0) @ self.upper
        dual_objective = from_columns - duals @ self.limit
        rounding_error = 1e-6 + 1e-12 * (abs(from_columns) + duals @ np.abs(self.limit))
        return Optimum(max(math.ceil(dual_objective - rounding_error), 0), result.x, duals)
