"""Progress bars are drawn on standard error, and only if that is a terminal."""

import contextlib
import dataclasses
import math
import sys
import time
from collections.abc import Callable, Iterator
from datetime import timedelta

from jcpd.cleanup import on_abort
from jcpd.commands import status_line
from jcpd.network.dataset import Dataset, Rows
from jcpd.text.terminal import clipped, printable, size_of

_REDRAW_S = 0.1
_BAR_WIDTH = 30


@contextlib.contextmanager
def progress_bar(title: str, total: float | None) -> Iterator[Callable[[float], None]]:
    """Show a bar, and yield the function that sets how much of `total` is done."""
    if not status_line.can_draw():
        yield lambda done: None
        return
    start_s, drawn_s = time.monotonic(), -math.inf

    def advance(done: float) -> None:
        nonlocal drawn_s
        share, now_s = min(max(done / total, 0), 1) if total else 0, time.monotonic()
        if now_s - drawn_s >= _REDRAW_S or share == 1:
            drawn_s = now_s
            status_line.draw(_bar(title, share, now_s - start_s))

    with on_abort(status_line.erase):
        try:
            advance(0)
            yield advance
        finally:
            status_line.erase()


def _bar(title: str, share: float, elapsed_s: float) -> str:
    filled = int(share * _BAR_WIDTH)
    text = f"{printable(title):<10} [{'#' * filled:.<{_BAR_WIDTH}}] {int(100 * share):3}%"
    if elapsed_s > 1 and 0 < share < 1:
        text += f"  {timedelta(seconds=math.ceil(min(elapsed_s * (1 / share - 1), 1e9)))} left"
    return clipped(text, size_of(sys.stderr.fileno()).columns - 1)


@contextlib.contextmanager
def tracked(title: str, dataset: Dataset) -> Iterator[Dataset]:
    """Yield the same dataset, with a bar that follows its rows as they are consumed."""
    header = dataset.header

    def chunks(advance: Callable[[float], None]) -> Iterator[Rows]:
        for rows in dataset.chunks:
            yield rows
            states = rows["t_s"][-1:] / header.timing.state_s if "t_s" in rows else rows["state"][-1:] + 1
            if len(states):
                advance(float(states[0]) - header.first_state)

    with progress_bar(title, header.states) as advance:
        yield dataclasses.replace(dataset, chunks=chunks(advance))
