"""`jcpd-bound` finds the least that any plan of a topology can miss and wait.

Each state is relaxed to a linear program that says how often each pair links, and not when. Three aims are
minimised in lexicographic order: missing user links, missing ranging links, and squared waits. The squares
are bounded from below by cutting planes, and each figure is proved by the program's dual values.

Read `held.py` for the held links that a plan could have, `problem.py` for what it can do in one state,
`links.py` and `waits.py` for that state's program, and `aims.py` for how it is solved. `antennas.py` has
what too few anchors add to the waits, `states.py` how the states add up, and `mean_wait.py` how their waits
become a mean. Nothing here is shared with a scheduler's choices.
"""
