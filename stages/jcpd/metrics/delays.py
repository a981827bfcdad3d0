"""This gives the distribution of delay from the lengths of the runs of slots without a way to the ground."""

import bisect
from collections import Counter
from dataclasses import dataclass, field


@dataclass
class Delays:
    """This holds the delays of `slots` slots. A run of n slots has delays n down to 1; the rest are 0."""

    slots: int = 0
    runs: Counter[int] = field(default_factory=Counter)  # how many there are of each length

    def __add__(self, other: "Delays") -> "Delays":
        return Delays(self.slots + other.slots, self.runs + other.runs)

    def total(self) -> int:
        """Return the sum of the delays of all the slots."""
        return sum(length * (length + 1) // 2 * count for length, count in self.runs.items())

    def longest(self) -> int | None:
        """Return the longest delay, or None if there are no slots."""
        return max(self.runs, default=0) if self.slots else None

    def slots_above(self, delay: int) -> int:
        """Return how many slots have a longer delay than this."""
        return sum((length - delay) * count for length, count in self.runs.items() if length > delay)

    def percentile(self, percent: int) -> int | None:
        """Return the least delay that this share of the slots does not exceed, or None without slots."""
        if not self.slots:
            return None
        delays = range(max(self.runs, default=0) + 1)
        return bisect.bisect_left(
            delays, True, key=lambda delay: 100 * self.slots_above(delay) <= (100 - percent) * self.slots
        )
