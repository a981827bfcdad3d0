"""Held links last a state or more, as lasers do, and are chosen before all others.

`chooser.py` is the interface, for the scheduler and for the repair. It builds a graph (`mesh.py`) and runs a
local search on it (`search.py`). The scheduler goes through a topology's states (`states.py`) in order
(`sequence.py`), and keeps terminals back for the kinds that it plans later (`sharing.py`).
"""
