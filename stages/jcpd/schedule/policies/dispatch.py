"""The one place where the slot process meets the policies."""

from typing import NamedTuple

import numpy as np

from jcpd.compiled import inlined
from jcpd.network.dataset import Array
from jcpd.network.header import Header
from jcpd.schedule.choices import Algorithm
from jcpd.schedule.ledger import NodeRecord, PairRecord, Slot
from jcpd.schedule.parameters import Parameters
from jcpd.schedule.policies import fairness, potentials

_JCPD, _FCP = (list(Algorithm).index(algorithm) for algorithm in (Algorithm.JCPD, Algorithm.FCP))


class Policy(NamedTuple):
    code: int  # the algorithm's place in `Algorithm`
    constants: Array


def make_policy(algorithm: Algorithm, parameters: Parameters, header: Header, largest_weight: int) -> Policy:
    code = (
        _JCPD if algorithm == Algorithm.REFINED else list(Algorithm).index(algorithm)
    )  # which it starts from
    if code == _JCPD:
        return Policy(code, potentials.quantised(parameters, header, largest_weight))
    return Policy(code, np.zeros(0, potentials.CONSTANTS))


@inlined
def has_potentials(policy: Policy) -> bool:
    return len(policy.constants) > 0


@inlined
def weight(policy: Policy, slot: Slot, pair: PairRecord, a: NodeRecord, b: NodeRecord) -> int:
    """A link's weight now. A negative one rules the link out."""
    if policy.code == _JCPD:
        return potentials.weight(policy.constants, slot, pair, a, b)
    return fairness.candidate_age(pair) if policy.code == _FCP else fairness.full_age(slot, pair)
