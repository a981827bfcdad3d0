"""This module writes numbers and names as they stand in a sentence."""

from collections.abc import Collection, Sequence

import numpy as np

from jcpd.network.dataset import Array
from jcpd.network.parts import Role
from jcpd.tools.explain.occupancy import Use

ROLE_NOUNS = {Role.GNSS: "GNSS satellite", Role.LP: "LP satellite", Role.USER: "user"}
_USE_WORDS = {
    Use.USERS: "serving users",
    Use.GNSS_RANGING: "ranging with GNSS satellites",
    Use.LP_RANGING: "ranging with LP satellites",
    Use.UNCOUNTED: "links that did not count for ranging",
}


def counted(count: int, noun: str) -> str:
    """Return '1 link', or '3 links'."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def duration_text(time_s: float) -> str:
    """Return '2 h', '30 min' or '90 s', in the largest unit that gives a whole number."""
    size_s, unit = next((unit for unit in ((3600, "h"), (60, "min")) if time_s % unit[0] == 0), (1, "s"))
    return f"{time_s / size_s:.12g} {unit}"


def spread(values: Collection[int], noun: str = "") -> str:
    """Return '3 links' if all values are 3, or else their range, as in '3 to 5 links'."""
    low, high = min(values), max(values)
    highest = counted(high, noun) if noun else f"{high:,}"
    return highest if low == high else f"{low:,} to {highest}"


def percent(part: float, whole: float) -> str:
    """Return a whole percentage that is never rounded to none or to all."""
    share = 100 * part / whole
    if 0 < share < 1:
        return "under 1%"
    return "over 99%" if 99 < share < 100 - 1e-9 else f"{share:.0f}%"


def joined(words: Sequence[str], most: int = 4) -> str:
    """Return 'a, b and c'. With more than `most` words it ends as in 'a, b, c and 2 more'."""
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def with_shares(shares: dict[str, float]) -> list[str]:
    """Return each phrase with its share, as in 'the Moon (40%)'. A lone phrase needs none."""
    if len(shares) == 1:
        return list(shares)
    return [f"{phrase} ({percent(share, 1)})" for phrase, share in shares.items()]


def use_shares(slots: Array) -> dict[str, float]:
    """Return the share of each use by its name, the largest first. `slots` has ShortSlots by `Use`."""
    order = np.argsort(-slots, kind="stable")
    return {Use(use).name.lower(): float(slots[use]) / float(slots.sum()) for use in order if slots[use]}


def uses_text(slots: Array) -> str:
    """Return the uses that took at least 1% of `slots`, in words."""
    shares = {
        _USE_WORDS[Use[use.upper()]]: share for use, share in use_shares(slots).items() if share >= 0.01
    }
    return joined(with_shares(shares))
