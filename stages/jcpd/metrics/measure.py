"""Measure a plan, from its rows alone, so that any scheduler is judged alike."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jcpd.metrics.delays import Delays
from jcpd.metrics.geometry import PdopGauge
from jcpd.metrics.tally import COUNTS, MEMORY, NOT_WAITING, STATE_DELAYS, WAIT, BlockTally, Tally, tally_links
from jcpd.network.dataset import Array, Block, Dataset, no_rows
from jcpd.network.header import Header, Role
from jcpd.network.rules import lawful_blocks, links_of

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
        )
    ]
)


class Observed(NamedTuple):
    """A block as it was measured, for whoever wants more than the sums."""

    block: Block
    present: Array  # state, node
    achieved: Array  # state, node: effective ranging links of a satellite, all links of a user


@dataclass
class Measurement:
    header: Header
    by_node: Array  # of SUMS
    by_state: Array  # of SUMS: state, role
    link_mix: Array  # state, lower role, higher role
    delays: list[Delays]  # for each node
    state_delays: Array  # of STATE_DELAYS: state, role
    pdop: Array | None  # state, satellite; infinite where singular, NaN where absent


def measure(
    plan: Dataset, ephemeris: Dataset | None = None, observe: Callable[[Observed], None] | None = None
) -> Measurement:
    header, roles = plan.header, plan.header.roles
    tally = _new_tally(header)
    gauge = PdopGauge(plan, ephemeris) if ephemeris else None
    result = Measurement(
        header,
        np.zeros(len(roles), SUMS),
        np.zeros((header.states, len(TERMINAL_ROLES)), SUMS),
        np.zeros((header.states, 2, 3), np.int32),
        [Delays() for _ in roles],
        tally.state_delays,
        np.empty((header.states, len(tally.memory))) if gauge else None,
    )
    for block, present in _blocks_and_end(plan):
        counted = _count(tally, block, present)
        _add_waits(result, counted)
        if block.first_state == header.stop_state:
            break
        states = slice(
            block.first_state - header.first_state, block.first_state - header.first_state + block.states
        )
        result.link_mix[states] = counted.link_mix
        achieved = _add_sums(result, states, counted)
        if gauge and result.pdop is not None:
            pdop = np.where(present, gauge.measure(block, counted.is_effective), np.nan)
            result.pdop[states] = pdop[:, roles <= Role.LP]
        if observe:
            observe(Observed(block, present, achieved))
    if gauge:
        gauge.finish()
    for node in np.flatnonzero(roles <= Role.LP).tolist():
        sums = result.by_node[node]
        result.delays[node].slots = int(sums["states"] - sums["anchor_states"]) * own_slots(
            header, roles[node]
        )
    return result


def own_slots(header: Header, role: int) -> int:
    """The slots of a state in which a satellite's delay is counted."""
    return header.timing.slots_per_state // (1 if role == Role.GNSS else header.timing.slots_per_long)


def _new_tally(header: Header) -> Tally:
    roles, timing = header.roles, header.timing
    is_satellite = roles <= Role.LP
    memory = np.empty((is_satellite.sum(),) * 2, MEMORY)
    memory["state"] = -1
    return Tally(
        roles,
        np.cumsum(is_satellite) - 1,
        header.first_state,
        timing.slots_per_long,
        timing.slots_per_state,
        header.ranging.gnss_interval,
        header.ranging.lp_interval,
        memory,
        np.full(len(roles), NOT_WAITING),
        np.zeros((header.states, 2), STATE_DELAYS),
    )


def _blocks_and_end(plan: Dataset) -> Iterator[tuple[Block, Array]]:
    """Each block with who is present, and then one more state with nobody, which ends the open waits."""
    header = plan.header
    for block in lawful_blocks(plan):
        yield block, header.presence(block.first_state, block.states)
    yield Block(header.stop_state, 1, no_rows("plan")), np.zeros((1, len(header.nodes)), np.bool_)


def _count(tally: Tally, block: Block, present: Array) -> BlockTally:
    links = links_of(block.rows)
    counted = BlockTally(
        block.first_state,
        block.row_starts(),
        present,
        np.zeros(present.shape, COUNTS),
        np.zeros((block.states, 2, 3), np.int32),
        np.zeros(len(links.a), np.bool_),
        np.empty(len(links.a) + present.size, WAIT),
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
    roles, needs = header.roles, header.needs
    achieved = np.where(roles == Role.USER, counts["links"], counts["ranging"])
    is_asking = present & (roles == Role.USER) & (needs > 0)
    satisfaction = np.minimum(achieved / np.maximum(needs, 1), 1) * is_asking
    cells = {
        "states": present,
        "anchor_states": counts["is_anchor"],
        "links": counts["links"],
        "ranging": counts["ranging"],
        "partners": counts["partners"],
        "utilisation": counts["busy_slots"] / header.timing.slots_per_state,
        "met": present & (achieved >= needs),
        "asking_states": is_asking,
        "satisfaction": satisfaction,
        "satisfaction_squared": satisfaction**2,
    }
    for name, values in cells.items():
        result.by_node[name] += values.sum(axis=0)
        for role in TERMINAL_ROLES:
            result.by_state[name][states, role] = values[:, roles == role].sum(axis=1)
    return achieved
