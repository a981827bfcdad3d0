"""In FCP, the fair contact plan of Fraire et al., a pair weighs more the longer it has been passed over."""

from jcpd.compiled import inlined
from jcpd.schedule.ledger import PairRecord, Slot


@inlined
def candidate_age(pair: PairRecord) -> int:
    """Return the weight of the paper's baseline, in which a pair ages only while it could be chosen."""
    age: int = pair.candidacies - pair.links  # with this slot, so from 1
    return age


@inlined
def full_age(slot: Slot, pair: PairRecord) -> int:
    """Return the original weight, in which a pair ages in every slot in which it is not chosen."""
    age: int = slot.number - pair.links
    return age
