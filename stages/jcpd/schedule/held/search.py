"""This module chooses a mesh's links by greedy construction and then local search.

The construction keeps the links of the slot before, and fills the free terminals by rounds of maximum-weight
matching. The local search then exchanges one link at a time, and takes only exchanges that raise the score.
"""

from jcpd.compiled import entry_point, inlined, kernel
from jcpd.schedule.held.mesh import NO_LINK, Mesh, Score, evaluate, other_end, switch
from jcpd.schedule.matching.solver import solve
from jcpd.schedule.matching.workspace import Workspace, add_edge, clear_graph, matched_edge, reserve_arcs

# These bound the local search where the aims cannot all be met. One trial visits every node.
_NODE_VISITS = 60_000
_LEAST_TRIALS = 20

_LASTING_BONUS_HOPS = 2  # what it is worth that a link could be kept for the next slot
_BEFORE_FIRST = NO_LINK - 1


@entry_point
def choose_held_links(mesh: Mesh, space: Workspace) -> None:
    """Turn on the chosen links. If the kept links do not all fit, those later in `mesh.links` win."""
    for link in range(len(mesh.links) - 1, -1, -1):
        if mesh.links[link].is_kept and _has_room(mesh, link):
            switch(mesh, link, True)
    reserve_arcs(space, mesh.links[: mesh.candidate_count])
    trials_left = _NODE_VISITS // (len(mesh.nodes) + 1) + _LEAST_TRIALS
    while True:
        for only_grounding in (True, False):
            while _match_round(mesh, space, only_grounding):
                pass
        trials_left, has_improved = _improve(mesh, trials_left)
        if not has_improved:
            return


@inlined
def _has_room(mesh: Mesh, link: int) -> bool:
    """Return whether the link is off, and both its ends have a free terminal."""
    pair = mesh.links[link]
    return bool(
        not pair.is_on and mesh.nodes[pair.a].free_terminals > 0 and mesh.nodes[pair.b].free_terminals > 0
    )


@kernel
def _match_round(mesh: Mesh, space: Workspace, only_grounding: bool) -> int:
    """Give each node at most one more link, and return how many links were made."""
    evaluate(mesh)
    clear_graph(space, len(mesh.nodes))
    for link in range(mesh.candidate_count):
        if _has_room(mesh, link):
            weight, is_grounding = _weigh(mesh, link)
            if is_grounding or not only_grounding:
                add_edge(space, link, mesh.links[link].a, mesh.links[link].b, weight + 1)
    solve(space, mesh.satellite_count)
    links_made = 0
    for node in range(len(mesh.nodes)):
        if space.vertices[node].mate > node:
            switch(mesh, matched_edge(space, node), True)
            links_made += 1
    return links_made


@kernel
def _weigh(mesh: Mesh, link: int) -> tuple[int, bool]:
    """Return a link's weight, and whether it would ground a satellite that is cut off.

    The weight is how much its ends differ in hops to an anchor, with a bonus if it lasts, summed over time.
    """
    satellites, a, b = mesh.satellite_count, mesh.links[link].a, mesh.links[link].b
    weight, is_grounding = 0, False
    for anchor_set in range(mesh.anchor_sets.setup_count, len(mesh.anchor_sets.slots)):
        slots = mesh.anchor_sets.slots[anchor_set]
        if b >= satellites:  # a user comes before a spare link between satellites
            weight += slots * satellites
            continue
        hops_a, hops_b = mesh.hops[anchor_set, a], mesh.hops[anchor_set, b]
        weight += slots * (abs(hops_a - hops_b) + _LASTING_BONUS_HOPS * mesh.links[link].lasts)
        is_grounding |= (hops_a == satellites) != (hops_b == satellites)
    return weight, is_grounding


@kernel
def _improve(mesh: Mesh, trials_left: int) -> tuple[int, bool]:
    """Try each link of a node that misses an aim, in exchange for each link that its ends could drop.

    Return the trials that are left, and whether the score rose.
    """
    score, has_improved = evaluate(mesh), False
    for link in range(mesh.candidate_count):
        pair = mesh.links[link]
        could_help = mesh.nodes[pair.a].misses_an_aim or mesh.nodes[pair.b].misses_an_aim
        if trials_left <= 0 or pair.is_on or not could_help:
            continue
        best_score, best_drop_a, best_drop_b = score, NO_LINK, NO_LINK
        drop_a = _next_drop(mesh, pair.a, _BEFORE_FIRST)
        while drop_a < mesh.candidate_count:
            drop_b = _next_drop(mesh, pair.b, _BEFORE_FIRST)
            while drop_b < mesh.candidate_count:
                trial_score = _exchange(mesh, link, drop_a, drop_b, is_trial=True)
                trials_left -= 1
                if trial_score > best_score:
                    best_score, best_drop_a, best_drop_b = trial_score, drop_a, drop_b
                drop_b = _next_drop(mesh, pair.b, drop_b)
            drop_a = _next_drop(mesh, pair.a, drop_a)
        if best_score > score:
            score, has_improved = _exchange(mesh, link, best_drop_a, best_drop_b, is_trial=False), True
        else:
            evaluate(mesh)  # the trials left their own hops and marks behind
    return trials_left, has_improved


@kernel
def _next_drop(mesh: Mesh, node: int, after: int) -> int:
    """Return the next candidate that the node could drop, or `candidate_count` after the last.

    A node with a free terminal need drop nothing, so its only choice is NO_LINK.
    """
    if mesh.nodes[node].free_terminals > 0:
        return NO_LINK if after == _BEFORE_FIRST else mesh.candidate_count
    following = mesh.candidate_count
    for link in mesh.links_on[node, : mesh.nodes[node].degree]:
        following = link if after < link < following else following
    return following


@kernel
def _exchange(mesh: Mesh, link: int, drop_a: int, drop_b: int, is_trial: bool) -> Score:
    """Make a link in place of one at each end, link the abandoned partners again, and return the score.

    After a trial, the links are put back as they were.
    """
    switch(mesh, drop_a, False)
    switch(mesh, drop_b, False)
    switch(mesh, link, True)
    evaluate(mesh)
    relink_a = _best_relink(mesh, drop_a, mesh.links[link].a)
    switch(mesh, relink_a, True)
    relink_b = _best_relink(mesh, drop_b, mesh.links[link].b)
    switch(mesh, relink_b, True)
    score = evaluate(mesh)
    if is_trial:
        for made in (relink_b, relink_a, link):
            switch(mesh, made, False)
        switch(mesh, drop_b, True)
        switch(mesh, drop_a, True)
    return score


@kernel
def _best_relink(mesh: Mesh, dropped: int, dropped_by: int) -> int:
    """Return the heaviest link that fits the other end of a dropped link, or NO_LINK."""
    best, best_weight = NO_LINK, -1
    if dropped != NO_LINK:
        node = other_end(mesh, dropped, dropped_by)
        for link in mesh.candidates[mesh.candidate_starts[node] : mesh.candidate_starts[node + 1]]:
            if _has_room(mesh, link):
                weight, _ = _weigh(mesh, link)
                if weight > best_weight:
                    best, best_weight = link, weight
    return best
