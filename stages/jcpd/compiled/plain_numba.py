"""The fallback runs entry points with `numba.njit(cache=True)`, in this process and without patches.

numba's cache watches only the file of the function itself, and does not check what it loads. So each entry
point and signature gets a folder that is named after all the source it imports, with a checksum beside it.
"""

import contextlib
import hashlib
import shutil
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, cast

import numba
import numba.extending
import numpy as np

from jcpd.cache import cache_folder
from jcpd.compiled.arguments import Runner
from jcpd.compiled.first_run import DAMAGED, FIRST_RUN, NO_CACHE, announce, locked
from jcpd.compiled.registry import Kernel, kernels
from jcpd.errors import JcpdError

_OPTIONS: dict[str, object] = {"error_model": "numpy"}
_lock = threading.Lock()  # numba's settings belong to the whole process


def runner(function: Callable[..., Any], digest: str) -> Runner:
    """Return what runs an entry point on arguments of one form. It compiles or loads on its first call."""
    dispatchers: dict[tuple[bool, ...], Callable[..., Any]] = {}

    def run(arguments: tuple[Any, ...], _words: list[int]) -> Any:
        writable = tuple(_writable_flags(arguments))  # to numba, a read-only array is of another type
        if writable not in dispatchers:
            with _lock:
                dispatchers[writable] = dispatchers.get(writable) or _load(function, digest, arguments)
        return dispatchers[writable](*arguments)

    return run


def _writable_flags(values: tuple[Any, ...]) -> Iterator[bool]:
    for value in values:
        if isinstance(value, np.ndarray):
            yield value.flags.writeable
        elif isinstance(value, tuple):
            yield from _writable_flags(value)


def _load(function: Callable[..., Any], digest: str, arguments: tuple[Any, ...]) -> Callable[..., Any]:
    numba.config.reload_config()  # or else a changed environment would undo `_setting` while numba compiles
    while kernels:
        _register(kernels.pop())
    signature = tuple(map(numba.typeof, arguments))
    if cache := cache_folder("code"):
        versions = numba.__version__, np.__version__
        parts = digest, function.__code__.co_filename, str(signature), versions, numba.config.BOUNDSCHECK
        key = hashlib.sha256(repr(parts).encode()).hexdigest()[:24]
        with contextlib.suppress(OSError):  # such as a full disk
            return _load_cached(function, signature, cache / f"{function.__name__}-{key}.numba")
    announce(function.__name__, NO_CACHE)
    return _jitted(function, signature, cache=False)


def _register(kernel: Kernel) -> None:
    """Let compiled code call a kernel, which to Python stays the function that it is."""
    options = _OPTIONS | kernel.numba_options
    register = numba.extending.overload(kernel.decorated, jit_options=options, strict=False)
    register(lambda *_, **__: kernel.function)


def _load_cached(function: Callable[..., Any], signature: Any, folder: Path) -> Callable[..., Any]:
    checksum_file = folder.with_suffix(".checksum")
    with locked(folder):
        stored = checksum_file.read_bytes() if checksum_file.exists() else None
        if stored != _checksum(folder):
            announce(function.__name__, FIRST_RUN if stored is None else DAMAGED)
            shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(exist_ok=True)
        with _setting("CACHE_DIR", str(folder)):
            dispatcher = _jitted(function, signature, cache=True)
        if (checksum := _checksum(folder)) != stored:
            checksum_file.write_bytes(checksum)
    return dispatcher


def _checksum(folder: Path) -> bytes:
    content = b"".join(path.read_bytes() for path in sorted(folder.rglob("*")) if path.is_file())
    return hashlib.sha256(content).hexdigest().encode()


def _jitted(function: Callable[..., Any], signature: Any, cache: bool) -> Callable[..., Any]:
    try:
        with _setting("DISABLE_JIT", False):  # kernels read records' fields in a way that Python cannot
            jit = numba.njit([signature], cache=cache, nogil=True, **_OPTIONS)
            return cast(Callable[..., Any], jit(function))
    except numba.NumbaError as error:
        raise JcpdError(f"cannot compile {function.__name__}: {error}") from None


@contextlib.contextmanager
def _setting(name: str, value: object) -> Iterator[None]:
    """Change one of numba's settings for a while, and then leave it to the user's own code again."""
    original = getattr(numba.config, name)
    setattr(numba.config, name, value)
    try:
        yield
    finally:
        setattr(numba.config, name, original)
