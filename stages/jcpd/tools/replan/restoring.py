"""This module restores a state's service by ejection chains: users first, then ranging, then the waits.

A chain forces in a link for one node, which ejects the links in its way. Each node that falls short by that
forces in a link of its own, and so on to a small depth. The chain is undone unless it lessens the deficit.
"""

import functools
from collections.abc import Callable

import numpy as np

from jcpd.network.dataset import Array
from jcpd.tools.replan.ledger import Ledger, checkpoint, commit, deficit, undo
from jcpd.tools.replan.moves import fill_gaps, force_best_link, force_link
from jcpd.tools.replan.spacing import Respacing, most_to_gain, respacings

_CHAIN_DEPTHS = (1, 2)  # tried in turn for a satellite's target
_MOST_RESPACINGS = 6  # tried for each link that a satellite must regain
_NEAR_MISS_SHARE = 0.05  # of a satellite's target; if the old plan came this close, the repair aims for it
_MOST_MOVED_FOR_WAITS = 0.03  # as a share of the links that are still possible


def due_links(nodes: Array) -> Array:
    """Return how many links the repair owes each of the ledger's nodes.

    That is its need, if the old plan met it or its demand is new. Otherwise a user is due what it had, and a
    satellite nothing.
    """
    is_due_in_full = nodes["has_new_demand"] | (nodes["old_links"] >= nodes["need"])
    return np.where(is_due_in_full, nodes["need"], np.where(nodes["is_user"], nodes["old_links"], 0))


def restore_service(ledger: Ledger, possible_links: int) -> None:
    """Take the steps of docs/repair.md, on a ledger that has the `possible_links` left of the old plan."""
    nodes, dropped_at_first = ledger.nodes, int(ledger.totals[0]["dropped_links"])
    is_near = ~nodes["is_user"] & (nodes["old_links"] >= (1 - _NEAR_MISS_SHARE) * nodes["need"])
    nodes["goal"] = np.where(is_near, nodes["need"], due_links(nodes))
    waiting = np.flatnonzero(nodes["is_user"]).tolist()
    while waiting:  # one link each in turn, so that they share what there is
        waiting = [user for user in waiting if _is_short(ledger, user) and _start_chain(ledger, user)]
    fill_gaps(ledger)
    for satellite in np.flatnonzero(~nodes["is_user"] & (nodes["links"] < nodes["goal"])).tolist():
        _restore_target(ledger, satellite)
    _shorten_waits(ledger, dropped_at_first + max(int(_MOST_MOVED_FOR_WAITS * possible_links), 1))
    fill_gaps(ledger)


def _is_short(ledger: Ledger, node: int) -> bool:
    return bool(ledger.nodes["links"][node] < ledger.nodes["goal"][node])


def _restore_target(ledger: Ledger, satellite: int) -> None:
    """Bring a satellite up to its goal. If that fails, move nothing, unless its demand is new."""
    commit(ledger)
    account = ledger.nodes[satellite]
    if account["links"] + most_to_gain(ledger, satellite) < account["goal"] and not account["has_new_demand"]:
        return
    while _is_short(ledger, satellite) and any(_regain(ledger, satellite, depth) for depth in _CHAIN_DEPTHS):
        if account["has_new_demand"]:
            commit(ledger)
    if _is_short(ledger, satellite):
        undo(ledger, 0)


def _shorten_waits(ledger: Ledger, most_dropped_links: int) -> None:
    """Break up waits for a path to the ground, beginning with the satellite that has the most excess."""
    excess_wait, may_improve = ledger.nodes["excess_wait"], np.ones(len(ledger.nodes), np.bool_)
    while (excess_wait * may_improve).any() and ledger.totals[0]["dropped_links"] < most_dropped_links:
        satellite = int(np.argmax(excess_wait * may_improve))
        excess_before = excess_wait.sum()
        if not _start_chain(ledger, satellite) or excess_wait.sum() >= excess_before:
            undo(ledger, 0)
            may_improve[satellite] = False


def _start_chain(ledger: Ledger, node: int) -> bool:
    """Commit what has been done, and try a chain of depth 1 that begins with the node's best link."""
    commit(ledger)
    return _try_chain(ledger, functools.partial(force_best_link, ledger, node), depth=1)


def _regain(ledger: Ledger, node: int, depth: int) -> bool:
    """Try to give the node one more link that counts, by a single link or else by respacing a pair."""
    if _try_chain(ledger, functools.partial(force_best_link, ledger, node), depth):
        return True
    return not ledger.nodes["is_user"][node] and any(
        _try_chain(ledger, functools.partial(_force_respacing, ledger, respacing), depth, gainer=node)
        for respacing in respacings(ledger, node)[:_MOST_RESPACINGS]
    )


def _force_respacing(ledger: Ledger, respacing: Respacing) -> bool:
    return all(force_link(ledger, respacing.pair, start) for start in respacing.starts)


def _try_chain(ledger: Ledger, move: Callable[[], bool], depth: int, gainer: int | None = None) -> bool:
    """Make a move, and find new links for the nodes that it leaves short, through `depth` more levels.

    Return whether that lessened the deficit. If not, it is all undone. A `gainer` should end with one more
    link than it had, so it too looks for new ones if the move ejects some of its links.
    """
    origin, before = int(checkpoint(ledger)), deficit(ledger)
    least_links = np.minimum(ledger.nodes["links"], ledger.nodes["goal"])
    if gainer is not None:
        least_links[gainer] += 1
    is_made = move()
    if is_made and depth:
        # The ejected links are tabu, or their nodes would only take them back.
        toggled = ledger.journal[origin : checkpoint(ledger)]
        tabu = toggled["pair"], toggled["slot"]
        was_available, ledger.is_available[tabu] = ledger.is_available[tabu], False
        for node in np.flatnonzero(ledger.nodes["links"] < least_links).tolist():
            while ledger.nodes["links"][node] < least_links[node] and _regain(ledger, node, depth - 1):
                pass
        ledger.is_available[tabu] = was_available
    is_better = is_made and deficit(ledger) < before
    if not is_better:
        undo(ledger, origin)
    return is_better
