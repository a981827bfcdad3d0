"""What the slot process keeps about a state's nodes and pairs. Policies read it to weigh a link."""

from typing import Any, NamedTuple

import numpy as np

from jcpd.compiled import inlined

Record = Any  # one element of a structured array, whose fields compiled code reads as attributes

# Within a state, nodes are numbered GNSS satellites first, then LP satellites, then users.
NODE = np.dtype(
    [
        ("role", "i8"),
        ("need", "i8"),  # N_i for a satellite, L_u for a user
        ("got", "i8"),  # effective ranging links of a satellite; all links of a user
        ("backlog", "i8"),  # D: units of telemetry on board, always 0 for an anchor
        ("is_anchor", "?"),
        ("is_free", "?"),  # it may take a link in this slot
        ("is_relayed", "?"),  # a GNSS satellite that is linked to an anchor for this whole LongSlot
        # For policies, which may work them out once for each slot:
        ("seen_backlog", "i8"),
        ("seen_count", "i8"),
        ("exclusion", "i8", (3,)),  # by the other end's role
    ],
    align=True,
)

# Times are in slots of the pair's own kind, from 1.
PAIR = np.dtype(
    [
        ("a", "u4"),
        ("b", "u4"),  # above a, so a is a satellite; for a ground link, unused
        ("rested_after", "i4"),  # m + I: the last effective link's slot, plus the interval
        ("candidacies", "i4"),  # earlier slots in which both ends were free
        ("links", "i4"),  # earlier slots in which it was chosen
    ],
    align=True,
)


class Slot(NamedTuple):
    is_long: bool
    now: int  # n or k
    first_short: int  # the first ShortSlot that it covers, from 0


@inlined
def rest(node: Record) -> int:
    """The links that a node still wants."""
    wanted: int = max(node.need - node.got, 0)
    return wanted


@inlined
def gap(pair: Record, slot: Slot) -> int:
    """n - m - I. A link now is effective if it is above 0."""
    slots: int = slot.now - pair.rested_after
    return slots
