"""FCP, the fair contact plan: the longer a pair has been passed over, the more it weighs."""

from jcpd.compiled import inlined
from jcpd.schedule.ledger import PairRecord, Slot


@inlined
def candidate_age(pair: PairRecord) -> int:
    """The paper's baseline: a pair ages only in slots in which it could have been chosen."""
    age: int = pair.candidacies - pair.links  # with this slot, so from 1
    return age


@inlined
def full_age(slot: Slot, pair: PairRecord) -> int:
    """The original of Fraire et al.: a pair ages in every slot in which it is not chosen."""
    age: int = slot.now - pair.links
    return age
