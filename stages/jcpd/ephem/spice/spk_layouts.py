"""This module checks the layout of each type of SPK segment against NAIF's "SPK Required Reading".

SPICE believes the counts and sizes in a segment. Where they are wrong it reads out of bounds, or never ends.
"""

import functools
import itertools
from collections.abc import Callable

import numpy as np

from jcpd.network.dataset import Array

_MOST_RECORD_WORDS, _MOST_DEGREE, _MOST_DIFFERENCES = 198, 27, 25  # what the toolkit has room for
_TYPE_1_DIFFERENCES = 15
_PACKET_WORDS = {0: 12, 1: 6, 2: 6}  # by the subtype of types 18 and 19
_DESCRIPTION_WORDS = 17  # at the end of a generic segment
_CONIC_EXPONENT = 60  # no number in a conic's elements is past ten to this power, or its inverse


def is_well_formed(data_type: int, words: Array) -> bool:
    """Tell whether a segment's counts fit its length. An unknown type is left for SPICE to refuse."""
    try:
        return data_type not in _LAYOUTS or bool(_LAYOUTS[data_type](words))
    except (ValueError, LookupError):
        return False


def _counts(words: Array) -> list[int]:
    """Convert words that must be counts. Raises ValueError if one is not."""
    if not ((words >= 0) & (words < 2**31) & (words == np.floor(words))).all():
        raise ValueError
    return [int(word) for word in words]


def _in_order(epochs_s: Array) -> bool:
    return bool(np.isfinite(epochs_s).all() and (epochs_s[1:] >= epochs_s[:-1]).all())


def _timed_records(words: Array, size: int, count: int, directory: int, trailer: int) -> bool:
    """Check for records, an epoch for each, every hundredth epoch again, and the trailer."""
    epochs_s = words[size * count : (size + 1) * count]
    return count > 0 and len(words) == (size + 1) * count + directory + trailer and _in_order(epochs_s)


def _differences(words: Array, has_dimension: bool) -> bool:
    """Check types 1 and 21. Each record ends with the orders of its difference table."""
    (count,) = _counts(words[-1:])
    (dimension,) = _counts(words[-2:-1]) if has_dimension else (_TYPE_1_DIFFERENCES,)
    size = 4 * dimension + 11
    trailer = 2 if has_dimension else 1
    if dimension > _MOST_DIFFERENCES or not _timed_records(words, size, count, count // 100, trailer):
        return False
    orders = words[: size * count].reshape(count, size)[:, -4:]
    highest = [dimension + 1 if has_dimension else dimension, dimension, dimension, dimension]
    return bool(((orders >= [2, 0, 0, 0]) & (orders <= highest)).all())


def _chebyshev(words: Array, trailer: int) -> bool:
    """Check types 2, 3 and 20."""
    size, count = _counts(words[-2:])
    is_timed = bool(np.isfinite(words[-trailer:]).all() and words[-3] > 0)
    return is_timed and 5 <= size <= _MOST_RECORD_WORDS and len(words) == size * count + trailer


def _is_moderate(numbers: Array) -> bool:
    return bool((np.abs(np.log10(np.abs(numbers[numbers != 0]))) < _CONIC_EXPONENT).all())


def _two_body_states(words: Array) -> bool:
    """Check type 5."""
    (count,) = _counts(words[-1:])
    return _timed_records(words, 6, count, count // 100, 2) and words[-2] > 0 and _is_moderate(words)


def _elements(words: Array, count: int) -> bool:
    """Check types 15 and 17."""
    return len(words) == count and _is_moderate(words)


def _even_states(words: Array) -> bool:
    """Check types 8 and 12, which are interpolated over a window of `size` + 1."""
    size, count = _counts(words[-2:])
    is_timed = bool(np.isfinite(words[-4:]).all() and words[-3] > 0)
    return is_timed and size <= _MOST_DEGREE and size < count and len(words) == 6 * count + 4


def _uneven_states(words: Array) -> bool:
    """Check types 9 and 13."""
    size, count = _counts(words[-2:])
    return size <= _MOST_DEGREE and size < count and _timed_records(words, 6, count, (count - 1) // 100, 2)


def _packets(words: Array) -> bool:
    """Check type 18, or a part of type 19."""
    subtype, window, count = _counts(words[-3:])
    size = _PACKET_WORDS[subtype]
    has_room = 0 < window * (size + 1) + 2 <= _MOST_RECORD_WORDS
    return has_room and _timed_records(words, size, count, (count - 1) // 100, 3)


def _parts(words: Array) -> bool:
    """Check type 19: the parts, the times between them, every hundredth again, and where each part starts."""
    boundary_rule, count = _counts(words[-2:])
    starts = [start - 1 for start in _counts(words[-count - 3 : -2])]
    return (
        boundary_rule <= 1
        and starts[0] == 0
        and len(words) == starts[-1] + 2 * (count + 1) + count // 100 + 2
        and _in_order(words[starts[-1] : starts[-1] + count + 1])
        and all(_packets(words[start:stop]) for start, stop in itertools.pairwise(starts))
    )


def _generic(words: Array, constants: int, packet_words: Callable[[Array], float]) -> bool:
    """Check types 10 and 14. The last words say where constants, epochs and packets are, and how many."""
    described = _counts(words[-_DESCRIPTION_WORDS:])
    first_constant, constant_count, directory_start, directory_count, _, epochs_start, epochs = described[:7]
    packets_start, packets, _, _, size, padding, length = described[10:]
    ends = first_constant + constants, directory_start + directory_count, epochs_start + epochs
    return (
        (length, constant_count) == (_DESCRIPTION_WORDS, constants)
        and max(*ends, packets_start + packets * (size + padding)) <= len(words) - length
        and size == packet_words(words[first_constant:]) < _MOST_RECORD_WORDS
        and 0 < epochs == packets
        and directory_count <= epochs // 100
        and _in_order(words[epochs_start : epochs_start + epochs])
        and bool(np.isfinite(words[first_constant : first_constant + constants]).all())
    )


_LAYOUTS: dict[int, Callable[[Array], bool]] = {
    1: functools.partial(_differences, has_dimension=False),
    2: functools.partial(_chebyshev, trailer=4),
    3: functools.partial(_chebyshev, trailer=4),
    5: _two_body_states,
    8: _even_states,
    9: _uneven_states,
    10: functools.partial(_generic, constants=8, packet_words=lambda constants: 14),
    12: _even_states,
    13: _uneven_states,
    14: functools.partial(_generic, constants=1, packet_words=lambda constants: 6 * constants[0] + 2),
    15: functools.partial(_elements, count=16),
    17: functools.partial(_elements, count=12),
    18: _packets,
    19: _parts,
    20: functools.partial(_chebyshev, trailer=7),
    21: functools.partial(_differences, has_dimension=True),
}
