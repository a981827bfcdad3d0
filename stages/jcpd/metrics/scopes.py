"""A scope says which part of the plan each cell of one column covers. There is a class for each `--by`."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from jcpd.arrow.results import Value
from jcpd.metrics.measurement import Ledger, Measurement, Quantity
from jcpd.network.dataset import Array


@dataclass
class Scope(ABC):
    """A scope has a table's rows, and the subjects that the column is about, such as the GNSS alone."""

    measured: Measurement
    subjects: list[int]  # indices in a ledger; in a table of nodes, the roles for which the column has values

    def add_up(self, quantity: Quantity, combine: np.ufunc = np.add) -> Array:
        """Return the quantity's sum for each row, or its maximum if `combine` is `np.maximum`."""
        ledger = self.measured.ledger(quantity, combine)
        values = self._reduce(ledger, combine)
        return values if ledger.scale == 1 else values * ledger.scale

    @abstractmethod
    def _reduce(self, ledger: Ledger, combine: np.ufunc) -> Array: ...

    def node_sets(self) -> list[Array]:
        """Return the nodes of each row, or one set if all rows have the same. The subjects must be roles."""
        return [np.flatnonzero(self._is_subject(self.measured.network.roles))]

    def cells(self, values: Array, is_known: Array | bool = True) -> list[Value]:
        """Return a column of plain numbers, with None where a value is not known or does not apply."""
        cells: list[Value] = np.where(is_known, values.astype(object), np.array(None)).tolist()
        return cells

    def _is_subject(self, roles: Array) -> Array:
        return np.asarray(np.equal.outer(self.subjects, roles).any(axis=0))


class PlanScope(Scope):
    """Its one row covers the whole plan."""

    def _reduce(self, ledger: Ledger, combine: np.ufunc) -> Array:
        in_all = combine.reduce(ledger.by_state, axis=0) if ledger.in_all is None else ledger.in_all
        return np.asarray(combine.reduce(in_all[self.subjects], initial=0, keepdims=True))


class StateScope(Scope):
    """Each of its rows covers one state."""

    def _reduce(self, ledger: Ledger, combine: np.ufunc) -> Array:
        return np.asarray(combine.reduce(ledger.by_state[:, self.subjects], axis=1, initial=0))


@dataclass
class NodeScope(Scope):
    """Each of its rows covers one node, or one group of nodes with the same role, in all states."""

    groups: list[Array]
    first_nodes: Array  # of each group

    def _reduce(self, ledger: Ledger, combine: np.ufunc) -> Array:
        if sum(map(len, self.groups)) == len(self.groups):
            return np.asarray(ledger.by_node[self.first_nodes])
        return np.array([combine.reduce(ledger.by_node[nodes]) for nodes in self.groups])

    def node_sets(self) -> list[Array]:
        return self.groups

    def cells(self, values: Array, is_known: Array | bool = True) -> list[Value]:
        applies = self._is_subject(self.measured.network.roles[self.first_nodes])
        return super().cells(values, applies & is_known)


@dataclass
class NodeStateScope(Scope):
    """Each of its rows covers one of `nodes` in one state. The node varies fastest."""

    nodes: Array

    def _reduce(self, ledger: Ledger, combine: np.ufunc) -> Array:
        return ledger.by_node_state.take(self.nodes, axis=1).ravel()

    def cells(self, values: Array, is_known: Array | bool = True) -> list[Value]:
        applies = self._is_subject(self.measured.network.roles[self.nodes])
        return super().cells(values, np.tile(applies, self.measured.header.states) & is_known)
