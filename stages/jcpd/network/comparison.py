"""A plan beside a topology: the links that it cannot have, and the ground links that it lacks."""

from collections.abc import Iterator

import numpy as np

from jcpd.network.dataset import Array, Block, Dataset, Rows, take
from jcpd.network.faults import Faults, for_whole_states, slots_around
from jcpd.network.header import Header
from jcpd.network.kinds import NO_KIND, link_keys
from jcpd.network.rules import Violation

_RANGE_TOLERANCE = 1e-3  # a spreadsheet may have rounded it


def link_numbers(source: Header, target: Header) -> Array:
    """What each value of the column `link` becomes under another header."""
    return np.array([*map(target.link_names.index, source.link_names), NO_KIND], np.int32)


def in_terms_of(plan: Header, topology: Dataset) -> Dataset:
    """A topology's rows in the plan's states, with the plan's numbers for nodes and kinds of link."""
    index_of, links = (
        {name: index for index, name in enumerate(plan.names)},
        link_numbers(topology.header, plan),
    )
    nodes = np.array([index_of[name] for name in topology.header.names], np.int32)
    bounds = np.array([plan.first_state, plan.stop_state], np.int32)

    def renumbered(chunk: Rows) -> Rows:
        rows = take(chunk, slice(*np.searchsorted(chunk["state"], bounds)))
        a, b = nodes[rows["a"]], nodes[rows["b"]]
        return rows | {"a": np.minimum(a, b), "b": np.maximum(a, b), "link": links[rows["link"]]}

    return Dataset(
        plan.model_copy(update={"kind": "topology"}), map(renumbered, topology.chunks), topology.label
    )


def places_among(keys: Array, known: Array) -> Array:
    """Where each key is in `known`, or -1."""
    order = np.append(np.argsort(known), -1)
    # A last key that matches nothing keeps every search within the array.
    ordered = np.append(known[order[:-1]], np.iinfo(np.int64).max)
    places = np.searchsorted(ordered, keys)
    return np.where(ordered[places] == keys, order[places], -1)


class Comparison:
    """A block of the plan, beside the same states of the topology. What ended by `since_s` is passed over."""

    def __init__(self, faults: Faults, block: Block, sight: Block, since_s: float = 0) -> None:
        self._faults, self._network, self._header = faults, faults.network, faults.network.header
        self._rows, self._sight = block.rows, sight
        ended, self._first_slot = slots_around(self._header, since_s)
        if since_s:
            self._rows = take(block.rows, faults.spans(block.rows)[1] > ended)
        self._places = places_among(*(link_keys(rows, self._network) for rows in (self._rows, sight.rows)))

    def states_of_other_ranges(self) -> Array:
        """One for each row that differs."""
        is_seen = self._places >= 0
        ours, theirs = self._rows["range_km"][is_seen], self._sight.rows["range_km"][self._places[is_seen]]
        states: Array = self._rows["state"][is_seen][np.abs(ours - theirs) > _RANGE_TOLERANCE * theirs + 1]
        return states

    def states_that_differ(self) -> Array:
        unseen = self._rows["state"][self._places < 0]
        return np.concatenate([self.states_of_other_ranges(), unseen, self._lost_ground()["state"]])

    def unseen_links(self) -> Iterator[Violation]:
        return self._violations(take(self._rows, self._places < 0), "the pair is not visible in this state")

    def lost_ground_links(self) -> Iterator[Violation]:
        return self._violations(
            self._lost_ground(), "this ground link of the topology is missing from the plan"
        )

    def _lost_ground(self) -> Rows:
        sight, header = self._sight, self._header
        to_station = self._network.to_station
        due, planned = (take(rows, to_station.take(rows["link"])) for rows in (sight.rows, self._rows))
        present = header.presence(sight.first_state, sight.states, faults=False)
        state = due["state"] - sight.first_state
        due = for_whole_states(take(due, present[state, due["a"]] & present[state, due["b"]]), header)
        keys = link_keys(due, self._network)
        if not len(self._faults.moments):
            return take(due, ~np.isin(keys, link_keys(planned, self._network)))
        return take(due, self._working_slots(planned, keys) < self._working_slots(due, keys))

    def _working_slots(self, rows: Rows, keys: Array) -> Array:
        """For each of the keys."""
        rows = self._faults.working_rows(rows)
        starts, ends = self._faults.spans(rows)
        slots = np.maximum(ends - np.maximum(starts, self._first_slot), 0)
        places = places_among(link_keys(rows, self._network), keys)
        return np.bincount(places + 1, slots, len(keys) + 1)[1:]

    def _violations(self, rows: Rows, message: str) -> Iterator[Violation]:
        names = self._header.names
        for state, slot, a, b in zip(
            *(rows[name].tolist() for name in ("state", "slot", "a", "b")), strict=True
        ):
            yield Violation(state, slot, names[a], names[b], message)
