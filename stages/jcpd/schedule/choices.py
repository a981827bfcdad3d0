"""Users choose among these names. Nothing heavy is imported here, because `--help` lists them."""

from enum import StrEnum
from pathlib import Path


class Algorithm(StrEnum):
    """These are the built-in values of `--algo`."""

    JCPD = "jcpd"
    FCP = "fcp"
    FCP_ORIGINAL = "fcp-original"
    REFINED = "refined"


WITHOUT_PARAMETERS = (Algorithm.FCP, Algorithm.FCP_ORIGINAL)


def names_weights_file(word: str, folder: Path) -> bool:
    """Tell whether a value of `algo` is meant as a file of weights, even if `folder` has no such file."""
    if word.strip().lower() in list(Algorithm):
        return False
    return word.lower().endswith(".py") or Path(word).name != word or (folder / word).is_file()


class Matcher(StrEnum):
    """These are the values of `--matcher`."""

    NATIVE = "native"
    NETWORKX = "networkx"
