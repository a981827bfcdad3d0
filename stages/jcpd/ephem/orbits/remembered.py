"""This module keeps orbits in the user's cache, so that only a first run imports scipy to find them."""

import contextlib
import functools
import hashlib
import importlib.util
import platform
import sys
from collections.abc import Callable
from pathlib import Path
from typing import ParamSpec

import numpy as np

from jcpd.cache import cache_folder
from jcpd.ephem.frames import MASS_RATIO
from jcpd.network.dataset import Array

_Arguments = ParamSpec("_Arguments")
_DIGEST_BYTES = hashlib.sha256().digest_size


def remembered(function: Callable[_Arguments, Array]) -> Callable[_Arguments, Array]:
    """Cache on disk a function that returns a row of floats, and whose arguments `repr` spells in full."""

    @functools.wraps(function)
    def recall(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> Array:
        key = repr((function.__name__, arguments, keywords, _environment())).encode()
        folder = cache_folder("orbits")
        if folder is None:
            return function(*arguments, **keywords)
        path = folder / hashlib.sha256(key).hexdigest()[:32]
        with contextlib.suppress(OSError):
            stored = path.read_bytes()
            digest, numbers = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
            if digest == hashlib.sha256(key + numbers).digest():
                return np.frombuffer(numbers)
        result = function(*arguments, **keywords)
        with contextlib.suppress(OSError):  # to a reader, half a file is a damaged one
            path.write_bytes(hashlib.sha256(key + result.tobytes()).digest() + result.tobytes())
        return result

    return recall


@functools.cache
def _environment() -> str:
    """Describe all that may move a result's last bits: our code, the libraries and the processor."""
    scipy = importlib.util.find_spec("scipy")
    files = sorted(Path(__file__).parent.glob("*.py"))
    files += [Path(scipy.origin)] if scipy and scipy.origin else []
    stamps = [(str(file), file.stat().st_mtime_ns, file.stat().st_size) for file in files]
    return repr(
        (stamps, MASS_RATIO, np.__version__, np.show_config("dicts"), sys.version, platform.machine())
    )
