"""This module counts a repair's changes for a summary, and lists them for upload."""

from collections import Counter
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from jcpd.network.dataset import Rows, join, row_count, take
from jcpd.network.kinds import link_keys
from jcpd.text.clock import utc_texts
from jcpd.text.spreadsheet import csv_line
from jcpd.tools.replan.slots import Shortage
from jcpd.tools.replan.state import State

CHANGES = ("lost", "moved", "added")
_HEADINGS = ("change", "a", "b", "link", "start_utc", "duration_s", "state", "slot", "slots")


class Changes:
    """This is the tally of a repair's changes. With a `listing`, it also writes them there as CSV.

    A lost link is no longer possible. A moved link is still possible, but has given way to another.
    """

    def __init__(self, listing: BinaryIO | None = None) -> None:
        self._listing = listing
        self.links: Counter[str] = Counter()  # also `planned`: the old links that had not ended
        self.ground_links: Counter[str] = Counter()
        self.states = self.changed_states = self.missing_user_links = self.missed_targets = 0
        if listing:
            listing.write(f"{csv_line(_HEADINGS)}\n".encode())

    def add(self, state: State, shortage: Shortage) -> None:
        """Count and list the changes in a state that has been repaired."""
        self.states += 1
        self.missing_user_links += shortage.user_links
        self.missed_targets += shortage.satellite_targets
        to_station = state.network.to_station
        is_to_come = (state.old["slot"] + state.old["slots"] > state.past_slots) & ~to_station[
            state.old["link"]
        ]
        self.links["planned"] += int(is_to_come.sum())
        is_changed = state.planned != state.linked
        if not is_changed.any():
            return
        self.changed_states += 1
        gone, added = is_changed & state.planned, is_changed & state.linked
        is_lost = state.is_lost | state.kinds["to_station"][:, None]  # a ground link never gives way
        parts = []
        for number, grid in enumerate((gone & is_lost, gone & ~is_lost, added)):
            rows = state.rows(*state.links_in(grid))
            ground_count = int(to_station[rows["link"]].sum())
            self.ground_links[CHANGES[number]] += ground_count
            self.links[CHANGES[number]] += row_count(rows) - ground_count
            parts.append(rows | {"change": np.full(row_count(rows), number)})
        if self._listing:
            self._listing.write("".join(_lines(state, join(parts))).encode())

    def summary(self) -> list[str]:
        """Return the lines that tell the user what changed, and what could not be restored."""
        links, ground = self.links, self.ground_links
        possible = links["planned"] - links["lost"]
        kept = (
            f"; {1 - links['moved'] / possible:.2%} of those still possible are kept" if possible > 0 else ""
        )
        lines = [
            f"{self.changed_states:,} of {self.states:,} states changed",
            f"links: {', '.join(f'{links[change]:,} {change}' for change in CHANGES)}{kept}",
        ]
        if ground.total():
            lines.append(f"ground links: {ground['lost']:,} lost, {ground['added']:,} added")
        if self.missing_user_links or self.missed_targets:
            lines.append(
                f"not restored: {self.missing_user_links:,} of users' links, "
                f"and the ranging target in {self.missed_targets:,} satellite-states"
            )
        return lines


def _lines(state: State, rows: Rows) -> Iterator[str]:
    """Yield the CSV lines of a state's changes in order of time, with links that end before new ones."""
    network, header = state.network, state.network.header
    rows = take(rows, np.lexsort((link_keys(rows, network), rows["change"], rows["slot"])))
    slot_s, names, link_names = header.timing.short_slot_s, header.names, header.link_names
    decimals = 0 if slot_s % 1 == 0 and not header.epoch_utc.microsecond else 6
    starts = utc_texts(header.epoch_utc, state.faults.spans(rows)[0] * slot_s, decimals)
    columns = (rows[name].tolist() for name in ("change", "a", "b", "link", "slot", "slots"))
    for start, change, a, b, link, slot, slots in zip(starts, *columns, strict=True):
        cells = CHANGES[change], names[a], names[b], link_names[link], start, f"{slots * slot_s:.12g}"
        yield csv_line((*cells, state.number, slot, slots)) + "\n"
