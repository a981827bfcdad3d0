"""A larger buffer in a pipe lets the stages on its two ends wait less for each other."""

import contextlib
import sys
from typing import BinaryIO

_PIPE_BYTES = 2**20  # the most that Linux grants by default


def widen_pipe(stream: BinaryIO) -> None:
    """Enlarge the buffer if the stream is a pipe on Linux, and otherwise do nothing."""
    if sys.platform == "linux":
        import fcntl

        with contextlib.suppress(OSError, ValueError):  # not a pipe
            fcntl.fcntl(stream.fileno(), fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
