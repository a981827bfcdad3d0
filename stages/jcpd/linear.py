"""This module builds a linear program in parts, solves it with HiGHS, and proves a bound by weak duality."""

import math
from functools import cached_property
from typing import NamedTuple

import highspy
import numpy as np

from jcpd.network.dataset import Array

MOST_SIMPLEX_COLUMNS = 5_000  # with more, the interior point method is quicker

_SOLVER_OPTIONS: dict[str, str | int] = {
    "output_flag": False,
    "presolve": "off",
    # Scaling by the largest factor, and Devex pricing, save a third of the simplex method's time.
    "simplex_scale_strategy": 4,
    "simplex_dual_edge_weight_strategy": 1,
}


class Optimum(NamedTuple):
    """An optimum is a solution of a linear program, with the bound that its dual values prove."""

    lower_bound: int  # rounded up, so it holds for the solutions whose objective is a whole number
    values: Array  # for each column
    duals: Array  # for each row: how far the objective would fall with one more unit of its limit


class LinearProgram:
    """In this program each column lies from 0 to its `upper`, and each row's sum is at most its `limit`.

    To ask that a sum be at least some value, negate the row's factors and its limit. The solver keeps its
    basis, so each solution starts from the last. A row takes no more terms after its first solution.
    """

    def __init__(self) -> None:
        self.upper, self.limit = np.empty(0), np.empty(0)
        self._terms: list[list[Array]] = []  # each has rows, columns and factors
        self._solved_limit = np.empty(0)  # of the rows that the solver has

    @cached_property
    def _solver(self) -> highspy.Highs:
        solver = highspy.Highs()  # type: ignore[no-untyped-call]
        for option, value in _SOLVER_OPTIONS.items():
            solver.setOptionValue(option, value)
        return solver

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
        solver = self._solver
        is_large_and_new = len(cost) > MOST_SIMPLEX_COLUMNS and not solver.getBasis().valid
        solver.setOptionValue("solver", "ipm" if is_large_and_new else "simplex")
        self._update_solver(cost, rows, columns, factors)
        solver.run()
        if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        solution = solver.getSolution()
        # Weak duality holds for any duals from 0 up, so the bound does not rest on the solver's tolerances.
        duals = np.maximum(-np.array(solution.row_dual), 0)
        reduced_costs = cost + np.bincount(columns, duals[rows] * factors, len(cost))
        from_columns = np.minimum(reduced_costs, 0) @ self.upper
        dual_objective = from_columns - duals @ self.limit
        rounding_error = 1e-6 + 1e-12 * (abs(from_columns) + duals @ np.abs(self.limit))
        lower_bound = max(math.ceil(dual_objective - rounding_error), 0)
        return Optimum(lower_bound, np.array(solution.col_value), duals)

    def _update_solver(self, cost: Array, rows: Array, columns: Array, factors: Array) -> None:
        """Give the solver the columns and rows that it lacks, and all costs and limits."""
        solver, no_floor = self._solver, np.full(len(self.limit), -np.inf)
        known_rows, new_upper = len(self._solved_limit), self.upper[solver.getNumCol() :]
        solver.addVars(len(new_upper), np.zeros(len(new_upper)), new_upper)
        solver.changeColsCost(len(cost), np.arange(len(cost)), cost)
        for row in np.flatnonzero(self.limit[:known_rows] != self._solved_limit).tolist():
            solver.changeRowBounds(row, -np.inf, self.limit[row])
        self._solved_limit = self.limit.copy()
        terms = np.flatnonzero(rows >= known_rows)
        terms = terms[np.argsort(rows[terms], kind="stable")]
        starts = np.searchsorted(rows[terms], np.arange(known_rows, len(self.limit)))
        solver.addRows(
            len(starts), no_floor, self.limit[known_rows:], len(terms), starts, columns[terms], factors[terms]
        )
