"""The count of reachable links is compared with trying every choice, on one node with a few partners."""

import itertools
import random

import numpy as np
import pytest

from jcpd.arrow.reader import open_dataset
from jcpd.network.kinds import Network
from jcpd.network.reachable import links_offered, links_that_fit
from support import table_of


def network_of(state_slots, kinds):
    """Each kind is a name of terminal, a length in ShortSlots and an interval."""
    nodes = {name: {"role": "lp", "terminals": {"rf": {}, "laser": {}}} for name in "AB"}
    link_kinds = [
        {
            "name": f"k{link}",
            "between": [["A"], ["B"]],
            "terminal": terminal,
            "slot_s": slots,
            "interval": gap,
        }
        for link, (terminal, slots, gap) in enumerate(kinds)
    ]
    topology = table_of("topology", nodes, [], timing=(state_slots, 1, 1), format=2, link_kinds=link_kinds)
    return Network(open_dataset(topology.append_column("link", [np.array([], str)])).header)


def counting_choices(slot_count, interval):
    """Yield every set of a pair's slots in which all links count."""
    for size in range(slot_count + 1):
        for slots in itertools.combinations(range(slot_count), size):
            if all(later - earlier > interval for earlier, later in itertools.pairwise(slots)):
                yield slots


@pytest.mark.parametrize(("state_slots", "slots"), [(1, 1), (6, 1), (7, 1), (6, 2), (6, 3), (6, 6)])
def test_a_pair_offers_the_most_links_that_any_choice_of_slots_gives(state_slots, slots):
    intervals, slot_count = range(8), state_slots // slots
    network = network_of(state_slots, [("rf", slots, interval) for interval in intervals])
    best = [max(map(len, counting_choices(slot_count, interval))) for interval in intervals]
    assert links_offered(network, np.array(intervals), True).tolist() == best
    assert links_offered(network, np.array(intervals), False).tolist() == [slot_count] * len(intervals)


@pytest.mark.parametrize("lengths", list(itertools.permutations((1, 2, 4))))
def test_no_choice_of_the_offered_links_fits_more(lengths):
    network = network_of(4, [*(("rf", slots, 0) for slots in lengths), ("laser", 2, 0)])
    offers, terminals = list(itertools.product(range(3), repeat=4)), [(0, 1), (1, 0), (1, 2), (2, 1)]

    def best(offered, rf, laser):
        choices = itertools.product(*(range(count + 1) for count in offered))
        return max(
            sum(taken)
            for taken in choices
            if np.dot(taken[:3], lengths) <= 4 * rf and 2 * taken[3] <= 4 * laser
        )

    for counts in terminals:
        fitting = links_that_fit(network, np.array(offers), np.tile(counts, (len(offers), 1)))
        assert fitting.tolist() == [best(offered, *counts) for offered in offers]


def best_timetable(state_slots, pairs, terminals):
    """Return the most counting links of any timetable. A pair is a length in ShortSlots and an interval."""
    best = 0
    for timetable in itertools.product(
        *(counting_choices(state_slots // slots, gap) for slots, gap in pairs)
    ):
        busy = [
            sum(short // slots in chosen for (slots, _), chosen in zip(pairs, timetable, strict=True))
            for short in range(state_slots)
        ]
        if max(busy) <= terminals:
            best = max(best, sum(map(len, timetable)))
    return best


def reachable(state_slots, pairs, terminals):
    network = network_of(state_slots, [("rf", *pair) for pair in pairs])
    return links_that_fit(network, links_offered(network, np.arange(len(pairs)), True), np.array([terminals]))


@pytest.mark.parametrize("seed", range(10))
def test_no_timetable_beats_the_count_and_without_intervals_one_reaches_it(seed):
    draw = random.Random(seed)
    pairs, terminals = [(draw.choice([1, 2, 4]), draw.randint(0, 3)) for _ in range(3)], draw.randint(1, 2)
    assert best_timetable(4, pairs, terminals) <= reachable(4, pairs, terminals)
    pairs = [(slots, 0) for slots, _ in pairs]
    assert best_timetable(4, pairs, terminals) == reachable(4, pairs, terminals)


def test_the_count_ignores_that_two_pairs_need_the_same_slots():
    """Each pair has two links that count only in the first slot and the last."""
    pairs = [(1, 2), (1, 2)]
    assert (best_timetable(4, pairs, 1), reachable(4, pairs, 1)) == (3, 4)
