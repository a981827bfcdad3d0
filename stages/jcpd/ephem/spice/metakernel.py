"""This module reads meta-kernels, the lists of kernels in NAIF's "Kernel Required Reading".

They are read here because SPICE would look for the members from the working folder, and load them unseen.
"""

import re
from collections.abc import Sequence
from pathlib import Path

from jcpd.errors import JcpdError, listed
from jcpd.text.decoding import read_text

BINARY_MAGICS = (b"DAF/", b"DAS/", b"NAIF/DAF")

_MEMBERS = "KERNELS_TO_LOAD"
_LARGEST_BYTES = 2**22
_DATA = re.compile(r"(?ms)^[ \t]*\\begindata[ \t]*$(.*?)(?=^[ \t]*\\begintext[ \t]*$|\Z)")
_STRING = r"'((?:[^'\n]|'')*)'"
_TOKEN = re.compile(rf"{_STRING}|(?<![^\s(),])([^\s=(),']+?)\s*(\+?=)")


def is_meta_kernel(path: Path) -> bool:
    """Tell a meta-kernel by its list of members, since the first line KPL/MK is optional."""
    if path.stat().st_size > _LARGEST_BYTES:
        return False
    with path.open("rb") as stream:
        start = stream.read(8)
        if start.startswith(BINARY_MAGICS):
            return False
        content = (start + stream.read()).replace(b"\0", b"")  # UTF-16 has a zero in every other byte
    return _MEMBERS.encode() in content and _MEMBERS in _strings(read_text(path))


def members(path: Path, scenario_folder: Path) -> list[Path]:
    """Return the kernels that a meta-kernel lists, in order."""
    strings = _strings(read_text(path))
    symbols, values = strings.get("PATH_SYMBOLS", []), _continued(strings.get("PATH_VALUES", []))
    if len(symbols) != len(values):
        raise JcpdError(f"{path} has {len(symbols)} PATH_SYMBOLS for {len(values)} PATH_VALUES")
    longest_first = sorted(zip(symbols, values, strict=True), key=lambda pair: -len(pair[0]))
    paths = []
    for name in _continued(strings[_MEMBERS]):
        for symbol, value in longest_first:
            name = name.replace(f"${symbol}", value)
        paths.append(_located(name, path, [path.parent, scenario_folder, Path()]))
    return paths


def without_members(path: Path) -> str:
    """Return a text kernel with whatever else the meta-kernel defines, such as the names of bodies."""
    data = "\n".join(_DATA.findall(read_text(path)))
    return f"KPL/FK\n\\begindata\n{data.replace(_MEMBERS, 'KERNELS_LISTED')}\n"


def _strings(text: str) -> dict[str, list[str]]:
    """Return the strings that a text kernel assigns to each of its variables."""
    variables: dict[str, list[str]] = {}
    current: list[str] = []
    for string, name, operator in _TOKEN.findall("\n".join(_DATA.findall(text))):
        if name:
            current = variables[name] = variables.get(name, []) if operator == "+=" else []
        else:
            current.append(string.replace("''", "'").rstrip())
    return variables


def _continued(strings: Sequence[str]) -> list[str]:
    """Join each string that ends in + to the next."""
    return "".join(f"{string}\n" for string in strings).replace("+\n", "").splitlines()


def _located(name: str, meta_kernel: Path, folders: Sequence[Path]) -> Path:
    """Find a member in the first of `folders` that has it."""
    places = dict.fromkeys(folder / name.strip().replace("\\", "/") for folder in folders)
    member = next((place for place in places if place.is_file()), None)
    if member is None:
        raise JcpdError(
            f"the meta-kernel {meta_kernel} lists {name!r}, but there is no file {listed(map(str, places))}"
        )
    if is_meta_kernel(member):
        raise JcpdError(f"the meta-kernel {meta_kernel} lists another, {member}, which SPICE does not allow")
    return member
