"""These are the columns of each kind of file."""

from typing import Literal, NamedTuple

import numpy as np

from jcpd.network.header import Kind


class Column(NamedTuple):
    name: str
    type: Literal["int32", "float64", "node", "link"]
    meaning: str
    since_format: int = 1

    @property
    def dtype(self) -> np.dtype[np.float64] | np.dtype[np.int32]:
        """Return the type in memory, where a node or a kind of link is its index in the header's list."""
        return np.dtype(np.float64) if self.type == "float64" else np.dtype(np.int32)

    @property
    def is_name(self) -> bool:
        return self.type in ("node", "link")


MOTION_COLUMNS = ("x_km", "y_km", "z_km", "vx_km_s", "vy_km_s", "vz_km_s")

_STATE = Column("state", "int32", "the state's number, from 0 at the epoch")
_PAIR = (
    Column("a", "node", "the end that comes first in the header's nodes"),
    Column("b", "node", "the other end"),
    Column("range_km", "float64", "the largest distance between the two in the state"),
    Column("link", "link", "the kind of link's name, or ground", 2),
)

COLUMNS: dict[Kind, tuple[Column, ...]] = {
    "ephemeris": (
        Column("t_s", "float64", "SI seconds since the epoch"),
        Column("node", "node", "the node's name"),
        *(Column(name, "float64", "Earth-centred, ICRF axes; null without data") for name in MOTION_COLUMNS),
    ),
    "topology": (_STATE, *_PAIR),
    "plan": (
        _STATE,
        Column("slot", "int32", "the link's first ShortSlot, from 0 within the state"),
        Column("slots", "int32", "the link's length in ShortSlots"),
        *_PAIR,
        Column("setup_slots", "int32", "the ShortSlots at the row's start that carry nothing", 2),
    ),
}
"""In memory, rows have all these columns, whichever the file stores."""


MADE_BY: dict[Kind, str] = {"ephemeris": "jcpd-ephem", "topology": "jcpd-visibility", "plan": "jcpd-schedule"}
