"""This module reads text files as people save them: compressed or not, in any usual encoding."""

import codecs
import gzip
import io
import os
import re
import shutil
import zlib
from pathlib import Path
from typing import BinaryIO

from jcpd import limits
from jcpd.errors import JcpdError, warn

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: "str | os.PathLike[str]") -> str:
    """Return a file's text, decompressed, and with LF line endings."""
    return decode(read_bytes(path), os.fspath(path))


def read_bytes(path: "str | os.PathLike[str]") -> bytes:
    """Return a file's content, decompressed if it is gzip or Unix compress."""
    label = os.fspath(path)
    try:
        _check_size(Path(path).stat().st_size, label)
        with Path(path).open("rb") as stream:
            return read_stream(stream, label)
    except (OSError, ValueError) as error:
        raise JcpdError(f"cannot read {label}: {getattr(error, 'strerror', error)}") from None


def read_stream(stream: BinaryIO, label: str) -> bytes:
    """Return a stream's content, decompressed if need be. `label` names the stream in messages."""
    data = stream.read(limits.MAX_TEXT_BYTES + 1)
    _check_size(len(data), label)
    expand = _EXPANDERS.get(data[:2])
    if expand is None:
        return data
    dry_run, expanded = _DryRun(data), io.BytesIO()
    try:
        try:
            expand(dry_run, dry_run)
        finally:
            _check_size(dry_run.size, label)
        expand(io.BytesIO(data), expanded)
    except (OSError, EOFError, ValueError, zlib.error) as error:
        raise JcpdError(f"{label} is a cut or damaged compressed file: {error}") from None
    return expanded.getvalue()


def decode(data: bytes, label: str) -> str:
    """Return text with LF line endings. Bytes that are not UTF-8 are read as Windows-1252, with a warning."""
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        if encoding != "utf-8" or b"\0" in data:
            raise JcpdError(f"{label}, line {line}: expected text in UTF-8 or UTF-16") from None
        warn(f"{label}, line {line}: not UTF-8, so read as Windows-1252; save it as UTF-8 if a name is wrong")
        text = re.sub("[\udc80-\udcff]", _as_windows_1252, data.decode(errors="surrogateescape"))
    # A mark also turns up inside joined files, no-break spaces come from web pages, and Ctrl-Z from DOS.
    return re.sub(r"\r+\n?", "\n", text.replace("\ufeff", "").replace("\xa0", " ").rstrip("\x1a"))


def _as_windows_1252(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")


def _encoding(data: bytes) -> str:
    """Name the encoding that a byte-order mark, zero bytes or an XML declaration shows, or else UTF-8."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero in every other byte.
    even, odd = data[0:64:2], data[1:64:2]
    if odd.count(0) > len(odd) / 2 and not even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and not odd.count(0):
        return "utf-16-be"
    declared = re.match(rb"<\?xml[^>]*encoding=.(iso-8859-[1-9]|windows-125[0-8])['\"]", data, re.IGNORECASE)
    return declared[1].decode() if declared else "utf-8"


def _check_size(size: int, label: str) -> None:
    if size > limits.MAX_TEXT_BYTES:
        raise JcpdError(
            f"{label} is past the limit of {limits.MAX_TEXT_BYTES // 2**20} MiB once decompressed"
        )


class _DryRun(io.BytesIO):
    """This is both ends of a decompression that only measures, so that a huge file never takes memory.

    Past the limit its input ends. It must not raise, which would abort the process inside ncompress.
    """

    size = 0

    def read(self, size: int | None = -1) -> bytes:
        return super().read(size) if self.size <= limits.MAX_TEXT_BYTES else b""

    def write(self, data: bytes) -> int:  # type: ignore[override]
        self.size += len(data)
        return len(data)


def _expand_gzip(source: BinaryIO, sink: BinaryIO) -> None:
    with gzip.open(source) as expanded:
        shutil.copyfileobj(expanded, sink, 2**20)


def _expand_compress(source: BinaryIO, sink: BinaryIO) -> None:
    import ncompress

    ncompress.decompress(source, sink)


_EXPANDERS = {b"\x1f\x8b": _expand_gzip, b"\x1f\x9d": _expand_compress}
