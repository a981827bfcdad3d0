"""The refined plan is found by a heuristic: augmented Lagrangian relaxation, with annealed noise.

The problem. Each state is planned alone. The search minimises the sum of the squares of the satellites'
waits for the ground. Every satellite must reach its target of effective ranging links, every user must get
its links, and no terminal may have two links at once. Values and costs are in squared ShortSlots of waiting.

What is relaxed. The ranging targets tie all of a state's slots together, so they move into the objective.
A satellite that is m links short pays `multiplier * m + slope * m^2 / 2`, with a multiplier of its own.
The users' targets are not relaxed: a link that a user still needs outweighs all else. Nor are the terminals,
since the links of each round are a matching.

The inner step is a sweep, which is block coordinate descent with one slot as the block. It goes through the
slots in order, takes the last plan's links out of each, and puts in the maximum-weight matching. A link's
weight estimates its gain to the objective, given this sweep's links before it and the last sweep's after it.
A longer link also pays for the shorter slots that it takes, at prices that come from the matcher's duals.

The outer step, after each sweep, is a projected subgradient step: `multiplier += step * slope * m`, kept at
0 or above, where m is negative for a satellite with links to spare.

Annealing. The weights carry random noise, which fades during a series of sweeps that is called a cooling.
Meanwhile the slope grows, and a fixed penalty for each missing link sets in. Every sweep is accepted, so
this is not simulated annealing with its test of each move. The search starts from J-CPD's plan, runs one
cooling or several, and keeps the best plan that it meets. The multipliers only steer it, and prove no bound.

Read the modules in this order:

    planning        hands a run of states to the compiled search
    search          is the outer loop, and decides when to stop
    multipliers     values a ranging link, and updates the multipliers
    sweep           is the inner step
    weights         builds a link's weight as a sum of named terms
    users           values a user's link, and moves it to a cheaper slot
    prices          prices a terminal's shorter slots, for the opportunity cost of a longer link
    lookahead       scores the last plan, and tabulates it as the next sweep's future
    annealing       makes the schedule of sweeps

`constants` is the table of all constants, `search_state` lays out the arrays, and `random_numbers` draws.
"""
