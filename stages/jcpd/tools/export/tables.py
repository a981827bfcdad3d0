"""A plan as tables: its links as CSV or Parquet, and each node's own timetable."""

import itertools
import json
import tempfile
from collections.abc import Callable, Iterator, Sequence
from typing import BinaryIO

import numpy as np
import pyarrow as pa
from pyarrow import csv, parquet

from jcpd.network.dataset import Array, Rows, take
from jcpd.network.header import Role
from jcpd.text.clock import utc_texts
from jcpd.text.spreadsheet import as_text_cell
from jcpd.tools.export.selection import Selection

_KINDS = [f"{min(one, other).name}-{max(one, other).name}".lower() for one in Role for other in Role]
_TIMETABLE_COLUMNS = ("node", "start_utc", "duration_s", "partner", "kind")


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
    """Parquet's writer adds its footer even after a failure. Cut off, it cannot pass a part for the whole."""

    closed = False

    def __init__(self, stream: BinaryIO) -> None:
        self.write: Callable[[bytes], int] = stream.write

    def sever(self) -> None:
        self.write = len


def write_timetable(selection: Selection, stream: BinaryIO) -> None:
    """Node after node. The plan comes in time order, so each node's lines wait in a temporary file."""
    header = selection.header
    listed = header.roles <= Role.LP if selection.chosen is None else selection.chosen
    names = pa.array([as_text_cell(name) for name in header.names], pa.string())
    pieces: list[list[tuple[int, int]]] = [[] for _ in header.nodes]
    with tempfile.TemporaryFile() as spool:
        for _, links in selection.links():
            ends = np.stack([links["a"], links["b"]], axis=1)
            cells = np.flatnonzero(listed[ends.ravel()])
            cells = cells[np.argsort(ends.ravel()[cells], kind="stable")]
            node, partner, rows = ends.ravel()[cells], ends.ravel()[cells ^ 1], take(links, cells // 2)
            columns = [
                names.take(node),
                _utc(selection, rows),
                _durations_s(rows),
                names.take(partner),
                _kinds(selection, rows),
            ]
            table = pa.table(columns, _TIMETABLE_COLUMNS)
            for one, first, count in zip(
                *np.unique(node, return_index=True, return_counts=True), strict=True
            ):
                pieces[one].append((spool.tell(), spool.write(_csv_lines(table.slice(first, count)))))
        stream.write(_heading(_TIMETABLE_COLUMNS))
        for offset, size in itertools.chain.from_iterable(pieces):
            spool.seek(offset)
            stream.write(spool.read(size))


def _link_tables(selection: Selection, spell: Callable[[str], str]) -> Iterator[pa.Table]:
    names = pa.array([spell(name) for name in selection.header.names], pa.string())
    for _, rows in selection.links():
        yield pa.table(
            {
                **{name: rows[name] for name in ("state", "slot", "slots")},
                **{end: names.take(rows[end]) for end in "ab"},
                "range_km": rows["range_km"],
                "start_utc": _utc(selection, rows),
                "start_s": np.round(rows["start_s"] - selection.zero_s, 6),
                "duration_s": _durations_s(rows),
                "kind": _kinds(selection, rows),
                **{f"{end}_number": selection.numbers[rows[end]] for end in "ab"},
                "rate_bps": selection.rates_bps(rows),
            }
        )


def _utc(selection: Selection, rows: Rows) -> pa.Array:
    header = selection.header
    parts_s = (header.timing.short_slot_s, selection.start_s, header.epoch_utc.microsecond / 1e6)
    decimals = next((count for count in (0, 3) if all(part == round(part, count) for part in parts_s)), 6)
    starts_s, which = np.unique(rows["start_s"], return_inverse=True)
    return pa.array(utc_texts(header.epoch_utc, starts_s, decimals), pa.string()).take(which)


def _durations_s(rows: Rows) -> Array:
    durations_s: Array = np.round(rows["stop_s"] - rows["start_s"], 6)
    return durations_s


def _kinds(selection: Selection, rows: Rows) -> pa.Array:
    roles = selection.header.roles
    return pa.array(_KINDS).take(roles[rows["a"]] * len(Role) + roles[rows["b"]])


def _heading(names: Sequence[str]) -> bytes:
    return (",".join(names) + "\n").encode()


def _csv_lines(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    csv.write_csv(table, sink, csv.WriteOptions(include_header=False))
    return bytes(sink.getvalue())
