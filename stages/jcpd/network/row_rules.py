"""Compiled code checks each row of a plan: its kind, length and place, and that both ends have a terminal."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from jcpd.compiled import entry_point, inlined
from jcpd.network.dataset import Array, Block, Links, links_of
from jcpd.network.kinds import NO_KIND, Network

_NO_ROW = -1
_FAR_SLOTS = 2**62


class Rule(IntEnum):
    """These are the rules that a row can break. Only the first that it breaks is reported."""

    NONE = 0
    SELF_LINK = 1
    KIND = 2
    OUTSIDE_STATE = 3
    LENGTH = 4
    ALIGNMENT = 5
    ABSENT = 6
    TERMINAL = 7
    REPEATED_GROUND = 8
    REPEATED_PAIR = 9
    SETUP = 10
    HELD_LATE = 11
    FAULT = 12


class Verdicts(NamedTuple):
    """These arrays say what is wrong with each row of a block."""

    broken: Array  # of Rule
    details: Array  # the row or the fault that is in the way, or the setup that is due

    def blame(self, rows: Array, rule: Rule, details: Array | int = 0) -> None:
        """Record that these rows, given by index, break a rule, unless they already break another."""
        is_first = self.broken[rows] == Rule.NONE
        self.broken[rows[is_first]] = rule
        self.details[rows[is_first]] = np.broadcast_to(details, rows.shape)[is_first]


class _Setting(NamedTuple):
    kinds: Array  # of KIND
    classes: Array
    class_kinds: Array  # terminal, class, class
    terminal_counts: Array  # node, terminal; the last is the antenna, with -1 where it has no limit
    slots_per_state: int
    first_state: int
    present: Array  # state in the block, node
    holders: Array  # node, name of terminal, one of that name: the row that took it last
    may_be_partial: Array  # for each row


def judge_rows(network: Network, block: Block, may_be_partial: Array) -> Verdicts:
    """Check a block's rows. Those that `may_be_partial` need not have their kind's length."""
    header = network.header
    counts = np.column_stack(
        [network.terminal_counts, np.where(network.has_antenna_limit, network.antennas, -1)]
    )
    setting = _Setting(
        kinds=network.table,
        classes=network.classes,
        class_kinds=network.class_kinds,
        terminal_counts=counts,
        slots_per_state=header.timing.slots_per_state,
        first_state=block.first_state,
        present=header.presence(block.first_state, block.states, faults=False),
        holders=np.full((*counts.shape, counts.max(initial=1)), _NO_ROW),
        may_be_partial=may_be_partial,
    )
    verdicts = Verdicts(*np.zeros((2, len(may_be_partial)), np.int64))
    check_plan_rules(setting, links_of(block.rows), verdicts)
    return verdicts


@entry_point
def check_plan_rules(setting: _Setting, links: Links, verdicts: Verdicts) -> None:
    broken = verdicts.broken
    for row in range(len(links.a)):
        broken[row] = _rule_of_link(setting, links, row)
        if links.link[row] != NO_KIND and broken[row] != Rule.KIND:
            for node in (links.a[row], links.b[row]):
                rule, other_row = _take_terminal(setting, links, row, node)
                if broken[row] == Rule.NONE and rule != Rule.NONE:
                    broken[row], verdicts.details[row] = rule, other_row


@inlined
def _rule_of_link(setting: _Setting, links: Links, row: int) -> int:
    """Return the first rule that the row breaks by itself."""
    a, b, link = links.a[row], links.b[row], links.link[row]
    kind, class_a, class_b = setting.kinds[link], setting.classes[a], setting.classes[b]
    if a == b:
        return Rule.SELF_LINK.value
    if link == NO_KIND or link != setting.class_kinds[kind.terminal, class_a, class_b]:
        return Rule.KIND.value
    is_whole = not setting.may_be_partial[row]
    if is_whole and links.slots[row] != kind.slots:
        return Rule.LENGTH.value
    if links.slot[row] < 0 or links.slot[row] + links.slots[row] > setting.slots_per_state:
        return Rule.OUTSIDE_STATE.value
    if is_whole and links.slots[row] > 1 and links.slot[row] % links.slots[row]:
        return Rule.ALIGNMENT.value
    state = links.state[row] - setting.first_state
    return Rule.NONE.value if setting.present[state, a] and setting.present[state, b] else Rule.ABSENT.value


@inlined
def _take_terminal(setting: _Setting, links: Links, row: int, node: int) -> tuple[int, int]:
    """Take the node's terminal that is free soonest. Return the rule that this breaks, and with which row."""
    terminal = setting.kinds[links.link[row]].terminal
    count = setting.terminal_counts[node, terminal]
    if count < 0:
        return Rule.NONE.value, _NO_ROW
    soonest, soonest_end = 0, _FAR_SLOTS
    for index in range(count):
        holder = setting.holders[node, terminal, index]
        is_current = holder != _NO_ROW and links.state[holder] == links.state[row]
        end = links.slot[holder] + links.slots[holder] if is_current else -_FAR_SLOTS
        if (
            count > 1
            and end > links.slot[row]
            and links.a[holder] == links.a[row]
            and links.b[holder] == links.b[row]
        ):
            return Rule.REPEATED_PAIR.value, holder
        if end < soonest_end:
            soonest, soonest_end = index, end
    holder = setting.holders[node, terminal, soonest]
    if soonest_end < links.slot[row] + links.slots[row]:
        setting.holders[node, terminal, soonest] = row
    return Rule.TERMINAL.value if soonest_end > links.slot[row] else Rule.NONE.value, holder
