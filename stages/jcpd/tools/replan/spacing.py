"""This module spaces a pair's links anew, so that one more of them is effective.

A link is effective only after a full interval. A pair's links may lie so that no single new one would count,
while a few together would. Dynamic programming finds the cheapest few.
"""

from typing import NamedTuple

import numpy as np

from jcpd.network.dataset import Array
from jcpd.network.reachable import most_effective_links
from jcpd.tools.replan.ledger import Ledger
from jcpd.tools.replan.moves import price_links


class Respacing(NamedTuple):
    """These new links together give a pair one more effective link."""

    price: float
    pair: int
    starts: list[int]  # in ShortSlots


def _pairs_of(ledger: Ledger, satellite: int) -> Array:
    return ledger.pairs_of_nodes[ledger.pair_starts[satellite] : ledger.pair_starts[satellite + 1]]


def most_to_gain(ledger: Ledger, satellite: int) -> int:
    """Return the effective links to be gained if each pair that can still link had all that fit."""
    numbers = _pairs_of(ledger, satellite)
    pairs = ledger.pairs[numbers[ledger.is_available[numbers, ledger.first_new_slot :].any(axis=1)]]
    return int((most_effective_links(pairs, ledger.linked.shape[1]) - pairs["effective_links"]).sum())


def respacings(ledger: Ledger, satellite: int) -> list[Respacing]:
    """Return the cheapest respacing of each of the satellite's pairs that has one, the cheapest first."""
    options = []
    for pair in _pairs_of(ledger, satellite).tolist():
        slots, interval, effective_links = ledger.pairs[pair][["slots", "interval", "effective_links"]].item()
        prices = np.empty(ledger.linked.shape[1] // slots)
        if effective_links * (interval + 1) < len(prices):
            price_links(ledger, satellite, pair, prices)
            if places := _cheapest_places(prices, effective_links + 1, interval + 1):
                new_starts = [place * slots for place in places if prices[place]]
                options.append(Respacing(prices[places].sum(), pair, new_starts))
    return sorted(options)


def _cheapest_places(prices: Array, count: int, step: int) -> list[int]:
    """Return the `count` places, at least `step` apart, of least total price, or none if that is infinite."""
    totals = [prices]  # totals[n][place] is the least price of n + 1 places, of which that is the last
    for _ in range(count - 1):
        before = np.concatenate([np.full(step, np.inf), np.minimum.accumulate(totals[-1])])
        totals.append(prices + before[: len(prices)])
    if np.isinf(totals[-1].min()):
        return []
    places, stop = [], len(prices)
    for total in reversed(totals):
        places.append(int(np.argmin(total[:stop])))
        stop = places[-1] - step + 1
    return places[::-1]
