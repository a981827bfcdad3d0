"""A look at an SPK's table of contents, before a library that trusts it."""

import itertools
import math
import struct
from pathlib import Path

from jplephem.daf import DAF

from jcpd.errors import JcpdError

SPK_MAGICS = (b"DAF/SPK", b"NAIF/DAF")
_RECORD_BYTES = 1024
_MOST_RECORD_WORDS, _MOST_DEGREE = 198, 27  # what the toolkit has room for


def check_spk(path: Path, label: str) -> None:
    try:
        size = path.stat().st_size
        with path.open("rb") as stream:
            if not stream.read(8).startswith(SPK_MAGICS):
                raise JcpdError(f"{label} is not an SPK kernel; expected it to start with DAF/SPK")
            if stream.read(8) not in (struct.pack("<ii", 2, 6), struct.pack(">ii", 2, 6)):
                raise ValueError("its summaries have the wrong size")
            stream.seek(0)
            _check_summaries(DAF(stream), size)
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise JcpdError(f"cannot read {label}: {error.strerror}") from None
    except (ValueError, OSError, OverflowError, struct.error) as error:
        raise JcpdError(f"{label} is a cut or damaged SPK kernel: {error}") from None


def _check_summaries(daf: DAF, size: int) -> None:
    records = size // _RECORD_BYTES + 1
    if len(list(itertools.islice(daf.summary_records(), records))) == records:
        raise ValueError("its table of contents runs in a circle")
    for _, (start_s, end_s, *_, data_type, first_word, last_word) in daf.summaries():
        if not (math.isfinite(start_s) and math.isfinite(end_s) and start_s <= end_s):
            raise ValueError("a segment has no valid span")
        if not 0 < first_word <= last_word <= size // 8:
            raise ValueError("a segment lies past the end of the file")
        trailer = daf.read_array(max(last_word - 1, first_word), last_word).tolist()
        if not _fits_its_trailer(data_type, last_word - first_word + 1, trailer[0], trailer[-1]):
            raise ValueError("a segment's size is not what its last words say")


def _fits_its_trailer(data_type: int, words: int, size: float, count: float) -> bool:
    """SPICE reads out of bounds on the word of these two. Other types are taken on trust."""
    if data_type in (2, 3):  # Chebyshev records of `size` words
        return 5 <= size <= _MOST_RECORD_WORDS and size % 1 == count % 1 == 0 and words == size * count + 4
    if data_type in (8, 9, 12, 13):  # states, interpolated over a window of `size` + 1
        times = count + (count - 1) // 100 + 2 if data_type in (9, 13) else 4
        return size in range(_MOST_DEGREE + 1) and size < count and words == 6 * count + times
    return True
