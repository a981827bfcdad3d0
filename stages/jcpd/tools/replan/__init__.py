"""This tool repairs a plan after faults, or on a newer topology, and keeps as much of it as it can.

`stage.py` goes through the states. In each, `held.py` repairs the held links, and `slots.py` then the others,
by the ejection chains of `restoring.py`.
"""
