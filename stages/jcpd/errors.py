"""jcpd raises one error and one warning for its users, and words their messages with these functions."""

import difflib
import re
import warnings
from collections.abc import Iterable
from enum import StrEnum
from typing import TypeVar

_Choice = TypeVar("_Choice", bound=StrEnum)
_UNIT = re.compile(r"(?<=.)_(km_s|m_s|km|m|deg|rad|s|bps)$")  # a shared unit does not make two keys alike
_NEAR = 0.75  # the least likeness at which a word is suggested


class JcpdError(Exception):
    """The usage or the input is bad. Commands print the message, which names the cause, and exit with 2."""


class JcpdWarning(UserWarning):
    """The result is still made, but the user should know something about it."""


def warn(message: str) -> None:
    warnings.warn(message, JcpdWarning, stacklevel=2)


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """Return the end of a message about an unknown word: the nearest known one, or else the choices."""
    by_folded = {choice.casefold(): choice for choice in known}
    typed = word.strip().casefold()
    if near := [choice for choice in by_folded if _is_near(_UNIT.sub("", typed), _UNIT.sub("", choice))]:
        return f"did you mean {by_folded[max(near, key=lambda choice: _likeness(typed, choice))]!r}?"
    return f"the choices are {listed(by_folded.values())}"


def _is_near(typed: str, choice: str) -> bool:
    """Tell whether one word could be a slip of the fingers for the other, or its abbreviation."""
    shorter, longer = sorted((typed, choice), key=len)
    return _likeness(typed, choice) >= _NEAR or (len(shorter) >= 3 and longer.startswith(shorter))


def _likeness(typed: str, choice: str) -> float:
    """Return a likeness from 0 to 1. The same letters in another order always count as near."""
    likeness = difflib.SequenceMatcher(None, typed, choice).ratio()
    is_anagram = len(typed) > 2 and sorted(typed) == sorted(choice)
    return max(likeness, _NEAR) if is_anagram else likeness


def plain_words(pydantic_message: str) -> str:
    """Reword a message of pydantic's for a user who does not know Python's types."""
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
    """Return the choice that `word` names in any case, or raise with a suggestion."""
    try:
        return choices(str(word).strip().lower())
    except ValueError:
        hint = did_you_mean(str(word), [choice.value for choice in choices])
        raise JcpdError(f"unknown {choices.__name__.lower()} {word!r}; {hint}") from None


def listed(words: Iterable[str], most: int = 20) -> str:
    """Join words for a message, and cut the list short after `most`."""
    every = list(words)
    rest = f" and {len(every) - most} more" if len(every) > most else ""
    return (", ".join(every[:most]) or "none") + rest
