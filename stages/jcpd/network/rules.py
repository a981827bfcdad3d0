"""The rules that a plan must keep and that need no topology. They share nothing with the schedulers."""

from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from jcpd.compiled import entry_point, inlined
from jcpd.errors import JcpdError
from jcpd.network.dataset import Array, Block, Dataset, Rows, state_blocks, take
from jcpd.network.header import Header, Role

_ROWS_PER_BLOCK = 150_000


class Fault(IntEnum):
    NONE = 0
    SELF_LINK = 1
    ROLES = 2
    OUTSIDE_STATE = 3
    LENGTH = 4
    ALIGNMENT = 5
    ABSENT = 6
    TERMINAL = 7
    REPEATED_GROUND = 8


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


def links_of(rows: Rows) -> Links:
    return Links(*(rows[name] for name in Links._fields))


def pair_keys(rows: Rows, node_count: int) -> Array:
    """One number for each state and pair."""
    low, high = np.minimum(rows["a"], rows["b"]), np.maximum(rows["a"], rows["b"])
    keys: Array = (rows["state"].astype(np.int64) * node_count + low) * node_count + high
    return keys


class _Court(NamedTuple):
    roles: Array
    present: Array  # state in the block, node
    first_state: int
    slots_per_long: int
    slots_per_state: int
    holder: Array  # for each node, the row that took its terminal last


def states_per_block(header: Header) -> int:
    """So many states that a block of the plan is large enough to be quick, and small in memory."""
    most_rows = int((header.roles <= Role.LP).sum()) * header.timing.slots_per_state // 2
    return min(max(_ROWS_PER_BLOCK // max(most_rows, len(header.nodes), 1), 1), 256)


def lawful_blocks(plan: Dataset) -> Iterator[Block]:
    """The plan in whole states, refused at its first violation."""
    for block in state_blocks(plan, states_per_block(plan.header)):
        for violation in violations(plan.header, block):
            raise JcpdError(
                f"{plan.label} is not a valid plan: {violation} (jcpd-check lists every violation)"
            )
        yield block


def violations(header: Header, block: Block) -> Iterator[Violation]:
    links, roles, timing = links_of(block.rows), header.roles, header.timing
    present = header.presence(block.first_state, block.states)
    court = _Court(
        roles,
        present,
        block.first_state,
        timing.slots_per_long,
        timing.slots_per_state,
        np.full(len(roles), -1),
    )
    faults, rivals = np.zeros((2, len(links.a)), np.int64)
    check_plan_rules(court, links, faults, rivals)
    ground = np.flatnonzero((roles == Role.STATION)[links.a] | (roles == Role.STATION)[links.b])
    keys = pair_keys(take(block.rows, ground), len(roles))
    repeated = np.delete(ground, np.unique(keys, return_index=True)[1])
    faults[repeated[faults[repeated] == Fault.NONE]] = Fault.REPEATED_GROUND
    for row in np.flatnonzero(faults).tolist():
        state, slot, _, a, b = (int(column[row]) for column in links)
        message = _explain(header, court, links, row, Fault(faults[row]), int(rivals[row]))
        yield Violation(state, slot, header.nodes[a].name, header.nodes[b].name, message)


@entry_point
def check_plan_rules(court: _Court, links: Links, faults: Array, rivals: Array) -> None:
    for row in range(len(links.a)):
        faults[row] = _fault_of_link(court, links, row)
        if max(court.roles[links.a[row]], court.roles[links.b[row]]) <= Role.USER:
            for node in (links.a[row], links.b[row]):
                rival = court.holder[node]
                is_held = rival >= 0 and links.state[rival] == links.state[row]
                if is_held and _end(links, rival) > links.slot[row] and faults[row] == Fault.NONE:
                    faults[row], rivals[row] = Fault.TERMINAL.value, rival
                if not is_held or _end(links, rival) < _end(links, row):
                    court.holder[node] = row


@inlined
def _end(links: Links, row: int) -> int:
    end: int = links.slot[row] + links.slots[row]
    return end


def _due_length(court: _Court, higher_role: int) -> int:
    if higher_role == Role.STATION:
        return court.slots_per_state
    return 1 if higher_role == Role.GNSS else court.slots_per_long


_compiled_due_length = inlined(_due_length)


@inlined
def _fault_of_link(court: _Court, links: Links, row: int) -> int:
    a, b = links.a[row], links.b[row]
    lower_role, higher_role = min(court.roles[a], court.roles[b]), max(court.roles[a], court.roles[b])
    if a == b:
        return Fault.SELF_LINK.value
    if lower_role > Role.LP or higher_role == Role.BODY:
        return Fault.ROLES.value
    if links.slots[row] != _compiled_due_length(court, higher_role):
        return Fault.LENGTH.value
    if links.slot[row] < 0 or _end(links, row) > court.slots_per_state:
        return Fault.OUTSIDE_STATE.value
    if links.slots[row] > 1 and links.slot[row] % links.slots[row]:
        return Fault.ALIGNMENT.value
    state = links.state[row] - court.first_state
    return Fault.NONE.value if court.present[state, a] and court.present[state, b] else Fault.ABSENT.value


def _explain(header: Header, court: _Court, links: Links, row: int, fault: Fault, rival: int) -> str:
    ends = [int(links.a[row]), int(links.b[row])]
    kind = "-".join(header.nodes[end].role for end in ends)
    match fault:
        case Fault.SELF_LINK:
            return "a node cannot link to itself"
        case Fault.ROLES:
            return f"a {kind} link is not allowed"
        case Fault.OUTSIDE_STATE:
            return f"the link does not lie within the state's {court.slots_per_state} ShortSlots"
        case Fault.LENGTH:
            due = _due_length(court, court.roles[ends].max())
            return f"the length of a {kind} link must be {due} in ShortSlots, not {links.slots[row]}"
        case Fault.ALIGNMENT:
            return f"a {kind} link must be aligned with a LongSlot, at a multiple of {court.slots_per_long}"
        case Fault.ABSENT:
            absent = [end for end in ends if not court.present[links.state[row] - court.first_state, end]]
            return f"{header.nodes[absent[0]].name} is absent in this state"
        case Fault.REPEATED_GROUND:
            return "the ground link is listed twice"
    others = [int(links.a[rival]), int(links.b[rival])]
    busy = next(end for end in ends if end in others)
    partner = header.nodes[others[0] + others[1] - busy].name
    name = header.nodes[busy].name
    return f"the terminal of {name} is in use, by its link to {partner} from slot {links.slot[rival]}"
