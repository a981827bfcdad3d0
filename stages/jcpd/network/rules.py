"""The rules that a plan must keep and that need no topology. They share nothing with the schedulers."""

from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from jcpd.compiled import entry_point, inlined
from jcpd.errors import JcpdError
from jcpd.network.dataset import Array, Block, Dataset, Rows, join, no_rows, row_count, state_blocks, take
from jcpd.network.faults import Faults, fault_text
from jcpd.network.header import Header
from jcpd.network.kinds import NO_KIND, Network, link_keys

_ROWS_PER_BLOCK = 150_000


class Rule(IntEnum):
    """The one that a row breaks."""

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


class Violation(NamedTuple):
    """A broken rule. `state`, `slot`, `a` and `b` are None if it is the headers that disagree."""

    state: int | None
    slot: int | None
    a: str | None
    b: str | None
    message: str

    def __str__(self) -> str:
        place = "" if self.state is None else f"state {self.state}, slot {self.slot}, {self.a} and {self.b}: "
        return place + self.message


class Links(NamedTuple):
    """A plan's rows, for compiled code."""

    state: Array
    slot: Array
    slots: Array
    a: Array
    b: Array
    link: Array
    setup_slots: Array


def links_of(rows: Rows) -> Links:
    return Links(*(rows[name] for name in Links._fields))


class _Limits(NamedTuple):
    kinds: Array  # of KIND
    classes: Array
    class_kinds: Array  # terminal, class, class
    terminal_counts: Array  # node, terminal
    slots_per_state: int
    first_state: int
    present: Array  # state in the block, node
    holders: Array  # node, name of terminal, one of that name: the row that took it last
    may_be_partial: Array  # for each row


