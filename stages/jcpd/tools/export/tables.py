"""Write the rows of a plan or a topology as CSV or Parquet."""

import itertools
import json
from collections.abc import Callable, Iterator
from typing import BinaryIO

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from jcpd.text.spreadsheet import as_text_cell
from jcpd.tools.export import cells
from jcpd.tools.export.selection import Selection


def write_csv(selection: Selection, stream: BinaryIO) -> None:
    for index, table in enumerate(_link_tables(selection, as_text_cell)):
        if index == 0:
            stream.write(cells.csv_heading(table.column_names))
        stream.write(cells.csv_lines(table))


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


def _link_tables(selection: Selection, spell: Callable[[str], str]) -> Iterator[pa.Table]:
    """Yield the stored columns, with the time after its setup in which each link carries data."""
    header = selection.header
    names = cells.texts(header.names, spell)
    for rows in map(selection.links, selection.blocks()):
        columns: cells.Columns = {
            **{name: rows[name] for name in selection.stored_columns},
            **{end: names.take(rows[end]) for end in "ab"},
            "start_utc": cells.utc(selection, rows["ready_s"]),
            "start_s": np.round(rows["ready_s"] - selection.zero_s, 6),
            "duration_s": cells.between_s(rows, "ready_s", "stop_s"),
            "kind": cells.role_pairs(selection, rows),
            **{f"{end}_number": selection.numbers[rows[end]] for end in "ab"},
        }
        if "link" in columns:
            columns["link"] = cells.link_names(selection, rows, spell)
        if header.kind == "plan" or selection.rates.follow_range:
            forward, back = selection.rates.both_ways(rows)
            columns["rate_bps"] = np.minimum(forward.bps, back.bps)
            if selection.rates.follow_range:
                columns |= {"a_to_b_bps": forward.bps, "b_to_a_bps": back.bps}
        yield pa.table(columns)
