"""A plan in format 3, written by hand: six states of 18 s, with antennas that are held for two."""

from networks import kind, network_table, node
from support import header_of, with_header

NODES = {
    "G": {"role": "station", "antennas": 2},
    "A": node("lp", 0),
    "B": node("lp", 0),
    "U": node("user", 0) | {"direct_to_earth": True},
    "W": node("user", 1) | {"windows": [[20, 70]]},
    "H": {"role": "station"},
}
SETUP_SLOTS = (6, 1, 0, 0, 0, 0)  # in each state of a pass


def tracked(spacecraft, first_state, stop_state):
    """Return the rows of a pass at G."""
    states = zip(range(first_state, stop_state), SETUP_SLOTS, strict=False)
    return [(state, 0, 6, "G", spacecraft, "ground", setup) for state, setup in states]


ROWS = [
    *tracked("A", 0, 2),
    *tracked("B", 0, 6),
    *tracked("U", 2, 4),
    *tracked("A", 4, 6),
    *((state, 0, 6, "U", "H", "ground", 0) for state in (0, 1, 3)),
    (1, 0, 3, "A", "W", "radio", 0),
]


def ground_plan(rows=ROWS, nodes=NODES, **header):
    ground = kind("ground", "", "", 36, setup_s=21, rate_bps=64_000)
    kinds = [kind("radio", "AB", "ABUW", 9), ground] if "A" in nodes else [ground]
    plan = network_table("plan", nodes, kinds, sorted(rows, key=lambda row: row[:2]), states=6, **header)
    return with_header(plan, header_of(plan) | {"format": 3})
