"""What the search keeps about one state. Costs are in squared ShortSlots of waiting."""

from typing import Any, NamedTuple

import numpy as np

from jcpd import limits
from jcpd.errors import JcpdError
from jcpd.network.dataset import Array
from jcpd.schedule.process import LINK, Job

# One element of a structured array, whose fields compiled code reads as attributes.
StandingRecord = Any
SweepRecord = Any

STANDING = np.dtype(
    [
        ("target", "i8"),  # its `links`, or as many as it could get
        ("total", "i8"),  # the links that count for it: this sweep's so far, and the last one's to come
        ("multiplier", "f8"),  # what a ranging link has been found to be worth to it
        ("served_until", "i8"),  # the end of its last link to a grounded satellite, or of a user's last link
        # Of a user:
        ("dearest", "f8"),  # the cost of its dearest link in the last sweep
        ("dearest_now", "f8"),
        ("times_short", "i8"),
        # In the current round:
        ("is_free", "?"),
        ("has_lost", "?"),  # the last plan had a link for it in this slot
        ("worth", "f8"),  # of one more link that counts
        ("relief", "f8"),  # the waiting that it is spared if it is served throughout the slot
        ("forgone", "f8"),  # what its terminal would be worth in the shorter slots
        ("dual", "f8"),
        ("price", "f8"),
    ],
    align=True,
)

# The settings of one sweep.
SWEEP = np.dtype(
    [
        ("noise", "f8"),  # on each link's weight
        ("pull", "f8"),  # the share of its worth that an early ranging link gets for leaving room after it
        ("pull_full", "f8"),  # the same, for a pair that has no room for another
        ("slope", "f8"),  # how a link's worth falls with each one that the node has
        ("growth", "f8"),  # the same, as a share of its multiplier
        ("step", "f8"),  # the share of that by which a multiplier moves for each link missed or spare
        ("surplus", "f8"),  # the share of its multiplier that a link past the target is worth
        ("hardness", "f8"),  # what a link short of the target is worth besides
        ("inertia", "f8"),  # what a longer link gets for staying, as a share of the prices that judge it
        ("stay", "f8"),  # and besides
        ("move_chance", "f8"),  # that a user may take a cheaper link in a slot, to drop its dearest
        ("locality", "f8"),  # the share of a price that comes from the same slot, and not the latest ones
        ("memory", "f8"),  # the share of a slot's price that comes from earlier sweeps
        ("recency", "f8"),  # how fast the latest prices follow each slot's
        ("spread", "f8"),  # the worth of even waits between a user's links
        ("stagger", "f8"),  # varies the layout of users' links from one start to the next
        ("reluctance", "f8"),  # what a longer link between satellites must be worth besides
        ("is_extra", "?"),  # it starts a cooling that is only for a state that still misses a target
        (
            "is_slow",
            "?",
        ),  # and only if the extra sweeps did not come to the same missing links as those before
        ("is_fresh", "?"),  # users' links are laid out anew
    ],
    align=True,
)

Shortfall = tuple[int, int, int]
"""The aims, in order: users' missing links, missing ranging links, and twice the integral of the wait."""


class Search(NamedTuple):
    sweeps: Array  # of SWEEP
    targets: Array  # state, node
    seeds: Array  # for each state
    starts: Array  # of LINK: the plans to start from, state after state
    start_counts: Array  # where each state's begin
    shorter: Array  # for each layer, the next on its terminal
    # For the state in hand:
    standings: Array  # of STANDING
    last: Array  # of LINK: the last sweep's plan
    best: Array  # of LINK
    counts: Array  # of one COUNTS
    ahead: Array  # by layer, own slot and pair: its effective links in the last plan from that slot on
    ahead_starts: Array  # where each layer's begin
    next_served: Array  # node, ShortSlot: the first from there on in which the last plan serves it
    can_be_served: Array  # layer, node: in that layer or a shorter one
    prices: Array  # layer, ShortSlot, node
    latest_prices: Array  # layer, node
    weights: Array  # for each pair of the layer in hand
    was_on: Array  # for each pair of the state: the last own slot that was opened with it in the last plan


COUNTS = np.dtype([("last", "i8"), ("passed", "i8"), ("best", "i8"), ("random", "u8")])


def new_search(
    job: Job, sweeps: Array, targets: Array, seeds: Array, starts: Array, start_counts: Array
) -> Search:
    layers, slots, (states, nodes) = job.rules.layers, job.rules.slots_per_state, job.nodes.shape
    pair_counts = np.diff(job.pair_starts).reshape(states, len(layers))
    shorter = np.full(len(layers), -1)
    shorter[layers["longer"][layers["longer"] >= 0]] = np.flatnonzero(layers["longer"] >= 0)
    most_links, most_pairs = len(job.links) // states, int(pair_counts.sum(axis=1).max())
    pair_slots = int((pair_counts @ (slots // layers["slots"] + 1)).max())
    if pair_slots > limits.MAX_PAIR_SLOTS_TO_REFINE:
        raise JcpdError(
            f"a state has {pair_slots:,} slots of visible pairs, and refined takes "
            f"{limits.MAX_PAIR_SLOTS_TO_REFINE:,}; use shorter states, or --algo jcpd"
        )
    return Search(
        sweeps=sweeps,
        targets=targets,
        seeds=seeds,
        starts=starts,
        start_counts=start_counts,
        shorter=shorter,
        standings=np.zeros(nodes, STANDING),
        last=np.zeros(most_links, LINK),
        best=np.zeros(most_links, LINK),
        counts=np.zeros(1, COUNTS),
        ahead=np.zeros(pair_slots, np.int32),
        ahead_starts=np.zeros(len(layers) + 1, np.int64),
        next_served=np.zeros((nodes, slots + 1), np.int32),
        can_be_served=np.zeros((len(layers), nodes), np.bool_),
        prices=np.zeros((len(layers), slots, nodes), np.float32),
        latest_prices=np.zeros((len(layers), nodes)),
        weights=np.zeros(most_pairs),
        was_on=np.zeros(most_pairs, np.int32),
    )
