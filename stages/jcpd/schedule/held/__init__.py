"""Held links last a state or more, as lasers do, and are chosen before all others.

The scheduler and the repair use the same two choosers. `antennas.py` gives out the stations' antennas, by
`antenna_search.py`. Then `chooser.py` picks the links between spacecraft: it builds a graph (`mesh.py`) and
runs a local search on it (`search.py`).

The scheduler goes through a topology's states (`states.py`) in order
(`sequence.py`), and keeps terminals back for the kinds that it plans later (`sharing.py`).
"""
