"""Check the messages of Arrow's IPC file and stream formats one by one, as they arrive.

pyarrow takes the end of the input for the end of the data, and believes every length that it reads.
This layer stands before it, so that a cut is an error and a size is checked before memory is taken.
"""

import io
import struct
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

from jcpd import limits
from jcpd.errors import JcpdError

MAGIC = b"ARROW1"
_CONTINUATION = b"\xff\xff\xff\xff"
_DICTIONARY_BATCH, _RECORD_BATCH = 2, 3  # MessageHeader in Arrow's Message.fbs
_FOOTER_FIELDS = {_DICTIONARY_BATCH: 2, _RECORD_BATCH: 3}  # Footer in File.fbs
_Block = tuple[int, int, int]  # where a message starts, and the lengths of its description and its body


class CheckedStream(io.RawIOBase):
    """This is the IPC stream inside an Arrow file or stream. Reading its end marker proves it whole."""

    def __init__(self, source: BinaryIO, label: str) -> None:
        self._pieces = _Framer(source, label).pieces()
        self._held = b""
        self._source = source

    def close(self) -> None:
        """Close the source, also when the stream is dropped unread, as after a bad header."""
        self._source.close()
        super().close()

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1) -> bytes:
        if size and not self._held:
            self._held = next(self._pieces, b"")
        piece, self._held = self._held[:size], self._held[size:]
        return piece


def check_whole(data: bytes, label: str) -> None:
    """Prove an Arrow file or stream in memory whole, and small enough to read at once."""
    framer = _Framer(io.BytesIO(data), label)
    for _ in framer.pieces():
        framer.check_size(framer.decompressed_bytes)


class _Message(NamedTuple):
    kind: int
    pieces: tuple[bytes, ...]


class _Framer:
    """A framer cuts its input into messages, and refuses any that is cut short, damaged or too large."""

    def __init__(self, source: BinaryIO, label: str) -> None:
        self._source = source
        self._label = label
        self._position = 0
        self._blocks: dict[int, list[_Block]] = {_DICTIONARY_BATCH: [], _RECORD_BATCH: []}
        self.decompressed_bytes = 0

    def pieces(self) -> Iterator[bytes]:
        """Yield each message's prefix, metadata and body."""
        prefix = self._source.read(8)
        if not prefix:
            raise JcpdError(f"{self._label} is empty; if a stage writes it, that stage failed")
        is_file, self._position = prefix.startswith(MAGIC), len(prefix)
        if is_file:
            while (prefix := self._exactly(8)) == bytes(8):  # some writers pad the magic to 64 bytes
                pass
        elif MAGIC.startswith(prefix):
            raise self._cut()
        elif not prefix.startswith(_CONTINUATION):
            raise JcpdError(
                f"{self._label} is not an Arrow file; a scenario goes to jcpd-ephem, "
                "and a CSV or Parquet table to jcpd-import"
            )
        if prefix.startswith(_CONTINUATION):
            messages = self._messages(prefix, is_file)
        else:
            messages = self._messages_as_polars_writes(prefix)
        for message in messages:
            yield from filter(None, message.pieces)
        yield _CONTINUATION + bytes(4)

    def _messages(self, prefix: bytes, is_file: bool) -> Iterator[_Message]:
        while length := self._metadata_length(prefix):
            start, metadata = self._position - len(prefix), self._exactly(length)
            kind, body = self._body(metadata)
            if kind in self._blocks:
                self._blocks[kind].append((start, len(prefix) + length, len(body)))
            yield _Message(kind, (prefix, metadata, body))
            prefix = self._exactly(8)
        self._check_end(is_file)

    def _messages_as_polars_writes(self, start: bytes) -> Iterator[_Message]:
        """Read a file whose schema has no prefix, and whose dictionaries may come after the batches."""
        schema = bytearray(start)
        while (word := self._exactly(4)) != _CONTINUATION:
            schema += word
            if len(schema) > limits.MAX_HEADER_BYTES:
                raise self._damaged("a message does not start as Arrow's do")
        metadata = bytes(schema) + bytes(-len(schema) % 8)
        yield _Message(0, (_CONTINUATION + struct.pack("<I", len(metadata)), metadata))
        held = []
        for message in self._messages(word + self._exactly(4), is_file=True):
            self.check_size(self.decompressed_bytes)
            held.append(message)
        yield from sorted(held, key=lambda message: message.kind == _RECORD_BATCH)

    def _metadata_length(self, prefix: bytes) -> int:
        length = int.from_bytes(prefix[4:], "little")
        if len(prefix) < 8:
            raise self._cut()
        if not prefix.startswith(_CONTINUATION) or length > limits.MAX_HEADER_BYTES:
            raise self._damaged("a message does not start as Arrow's do")
        return length

    def _body(self, metadata: bytes) -> tuple[int, bytes]:
        """Read the body that this metadata describes, and return the kind of message and the body."""
        try:
            message = _Table(metadata, 0)
            length = message.scalar(3, "<Q")
            self.check_size(length)
            body = self._exactly(length)
            size = _decompressed_size(message, body)
            self.check_size(size)
            self.decompressed_bytes += size
            return message.scalar(1, "<B"), body
        except (struct.error, OverflowError):
            raise self._damaged("a message's description cannot be read") from None

    def check_size(self, size: int) -> None:
        if size > limits.MAX_BATCH_BYTES:
            raise JcpdError(
                f"{self._label} is damaged or too large: {size:,} bytes at once, when decompressed; "
                f"the limit is {limits.MAX_BATCH_BYTES:,}"
            )

    def _check_end(self, is_file: bool) -> None:
        rest = self._source.read(limits.MAX_HEADER_BYTES)
        if (MAGIC + b"\0\0" + _CONTINUATION) in rest or (rest and not is_file):
            raise JcpdError(f"{self._label} has more data after its end; join files with jcpd-cat")
        if is_file and not rest.endswith(MAGIC):
            raise self._cut()
        # A file may be read by its footer, which must not lead to anything that was not checked here.
        if is_file and _blocks_in_footer(rest) != self._blocks:
            raise self._damaged("its footer does not list the batches that it holds")

    def _exactly(self, size: int) -> bytes:
        data = self._source.read(size)
        if len(data) < size:
            raise self._cut()
        self._position += size
        return data

    def _cut(self) -> JcpdError:
        return JcpdError(f"{self._label} is cut short; its copy, or the stage that wrote it, did not finish")

    def _damaged(self, cause: str) -> JcpdError:
        return JcpdError(f"{self._label} is damaged: {cause}")


