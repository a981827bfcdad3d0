"""This module counts a repair's changes for a summary, and lists them for upload."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import BinaryIO

import numpy as np

from jcpd.errors import JcpdError
from jcpd.network.dataset import Array, Rows, join, row_count, take
from jcpd.network.header import Header
from jcpd.network.kinds import link_keys
from jcpd.text.clock import utc_texts
from jcpd.text.spreadsheet import csv_line
from jcpd.tools.replan.fault_list import nodes_named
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

    With `nodes`, which are names, groups or patterns, only their links are listed. All are counted.
    """

    def __init__(self, listing: BinaryIO | None = None, nodes: Sequence[str] = ()) -> None:
        self._listing, self._nodes = listing, nodes
        self._is_listed: Array | None = None  # by node
        # Also the `planned` that had not ended, and of the moved, those `given up` and those `renewed`.
        self.links: Counter[str] = Counter()
        self.ground_links: Counter[str] = Counter()
        self.states = self.changed_states = self.missing_user_links = self.missed_targets = 0
        self.unlinked_user_states = 0  # of direct users that had a link to a station
        if listing:
            listing.write(f"{csv_line(_HEADINGS)}\n".encode())

    def find_nodes(self, header: Header) -> None:
        """Look the nodes to list up in the repaired plan's header, and refuse a word that names none."""
        try:
            names = [name for word in self._nodes for name in nodes_named(header, word)]
        except ValueError as error:
            raise JcpdError(f"the node to list changes for: {error}") from None
        self._is_listed = np.isin(header.names, names) if names else None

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
        self.unlinked_user_states += _direct_users_left_unlinked(state, new_setup)
        lost = is_changed & state.planned & state.is_lost
        given_up = state.links_in(is_changed & state.planned & ~lost)[0]
        self.links["given up"] += int((~state.kinds["to_station"][given_up]).sum())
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
            rows = join(parts)
            if self._is_listed is not None:
                rows = take(rows, self._is_listed[rows["a"]] | self._is_listed[rows["b"]])
            self._listing.write("".join(_lines(state, rows)).encode())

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
            moved = f"{ground['moved']:,} moved, " if ground["moved"] else ""  # only an antenna's link can be
            lines.append(f"ground links: {ground['lost']:,} lost, {moved}{ground['added']:,} added")
        if self.missing_user_links or self.missed_targets:
            lines.append(
                f"not restored: {self.missing_user_links:,} of users' links, "
                f"and the ranging target in {self.missed_targets:,} satellite-states"
            )
        if self.unlinked_user_states:
            states = f"{self.unlinked_user_states:,} user-states"
            lines.append(f"a direct link is gone, and its user has no other link, in {states}")
        return lines


def _direct_users_left_unlinked(state: State, new_setup: Array) -> int:
    """Count the users that want service and had a working link to a station, but are left with no link."""
    if not state.network.is_direct.any():
        return 0
    worked, works = np.any([state.planned & ~state.planned_setup, state.linked & ~new_setup], axis=2)
    was_direct, is_unlinked = state.degrees(worked & state.kinds["to_station"]) > 0, state.degrees(works) == 0
    wants_service = state.network.header.wants_service(state.number, 1)[0]
    return int((wants_service & was_direct & is_unlinked).sum())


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
