"""The three aims for one state, each solved with those before it held at their least."""

from typing import NamedTuple

import numpy as np

from jcpd.network.dataset import Array
from jcpd.tools.bound.linear import LinearProgram, Optimum
from jcpd.tools.bound.links import NOBODY, Links, State, Targets, add_links, add_targets, alike_users
from jcpd.tools.bound.waits import Waits

_MOST_ROUNDS = 12
_LEAST_PRICE = _LEAST_LINK = 1e-7


class Least(NamedTuple):
    """Beyond what each node would miss and wait if nobody else wanted a link."""

    user_links: int
    ranging_links: int
    squared_waits: int  # in ShortSlots
    is_competing: Array  # for each node: it is among those that cannot all have their links
    is_starved: Array  # for each node: any link that gave it a way to the ground would make more missing


def least_of(state: State) -> Least:
    first = alike_users(state)
    sizes, program = np.bincount(first, minlength=len(first)), LinearProgram()
    links = add_links(program, state, sizes)
    targets = [add_targets(program, state, links, sizes, for_users) for for_users in (True, False)]
    is_competing, missing = np.zeros(len(first), np.bool_), [0, 0]
    if not len(program.upper):
        return Least(0, 0, 0, is_competing, np.zeros_like(is_competing))
    without_waits = program.copy()
    waits = Waits(program, state, links)
    # Most states need miss nothing, and then one program settles all three aims.
    optimum = _least_waits(program, waits)
    if optimum is None:
        missing = _least_missing(without_waits, targets, is_competing)
        program.limit[[aim.total for aim in targets]] = missing
        optimum = _least_waits(program, waits)
    is_starved = np.zeros_like(is_competing)
    if optimum:
        is_starved[_starved(without_waits, links, optimum)] = True
    return Least(missing[0], missing[1], optimum.least if optimum else 0, is_competing[first], is_starved)


def _least_missing(program: LinearProgram, targets: list[Targets], is_competing: Array) -> list[int]:
    """Marks the nodes whose targets have a price, since those alone force what is missing."""
    for aim in targets:
        program.limit[aim.total] = program.upper[aim.missing].sum() + 1
    missing = []
    for aim in targets:
        optimum = program.minimise(aim.missing) if len(aim.nodes) else None
        missing.append(optimum.least if optimum else 0)
        program.limit[aim.total] = missing[-1]
        if optimum and optimum.least:
            is_competing[aim.nodes] = optimum.prices[aim.rows] > _LEAST_PRICE
    return missing


def _least_waits(program: LinearProgram, waits: Waits) -> Optimum | None:
    """None if the program has no solution."""
    best = None
    for _ in range(_MOST_ROUNDS):
        optimum = program.minimise(waits.columns)
        if optimum is None:
            break
        best = optimum
        if not waits.tighten(optimum.values, optimum.least):
            break
    return best


def _starved(program: LinearProgram, links: Links, solution: Optimum) -> Array:
    """Satellites that this solution leaves unserved, and among which no other has even one whole link."""
    suspects = np.unique(links.served[links.served != NOBODY])
    for _ in range(_MOST_ROUNDS):
        suspects = np.setdiff1d(suspects, links.served[solution.values[links.column] > _LEAST_LINK])
        if not len(suspects):
            break
        trial = program.copy()
        lacking, row = trial.add_columns(np.ones(1)), trial.add_rows(-np.ones(1))
        trial.add_terms(row, np.append(links.column[np.isin(links.served, suspects)], lacking), -1)
        if (found := trial.minimise(lacking)) is None:
            break
        if found.least:
            return suspects
        solution = found
    return suspects[:0]
