"""This module checks an SPK's table of contents, before a library that trusts it.

The layout is that of NAIF's "DAF Required Reading".
"""

import itertools
import math
import struct
from pathlib import Path

import numpy as np
from jplephem.daf import DAF

from jcpd.ephem.spice.spk_layouts import is_well_formed
from jcpd.errors import JcpdError
from jcpd.network.dataset import Array

SPK_MAGICS = (b"DAF/SPK", b"NAIF/DAF")
_RECORD_BYTES = 1024


def check_spk(path: Path, label: str) -> None:
    """Refuse a file that is no SPK, or is cut or damaged. `label` names it in messages."""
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
        if not is_well_formed(data_type, _words(daf, first_word, last_word)):
            raise ValueError(f"a segment of type {data_type} is not what its last words say")


def _words(daf: DAF, first_word: int, last_word: int) -> Array:
    """Map a segment into memory, since it can be gigabytes and little of it is looked at."""
    count = last_word - first_word + 1
    return np.asarray(np.memmap(daf.file, f"{daf.endian}f8", "r", 8 * (first_word - 1), count))
