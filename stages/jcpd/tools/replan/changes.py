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
_HEADINGS = (
    "change",
    "a",
    "b",
    "link",
    "start_utc",
    "duration_s",
    "state",
    "slot",
    "slots",
    "setup_s",
    "setup_slots",
)


class Changes:
    """This is the tally of a repair's changes. With a `listing`, it also writes them there as CSV.

    A lost link is no longer possible. A moved link is still possible, but has given way to another.
    A link whose setup changes gives way to itself: it is moved, and added with the new setup.
    """

    def __init__(self, listing: BinaryIO | None = None) -> None:
        self._listing = listing
        # Also the `planned` that had not ended, and of the moved, those `given up` and those `renewed`.
        self.links: Counter[str] = Counter()
        self.ground_links: Counter[str] = Counter()
        self.states = self.changed_states = self.missing_user_links = self.missed_targets = 0
        if listing:
            listing.write(f"{csv_line(_HEADINGS)}\n".encode())

    def add(self, state: State, new: Rows, shortage: Shortage) -> None:
        """Count and list the changes in a state that has been repaired, and has the rows `new`."""
        self.states += 1
        self.missing_user_links += shortage.user_links
        self.missed_targets += shortage.satellite_targets
        to_station = state.network.to_station
        is_to_come = (state.old["slot"] + state.old["slots"] > state.past_slots) & ~to_station[
            state.old["link"]
        ]
        self.links["planned"] += int(is_to_come.sum())
        new_setup = state.setups_of(new)
        is_changed = state.planned != state.linked
        has_other_setup = (state.planned_setup != new_setup) & ~is_changed
        if not (is_changed.any() or has_other_setup.any()):
            return
        self.changed_states += 1
        # A ground link never gives way.
        lost = is_changed & state.planned & (state.is_lost | state.kinds["to_station"][:, None])
        self.links["given up"] += len(state.links_in(is_changed & state.planned & ~lost)[0])
        if has_other_setup.any():
            kept = state.links_in(state.planned & state.linked)
            is_renewed = state.counts_in(has_other_setup, *kept) > 0
            is_changed |= state.grid_of(*(column[is_renewed] for column in kept))
            self.links["renewed"] += int(is_renewed.sum())
        moved, added, parts = is_changed & state.planned & ~lost, is_changed & state.linked, []
        grids = (lost, state.planned_setup), (moved, state.planned_setup), (added, new_setup)
        for number, (grid, setup) in enumerate(grids):
            links = state.links_in(grid)
            rows = state.rows(*links) | {"setup_slots": state.counts_in(setup, *links)}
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
            f"; {1 - links['given up'] / possible:.2%} of those still possible are kept"
            if possible > 0
            else ""
        )
        lines = [
            f"{self.changed_states:,} of {self.states:,} states changed",
            f"links: {', '.join(f'{links[change]:,} {change}' for change in CHANGES)}{kept}",
        ]
        if links["renewed"]:
            lines.append(f"kept with another setup, and so listed as moved and added: {links['renewed']:,}")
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
    columns = (rows[name].tolist() for name in ("change", "a", "b", "link", "slot", "slots", "setup_slots"))
    for start, change, a, b, link, slot, slots, setup_slots in zip(starts, *columns, strict=True):
        cells = CHANGES[change], names[a], names[b], link_names[link], start, f"{slots * slot_s:.12g}"
        yield (
            csv_line((*cells, state.number, slot, slots, f"{setup_slots * slot_s:.12g}", setup_slots)) + "\n"
        )
