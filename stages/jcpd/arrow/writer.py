"""Write a dataset as an Arrow IPC file, or gather it into a table."""

import os
from collections.abc import Iterator, Sequence
from typing import BinaryIO

import numpy as np
import pyarrow as pa

from jcpd.arrow.batches import CHECKSUM_KEY, Checksum, Encoder
from jcpd.network.columns import Column
from jcpd.network.dataset import Dataset, Rows, row_count, take
from jcpd.output import open_output

ROWS_PER_BATCH = 32_768


def write_dataset(dataset: Dataset, target: "str | os.PathLike[str]", compress: bool = False) -> None:
    """Write to a path, or to standard output for `-`."""
    with open_output(target) as stream:
        write_stream(dataset, stream, compress)


def write_stream(dataset: Dataset, stream: BinaryIO, compress: bool = False) -> None:
    encoder = Encoder(dataset.header)
    checksum = Checksum(encoder.schema, dataset.header)
    # The level is named, so that the bytes do not follow a library's default.
    codec = pa.Codec("zstd", compression_level=1) if compress else None
    options = pa.ipc.IpcWriteOptions(compression=codec, use_threads=False)
    # Not a `with` block: after a failure there must be no footer, so that the next stage sees the cut.
    writer = pa.ipc.new_file(stream, encoder.schema, options=options)
    for rows in _even_batches(dataset, encoder.columns):
        writer.write_batch(encoder.encode(rows), custom_metadata={CHECKSUM_KEY: checksum.after(rows)})
        stream.flush()
    writer.close()


def to_table(dataset: Dataset) -> pa.Table:
    encoder = Encoder(dataset.header)
    return pa.Table.from_batches(map(encoder.encode, _even_batches(dataset, encoder.columns)), encoder.schema)


def _even_batches(dataset: Dataset, columns: Sequence[Column]) -> Iterator[Rows]:
    """Yield batches of one size and type, so that the bytes do not depend on how the work was cut up."""
    empty = {column.name: np.empty(0, column.dtype) for column in columns}
    parts, room = [empty], ROWS_PER_BATCH

    def batch() -> Rows:
        return {
            name: np.concatenate([part[name] for part in parts], dtype=column.dtype)
            for name, column in empty.items()
        }

    for rows in dataset.chunks:
        while row_count(rows) >= room:
            parts.append(take(rows, slice(room)))
            yield batch()
            rows, parts, room = take(rows, slice(room, None)), [empty], ROWS_PER_BATCH
        parts.append(rows)
        room -= row_count(rows)
    if room < ROWS_PER_BATCH:
        yield batch()
