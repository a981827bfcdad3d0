"""The stages of a pipe share the terminal's last line: one draws on it, and any wipes it to write.

Whoever draws holds a lock on the terminal, and leaves the cursor at the line's start.
"""

import contextlib
import errno
import io
import os
import stat
import sys
import threading

_WIPE = b"\r\x1b[K"
_STDERR = 2
_thread_lock = threading.RLock()
_is_drawn = False
_is_mid_line = False


def can_draw() -> bool:
    return sys.stderr is not None and sys.stderr.isatty() and os.environ.get("TERM") != "dumb"


def draw(text: str) -> None:
    """Show `text`, which must be narrower than the terminal, unless another stage has the line."""
    global _is_drawn
    with _thread_lock, contextlib.suppress(OSError):
        if not _is_mid_line and _is_in_foreground() and (_is_drawn or _claim()):
            _is_drawn = True
            os.write(_STDERR, b"\r" + text.encode(sys.stderr.encoding, "replace") + b"\x1b[K\r")


def erase() -> None:
    """Wipe what this process has drawn, and leave the line to the other stages."""
    global _is_drawn
    with _thread_lock, contextlib.suppress(OSError):
        if _is_drawn:
            _is_drawn = False
            if not _is_mid_line and _is_in_foreground():
                os.write(_STDERR, _WIPE)
            _release()


def wipe_before_writing() -> None:
    """Replace the standard streams on a terminal, so that nothing written to them lands in a status line."""
    if not can_draw() or os.name != "posix":  # elsewhere a console is no plain file
        return
    for name in ("stdout", "stderr"):
        if (stream := getattr(sys, name)) is not None and stream.isatty():
            buffer = io.BufferedWriter(_WipingFile(stream.fileno(), "w", closefd=False))
            setattr(sys, name, io.TextIOWrapper(buffer, stream.encoding, stream.errors, line_buffering=True))


class _WipingFile(io.FileIO):
    """A terminal that is cleared of any status line before each write."""

    def write(self, data: object, /) -> int:
        global _is_mid_line
        text = bytes(data)  # type: ignore[call-overload]
        with _thread_lock:
            is_free = not _is_drawn and _claim()  # held while writing, so that nobody starts to draw
            wipe = b"" if is_free or _is_mid_line else _WIPE
            try:
                count = max(os.write(self.fileno(), wipe + text) - len(wipe), 0)
            finally:
                if is_free:
                    _release()
            _is_mid_line = not text[:count].endswith(b"\n")
        return count


def _claim() -> bool:
    """Try to take the line, and tell whether this process may draw on it.

    Each job of the shell locks a byte of its own, so a suspended job does not keep the line from the next.
    """
    try:
        import fcntl

        fcntl.lockf(_STDERR, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, os.getpgrp())
    except (ImportError, OSError) as error:
        if getattr(error, "errno", None) in (errno.EACCES, errno.EAGAIN):
            return False
        return not stat.S_ISFIFO(os.fstat(1).st_mode)  # where terminals have no locks, the last stage draws
    return True


def _release() -> None:
    with contextlib.suppress(ImportError, OSError):
        import fcntl

        fcntl.lockf(_STDERR, fcntl.LOCK_UN, 1, os.getpgrp())


def _is_in_foreground() -> bool:
    try:
        return os.tcgetpgrp(_STDERR) == os.getpgrp()
    except (AttributeError, OSError):  # there is no job control
        return True
