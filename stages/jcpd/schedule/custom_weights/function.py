"""A user's function of weights: where it comes from, and what is said when it goes wrong."""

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


class WeightsFile(NamedTuple):
    """A file with its content, so that it can travel to a worker."""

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
    """Calls the function, and lets only sound weights through. A file is run afresh for each weigher."""

    def __init__(self, own: CustomWeights) -> None:
        self._file = own if isinstance(own, WeightsFile) else None
        self.hashes: list[str] = []
        if isinstance(own, WeightsFile):
            self._function, self.hashes = self._load(own), [own.content_hash]
        else:
            self._function = own
            with contextlib.suppress(OSError, TypeError):  # Python has no source for it
                self.hashes = [_hash_of(inspect.getsource(own).encode())]

    def _load(self, file: WeightsFile) -> Callable[[Links], Any]:
        module = types.ModuleType(_MODULE)
        module.__file__ = file.label
        with self._running():
            sys.modules[_MODULE] = module  # dataclasses look their module up
            exec(compile(file.source, file.label, "exec", dont_inherit=True), vars(module))
        function: Callable[[Links], Any] | None = getattr(module, _NAME, None)
        if not callable(function):
            own = [
                name for name, value in vars(module).items() if getattr(value, "__module__", "") == _MODULE
            ]
            found = f", only {listed(own)}" * bool(own)
            raise JcpdError(f"{file.label} has no function {_NAME!r}{found}; expected 'def {_NAME}(links):'")
        return function

    @contextlib.contextmanager
    def _running(self) -> Iterator[None]:
        """What a file prints must not mix with a command's output. NaN is reported here, and not by NumPy."""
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
        with self._running():
            result = self._function(new_links())
        weights, fault = _as_weights(result, new_links())
        if fault:
            raise JcpdError(self._at(self._return_place(new_links()), f"{_NAME}() returned {fault}"))
        return weights

    def _describe(self, error: BaseException) -> str:
        if isinstance(error, SyntaxError) and self._file and error.filename == self._file.label:
            return self._at((self._file.label, error.lineno or 1), f"{type(error).__name__}: {error.msg}")
        places = [(frame.f_code.co_filename, line) for frame, line in traceback.walk_tb(error.__traceback__)]
        places = [place for place in places if place[0] not in (__file__, contextlib.__file__)]
        # The deepest line in the user's own file, and not one in a library that it calls.
        own_file = self._file.label if self._file else next((name for name, _ in places), "")
        place = next((place for place in reversed(places) if place[0] == own_file), self._first_line())
        return self._at(place, ": ".join(filter(None, [type(error).__name__, " ".join(str(error).split())])))

    def _first_line(self) -> tuple[str, int] | None:
        code = getattr(getattr(self, "_function", None), "__code__", None)
        return (code.co_filename, code.co_firstlineno) if code else None

    def _return_place(self, links: Links) -> tuple[str, int] | None:
        """The function is called once more, to see by which line it leaves."""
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

    def _at(self, place: tuple[str, int] | None, cause: str) -> str:
        if place is None:
            return f"{self._file.label if self._file else 'the function'}: {cause}"
        name, number = place
        if self._file and name == self._file.label:
            line = b"".join(self._file.source.splitlines()[number - 1 : number]).decode(
                "utf-8-sig", "replace"
            )
        else:
            line = linecache.getline(name, number)
        return f"{name}, line {number}" + f", `{line.strip()}`" * bool(line.strip()) + f": {cause}"


def _as_weights(result: object, links: Links) -> tuple[Array, str]:
    """The result as floats, and what is wrong with it, if anything."""
    wanted = f"one number for each of the {len(links):,} links"
    try:
        given = np.asarray(result)
        if result is None or given.dtype.kind not in "biufO":
            raise TypeError
        weights = given.astype(np.float64, order="C", copy=False)
    except (TypeError, ValueError, OverflowError):
        found = (
            f"an array of {result.dtype}" if isinstance(result, np.ndarray) else f"a {type(result).__name__}"
        )
        return np.empty(0), f"{'None' if result is None else found}, not {wanted}"
    if weights.shape != (len(links),):
        shapes = {0: "a single number", 1: f"{weights.size:,} number{'s' * (weights.size != 1)}"}
        return weights, f"{shapes.get(weights.ndim, f'an array of shape {weights.shape}')}, not {wanted}"
    if isinstance(result, np.ma.MaskedArray):
        weights = np.where(np.ma.getmaskarray(result), np.nan, weights)
    if not weights.max() < np.inf:
        row = int(np.argmin(weights < np.inf))
        return weights, (
            f"{'NaN' if np.isnan(weights[row]) else 'infinity'} for the link of {links.a[row]} and "
            f"{links.b[row]} in state {links.state[row]}, slot {links.slot[row]}"
        )
    return weights, ""
