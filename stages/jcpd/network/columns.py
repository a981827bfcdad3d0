"""The columns of each kind of file."""

from typing import Literal, NamedTuple

import numpy as np

from jcpd.network.header import Kind


class Column(NamedTuple):
    name: str
    type: Literal["int32", "float64", "node"]
    meaning: str

    @property
    def dtype(self) -> np.dtype[np.float64] | np.dtype[np.int32]:
        """In memory a node is its index in the header's list."""
        return np.dtype(np.float64) if self.type == "float64" else np.dtype(np.int32)


MOTION_COLUMNS = ("x_km", "y_km", "z_km", "vx_km_s", "vy_km_s", "vz_km_s")

_STATE = Column("state", "int32", "the state's number, from 0 at the epoch")
_PAIR = (
    Column("a", "node", "the end that comes first in the header's nodes"),
    Column("b", "node", "the other end"),
    Column("range_km", "float64", "the largest distance between the two in the state"),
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
    ),
}

MADE_BY: dict[Kind, str] = {"ephemeris": "jcpd-ephem", "topology": "jcpd-visibility", "plan": "jcpd-schedule"}
