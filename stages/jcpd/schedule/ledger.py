"""The slot process keeps these records of a state's nodes and pairs. Policies read them to weigh a link.

Symbols such as N_i and D are those of the paper, and of docs/model.md.
"""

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
        ("need", "i8"),  # its target of links: N_i for a satellite, L_u for a user
        ("got", "i8"),  # effective ranging links of a satellite; all links of a user
        ("backlog", "i8"),  # D: units of telemetry on board, always 0 while grounded
        ("requests_service", "?"),  # a user, for whom every link counts
        ("is_grounded", "?"),  # an anchor, or joined to one by working held links
        ("is_free", "?"),  # it may take a link in this round
        # In ShortSlots:
        ("grounded_from", "i4"),  # or NEVER
        ("next_unit", "i4"),  # when its next unit of telemetry arises
        ("unit_slots", "i4"),  # its shortest slot with another satellite, in each of which one arises
        ("relayed_until", "i4"),  # the end of its link to a grounded satellite
        # J-CPD works these out once for each round, for GNSS satellites:
        ("waiting_neighbours", "i4"),  # the GNSS satellites in view that are not grounded
        ("neighbours_backlog", "i8"),  # the sum of their D
        ("exclusion", "i8", (3,)),  # E_e, by the other end's role
    ],
    align=True,
)

# Times are in slots of the pair's own kind, from 1.
PAIR = np.dtype(
    [
        ("a", "u4"),
        ("b", "u4"),  # above a, so a is a satellite
        ("link", "i4"),  # its kind
        ("effective_after", "i4"),  # m + I: the last effective link's slot, plus the interval
        ("linked_in", "i4"),  # the last slot in which it was chosen, or 0
        ("candidacies", "i4"),  # slots in which both ends were free
        ("links", "i4"),  # slots in which it was chosen
    ],
    align=True,
)


class Slot(NamedTuple):
    """This names a slot of one layer, and the round of it that is being matched."""

    layer: int
    number: int  # among the layer's slots in the state, from 1: the paper's n or k
    first_short: int  # the first ShortSlot that it covers, from 0
    round: int  # from 0


@inlined
def links_remaining(node: NodeRecord) -> int:
    """Return the number of links that a node still wants, which is 0 once it has reached its target."""
    remaining: int = max(node.need - node.got, 0)
    return remaining


@inlined
def gap(pair: PairRecord, slot: Slot) -> int:
    """Return n - m - I, the slots since the pair's interval ended. Above 0, a link is effective."""
    slots: int = slot.number - pair.effective_after
    return slots


@inlined
def continues_link(pair: PairRecord, slot: Slot) -> bool:
    """Tell whether the pair was linked in the slot before, so that a link in this one needs no setup."""
    return bool(pair.linked_in > 0 and pair.linked_in == slot.number - 1)
