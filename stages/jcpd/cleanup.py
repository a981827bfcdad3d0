"""This module lists what to undo if a signal stops a command, wherever its threads happen to be."""

import contextlib
from collections.abc import Callable, Iterator

_pending: list[Callable[[], object]] = []


@contextlib.contextmanager
def on_abort(undo: Callable[[], object]) -> Iterator[None]:
    """Have `undo` called, from another thread, if the command is stopped inside this block."""
    _pending.append(undo)
    try:
        yield
    finally:
        _pending.remove(undo)


def undo_pending() -> None:
    """Undo the work of every open `on_abort` block, the latest first, and ignore failures."""
    for undo in _pending[::-1]:
        with contextlib.suppress(Exception):
            undo()
