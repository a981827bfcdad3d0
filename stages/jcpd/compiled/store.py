"""This module loads an entry point's machine code from the cache, and has jcpd's compiler make it if need be.

A cached file holds a checksum, a line of JSON about the code, and the object file.
"""

import contextlib
import hashlib
import importlib.util
import json
import os
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite
import numpy as np

from jcpd.cache import cache_folder
from jcpd.cleanup import on_abort
from jcpd.compiled.arguments import Form, Runner, TupleForm
from jcpd.compiled.first_run import DAMAGED, FIRST_RUN, NO_CACHE, announce, locked
from jcpd.compiled.machine import MachineCode, linked, processor
from jcpd.compiled.sources import SourceChangedError
from jcpd.errors import JcpdError

_PASSED_ON = ("NUMBA_BOUNDSCHECK",)  # numba's other settings are meant for the user's own code
_START_COMPILER = "import sys; sys.path[:] = sys.argv[1:]; from jcpd.compiled.compiler import main; main()"


def load(function: Callable[..., Any], digest: str, form: Form) -> Runner:
    """Return what runs an entry point. Of several processes that miss it in the cache, one compiles."""
    name = function.__name__
    folder = cache_folder("code")
    if folder is None:
        announce(name, NO_CACHE)
        return linked(_compile(function, digest, form), name)
    path = folder / f"{name}-{_key(digest, form)}"
    if (code := _read(path)) is None:
        with locked(path):
            if (code := _read(path)) is None:
                announce(name, DAMAGED if os.path.lexists(path) else FIRST_RUN)
                code = _compile(function, digest, form)
                with contextlib.suppress(OSError):
                    _write(path, code)
    return linked(code, name)


def _key(digest: str, form: Form) -> str:
    """Return a hash of everything that decides the machine code."""
    versions = sys.version_info[:2], np.__version__, llvmlite.__version__, _numba_identity()
    parts = digest, _spelled(form), versions, processor(), [os.environ.get(name) for name in _PASSED_ON]
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:24]


def _numba_identity() -> bytes:
    """Return bytes that tell numba's releases apart, without the cost of importing it."""
    spec = importlib.util.find_spec("numba")
    with contextlib.suppress(OSError):
        return Path(str(spec and spec.origin)).with_name("_version.py").read_bytes()
    from importlib.metadata import version

    return version("numba").encode()


def _spelled(form: Form) -> object:
    """Return the form with each named tuple's fields in place of its class, whose `repr` lacks them."""
    if isinstance(form, TupleForm):
        return getattr(form.kind, "_fields", None), [_spelled(member) for member in form.members]
    return form


def _read(path: Path) -> MachineCode | None:
    """Return the code in a cached file, or None if that is missing or damaged."""
    try:
        checksum, _, content = path.read_bytes().partition(b"\n")
    except OSError:
        return None
    if checksum != _checksum(path, content):
        return None
    description, _, object_file = content.partition(b"\n")
    result_format, imports = json.loads(description)
    return MachineCode(result_format, imports, object_file)


def _write(path: Path, code: MachineCode) -> None:
    content = json.dumps([code.result_format, code.imports]).encode() + b"\n" + code.object_file
    path.write_bytes(_checksum(path, content) + b"\n" + content)


def _checksum(path: Path, content: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + content).hexdigest().encode()


def _compile(function: Callable[..., Any], digest: str, form: Form) -> MachineCode:
    """Run `compiler.py` in a process of its own. If that fails, raise a `JcpdError` with what it said."""
    import subprocess

    environment = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith("NUMBA_") or name.startswith(("NUMBA_CPU_", *_PASSED_ON))
    }
    environment["NUMBA_OPT"] = "0"  # the compiler optimises by itself, once
    command = [sys.executable, "-c", _START_COMPILER, *(str(Path(entry).absolute()) for entry in sys.path)]
    folder = Path(__file__).parent  # numba would obey a .numba_config.yaml in the user's working folder
    request = pickle.dumps((function.__module__, function.__name__, form))
    pipe = subprocess.PIPE
    with (
        subprocess.Popen(command, cwd=folder, env=environment, stdin=pipe, stdout=pipe, stderr=pipe) as child,
        on_abort(child.kill),
    ):
        try:
            reply, complaint = child.communicate(request)
        finally:
            child.kill()
    if child.returncode:
        raise JcpdError(
            complaint.decode(errors="replace").strip() or f"its process ended with status {child.returncode}"
        )
    compiled_digest, code = pickle.loads(reply)
    if compiled_digest != digest:
        raise SourceChangedError("jcpd's files have changed since this process loaded them; start it again")
    return MachineCode(*code)
