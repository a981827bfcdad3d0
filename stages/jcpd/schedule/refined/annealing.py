"""The annealing schedule says how many sweeps a state may get, and gives the settings of each.

It has three phases of one cooling or more. Every state gets the usual phase. The extra and the slow phase
are for a state that still misses a target, and `search` decides whether to enter them.
"""

import math

import numpy as np

from jcpd.network.dataset import Array
from jcpd.schedule.refined import constants
from jcpd.schedule.refined.constants import ByLength, Ramp
from jcpd.schedule.refined.search_state import SWEEP


def annealing_schedule(effort: int, links_per_state: int, has_rounds: bool) -> Array:
    """Return the settings of every sweep in order, as an array of SWEEP.

    `links_per_state` is the most that a state has room for. `has_rounds` says that some node has several
    terminals of one name.
    """
    count = max(constants.LINKS_TO_PLAN // max(links_per_state, 1), constants.FEWEST_SWEEPS)
    if has_rounds:
        count *= constants.SEVERAL_TERMINALS_FACTOR
    count = effort * min(count, constants.MOST_SWEEPS)
    slow_count = min(constants.SLOW_PHASE_FACTOR * count, max(count, constants.SLOW_COOLING_SWEEPS))
    length = int(np.clip(links_per_state // constants.LINKS_PER_COOLING_SWEEP, *constants.COOLING_SWEEPS))

    usual = _phase(count, length)
    extra = _phase(max(count, constants.FEWEST_EXTRA_SWEEPS), length)
    slow = _phase(slow_count, constants.SLOW_COOLING_SWEEPS)
    extra[0]["starts_extra_phase"][0] = True
    slow[0]["starts_slow_phase"][0] = True
    coolings = usual + extra + slow
    for number, cooling in enumerate(coolings):
        cooling["phase_step"] = constants.PHASE_STEP + number * constants.PHASE_STEP_SHIFT
        # Some restarts begin without longer links between satellites, to find plans that need none.
        if (number + 1) % constants.NO_LONG_LINKS_EVERY == 0 and cooling is not slow[0]:
            cooling["long_link_penalty"][0] = constants.PROHIBITIVE
    return np.concatenate(coolings)


def _phase(count: int, length: int) -> list[Array]:
    """Divide `count` sweeps into equal coolings of at least `length`, or make one if they are too few."""
    restarts = max(count // length, 1)
    return [_cooling(count // restarts) for _ in range(restarts)]


def _cooling(count: int) -> Array:
    """Return the settings of `count` sweeps, which go from exploring to enforcing the targets."""
    sweeps, progress = np.zeros(count, SWEEP), np.linspace(0, 1, count)
    fade = np.minimum((1 - progress) / constants.FADE_OUT, 1)
    sweeps["is_restart"][0] = True
    sweeps["noise"] = _ramp(constants.NOISE, count) * fade

    sweeps["base_slope"] = _ramp(constants.BASE_SLOPE, count)
    sweeps["slope_growth"] = _for_length(constants.SLOPE_GROWTH, count)
    sweeps["shortfall_penalty"] = _shortfall_penalty(progress)
    sweeps["surplus_share"] = constants.SURPLUS_SHARE * fade
    sweeps["early_share"] = _for_length(constants.EARLY_SHARE, count) * fade
    sweeps["early_share_when_full"] = constants.EARLY_SHARE_WHEN_FULL * fade

    sweeps["move_chance"][progress < constants.MOVES_END] = _for_length(constants.MOVE_CHANCE, count)
    sweeps["move_chance"][: constants.SWEEPS_BEFORE_MOVES] = 0

    # A restart takes no slot's price from the sweeps before it.
    sweeps["slot_price_share"][1:] = constants.SLOT_PRICE_SHARE
    sweeps["price_memory"][1:] = _for_length(constants.PRICE_MEMORY, count)
    sweeps["recent_price_rate"] = _for_length(constants.RECENT_PRICE_RATE, count)

    sweeps["keep_bonus"] = _for_length(constants.KEEP_BONUS, count)
    sweeps["keep_share"] = _ramp(constants.KEEP_SHARE, count)
    sweeps["keep_bonus"][-constants.FROZEN_SWEEPS :] = constants.FROZEN_KEEP_BONUS
    sweeps["keep_share"][-constants.FROZEN_SWEEPS :] = constants.FROZEN_KEEP_SHARE
    return sweeps


def _shortfall_penalty(progress: Array) -> Array:
    """Return a penalty that is 0 for most of a cooling, and then rises ever faster from 1."""
    start = constants.SHORTFALL_PENALTY_START
    exponent = ((progress - start) / (1 - start)) ** 2
    return np.where(progress >= start, constants.FINAL_SHORTFALL_PENALTY**exponent, 0.0)


def _ramp(ramp: Ramp, count: int) -> Array:
    return np.geomspace(_for_length(ramp.first, count), _for_length(ramp.last, count), count)


def _for_length(setting: float | ByLength, count: int) -> float:
    """Return a setting's value in a cooling of `count` sweeps."""
    if not isinstance(setting, ByLength):
        return setting
    towards_long = min(math.log(count / constants.FEWEST_SWEEPS) / math.log(constants.LONG_COOLING_FACTOR), 1)
    return float(setting.short * (setting.long / setting.short) ** towards_long)
