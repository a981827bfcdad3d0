"""Rows that bound a satellite's squared waits in a state, from how often it links.

A satellite with k links to grounded ones waits in at most k + 1 runs. If its runs are multiples of u slots,
then for every multiple q of u a run of m slots has

    m² = (2q - u)m - q(q - u) + (m - q)(m - q + u),

and the last term, the surplus, is never negative. Summed over the runs, that is one row for each q. The
surplus is convex and grows from 0, so each stretch in which the satellite must wait adds its own.
"""

import numpy as np

from jcpd.network.dataset import Array
from jcpd.tools.bound.linear import LinearProgram
from jcpd.tools.bound.links import NOBODY, Links, State

_FIRST_MULTIPLES = np.array([1, 2, 3, 5, 12, 40])  # of u, for q; further rows are added as they are needed
_TOLERANCE = 0.002  # of the bound: rows that would add less are left out


def first_chances(state: State) -> Array:
    """For each node, the slots that it waits from the state's start, whatever the plan."""
    chances = state.grounded_from.copy()
    for end, other in ((state.a, state.b), (state.b, state.a)):
        np.minimum.at(chances, end, np.where(state.may_wait[other], state.grounded_from[other], state.slots))
    forced: Array = chances * state.may_wait
    return forced


class Waits:
    """A column for each satellite that a link can serve: its squared runs, less its first chance's."""

    def __init__(self, program: LinearProgram, state: State, links: Links) -> None:
        self._program, serving = program, np.flatnonzero(links.served != NOBODY)
        nodes, owners = np.unique(links.served[serving], return_inverse=True)
        self._window, self._lead = state.grounded_from[nodes], first_chances(state)[nodes]
        self.columns = program.add_columns(self._window**2 - self._lead**2)

        kinds = links.kinds[serving]
        partner_from = state.grounded_from[links.a[serving] + links.b[serving] - links.served[serving]]
        self._unit = self._window.copy()
        np.gcd.at(self._unit, owners, np.gcd.reduce([kinds["slots"], kinds["setup_slots"], partner_from]))

        # A satellite that is served through one terminal must wait while that one does anything else.
        is_used = np.zeros((len(state.terminals), len(nodes)), np.bool_)
        is_used[kinds["terminal"], owners] = True
        is_single = (state.terminals[:, nodes] * is_used).sum(axis=0) == 1
        is_single &= self._window == state.slots
        is_single[owners[partner_from > 0]] = False
        only_terminal = np.full(len(state.is_user), NOBODY)
        only_terminal[nodes[is_single]] = is_used.argmax(axis=0)[is_single]
        ends = np.array([links.a, links.b])
        side, blocking = np.nonzero((only_terminal[ends] == links.kinds["terminal"]) & (ends != links.served))

        # A term for each column that serves or blocks a satellite.
        terms = np.concatenate([serving, blocking])
        self._owner = np.concatenate([owners, np.searchsorted(nodes, ends[side, blocking])])
        self._column, self._slots = links.column[terms], links.kinds["slots"][terms]
        self._serves = np.arange(len(terms)) < len(serving)
        # A partner that becomes grounded during a link ends a run with no setup.
        self._setup = np.append(kinds["setup_slots"] * (partner_from == 0), np.zeros(len(blocking), np.int64))
        for multiple in _FIRST_MULTIPLES:
            self._add_rows(self._unit * multiple, self._unit * multiple <= self._window)

    def tighten(self, values: Array, at_least: float) -> bool:
        """Add the rows that this solution breaks most, if they are worth another round."""
        counts, best_q, best = values[self._column], self._unit, values[self.columns]
        runs = 1 + self._sum(counts * self._serves)
        mean_run = (self._window - self._sum(counts * self._serves * self._slots)) / runs
        multiples = np.maximum(np.ceil(mean_run / self._unit - 1e-9), 1).astype(np.int64)
        # Forced stretches and setups move the best q away from the mean run.
        for multiple in (multiples, multiples + 1, np.maximum(multiples - 1, 1), (multiples + 1) // 2):
            base, factors = self._row(multiple * self._unit)
            due = base + self._sum(factors * counts)
            best_q, best = np.where(due > best, multiple * self._unit, best_q), np.maximum(due, best)
        gains = best - values[self.columns]
        if gains.sum() <= max(_TOLERANCE * at_least, 0.01):
            return False
        self._add_rows(best_q, gains > 1e-6)
        return True

    def _sum(self, terms: Array) -> Array:
        return np.bincount(self._owner, terms, len(self.columns))

    def _row(self, q: Array) -> tuple[Array, Array]:
        """For each satellite, its column's least with no link; and for each term, what a link adds."""
        unit = self._unit
        per_slot, per_run = 2 * q - unit, q * (q - unit)
        base = per_slot * self._window - per_run + _surplus(self._lead, q, unit) - self._lead**2
        q, unit, per_slot, per_run = (values[self._owner] for values in (q, unit, per_slot, per_run))
        # A link is new, and may start a run, or else is kept from the slot before and has no setup.
        saving = per_slot * self._slots + np.maximum(per_run - per_slot * self._setup, 0)
        return base, np.where(self._serves, -saving, _surplus(self._slots, q, unit))

    def _add_rows(self, q: Array, is_chosen: Array) -> None:
        base, factors = self._row(q)
        rows = np.zeros(len(q), np.int64)
        rows[is_chosen] = self._program.add_rows(-base[is_chosen])
        self._program.add_terms(rows[is_chosen], self.columns[is_chosen], -1)
        terms = is_chosen[self._owner] & (factors != 0)
        self._program.add_terms(rows[self._owner[terms]], self._column[terms], factors[terms])


def _surplus(run: Array, q: Array, unit: Array) -> Array:
    over = np.maximum(run - q, 0)
    surplus: Array = over * (over + unit)
    return surplus
