"""These functions spread work over threads, and keep its order."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from jcpd.errors import JcpdError
from jcpd.limits import MAX_JOBS

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
_ITEMS_AHEAD_PER_JOB = 3


def job_count(jobs: int | None) -> int:
    """Return `jobs` once it is checked, or for None the number of cores that this process may use."""
    if jobs is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if not 1 <= jobs <= MAX_JOBS:
        raise JcpdError(f"jobs must be from 1 to {MAX_JOBS:,}, not {jobs}")
    return jobs


def ordered_map(function: Callable[[_Item], _Result], items: Iterable[_Item], jobs: int) -> Iterator[_Result]:
    """Map on `jobs` threads. Only a few items are read ahead, so memory does not grow with their number."""
    if jobs == 1:
        yield from map(function, items)
        return
    pool = ThreadPoolExecutor(jobs)
    pending: deque[Future[_Result]] = deque()
    try:
        for item in items:
            pending.append(pool.submit(function, item))
            while pending and (len(pending) > _ITEMS_AHEAD_PER_JOB * jobs or pending[0].done()):
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
