"""Turn a header's faults and repairs into ShortSlots since the epoch, and find the rows that they hit."""

import math

import numpy as np

from jcpd import limits
from jcpd.network.dataset import Array, Rows, join, row_count, take
from jcpd.network.header import Header
from jcpd.network.kinds import Network, link_keys
from jcpd.network.parts import ANTENNA, Fault

ANY = -1

# A fault takes every ShortSlot that it touches. The plan avoids it from `known_start`.
FAULT = np.dtype([(name, "i8") for name in ("a", "b", "terminal", "start", "known_start", "stop")])


def slots_around(header: Header, t_s: float) -> tuple[int, int]:
    """Return the edges of ShortSlots before and after a time. They are the same if it lies on one."""
    slots = min(max(t_s, 0), 2 * limits.MAX_DURATION_S) / header.timing.short_slot_s
    tolerance = min(1e-6 / header.timing.short_slot_s, 0.01)
    return math.floor(slots + tolerance), math.ceil(slots - tolerance)


def _is_of_antenna(header: Header, fault: Fault) -> bool:
    """Return whether the fault's terminal is a station's. A spacecraft may have one of the same name."""
    return fault.terminal == ANTENNA and fault.a in header.ground_kind.between[1]


def fault_text(header: Header, fault: Fault) -> str:
    from jcpd.text.clock import span_text, utc_text  # ERFA takes time to import

    what = fault.a if fault.b is None else f"{fault.a} with {fault.b}"
    if fault.terminal is not None:
        one = ANTENNA if _is_of_antenna(header, fault) else f"{fault.terminal} terminal"
        what = f"one {one} of {what}" if fault.b is None else f"{what} on {fault.terminal}"
    if fault.stop_s is None:
        return f"{what}, from {utc_text(header.epoch_utc, fault.start_s)} on"
    return f"{what}, {span_text(header.epoch_utc, fault.start_s, fault.stop_s)}"


