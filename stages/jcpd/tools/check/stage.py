"""Find where a plan breaks the rules. Nothing here is shared with a scheduler."""

import heapq
from collections.abc import Iterator

import numpy as np

from jcpd.errors import listed, warn
from jcpd.network.dataset import Array, Block, Dataset, select_states, state_blocks
from jcpd.network.header import Header, Role
from jcpd.network.rules import Violation, pair_keys, states_per_block, violations

_RANGE_TOLERANCE = 1e-3  # a spreadsheet may have rounded it


def find_violations(plan: Dataset, topology: Dataset) -> Iterator[Violation]:
    """In order of state and slot. If the headers disagree, only that is reported."""
    header = plan.header
    if disagreements := list(_disagreements(header, topology.header)):
        plan.count_rows(), topology.count_rows()  # damage is an error, not a violation
        yield from (Violation(None, None, None, None, message) for message in disagreements)
        return
    index_of = {name: index for index, name in enumerate(header.names)}
    renumbered = np.array([index_of[name] for name in topology.header.names], np.int32)
    size, other_ranges = states_per_block(header), 0
    sights = state_blocks(select_states(topology, header.first_state, header.stop_state), size)
    for block, sight in zip(state_blocks(plan, size), sights, strict=True):
        rows = {**sight.rows, "a": renumbered[sight.rows["a"]], "b": renumbered[sight.rows["b"]]}
        comparison = _Comparison(header, block, sight._replace(rows=rows))
        other_ranges += comparison.other_ranges()
        found = violations(header, block), comparison.unseen_links(), comparison.lost_ground_links()
        yield from heapq.merge(*found, key=lambda violation: (violation.state, violation.slot))
    if other_ranges:
        warn(f"{other_ranges:,} rows of {plan.label} differ from the topology in range_km")


def _disagreements(plan: Header, topology: Header) -> Iterator[str]:
    def differing(what: str, ours: object, theirs: object) -> Iterator[str]:
        if ours != theirs:
            yield f"{what} is {ours} in the plan, but {theirs} in the topology"

    yield from differing("the epoch", plan.epoch_utc, topology.epoch_utc)
    for part in ("timing", "ranging"):
        for key in type(getattr(plan, part)).model_fields:
            yield from differing(
                f"{part}.{key}", *(getattr(getattr(one, part), key) for one in (plan, topology))
            )
    if plan.first_state < topology.first_state or plan.stop_state > topology.stop_state:
        yield from differing(
            "the span of states", *(f"{one.first_state}:{one.stop_state}" for one in (plan, topology))
        )
    ours, theirs = (
        {
            node.name: (node.role, need, node.absent)
            for node, need in zip(one.nodes, one.needs.tolist(), strict=True)
        }
        for one in (plan, topology)
    )
    for what, own, other in (("plan", ours, theirs), ("topology", theirs, ours)):
        if extra := [name for name in own if name not in other]:
            yield f"only the {what} has the nodes {listed(extra)}"
    for name in filter(theirs.__contains__, ours):
        for key, one, other_value in zip(("role", "links", "absent"), ours[name], theirs[name], strict=True):
            yield from differing(f"'{key}' of {name}", one, other_value)


class _Comparison:
    """A block of the plan, beside the same states of the topology."""

    def __init__(self, header: Header, block: Block, sight: Block) -> None:
        self._header, self._block, self._sight = header, block, sight
        self._link_keys, self._sight_keys = (pair_keys(one.rows, len(header.nodes)) for one in (block, sight))
        order = np.argsort(self._sight_keys)
        # A last key that matches nothing keeps every search within the array.
        keys = np.append(self._sight_keys[order], np.iinfo(np.int64).max)
        places = np.searchsorted(keys, self._link_keys)
        self._is_seen = keys[places] == self._link_keys
        self._sight_rows = order[places[self._is_seen]]

    def other_ranges(self) -> int:
        ours, theirs = (
            self._block.rows["range_km"][self._is_seen],
            self._sight.rows["range_km"][self._sight_rows],
        )
        return int((np.abs(ours - theirs) > _RANGE_TOLERANCE * theirs + 1).sum())

    def unseen_links(self) -> Iterator[Violation]:
        return self._violations(self._block, ~self._is_seen, "the pair is not visible in this state")

    def lost_ground_links(self) -> Iterator[Violation]:
        rows, roles = self._sight.rows, self._header.roles
        present = self._header.presence(self._sight.first_state, self._sight.states)
        state, ends = rows["state"] - self._sight.first_state, np.stack([roles[rows["a"]], roles[rows["b"]]])
        is_due = (ends.min(axis=0) <= Role.LP) & (ends.max(axis=0) == Role.STATION)
        is_due &= present[state, rows["a"]] & present[state, rows["b"]]
        is_due[is_due] = ~np.isin(self._sight_keys[is_due], self._sight_keys[self._sight_rows])
        return self._violations(
            self._sight, is_due, "this ground link of the topology is missing from the plan"
        )

    def _violations(self, block: Block, is_faulty: Array, message: str) -> Iterator[Violation]:
        rows, names = block.rows, self._header.names
        for row in np.flatnonzero(is_faulty).tolist():
            slot = int(rows["slot"][row]) if "slot" in rows else 0
            yield Violation(
                int(rows["state"][row]), slot, names[rows["a"][row]], names[rows["b"][row]], message
            )
