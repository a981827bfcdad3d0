"""The decorators list every kernel here, in case plain numba has to compile it."""

from collections.abc import Callable
from typing import Any, NamedTuple


class Kernel(NamedTuple):
    """A kernel is a function that compiled code may call."""

    decorated: Callable[..., Any]  # what its callers see, which for an entry point is a wrapper
    function: Callable[..., Any]
    numba_options: dict[str, object]


kernels: list[Kernel] = []
