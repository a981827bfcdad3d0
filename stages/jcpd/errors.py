"""The one error and the one warning that jcpd raises for its users."""

import difflib
import warnings
from collections.abc import Iterable
from enum import StrEnum
from typing import TypeVar

_Choice = TypeVar("_Choice", bound=StrEnum)


class JcpdError(Exception):
    """Bad usage or input. The message names the cause; commands print it and exit with status 2."""


class JcpdWarning(UserWarning):
    """Something that the user should know about a result that is still made."""


def warn(message: str) -> None:
    warnings.warn(message, JcpdWarning, stacklevel=2)


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest known one, or else the choices."""
    by_folded = {choice.casefold(): choice for choice in known}
    nearest = difflib.get_close_matches(word.strip().casefold(), by_folded, n=1)
    if nearest:
        return f"did you mean {by_folded[nearest[0]]!r}?"
    return f"the choices are {listed(by_folded.values())}"


def one_of(choices: type[_Choice], word: str) -> _Choice:
    try:
        return choices(str(word).strip().lower())
    except ValueError:
        hint = did_you_mean(str(word), [choice.value for choice in choices])
        raise JcpdError(f"unknown {choices.__name__.lower()} {word!r}; {hint}") from None


def listed(words: Iterable[str], most: int = 20) -> str:
    """Words joined for a message, cut short after `most`."""
    every = list(words)
    rest = f" and {len(every) - most} more" if len(every) > most else ""
    return (", ".join(every[:most]) or "none") + rest
