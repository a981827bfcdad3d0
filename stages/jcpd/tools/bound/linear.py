"""A linear program, built in parts, whose least value is proved by its duals."""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_array

from jcpd.network.dataset import Array

MOST_SIMPLEX_COLUMNS = 5_000  # with more, the interior point method is quicker


class Optimum(NamedTuple):
    least: int  # no solution with a whole objective has less
    values: Array  # for each column
    prices: Array  # for each row: what the objective would gain from one more unit of its limit


class LinearProgram:
    """Each column lies from 0 to its `upper`, and each row's sum is at most its `limit`."""

    def __init__(self) -> None:
        self.upper, self.limit = np.empty(0), np.empty(0)
        self._terms: list[list[Array]] = []

    def copy(self) -> "LinearProgram":
        other = LinearProgram()
        other.upper, other.limit, other._terms = self.upper.copy(), self.limit.copy(), self._terms.copy()
        return other

    def add_columns(self, upper: Array) -> Array:
        self.upper = np.append(self.upper, upper)
        return np.arange(len(self.upper) - len(upper), len(self.upper))

    def add_rows(self, limit: Array) -> Array:
        self.limit = np.append(self.limit, limit)
        return np.arange(len(self.limit) - len(limit), len(self.limit))

    def add_terms(self, rows: Array, columns: Array, factors: Array | float) -> None:
        self._terms.append([part.ravel() for part in np.broadcast_arrays(rows, columns, factors)])

    def minimise(self, summed: Array) -> Optimum | None:
        """The sum of these columns. None if the solver finds no solution."""
        cost = np.zeros(len(self.upper))
        cost[summed] = 1
        rows, columns, factors = map(np.concatenate, zip(*self._terms, strict=True))
        matrix = coo_array((factors.astype(float), (rows, columns)), (len(self.limit), len(cost)))
        bounds = np.column_stack([np.zeros(len(cost)), self.upper])
        method = "highs-ds" if len(cost) <= MOST_SIMPLEX_COLUMNS else "highs-ipm"
        found = linprog(cost, matrix, self.limit, bounds=bounds, method=method, options={"presolve": False})
        if not found.success:
            return None
        # Weak duality holds for any prices, so the result does not rest on the solver's tolerances.
        prices = np.maximum(-found.ineqlin.marginals, 0)
        gain, charge = np.minimum(cost + prices @ matrix, 0) @ self.upper, prices @ self.limit
        rounding = 1e-6 + 1e-12 * (abs(gain) + prices @ np.abs(self.limit))
        return Optimum(max(math.ceil(gain - charge - rounding), 0), found.x, prices)
