"""Compare a plan with a topology, to find links that are not visible and ground links that it lacks."""

from collections.abc import Iterator

import numpy as np

from jcpd.network.dataset import Array, Block, Dataset, Rows, row_count, take
from jcpd.network.faults import Faults, for_whole_states, slots_around
from jcpd.network.header import Header
from jcpd.network.kinds import NO_KIND, link_keys
from jcpd.network.violations import Violation, violation_at

_RANGE_TOLERANCE = 1e-3  # a spreadsheet may have rounded it


def link_numbers(source: Header, target: Header) -> Array:
    """Return what each value of the column `link` becomes under another header."""
    return np.array([*map(target.link_names.index, source.link_names), NO_KIND], np.int32)


def in_terms_of(plan: Header, topology: Dataset) -> Dataset:
    """Return a topology's rows in the plan's states, with the plan's numbers for nodes and kinds of link."""
    index_of = {name: index for index, name in enumerate(plan.names)}
    links = link_numbers(topology.header, plan)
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
    """Return the index of each key in `known`, or -1."""
    order = np.append(np.argsort(known), -1)
    # A last key that matches nothing keeps every search within the array.
    ordered = np.append(known[order[:-1]], np.iinfo(np.int64).max)
    places = np.searchsorted(ordered, keys)
    return np.where(ordered[places] == keys, order[places], -1)


class Comparison:
    """This compares a block of a plan with the same states of a topology, from `since_s` on."""

    def __init__(self, faults: Faults, block: Block, sight: Block, since_s: float = 0) -> None:
        self._faults, self._network, self._header = faults, faults.network, faults.network.header
        self._rows, self._sight = block.rows, sight
        ended, self._first_slot = slots_around(self._header, since_s)
        if since_s:
            self._rows = take(block.rows, faults.spans(block.rows)[1] > ended)
        self._places = places_among(*(link_keys(rows, self._network) for rows in (self._rows, sight.rows)))

    def states_of_other_ranges(self) -> Array:
        """Return the state of each row whose range differs from the topology's."""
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
        """Return the topology's certain links that the plan lacks for some of the time that they work."""
        sight, header = self._sight, self._header
        due, planned = (take(rows, self._network.is_certain(rows)) for rows in (sight.rows, self._rows))
        present = header.presence(sight.first_state, sight.states, faults=False)
        state = due["state"] - sight.first_state
        due = for_whole_states(take(due, present[state, due["a"]] & present[state, due["b"]]), header)
        keys = link_keys(due, self._network)
        if not len(self._faults.moments):
            return take(due, ~np.isin(keys, link_keys(planned, self._network)))
        return take(due, self._working_slots(planned, keys) < self._working_slots(due, keys))

    def _working_slots(self, rows: Rows, keys: Array) -> Array:
        """Return, for each of `keys`, the ShortSlots in which these rows give that link and it works."""
        rows = self._faults.working_rows(rows)
        starts, ends = self._faults.spans(rows)
        slots = np.maximum(ends - np.maximum(starts, self._first_slot), 0)
        places = places_among(link_keys(rows, self._network), keys)
        return np.bincount(places + 1, slots, len(keys) + 1)[1:]

    def _violations(self, rows: Rows, message: str) -> Iterator[Violation]:
        return (violation_at(self._header, rows, row, message) for row in range(row_count(rows)))
