"""Check those rules of a plan that need no topology. Nothing here is shared with a scheduler."""

from collections.abc import Iterator

import numpy as np

from jcpd.errors import JcpdError
from jcpd.network.continuity import ContinuityChecker
from jcpd.network.dataset import Array, Block, Dataset, Rows, row_count, state_blocks, take
from jcpd.network.faults import Faults
from jcpd.network.header import Header
from jcpd.network.kinds import Network, link_keys
from jcpd.network.row_rules import Rule, Verdicts, judge_rows
from jcpd.network.violations import Violation, held_rule_text, rule_text, violation_at

_ROWS_PER_BLOCK = 150_000
_MOST_STATES_PER_BLOCK = 256


def states_per_block(header: Header) -> int:
    """Return so many states that a block of the plan is large enough to be quick, and small in memory."""
    most_rows = int(header.abilities.relays.sum()) * header.timing.slots_per_state // 2
    return min(max(_ROWS_PER_BLOCK // max(most_rows, len(header.nodes), 1), 1), _MOST_STATES_PER_BLOCK)


def valid_blocks(plan: Dataset) -> Iterator[Block]:
    """Yield the plan in blocks of whole states, and refuse it at its first violation."""
    checker = RuleChecker(plan.header)
    for block in state_blocks(plan, states_per_block(plan.header)):
        for violation in checker.violations(block):
            raise JcpdError(
                f"{plan.label} is not a valid plan: {violation} (jcpd-check lists every violation)"
            )
        yield block


def working_blocks(plan: Dataset) -> Iterator[Block]:
    """Yield the plan as `valid_blocks` does, without the links that failed before a repair knew of it."""
    faults = Faults(Network(plan.header))
    for block in valid_blocks(plan):
        yield block._replace(rows=faults.working_rows(block.rows, only_late=True))


class RuleChecker:
    """The checker takes a plan's blocks in turn, since a link can go on from one state into the next."""

    def __init__(self, header: Header) -> None:
        self._header, self.network = header, Network(header)
        self._faults = Faults(self.network)
        self._continuity = ContinuityChecker(self._faults)

    def violations(self, block: Block) -> list[Violation]:
        """Return the block's violations, in order of state and slot."""
        rows, network = block.rows, self.network
        verdicts = judge_rows(network, block, self._may_be_partial(rows))
        verdicts.blame(self._repeated_ground_rows(rows), Rule.REPEATED_GROUND)
        self._blame_for_faults(rows, verdicts)
        missing = self._continuity.judge(block, verdicts)
        violations = [
            violation_at(self._header, missing, row, held_rule_text(network, link, "missing here"))
            for row, link in enumerate(missing["link"].tolist())
        ]
        for row in np.flatnonzero(verdicts.broken).tolist():
            text = rule_text(network, rows, row, Rule(verdicts.broken[row]), int(verdicts.details[row]))
            violations.append(violation_at(self._header, rows, row, text))
        return sorted(violations, key=lambda violation: (violation.state, violation.slot))

    def _may_be_partial(self, rows: Rows) -> Array:
        """Return whether each row is a part of a lasting link, with a fault or a repair at each cut."""
        faults, per_state = self._faults, self._header.timing.slots_per_state
        if not len(faults.moments):
            return np.zeros(row_count(rows), np.bool_)
        is_part: Array = self.network.is_lasting[rows["link"]]
        is_part &= (rows["slots"] > 0) & (rows["slots"] < per_state)
        parts, is_excused = take(rows, is_part), is_part.copy()
        starts, ends = faults.spans(parts)
        # A held link may be cut at any fault, but a certain one only at one of its own, or at a repair.
        for cuts, slots_outside in ((starts, starts - 1), (ends, ends)):
            is_explained = np.where(
                self.network.is_certain(parts),
                np.isin(cuts, faults.repairs) | faults.is_down(parts, slots_outside),
                np.isin(cuts, faults.moments),
            )
            is_excused[is_part] &= is_explained | (cuts % per_state == 0)
        return is_excused

    def _repeated_ground_rows(self, rows: Rows) -> Array:
        """Return the rows of links to stations that overlap the same pair's row before them."""
        ground = np.flatnonzero(self.network.to_station.take(rows["link"]))
        keys = link_keys(take(rows, ground), self.network)
        order = np.argsort(keys, kind="stable")
        ground = ground[order]
        ends = (rows["slot"] + rows["slots"])[ground]
        repeated: Array = ground[1:][(np.diff(keys[order]) == 0) & (rows["slot"][ground[1:]] < ends[:-1])]
        return repeated

    def _blame_for_faults(self, rows: Rows, verdicts: Verdicts) -> None:
        """Blame the rows that use what has failed, from when the plan could know of the fault."""
        faults = self._faults
        if not (len(faults.table) and row_count(rows)):
            return
        starts, ends = faults.spans(rows)
        for number in faults.during(starts.min(), ends.max()):
            fault = faults.table[number]
            if fault["known_start"] >= fault["stop"]:
                continue
            overlaps = (starts < fault["stop"]) & (ends > fault["known_start"])
            hit = np.flatnonzero(faults.concerns(number, rows) & overlaps)
            if faults.is_of_terminal[number]:
                # The load can rise only where a link starts, or where a terminal fails.
                slots = np.maximum(starts[hit], fault["known_start"])
                load = np.searchsorted(np.sort(starts[hit]), slots, "right")
                load -= np.searchsorted(np.sort(ends[hit]), slots, "right")
                hit = hit[load > faults.terminals_left(fault["a"], fault["terminal"], slots)]
            verdicts.blame(hit, Rule.FAULT, number)
