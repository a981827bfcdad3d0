"""The names that users choose among. Nothing heavy is imported here, because `--help` lists them."""

from enum import StrEnum
from pathlib import Path


class Algorithm(StrEnum):
    JCPD = "jcpd"
    FCP = "fcp"
    FCP_ORIGINAL = "fcp-original"
    REFINED = "refined"


WITHOUT_PARAMETERS = (Algorithm.FCP, Algorithm.FCP_ORIGINAL)


def names_weights_file(word: str, folder: Path) -> bool:
    """Whether a value of `algo` is meant as a file, be it there or not."""
    if word.strip().lower() in list(Algorithm):
        return False
    return word.lower().endswith(".py") or Path(word).name != word or (folder / word).is_file()


class Matcher(StrEnum):
    NATIVE = "native"
    NETWORKX = "networkx"
