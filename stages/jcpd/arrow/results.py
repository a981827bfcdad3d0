"""Small tables of results, such as metrics, in the forms that people and programs want."""

import json
import os
from collections.abc import Sequence
from pathlib import Path

import pyarrow as pa

from jcpd.output import open_output, write_text
from jcpd.text.spreadsheet import render_csv
from jcpd.text.terminal import render_table

Value = str | int | float | None
Row = dict[str, Value]


def column_names(rows: Sequence[Row]) -> list[str]:
    return list(dict.fromkeys(name for row in rows for name in row))


def readable(value: Value) -> str:
    """For people. A share just under 1 is never rounded up to it."""
    if isinstance(value, float):
        return (
            "0.9999" if 0.9999 < value < 1 - 1e-12 else f"{value:.4f}" if abs(value) < 10 else f"{value:.2f}"
        )
    return "-" if value is None else str(value)


def results_table(rows: Sequence[Row]) -> pa.Table:
    columns = {}
    for name in column_names(rows):
        values = [row.get(name) for row in rows]
        if any(isinstance(value, str) for value in values):
            values = [None if value is None else str(value) for value in values]
        columns[name] = pa.array(values, pa.float64() if all(value is None for value in values) else None)
    return pa.table(columns)


def write_results(rows: Sequence[Row], form: str, target: "str | os.PathLike[str]") -> None:
    """`form` is table, json, csv, arrow or parquet."""
    names = column_names(rows)
    cells = [[row.get(name) for name in names] for row in rows]
    if form == "json":
        write_text(target, json.dumps(rows, indent=1, ensure_ascii=False) + "\n")
    elif form == "csv":
        write_text(target, render_csv(names, cells))
    elif form == "table":
        text_columns = next(
            (at for at, cell in enumerate(cells[0] if cells else ()) if not isinstance(cell, str)), 1
        )
        write_text(target, render_table(names, [list(map(readable, row)) for row in cells], text_columns))
    else:
        table = results_table(rows)
        with open_output(target) as stream:
            if form == "parquet":
                from pyarrow import parquet

                parquet.write_table(table, stream)
            else:
                with pa.ipc.new_file(stream, table.schema) as writer:
                    writer.write_table(table)


def form_of(target: str, default: str) -> str:
    """The form that a file's ending asks for."""
    ending = Path(target).suffix.lower().lstrip(".")
    return {"feather": "arrow", "csv": "csv", "json": "json", "arrow": "arrow", "parquet": "parquet"}.get(
        ending, default
    )
