"""How the sweeps go from free to strict. The figures are the search's own, and know nothing of a network."""

import math

import numpy as np

from jcpd.network.dataset import Array
from jcpd.schedule.refined.memory import SWEEP

# At an effort of 1. A small network gets more sweeps, for the same work.
_LINKS_TO_PLAN = 44_000
_FEWEST_SWEEPS, _MOST_SWEEPS = 14, 240
# A longer cooling gains less than a fresh start does, and the sooner so the smaller the network.
_SHORTEST_COOLING, _LONGEST_COOLING = 20, 200
# Where nodes have several terminals, a sweep's rounds settle less.
_TIMES_FOR_ROUNDS = 3
# Where slots are scarce, only a slow cooling finds the last links.
_TIMES_FOR_SLOW, _SLOWEST_COOLING = 8, 400


def sweeps_for(effort: int, links_per_state: int, has_rounds: bool) -> Array:
    least = max(_LINKS_TO_PLAN // max(links_per_state, 1), _FEWEST_SWEEPS)
    count = effort * min(least * (_TIMES_FOR_ROUNDS if has_rounds else 1), _MOST_SWEEPS)
    longest = min(max(links_per_state // 10, _SHORTEST_COOLING), _LONGEST_COOLING)
    usual, extra = (_coolings(own, longest) for own in (count, max(count, 2 * _FEWEST_SWEEPS)))
    slow = _coolings(min(_TIMES_FOR_SLOW * count, max(count, _SLOWEST_COOLING)), _SLOWEST_COOLING)
    extra[0]["is_extra"][0] = slow[0]["is_slow"][0] = True
    for number, cooling in enumerate(usual + extra + slow):
        cooling["stagger"] = number * math.sqrt(2)
        # Longer links that take all of some partners hide what those could do for each other.
        cooling["reluctance"][0] = 1e30 * (number % 3 == 2 and cooling is not slow[0])
    return np.concatenate(usual + extra + slow)


def _coolings(count: int, longest: int) -> list[Array]:
    starts = max(count // longest, 1)
    return [_cooling(count // starts) for _ in range(starts)]


def _cooling(count: int) -> Array:
    sweeps, progress = np.zeros(count, SWEEP), np.linspace(0, 1, count)
    patience = min(math.log(count / _FEWEST_SWEEPS) / math.log(10), 1)

    def eased(hasty: float, patient: float) -> float:
        """With many sweeps to go, each may learn less and keep more."""
        return float(hasty * (patient / hasty) ** patience)

    fading = np.minimum((1 - progress) / 0.16, 1)
    sweeps["noise"] = np.geomspace(0.45, 0.03, count) * fading
    sweeps["pull"], sweeps["pull_full"], sweeps["surplus"] = eased(0.65, 0.4) * fading, 0.15 * fading, fading
    sweeps["slope"] = np.geomspace(eased(0.4, 0.05), eased(2.2, 0.5), count)
    sweeps["growth"], sweeps["step"] = eased(0.55, 0.15), 0.4
    sweeps["hardness"] = 400 ** (np.maximum((progress - 0.72) / 0.28, 0) ** 2) * (progress >= 0.72)
    sweeps["inertia"], sweeps["stay"] = np.geomspace(0.1, 0.4, count), eased(1.5, 0.4)
    sweeps["move_chance"][2:] = eased(0.06, 0.04) * (progress[2:] < 0.63)
    sweeps["locality"][1:], sweeps["memory"][1:], sweeps["recency"] = 0.65, eased(0.6, 0.8), eased(0.4, 0.1)
    sweeps["is_fresh"][0], sweeps["spread"] = True, 5
    sweeps["inertia"][-2:], sweeps["stay"][-2:] = 1, 50
    return sweeps
