"""Measure a plan, from its rows alone, so that any scheduler is judged alike."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from jcpd.metrics.delays import Delays
from jcpd.metrics.geometry import PdopGauge
from jcpd.metrics.grounding import new_grounding
from jcpd.metrics.tally import (
    COUNTS,
    KIND_COUNTS,
    MEMORY,
    NOT_WAITING,
    STATE_DELAYS,
    WAIT,
    WAITER,
    BlockTally,
    Tally,
    tally_links,
)
from jcpd.network.dataset import Array, Block, Dataset, no_rows, state_blocks
from jcpd.network.header import Header
from jcpd.network.kinds import Network
from jcpd.network.parts import Role
from jcpd.network.rules import links_of, states_per_block, working_blocks

TERMINAL_ROLES = (Role.GNSS, Role.LP, Role.USER)

# Each is summed over the node-states in which the node is present.
SUMS = np.dtype(
    [
        (name, "f8")
        for name in (
            "states",
            "anchor_states",
            "links",
            "ranging",
            "partners",
            "utilisation",
            "met",
            "asking_states",
            "satisfaction",
            "satisfaction_squared",
            "missing",
            "four_partners",
            "retargetings",
            "grounded_slots",
            "delay_slots",
            "hop_slots",
        )
    ]
)


class Observed(NamedTuple):
    """A block as it was measured, for whoever wants more than the sums."""

    block: Block
    present: Array  # state, node
    achieved: Array  # state, node: effective ranging links of a satellite, all links of a user
    counts: Array  # of COUNTS: state, node


@dataclass
class Measurement:
    header: Header
    network: Network
    by_node: Array  # of SUMS
    by_state: Array  # of SUMS: state, role
    link_mix: Array  # state, lower role, higher role
    delays: list[Delays]  # for each node
    state_delays: Array  # of STATE_DELAYS: state, role
    wait: Array  # for each node: the integral of its wait, in squared ShortSlots
    kind_counts: Array  # of KIND_COUNTS: state, kind
    terminals: Array  # state, name of terminal: how many are present
    pdop: Array | None  # state, node; infinite where singular, NaN where absent

    @cached_property
    def has_ground(self) -> bool:
        """Without any station, a delay would only measure the length of the plan."""
        return bool((self.network.roles == Role.STATION).any())


def measure(
    plan: Dataset,
    ephemeris: Dataset | None = None,
    observe: Callable[[Observed], None] | None = None,
    is_excerpt: bool = False,
) -> Measurement:
    """An excerpt is some states that we planned, end to end, whose held links need not go on."""
    header, network = plan.header, Network(plan.header)
    roles, tally = network.roles, _new_tally(network)
    gauge = PdopGauge(plan, ephemeris) if ephemeris else None
    result = Measurement(
        header,
        network,
        np.zeros(len(roles), SUMS),
        np.zeros((header.states, len(TERMINAL_ROLES)), SUMS),
        np.zeros((header.states, 2, 3), np.int32),
        [Delays() for _ in roles],
        tally.state_delays,
        tally.waiters["wait"],
        np.zeros((header.states, len(network.header.space_kinds)), KIND_COUNTS),
        np.zeros((header.states, network.terminal_counts.shape[1]), np.int32),
        np.empty((header.states, len(roles))) if gauge else None,
    )
    for block, present in _blocks_and_end(plan, is_excerpt):
        counted = _count(tally, block, present, network)
        _add_waits(result, counted)
        if block.first_state == header.stop_state:
            break
        states = slice(
            block.first_state - header.first_state, block.first_state - header.first_state + block.states
        )
        result.link_mix[states], result.kind_counts[states] = counted.link_mix, counted.kind_counts
        result.terminals[states] = (present | (counted.counts["busy_slots"] > 0)) @ network.terminal_counts
        achieved = _add_sums(result, states, counted)
        if gauge and result.pdop is not None:
            result.pdop[states] = np.where(present, gauge.measure(block, counted.row_marks), np.nan)
        if observe:
            observe(Observed(block, present, achieved, counted.counts))
    if gauge:
        gauge.finish()
    for delays, sums in zip(result.delays, result.by_node, strict=True):
        delays.slots = int(sums["delay_slots"])
    return result


def _new_tally(network: Network) -> Tally:
    header, count = network.header, len(network.roles)
    waiters = np.zeros(count, WAITER)
    waiters["unit"] = np.where(network.roles == Role.GNSS, 1, header.timing.slots_per_long)
    waiters["delayed_since"] = waiters["waiting_since"] = NOT_WAITING
    return Tally(
        new_grounding(network),
        header.first_state,
        header.timing.slots_per_state,
        np.zeros((count, count, network.terminal_counts.shape[1]), MEMORY),
        waiters,
        np.zeros((header.states, 2), STATE_DELAYS),
    )


def _blocks_and_end(plan: Dataset, is_excerpt: bool) -> Iterator[tuple[Block, Array]]:
    """Each block with who is present, and then one more state with nobody, which ends the open waits."""
    header = plan.header
    for block in state_blocks(plan, states_per_block(header)) if is_excerpt else working_blocks(plan):
        yield block, header.presence(block.first_state, block.states)
    yield Block(header.stop_state, 1, no_rows("plan")), np.zeros((1, len(header.nodes)), np.bool_)


def _count(tally: Tally, block: Block, present: Array, network: Network) -> BlockTally:
    links = links_of(block.rows)
    is_lasting = network.is_lasting[links.link]
    # Each link that lasts for only a part of its state can end a wait of every satellite.
    part_count = int((is_lasting & (links.slots < tally.slots_per_state)).sum())
    counted = BlockTally(
        block.first_state,
        block.row_starts(),
        present,
        np.zeros(present.shape, COUNTS),
        np.zeros((block.states, 2, 3), np.int32),
        np.zeros((block.states, len(network.header.space_kinds)), KIND_COUNTS),
        np.zeros(len(links.a), np.int8),
        np.empty(2 * (len(links.a) + present.size + part_count * present.shape[1]), WAIT),
        np.zeros(1, np.int64),
    )
    tally_links(tally, counted, links)
    return counted


def _add_waits(result: Measurement, counted: BlockTally) -> None:
    waits, node_count = counted.waits[: counted.wait_count[0]], len(result.delays)
    keys, counts = np.unique(waits["slots"] * node_count + waits["node"], return_counts=True)
    for key, count in zip(keys.tolist(), counts.tolist(), strict=True):
        result.delays[key % node_count].waits[key // node_count] += count


def _add_sums(result: Measurement, states: slice, counted: BlockTally) -> Array:
    header, counts, present = result.header, counted.counts, counted.present
    roles, needs, terminals = result.network.roles, header.needs, result.network.terminal_counts.sum(axis=1)
    achieved = np.where(roles == Role.USER, counts["links"], counts["ranging"])
    is_asking = present & (roles == Role.USER) & (needs > 0)
    satisfaction = np.minimum(achieved / np.maximum(needs, 1), 1) * is_asking
    cells = {
        "states": present,
        "anchor_states": counts["is_anchor"],
        "links": counts["links"],
        "ranging": counts["ranging"],
        "partners": counts["partners"],
        "utilisation": counts["busy_slots"] / (header.timing.slots_per_state * np.maximum(terminals, 1)),
        "met": achieved >= needs,
        "asking_states": is_asking,
        "satisfaction": satisfaction,
        "satisfaction_squared": satisfaction**2,
        "missing": np.maximum(needs - achieved, 0),
        "four_partners": counts["partners"] >= 4,
        **{name: counts[name] for name in ("retargetings", "grounded_slots", "delay_slots", "hop_slots")},
    }
    by_role = [np.flatnonzero(roles == role) for role in TERMINAL_ROLES]
    for name, in_any_state in cells.items():
        values = in_any_state * present  # a node may have had links before it failed
        result.by_node[name] += values.sum(axis=0)
        for role, nodes in zip(TERMINAL_ROLES, by_role, strict=True):
            result.by_state[name][states, role] = values.take(nodes, axis=1).sum(axis=1)
    return achieved
