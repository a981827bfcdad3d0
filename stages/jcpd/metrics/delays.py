"""The distribution of delay, from the lengths of the waits."""

import bisect
from collections import Counter
from dataclasses import dataclass, field


@dataclass
class Delays:
    """Of `slots` non-anchor slots. A wait of n slots holds the delays n down to 1; the rest are 0."""

    slots: int = 0
    waits: Counter[int] = field(default_factory=Counter)

    def __add__(self, other: "Delays") -> "Delays":
        return Delays(self.slots + other.slots, self.waits + other.waits)

    def mean(self) -> float | None:
        total = sum(length * (length + 1) // 2 * count for length, count in self.waits.items())
        return total / self.slots if self.slots else None

    def longest(self) -> int | None:
        return max(self.waits, default=0) if self.slots else None

    def slots_above(self, delay: int) -> int:
        return sum((length - delay) * count for length, count in self.waits.items() if length > delay)

    def percentile(self, percent: int) -> int | None:
        """The smallest delay that this share of the slots does not exceed."""
        if not self.slots:
            return None
        delays = range(max(self.waits, default=0) + 1)
        return bisect.bisect_left(
            delays, True, key=lambda delay: 100 * self.slots_above(delay) <= (100 - percent) * self.slots
        )
