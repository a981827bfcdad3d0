"""This module bounds a satellite's squared waits in a state by cutting planes, from how often it links.

A satellite with k links to grounded ones waits in at most k + 1 runs. If its runs are multiples of u slots,
then for every multiple q of u a run of m slots has

    m² = (2q - u)m - q(q - u) + (m - q)(m - q + u).

The first two terms are the secant of m² through q - u and q, and the last, the surplus, is never negative.
Summed over the runs, the secant is linear in the links, which gives one cut for each q. The surplus is convex
and grows from 0, so each stretch in which the satellite must wait adds its own surplus to the cut.
"""

import numpy as np

from jcpd.linear import LinearProgram, Optimum
from jcpd.network.dataset import Array
from jcpd.tools.bound.links import NOBODY, Links
from jcpd.tools.bound.problem import StateProblem

_FIRST_MULTIPLES = np.array([1, 2, 3, 5, 12, 40])  # of u, for q; further cuts are added as they are needed
_TOLERANCE = 0.002  # of the bound: cuts that would add less are left out
_NO_TERMINAL = -1


def forced_waits(state: StateProblem) -> Array:
    """Return the slots that each node waits from the state's start in any plan.

    It waits until it is grounded itself, or a satellite that can relay it is.
    """
    return np.where(state.may_wait, np.minimum(state.grounded_from, _soonest_relay(state)), 0)


def ungrounded_slots(state: StateProblem) -> tuple[int, int]:
    """Return the most time that the satellites can spend not grounded, in two parts.

    The second is time in which held links or antennas could ground a satellite and nothing could relay it. A
    plan that leaves it ungrounded then makes it wait. The first is all the rest.
    """
    may_be_ungrounded = state.may_wait & ~state.is_certain_anchor
    avoidable = (state.slots - state.grounded_from)[
        may_be_ungrounded & (_soonest_relay(state) == state.slots)
    ]
    return int(may_be_ungrounded.sum() * state.slots - avoidable.sum()), int(avoidable.sum())


def _soonest_relay(state: StateProblem) -> Array:
    """Return, for each node, the soonest that a satellite which can relay it is grounded."""
    soonest, can_relay = np.full_like(state.grounded_from, state.slots), state.can_relay
    for end, other in ((state.a, state.b), (state.b, state.a)):
        np.minimum.at(soonest, end[can_relay], state.grounded_from[other[can_relay]])
    return soonest


