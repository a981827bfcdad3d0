"""This module minimises one state's three aims in lexicographic order.

They are the missing user links, the missing ranging links and the squared waits. Each is minimised with
those before it held at their least.
"""

from typing import NamedTuple

import numpy as np

from jcpd.linear import LinearProgram, Optimum
from jcpd.network.dataset import Array
from jcpd.tools.bound.links import NOBODY, Links, Targets, add_links, add_targets, representatives
from jcpd.tools.bound.problem import StateProblem
from jcpd.tools.bound.waits import Waits

_MOST_ROUNDS = 12  # of cutting planes, and of the search for starved satellites
_SOLVER_NOISE = 1e-7  # a column or a dual value up to this counts as 0


class CompetitionCost(NamedTuple):
    """The nodes must miss and wait this much more than each would if it alone wanted links."""

    user_links: int
    ranging_links: int
    squared_waits: int  # in squared ShortSlots
    is_competing: Array  # for each node: it is one of a set that cannot all have their links
    is_starved: (
        Array  # for each node: any link that gave it a way to the ground would add to the missing ones
    )


def competition_cost(state: StateProblem) -> CompetitionCost:
    """Build the state's linear relaxation, and solve it for each aim."""
    representative = representatives(state)
    node_count, program = len(representative), LinearProgram()
    multiplicity = np.bincount(representative, minlength=node_count)
    links = add_links(program, state, multiplicity)
    targets = [add_targets(program, state, links, multiplicity, for_users) for for_users in (True, False)]
    is_competing, is_starved = np.zeros((2, node_count), np.bool_)
    if not len(program.upper):
        return CompetitionCost(0, 0, 0, is_competing, is_starved)
    without_waits = program.copy()
    waits = Waits(program, state, links)

    # Most states need miss nothing, and then one program settles all three aims.
    missing, optimum = [0, 0], _minimise_waits(program, waits)
    if optimum is None:
        missing, competing = _minimise_missing(without_waits, targets)
        is_competing[competing] = True
        program.limit[[aim.total_row for aim in targets]] = missing
        optimum = _minimise_waits(program, waits)
    if optimum is not None:
        is_starved[_starved_satellites(without_waits, links, optimum)] = True
    return CompetitionCost(
        user_links=missing[0],
        ranging_links=missing[1],
        squared_waits=0 if optimum is None else optimum.lower_bound,
        is_competing=is_competing[representative],
        is_starved=is_starved,
    )


def _minimise_missing(program: LinearProgram, targets: list[Targets]) -> tuple[list[int], list[int]]:
    """Return the least missing links of each of `targets`, and the nodes that compete.

    A node competes if its target has a positive dual value, since those targets alone force what is missing.
    The program is left with each aim held at its least.
    """
    for aim in targets:
        program.limit[aim.total_row] = program.upper[aim.missing_columns].sum() + 1
    missing, competing = [], []
    for aim in targets:
        optimum = program.minimise(aim.missing_columns) if len(aim.nodes) else None
        missing.append(0 if optimum is None else optimum.lower_bound)
        program.limit[aim.total_row] = missing[-1]
        if optimum is not None and optimum.lower_bound:
            competing += aim.nodes[optimum.duals[aim.rows] > _SOLVER_NOISE].tolist()
    return missing, competing


def _minimise_waits(program: LinearProgram, waits: Waits) -> Optimum | None:
    """Solve and add cutting planes in turn. Return the last optimum, or None if the program is infeasible."""
    last = None
    for _ in range(_MOST_ROUNDS):
        optimum = program.minimise(waits.columns)
        if optimum is None:
            break
        last = optimum
        if not waits.add_violated_cuts(optimum):
            break
    return last


def _starved_satellites(program: LinearProgram, links: Links, solution: Optimum) -> Array:
    """Return satellites to which no solution of the program gives one whole relaying link between them.

    The suspects are those that `solution` does not relay. Each round asks for one link to any suspect. If
    a solution has it, the suspects that it relays are cleared. Without a proof, the result is empty.
    """
    suspects = np.unique(links.relayed[links.relayed != NOBODY])
    for _ in range(_MOST_ROUNDS):
        suspects = np.setdiff1d(suspects, links.relayed[solution.values[links.column] > _SOLVER_NOISE])
        if not len(suspects):
            break
        # The suspects' links and a slack add up to at least 1.
        trial = program.copy()
        slack, row = trial.add_columns(np.ones(1)), trial.add_rows(-np.ones(1))
        trial.add_terms(row, np.append(links.column[np.isin(links.relayed, suspects)], slack), -1)
        if (least_slack := trial.minimise(slack)) is None:
            break
        if least_slack.lower_bound:
            return suspects
        solution = least_slack
    return suspects[:0]
