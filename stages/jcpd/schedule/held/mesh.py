"""A mesh is the graph of one slot's held links. This module scores it by the aims of docs/network.md.

A breadth-first search from the anchors finds the grounded satellites and their hops. The fundamental cycles
of its tree then show which links are bridges, whose loss would cut a satellite off.

Nodes are numbered with the satellites first, and then the users.
"""

from typing import NamedTuple

import numpy as np

from jcpd.compiled import inlined, kernel, view
from jcpd.network.dataset import Array

NO_LINK = -1

LINK = np.dtype(
    [
        ("a", "u4"),
        ("b", "u4"),  # above a, so a is a satellite
        ("is_on", "?"),
        ("is_kept", "?"),  # it worked in the slot before, and so needs no setup
        ("lasts", "?"),  # it stays in view through the next slot, and so could be kept then
    ],
    align=True,
)
NODE = np.dtype(
    [
        ("free_terminals", "i8"),
        ("need", "i8"),  # the held links that it wants
        ("degree", "i8"),
        ("user_degree", "i8"),  # how many of those links are with users, and so are not ranging links
        ("misses_an_aim", "?"),  # it lacks a path to the ground, a second one, or links that it asked for
        # These hold for the anchor set that was scored last.
        ("parent_link", "i8"),  # its link towards the ground, in the breadth-first tree
        ("is_protected", "?"),  # no bridge lies between it and the ground
    ],
    align=True,
)


class AnchorSets(NamedTuple):
    """The anchors change during a slot, so a mesh is scored on several sets of them, weighted by time."""

    is_anchor: Array  # by set and satellite
    slots: Array  # how many ShortSlots each set stands for
    setup_count: int  # the first so many sets fall in the setup of new links, when only kept links work


class Score(NamedTuple):
    """A score has a field for each aim, the most important first. A greater tuple is better."""

    grounded_slots: int
    user_links: int
    ranging_links: int  # those within the satellites' needs
    protected_slots: int
    kept_links: int
    negated_hops: int


class Mesh(NamedTuple):
    """A mesh holds the links that could be chosen, and the state of the search among them."""

    links: Array  # of LINK: the candidates, and then the links that other layers hold
    candidate_count: int
    nodes: Array  # of NODE
    satellite_count: int
    links_on: Array  # by node: its links that are on, in the first `degree` places
    candidates: Array  # each node's, from its place in `candidate_starts`
    candidate_starts: Array
    anchor_sets: AnchorSets
    hops: Array  # by anchor set and satellite: to an anchor, or `satellite_count` where there is no path
    queue: Array  # of the breadth-first search


def new_mesh(
    candidates: Array, other_links: Array, terminals: Array, needs: Array, anchor_sets: AnchorSets
) -> Mesh:
    """Return a mesh in which no link is on yet.

    `candidates` and `other_links` are arrays of LINK. `terminals` are those that each node has for the
    candidates. A user gets no more of them than it takes to meet its need.
    """
    nodes, satellite_count = np.zeros(len(terminals), NODE), anchor_sets.is_anchor.shape[1]
    other_degrees = np.bincount(np.concatenate([other_links["a"], other_links["b"]]), minlength=len(nodes))
    is_user = np.arange(len(nodes)) >= satellite_count
    usable_terminals = np.where(is_user, np.clip(needs - other_degrees, 0, terminals), terminals)
    nodes["free_terminals"] = usable_terminals + other_degrees
    nodes["need"] = np.minimum(needs, nodes["free_terminals"])
    links = np.zeros(len(candidates) + len(other_links), LINK)
    links[: len(candidates)], links[len(candidates) :] = candidates, other_links
    ends = np.concatenate([candidates["a"], candidates["b"]])
    by_node = np.argsort(ends, kind="stable")
    return Mesh(
        links=links,
        candidate_count=len(candidates),
        nodes=nodes,
        satellite_count=satellite_count,
        links_on=np.zeros((len(nodes), nodes["free_terminals"].max(initial=0)), np.int64),
        candidates=by_node % max(len(candidates), 1),
        candidate_starts=np.searchsorted(ends[by_node], np.arange(len(nodes) + 1)),
        anchor_sets=anchor_sets,
        hops=np.zeros(anchor_sets.is_anchor.shape, np.int64),
        queue=np.zeros(len(nodes), np.int64),
    )


@view
def _links_of(mesh: Mesh, node: int) -> Array:
    return mesh.links_on[node, : mesh.nodes[node].degree]


@inlined
def other_end(mesh: Mesh, link: int, node: int) -> int:
    return np.int64(mesh.links[link].a) + np.int64(mesh.links[link].b) - node  # type: ignore[return-value]