class Waits:
    """This class adds a column for each satellite that a link can relay, and the cuts that bound it.

    The column is the sum of the satellite's squared runs, less the square of its forced wait. Besides it,
    a cut has a term for each column of links that relays the satellite, or that blocks its only terminal.
    """

    def __init__(self, program: LinearProgram, state: StateProblem, links: Links) -> None:
        self._program, relaying = program, np.flatnonzero(links.relayed != NOBODY)
        nodes, satellite = np.unique(links.relayed[relaying], return_inverse=True)
        kinds = links.kinds[relaying]
        partner_from = state.grounded_from[links.a[relaying] + links.b[relaying] - links.relayed[relaying]]

        # For each satellite:
        self._ungrounded_slots, self._forced_slots = state.grounded_from[nodes], forced_waits(state)[nodes]
        self.columns = program.add_columns(self._ungrounded_slots**2 - self._forced_slots**2)
        self._unit = self._ungrounded_slots.copy()  # u divides every time at which a run can begin or end
        np.gcd.at(self._unit, satellite, np.gcd.reduce([kinds["slots"], kinds["setup_slots"], partner_from]))

        # For each term, the relaying ones first:
        blocked, blocking = _blocking_links(state, links, relaying, partner_from)
        terms = np.concatenate([relaying, blocking])
        self._term_satellite = np.concatenate([satellite, np.searchsorted(nodes, blocked)])
        self._term_column, self._term_slots = links.column[terms], links.kinds["slots"][terms]
        self._term_relays = np.arange(len(terms)) < len(relaying)
        # A partner that becomes grounded during a link ends a run with no setup.
        setup_slots = np.where(partner_from == 0, kinds["setup_slots"], 0)
        self._term_setup_slots = np.append(setup_slots, np.zeros(len(blocking), np.int64))

        for multiple in _FIRST_MULTIPLES:
            q = self._unit * multiple
            self._add_cuts(q, is_chosen=q <= self._ungrounded_slots)

    def add_violated_cuts(self, optimum: Optimum) -> bool:
        """Add the cut that the optimum violates most for each satellite, of a few near its mean run.

        Return whether any were added. None are if together they would not be worth solving again.
        """
        link_counts, squared_waits = optimum.values[self._term_column], optimum.values[self.columns]
        relaying_counts = link_counts * self._term_relays
        runs = 1 + self._sum_terms(relaying_counts)
        mean_run = (self._ungrounded_slots - self._sum_terms(relaying_counts * self._term_slots)) / runs
        nearest = np.maximum(np.ceil(mean_run / self._unit - 1e-9), 1).astype(np.int64)
        best_q, highest = self._unit, squared_waits
        # Forced stretches and setups move the best q away from the mean run.
        for multiple in (nearest, nearest + 1, np.maximum(nearest - 1, 1), (nearest + 1) // 2):
            q = multiple * self._unit
            constant, factors = self._cut(q)
            required = constant + self._sum_terms(factors * link_counts)
            best_q, highest = np.where(required > highest, q, best_q), np.maximum(required, highest)
        violations = highest - squared_waits
        if violations.sum() <= max(_TOLERANCE * optimum.lower_bound, 0.01):
            return False
        self._add_cuts(best_q, is_chosen=violations > 1e-6)
        return True

    def _sum_terms(self, values: Array) -> Array:
        """Return, for each satellite, the sum of its terms' values."""
        return np.bincount(self._term_satellite, values, len(self.columns))

    def _cut(self, q: Array) -> tuple[Array, Array]:
        """Return the cut at each satellite's q: its column's least with no link, and each term's factor."""
        unit, forced = self._unit, self._forced_slots
        per_slot, per_run = 2 * q - unit, q * (q - unit)
        constant = per_slot * self._ungrounded_slots - per_run + _surplus(forced, q, unit) - forced**2
        q, unit, per_slot, per_run = (values[self._term_satellite] for values in (q, unit, per_slot, per_run))
        # A link is new, and may start a run, or else is kept from the slot before and has no setup.
        saving = per_slot * self._term_slots + np.maximum(per_run - per_slot * self._term_setup_slots, 0)
        return constant, np.where(self._term_relays, -saving, _surplus(self._term_slots, q, unit))

    def _add_cuts(self, q: Array, is_chosen: Array) -> None:
        """Add a row for each chosen satellite, which keeps its column on or above the cut at its q."""
        constant, factors = self._cut(q)
        rows = np.zeros(len(q), np.int64)
        rows[is_chosen] = self._program.add_rows(-constant[is_chosen])
        self._program.add_terms(rows[is_chosen], self.columns[is_chosen], -1)
        terms = is_chosen[self._term_satellite] & (factors != 0)
        self._program.add_terms(rows[self._term_satellite[terms]], self._term_column[terms], factors[terms])


def _blocking_links(
    state: StateProblem, links: Links, relaying: Array, partner_from: Array
) -> tuple[Array, Array]:
    """Return satellites, and for each a place in `links` whose links make it wait for all their length.

    A satellite that is relayed through one terminal must wait while that one does anything else. This is
    used only where it is never grounded, and its partners are from the start. `partner_from` says when the
    partner is, for each place in `relaying`.
    """
    relayed = links.relayed[relaying]
    is_relayed_on = np.zeros(state.terminals.shape, np.bool_)  # by name of terminal and node
    is_relayed_on[links.kinds["terminal"][relaying], relayed] = True
    can_be_blocked = ((state.terminals * is_relayed_on).sum(axis=0) == 1) & (
        state.grounded_from == state.slots
    )
    can_be_blocked[relayed[partner_from > 0]] = False
    only_terminal = np.where(can_be_blocked, is_relayed_on.argmax(axis=0), _NO_TERMINAL)
    ends = np.array([links.a, links.b])
    side, blocking = np.nonzero((only_terminal[ends] == links.kinds["terminal"]) & (ends != links.relayed))
    return ends[side, blocking], blocking


def _surplus(run: Array, q: Array, unit: Array) -> Array:
    """Return the least by which the square of a run this long or longer lies above the secant at q."""
    beyond_q = np.maximum(run - q, 0)
    surplus: Array = beyond_q * (beyond_q + unit)
    return surplus
