"""The held links of one slot as a graph, and how well it does by each of the aims."""

from typing import NamedTuple

import numpy as np

from jcpd.compiled import inlined, kernel, view
from jcpd.network.dataset import Array

NO_LINK = -1
MOST_SCENES = 12  # sets of anchors on which a choice is judged

LINK = np.dtype(
    [
        ("a", "u4"),
        ("b", "u4"),  # above a, so a is a satellite
        ("is_on", "?"),
        ("is_kept", "?"),  # it worked in the slot before, and so needs no setup
        ("lasts", "?"),  # it could be kept for the next slot too
    ],
    align=True,
)
NODE = np.dtype(
    [
        ("free", "i8"),  # terminals
        ("need", "i8"),  # the links that a user wants; 0 for a satellite
        ("degree", "i8"),
        ("is_wanting", "?"),  # of a way to the ground, of a second one, or of links that it asked for
        # In the scene that was judged last:
        ("parent_link", "i8"),
        ("is_bypassed", "?"),  # its link towards the ground is not the only way there
    ],
    align=True,
)

Merit = tuple[int, int, int, int, int]
"""In order: time grounded, time with no single link to lose, users' links, links kept, and less the hops."""


class Mesh(NamedTuple):
    links: Array  # of LINK: the candidates, and then the links that other layers hold
    candidate_count: int
    nodes: Array  # of NODE: the satellites, and then the users
    held: Array  # node, place: its links that are on
    candidates: Array  # each node's, from its place in `candidate_starts`
    candidate_starts: Array
    is_anchor: Array  # scene, satellite
    durations: Array  # of each scene
    setup_scenes: int  # in the first so many, only kept links work
    hops: Array  # scene, satellite: to an anchor, or the count of satellites where there is no way
    queue: Array


def new_mesh(
    ends: tuple[Array, Array],
    is_kept: Array,
    other_ends: tuple[Array, Array],
    terminals: Array,
    needs: Array,
    is_anchor: Array,
    durations: Array,
    setup_scenes: int,
) -> Mesh:
    """With no link on yet. A scene is a set of anchors, which holds for some of the slot."""
    count, all_other_ends = len(is_kept), np.concatenate(other_ends)
    links, nodes = np.zeros(count + len(other_ends[0]), LINK), np.zeros(len(terminals), NODE)
    links["a"], links["b"] = map(np.concatenate, zip(ends, other_ends, strict=True))
    links["is_kept"] = np.append(is_kept, np.ones(len(links) - count, np.bool_))
    others = np.bincount(all_other_ends, minlength=len(nodes))
    is_user = np.arange(len(nodes)) >= is_anchor.shape[1]
    nodes["need"] = needs
    nodes["free"] = np.where(is_user, np.clip(needs - others, 0, terminals), terminals) + others
    all_ends = np.concatenate(ends)
    ranked = np.argsort(all_ends, kind="stable")
    return Mesh(
        links=links,
        candidate_count=count,
        nodes=nodes,
        held=np.zeros((len(nodes), nodes["free"].max(initial=0)), np.int64),
        candidates=ranked % max(count, 1),
        candidate_starts=np.searchsorted(all_ends[ranked], np.arange(len(nodes) + 1)),
        is_anchor=is_anchor,
        durations=durations,
        setup_scenes=setup_scenes,
        hops=np.zeros(is_anchor.shape, np.int64),
        queue=np.zeros(len(nodes), np.int64),
    )


@view
def links_of(mesh: Mesh, node: int) -> Array:
    return mesh.held[node, : mesh.nodes[node].degree]


@inlined
def other_end(mesh: Mesh, link: int, node: int) -> int:
    return np.int64(mesh.links[link].a) + np.int64(mesh.links[link].b) - node  # type: ignore[return-value]


@kernel
def switch(mesh: Mesh, link: int, is_on: bool) -> None:
    if link == NO_LINK:
        return
    mesh.links[link].is_on = is_on
    for end in (mesh.links[link].a, mesh.links[link].b):
        node = mesh.nodes[end]
        if is_on:
            mesh.held[end, node.degree] = link
        for place in range(0 if is_on else node.degree):
            if mesh.held[end, place] == link:
                mesh.held[end, place] = mesh.held[end, node.degree - 1]
        node.degree += 1 if is_on else -1
        node.free -= 1 if is_on else -1


@kernel
def judge(mesh: Mesh) -> Merit:
    """Also sets `hops`, and which nodes are wanting."""
    satellites = mesh.is_anchor.shape[1]
    grounded, protected, served, kept, hops = 0, 0, 0, 0, 0
    for index, node in enumerate(mesh.nodes):
        node.is_wanting = node.degree < node.need
        served += node.degree * (index >= satellites)
        for link in links_of(mesh, index):
            kept += mesh.links[link].is_kept
    for scene, duration in enumerate(mesh.durations):
        reached = _spread_from_anchors(mesh, scene)
        grounded += duration * reached
        if scene >= mesh.setup_scenes:
            _find_bypasses(mesh, scene, reached)
            for index in range(satellites):
                is_protected = mesh.hops[scene, index] < satellites and mesh.nodes[index].is_bypassed
                mesh.nodes[index].is_wanting |= not is_protected
                protected += duration * is_protected
                hops += duration * mesh.hops[scene, index]
    return grounded, protected, served, kept, -hops


@inlined
def _spread_from_anchors(mesh: Mesh, scene: int) -> int:
    """Breadth first. The grounded satellites are then at the start of `queue`; their count is returned."""
    satellites, reached = mesh.is_anchor.shape[1], 0
    for index in range(satellites):
        is_anchor = mesh.is_anchor[scene, index]
        mesh.hops[scene, index] = 0 if is_anchor else satellites
        mesh.nodes[index].parent_link, mesh.nodes[index].is_bypassed = NO_LINK, is_anchor
        mesh.queue[reached] = index
        reached += is_anchor
    place = 0
    while place < reached:
        node = mesh.queue[place]
        place += 1
        for link in links_of(mesh, node):
            other = other_end(mesh, link, node)
            works = scene >= mesh.setup_scenes or mesh.links[link].is_kept
            if works and other < satellites and mesh.hops[scene, other] == satellites:
                mesh.hops[scene, other], mesh.nodes[other].parent_link = mesh.hops[scene, node] + 1, link
                mesh.queue[reached] = other
                reached += 1
    return reached


@inlined
def _find_bypasses(mesh: Mesh, scene: int, reached: int) -> None:
    """A link outside the tree closes a loop, through the ground if need be. Every link of that is bypassed.

    At the end `is_bypassed` says that all the links on a satellite's way to the ground are.
    """
    for node in mesh.queue[:reached]:
        for link in links_of(mesh, node):
            one, other = node, other_end(mesh, link, node)
            if not one < other < mesh.is_anchor.shape[1]:
                continue
            if link == mesh.nodes[one].parent_link or link == mesh.nodes[other].parent_link:
                continue
            while one != other and mesh.hops[scene, one] + mesh.hops[scene, other] > 0:
                if mesh.hops[scene, one] < mesh.hops[scene, other]:
                    one, other = other, one
                mesh.nodes[one].is_bypassed = True
                one = other_end(mesh, mesh.nodes[one].parent_link, one)
    for node in mesh.queue[:reached]:
        own = mesh.nodes[node]
        if own.parent_link != NO_LINK:
            own.is_bypassed &= mesh.nodes[other_end(mesh, own.parent_link, node)].is_bypassed
