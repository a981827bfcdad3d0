"""These spell the cells and the lines that the table of links and the timetable share."""

from collections.abc import Callable, Iterable, Sequence
from typing import TypeAlias

import numpy as np
import pyarrow as pa
from pyarrow import csv

from jcpd.network.dataset import Array, Rows
from jcpd.network.parts import Role
from jcpd.text.clock import utc_texts
from jcpd.tools.export.selection import Selection

Columns: TypeAlias = "dict[str, Array | pa.Array]"

_ROLE_PAIRS = [f"{min(one, other).name}-{max(one, other).name}".lower() for one in Role for other in Role]


def texts(words: Iterable[str], spell: Callable[[str], str]) -> pa.Array:
    return pa.array(map(spell, words), pa.string())


def link_names(selection: Selection, rows: Rows, spell: Callable[[str], str]) -> pa.Array:
    return texts(selection.header.link_names, spell).take(rows["link"])


def role_pairs(selection: Selection, rows: Rows) -> pa.Array:
    """Return the roles of each link's ends, such as gnss-station."""
    roles = selection.header.roles
    return pa.array(_ROLE_PAIRS).take(roles[rows["a"]] * len(Role) + roles[rows["b"]])


def utc(selection: Selection, t_s: Array, has_stops: bool = False) -> pa.Array:
    """Return each time in UTC, with the same decimals throughout an export. `has_stops` if it has those."""
    header = selection.header
    # A stop can be a start too: that of a link whose setup goes on past it.
    has_stops |= any(kind.setup_s for kind in header.link_kinds)
    edges_s = (selection.start_s, selection.stop_s) if has_stops else (selection.start_s,)
    parts_s = (header.timing.short_slot_s, *edges_s, header.epoch_utc.microsecond / 1e6)
    decimals = next((count for count in (0, 3) if all(part == round(part, count) for part in parts_s)), 6)
    moments_s, which = np.unique(t_s, return_inverse=True)
    return pa.array(utc_texts(header.epoch_utc, moments_s, decimals), pa.string()).take(which)


def between_s(rows: Rows, earlier: str, later: str) -> Array:
    lengths_s: Array = np.round(rows[later] - rows[earlier], 6)
    return lengths_s


def csv_heading(names: Sequence[str]) -> bytes:
    return (",".join(names) + "\n").encode()


def csv_lines(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    csv.write_csv(table, sink, csv.WriteOptions(include_header=False))
    return bytes(sink.getvalue())