class Faults:
    """These are a plan's faults and repairs, with all times in ShortSlots since the epoch.

    A fault's number is its index in the header and in `table`. `moments` are the times of all repairs and of
    all faults' edges. At those, held links may begin and end out of turn.
    """

    def __init__(self, network: Network) -> None:
        self.network, header = network, network.header
        numbers = {name: index for index, name in enumerate(header.names)}
        self.table = np.array([self._record(fault, numbers) for fault in header.faults], FAULT)
        self.is_of_terminal = (self.table["b"] == ANY) & (self.table["terminal"] != ANY)
        self.repairs = np.array([slots_around(header, t_s) for t_s in header.repaired_from_s], np.int64)
        edges = [self.table[name] for name in ("start", "known_start", "stop")]
        self.moments = np.unique(np.concatenate([self.repairs.ravel(), *edges]))

    def _record(self, fault: Fault, numbers: dict[str, int]) -> tuple[int, ...]:
        header, terminals = self.network.header, self.network.terminals
        start, known = (slots_around(header, t_s)[0] for t_s in (fault.start_s, fault.known_s))
        stop, terminal = slots_around(header, fault.end_s)[1], ANY
        if _is_of_antenna(header, fault):
            terminal = self.network.ground_antenna
        elif fault.terminal in terminals:
            terminal = terminals.index(fault.terminal)
        elif fault.terminal is not None:  # no kind of link uses it
            stop = start = 0
        return numbers[fault.a], numbers.get(fault.b or "", ANY), terminal, start, max(start, known), stop

    def spans(self, rows: Rows) -> tuple[Array, Array]:
        """Return the ShortSlots at which each row of a plan starts and ends."""
        starts = rows["state"].astype(np.int64) * self.network.header.timing.slots_per_state + rows["slot"]
        return starts, starts + rows["slots"]

    def during(self, start: int, stop: int, since: str = "start") -> list[int]:
        """Return the faults that touch these ShortSlots. `since` is the field from which they count."""
        is_on = np.maximum(self.table[since], start) < np.minimum(self.table["stop"], stop)
        return list(np.flatnonzero(is_on).tolist())

    def concerns(self, number: int, rows: Rows) -> Array:
        """Return whether each row needs the node or the pair that failed, or a terminal of that name."""
        fault = self.table[number]
        is_concerned: Array = (rows["a"] == fault["a"]) | (rows["b"] == fault["a"])
        if fault["b"] != ANY:
            is_concerned &= (rows["a"] == fault["b"]) | (rows["b"] == fault["b"])
        if fault["terminal"] != ANY:
            is_concerned &= self.network.table["terminal"][rows["link"]] == fault["terminal"]
        return is_concerned

    def is_down(self, rows: Rows, slots: Array, since: str = "start") -> Array:
        """Return whether each row's pair, or one of its nodes, has failed at that row's entry of `slots`."""
        is_down = np.zeros(len(slots), np.bool_)
        for number in self.during(slots.min(), slots.max() + 1, since) if len(slots) else ():
            fault = self.table[number]
            if not self.is_of_terminal[number]:
                is_down |= self.concerns(number, rows) & (fault[since] <= slots) & (slots < fault["stop"])
        return is_down

    def is_known_down(self, rows: Rows, slot: int) -> Array:
        """Return whether a plan must avoid each row's pair at a ShortSlot, for a fault of it or of an end."""
        return self.is_down(rows, np.full(row_count(rows), slot), "known_start")

    def can_link(self, rows: Rows, slot: int) -> Array:
        """Return whether each row's pair is not known to be down, and both ends have a terminal left."""
        counts, terminals = self.terminals_at(slot), self.network.table["terminal"][rows["link"]]
        have_terminals: Array = (counts[rows["a"], terminals] > 0) & (counts[rows["b"], terminals] > 0)
        return have_terminals & ~self.is_known_down(rows, slot)

    def terminals_at(self, slot: int) -> Array:
        """Return how many terminals a plan may use at a ShortSlot, by node and name. Antennas come last."""
        counts = np.column_stack([self.network.terminal_counts, self.network.antennas])
        numbers = self.during(slot, slot + 1, "known_start")
        failed = self.table[numbers][self.is_of_terminal[numbers]]
        np.subtract.at(counts, (failed["a"], failed["terminal"]), 1)
        return counts.clip(min=0)

    def terminals_left(self, node: int, terminal: int, slots: Array, since: str = "known_start") -> Array:
        """Return how many of the node's terminals of one name still work at each of `slots`."""
        is_its_fault = self.is_of_terminal & (self.table["a"] == node) & (self.table["terminal"] == terminal)
        faults = self.table[is_its_fault]
        failed = ((faults[since] <= slots[:, None]) & (slots[:, None] < faults["stop"])).sum(axis=1)
        left: Array = np.maximum(self.network.counts_of(terminal)[node] - failed, 0)
        return left

    def last_turns(self, slots: Array, held_slots: Array) -> Array:
        """Return the latest time up to each of `slots` at which a link could begin; only held ones wait."""
        turns = slots - slots % np.maximum(held_slots, 1)
        moments = np.append(0, self.moments)
        latest: Array = np.maximum(turns, moments[np.searchsorted(moments[1:], slots, "right")])
        return latest

    def working_rows(self, rows: Rows, only_late: bool = False) -> Rows:
        """Remove from a plan's rows what fails. A ground link or a held one is cut; any other is lost whole.

        `only_late` passes over faults that were known from their start, which a valid plan avoids anyway.
        """
        if not (len(self.table) and row_count(rows)):
            return rows
        starts, ends = self.spans(rows)
        is_late = self.table["known_start"] > self.table["start"]
        is_late |= self.is_of_terminal & (is_late & self.is_of_terminal).any()  # their losses add up
        numbers = self.during(starts.min(), ends.max())
        if only_late:
            numbers = [number for number in numbers if is_late[number]]
        is_concerned = np.zeros(len(starts), np.bool_)
        for number in numbers:
            is_concerned |= self.concerns(number, rows)
        if not is_concerned.any():
            return rows
        at_risk = take(rows, is_concerned)
        for number in sorted(numbers, key=lambda number: bool(self.is_of_terminal[number])):
            fault = self.table[number]
            if self.is_of_terminal[number]:
                at_risk = self._without_terminal(at_risk, number)
            else:
                at_risk = self._without(
                    at_risk, self.concerns(number, at_risk), fault["start"], fault["stop"]
                )
        return in_plan_order(join([take(rows, ~is_concerned), at_risk]), self.network)

    def _without_terminal(self, rows: Rows, number: int) -> Rows:
        """Remove the links that a terminal's fault leaves no room for, those that began last first."""
        fault, (starts, ends) = self.table[number], self.spans(rows)
        is_concerned = self.concerns(number, rows) & (starts < fault["stop"]) & (ends > fault["start"])
        if not is_concerned.any():
            return rows
        unharmed, rows = take(rows, ~is_concerned), in_plan_order(take(rows, is_concerned), self.network)
        starts, ends = self.spans(rows)
        first, last = max(starts[0], fault["start"]), min(ends.max(), fault["stop"])
        room = self.terminals_left(fault["a"], fault["terminal"], np.arange(first, last), "start")
        lost_from, lost_until = np.zeros((2, len(starts)), np.int64)
        for row, (start, end) in enumerate(
            zip(np.maximum(starts, first).tolist(), ends.tolist(), strict=True)
        ):
            room_during = room[start - first : end - first]
            if len(full := np.flatnonzero(room_during <= 0)):
                lost_from[row], lost_until[row] = start + full[0], start + full[-1] + 1
            room_during -= 1
        return join([unharmed, self._without(rows, lost_until > 0, lost_from, lost_until)])

    def _without(self, rows: Rows, is_concerned: Array, start: Array | int, stop: Array | int) -> Rows:
        """Cut the time from `start` to `stop` out of the lasting links concerned, and drop the others."""
        starts, ends = self.spans(rows)
        is_hit = is_concerned & (starts < stop) & (ends > start)
        is_lasting = self.network.is_lasting[rows["link"]]
        before, after = (start - starts).clip(0, rows["slots"]), (ends - stop).clip(0, rows["slots"])
        parts = [take(rows, ~is_hit)]
        for skipped, slots in ((0, before), (rows["slots"] - after, after)):
            part = {
                "slot": rows["slot"] + skipped,
                "slots": slots,
                "setup_slots": (rows["setup_slots"] - skipped).clip(0, slots),
            }
            part = rows | {name: values.astype(np.int32) for name, values in part.items()}
            parts.append(take(part, is_hit & is_lasting & (slots > 0)))
        return join(parts)


def in_plan_order(rows: Rows, network: Network) -> Rows:
    """Sort a plan's rows by state, slot, pair and kind."""
    return take(rows, np.lexsort((link_keys(rows, network), rows["slot"], rows["state"])))


def for_whole_states(rows: Rows, header: Header) -> Rows:
    """Turn a topology's rows into a plan's, with links that last their whole state."""
    zeros = np.zeros(row_count(rows), np.int32)
    return rows | {"slot": zeros, "slots": zeros + header.timing.slots_per_state, "setup_slots": zeros}
