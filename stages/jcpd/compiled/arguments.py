"""An entry point's arguments as 64-bit words, and the form that says what those mean."""

import struct
from typing import Any, NamedTuple, TypeAlias

import numpy as np


class ArrayForm(NamedTuple):
    """Its words are the address, the shape and the strides."""

    dtype: np.dtype[Any]
    dimensions: int
    layout: str


class TupleForm(NamedTuple):
    kind: type
    members: "tuple[Form, ...]"


# A number is one word, and its form is the name of its type.
Form: TypeAlias = ArrayForm | TupleForm | str


def flattened(arguments: tuple[Any, ...]) -> tuple[Form, list[int]]:
    words: list[int] = []
    return _form(arguments, words), words


def _form(value: Any, words: list[int]) -> Form:
    if isinstance(value, np.ndarray):
        words += value.ctypes.data, *value.shape, *value.strides
        layout = "C" if value.flags.c_contiguous else "F" if value.flags.f_contiguous else "A"
        return ArrayForm(value.dtype, value.ndim, layout)
    if isinstance(value, tuple):
        return TupleForm(type(value), tuple([_form(member, words) for member in value]))
    if isinstance(value, float):
        words += struct.unpack("q", struct.pack("d", value))
        return "float64"
    if isinstance(value, int | np.integer | np.bool_):
        words.append(int(value))
        return (
            value.dtype.name
            if isinstance(value, np.generic)
            else "bool"
            if isinstance(value, bool)
            else "int64"
        )
    raise TypeError(f"compiled code cannot take a {type(value).__name__}")
