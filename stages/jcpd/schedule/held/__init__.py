"""Held links last a state or more, as lasers do, and are chosen before all others.

`chooser.py` is the interface, for the scheduler (`sequence.py`) and for the repair. It builds a graph
(`mesh.py`) and runs a local search on it (`search.py`).
"""
