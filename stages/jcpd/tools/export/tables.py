"""Write the rows of a plan or a topology as CSV or Parquet, and each node's own timetable."""

import itertools
import json
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import BinaryIO, TypeAlias

import numpy as np
import pyarrow as pa
from pyarrow import csv, parquet

from jcpd.network.dataset import Array, Dataset, Rows, take
from jcpd.network.parts import Role
from jcpd.text.clock import utc_texts
from jcpd.text.spreadsheet import as_text_cell
from jcpd.tools.export.pointing import Pointer
from jcpd.tools.export.selection import Selection

_ROLE_PAIRS = [f"{min(one, other).name}-{max(one, other).name}".lower() for one in Role for other in Role]
_Columns: TypeAlias = "dict[str, Array | pa.Array]"


def write_csv(selection: Selection, stream: BinaryIO) -> None:
    for index, table in enumerate(_link_tables(selection, as_text_cell)):
        if index == 0:
            stream.write(_heading(table.column_names))
        stream.write(_csv_lines(table))


def write_parquet(selection: Selection, stream: BinaryIO) -> None:
    tables = _link_tables(selection, str)
    first = next(tables)
    schema = first.schema.with_metadata({"jcpd_export": json.dumps(selection.record())})
    sink = _Severable(stream)
    with parquet.ParquetWriter(sink, schema) as writer:
        try:
            for table in itertools.chain([first], tables):
                if table.num_rows:
                    writer.write_table(table)
        except BaseException:
            sink.sever()
            raise


class _Severable:
    """This sink can be cut off, since Parquet's writer would add its footer even after a failure."""

    closed = False

    def __init__(self, stream: BinaryIO) -> None:
        self.write: Callable[[bytes], int] = stream.write

    def sever(self) -> None:
        self.write = len


def write_timetable(selection: Selection, ephemeris: Dataset | None, stream: BinaryIO) -> None:
    """Write node after node. The plan comes in time order, so the lines wait in a temporary file."""
    pieces: list[list[tuple[int, int]]] = [[] for _ in selection.header.nodes]
    headings: list[str] = []
    with tempfile.TemporaryFile() as spool:
        for nodes, table in _timetables(selection, ephemeris):
            headings = table.column_names
            runs = np.unique(nodes, return_index=True, return_counts=True)
            for node, first, count in zip(*runs, strict=True):
                pieces[node].append((spool.tell(), spool.write(_csv_lines(table.slice(first, count)))))
        stream.write(_heading(headings))
        for offset, size in itertools.chain.from_iterable(pieces):
            spool.seek(offset)
            stream.write(spool.read(size))


def _timetables(selection: Selection, ephemeris: Dataset | None) -> Iterator[tuple[Array, pa.Table]]:
    """Yield for each block a row for each listed end of a link, sorted by that node, setup included."""
    header = selection.header
    listed = header.abilities.relays if selection.chosen is None else selection.chosen
    names = _texts(header.names, as_text_cell)
    terminals = _texts([kind.terminal for kind in header.link_kinds], as_text_cell)
    pointer = Pointer(selection.dataset, ephemeris) if ephemeris else None
    for block in selection.blocks():
        links = selection.links(block)
        ends = np.stack([links["a"], links["b"]], axis=1).ravel()
        cells = np.flatnonzero(listed[ends])
        cells = cells[np.argsort(ends[cells], kind="stable")]
        node, partner, rows = ends[cells], ends[cells ^ 1], take(links, cells // 2)
        columns: _Columns = {
            "node": names.take(node),
            "start_utc": _utc(selection, rows["start_s"]),
            "duration_s": _between_s(rows, "start_s", "stop_s"),
            "partner": names.take(partner),
            "kind": _kinds(selection, rows),
        }
        if "link" in selection.stored_columns:
            columns["link"] = _link_names(selection, rows, as_text_cell)
            columns["terminal"] = terminals.take(rows["link"])
            columns["setup_s"] = _between_s(rows, "start_s", "ready_s")
        if pointer:
            columns |= pointer.aim(block, rows, node, partner)
        yield node, pa.table(columns)
    if pointer:
        pointer.finish()


def _link_tables(selection: Selection, spell: Callable[[str], str]) -> Iterator[pa.Table]:
    """Yield the stored columns, with the time after its setup in which each link carries data."""
    header = selection.header
    names = _texts(header.names, spell)
    for rows in map(selection.links, selection.blocks()):
        columns: _Columns = {
            **{name: rows[name] for name in selection.stored_columns},
            **{end: names.take(rows[end]) for end in "ab"},
            "start_utc": _utc(selection, rows["ready_s"]),
            "start_s": np.round(rows["ready_s"] - selection.zero_s, 6),
            "duration_s": _between_s(rows, "ready_s", "stop_s"),
            "kind": _kinds(selection, rows),
            **{f"{end}_number": selection.numbers[rows[end]] for end in "ab"},
        }
        if "link" in columns:
            columns["link"] = _link_names(selection, rows, spell)
        if header.kind == "plan":
            columns["rate_bps"] = selection.rates_bps(rows)
        yield pa.table(columns)


def _texts(texts: Iterable[str], spell: Callable[[str], str]) -> pa.Array:
    return pa.array(map(spell, texts), pa.string())


def _link_names(selection: Selection, rows: Rows, spell: Callable[[str], str]) -> pa.Array:
    return _texts(selection.header.link_names, spell).take(rows["link"])


def _utc(selection: Selection, t_s: Array) -> pa.Array:
    header = selection.header
    # A stop can be a start too: that of a link whose setup goes on past it.
    has_setup = any(kind.setup_s for kind in header.link_kinds)
    edges_s = (selection.start_s, selection.stop_s) if has_setup else (selection.start_s,)
    parts_s = (header.timing.short_slot_s, *edges_s, header.epoch_utc.microsecond / 1e6)
    decimals = next((count for count in (0, 3) if all(part == round(part, count) for part in parts_s)), 6)
    moments_s, which = np.unique(t_s, return_inverse=True)
    return pa.array(utc_texts(header.epoch_utc, moments_s, decimals), pa.string()).take(which)


def _between_s(rows: Rows, earlier: str, later: str) -> Array:
    lengths_s: Array = np.round(rows[later] - rows[earlier], 6)
    return lengths_s


def _kinds(selection: Selection, rows: Rows) -> pa.Array:
    roles = selection.header.roles
    return pa.array(_ROLE_PAIRS).take(roles[rows["a"]] * len(Role) + roles[rows["b"]])


def _heading(names: Sequence[str]) -> bytes:
    return (",".join(names) + "\n").encode()


def _csv_lines(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    csv.write_csv(table, sink, csv.WriteOptions(include_header=False))
    return bytes(sink.getvalue())
