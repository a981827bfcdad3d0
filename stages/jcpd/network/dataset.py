"""Between reading and writing, a file is a dataset: a header, and chunks of rows as NumPy columns."""

import dataclasses
from collections.abc import Iterable, Iterator, Mapping, Sequence, Sized
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jcpd.errors import JcpdError
from jcpd.network.columns import COLUMNS
from jcpd.network.header import Header, Kind

Array = NDArray[Any]
Rows = dict[str, Array]
"""Rows are equally long columns by name. A node is its index in the header; a null is NaN."""


@dataclasses.dataclass(frozen=True)
class Dataset:
    """A dataset's `chunks` come in the file's order, are cut anywhere, and can usually be read only once."""

    header: Header
    chunks: Iterable[Rows]
    label: str = "the input"

    def loaded(self) -> "Dataset":
        """Return the same rows held in memory, to be read any number of times."""
        return dataclasses.replace(self, chunks=list(self.chunks))

    def count_rows(self) -> int:
        """Read to the end, which proves the input whole, and return the number of rows."""
        return sum(map(row_count, self.chunks))


class Block(NamedTuple):
    """A block holds every row of a run of states."""

    first_state: int
    states: int
    rows: Rows

    def row_starts(self) -> NDArray[np.int64]:
        """Return where each state's rows begin, and then where the last one's end."""
        states = np.arange(self.first_state, self.first_state + self.states + 1, dtype=np.int32)
        return np.searchsorted(self.rows["state"], states)


class Links(NamedTuple):
    """These are a plan's rows in a form that compiled code can take."""

    state: Array
    slot: Array
    slots: Array
    a: Array
    b: Array
    link: Array
    setup_slots: Array


def links_of(rows: Rows) -> Links:
    return Links._make(rows[name] for name in Links._fields)


def row_count(columns: Mapping[str, Sized]) -> int:
    return len(next(iter(columns.values()), ()))


def no_rows(kind: Kind) -> Rows:
    return {column.name: np.empty(0, column.dtype) for column in COLUMNS[kind]}


def take(rows: Rows, which: slice | Array) -> Rows:
    """Return the rows that a slice, a mask or an array of indices picks."""
    if isinstance(which, np.ndarray):  # `take` is quicker than indexing, and a mask is read only once
        indices = np.flatnonzero(which) if which.dtype == np.bool_ else which
        return {name: values.take(indices, axis=0) for name, values in rows.items()}
    return {name: values[which] for name, values in rows.items()}


def join(parts: Sequence[Rows]) -> Rows:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def state_blocks(dataset: Dataset, states_per_block: int, from_epoch: bool = False) -> Iterator[Block]:
    """Cut a topology or a plan at state boundaries. Every state is in one block, even without rows.

    With `from_epoch`, the cuts are at multiples of `states_per_block`, wherever the dataset starts.
    """
    header = dataset.header
    chunks = iter(dataset.chunks)
    unread: Rows | None = next(chunks, no_rows(header.kind))
    empty = take(unread or {}, slice(0))  # with any further columns
    early = header.first_state % states_per_block if from_epoch else 0
    for start in range(header.first_state - early, header.stop_state, states_per_block):
        first, stop = max(start, header.first_state), min(start + states_per_block, header.stop_state)
        parts = [empty]
        while unread is not None:
            cut = int(np.searchsorted(unread["state"], np.int32(stop)))
            parts.append(take(unread, slice(cut)))
            if cut < row_count(unread):
                unread = take(unread, slice(cut, None))
                break
            unread = next(chunks, None)
        yield Block(first, stop - first, join(parts))


def select_states(dataset: Dataset, first_state: int | None, stop_state: int | None) -> Dataset:
    """Keep the states from `first_state` up to `stop_state`. The rest is still read, to prove it whole."""
    header = dataset.header
    first_state = header.first_state if first_state is None else first_state
    stop_state = header.stop_state if stop_state is None else stop_state
    if not header.first_state <= first_state < stop_state <= header.stop_state:
        raise JcpdError(
            f"states {first_state}:{stop_state} are not a part of {dataset.label}, "
            f"which has states {header.first_state}:{header.stop_state}"
        )
    bounds = np.array([first_state, stop_state], np.int32)
    chunks = (take(rows, slice(*np.searchsorted(rows["state"], bounds))) for rows in dataset.chunks)
    shard = header.model_copy(update={"first_state": first_state, "states": stop_state - first_state})
    return Dataset(shard, dataset.chunks if header.kind == "ephemeris" else chunks, dataset.label)
