"""Where a pair's links are so spaced that no single new one would count, the few that together would."""

import numpy as np

from jcpd.network.dataset import Array
from jcpd.tools.replan.book import Book
from jcpd.tools.replan.moves import price_links


def _pairs_of(book: Book, satellite: int) -> Array:
    return book.pairs_of_nodes[book.pair_starts[satellite] : book.pair_starts[satellite + 1]]


def most_to_gain(book: Book, satellite: int) -> int:
    """In effective links, if every pair that can still link had all that its interval allows."""
    own = _pairs_of(book, satellite)
    pairs = book.pairs[own[book.is_open[own, book.first_slot :].any(axis=1)]]
    most = -(-book.linked.shape[1] // (pairs["slots"] * (pairs["interval"] + 1)))
    return int((most - pairs["effective"]).sum())


def respacings(book: Book, satellite: int) -> list[tuple[int, list[int]]]:
    """Each pair that can have one more effective link, with the starts of its new links, cheapest first."""
    found = []
    for pair in _pairs_of(book, satellite).tolist():
        slots, interval, effective = book.pairs[pair][["slots", "interval", "effective"]].item()
        prices = np.empty(book.linked.shape[1] // slots)
        if effective * (interval + 1) < len(prices):
            price_links(book, satellite, pair, prices)
            if chain := cheapest_chain(prices, effective + 1, interval + 1):
                found.append((prices[chain].sum(), pair, [slot * slots for slot in chain if prices[slot]]))
    return [(pair, starts) for _, pair, starts in sorted(found)]


def cheapest_chain(prices: Array, count: int, step: int) -> list[int]:
    """So many places, each at least `step` after the one before; or none, if no such have a finite price."""
    totals = [prices]  # of the cheapest chain of each length that ends at each place
    for _ in range(count - 1):
        before = np.concatenate([np.full(step, np.inf), np.minimum.accumulate(totals[-1])])
        totals.append(prices + before[: len(prices)])
    if np.isinf(totals[-1].min()):
        return []
    chain, stop = [], len(prices)
    for own in reversed(totals):
        chain.append(int(np.argmin(own[:stop])))
        stop = chain[-1] - step + 1
    return chain[::-1]
