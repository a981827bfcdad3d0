"""Give nodes back the links that they lost: users first, then ranging, then ways to the ground."""

import functools
from collections.abc import Callable

import numpy as np

from jcpd.network.dataset import Array
from jcpd.tools.replan.book import Book, Service, mark, service, undo
from jcpd.tools.replan.moves import fill_gaps, force_link, make_best_link
from jcpd.tools.replan.spacing import most_to_gain, respacings

_DEPTHS = (1, 2)  # of nodes that give way in turn
_MOST_RESPACINGS = 6
_NEAR_MISS = 0.05  # of a satellite's target
_MOST_MOVED_FOR_WAITS = 0.03  # of the links that are still possible


def due_links(nodes: Array) -> Array:
    """A node's need, if the old plan met it or left the node out. A user is due at least what it had."""
    return np.where(
        nodes["is_owed"] | (nodes["had"] >= nodes["need"]), nodes["need"], nodes["had"] * nodes["is_user"]
    )


def restore_service(book: Book, possible_links: int) -> None:
    nodes, lost = book.nodes, int(book.totals[0]["given_up"])
    is_near = ~nodes["is_user"] & (nodes["had"] >= (1 - _NEAR_MISS) * nodes["need"])
    nodes["goal"] = np.where(is_near, nodes["need"], due_links(nodes))
    waiting = np.flatnonzero(nodes["is_user"]).tolist()
    while waiting:  # one link each in turn, so that they share what there is
        waiting = [user for user in waiting if _is_short(book, user) and _gain_link(_settled(book), user)]
    fill_gaps(book)
    for satellite in np.flatnonzero(~nodes["is_user"] & (nodes["got"] < nodes["goal"])).tolist():
        _restore_target(book, satellite)
    _shorten_waits(book, lost + max(int(_MOST_MOVED_FOR_WAITS * possible_links), 1))
    fill_gaps(book)


def _is_short(book: Book, node: int) -> bool:
    return bool(book.nodes["got"][node] < book.nodes["goal"][node])


def _settled(book: Book) -> Book:
    """What has been done so far will not be undone."""
    book.totals["journal_length"] = 0
    return book


def _restore_target(book: Book, satellite: int) -> None:
    """Nothing is moved for a target that stays out of reach, unless the old plan left the satellite out."""
    own = _settled(book).nodes[satellite]
    if own["got"] + most_to_gain(book, satellite) < own["goal"] and not own["is_owed"]:
        return
    while _is_short(book, satellite) and any(_regain(book, satellite, depth) for depth in _DEPTHS):
        if own["is_owed"]:
            _settled(book)
    if _is_short(book, satellite):
        undo(book, 0)


def _shorten_waits(book: Book, most_given_up: int) -> None:
    """The worst first."""
    overdue, is_hopeful = book.nodes["overdue"], np.ones(len(book.nodes), np.bool_)
    while (overdue * is_hopeful).any() and book.totals[0]["given_up"] < most_given_up:
        satellite = int(np.argmax(overdue * is_hopeful))
        before = overdue.sum()
        if not _gain_link(_settled(book), satellite) or overdue.sum() >= before:
            undo(book, 0)
            is_hopeful[satellite] = False


def _gain_link(book: Book, node: int, depth: int = 1) -> bool:
    return _attempt(book, lambda: make_best_link(book, node), depth)


def _regain(book: Book, node: int, depth: int) -> bool:
    """One more link that counts: a single one if that will do, or else several with one partner."""

    def force_all(pair: int, starts: list[int]) -> bool:
        return all(force_link(book, pair, start) for start in starts)

    if _gain_link(book, node, depth):
        return True
    choices = [] if book.nodes["is_user"][node] else respacings(book, node)[:_MOST_RESPACINGS]
    return any(_attempt(book, functools.partial(force_all, *own), depth, node) for own in choices)


def _attempt(book: Book, move: Callable[[], bool], depth: int, gainer: int | None = None) -> bool:
    """A move, and new links for those that give way, to this depth; or nothing, if that serves no better.

    Where the move costs the `gainer` another of its links, it looks for a new one too.
    """
    start, before, floors = int(mark(book)), service(book), np.minimum(book.nodes["got"], book.nodes["goal"])
    if gainer is not None:
        floors[gainer] += 1
    if not move():
        undo(book, start)
        return False
    switched = book.journal[start : mark(book)]
    places = switched["pair"], switched["slot"]
    was_open, book.is_open[places] = book.is_open[places], False  # or they would only take them back
    for other in np.flatnonzero(book.nodes["got"] < floors).tolist() if depth else ():
        while book.nodes["got"][other] < floors[other] and _regain(book, other, depth - 1):
            pass
    book.is_open[places] = was_open
    return _keep_if_better(book, start, before)


def _keep_if_better(book: Book, start: int, before: Service) -> bool:
    is_better = service(book) < before
    if not is_better:
        undo(book, start)
    return is_better
