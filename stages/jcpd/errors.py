"""The one error and the one warning that jcpd raises for its users."""

import difflib
import re
import warnings
from collections.abc import Iterable
from enum import StrEnum
from typing import TypeVar

_Choice = TypeVar("_Choice", bound=StrEnum)
_UNIT = re.compile(r"(?<=.)_(km_s|m_s|km|m|deg|rad|s|bps)$")  # a shared unit does not make two keys alike


class JcpdError(Exception):
    """Bad usage or input. The message names the cause; commands print it and exit with status 2."""


class JcpdWarning(UserWarning):
    """Something that the user should know about a result that is still made."""


def warn(message: str) -> None:
    warnings.warn(message, JcpdWarning, stacklevel=2)


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: a known one that is near, or else the choices."""
    by_folded = {choice.casefold(): choice for choice in known}
    typed = word.strip().casefold()
    if near := [choice for choice in by_folded if _is_near(_UNIT.sub("", typed), _UNIT.sub("", choice))]:
        return f"did you mean {by_folded[max(near, key=lambda choice: _likeness(typed, choice))]!r}?"
    return f"the choices are {listed(by_folded.values())}"


def _is_near(one: str, other: str) -> bool:
    """A slip of the fingers, or an abbreviation."""
    shorter, longer = sorted((one, other), key=len)
    return _likeness(one, other) >= 0.75 or (len(shorter) >= 3 and longer.startswith(shorter))


def _likeness(one: str, other: str) -> float:
    swapped = len(one) > 2 and sorted(one) == sorted(other)
    return max(difflib.SequenceMatcher(None, one, other).ratio(), 0.75 * swapped)


def plain_words(pydantic_message: str) -> str:
    for pattern, words in (
        ("Value error, ", ""),
        ("Input should be a valid integer.*", "expected a whole number"),
        ("Input should be a valid dictionary.*", "expected a table"),
        (r"Input should be a valid (\w+).*", r"expected a \1"),
        ("Input should be (?=greater|less)", "expected a number "),
        ("Input should be", "expected"),
        ("List should have (.*) after validation.*", r"expected \1"),
    ):
        pydantic_message = re.sub(f"^{pattern}", words, pydantic_message)
    return pydantic_message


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
