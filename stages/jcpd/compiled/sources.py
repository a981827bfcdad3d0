"""An entry point's machine code depends on its module, and on every module of jcpd that this imports."""

import functools
import hashlib
import re
import sys
from pathlib import Path
from typing import NamedTuple

from jcpd.errors import JcpdError

_COMPILER = Path(__file__).parent
_ROOT = _COMPILER.parents[1]
_IMPORT = re.compile(r"^(?:from (jcpd[\w.]*) import (\([^)]*|.*)|import (jcpd[\w.]*))", re.MULTILINE)


class SourceChangedError(JcpdError):
    """The source on disk is not what this process imported."""


class _Source(NamedTuple):
    digest: bytes
    imported: list[Path]


def source_digest(module: str) -> str:
    """Hash the content of a module, of what it imports and of the compiler.

    Paths play no part, so installs of the same code share what either has compiled.
    """
    files, waiting = set(), [Path(str(sys.modules[module].__file__)), *_COMPILER.glob("*.py")]
    while waiting:
        if (file := waiting.pop()) not in files:
            files.add(file)
            waiting += _read(file).imported
    return hashlib.sha256(b"".join(sorted(_read(file).digest for file in files))).hexdigest()


@functools.cache
def _read(file: Path) -> _Source:
    source, imported = file.read_bytes(), []
    for package, names, module in _IMPORT.findall(source.decode()):
        place = _ROOT.joinpath(*(package or module).split("."))
        if place.is_dir():
            imported += [place / f"{name}.py" for name in ("__init__", *re.findall(r"\w+", names))]
        else:
            imported.append(place.with_suffix(".py"))
    return _Source(hashlib.sha256(source).digest(), [path for path in imported if path.is_file()])
