"""The three aims for one state, each solved with those before it held at their least."""

from typing import NamedTuple

import numpy as np

from jcpd.network.dataset import Array
from jcpd.tools.bound.linear import LinearProgram
from jcpd.tools.bound.links import State, Targets, add_links, add_targets, alike_users
from jcpd.tools.bound.waits import Waits

_MOST_ROUNDS = 12
_LEAST_PRICE = 1e-7


class Least(NamedTuple):
    """Beyond what each node would miss and wait if nobody else wanted a link."""

    user_links: int
    ranging_links: int
    squared_waits: int  # in ShortSlots
    is_competing: Array  # for each node: it is among those that cannot all have their links


def least_of(state: State) -> Least:
    first = alike_users(state)
    sizes, program = np.bincount(first, minlength=len(first)), LinearProgram()
    links = add_links(program, state, sizes)
    targets = [add_targets(program, state, links, sizes, for_users) for for_users in (True, False)]
    is_competing, missing = np.zeros(len(first), np.bool_), [0, 0]
    if not len(program.upper):
        return Least(0, 0, 0, is_competing)
    without_waits = program.copy()
    waits = Waits(program, state, links)
    # Most states need miss nothing, and then one program settles all three aims.
    squared_waits = _least_waits(program, waits)
    if squared_waits is None:
        missing = _least_missing(without_waits, targets, is_competing)
        program.limit[[aim.total for aim in targets]] = missing
        squared_waits = _least_waits(program, waits)
    return Least(missing[0], missing[1], squared_waits or 0, is_competing[first])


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


def _least_waits(program: LinearProgram, waits: Waits) -> int | None:
    """None if the program has no solution."""
    least = None
    for _ in range(_MOST_ROUNDS):
        optimum = program.minimise(waits.columns)
        if optimum is None:
            break
        least = optimum.least
        if not waits.tighten(optimum.values, least):
            break
    return least
