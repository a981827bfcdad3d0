"""One pass through a topology, in which each held slot follows from the one before."""

import dataclasses
from collections import deque
from collections.abc import Iterator

import numpy as np

from jcpd.errors import warn
from jcpd.network.dataset import Array, Dataset, Rows, state_blocks, take
from jcpd.network.kinds import NO_KIND, Network, link_keys
from jcpd.network.parts import Role
from jcpd.network.validation import refuse_bad_pairs
from jcpd.schedule.held.choice import choose_held_links
from jcpd.schedule.held.mesh import MOST_SCENES, new_mesh
from jcpd.schedule.matching.workspace import new_workspace
from jcpd.schedule.ordering import node_orders

NOT_HELD = -1

_STATES_PER_BLOCK = 32


@dataclasses.dataclass
class _State:
    rows: Rows
    held_rows: Array  # those of the held kinds whose ends are present
    keys: Array  # of those, the same in any state
    is_anchor: Array


@dataclasses.dataclass
class _Layer:
    """The held kinds of one slot length on one name of terminal, and their links in the current slot."""

    states: int
    terminal: int
    keys: Array = dataclasses.field(default_factory=lambda: np.empty(0, np.int64))
    setup_slots: Array = dataclasses.field(default_factory=lambda: np.empty(0, np.int64))


def with_held_links(topology: Dataset, network: Network) -> Dataset:
    """With a column `held_setup`: a chosen link's `setup_slots` in that state, and else NOT_HELD."""
    if not network.table["held_states"].any():
        return topology
    if topology.header.first_state:
        warn(
            f"{topology.label} starts at state {topology.header.first_state}, but held links follow from "
            "earlier ones; for the rows of the whole run, give the whole topology and --states"
        )
    return dataclasses.replace(topology, chunks=_Pass(topology, network).chunks())


def _seen_throughout(states: list[_State]) -> Array:
    every = np.concatenate([np.empty(0, np.int64), *(state.keys for state in states)])
    keys, counts = np.unique(every, return_counts=True)
    seen: Array = keys[counts == len(states)]
    return seen


