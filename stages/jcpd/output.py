"""These functions write output so that a file is either whole or not there."""

import contextlib
import os
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from jcpd.cleanup import on_abort
from jcpd.errors import JcpdError
from jcpd.pipes import widen_pipe


def refuse_terminal(target: "str | os.PathLike[str]", *inputs: str | None, what: str = "Arrow") -> None:
    """Raise if binary data of the format `what` would go to a terminal, but first if an input is missing.

    Call this after the quick checks of what the user typed, and before any work or wait for a pipe.
    """
    if target != "-" or sys.stdout is None or not sys.stdout.isatty():
        return
    for path in inputs:
        try:
            if path and path != "-" and not Path(path).is_fifo():
                Path(path).open("rb").close()
        except OSError as error:
            raise JcpdError(f"cannot read {path}: {error.strerror}") from None
    advice = "pipe it into the next command, or save it" if what == "Arrow" else "save it"
    raise JcpdError(f"{what} is not for a terminal: {advice} with -o FILE")


@contextlib.contextmanager
def open_output(target: "str | os.PathLike[str]") -> Iterator[BinaryIO]:
    """Yield a binary stream to `target`, or to standard output for `-`.

    A file takes its name only when the block ends well; until then an older one stays as it is.
    """
    try:
        if target == "-":
            if sys.stdout is None:
                raise JcpdError("standard output is closed; save the result with -o FILE")
            widen_pipe(sys.stdout.buffer)
            yield sys.stdout.buffer
            sys.stdout.buffer.flush()
        elif Path(target).exists() and not Path(target).is_file():  # a device or a named pipe
            with Path(target).open("wb") as stream:
                yield stream
        else:
            with _replacing(Path(os.path.realpath(target))) as stream:
                yield stream
    except BrokenPipeError:
        raise
    except OSError as error:
        label = "standard output" if target == "-" else os.fspath(target)
        raise JcpdError(f"cannot write {label}: {error.strerror or error}") from None


def write_text(target: "str | os.PathLike[str]", text: str) -> None:
    with open_output(target) as stream:
        stream.write(text.encode())


@contextlib.contextmanager
def _replacing(path: Path) -> Iterator[BinaryIO]:
    """Yield a stream to a hidden file, which replaces `path` if the block ends well."""
    if path.exists():
        path.open("ab").close()  # a file that the user may not write is not ours to replace
    partial = path.with_name(f".{path.name[:64]}.{os.urandom(4).hex()}.part")

    def discard() -> None:
        with contextlib.suppress(OSError):
            partial.unlink()

    with on_abort(discard):
        try:
            with partial.open("xb") as stream:
                yield stream
            if path.exists():
                shutil.copymode(path, partial)
            partial.replace(path)
        finally:
            discard()


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise JcpdError(f"cannot make the folder {path}: {error.strerror}") from None


def check_writable(target: str) -> None:
    """Fail at once, and not after a long run, if nothing can be saved at `target`."""
    if target == "-" or (Path(target).exists() and not (Path(target).is_file() or Path(target).is_dir())):
        return
    with contextlib.suppress(_TrialEndedError), open_output(target):
        raise _TrialEndedError


class _TrialEndedError(Exception):
    """This leaves `open_output` in a way that discards the file."""
