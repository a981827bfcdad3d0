"""This table has every constant of the search. None belongs to one network, and users set none of them.

Values and costs are in squared ShortSlots of waiting. A change to any constant changes plans.
"""

from typing import NamedTuple


class ByLength(NamedTuple):
    """This setting depends on a cooling's length: with many sweeps to go, each may learn less and keep more.

    Between the two lengths it is interpolated geometrically.
    """

    short: float  # in a cooling of FEWEST_SWEEPS
    long: float  # in one that is LONG_COOLING_FACTOR times as long, or longer


class Ramp(NamedTuple):
    """This setting changes geometrically from the first sweep of a cooling to the last."""

    first: float | ByLength
    last: float | ByLength


# fmt: off

# The number of sweeps, at an effort of 1 (annealing.py, search.py)
LINKS_TO_PLAN = 44_000          # the usual phase plans so many links, so a small network gets more sweeps
FEWEST_SWEEPS = 14              # in the usual phase
MOST_SWEEPS = 240               # in the usual phase
SEVERAL_TERMINALS_FACTOR = 3    # more sweeps where slots are matched in rounds, which settle less
FEWEST_EXTRA_SWEEPS = 28        # in the extra phase, which otherwise has as many as the usual one
SETTLED_WAIT_RATIO = 1.15       # the extra phase also runs if the best plan waits so much more than the last
SLOW_PHASE_FACTOR = 8           # more sweeps in the slow phase, which finds the last links in scarce slots
SLOW_COOLING_SWEEPS = 400       # the most that this factor gives, and the slow phase's length of cooling

# The length of a cooling. Past it, a restart gains more than further sweeps do (annealing.py)
LINKS_PER_COOLING_SWEEP = 10    # a cooling has one sweep for so many links that a state has room for
COOLING_SWEEPS = (20, 200)      # but within these limits
LONG_COOLING_FACTOR = 10        # see ByLength

# The stages of a cooling, as shares of it (annealing.py)
MOVES_END = 0.63                # from here on, users move no links
SHORTFALL_PENALTY_START = 0.72  # from here on, the shortfall penalty rises from 1 to its final value
FADE_OUT = 0.16                 # over this last share, the settings marked "fades" fall to 0

# Noise (weights.py)
NOISE = Ramp(0.45, 0.03)        # the width of the uniform noise on each weight; fades

# The ranging targets (multipliers.py)
FIRST_MULTIPLIER = 0.5          # of each satellite, at a restart
MULTIPLIER_STEP = 0.4           # the subgradient step, as a share of the slope
BASE_SLOPE = Ramp(ByLength(0.4, 0.05), ByLength(2.2, 0.5))  # the quadratic penalty's, at a multiplier of 0
SLOPE_GROWTH = ByLength(0.55, 0.15)  # what each unit of the multiplier adds to that slope
SHORTFALL_CLIP = 4              # a satellite counts as at most so many links short, and in a step, as spare
FINAL_SHORTFALL_PENALTY = 400   # the fixed penalty for each missing link, in the last sweep
SURPLUS_SHARE = 1.0             # a link past the target keeps this share of its value; fades
DOMINANT_FACTOR = 4.0           # times a state's slots squared, it exceeds any one link's effect on waiting

# A ranging link that adds no effective link, but brings the pair's next one forward (weights.py)
EARLY_SHARE = ByLength(0.65, 0.4)  # its share of the full value, if it may make room for another; fades
EARLY_SHARE_WHEN_FULL = 0.15    # its share if the pair has no room for another; fades

# The last aim, whose values are too small to outweigh any waiting (weights.py, multipliers.py)
SPARE_LINK_VALUE = 0.004        # of an effective link that no target needs, to each end
NEW_PARTNER_BONUS = 0.008       # for a pair with no other link in the state
USER_VARIETY_FACTOR = 6         # a user's link gets so many times these two

# Users (users.py)
DUE_LINK_FACTOR = 4             # a due link is worth the dominant value, times this, times a state's slots
SHORT_SWEEPS_TO_DOUBLE = 64     # it is worth as much again for so many sweeps that left the user short
USER_WAIT_VALUE = 5             # the cost of a wait as long as the state; it spreads a user's links evenly
EDGE_WAIT_FACTOR = 2            # a wait at either end of the state runs on into the next, and counts so much
EARLIEST_PHASE = 0.02           # at a restart, a user's first link is due after at least this share of a turn
PHASE_STEP = 0.6180339887498949  # from one user's phase to the next: the golden ratio spreads them evenly
PHASE_STEP_SHIFT = 2**0.5       # added to that step at each restart, so that the layouts differ
MOVE_CHANCE = ByLength(0.06, 0.04)  # in each slot, that a user may take a cheaper link to drop its costliest
MOVE_CHANCE_SLOTS = 20          # in a state of fewer slots, that chance rises in proportion
SWEEPS_BEFORE_MOVES = 2         # at the start of a cooling, while prices form
PRICE_CAP_GROWTH = 3            # the factor on a user's price cap after a sweep that left it short
PRICE_CAP_LIMIT = 16            # the highest price cap, in dominant values

# The prices of terminals in shorter slots (prices.py)
SLOT_PRICE_SHARE = 0.65         # of a price, from the same slot; the rest is from the slots just planned
PRICE_MEMORY = ByLength(0.6, 0.8)  # of a slot's price, from earlier sweeps
RECENT_PRICE_RATE = ByLength(0.4, 0.1)  # how fast the moving average over slots follows each new price

# Longer links, which would swing to and fro with those prices (weights.py, users.py)
KEEP_BONUS = ByLength(1.5, 0.4)  # for staying where the last plan had it
KEEP_SHARE = Ramp(0.1, 0.4)     # and this share of its opportunity cost besides
FROZEN_SWEEPS = 2               # the last of a cooling, in which the shorter links settle around the longer
FROZEN_KEEP_BONUS = 50          # in those sweeps
FROZEN_KEEP_SHARE = 1           # in those sweeps
NO_LONG_LINKS_EVERY = 3         # one restart in so many begins without longer links between satellites

# Arithmetic
QUANTA_PER_UNIT = 1024.0        # the matcher's integer weight for one squared ShortSlot
PROHIBITIVE = 1e30              # a cost that no value outweighs

# fmt: on
