"""This module chooses the compiler: jcpd's own, or plain numba if that fails or `JCPD_COMPILER` asks."""

import os
import threading
import warnings
from collections.abc import Callable
from enum import StrEnum
from typing import Any

from jcpd.compiled.arguments import Form, Runner
from jcpd.compiled.sources import SourceChangedError
from jcpd.errors import JcpdError, one_of


class Compiler(StrEnum):
    """These are the values of `JCPD_COMPILER`."""

    AUTO = "auto"  # jcpd's own, and plain numba once that has failed
    JCPD = "jcpd"  # jcpd's own, whose failure is then an error
    NUMBA = "numba"


_first_failure = threading.Lock()  # taken by the thread that warns, and never released


def load(function: Callable[..., Any], digest: str, form: Form) -> Runner:
    """Return what runs an entry point on arguments of this form. `digest` is that of its source."""
    compiler = _chosen_compiler()
    if compiler == Compiler.JCPD or (compiler == Compiler.AUTO and not _first_failure.locked()):
        try:
            from jcpd.compiled import store  # even this can fail, since it imports llvmlite

            return store.load(function, digest, form)
        except (SourceChangedError, MemoryError):
            raise
        except Exception as error:
            cause = str(error) if isinstance(error, JcpdError) else f"{type(error).__name__}: {error}"
            if compiler == Compiler.JCPD:
                raise JcpdError(f"cannot compile {function.__name__}: {cause}") from error
            _warn_once(function.__name__, cause)
    try:
        from jcpd.compiled import plain_numba
    except ImportError as error:
        raise JcpdError(f"cannot import numba: {error}") from error
    return plain_numba.runner(function, digest)


def _chosen_compiler() -> Compiler:
    try:
        return one_of(Compiler, os.environ.get("JCPD_COMPILER") or Compiler.AUTO)
    except JcpdError as error:
        raise JcpdError(f"JCPD_COMPILER: {error}") from None


def _warn_once(name: str, cause: str) -> None:
    if _first_failure.acquire(blocking=False):
        lines = cause.strip().splitlines()
        gist = lines[-1] if "Traceback (most recent call last):" in lines else lines[0]
        # This is no JcpdWarning, since a tool that hides those about its input must not hide it.
        warnings.warn(
            f"jcpd's compiler failed on {name} ({gist}), so plain numba takes over, which is slower. "
            "Set JCPD_COMPILER=numba to skip the attempt, or JCPD_COMPILER=jcpd to see the whole error",
            RuntimeWarning,
            stacklevel=2,
        )