class _Table:
    """This reads the FlatBuffers table that the offset at `pointer` leads to. Fields go by their number."""

    def __init__(self, data: bytes, pointer: int) -> None:
        self._data = data
        self._start = pointer + self._read("<I", pointer)
        self._vtable = self._start - self._read("<i", self._start)

    def _read(self, layout: str, position: int) -> int:
        return int(struct.unpack_from(layout, self._data, position)[0])

    def position(self, field: int) -> int:
        """Return where a field is stored, or 0 if it is left out."""
        entry = 4 + 2 * field
        offset = self._read("<H", self._vtable + entry) if entry < self._read("<H", self._vtable) else 0
        return self._start + offset if offset else 0

    def scalar(self, field: int, layout: str) -> int:
        return self._read(layout, self.position(field)) if self.position(field) else 0

    def table(self, field: int) -> "_Table":
        return _Table(self._data, self.position(field))

    def length(self, field: int) -> int:
        """Return the length of a field that is a vector."""
        return (
            self._read("<I", self.position(field) + self.scalar(field, "<I")) if self.position(field) else 0
        )

    def structs(self, field: int, layout: str) -> list[tuple[int, ...]]:
        vector = self.position(field) + self.scalar(field, "<I")
        items = self._data[vector + 4 : vector + 4 + struct.calcsize(layout) * self.length(field)]
        return list(struct.iter_unpack(layout, items))


def _blocks_in_footer(end: bytes) -> dict[int, list[tuple[int, ...]]] | None:
    """Return the batches that the footer lists. A file ends with that, its length, and the magic."""
    try:
        footer = _Table(end[:-10][-int.from_bytes(end[-10:-6], "little") :], 0)
        return {kind: sorted(footer.structs(field, "<qi4xq")) for kind, field in _FOOTER_FIELDS.items()}
    except (struct.error, OverflowError):
        return None


def _decompressed_size(message: _Table, body: bytes) -> int:
    """Return a body's size once decompressed. Each compressed buffer starts with its own."""
    kind = message.scalar(1, "<B")
    if kind not in (_DICTIONARY_BATCH, _RECORD_BATCH):
        return len(body)
    batch = message.table(2) if kind == _RECORD_BATCH else message.table(2).table(1)
    if not batch.position(3):
        return len(body)
    buffers = [(offset, length) for offset, length in batch.structs(2, "<qq") if length]
    return sum(max(int(struct.unpack_from("<q", body, offset)[0]), length) for offset, length in buffers)
