"""This module gives a bare table a header, and sorts and validates it."""

import hashlib
import itertools
import unicodedata
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from jcpd import limits
from jcpd.arrow.batches import Decoder
from jcpd.arrow.framing import MAGIC, check_whole
from jcpd.arrow.reader import damage_reported
from jcpd.errors import JcpdError, warn
from jcpd.network.columns import COLUMNS, MADE_BY, Column
from jcpd.network.dataset import Dataset, join, no_rows, state_blocks, take
from jcpd.network.formats import stored_header
from jcpd.network.header import Header, Kind, history_step
from jcpd.network.kinds import Network
from jcpd.network.rules import RuleChecker, states_per_block
from jcpd.network.validation import refuse_bad_pairs, validated
from jcpd.text.decoding import decode
from jcpd.text.names import fold_name
from jcpd.text.spreadsheet import as_text_cell, fold_heading
from jcpd.tools.importing.spreadsheets import read_csv

_SORT_COLUMNS = ("t_s", "node", "state", "slot", "a", "b", "link")


def import_table(data: bytes, label: str, like: Header, kind: Kind) -> Dataset:
    """Make a dataset of `data`, which is CSV, Parquet or Arrow. `like` gives the nodes and the timing."""
    step = history_step("jcpd-import", {"kind": kind}, ["sha256:" + hashlib.sha256(data).hexdigest()])
    header = like.model_copy(update={"history": _history_before(like, kind)}).after(step, kind=kind)
    columns = stored_header(header).columns
    table = _with_known_names(_read(data, columns, label), header, columns)
    decoder = Decoder(header, table.schema, label)
    empty = {column.name: np.empty(0, column.dtype) for column in columns}
    rows = join([empty, *(decoder.decode(batch) for batch in table.to_batches() if batch.num_rows)])
    if kind != "ephemeris":
        rows["a"], rows["b"] = np.minimum(rows["a"], rows["b"]), np.maximum(rows["a"], rows["b"])
    rows = take(rows, np.lexsort([rows[name] for name in reversed(_SORT_COLUMNS) if name in rows]))
    dataset = validated(Dataset(header, [rows], f"{label} (sorted)")).loaded()
    if not table.num_rows:
        warn(f"{label} has no rows")
    if kind == "topology":
        refuse_bad_pairs(join([no_rows(kind), *dataset.chunks]), Network(header), label)
    elif kind == "plan":
        _mention_violations(dataset, label)
    return dataset


def _history_before(like: Header, kind: Kind) -> tuple[dict[str, object], ...]:
    """Return the steps that led to the stage which the table replaces. Later ones did not shape it."""
    later = list(COLUMNS)[list(COLUMNS).index(kind) :]

    commands = [MADE_BY[later_kind] for later_kind in later]
    import_options = [{"kind": later_kind} for later_kind in later]

    def is_earlier(step: dict[str, object]) -> bool:
        return step.get("name") not in commands and step.get("options") not in import_options

    return tuple(itertools.takewhile(is_earlier, like.history))


def _read(data: bytes, columns: Sequence[Column], label: str) -> pa.Table:
    """Read a table in the format that its first bytes show, with its headings folded."""
    if not data.strip():
        raise JcpdError(f"{label} is empty")
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise JcpdError(f"{label} is a workbook or a zip archive; save the sheet as CSV")
    if not data.startswith((b"PAR1", MAGIC, b"\xff\xff\xff\xff")):
        return read_csv(decode(data, label), columns, label)
    with damage_reported(label):
        table = _read_parquet(data, label) if data.startswith(b"PAR1") else _read_arrow(data, label)
        table.validate(full=True)
    return table.rename_columns([fold_heading(name) for name in table.column_names])


def _read_parquet(data: bytes, label: str) -> pa.Table:
    file = parquet.ParquetFile(pa.BufferReader(data))
    stored = sum(file.metadata.row_group(group).total_byte_size for group in range(file.num_row_groups))
    # Parquet stores a run of equal values in a few bytes, so its cells are counted too.
    if max(stored, 8 * file.metadata.num_rows * file.metadata.num_columns) > limits.MAX_BATCH_BYTES:
        raise JcpdError(f"{label} is past the limit of {limits.MAX_BATCH_BYTES:,} bytes once decompressed")
    return file.read()


def _read_arrow(data: bytes, label: str) -> pa.Table:
    check_whole(data, label)
    return (pa.ipc.open_file if data.startswith(MAGIC) else pa.ipc.open_stream)(data).read_all()


def _with_known_names(table: pa.Table, header: Header, columns: Sequence[Column]) -> pa.Table:
    """Spell names as the header does, where a table has them in another case or guarded as text."""
    by_type = {"node": _spellings(header.names), "link": _spellings(header.link_names)}
    by_column = {column.name: by_type[column.type] for column in columns if column.is_name}
    for index, name in enumerate(table.column_names):
        if name in by_column and not pa.types.is_nested(table[index].type):
            spellings, coded = by_column[name], _as_text(table[index]).dictionary_encode()
            words = coded.dictionary.to_pylist()
            names = [spellings.get(word) or spellings.get(_fold(word), word) for word in words]
            known = pa.DictionaryArray.from_arrays(coded.indices, pa.array(names, pa.string()))
            table = table.set_column(index, name, known)
    return table


def _as_text(column: pa.ChunkedArray) -> pa.Array:
    """Cast a column to text. Arrow casts no dictionary of string views, which polars writes, as a whole."""
    chunks = [
        chunk.dictionary.cast(pa.large_string()).take(chunk.indices)
        if pa.types.is_dictionary(column.type)
        else chunk.cast(pa.large_string())
        for chunk in column.chunks
    ]
    return pa.chunked_array(chunks, pa.large_string()).combine_chunks()


def _fold(name: str) -> str:
    return fold_name(unicodedata.normalize("NFKC", name))


def _spellings(names: Sequence[str]) -> dict[str, str]:
    """Map to each name the spellings that stand for it. A folded one does only if no other name shares it."""
    uses = Counter(map(_fold, names))
    folded = {_fold(name): name for name in names if uses[_fold(name)] == 1}
    return folded | {as_text_cell(name): name for name in names} | {name: name for name in names}


def _mention_violations(plan: Dataset, label: str) -> None:
    """Warn of a plan's first violation. It is still written, so that jcpd-check can list them all."""
    checker = RuleChecker(plan.header)
    for block in state_blocks(plan, states_per_block(plan.header)):
        for violation in checker.violations(block):
            warn(
                f"{label} is not a valid plan, so it can be checked but not measured or repaired: {violation}"
            )
            return
