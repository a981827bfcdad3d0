"""What an entry point's machine code depends on: its own module, and all of ours that that imports."""

import functools
import hashlib
import re
import sys
from pathlib import Path

_COMPILER = Path(__file__).parent
_ROOT = _COMPILER.parents[1]
_IMPORT = re.compile(r"^(?:from (jcpd[\w.]*) import (\([^)]*|.*)|import (jcpd[\w.]*))", re.MULTILINE)


def source_digest(module: str) -> str:
    """Of their content, so that installs of the same code share what either has compiled."""
    files, waiting = set(), [Path(str(sys.modules[module].__file__)), *_COMPILER.glob("*.py")]
    while waiting:
        if (file := waiting.pop()) not in files:
            files.add(file)
            waiting += _read(file)[1]
    return hashlib.sha256(b"".join(sorted(_read(file)[0] for file in files))).hexdigest()


@functools.cache
def _read(file: Path) -> tuple[bytes, list[Path]]:
    """A file's digest, and the files that it imports."""
    source, imported = file.read_bytes(), []
    for package, names, module in _IMPORT.findall(source.decode()):
        place = _ROOT.joinpath(*(package or module).split("."))
        if place.is_dir():
            imported += [place / f"{name}.py" for name in ("__init__", *re.findall(r"\w+", names))]
        else:
            imported.append(place.with_suffix(".py"))
    return hashlib.sha256(source).digest(), [path for path in imported if path.is_file()]
