"""The slot process asks for a weight here, and this module passes the question to the chosen policy."""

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
    """A policy is passed to compiled code in this form."""

    code: int  # the algorithm's place in `Algorithm`
    constants: Array  # J-CPD's, of `potentials.CONSTANTS`; empty for the others


def make_policy(algorithm: Algorithm, parameters: Parameters, header: Header, largest_weight: int) -> Policy:
    """Return an algorithm's policy. That of `refined` is J-CPD's, whose plan it starts from."""
    if algorithm in (Algorithm.JCPD, Algorithm.REFINED):
        return Policy(_JCPD, potentials.integer_constants(parameters, header, largest_weight))
    return Policy(list(Algorithm).index(algorithm), np.zeros(0, potentials.CONSTANTS))


@inlined
def has_potentials(policy: Policy) -> bool:
    return len(policy.constants) > 0


@inlined
def weight(policy: Policy, slot: Slot, pair: PairRecord, a: NodeRecord, b: NodeRecord) -> int:
    """Return a link's weight in this round. A negative one rules the link out."""
    if policy.code == _JCPD:
        return potentials.weight(policy.constants, slot, pair, a, b)
    return fairness.candidate_age(pair) if policy.code == _FCP else fairness.full_age(slot, pair)
