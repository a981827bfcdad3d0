"""Open an ephemeris, a topology or a plan, from a file, a pipe or memory."""

import contextlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, TypeAlias

import pyarrow as pa

from jcpd.arrow.batches import CHECKSUM_KEY, Checksum, Decoder
from jcpd.arrow.framing import CheckedStream
from jcpd.errors import JcpdError
from jcpd.network.columns import COLUMNS, MADE_BY
from jcpd.network.dataset import Dataset, Rows
from jcpd.network.formats import parse_header
from jcpd.network.header import Kind
from jcpd.network.validation import validated
from jcpd.pipes import widen_pipe

Source: TypeAlias = "str | os.PathLike[str] | pa.Table | pa.RecordBatchReader"
"""A source is a path, `-` for standard input, or Arrow data whose schema has the jcpd header."""

_ROWS_PER_CHUNK = 65_536
_Batches: TypeAlias = "Iterator[tuple[pa.RecordBatch, bytes | None]]"


def open_dataset(source: Source, kind: Kind | None = None) -> Dataset:
    """Read the header now, and the rows, validated, as they are asked for.

    The input is known to be whole only once `chunks` has been read to its end.
    """
    if isinstance(source, pa.Table | pa.RecordBatchReader):
        label, schema = "the table", source.schema
        in_memory = source.to_batches() if isinstance(source, pa.Table) else source
        batches: _Batches = ((batch, None) for batch in in_memory)
    elif not isinstance(source, str | os.PathLike):
        raise JcpdError(f"expected a path or a pyarrow Table, not a {type(source).__name__}")
    else:
        label = "standard input" if source == "-" else os.fspath(source)
        stream = open_bytes(source, f"the output of {MADE_BY[kind] if kind else 'a stage'}")
        with damage_reported(label):
            reader = pa.ipc.open_stream(CheckedStream(stream, label))
        schema, batches = reader.schema, _stored_batches(reader, stream, label)
    with damage_reported(label):
        header = parse_header(schema.metadata, label)
        if kind is not None and header.kind != kind:
            raise JcpdError(_wrong_kind(label, header.kind, kind))
        decoder = Decoder(header, schema, label)
    chunks = _decoded(batches, decoder, Checksum(schema, header), label)
    return validated(Dataset(header, chunks, label))


def open_when_needed(path: str) -> Dataset:
    """Open a dataset whose file stays closed until its rows are wanted, so that there may be thousands."""
    if path == "-" or not Path(path).is_file():
        return open_dataset(path)

    def chunks() -> Iterator[Rows]:
        yield from open_dataset(path).chunks

    return Dataset(open_dataset(path).header, chunks(), path)


def open_bytes(path: "str | os.PathLike[str]", wanted: str) -> BinaryIO:
    """Open a file, or standard input for `-`. `wanted` says what to pipe in, if that is a terminal."""
    if path != "-":
        try:
            return Path(path).open("rb")
        except OSError as error:
            raise JcpdError(f"cannot read {os.fspath(path)}: {error.strerror}") from None
    if sys.stdin is None or sys.stdin.isatty():
        raise JcpdError(f"no input: name a file, or pipe {wanted} into this command")
    widen_pipe(sys.stdin.buffer)
    return sys.stdin.buffer


@contextlib.contextmanager
def damage_reported(label: str) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
        raise JcpdError(f"{label} is damaged: {str(error).splitlines()[0]}") from None


def _stored_batches(reader: pa.RecordBatchReader, stream: BinaryIO, label: str) -> _Batches:
    with stream, damage_reported(label):
        for batch, metadata in reader.iter_batches_with_custom_metadata():
            batch.validate(full=True)
            yield batch, metadata.get(CHECKSUM_KEY) if metadata else None


def _decoded(batches: _Batches, decoder: Decoder, checksum: Checksum, label: str) -> Iterator[Rows]:
    for batch, stored_crc in batches:
        if stored_crc is None:
            for start in range(0, batch.num_rows, _ROWS_PER_CHUNK):
                yield decoder.decode(batch.slice(start, _ROWS_PER_CHUNK))
        else:
            rows = decoder.decode(batch)
            if stored_crc != checksum.after(rows):
                raise JcpdError(f"{label} is damaged: its content does not match its checksum")
            yield rows


def _wrong_kind(label: str, found: Kind, wanted: Kind) -> str:
    order = list(COLUMNS)
    missing = [MADE_BY[kind] for kind in order[order.index(found) + 1 : order.index(wanted) + 1]]
    advice = f"run it through {' | '.join(missing)} first" if missing else f"{MADE_BY[wanted]} makes one"
    return f"{label} is {with_article(found)}, not {with_article(wanted)}; {advice}"


def with_article(kind: Kind) -> str:
    return f"an {kind}" if kind == "ephemeris" else f"a {kind}"
