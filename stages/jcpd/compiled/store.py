"""Compile once, whoever may write where, however many ask at once, and whatever became of the files."""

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
from jcpd.compiled.arguments import Form, TupleForm
from jcpd.compiled.machine import MachineCode, linked, processor
from jcpd.errors import JcpdError

_PASSED_ON = ("NUMBA_BOUNDSCHECK",)  # numba's other settings are meant for the user's own code
_START_COMPILER = "import sys; sys.path[:] = sys.argv[1:]; from jcpd.compiled.compiler import main; main()"


def load(function: Callable[..., Any], digest: str, form: Form) -> Callable[[list[int]], Any]:
    name = function.__name__
    folder = cache_folder("code")
    if folder is None:
        remark = "no cache folder can be written, so every run does; set JCPD_CACHE_DIR"
        return linked(_compile(function, digest, form, remark), name)
    path = folder / f"{name}-{_key(digest, form)}"
    if (code := _read(path)) is None:
        from filelock import FileLock

        with contextlib.ExitStack() as stack:
            with contextlib.suppress(OSError, NotImplementedError):  # without locks, each compiles for itself
                stack.enter_context(FileLock(path.with_suffix(".lock")))
            if (code := _read(path)) is None:
                remark = "its file in the cache is damaged" if os.path.lexists(path) else "first run only"
                code = _compile(function, digest, form, remark)
                with contextlib.suppress(OSError):
                    _write(path, code)
    return linked(code, name)


def _key(digest: str, form: Form) -> str:
    versions = sys.version_info[:2], np.__version__, llvmlite.__version__, _numba_identity()
    parts = digest, _spelled(form), versions, processor(), [os.environ.get(name) for name in _PASSED_ON]
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:24]


def _numba_identity() -> bytes:
    """Without importing it."""
    spec = importlib.util.find_spec("numba")
    with contextlib.suppress(OSError):
        return Path(str(spec and spec.origin)).with_name("_version.py").read_bytes()
    from importlib.metadata import version

    return version("numba").encode()


def _spelled(form: Form) -> object:
    if isinstance(form, TupleForm):
        return getattr(form.kind, "_fields", None), [_spelled(member) for member in form.members]
    return form


def _read(path: Path) -> MachineCode | None:
    """None unless it is there and whole. A file is a checksum, a line about the code, and the code."""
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


def _compile(function: Callable[..., Any], digest: str, form: Form, remark: str) -> MachineCode:
    import subprocess

    title = function.__name__.replace("_", " ")
    if sys.stderr is not None:
        print(f"jcpd: compiling {title} ({remark})", file=sys.stderr, flush=True)
    environment = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith("NUMBA_") or name.startswith(("NUMBA_CPU_", *_PASSED_ON))
    }
    environment["NUMBA_OPT"] = "0"  # the compiler optimises by itself, once
    words = [sys.executable, "-c", _START_COMPILER, *map(str, sys.path)]
    pipe = subprocess.PIPE
    with (
        subprocess.Popen(words, env=environment, stdin=pipe, stdout=pipe, stderr=pipe) as compiler,
        on_abort(compiler.kill),
    ):
        try:
            made, said = compiler.communicate(pickle.dumps((function.__module__, function.__name__, form)))
        finally:
            compiler.kill()
    if compiler.returncode:
        cause = (
            said.decode(errors="replace").strip() or f"its process ended with status {compiler.returncode}"
        )
        raise JcpdError(f"cannot compile {title}: {cause}")
    compiled_digest, code = pickle.loads(made)
    if compiled_digest != digest:
        raise JcpdError("jcpd's files have changed since this process loaded them; start it again")
    return MachineCode(*code)