@kernel
def switch(mesh: Mesh, link: int, is_on: bool) -> None:
    """Turn on a link that is off, or the reverse. NO_LINK is passed over."""
    if link == NO_LINK:
        return
    mesh.links[link].is_on = is_on
    if mesh.links[link].b >= mesh.satellite_count:
        mesh.nodes[mesh.links[link].a].user_degree += 1 if is_on else -1
    for end in (mesh.links[link].a, mesh.links[link].b):
        node = mesh.nodes[end]
        if is_on:
            mesh.links_on[end, node.degree] = link
        else:
            for place in range(node.degree):
                if mesh.links_on[end, place] == link:
                    mesh.links_on[end, place] = mesh.links_on[end, node.degree - 1]
        node.degree += 1 if is_on else -1
        node.free_terminals -= 1 if is_on else -1


@kernel
def evaluate(mesh: Mesh) -> Score:
    """Return the score of the links that are on. Also update `hops`, and which nodes miss an aim."""
    satellites = mesh.satellite_count
    grounded_slots, user_links, ranging_links, protected_slots, kept_links, hops = 0, 0, 0, 0, 0, 0
    for index, node in enumerate(mesh.nodes):
        links_counted = min(node.degree - node.user_degree, node.need)
        node.misses_an_aim = links_counted < node.need
        user_links += node.user_degree
        ranging_links += links_counted * (index < satellites)
        for link in _links_of(mesh, index):
            kept_links += mesh.links[link].is_kept
    for anchor_set, slots in enumerate(mesh.anchor_sets.slots):
        grounded_count = _search_from_anchors(mesh, anchor_set)
        grounded_slots += slots * grounded_count
        if anchor_set >= mesh.anchor_sets.setup_count:
            _mark_protected(mesh, anchor_set, grounded_count)
            for index in range(satellites):
                node = mesh.nodes[index]
                node.misses_an_aim |= not node.is_protected
                protected_slots += slots * node.is_protected
                hops += slots * mesh.hops[anchor_set, index]
    return Score(grounded_slots, user_links, ranging_links, protected_slots, kept_links, -hops)


@inlined
def _search_from_anchors(mesh: Mesh, anchor_set: int) -> int:
    """Search breadth first, and return how many satellites are grounded. They then open the `queue`."""
    satellites, reached = mesh.satellite_count, 0
    for index in range(satellites):
        is_anchor = mesh.anchor_sets.is_anchor[anchor_set, index]
        mesh.hops[anchor_set, index] = 0 if is_anchor else satellites
        mesh.nodes[index].parent_link, mesh.nodes[index].is_protected = NO_LINK, is_anchor
        mesh.queue[reached] = index
        reached += is_anchor
    place = 0
    while place < reached:
        node = mesh.queue[place]
        place += 1
        for link in _links_of(mesh, node):
            other = other_end(mesh, link, node)
            works = anchor_set >= mesh.anchor_sets.setup_count or mesh.links[link].is_kept
            if works and other < satellites and mesh.hops[anchor_set, other] == satellites:
                mesh.hops[anchor_set, other] = mesh.hops[anchor_set, node] + 1
                mesh.nodes[other].parent_link = link
                mesh.queue[reached] = other
                reached += 1
    return reached


@inlined
def _mark_protected(mesh: Mesh, anchor_set: int, grounded_count: int) -> None:
    """Mark the satellites that have no bridge on their path to the ground.

    Each link outside the breadth-first tree closes a cycle, perhaps through the ground, and no link of a
    cycle is a bridge. The first loop marks the satellites whose parent link lies on a cycle. The second
    keeps a mark only if the satellite's parent has one too.
    """
    for node in mesh.queue[:grounded_count]:
        for link in _links_of(mesh, node):
            deeper, other = node, other_end(mesh, link, node)
            if not node < other < mesh.satellite_count:
                continue
            if link == mesh.nodes[node].parent_link or link == mesh.nodes[other].parent_link:
                continue
            # Climb from both ends, until they meet or both are anchors.
            while deeper != other and mesh.hops[anchor_set, deeper] + mesh.hops[anchor_set, other] > 0:
                if mesh.hops[anchor_set, deeper] < mesh.hops[anchor_set, other]:
                    deeper, other = other, deeper
                mesh.nodes[deeper].is_protected = True
                deeper = other_end(mesh, mesh.nodes[deeper].parent_link, deeper)
    for node in mesh.queue[:grounded_count]:
        parent_link = mesh.nodes[node].parent_link
        if parent_link != NO_LINK:
            mesh.nodes[node].is_protected &= mesh.nodes[other_end(mesh, parent_link, node)].is_protected
