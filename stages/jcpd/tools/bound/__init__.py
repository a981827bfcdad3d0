"""`jcpd-bound` finds the least that any plan of a topology can miss and wait.

Each state is relaxed to a linear program that says how often each pair links, and not when. Three aims are
minimised in lexicographic order: missing user links, missing ranging links, and squared waits. The squares
are bounded from below by cutting planes, and each figure is proved by the program's dual values.

Read `problem.py` for what a state leaves to plan, `links.py` and `waits.py` for its program, `aims.py` for
how that is solved, and `states.py` for how the states add up.
"""
