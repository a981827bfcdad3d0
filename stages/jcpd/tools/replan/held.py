"""Repair the held links, stretch by stretch. One ends with its slot, or where a fault starts or stops."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from jcpd.network.comparison import places_among
from jcpd.network.dataset import Array, Rows, take
from jcpd.network.faults import Faults
from jcpd.network.parts import Role
from jcpd.schedule.held.choice import choose_held_links
from jcpd.schedule.held.mesh import MOST_SCENES, new_mesh
from jcpd.schedule.matching.workspace import new_workspace
from jcpd.tools.replan.state import State, pair_keys


@dataclasses.dataclass(eq=False)
class _Layer:
    """The held kinds of one slot length on one name of terminal. Times are ShortSlots since the epoch."""

    slots: int
    terminal: int
    has_kind: Array  # indexed by the column `link`
    shares_terminal: bool  # with kinds that are not of this layer
    ready: dict[int, int] = dataclasses.field(default_factory=dict)  # by the key of each link: when it works
    ends: tuple[Array, Array] = (np.empty(0, np.int32), np.empty(0, np.int32))
    lost: Array = dataclasses.field(default_factory=lambda: np.empty(0, np.int64))  # keys
    until: int = 0


class HeldLinks:
    def __init__(self, faults: Faults, past: int) -> None:
        self._faults, self._network, self._past = faults, faults.network, past
        header, table, roles = self._network.header, self._network.table, self._network.roles
        self._per_state = header.timing.slots_per_state
        lengths = self._network.held_layers
        self._layers = []
        for states, terminal in lengths:
            has_kind = (table["held_states"] == states) & (table["terminal"] == terminal)
            is_other = ~has_kind & (table["terminal"] == terminal)
            self._layers.append(_Layer(states * self._per_state, terminal, has_kind, bool(is_other.any())))
        self.window_states = max((states for states, _ in lengths), default=1)
        # A mesh numbers the satellites first, and then the users.
        order = np.argsort(roles, kind="stable")
        self._order, self._numbers = order[roles[order] <= Role.USER], np.argsort(order)
        self._satellite_count = int((roles <= Role.LP).sum())
        self._needs = np.where(roles == Role.USER, header.needs, 0)[self._order]
        self._ended: dict[int, int] = {}

    def follow(self, old: Rows) -> None:
        """Learn which links are up as the repair begins. Takes the old plan's rows until then, in order."""
        first_slot = self._network.header.first_state * self._per_state
        for layer in self._layers:
            rows = take(old, layer.has_kind[old["link"]])
            starts, ends = self._faults.spans(rows)
            ready = self._faults.last_turns(starts, np.array(layer.slots))
            ready += self._network.table["setup_slots"][rows["link"]]
            is_shown = rows["setup_slots"] < rows["slots"]
            ready = np.where(is_shown, starts + rows["setup_slots"], ready)
            is_begun = (starts < self._past) | (starts == first_slot)
            ends = np.minimum(ends, max(self._past, first_slot))
            columns = (
                one[is_begun].tolist()
                for one in (pair_keys(rows, self._network), starts, ends, ready, is_shown)
            )
            for key, start, end, own_ready, is_sure in zip(*columns, strict=True):
                if is_sure or self._ended.get(key) != start:
                    layer.ready[key] = own_ready
                self._ended[key] = end

    def repair(self, ahead: Sequence[State], is_lost: Array) -> None:
        """Enter the held links in the first state's grids. The others follow it, to the end of any slot."""
        state = ahead[0]
        now, stop = state.start + state.past, state.start + state.slot_count
        if self._ended:
            for layer in self._layers:
                layer.ready = {key: ready for key, ready in layer.ready.items() if self._ended[key] == now}
            self._ended = {}
        while now < stop and self._layers:
            for layer in self._layers:
                if layer.until <= now:
                    self._renew(layer, now, ahead)
            until = min(stop, *(layer.until for layer in self._layers))
            span = slice(now - state.start, until - state.start)
            for layer in self._layers:
                places = places_among(np.fromiter(layer.ready, np.int64), state.keys)
                state.linked[places, span] = True
                state.in_setup[places, span] = (
                    np.arange(now, until) < np.fromiter(layer.ready.values(), np.int64)[:, None]
                )
                is_lost[np.isin(state.keys, layer.lost), span] = True
            now = until

    def _renew(self, layer: _Layer, now: int, ahead: Sequence[State]) -> None:
        first, moments = ahead[0], self._faults.moments
        following = moments[np.searchsorted(moments, now, "right") :][:1].tolist()
        layer.until = min(
            now - now % layer.slots + layer.slots, ahead[-1].start + self._per_state, *following
        )
        states, slot = [state for state in ahead if state.start < layer.until], now - first.start

        is_own = layer.has_kind[first.pairs["link"]]
        is_planned, is_possible = is_own & first.planned[:, slot], is_own & first.is_open[:, slot]
        for state in states[1:]:
            is_possible &= np.isin(first.keys, state.sight_keys)
        terminals = self._terminals(layer, first, slot, is_planned)
        is_short = self._load(first, is_planned) > terminals
        is_pressed = is_short[first.pairs["a"]] | is_short[first.pairs["b"]]
        layer.lost = first.keys[is_planned & (~is_possible | is_pressed)]
        is_owed = np.logical_or.reduce([state.is_owed for state in states])
        is_anchor, was_anchor = self._anchors(states, now)
        if slot < first.future:  # this ShortSlot is under way
            chosen = self._fitting(first, np.flatnonzero(is_planned & is_possible), terminals)
        elif (
            len(layer.lost)
            or (was_anchor & ~is_anchor).any()
            or self._load(first, is_possible)[is_owed].any()
        ):
            chosen = self._choose(layer, first, now, is_planned, is_possible, terminals, is_anchor)
        else:
            chosen = np.flatnonzero(is_planned)
        due = zip(
            first.keys[chosen].tolist(), (now + first.kinds["setup_slots"][chosen]).tolist(), strict=True
        )
        layer.ready = {key: layer.ready.get(key, ready) for key, ready in due}
        layer.ends = first.pairs["a"][chosen], first.pairs["b"][chosen]

    def _load(self, state: State, is_linked: Array) -> Array:
        """For each node."""
        ends = np.concatenate([state.pairs[end][is_linked] for end in "ab"])
        return np.bincount(ends, minlength=len(self._numbers))

    def _terminals(self, layer: _Layer, state: State, slot: int, is_planned: Array) -> Array:
        """Those that each node has for this layer. It takes none that the old plan gave to other kinds."""
        terminals = state.terminals[layer.terminal, :, slot].astype(np.int64)
        for longer in self._layers[: self._layers.index(layer)]:
            if longer.terminal == layer.terminal:
                np.subtract.at(terminals, np.concatenate(longer.ends), 1)
        if layer.shares_terminal:
            return np.where(state.is_owed, terminals, np.minimum(terminals, self._load(state, is_planned)))
        return terminals

    def _fitting(self, state: State, wanted: Array, terminals: Array) -> Array:
        free, chosen = terminals.copy(), []
        for pair in wanted.tolist():
            ends = [state.pairs["a"][pair], state.pairs["b"][pair]]
            if free[ends].min() > 0:
                free[ends] -= 1
                chosen.append(pair)
        return np.array(chosen, np.int64)

    def _anchors(self, states: Sequence[State], now: int) -> Array:
        """In the new plan and in the old: by state of the stretch, and satellite."""
        is_anchor = np.zeros((2, len(states), len(self._numbers)), np.bool_)
        for index, state in enumerate(states):
            slot = max(now, state.start)
            new, old = (
                take(rows, self._network.to_station[rows["link"]]) for rows in (state.sight, state.old)
            )
            starts, ends = self._faults.spans(old)
            works = ~self._faults.is_down(new, np.full(len(new["a"]), slot), "known_start")
            for end in "ab":
                is_anchor[0, index, new[end][works]] = True
                is_anchor[1, index, old[end][(starts <= slot) & (slot < ends)]] = True
        return is_anchor[:, :, self._order[: self._satellite_count]]

    def _choose(
        self,
        layer: _Layer,
        state: State,
        now: int,
        is_planned: Array,
        is_possible: Array,
        terminals: Array,
        is_anchor: Array,
    ) -> Array:
        """As the scheduler does. It keeps from the end: first the planned links, then those that are up."""
        is_up = np.isin(state.keys, np.fromiter(layer.ready, np.int64))
        candidates = np.lexsort((state.keys, is_up, is_planned))
        candidates = candidates[is_possible[candidates]]
        others = [other.ends for other in self._layers if other is not layer]
        other_a, other_b = (
            np.concatenate([np.empty(0, np.int32), *(one[end] for one in others)]) for end in (0, 1)
        )
        setup_slots = int(state.kinds["setup_slots"][candidates].max(initial=0))
        mesh = new_mesh(
            self._mesh_ends(state.pairs["a"][candidates], state.pairs["b"][candidates]),
            (is_planned | is_up)[candidates],
            self._mesh_ends(other_a, other_b),
            terminals[self._order],
            self._needs,
            *self._scenes(is_anchor, now, layer.until, setup_slots),
        )
        choose_held_links(mesh, new_workspace(len(self._order), len(candidates)))
        chosen: Array = candidates[mesh.links["is_on"][: len(candidates)]]
        return chosen

    def _mesh_ends(self, a: Array, b: Array) -> tuple[Array, Array]:
        return np.minimum(self._numbers[a], self._numbers[b]), np.maximum(self._numbers[a], self._numbers[b])

    def _scenes(self, is_anchor: Array, now: int, until: int, setup_slots: int) -> tuple[Array, Array, int]:
        """The sets of anchors to judge a choice on, how long each holds, and how many are in setup."""
        edges = ((now // self._per_state + np.arange(len(is_anchor) + 1)) * self._per_state).clip(now, until)
        firsts = np.arange(0, len(is_anchor), len(is_anchor) // MOST_SCENES + 1)
        scenes = np.concatenate([is_anchor[:1], is_anchor[firsts]])
        durations = np.append(min(setup_slots, until - now), np.add.reduceat(np.diff(edges), firsts))
        return np.ascontiguousarray(scenes), durations.astype(np.int64), 1
