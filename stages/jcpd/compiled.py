"""Compilation with numba: once for each install, whoever may write where, and however many ask at once."""

import functools
import hashlib
import inspect
import os
import sys
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Compiled code never allocates, so it can do without numba's reference counts (`_nrt`), which would
# otherwise be updated, atomically, for every array in every call.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_PACKAGE = Path(__file__).parent


def kernel(function: _Function) -> _Function:
    """A function that only compiled code calls."""
    return cast(_Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inlined(function: _Function) -> _Function:
    """A kernel so small that a call would cost more than its work."""
    return cast(_Function, numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))


def view(function: _Function) -> _Function:
    """A kernel that returns a slice. Without reference counts, numba allows that only of pasted-in code."""
    return cast(_Function, numba.njit(inline="always", **_OPTIONS)(function))


def entry_point(function: _Function) -> _Function:
    """A compiled function that Python calls, always with the same types. It releases the GIL."""
    lock = threading.Lock()
    loaded: list[Callable[..., Any]] = []

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        if not loaded:
            with lock:
                if not loaded:
                    loaded.append(_load(function, tuple(map(numba.typeof, arguments))))
        return loaded[0](*arguments)

    return cast(_Function, call)


def _load(function: Callable[..., Any], types: tuple[Any, ...]) -> Any:
    dispatcher = numba.njit(**_OPTIONS)(function)
    folder = _cache_folder(Path(inspect.getfile(function)))
    if folder is None:
        _announce(function, "no cache folder can be written, so every run does; set JCPD_CACHE_DIR")
        dispatcher.compile(types)
        return dispatcher
    users_own, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        dispatcher.enable_caching()
    finally:
        numba.config.CACHE_DIR = users_own
    ready = folder / f"{function.__name__}.ready"
    if not ready.exists():
        from filelock import FileLock

        with FileLock(ready.with_suffix(".lock")):  # the others wait, and then load what the first made
            if not ready.exists():
                _announce(function, "first run only")
                dispatcher.compile(types)
                ready.touch()
    dispatcher.compile(types)
    dispatcher.disable_compile()
    return dispatcher


def _announce(function: Callable[..., Any], remark: str) -> None:
    print(f"jcpd: compiling {function.__name__.replace('_', ' ')} ({remark})", file=sys.stderr, flush=True)


def _cache_folder(source: Path) -> Path | None:
    """A writable folder for this version of the code. numba alone would miss a change in a callee's file."""
    files = sorted({*source.parent.rglob("*.py"), *_PACKAGE.glob("network/*.py"), Path(__file__)})
    stamps = [(str(file), file.stat().st_mtime_ns, file.stat().st_size) for file in files]
    version = hashlib.sha256(repr((stamps, numba.__version__, sys.version)).encode()).hexdigest()[:16]
    user = os.getuid() if hasattr(os, "getuid") else 0
    shared = Path(tempfile.gettempdir(), f"jcpd-cache-{user}")
    chosen = os.environ.get("JCPD_CACHE_DIR") or os.environ.get("NUMBA_CACHE_DIR")
    for root in (Path(chosen) if chosen else platformdirs.user_cache_path("jcpd"), shared):
        try:
            root.mkdir(0o700, parents=True, exist_ok=True)
            if root is shared and root.lstat().st_uid != user:
                continue  # code is loaded from here, so it must be the user's own
            (root / version).mkdir(exist_ok=True)
            tempfile.TemporaryFile(dir=root / version).close()
        except OSError:
            continue
        return root / version
    return None
