"""This tool repairs a plan after faults, or on a newer topology, and keeps as much of it as it can.

`stage.py` goes through the states. `antennas.py` and then `held_in_space.py` repair the held links, in the
stretches of `held.py`. `slots.py` repairs the others, by the ejection chains of `restoring.py`.
"""
