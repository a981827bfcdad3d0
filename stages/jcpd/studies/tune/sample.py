"""This draws the states that a search sees and the held-out ones that judge it, and evaluates parameters.

The draw is stratified: there is one stretch of states at a random place in each of some equal parts.
"""

import hashlib
import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jcpd.errors import JcpdError
from jcpd.metrics.caveats import rate_caveat, wait_caveat
from jcpd.metrics.measurement import Measurement
from jcpd.metrics.stage import measure_with
from jcpd.metrics.tables import over_plans, summary
from jcpd.metrics.traffic.simulation import refuse_without_data
from jcpd.network.dataset import Array, Block, Dataset, Rows, join, state_blocks, take
from jcpd.network.header import Header
from jcpd.network.parts import Spans
from jcpd.schedule.interface import Algorithm, Candidates, Parameters, Planner
from jcpd.studies.tune.goal import Metrics

# Waits run across states, so states are taken in stretches.
_SEARCH_STRETCH = 3
_REPORT_STRETCH = 40
_STATES_PER_BLOCK = 64


class Excerpt(NamedTuple):
    """An excerpt is some states of one topology, laid end to end and numbered from 0."""

    header: Header
    blocks: list[Candidates]
    has_traffic: bool  # whether its data is sent over each plan


Sample = list[Excerpt]


def split(
    topologies: Sequence[Dataset], search_states: int, report_states: int, seed: int, traffic: bool = False
) -> tuple[Sample, Sample]:
    """Return the sample to search on, and the one to report on. They share no state.

    The counts are shared equally among the topologies. The search never takes over half of one. For
    `traffic` each sample is as few stretches as can be, since queues take hours to build up.
    """
    random = np.random.default_rng(seed)
    search, report = [], []
    for index, topology in enumerate(topologies):
        header = topology.header
        if traffic:
            refuse_without_data(header, topology.label)
        if header.states < 2:
            raise JcpdError(
                f"{topology.label} has one state; tuning needs one to search on and another to report on"
            )
        wanted, shown = (
            max((count + index) // len(topologies), 1) for count in (search_states, report_states)
        )
        states = np.arange(header.first_state, header.stop_state)
        searched = _stretches(
            states, min(wanted, len(states) // 2), wanted if traffic else _SEARCH_STRETCH, random
        )
        reported = _stretches(
            np.setdiff1d(states, searched), shown, shown if traffic else _REPORT_STRETCH, random
        )
        kept = np.union1d(searched, reported)
        blocks = Planner(topology).blocks(_STATES_PER_BLOCK)
        rows = join([take(block.rows, np.isin(block.rows["state"], kept)) for block in blocks])
        search.append(_excerpt(topology, rows, searched, traffic))
        report.append(_excerpt(topology, rows, reported, traffic))
    return search, report


def _stretches(states: Array, count: int, length: int, random: np.random.Generator) -> Array:
    """Choose `count` of the states, in stretches of up to `length`, one in each of some equal parts."""
    count = min(count, len(states))
    lengths = np.array([len(part) for part in np.array_split(np.arange(count), -(-count // length))])
    spare = len(states) - count
    skipped = (
        ((np.arange(len(lengths)) + random.random(len(lengths))) * spare / len(lengths)).round().astype(int)
    )
    chosen: Array = states[np.arange(count) + skipped.repeat(lengths)]
    return chosen


def _excerpt(topology: Dataset, rows: Rows, states: Array, traffic: bool) -> Excerpt:
    """Return these states of a topology as an excerpt, in which absences and windows are as they were."""
    header, state_s = topology.header, topology.header.timing.state_s
    rows = take(rows, np.isin(rows["state"], states))
    rows["state"] = np.searchsorted(states, rows["state"]).astype(np.int32)
    present = np.concatenate([header.presence(state, 1) for state in states.tolist()])
    in_windows = np.concatenate([header.in_windows(state, 1) for state in states.tolist()])

    def spans(is_marked: Array) -> Spans:
        return tuple(
            ((at + 0.25) * state_s, (at + 0.75) * state_s) for at in np.flatnonzero(is_marked).tolist()
        )

    nodes = tuple(
        node.model_copy(
            update={"absent": spans(~is_present), "windows": node.windows and spans(is_in_window)}
        )
        for node, is_present, is_in_window in zip(header.nodes, present.T, in_windows.T, strict=True)
    )
    excerpt_header = header.model_copy(update={"first_state": 0, "states": len(states), "nodes": nodes})
    excerpt = Dataset(excerpt_header, [rows], topology.label)
    planner = Planner(excerpt)
    blocks: list[Block] = list(state_blocks(excerpt, _STATES_PER_BLOCK))
    return Excerpt(
        excerpt_header.model_copy(update={"kind": "plan"}),
        [planner.candidates(block) for block in blocks],
        traffic,
    )


def state_count(sample: Sample) -> int:
    return sum(excerpt.header.states for excerpt in sample)


def sample_hash(sample: Sample) -> str:
    """Return a hash of the sample's headers and visible pairs, which names it in a journal."""
    digest = hashlib.sha256()
    for header, blocks, has_traffic in sample:
        digest.update(header.model_dump_json(exclude={"history"}).encode())
        if has_traffic:
            digest.update(b"traffic")
        for block in blocks:
            for rows, name in itertools.product((block.rows, block.fixed), ("state", "a", "b", "link")):
                digest.update(rows[name].tobytes())
    return digest.hexdigest()


def evaluate(sample: Sample, values: dict[str, float]) -> Metrics:
    """Plan the sample with these parameters. Return its metrics, or none if the weights would overflow."""
    rows = [summary(measured) for measured in _measurements(sample, values)]
    return over_plans(rows, [excerpt.header.states for excerpt in sample])


def caveats_of(sample: Sample, values: dict[str, float]) -> list[str]:
    """Plan the sample with these parameters, and return each different caveat on its figures."""
    caveats = (
        say(measured) for measured in _measurements(sample, values) for say in (wait_caveat, rate_caveat)
    )
    return list(dict.fromkeys(filter(None, caveats)))


def _measurements(sample: Sample, values: dict[str, float]) -> list[Measurement]:
    parameters, measurements = Parameters.model_validate(values), []
    for header, blocks, has_traffic in sample:
        planner = Planner(Dataset(header, []))
        try:
            policy = planner.policy(Algorithm.JCPD, parameters)
        except JcpdError:
            return []
        plan = Dataset(header, (planner.plan(block, policy) for block in blocks))
        measurements.append(measure_with(plan, traffic=has_traffic, is_excerpt=True))
    return measurements
