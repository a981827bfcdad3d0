"""Find where a plan breaks the rules. Nothing here is shared with a scheduler."""

import heapq
import math
from collections.abc import Iterator

from jcpd.errors import listed, warn
from jcpd.network.comparison import Comparison, in_terms_of
from jcpd.network.dataset import Dataset, state_blocks
from jcpd.network.faults import Faults
from jcpd.network.header import Header
from jcpd.network.parts import PLANNED_FIELDS, LinkKind
from jcpd.network.rules import RuleChecker, states_per_block
from jcpd.network.violations import Violation
from jcpd.text.clock import utc_text


def find_violations(plan: Dataset, topology: Dataset) -> Iterator[Violation]:
    """Yield the violations in order of state and slot. If the headers disagree, only that is reported."""
    header, since_s = plan.header, plan.header.topology_from_s
    if disagreements := list(_disagreements(header, topology.header)):
        plan.count_rows(), topology.count_rows()  # damage is an error, not a violation
        yield from (Violation(None, None, None, None, message) for message in disagreements)
        return
    checker, size, other_ranges = RuleChecker(header), states_per_block(header), 0
    faults, sights = Faults(checker.network), state_blocks(in_terms_of(header, topology), size)
    for block, sight in zip(state_blocks(plan, size), sights, strict=True):
        comparison = Comparison(faults, block, sight, since_s)
        other_ranges += len(comparison.states_of_other_ranges())
        found = checker.violations(block), comparison.unseen_links(), comparison.lost_ground_links()
        yield from heapq.merge(*found, key=lambda violation: (violation.state, violation.slot))
    if other_ranges:
        warn(f"{other_ranges:,} rows of {plan.label} differ from the topology in range_km")
    if since_s > header.start_s:
        warn(
            f"until {utc_text(header.epoch_utc, since_s)}, {plan.label} follows an earlier topology, "
            "so visibility is checked only from then on"
        )


def _disagreements(plan: Header, topology: Header) -> Iterator[str]:
    yield from _differing("the epoch", plan.epoch_utc, topology.epoch_utc)
    for part in ("timing", "ranging"):
        for key in type(getattr(plan, part)).model_fields:
            yield from _differing(
                f"{part}.{key}", *(getattr(getattr(header, part), key) for header in (plan, topology))
            )
    since = plan.topology_from_s / plan.timing.state_s
    if max(plan.first_state, int(since)) < topology.first_state or plan.stop_state > topology.stop_state:
        yield from _differing(
            "the span of states",
            *(f"{header.first_state}:{header.stop_state}" for header in (plan, topology)),
        )
    yield from _other_kinds(plan, topology)
    yield from _other_nodes(plan, topology, max(plan.first_state, math.ceil(since - 1e-9)))


def _differing(what: str, ours: object, theirs: object) -> Iterator[str]:
    if ours != theirs:
        yield f"{what} is {ours} in the plan, but {theirs} in the topology"


def _other_kinds(plan: Header, topology: Header) -> Iterator[str]:
    """Say how the kinds of link differ. A repaired plan may still have an earlier topology's too."""
    kinds, names, gone = plan.space_kinds, [kind.name for kind in topology.space_kinds], set()
    if plan.ground_kind.held and topology.ground_kind.held:  # otherwise the nodes' antennas say it all
        yield from _other_fields(plan.ground_kind, topology.ground_kind)
    if plan.repaired_from_s:
        kinds = tuple(kind for kind in kinds if kind.name in names)
        gone = set(plan.names).difference(topology.names)
    yield from _differing("the list of link kinds", [kind.name for kind in kinds], names)
    for kind, other_kind in zip(kinds, topology.space_kinds, strict=False):
        if kind in plan.built_in_kinds and other_kind in topology.built_in_kinds:
            continue  # the timing, the intervals and the roles say it all
        yield from _other_fields(kind, other_kind)
        if [set(side) - gone for side in kind.between] != list(map(set, other_kind.between)):
            yield f"link.{kind.name}.between has other nodes in the plan than in the topology"


def _other_fields(kind: LinkKind, other_kind: LinkKind) -> Iterator[str]:
    for key in PLANNED_FIELDS:
        yield from _differing(f"link.{kind.name}.{key}", getattr(kind, key), getattr(other_kind, key))


def _other_nodes(plan: Header, topology: Header, first_state: int) -> Iterator[str]:
    """Say how the nodes differ.

    In a repaired plan, absences count only from `first_state` on, and a fault may stand for one.
    """
    ours, theirs = (
        {
            node.name: {
                "role": node.role,
                "links": need,
                "absent": node.absent,
                "terminals": {name: terminal.count for name, terminal in node.terminals.items()},
                "antennas": "unlimited" if node.antennas is None else node.antennas,
                "direct_to_earth": node.direct_to_earth,
                "windows": node.windows,
            }
            for node, need in zip(header.nodes, header.needs.tolist(), strict=True)
        }
        for header in (plan, topology)
    )
    if plan.repaired_from_s:
        states = max(plan.stop_state - first_state, 0)
        seen = dict(zip(topology.names, topology.presence(first_state, states, faults=False).T, strict=True))
        allowed, working = (plan.presence(first_state, states, faults).T for faults in (False, True))
        for name, most, least in zip(plan.names, allowed, working, strict=True):
            if name not in seen and not most.any():
                del ours[name]
            elif name in seen and ((least <= seen[name]) & (seen[name] <= most)).all():
                ours[name]["absent"] = theirs[name]["absent"]
    for what, nodes, other_nodes in (("plan", ours, theirs), ("topology", theirs, ours)):
        if extra := [name for name in nodes if name not in other_nodes]:
            yield f"only the {what} has the nodes {listed(extra)}"
    for name in filter(theirs.__contains__, ours):
        for key, value in ours[name].items():
            yield from _differing(f"'{key}' of {name}", value, theirs[name][key])
