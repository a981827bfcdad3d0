"""This module picks objects out of a file's, by name or number."""

import re
from collections.abc import Sequence

from sgp4.alpha5 import from_alpha5

from jcpd.ephem.sources.base import Entry
from jcpd.errors import JcpdError, listed
from jcpd.text.names import fold_name, matches


def select(entries: Sequence[Entry], patterns: Sequence[str], label: str) -> list[Entry]:
    """Return the entries that match any pattern, in the file's order. Every pattern must match one."""
    chosen: set[int] = set()
    for pattern in patterns:
        matching = _matching(entries, pattern)
        if not matching and (number := _number_for(pattern, entries)):
            matching = _matching(entries, number)
        if not matching:
            names = [
                entry.name if entry.identifier in entry.name else f"{entry.name} [{entry.identifier}]"
                for entry in entries
            ]
            stem = fold_name(pattern).strip("*")[:4]
            names.sort(key=lambda name: stem not in name.casefold())
            shown = pattern if re.fullmatch(r"-?\d+", pattern) else repr(pattern)
            raise JcpdError(f"{shown} matches nothing in {label}, which has {listed(names, 200)}")
        chosen |= matching
    return [entries[index] for index in sorted(chosen)]


def _matching(entries: Sequence[Entry], pattern: str) -> set[int]:
    """Return the indices of the entries whose identifier, name or alias fits `pattern`."""
    number = fold_name(pattern).lstrip("0")
    return {
        index
        for index, entry in enumerate(entries)
        if number == fold_name(entry.identifier).lstrip("0")
        or any(matches(name, pattern) for name in {entry.name, *entry.aliases})
    }


def _number_for(name: str, entries: Sequence[Entry]) -> str | None:
    """Return the number that a name stands for, or None: an Alpha-5 catalogue number's, or else NAIF's."""
    if re.fullmatch(r"[A-HJ-NP-Z]\d{4}", name.strip().upper(), re.ASCII):
        return str(from_alpha5(name.strip().upper()))
    if any(re.fullmatch(r"-\d+", entry.identifier) for entry in entries):
        from jcpd.ephem.spice.toolkit import naif_number  # SPICE takes time to import

        return str(naif_number(name) or "")
    return None
