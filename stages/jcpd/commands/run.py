"""This module turns a function into a command, with help, messages, signals and an exit status."""

import contextlib
import functools
import gc
import os
import signal
import socket
import stat
import sys
import threading
import warnings
from collections.abc import Callable
from typing import NoReturn, cast

import typer

from jcpd.cleanup import undo_pending
from jcpd.commands import status_line
from jcpd.commands.wording import PlainCommand, UsageError, usage_cause
from jcpd.errors import JcpdError
from jcpd.text.terminal import say, screen_of

VIOLATIONS = 1
BAD_INPUT = 2
CLOSED_PIPE = 141  # what a shell reports for SIGPIPE


class _ClosedPipeError(Exception):
    """This carries a broken pipe past typer, which would turn it into exit status 1."""


def run(name: str, function: Callable[..., None], example: str) -> NoReturn:
    """Run `function` as the command `name`, and end the process."""

    def parse_and_call() -> int | None:
        command = _command(name, function, example)
        is_bare = not sys.argv[1:] and not _has_input()
        if is_bare:
            _show_usage(command.brief_help(name))
            if screen_of("-"):  # a script is also told what is missing
                return BAD_INPUT
        try:
            status: int | None = command.main(prog_name=name, standalone_mode=False)
        except UsageError as error:
            if error.ctx and not is_bare:
                _show_usage(error.ctx.get_usage())
            raise JcpdError(usage_cause(error)) from None
        return status

    guarded(name, parse_and_call)


def guarded(name: str, work: Callable[[], int | None]) -> NoReturn:
    """Do `work`, which may return an exit status, with a command's messages and signals. End the process."""
    # Threads are ours to place; a BLAS pool only costs start-up time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(50_000)  # by default, a tenth of the start-up goes to searching the imports for garbage
    _stop_on_signals()
    status_line.wipe_before_writing()
    warnings.showwarning = lambda message, *_, **__: say(f"{name}: warning: {message}")
    try:
        status = work() or 0
    except SystemExit as request:
        status = request.code if isinstance(request.code, int) else 0
    except (_ClosedPipeError, BrokenPipeError):
        status = CLOSED_PIPE
    except (JcpdError, OSError, MemoryError) as error:
        say(f"{name}: error: {_describe(error)}")
        status = BAD_INPUT
    _exit(name, status)


def _command(name: str, function: Callable[..., None], example: str) -> PlainCommand:
    @functools.wraps(function)
    def command(**options: object) -> None:
        try:
            function(**options)
        except BrokenPipeError as error:
            raise _ClosedPipeError from error

    application = typer.Typer(add_completion=False, rich_markup_mode=None)
    settings = {"help_option_names": ["-h", "--help"], "max_content_width": 100}
    application.command(name, cls=PlainCommand, epilog=example, context_settings=settings)(command)
    return cast(PlainCommand, typer.main.get_command(application))


def _has_input() -> bool:
    """Tell whether standard input is a pipe or a file, and not a terminal or the null device."""
    try:
        return not stat.S_ISCHR(os.fstat(0).st_mode)
    except OSError:
        return False


def _describe(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "out of memory"
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return str(error)


def _show_usage(text: str) -> None:
    """Write help to standard error as it is, since typer has laid it out."""
    with contextlib.suppress(OSError):
        print(text, file=sys.stderr, flush=True)


def _exit(name: str, status: int) -> NoReturn:
    """Flush standard output and end the process. A failed flush turns success into failure."""
    try:
        if sys.stdout is not None:
            sys.stdout.flush()
    except BrokenPipeError:
        status = status or CLOSED_PIPE
    except OSError as error:
        if status == 0:
            say(f"{name}: error: cannot write standard output: {error.strerror}")
            status = BAD_INPUT
    # Every file is closed by now. Python's own shutdown would wait for workers and unload LLVM.
    os._exit(status)


def _stop_on_signals() -> None:
    """Watch for signals in a thread: the main one cannot run handlers inside compiled code or LLVM."""
    wakeup, alarm = socket.socketpair()
    alarm.setblocking(False)
    signal.set_wakeup_fd(alarm.detach())
    watched = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
    for number in watched:
        if number == signal.SIGINT or signal.getsignal(number) != signal.SIG_IGN:  # honour nohup
            signal.signal(number, lambda *_: None)

    def watch() -> None:
        while (number := wakeup.recv(1)[0]) not in watched:
            pass
        undo_pending()
        os._exit(128 + number)

    threading.Thread(target=watch, name="signals", daemon=True).start()
