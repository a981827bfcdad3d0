"""An entry point's arguments are passed as 64-bit words, and a form says which types those stand for."""

import struct
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np


class ArrayForm(NamedTuple):
    """This is the type of an array. Its words are the address, the shape and the strides."""

    dtype: np.dtype[Any]
    dimensions: int
    layout: str  # as numba has it: "C", "F", or "A" for any strides


class TupleForm(NamedTuple):
    """This is the type of a plain or named tuple. Its words are those of its members, in order."""

    kind: type
    members: "tuple[Form, ...]"


# A number is one word, and its form is the name of its type.
Form: TypeAlias = ArrayForm | TupleForm | str
# Runs an entry point. It is given the arguments and their words, and uses whichever its compiler needs.
Runner: TypeAlias = Callable[[tuple[Any, ...], list[int]], Any]


def flattened(arguments: tuple[Any, ...]) -> tuple[Form, list[int]]:
    """Return the form of the arguments, and their words."""
    words: list[int] = []
    return _flatten(arguments, words), words


def _flatten(value: Any, words: list[int]) -> Form:
    """Append the words of `value` to `words`, and return its form."""
    if isinstance(value, np.ndarray):
        words += value.ctypes.data, *value.shape, *value.strides
        layout = "C" if value.flags.c_contiguous else "F" if value.flags.f_contiguous else "A"
        return ArrayForm(value.dtype, value.ndim, layout)
    if isinstance(value, tuple):
        return TupleForm(type(value), tuple([_flatten(member, words) for member in value]))
    if isinstance(value, float):
        words += struct.unpack("q", struct.pack("d", value))
        return "float64"
    if isinstance(value, int):
        words.append(int(value))
        return "bool" if isinstance(value, bool) else "int64"
    if isinstance(value, np.integer | np.bool_):
        words.append(int(value))
        return value.dtype.name
    raise TypeError(f"compiled code cannot take a {type(value).__name__}")
