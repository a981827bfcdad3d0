"""Commands are forked from a process that has loaded the libraries and the compiled code already.

A forked command has its own pipes, working folder and exit status, and starts in milliseconds.
"""

import atexit
import contextlib
import functools
import gc
import importlib
import json
import os
import pkgutil
import shlex
import signal
import socket
import subprocess
import sys
import tomllib
import traceback
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import forked_command

PROJECT = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text())["project"]
COMMANDS = PROJECT["scripts"] if sys.platform == "linux" else {}
_MOST_REQUEST_BYTES = 2**20
_IMPORTED_LATE = ("cmaes", "matplotlib.backends.backend_svg", "networkx", "pyarrow.parquet")
# Few commands need these, and what they import would slow every fork.
_NOT_PRELOADED = ("jcpd.compiled.compiler", "jcpd.compiled.plain_numba", "jcpd.studies.workers.cluster")


def run_forked(words, stdin, cwd, environment, timeout_s):
    """Run one of `COMMANDS` as `subprocess.run` would, with captured output."""
    (their_stdin, our_stdin), (our_stdout, their_stdout), (our_stderr, their_stderr) = (
        os.pipe() for _ in range(3)
    )
    streams = their_stdin, their_stdout, their_stderr
    reply = forked_command.start(_server(), words, streams, cwd, environment, timeout_s)
    for descriptor in streams:
        os.close(descriptor)
    with ThreadPoolExecutor(3) as pool:
        pool.submit(_feed, our_stdin, stdin)
        stdout, stderr, status = pool.map(_drain, (our_stdout, our_stderr, reply))
    if int(status) == -signal.SIGALRM:
        raise subprocess.TimeoutExpired(words, timeout_s, stdout, stderr)
    return subprocess.CompletedProcess(words, int(status), stdout, stderr)


def write_stand_ins(folder, timeout_s):
    """Write a script that forks each of `COMMANDS`. Return the descriptors that their caller must inherit."""
    if not COMMANDS:
        return []
    descriptor = _server().fileno()
    for name in COMMANDS:
        words = [sys.executable, "-IS", forked_command.__file__, str(descriptor), str(timeout_s), name]
        (folder / name).write_text(f'#!/bin/sh\nexec {shlex.join(words)} "$@"\n')
        (folder / name).chmod(0o755)
    return [descriptor]


def _feed(descriptor, data):
    with contextlib.suppress(BrokenPipeError), os.fdopen(descriptor, "wb") as stream:
        stream.write(data or b"")


def _drain(descriptor):
    with os.fdopen(descriptor, "rb") as stream:
        return stream.read()


@functools.cache
def _server():
    """Start the server, and return the socket to it. The server ends when that closes."""
    ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
    with theirs:
        process = subprocess.Popen(
            [sys.executable, __file__], stdin=theirs, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"}
        )
    atexit.register(process.wait)
    atexit.register(ours.close)
    return ours


def _serve():
    del sys.path[0]  # a real command does not find the tests' modules
    _warm_up()
    requests = socket.socket(fileno=os.dup(0))
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    while True:
        request, descriptors, _, _ = socket.recv_fds(requests, _MOST_REQUEST_BYTES, 4)
        if not request:
            os._exit(0)
        if os.fork() == 0:
            requests.close()
            _supervise(json.loads(request), *descriptors)
        for descriptor in descriptors:
            os.close(descriptor)


def _warm_up():
    import jcpd

    gc.disable()
    ours = [module.name for module in pkgutil.walk_packages(jcpd.__path__, "jcpd.")]
    for name in (*ours, *_IMPORTED_LATE):
        if name not in _NOT_PRELOADED:
            with contextlib.suppress(Exception):  # the command that needs it will say
                importlib.import_module(name)
    with contextlib.suppress(Exception):
        ephemeris = jcpd.make_ephemeris("paper", {"duration": "6min"})
        jcpd.measure_plan(jcpd.make_plan(jcpd.make_topology(ephemeris, jobs=1), jobs=1))
    gc.freeze()
    gc.enable()


def _supervise(request, stdin, stdout, stderr, reply):
    """Fork the command, wait for it, and write its exit status to `reply`."""
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    if (command := os.fork()) == 0:
        os.close(reply)
        for number, descriptor in enumerate((stdin, stdout, stderr)):
            os.dup2(descriptor, number)
            os.close(descriptor)
        _become(**request)
    for descriptor in (stdin, stdout, stderr):
        os.close(descriptor)
    os.write(reply, b"%d" % os.waitstatus_to_exitcode(os.waitpid(command, 0)[1]))
    os._exit(0)


def _become(words, cwd, environment, timeout_s):
    """Turn this process into the command, and end it with the command's status."""
    status = 1
    try:
        signal.alarm(timeout_s)
        os.chdir(cwd)
        os.environ.clear()
        os.environ.update(environment)
        sys.argv = [str(Path(sys.executable).with_name(words[0])), *words[1:]]
        sys.stdin = os.fdopen(0, closefd=False)
        sys.stdout = os.fdopen(1, "w", closefd=False)
        sys.stderr = os.fdopen(2, "w", 1, errors="backslashreplace", closefd=False)
        status = pkgutil.resolve_name(COMMANDS[words[0]])() or 0
    except SystemExit as request:
        status = request.code or 0
    except BaseException:
        traceback.print_exc()
    finally:
        with contextlib.suppress(OSError):
            sys.stdout.flush()
        os._exit(status)


if __name__ == "__main__":
    _serve()
