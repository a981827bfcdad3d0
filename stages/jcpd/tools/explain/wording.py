"""Numbers and names as they stand in a sentence."""

from collections.abc import Sequence

import numpy as np

from jcpd.network.dataset import Array
from jcpd.network.parts import Role
from jcpd.tools.explain.review import Use

ROLE_NOUNS = {Role.GNSS: "GNSS satellite", Role.LP: "LP satellite", Role.USER: "user"}
USE_WORDS = {
    Use.USERS: "serving users",
    Use.GNSS_RANGING: "ranging with GNSS satellites",
    Use.LP_RANGING: "ranging with LP satellites",
    Use.UNCOUNTED: "links that did not count for ranging",
}


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def spread(values: Array, noun: str = "") -> str:
    """'3 links', or '3 to 5 links'."""
    low, high = int(values.min()), int(values.max())
    return f"{low:,} to " * (low != high) + (counted(high, noun) if noun else f"{high:,}")


def percent(part: float, whole: float) -> str:
    """Never rounded to none or to all."""
    share = 100 * part / whole
    if 0 < share < 1:
        return "under 1%"
    return "over 99%" if 99 < share < 100 - 1e-9 else f"{share:.0f}%"


def joined(words: Sequence[str], most: int = 4) -> str:
    """'a, b and c', cut short after `most`."""
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def use_shares(slots: Array) -> dict[str, float]:
    """From ShortSlots by `Use`. The largest comes first."""
    order = np.argsort(-slots, kind="stable")
    return {Use(use).name.lower(): float(slots[use]) / float(slots.sum()) for use in order if slots[use]}


def uses_text(slots: Array) -> str:
    shares = {USE_WORDS[Use[use.upper()]]: share for use, share in use_shares(slots).items() if share >= 0.01}
    return joined([words + f" ({percent(share, 1)})" * (len(shares) > 1) for words, share in shares.items()])
