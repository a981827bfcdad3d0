"""A user's function sees the candidate links as the columns that are made here."""

from collections.abc import Callable

import numpy as np

from jcpd.errors import did_you_mean
from jcpd.network.dataset import Array
from jcpd.network.kinds import Network
from jcpd.network.rates import Rates
from jcpd.schedule.custom_weights.stepping import CANDIDATE, POTENTIALS
from jcpd.schedule.planner import Candidates

_PAIR_COLUMNS = (
    "state",
    "kind",
    "slots",
    "range_km",
    "rate_bps",
    "a",
    "b",
    "a_role",
    "b_role",
    "a_group",
    "b_group",
)
COLUMNS = (*_PAIR_COLUMNS, *(name for name in CANDIDATE.names or () if name != "pair"))


class Links:
    """The candidate links are equally long NumPy columns, read as attributes. Each is made on first use."""

    def __init__(self, candidates: Array, pair_columns: Callable[[str], Array], quantum: float) -> None:
        self._candidates, self._pair_columns, self._quantum = candidates, pair_columns, quantum

    def __getattr__(self, name: str) -> Array:
        if name not in COLUMNS:
            raise AttributeError(f"links has no column {name!r}; {did_you_mean(name, COLUMNS)}")
        if name in _PAIR_COLUMNS:
            column: Array = self._pair_columns(name).take(self._candidates["pair"])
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
        """Return the columns' names, so that `dict(links)` has every column."""
        return COLUMNS

    def __dir__(self) -> tuple[str, ...]:
        return COLUMNS

    def __repr__(self) -> str:
        return f"<{len(self):,} links with the columns {', '.join(COLUMNS)}>"


def pair_column(network: Network, block: Candidates, name: str) -> Array:
    """Return a column that stays the same throughout a state, with a value for each of the block's pairs."""
    header, rows = network.header, block.rows
    if name in ("state", "range_km"):
        return rows[name].astype(np.int64 if name == "state" else np.float64)
    if name == "rate_bps":
        return Rates(network).slower_way_bps(rows)
    if name in ("kind", "slots"):
        of_kinds: Array = np.asarray(network.header.link_names if name == "kind" else network.table["slots"])
        return of_kinds.take(rows["link"])
    end, _, attribute = name.partition("_")
    labels = {"": header.names, "role": [node.role for node in header.nodes], "group": header.groups}
    of_nodes: Array = np.asarray(labels[attribute])
    nodes: Array = block.order[rows["state"] - block.first_state, block.pairs[end]]
    return of_nodes.take(nodes)
