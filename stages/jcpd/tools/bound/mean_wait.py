"""This module turns the bound on the waits' integral into a bound on their mean.

The mean is over the time that is not grounded, which a plan's held links and antennas decide. A plan can
lower it by leaving satellites ungrounded whose waits are brief, so the bound must take the least ratio.
"""

import numpy as np

from jcpd.network.dataset import Array
from jcpd.tools.bound.held import shortest_grounded_slots, shortest_ungrounded_slots
from jcpd.tools.bound.states import Bound


def least_wait_s(
    bound: Bound, states: slice, further_wait_integral: float = 0, counts_antennas: bool = True
) -> float | None:
    """Return the least mean wait in some of the bound's states, or None if no satellite can ever wait.

    Unless it `counts_antennas`, a station that has any antenna may track all that it sees.
    """
    totals, slot_s = bound.by_state[states], bound.header.timing.short_slot_s
    wait_integral = totals["wait_integral"].sum() + further_wait_integral
    slots, avoidable = (totals[name].sum() for name in ("ungrounded_slots", "avoidable_slots"))
    if not slots + avoidable:
        return None
    least_s = 0.0
    if slots:
        # The mean is least with all of the avoidable time, in the briefest waits, or with none of it.
        with_brief_waits = wait_integral + avoidable * shortest_ungrounded_slots(bound.network) / 2
        least_s = min(wait_integral * slot_s / slots, with_brief_waits * slot_s / (slots + avoidable))
    if bound.header.ground_kind.held:
        least_s = max(
            least_s, _least_ratio(wait_integral, *_choices(bound, states, counts_antennas)) * slot_s
        )
    return float(least_s)


def _choices(bound: Bound, states: slice, counts_antennas: bool) -> tuple[Array, Array]:
    """Return the further integral and the most ungrounded time, by state and count of grounded satellites."""
    totals, integrals = bound.by_state[states], bound.further_integrals[states]
    grounded = np.arange(integrals.shape[1])
    if counts_antennas:
        integrals = np.where(grounded <= totals["most_grounded"][:, None], integrals, np.inf)
    numbers = range(bound.header.first_state, bound.header.stop_state)[states]
    grounded_slots = np.outer([shortest_grounded_slots(bound.network, state) for state in numbers], grounded)
    return integrals, (totals["ungrounded_slots"] + totals["avoidable_slots"])[:, None] - grounded_slots


def _least_ratio(wait_integral: float, further_integrals: Array, ungrounded_slots: Array) -> float:
    """Return the least mean wait in ShortSlots over all ways to pick a column for each state.

    This is Dinkelbach's method. It starts from the least integral, and picks again while the ratio falls.
    """
    states, least, ratio = np.arange(len(further_integrals)), np.inf, 0.0
    while True:
        picked = states, (further_integrals - ratio * ungrounded_slots).argmin(axis=1)
        integral = wait_integral + further_integrals[picked].sum()
        ratio = integral / ungrounded_slots[picked].sum() if integral else 0.0
        if ratio >= least:
            return least
        least = ratio
