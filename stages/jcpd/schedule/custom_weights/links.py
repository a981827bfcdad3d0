"""The candidate links as a user's function sees them."""

from collections.abc import Callable
from typing import Any

import numpy as np

from jcpd.errors import did_you_mean
from jcpd.network.dataset import Array
from jcpd.network.kinds import Network
from jcpd.schedule.custom_weights.stepping import CANDIDATE, POTENTIALS
from jcpd.schedule.planner import Candidates

_OF_PAIRS = ("state", "kind", "slots", "range_km", "a", "b", "a_role", "b_role", "a_group", "b_group")
COLUMNS = (*_OF_PAIRS, *(name for name in CANDIDATE.names or () if name != "pair"))


class Links:
    """Equally long NumPy columns, as attributes. Each is made when it is first asked for."""

    def __init__(self, candidates: Array, of_pairs: Callable[[str], Array], quantum: float) -> None:
        self._candidates, self._of_pairs, self._quantum = candidates, of_pairs, quantum

    def __getattr__(self, name: str) -> Array:
        if name not in COLUMNS:
            raise AttributeError(f"links has no column {name!r}; {did_you_mean(name, COLUMNS)}")
        if name in _OF_PAIRS:
            column: Array = self._of_pairs(name).take(self._candidates["pair"])
        elif name in POTENTIALS:
            column = self._candidates[name] * self._quantum
        else:
            column = self._candidates[name].astype(np.bool_ if CANDIDATE[name].kind == "b" else np.int64)
        setattr(self, name, column)
        return column

    def __getitem__(self, name: str) -> Array:
        if not isinstance(name, str):
            raise TypeError("links holds whole columns, such as links.gap, and no single links")
        column: Array = getattr(self, name)
        return column

    def __len__(self) -> int:
        return len(self._candidates)

    def keys(self) -> tuple[str, ...]:
        """So that `dict(links)` has every column."""
        return COLUMNS

    def __dir__(self) -> tuple[str, ...]:
        return COLUMNS

    def __repr__(self) -> str:
        return f"<{len(self):,} links with the columns {', '.join(COLUMNS)}>"


def pair_column(network: Network, block: Candidates, name: str) -> Array:
    """A column that stays the same throughout a state, for each of the block's pairs."""
    header, rows = network.header, block.rows
    if name in ("state", "range_km"):
        return rows[name].astype(np.int64 if name == "state" else np.float64)
    labels: Any
    if name in ("kind", "slots"):
        labels, places = network.link_names if name == "kind" else network.table["slots"], rows["link"]
    else:
        end, _, what = name.partition("_")
        labels = {"": header.names, "role": [node.role for node in header.nodes], "group": header.groups}[
            what
        ]
        places = block.order[rows["state"] - block.first_state, block.pairs[end]]
    column: Array = np.asarray(labels).take(places)
    return column
