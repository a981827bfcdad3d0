"""Both compilers tell the user when they compile, and let other processes wait for the result."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from jcpd.text.terminal import say

FIRST_RUN = "first run only"
DAMAGED = "its file in the cache is damaged"
NO_CACHE = "no cache folder can be written, so every run does; set JCPD_CACHE_DIR"


def announce(name: str, reason: str) -> None:
    """Say on standard error that the entry point `name` is being compiled, and why."""
    say(f"jcpd: compiling {name.replace('_', ' ')} ({reason})")


@contextlib.contextmanager
def locked(path: Path) -> Iterator[None]:
    """Hold the lock of an entry in the cache. Where files cannot be locked, go on without it."""
    from filelock import FileLock

    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError, NotImplementedError):
            stack.enter_context(FileLock(path.with_suffix(".lock")))
        yield