class _Pass:
    def __init__(self, topology: Dataset, network: Network) -> None:
        self._topology, self._header, self._network = topology, topology.header, network
        self._layers = [_Layer(*one) for one in network.held_layers]
        self._order = node_orders(self._header, 0, 1)[0]
        self._numbers = np.argsort(self._order)
        self._order = self._order[network.roles[self._order] <= Role.USER]
        self._satellite_count = int((network.roles <= Role.LP).sum())
        self._needs = np.where(network.roles == Role.USER, self._header.needs, 0)[self._order]

    def chunks(self) -> Iterator[Rows]:
        source, slots = self._states(), self._header.timing.slots_per_state
        ahead: deque[_State] = deque()
        for number in range(self._header.first_state, self._header.stop_state):
            while len(ahead) < 2 * self._layers[0].states and (following := next(source, None)):
                ahead.append(following)
            starting = [
                one for one in self._layers if number % one.states == 0 or number == self._header.first_state
            ]
            before = [layer.keys for layer in starting]
            for layer in starting:
                layer.keys = layer.keys[:0]
            for layer, kept in zip(starting, before, strict=True):
                end = layer.states - number % layer.states
                self._renew(layer, kept, list(ahead)[:end], list(ahead)[end : end + layer.states])
            state = ahead.popleft()
            held_setup = np.full(len(state.rows["a"]), NOT_HELD, np.int32)
            for layer in self._layers:
                setup_slots = np.clip(layer.setup_slots - number % layer.states * slots, 0, slots)
                held_setup[state.held_rows[np.searchsorted(state.keys, layer.keys)]] = setup_slots
            yield state.rows | {"held_setup": held_setup}
        for _ in source:  # which proves the input whole
            pass

    def _states(self) -> Iterator[_State]:
        network = self._network
        for block in state_blocks(self._topology, _STATES_PER_BLOCK):
            rows, starts = block.rows, block.row_starts()
            refuse_bad_pairs(rows, network, self._topology.label)
            present, state = (
                self._header.presence(block.first_state, block.states),
                rows["state"] - block.first_state,
            )
            own = np.flatnonzero(network.is_lasting.take(rows["link"]))
            own = own[present[state[own], rows["a"][own]] & present[state[own], rows["b"][own]]]
            a, b, link = self._numbers[rows["a"][own]], self._numbers[rows["b"][own]], rows["link"][own]
            is_anchor = np.zeros((block.states, self._satellite_count), np.bool_)
            to_station = network.to_station[link]
            is_anchor[state[own][to_station], np.minimum(a, b)[to_station]] = True
            keys = link_keys({"state": np.zeros_like(a), "a": a, "b": b, "link": link}, network)[~to_station]
            own = own[~to_station]
            ranked = np.lexsort((keys, state[own]))
            edges = np.searchsorted(own, starts)
            for index in range(block.states):
                part = ranked[edges[index] : edges[index + 1]]
                rows_of_state = take(rows, slice(starts[index], starts[index + 1]))
                yield _State(rows_of_state, own[part] - starts[index], keys[part], is_anchor[index])

    def _parts(self, keys: Array) -> tuple[Array, Array, Array]:
        """The two ends and the kind, out of `link_keys`."""
        pairs, link = np.divmod(keys, len(self._network.table))
        return *np.divmod(pairs, len(self._network.nodes)), link + NO_KIND

    def _renew(self, layer: _Layer, kept: Array, states: list[_State], next_states: list[_State]) -> None:
        table, keys = self._network.table, _seen_throughout(states)
        kinds = table[self._parts(keys)[2]]
        is_candidate = (kinds["held_states"] == layer.states) & (kinds["terminal"] == layer.terminal)
        keys, setup_slots = keys[is_candidate], kinds["setup_slots"][is_candidate]
        other_a, other_b, other_link = self._parts(np.concatenate([one.keys for one in self._layers]))
        terminals = self._network.terminal_counts[self._order, layer.terminal]
        shares_terminal = table["terminal"][other_link] == layer.terminal
        np.subtract.at(terminals, np.concatenate([other_a[shares_terminal], other_b[shares_terminal]]), 1)

        is_kept, (a, b, _) = np.isin(keys, kept), self._parts(keys)
        scenes = self._scenes(states, int(setup_slots.max(initial=0)))
        mesh = new_mesh((a, b), is_kept, (other_a, other_b), terminals, self._needs, *scenes)
        mesh.links["lasts"][: len(keys)] = np.isin(keys, _seen_throughout(next_states))
        choose_held_links(mesh, new_workspace(len(terminals), len(keys)))
        is_chosen = mesh.links["is_on"][: len(keys)]
        layer.keys, layer.setup_slots = keys[is_chosen], np.where(is_kept, 0, setup_slots)[is_chosen]

    def _scenes(self, states: list[_State], setup_slots: int) -> tuple[Array, Array, int]:
        """The sets of anchors to judge a choice on, how long each holds, and how many are in setup."""
        slots = self._header.timing.slots_per_state
        is_anchor = np.array([state.is_anchor for state in states])
        in_setup = np.clip(setup_slots - np.arange(len(states)) * slots, 0, slots)
        anchors, durations = [], []
        for own_slots in (in_setup, slots - in_setup):
            own = np.flatnonzero(own_slots)
            firsts = np.flatnonzero(np.append(True, (is_anchor[own[1:]] != is_anchor[own[:-1]]).any(axis=1)))[
                : len(own)
            ]
            firsts = firsts[:: len(firsts) // MOST_SCENES + 1]
            anchors.append(is_anchor[own[firsts]])
            durations.append(np.add.reduceat(own_slots[own], firsts) if len(own) else own)
        return np.concatenate(anchors), np.concatenate(durations), len(durations[0])
