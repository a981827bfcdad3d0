"""TOML files that people type: scenarios, parameters and studies."""

import os
import tomllib
from typing import Any

from jcpd.errors import JcpdError
from jcpd.formats.text import read_text


def read_toml(path: "str | os.PathLike[str]") -> dict[str, Any]:
    return parse_toml(read_text(path), os.fspath(path))


def parse_toml(text: str, label: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise JcpdError(f"{label} is not valid TOML: {error}") from None
