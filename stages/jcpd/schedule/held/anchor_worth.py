"""This module estimates from a topology what each spacecraft would be worth to the others as an anchor.

An anchor shares the time that its users leave evenly among the satellites in view. Satellites with several
terminals for held links can pass the ground on, so each mesh of these is grounded as one.

Rows here are the usable ones of a run of states, which count from 0.
"""

import math

import numpy as np

from jcpd.network.dataset import Array, Rows
from jcpd.network.kinds import Network
from jcpd.schedule.held.antenna_search import AT_ONCE, IN_EVERY_SLOT

_MOST_TIME_FOR_USERS = 0.5  # however many ask, J-CPD goes on linking an anchor to waiting satellites


def time_left_by_users(network: Network, with_users: Rows, needs: Array) -> Array:
    """Return, by state and node, the share of its terminals' time that serving users leaves.

    `with_users` are the pairs of a satellite and a user, and `needs` are by state and node. Each user
    spreads its links evenly over its pairs.
    """
    first_cell, a, b = with_users["state"] * np.int64(needs.shape[1]), with_users["a"], with_users["b"]
    is_reversed = network.abilities.requests_service.take(a)
    satellites, users = first_cell + np.where(is_reversed, b, a), first_cell + np.where(is_reversed, a, b)
    links_per_pair = needs.ravel() / np.maximum(np.bincount(users, minlength=needs.size), 1)
    slots = links_per_pair.take(users) * network.table["slots"].take(with_users["link"])
    slots_taken = np.bincount(satellites, slots, needs.size).reshape(needs.shape)
    slots_in_all = np.maximum(network.terminal_counts.sum(axis=1), 1) * network.header.timing.slots_per_state
    time_left: Array = 1 - np.minimum(slots_taken / slots_in_all, _MOST_TIME_FOR_USERS)
    return time_left


def anchor_rates(network: Network, pairs: Rows, terminal_counts: Array, time_left: Array) -> Array:
    """Return, by state, anchor and spacecraft, the rate at which the one would link the other to the ground.

    `pairs` are of two satellites. Their ends index `terminal_counts`, and the columns of `time_left`.
    """
    (states, count), state, kinds = time_left.shape, pairs["state"], network.table[pairs["link"]]
    terminals = {end: terminal_counts[pairs[end], kinds["terminal"]] for end in "ab"}
    cells = {end: state * np.int64(count) + pairs[end] for end in "ab"}
    partners = np.bincount(np.concatenate(list(cells.values())), minlength=time_left.size)
    time_for_each = time_left.ravel() / np.maximum(partners, 1)
    is_in_mesh = (kinds["held_states"] > 0) & (terminals["a"] > 1) & (terminals["b"] > 1)
    meshes = components(state[is_in_mesh], pairs["a"][is_in_mesh], pairs["b"][is_in_mesh], time_left.shape)

    rates_of_meshes = np.zeros((states, count, count), np.int32)
    for anchor, other in ("ab", "ba"):
        links_per_slot = np.minimum(terminals[anchor] * time_for_each[cells[anchor]], 1) / kinds["slots"]
        cell = (state * np.int64(count) + meshes.take(cells[anchor])) * count + pairs[other]
        np.add.at(rates_of_meshes.reshape(-1), cell, np.ceil(IN_EVERY_SLOT * links_per_slot).astype(np.int32))
    by_state = np.arange(states)[:, None]
    rates_of_meshes[by_state, meshes, np.arange(count)] = AT_ONCE
    rates: Array = rates_of_meshes[by_state, meshes]
    return rates


def components(graph: Array, a: Array, b: Array, shape: tuple[int, ...]) -> Array:
    """Return, by graph and vertex, the least vertex of its connected component.

    Each edge joins `a` and `b` in its `graph`. The method is hooking with pointer jumping.
    """
    labels, first = np.arange(math.prod(shape)), graph * np.int64(shape[1])
    a, b = first + a, first + b
    while len(a):
        np.minimum.at(labels, np.maximum(labels[a], labels[b]), np.minimum(labels[a], labels[b]))
        while (labels != labels[labels]).any():
            labels = labels[labels]
        is_apart = labels[a] != labels[b]
        a, b = a[is_apart], b[is_apart]
    return labels.reshape(shape) % max(shape[1], 1)
