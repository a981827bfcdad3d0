"""A user's function of weights is loaded and called here, and any fault in it becomes one message."""

import contextlib
import hashlib
import inspect
import linecache
import os
import sys
import threading
import traceback
import types
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jcpd.errors import JcpdError, listed
from jcpd.network.dataset import Array
from jcpd.schedule.custom_weights.links import Links

_NAME = "weights"
_MODULE = "jcpd_own_weights"
# Users' code need not be safe for threads, and standard output is the whole process's to redirect.
_ONE_AT_A_TIME = threading.RLock()

_Place = tuple[str, int]  # a file's name, and the number of a line


class WeightsFile(NamedTuple):
    """A file of weights is held with its content, so that it can travel to a worker."""

    label: str
    source: bytes

    @classmethod
    def read(cls, path: "str | os.PathLike[str]") -> "WeightsFile":
        try:
            return cls(os.fspath(path), Path(path).read_bytes())
        except OSError as error:
            raise JcpdError(f"cannot read {os.fspath(path)}: {error.strerror}") from None

    @property
    def content_hash(self) -> str:
        return _hash_of(self.source)


def _hash_of(source: bytes) -> str:
    return "sha256:" + hashlib.sha256(source).hexdigest()


CustomWeights = WeightsFile | Callable[[Links], Any]


class Weigher:
    """A weigher calls the user's function and checks its result. Each weigher runs the file afresh."""

    def __init__(self, source: CustomWeights) -> None:
        self._file = source if isinstance(source, WeightsFile) else None
        self.hashes: list[str] = []  # of the function's source, for the plan's history
        if isinstance(source, WeightsFile):
            self._function, self.hashes = self._load(source), [source.content_hash]
        else:
            self._function = source
            with contextlib.suppress(OSError, TypeError):  # Python has no source for it
                self.hashes = [_hash_of(inspect.getsource(source).encode())]

    def _load(self, file: WeightsFile) -> Callable[[Links], Any]:
        """Run a file as a module, and return its function of weights."""
        module = types.ModuleType(_MODULE)
        module.__file__ = file.label
        with self._running():
            sys.modules[_MODULE] = module  # dataclasses look their module up
            exec(compile(file.source, file.label, "exec", dont_inherit=True), vars(module))
        function: Callable[[Links], Any] | None = getattr(module, _NAME, None)
        if not callable(function):
            defined = [
                name for name, value in vars(module).items() if getattr(value, "__module__", "") == _MODULE
            ]
            others = f", only {listed(defined)}" if defined else ""
            raise JcpdError(f"{file.label} has no function {_NAME!r}{others}; expected 'def {_NAME}(links):'")
        return function

    @contextlib.contextmanager
    def _running(self) -> Iterator[None]:
        """Run a user's code alone, and turn whatever it raises into a `JcpdError`.

        What a file prints goes to standard error. NumPy's warnings are off, since NaN is reported here.
        """
        with (
            _ONE_AT_A_TIME,
            contextlib.redirect_stdout(sys.stderr) if self._file else contextlib.nullcontext(),
            np.errstate(all="ignore"),
        ):
            try:
                yield
            except (Exception, SystemExit) as error:
                raise JcpdError(self._describe(error)) from error

    def __call__(self, new_links: Callable[[], Links]) -> Array:
        """Return the weights of some links. `new_links` makes a fresh copy, as the function may alter one."""
        with self._running():
            result = self._function(new_links())
        weights, fault = _as_weights(result, new_links())
        if fault:
            raise JcpdError(self._message(self._return_place(new_links()), f"{_NAME}() returned {fault}"))
        return weights

    def _describe(self, error: BaseException) -> str:
        """Return the message for an exception, with the user's line that it came from."""
        if isinstance(error, SyntaxError) and self._file and error.filename == self._file.label:
            return self._message(
                (self._file.label, error.lineno or 1), f"{type(error).__name__}: {error.msg}"
            )
        places = [(frame.f_code.co_filename, line) for frame, line in traceback.walk_tb(error.__traceback__)]
        places = [place for place in places if place[0] not in (__file__, contextlib.__file__)]
        # The deepest line in the user's own file, and not one in a library that it calls.
        users_file = self._file.label if self._file else next((name for name, _ in places), "")
        place = next((place for place in reversed(places) if place[0] == users_file), self._first_line())
        name, text = type(error).__name__, " ".join(str(error).split())
        return self._message(place, f"{name}: {text}" if text else name)

    def _first_line(self) -> _Place | None:
        """Return the place of the function's definition, if it is loaded and written in Python."""
        code = getattr(getattr(self, "_function", None), "__code__", None)
        return (code.co_filename, code.co_firstlineno) if code else None

    def _return_place(self, links: Links) -> _Place | None:
        """Call the function once more, to find the line from which it returns."""
        place, caller, earlier = self._first_line(), inspect.currentframe(), sys.getprofile()

        def watch(frame: types.FrameType, event: str, _: object) -> None:
            nonlocal place
            if event == "return" and frame.f_back is caller:
                place = frame.f_code.co_filename, frame.f_lineno

        with contextlib.suppress(JcpdError), self._running():
            sys.setprofile(watch)
            try:
                self._function(links)
            finally:
                sys.setprofile(earlier)
        return place

    def _message(self, place: _Place | None, cause: str) -> str:
        """Return a message that names a place, quotes its line and gives the cause."""
        if place is None:
            return f"{self._file.label if self._file else 'the function'}: {cause}"
        name, number = place
        if self._file and name == self._file.label:
            encoded = b"".join(self._file.source.splitlines()[number - 1 : number])
            line = encoded.decode("utf-8-sig", "replace")
        else:
            line = linecache.getline(name, number)
        quoted = f", `{line.strip()}`" if line.strip() else ""
        return f"{name}, line {number}{quoted}: {cause}"


def _as_weights(result: object, links: Links) -> tuple[Array, str]:
    """Return a function's result as floats, and what is wrong with it, which is empty if nothing is."""
    wanted = f"one number for each of the {len(links):,} links"
    try:
        given = np.asarray(result)
        if result is None or given.dtype.kind not in "biufO":
            raise TypeError
        weights = given.astype(np.float64, order="C", copy=False)
    except (TypeError, ValueError, OverflowError):
        return np.empty(0), f"{_describe_type(result)}, not {wanted}"
    if weights.shape != (len(links),):
        return weights, f"{_describe_shape(weights)}, not {wanted}"
    if isinstance(result, np.ma.MaskedArray):
        weights = np.where(np.ma.getmaskarray(result), np.nan, weights)
    if not weights.max() < np.inf:
        row = int(np.argmin(weights < np.inf))
        return weights, (
            f"{'NaN' if np.isnan(weights[row]) else 'infinity'} for the link of {links.a[row]} and "
            f"{links.b[row]} in state {links.state[row]}, slot {links.slot[row]}"
        )
    return weights, ""


def _describe_type(result: object) -> str:
    if result is None:
        return "None"
    return f"an array of {result.dtype}" if isinstance(result, np.ndarray) else f"a {type(result).__name__}"


def _describe_shape(weights: Array) -> str:
    if weights.ndim == 0:
        return "a single number"
    if weights.ndim == 1:
        return "1 number" if weights.size == 1 else f"{weights.size:,} numbers"
    return f"an array of shape {weights.shape}"
