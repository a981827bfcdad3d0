"""A Dask cluster serves as a pool. Inputs travel in tasks, so no disk is shared and lost work is redone."""

import contextlib
import logging
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import distributed

from jcpd.errors import JcpdError, warn
from jcpd.studies.workers.identity import code_identity
from jcpd.studies.workers.pool import Pool, Task

_CONNECT_TIMEOUT_S = 15
_Client: Any = distributed.Client


class _ClusterPool:
    """This is a `Pool` whose tasks run on the workers of a Dask client."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._is_waiting = False
        self.size: int = max(sum(client.nthreads().values()), 1)

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Task:
        # Dask would look inside lists and tuples for its own tasks, so plain arguments go sealed.
        plain = {at: value for at, value in enumerate(arguments) if not isinstance(value, distributed.Future)}
        futures = [value for value in arguments if isinstance(value, distributed.Future)]
        self._check_scheduler()
        task: Task = self._client.submit(_Call(function, plain), *futures, pure=False)
        return task

    def check(self) -> None:
        self._check_scheduler()
        try:
            has_workers = bool(
                self._client.sync(self._client.scheduler.ncores, callback_timeout=_CONNECT_TIMEOUT_S)
            )
        except (OSError, AttributeError):  # the scheduler is going, which the next check will say
            return
        if not has_workers and not self._is_waiting:
            warn("the Dask cluster has lost every worker; waiting for one. Finished work is kept if you stop")
        self._is_waiting = not has_workers

    def _check_scheduler(self) -> None:
        if self._client.status != "running":
            raise JcpdError(
                "the connection to the Dask scheduler is lost; finished work is kept for the next run"
            )


class _Call:
    """A call carries a function and its plain arguments, by position, to a worker with the same code."""

    def __init__(self, function: Callable[..., Any], plain: dict[int, Any]) -> None:
        self._function, self._plain, self._identity = function, plain, code_identity()
        self.__name__ = function.__name__

    def __call__(self, *results: Any) -> Any:
        if code_identity() != self._identity:
            raise JcpdError("a worker has another version of jcpd; install the same one on every worker")
        others = iter(results)
        count = len(self._plain) + len(results)
        return self._function(
            *(self._plain[at] if at in self._plain else next(others) for at in range(count))
        )


@contextlib.contextmanager
def cluster_pool(address: str) -> Iterator[Pool]:
    """Connect to a Dask scheduler, and yield it as a pool once it has a worker."""
    for name in ("distributed", "distributed.client"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    warnings.filterwarnings("ignore", "Sending large graph")
    warnings.filterwarnings("always", "the Dask cluster has lost")
    try:
        client = _Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError, RuntimeError, TypeError) as error:
        raise JcpdError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        if not client.nthreads():
            warn(f"the cluster at {address} has no workers yet; waiting for one")
            client.wait_for_workers(1)
        yield _ClusterPool(client)