def states_per_block(header: Header) -> int:
    """So many states that a block of the plan is large enough to be quick, and small in memory."""
    most_rows = int(header.abilities.relays.sum()) * header.timing.slots_per_state // 2
    return min(max(_ROWS_PER_BLOCK // max(most_rows, len(header.nodes), 1), 1), 256)


def valid_blocks(plan: Dataset) -> Iterator[Block]:
    """The plan in whole states, refused at its first violation."""
    checker = RuleChecker(plan.header)
    for block in state_blocks(plan, states_per_block(plan.header)):
        for violation in checker.violations(block):
            raise JcpdError(
                f"{plan.label} is not a valid plan: {violation} (jcpd-check lists every violation)"
            )
        yield block


def working_blocks(plan: Dataset) -> Iterator[Block]:
    """As `valid_blocks`, less what failed before a repair knew of the fault."""
    faults = Faults(Network(plan.header))
    for block in valid_blocks(plan):
        yield block._replace(rows=faults.working_rows(block.rows, only_late=True))


class RuleChecker:
    """Takes a plan's blocks in turn, since a link can go on from one state into the next."""

    def __init__(self, header: Header) -> None:
        self._header, self.network = header, Network(header)
        self._faults = Faults(self.network)
        # Of the block before: the links that may go on.
        self._last_state = self._with_ready(no_rows("plan"))

    def violations(self, block: Block) -> list[Violation]:
        """In order of state and slot."""
        rows, network = block.rows, self.network
        counts = network.terminal_counts
        present = self._header.presence(block.first_state, block.states, faults=False)
        limits = _Limits(
            *(network.table, network.classes, network.class_kinds, counts),
            *(self._header.timing.slots_per_state, block.first_state, present),
            np.full((*counts.shape, counts.max(initial=1)), -1),
            self._may_be_partial(rows),
        )
        # `details` has the row or the fault in the way, or the setup that is due.
        broken, details = np.zeros((2, len(rows["a"])), np.int64)
        check_plan_rules(limits, links_of(rows), broken, details)
        repeated = self._repeated_ground(rows)
        broken[repeated[broken[repeated] == Rule.NONE]] = Rule.REPEATED_GROUND
        if len(self._faults.table) and row_count(rows):
            self._meet_faults(rows, broken, details)
        dropped = self._follow_links(block, broken, details)
        found = [
            self._violation(rows, row, self._explain(rows, row, Rule(broken[row]), int(details[row])))
            for row in np.flatnonzero(broken).tolist()
        ]
        return sorted(dropped + found, key=lambda violation: (violation.state, violation.slot))

    def _may_be_partial(self, rows: Rows) -> Array:
        """Whether a row is a part of a ground link or a held one, with a fault or a repair at each cut."""
        is_excused = np.zeros(len(rows["a"]), np.bool_)
        if len(self._faults.moments):
            is_held = (self.network.table["held_states"] > 0)[rows["link"]]
            slots = self._header.timing.slots_per_state
            own = self.network.is_lasting[rows["link"]] & (rows["slots"] > 0) & (rows["slots"] < slots)
            parts, is_excused[own] = take(rows, own), True
            for edges, outside in zip(self._faults.spans(parts), (-1, 0), strict=True):
                by_ground = np.isin(edges, self._faults.repairs) | self._faults.is_down(
                    parts, edges + outside
                )
                is_explained = np.where(is_held[own], np.isin(edges, self._faults.moments), by_ground)
                is_excused[own] &= is_explained | (edges % slots == 0)
        return is_excused

    def _repeated_ground(self, rows: Rows) -> Array:
        ground = np.flatnonzero(self.network.to_station.take(rows["link"]))
        keys = link_keys(take(rows, ground), self.network)
        order = np.argsort(keys, kind="stable")
        ground = ground[order]
        ends = (rows["slot"] + rows["slots"])[ground]
        repeated: Array = ground[1:][(np.diff(keys[order]) == 0) & (rows["slot"][ground[1:]] < ends[:-1])]
        return repeated

    def _meet_faults(self, rows: Rows, broken: Array, details: Array) -> None:
        starts, ends = self._faults.spans(rows)
        for number in self._faults.during(starts.min(), ends.max()):
            fault = self._faults.table[number]
            concerned = np.flatnonzero(self._faults.concerns(number, rows))
            own = concerned[(starts[concerned] < fault["stop"]) & (ends[concerned] > fault["known_start"])]
            if self._faults.is_of_terminal[number]:
                # The load can rise only where a link starts, or where a terminal fails.
                slots = np.maximum(starts[own], fault["known_start"])
                load = np.searchsorted(np.sort(starts[own]), slots, "right")
                load -= np.searchsorted(np.sort(ends[own]), slots, "right")
                own = own[load > self._faults.terminals_left(fault["a"], fault["terminal"], slots)]
            own = own[(broken[own] == Rule.NONE) & (fault["known_start"] < fault["stop"])]
            broken[own], details[own] = Rule.FAULT, number

    def _follow_links(self, block: Block, broken: Array, details: Array) -> list[Violation]:
        """Judge each link by the slot before: its setup, and whether a held one lasts. Those that do not."""
        header, table, per_state = self._header, self.network.table, self._header.timing.slots_per_state
        kind_has_past = (table["setup_slots"] > 0) | (table["held_states"] > 0)
        has_past = kind_has_past.take(block.rows["link"])
        broken[~has_past & (block.rows["setup_slots"] != 0) & (broken == Rule.NONE)] = Rule.SETUP
        if not kind_has_past.any():
            return []
        own = np.flatnonzero(has_past)
        carried, new = self._last_state, take(block.rows, own)
        rows = join([carried, self._with_ready(new)])
        (starts, ends), kinds = self._faults.spans(rows), table[rows["link"]]
        goes_on, is_followed, first_rows = self._chains(rows, starts, ends)
        rows |= {name: rows[name][first_rows] for name in ("ready", "may_be_sooner")}
        stop_state = block.first_state + block.states
        self._last_state = take(rows, ends == stop_state * per_state)

        due_setup = np.clip(rows["ready"] - starts, 0, rows["slots"])
        due_setup = np.where(rows["may_be_sooner"], rows["setup_slots"].clip(0, due_setup), due_setup)
        # A scheduler may start each state afresh.
        restarts = (rows["slot"] == 0) & (kinds["held_states"] == 0)
        restarts &= rows["setup_slots"] == kinds["setup_slots"]
        held_slots = kinds["held_states"] * per_state
        is_late = self._faults.last_turns(starts, held_slots) != starts
        for rule, is_broken in (
            (Rule.HELD_LATE, is_late & ~goes_on & (starts != header.first_state * per_state)),
            (Rule.SETUP, (rows["setup_slots"] != due_setup) & ~restarts),
        ):
            is_new = is_broken[row_count(carried) :] & (broken[own] == Rule.NONE)
            broken[own[is_new]], details[own[is_new]] = rule, due_setup[row_count(carried) :][is_new]

        is_due = (self._faults.last_turns(ends, held_slots) != ends) & ~is_followed
        is_due &= (ends < stop_state * per_state) & (ends % per_state == 0)
        missing = {**rows, "state": ends // per_state, "slot": ends % per_state}
        return [
            self._violation(missing, row, self._held_rule(rows["link"][row], "missing here"))
            for row in np.flatnonzero(is_due).tolist()
        ]

    def _with_ready(self, rows: Rows) -> Rows:
        """With the ShortSlot from which each link would work if no row went before it, or at the latest.

        A shard hides those that did. After a repair, a link may have begun at any time.
        """
        header, kinds, starts = self._header, self.network.table[rows["link"]], self._faults.spans(rows)[0]
        held_slots, setups = kinds["held_states"] * header.timing.slots_per_state, rows["setup_slots"]
        is_unknown = (rows["state"] == header.first_state) & (rows["slot"] == 0) & (header.first_state > 0)
        is_free = is_unknown & (held_slots > 0) & (len(self._faults.moments) > 0)
        began = np.where(is_free, starts, self._faults.last_turns(starts, held_slots))
        is_shown = (is_unknown & (setups == 0)) | (is_free & (setups < rows["slots"]))
        ready = np.where(
            is_shown, starts + setups.clip(0, kinds["setup_slots"]), began + kinds["setup_slots"]
        )
        return rows | {"ready": ready, "may_be_sooner": is_free & ~is_shown}

    def _chains(self, rows: Rows, starts: Array, ends: Array) -> tuple[Array, Array, Array]:
        """For each row: whether it goes on from another, whether another follows, and its chain's first."""
        keys = link_keys({**rows, "state": np.zeros_like(starts)}, self.network)
        order = np.lexsort((starts, keys))
        joins = (np.diff(keys[order]) == 0) & (starts[order[1:]] <= ends[order[:-1]])
        goes_on, is_followed = np.zeros((2, len(order)), np.bool_)
        goes_on[order[1:]] = is_followed[order[:-1]] = joins
        first_rows = np.empty_like(order)
        first_rows[order] = order[np.maximum.accumulate(np.arange(len(order)) * ~goes_on[order])]
        return goes_on, is_followed, first_rows

    def _violation(self, rows: Rows, row: int, message: str) -> Violation:
        a, b = (self._header.nodes[rows[end][row]].name for end in "ab")
        return Violation(int(rows["state"][row]), int(rows["slot"][row]), a, b, message)

    def _held_rule(self, link: int, fact: str) -> str:
        name, states = self.network.header.link_names[link], self.network.table["held_states"][link]
        return (
            f"a {name} link is held for {states} states, from a multiple of {states}, but this one is {fact}"
        )

    def _explain(self, rows: Rows, row: int, rule: Rule, detail: int) -> str:
        header, network = self._header, self.network
        ends, link = [int(rows["a"][row]), int(rows["b"][row])], int(rows["link"][row])
        roles = "-".join(header.nodes[end].role for end in ends)
        # In the paper's network the roles tell the kind, and the user need not know its name.
        name, kind = roles if network.is_papers else header.link_names[link], network.table[link]
        match rule:
            case Rule.SELF_LINK:
                return "a node cannot link to itself"
            case Rule.KIND if link == NO_KIND:
                return f"a {roles} link is not allowed"
            case Rule.KIND:
                own = network.kind_of(
                    np.array(ends[:1]), np.array(ends[1:]), np.arange(len(network.class_kinds))
                )
                choices = dict.fromkeys(network.header.link_names[one] for one in own if one != NO_KIND)
                claimed = header.link_names[link]
                return f"a {claimed} link is not allowed; the pair's kind is {' or '.join(choices) or 'none'}"
            case Rule.OUTSIDE_STATE:
                return f"the link does not lie within the state's {header.timing.slots_per_state} ShortSlots"
            case Rule.LENGTH:
                found = rows["slots"][row]
                return f"the length of a {name} link must be {kind['slots']} in ShortSlots, not {found}"
            case Rule.ALIGNMENT:
                slot = "a LongSlot" if network.is_papers else "its slots"
                return f"a {name} link must be aligned with {slot}, at a multiple of {kind['slots']}"
            case Rule.ABSENT:
                present = header.presence(int(rows["state"][row]), 1, faults=False)[0]
                return f"{header.nodes[ends[int(present[ends[0]])]].name} is absent in this state"
            case Rule.REPEATED_GROUND:
                return "the ground link is listed twice"
            case Rule.REPEATED_PAIR:
                return f"the pair is already linked on the terminal {network.terminals[kind['terminal']]!r}"
            case Rule.SETUP:
                found = rows["setup_slots"][row]
                return f"the setup of this {name} link must be {detail} in ShortSlots, not {found}"
            case Rule.HELD_LATE:
                return self._held_rule(link, "new here")
            case Rule.FAULT:
                return f"the link runs through a fault of {fault_text(header, header.faults[detail])}"
        others = [int(rows["a"][detail]), int(rows["b"][detail])]
        busy = next(end for end in ends if end in others)
        count, terminal = network.terminal_counts[busy, kind["terminal"]], network.terminals[kind["terminal"]]
        which = (
            "the terminal" if network.is_papers else f"{'every' if count > 1 else 'the'} {terminal} terminal"
        )
        return (
            f"{which} of {header.nodes[busy].name} is in use, {'one ' * int(count > 1)}by its link to "
            f"{header.nodes[sum(others) - busy].name} from slot {rows['slot'][detail]}"
        )


@entry_point
def check_plan_rules(limits: _Limits, links: Links, broken: Array, details: Array) -> None:
    for row in range(len(links.a)):
        broken[row] = _rule_of_link(limits, links, row)
        takes_terminal = links.link[row] != NO_KIND and not limits.kinds[links.link[row]].to_station
        if takes_terminal and broken[row] != Rule.KIND:
            for node in (links.a[row], links.b[row]):
                rule, other_row = _take_terminal(limits, links, row, node)
                if broken[row] == Rule.NONE and rule != Rule.NONE:
                    broken[row], details[row] = rule, other_row


@inlined
def _rule_of_link(limits: _Limits, links: Links, row: int) -> int:
    a, b, link = links.a[row], links.b[row], links.link[row]
    kind, class_a, class_b = limits.kinds[link], limits.classes[a], limits.classes[b]
    if a == b:
        return Rule.SELF_LINK.value
    if link == NO_KIND or link != limits.class_kinds[kind.terminal, class_a, class_b]:
        return Rule.KIND.value
    is_whole = not limits.may_be_partial[row]
    if is_whole and links.slots[row] != kind.slots:
        return Rule.LENGTH.value
    if links.slot[row] < 0 or links.slot[row] + links.slots[row] > limits.slots_per_state:
        return Rule.OUTSIDE_STATE.value
    if is_whole and links.slots[row] > 1 and links.slot[row] % links.slots[row]:
        return Rule.ALIGNMENT.value
    state = links.state[row] - limits.first_state
    return Rule.NONE.value if limits.present[state, a] and limits.present[state, b] else Rule.ABSENT.value


@inlined
def _take_terminal(limits: _Limits, links: Links, row: int, node: int) -> tuple[int, int]:
    """Take the node's terminal that is free soonest. The rule that this breaks, and with which row."""
    terminal = limits.kinds[links.link[row]].terminal
    count = limits.terminal_counts[node, terminal]
    soonest, soonest_end = 0, 2**62
    for index in range(count):
        holder = limits.holders[node, terminal, index]
        is_current = holder >= 0 and links.state[holder] == links.state[row]
        end = links.slot[holder] + links.slots[holder] if is_current else -(2**62)
        if (
            count > 1
            and end > links.slot[row]
            and links.a[holder] == links.a[row]
            and links.b[holder] == links.b[row]
        ):
            return Rule.REPEATED_PAIR.value, holder
        if end < soonest_end:
            soonest, soonest_end = index, end
    holder = limits.holders[node, terminal, soonest]
    if soonest_end < links.slot[row] + links.slots[row]:
        limits.holders[node, terminal, soonest] = row
    return Rule.TERMINAL.value if soonest_end > links.slot[row] else Rule.NONE.value, holder
