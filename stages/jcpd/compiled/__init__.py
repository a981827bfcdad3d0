"""Functions that run as machine code. numba makes it once, in a process of its own, and it is then kept.

Later runs load that code without importing numba, which takes far longer to start than the code does to load.
"""

import functools
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

from jcpd.compiled.arguments import Form, flattened
from jcpd.compiled.sources import source_digest

_Function = TypeVar("_Function", bound=Callable[..., Any])

# The compiler's process puts numba here. In any other, a kernel stays the Python function that it is.
jit: Callable[..., Any] | None = None


def kernel(function: _Function) -> _Function:
    """A function that only compiled code calls."""
    return function if jit is None else cast(_Function, jit(function))


def inlined(function: _Function) -> _Function:
    """A kernel so small that a call would cost more than its work."""
    return function if jit is None else cast(_Function, jit(function, forceinline=True))


def view(function: _Function) -> _Function:
    """A kernel that returns a slice. Without reference counts, numba allows that only of pasted-in code."""
    return function if jit is None else cast(_Function, jit(function, inline="always"))


def entry_point(function: _Function) -> _Function:
    """A compiled function that Python calls. It releases the GIL, and returns a number or nothing.

    It takes arrays, numbers, and tuples of these. Each new combination of their types is compiled anew.
    """
    if jit is not None:
        return kernel(function)
    digest, lock = source_digest(function.__module__), threading.Lock()
    loaded: dict[Form, Callable[[list[int]], Any]] = {}

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        form, words = flattened(arguments)
        if (code := loaded.get(form)) is None:
            from jcpd.compiled.store import load

            with lock:
                code = loaded[form] = loaded.get(form) or load(function, digest, form)
        return code(words)

    return cast(_Function, call)
