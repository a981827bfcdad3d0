"""The search keeps its state in these arrays, which are allocated once for a run of states."""

from typing import Any, NamedTuple

import numpy as np

from jcpd import limits
from jcpd.errors import JcpdError
from jcpd.network.dataset import Array
from jcpd.schedule.layers import NO_LAYER
from jcpd.schedule.process import LINK, Job

# One element of a structured array, whose fields compiled code reads as attributes.
NodeSearchState = Any
SweepSettings = Any

NODE_SEARCH_STATE = np.dtype(
    [
        ("target", "i8"),  # its `links`, or as many as it could get
        ("counted_links", "i8"),  # towards the target: this sweep's so far, and the last plan's to come
        ("served_until", "i8"),  # the end of its last link to a grounded satellite, or of a user's last link
        # Of a satellite:
        ("multiplier", "f8"),  # the Lagrange multiplier of its target
        # Of a user:
        ("max_link_cost", "f8"),  # of its links in the last sweep
        ("max_link_cost_so_far", "f8"),  # of its links in this sweep
        ("short_sweeps", "i8"),  # the sweeps that have left it short
        ("price_cap", "f8"),  # the most that a link with it adds to the price of a satellite's terminal
        ("requests_service", "?"),
        ("had_link_in_slot", "?"),  # in the last plan
        # In the current round:
        ("is_free", "?"),  # it may take a link
        ("link_value", "f8"),  # of one more link that counts towards its target
        ("wait_reduction", "f8"),  # if it is served throughout the slot
        ("opportunity_cost", "f8"),  # what its terminal would be worth in the shorter slots
        ("dual", "f8"),  # from the matcher
        ("price", "f8"),  # of its terminal in this slot
    ],
    align=True,
)

# The settings of one sweep. Each number is explained in `constants`, at the constant that it is made from.
SWEEP = np.dtype(
    [
        ("noise", "f8"),
        ("base_slope", "f8"),
        ("slope_growth", "f8"),
        ("shortfall_penalty", "f8"),
        ("surplus_share", "f8"),
        ("early_share", "f8"),
        ("early_share_when_full", "f8"),
        ("phase_step", "f8"),
        ("move_chance", "f8"),
        ("slot_price_share", "f8"),
        ("price_memory", "f8"),
        ("recent_price_rate", "f8"),
        ("keep_bonus", "f8"),
        ("keep_share", "f8"),
        ("long_link_penalty", "f8"),  # PROHIBITIVE at some restarts, and otherwise 0
        ("is_restart", "?"),  # it begins a cooling: multipliers are reset, and users' links laid out anew
        ("starts_extra_phase", "?"),
        ("starts_slow_phase", "?"),
    ],
    align=True,
)

COUNTERS = np.dtype(
    [
        ("last_links", "i8"),  # the links in `last_plan`
        ("passed_links", "i8"),  # those of them in the slots that this sweep has opened
        ("best_links", "i8"),  # the links in `best_plan`
        ("random_state", "u8"),
    ]
)


class Search(NamedTuple):
    """A search has its inputs for a run of states, and working memory for one state at a time."""

    sweeps: Array  # of SWEEP
    targets: Array  # state, node
    seeds: Array  # for each state
    initial_links: Array  # of LINK: the plans to start from, state after state
    initial_link_starts: Array  # where each state's begin, and then where the last one's end
    shorter_layer: Array  # for each layer, the next on its terminal, or NO_LAYER
    # For the state in hand:
    nodes: Array  # of NODE_SEARCH_STATE
    last_plan: Array  # of LINK, from the last sweep
    best_plan: Array  # of LINK
    counters: Array  # of one COUNTERS
    links_ahead: Array  # by layer, slot and pair: its effective links in the last plan from that slot on
    links_ahead_starts: Array  # where each layer's begin
    next_served: Array  # node, ShortSlot: the first from there on in which the last plan serves it
    can_be_served: Array  # layer, node: it sees a grounded satellite in that layer or a shorter one
    slot_prices: Array  # layer, ShortSlot, node: its terminal's price, smoothed over sweeps
    recent_prices: Array  # layer, node: its terminal's price, smoothed over the slots just planned
    net_values: Array  # for each pair of the layer in hand: a link's benefit less its opportunity cost
    last_plan_linked_in: Array  # for each pair: the latest slot so far in which the last plan linked it


def new_search(
    job: Job, sweeps: Array, targets: Array, seeds: Array, initial_links: Array, initial_link_starts: Array
) -> Search:
    """Allocate the search for a job. Raise `JcpdError` if a state would take too much memory."""
    layers, slots, (states, nodes) = job.rules.layers, job.rules.slots_per_state, job.nodes.shape
    pair_counts = np.diff(job.pair_starts).reshape(states, len(layers))
    has_longer = layers["longer"] != NO_LAYER
    shorter_layer = np.full(len(layers), NO_LAYER)
    shorter_layer[layers["longer"][has_longer]] = np.flatnonzero(has_longer)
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
        initial_links=initial_links,
        initial_link_starts=initial_link_starts,
        shorter_layer=shorter_layer,
        nodes=np.zeros(nodes, NODE_SEARCH_STATE),
        last_plan=np.zeros(most_links, LINK),
        best_plan=np.zeros(most_links, LINK),
        counters=np.zeros(1, COUNTERS),
        links_ahead=np.zeros(pair_slots, np.int32),
        links_ahead_starts=np.zeros(len(layers) + 1, np.int64),
        next_served=np.zeros((nodes, slots + 1), np.int32),
        can_be_served=np.zeros((len(layers), nodes), np.bool_),
        slot_prices=np.zeros((len(layers), slots, nodes), np.float32),
        recent_prices=np.zeros((len(layers), nodes)),
        net_values=np.zeros(most_pairs),
        last_plan_linked_in=np.zeros(most_pairs, np.int32),
    )
