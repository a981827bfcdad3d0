"""A pool runs tasks, which may take each other's results as arguments."""

import itertools
import queue
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from typing import Any, Protocol, TypeVar

from jcpd.parallel import job_count

_Tag = TypeVar("_Tag")


class Task(Protocol):
    """A task's `result` waits for it to finish, and raises whatever it raised."""

    def result(self) -> Any: ...


class Pool(Protocol):
    """This is all that sweeps and tuning ask of the place where they work."""

    @property
    def size(self) -> int:
        """Return how many tasks can run at once."""

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Task:
        """Start a task. An argument that is a task is replaced by its result."""

    def check(self) -> None:
        """Raise if no task can ever finish, and warn if none can for now."""


class LocalPool:
    """This pool uses threads, as compiled code releases the GIL. A task takes a core once it has inputs."""

    def __init__(self, jobs: int | None) -> None:
        self.size = job_count(jobs)
        self._cores = threading.Semaphore(self.size)

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Task:
        def work() -> Any:
            values = [value.result() if isinstance(value, Future) else value for value in arguments]
            with self._cores:
                return function(*values)

        return _in_background(work)

    def check(self) -> None:
        """Do nothing, since threads are always there."""


def _in_background(work: Callable[[], Any]) -> Future[Any]:
    """Start the work on a thread that does not keep the process from ending."""
    future: Future[Any] = Future()

    def settle() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=settle, daemon=True).start()
    return future


def as_finished(pool: Pool, tasks: Iterable[tuple[_Tag, Task]]) -> Iterator[tuple[_Tag, Task]]:
    """Yield each task with its tag as it finishes.

    `tasks` is drawn on only as there is room, so that few inputs are in memory at once.
    """
    finished: queue.SimpleQueue[tuple[_Tag, Task]] = queue.SimpleQueue()
    waiting, running = iter(tasks), 0

    def watch(tag: _Tag, task: Task) -> None:
        # A cluster's result can be lost with its worker, so a task is finished only once that is here.
        _in_background(task.result).add_done_callback(lambda done: finished.put((tag, done)))

    while True:
        for tag, task in itertools.islice(waiting, max(3 * pool.size - running, 0)):
            watch(tag, task)
            running += 1
        if not running:
            return
        try:
            done = finished.get(timeout=1)
        except queue.Empty:
            pool.check()
        else:
            running -= 1
            yield done
