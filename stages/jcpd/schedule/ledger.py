"""What the slot process keeps about a state's nodes and pairs. Policies read it to weigh a link."""

from typing import Any, NamedTuple

import numpy as np

from jcpd.compiled import inlined

# One element of a structured array, whose fields compiled code reads as attributes.
NodeRecord = Any
PairRecord = Any

NEVER = 2**31 - 1

# Within a state, nodes are numbered GNSS satellites first, then LP satellites, then users.
NODE = np.dtype(
    [
        ("role", "i8"),
        ("need", "i8"),  # N_i for a satellite, L_u for a user
        ("got", "i8"),  # effective ranging links of a satellite; all links of a user
        ("backlog", "i8"),  # D: units of telemetry on board, always 0 while grounded
        ("requests_service", "?"),  # a user, for whom every link counts
        ("is_grounded", "?"),  # an anchor, or joined to one by working held links
        ("is_free", "?"),  # it may take a link in this round
        # In ShortSlots:
        ("grounded_from", "i4"),
        ("next_unit", "i4"),  # when its next unit of telemetry arises
        ("unit_slots", "i4"),  # its shortest slot with another satellite, in each of which one arises
        ("relayed_until", "i4"),  # the end of its link to a grounded satellite
        # For policies, which may work them out once for each round:
        ("seen_count", "i4"),
        ("seen_backlog", "i8"),
        ("exclusion", "i8", (3,)),  # by the other end's role
    ],
    align=True,
)

# Times are in slots of the pair's own kind, from 1.
PAIR = np.dtype(
    [
        ("a", "u4"),
        ("b", "u4"),  # above a, so a is a satellite
        ("link", "i4"),  # its kind
        ("rested_after", "i4"),  # m + I: the last effective link's slot, plus the interval
        ("linked_in", "i4"),  # the last slot in which it was chosen, or 0
        ("candidacies", "i4"),  # slots in which both ends were free
        ("links", "i4"),  # slots in which it was chosen
    ],
    align=True,
)


class Slot(NamedTuple):
    layer: int
    now: int  # n or k
    first_short: int  # the first ShortSlot that it covers, from 0
    round: int  # from 0


@inlined
def rest(node: NodeRecord) -> int:
    """The links that a node still wants."""
    wanted: int = max(node.need - node.got, 0)
    return wanted


@inlined
def gap(pair: PairRecord, slot: Slot) -> int:
    """n - m - I. A link now is effective if it is above 0."""
    slots: int = slot.now - pair.rested_after
    return slots
