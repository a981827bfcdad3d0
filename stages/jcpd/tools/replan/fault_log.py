"""This module brings a plan's recorded faults up to date with a list that may repeat them."""

from collections.abc import Iterable

from jcpd.network.parts import Fault


class FaultLog:
    """A log merges the `given` faults into the `recorded` ones, for a repair from `from_s`.

    `lifted` has the parts of recorded faults that will not happen after all.
    """

    def __init__(self, recorded: Iterable[Fault], given: Iterable[Fault], from_s: float) -> None:
        self._from_s = from_s
        self._faults = [
            fault.model_copy(update={"known_s": min(fault.known_s, from_s)}) for fault in recorded
        ]
        self._unmatched: dict[tuple[object, ...], list[int]] = {}  # places in `_faults`, by identity
        for index, fault in enumerate(self._faults):
            self._unmatched.setdefault(_identity(fault), []).append(index)
        self.lifted: list[Fault] = []
        for fault in given:
            self._enter(fault)

    @property
    def faults(self) -> tuple[Fault, ...]:
        """Return the merged faults, without those that were lifted before they began."""
        return tuple(fault for fault in self._faults if fault.end_s > fault.start_s)

    def _enter(self, fault: Fault) -> None:
        """Add a fault, unless it repeats a recorded one.

        A repeat with an earlier stop shortens the recorded fault. With a later stop, the rest is a new fault.
        """
        same = self._unmatched.get(_identity(fault))
        if not same:
            self._faults.append(fault.model_copy(update={"known_s": self._from_s}))
            return
        # Prefer a recorded fault that also has the same stop.
        index = min(same, key=lambda index: self._faults[index].end_s != fault.end_s)
        same.remove(index)
        known = self._faults[index]
        stop_s = max(fault.end_s, self._from_s)  # the past was planned without it
        if fault.end_s > known.end_s:
            self._enter(fault.model_copy(update={"start_s": known.end_s}))
        elif stop_s < known.end_s:
            self._faults[index] = known.model_copy(update={"stop_s": stop_s})
            self.lifted.append(known.model_copy(update={"start_s": stop_s}))


def _identity(fault: Fault) -> tuple[object, ...]:
    """Return what two listings of one fault have in common, which is all but the stop."""
    return frozenset((fault.a, fault.b)), fault.terminal, fault.start_s
