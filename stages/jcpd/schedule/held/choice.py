"""Choose the held links of one slot: keep what is still visible, match the rest, and mend what is wanting."""

from jcpd.compiled import entry_point, inlined, kernel
from jcpd.schedule.held.mesh import NO_LINK, Merit, Mesh, judge, other_end, switch
from jcpd.schedule.matching.solver import solve
from jcpd.schedule.matching.workspace import Workspace, add_edge, clear_graph, matched_edge, reserve_arcs

# In satellites visited for each scene. It bounds the work where the aims cannot all be met.
_EFFORT = 60_000
_LASTING_HOPS = 2  # what it is worth that a link can be kept


@entry_point
def choose_held_links(mesh: Mesh, space: Workspace) -> None:
    for link in range(len(mesh.links) - 1, -1, -1):  # the other layers' first
        if mesh.links[link].is_kept and _has_room(mesh, link):
            switch(mesh, link, True)
    candidates = mesh.links[: mesh.candidate_count]
    reserve_arcs(space, candidates)
    trials = _EFFORT // (len(mesh.nodes) + 1) + 20
    while True:
        for only_grounding in (True, False):
            while _match_round(mesh, space, only_grounding):
                pass
        trials, has_changed = _mend(mesh, trials)
        if not has_changed:
            return


@inlined
def _has_room(mesh: Mesh, link: int) -> bool:
    own = mesh.links[link]
    return bool(not own.is_on and mesh.nodes[own.a].free > 0 and mesh.nodes[own.b].free > 0)


@kernel
def _match_round(mesh: Mesh, space: Workspace, only_grounding: bool) -> int:
    """One more link for each node that can take one, and how many were made."""
    judge(mesh)
    clear_graph(space, len(mesh.nodes))
    for link in range(mesh.candidate_count):
        if _has_room(mesh, link):
            shortcut, is_grounding = _shortcut(mesh, link)
            if is_grounding or not only_grounding:
                add_edge(space, link, mesh.links[link].a, mesh.links[link].b, shortcut + 1)
    solve(space, mesh.is_anchor.shape[1])
    made = 0
    for node in range(len(mesh.nodes)):
        if space.vertices[node].mate > node:
            switch(mesh, matched_edge(space, node), True)
            made += 1
    return made


@kernel
def _shortcut(mesh: Mesh, link: int) -> tuple[int, bool]:
    """How far apart its ends are in hops to an anchor, and more if it lasts; and whether it grounds one."""
    satellites, a, b = mesh.is_anchor.shape[1], mesh.links[link].a, mesh.links[link].b
    total, is_grounding = 0, False
    for scene in range(mesh.setup_scenes, len(mesh.durations)):
        if b >= satellites:  # a user, who comes before a spare link
            total += mesh.durations[scene] * satellites
            continue
        one, other = mesh.hops[scene, a], mesh.hops[scene, b]
        total += mesh.durations[scene] * (abs(one - other) + _LASTING_HOPS * mesh.links[link].lasts)
        is_grounding |= (one == satellites) != (other == satellites)
    return total, is_grounding


@kernel
def _mend(mesh: Mesh, trials: int) -> tuple[int, bool]:
    """Try each link of a node that is wanting, in place of one at either end. The trials that are left."""
    merit, has_changed = judge(mesh), False
    for link in range(mesh.candidate_count):
        own = mesh.links[link]
        if trials <= 0 or own.is_on or not (mesh.nodes[own.a].is_wanting or mesh.nodes[own.b].is_wanting):
            continue
        best, best_drops = merit, (NO_LINK, NO_LINK)
        drop_a = _next_drop(mesh, own.a, -2)
        while drop_a < mesh.candidate_count:
            drop_b = _next_drop(mesh, own.b, -2)
            while drop_b < mesh.candidate_count:
                result = _swap(mesh, link, drop_a, drop_b, False)
                trials -= 1
                if result > best:
                    best, best_drops = result, (drop_a, drop_b)
                drop_b = _next_drop(mesh, own.b, drop_b)
            drop_a = _next_drop(mesh, own.a, drop_a)
        if best > merit:
            merit, has_changed = _swap(mesh, link, best_drops[0], best_drops[1], True), True
        else:
            judge(mesh)
    return trials, has_changed


@kernel
def _next_drop(mesh: Mesh, node: int, after: int) -> int:
    """The next link that the node could give up: just NO_LINK if it need not, and in the end none."""
    if mesh.nodes[node].free > 0:
        return NO_LINK if after < NO_LINK else mesh.candidate_count
    following = mesh.candidate_count
    for link in mesh.held[node, : mesh.nodes[node].degree]:
        following = link if after < link < following else following
    return following


@kernel
def _swap(mesh: Mesh, link: int, drop_a: int, drop_b: int, for_good: bool) -> Merit:
    """Make a link in place of two, and link again the nodes that those leave."""
    own = mesh.links[link]
    switch(mesh, drop_a, False)
    switch(mesh, drop_b, False)
    switch(mesh, link, True)
    judge(mesh)
    relink_a = _best_link(mesh, drop_a, own.a)
    switch(mesh, relink_a, True)
    relink_b = _best_link(mesh, drop_b, own.b)
    switch(mesh, relink_b, True)
    merit = judge(mesh)
    if not for_good:
        for one, is_on in (
            (relink_b, False),
            (relink_a, False),
            (link, False),
            (drop_b, True),
            (drop_a, True),
        ):
            switch(mesh, one, is_on)
    return merit


@kernel
def _best_link(mesh: Mesh, dropped: int, dropped_by: int) -> int:
    best, best_shortcut = NO_LINK, -1
    if dropped != NO_LINK:
        node = other_end(mesh, dropped, dropped_by)
        for link in mesh.candidates[mesh.candidate_starts[node] : mesh.candidate_starts[node + 1]]:
            if _has_room(mesh, link) and _shortcut(mesh, link)[0] > best_shortcut:
                best, best_shortcut = link, _shortcut(mesh, link)[0]
    return best
