"""Progress bars, on standard error and only on a terminal."""

import contextlib
import dataclasses
import sys
from collections.abc import Callable, Iterator

from jcpd.cleanup import on_abort
from jcpd.network.dataset import Dataset, Rows
from jcpd.text.terminal import printable


@contextlib.contextmanager
def progress_bar(title: str, total: float | None) -> Iterator[Callable[[float], None]]:
    """Show a bar, and yield the function that sets how much of `total` is done."""
    if not sys.stderr.isatty():
        yield lambda done: None
        return
    from rich import progress
    from rich.console import Console

    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    with bar, on_abort(bar.stop):
        task = bar.add_task(printable(title), total=total)
        yield lambda done: bar.update(task, completed=done)


@contextlib.contextmanager
def tracked(title: str, dataset: Dataset) -> Iterator[Dataset]:
    """The same dataset, with a bar that follows its rows as they are consumed."""
    header = dataset.header

    def chunks(advance: Callable[[float], None]) -> Iterator[Rows]:
        for rows in dataset.chunks:
            yield rows
            states = rows["t_s"][-1:] / header.timing.state_s if "t_s" in rows else rows["state"][-1:] + 1
            if len(states):
                advance(float(states[0]) - header.first_state)

    with progress_bar(title, header.states) as advance:
        yield dataclasses.replace(dataset, chunks=chunks(advance))
