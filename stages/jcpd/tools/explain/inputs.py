"""This module reads a plan and its topology side by side."""

import contextlib
import functools
import tempfile
import warnings
from collections.abc import Iterator
from typing import IO

import numpy as np

from jcpd.errors import JcpdError, JcpdWarning
from jcpd.network.comparison import in_terms_of
from jcpd.network.dataset import Dataset, Rows, row_count, select_states, state_blocks, take
from jcpd.network.kinds import Network
from jcpd.network.reachable import stays_for_its_slot
from jcpd.network.rules import states_per_block, working_blocks
from jcpd.tools.check.stage import find_violations
from jcpd.tools.explain.review import Review

_BYTES_IN_MEMORY = 8 * 2**20
_ROW = np.dtype([("state", "i4"), ("a", "i2"), ("b", "i2"), ("link", "i1"), ("range_km", "f8")])


class StoredTopology:
    """This keeps a topology in a temporary file, since trials return to states that only the end reveals.

    `states` are the plan's, and those around them on which its held links depend.
    """

    def __init__(self, network: Network, topology: Dataset, spool: IO[bytes]) -> None:
        header, self._network, self._spool = network.header, network, spool
        self.states = range(topology.header.first_state, topology.header.stop_state)
        self.states = self.held_span(range(header.first_state, header.stop_state), slots_before=1)
        span = {"first_state": topology.header.first_state, "states": topology.header.states}
        renumbered = in_terms_of(header.model_copy(update=span), topology)
        kept = select_states(renumbered, self.states.start, self.states.stop)
        starts = [np.zeros(1, np.int64)]
        for block in state_blocks(kept, states_per_block(header)):
            records = np.empty(row_count(block.rows), _ROW)
            for name in _ROW.names or ():
                records[name] = block.rows[name]
            try:
                spool.write(records.tobytes())
            except OSError as error:
                raise JcpdError(
                    f"the topology needs a temporary file: {error.strerror}; set TMPDIR"
                ) from None
            starts.append(starts[-1][-1] + block.row_starts()[1:])
        self._row_starts = np.concatenate(starts)
        self.pairs_per_state = max(int(self._row_starts[-1]) // len(self.states), 1)

    def held_span(self, states: range, slots_before: int = 0) -> range:
        """Widen a run of states to whole slots of every held kind, and to so many slots before those."""
        lengths = self._network.held_lengths_states
        start = min(
            ((states.start // length - slots_before) * length for length in lengths), default=states.start
        )
        stop = max((-(-states.stop // length) * length for length in lengths), default=states.stop)
        return range(max(start, self.states.start), min(stop, self.states.stop))

    def rows(self, states: range) -> Rows:
        """Return the rows of a run of states, with the plan's numbers for nodes and kinds of link."""
        start, stop = self._row_starts[[states.start - self.states.start, states.stop - self.states.start]]
        self._spool.seek(start * _ROW.itemsize)
        records = np.frombuffer(self._spool.read((stop - start) * _ROW.itemsize), _ROW)
        numbers = {name: records[name].astype(np.int32) for name in ("state", "a", "b", "link")}
        return numbers | {"range_km": records["range_km"].copy()}


@contextlib.contextmanager
def stored_topology(network: Network, plan: Dataset, topology: Dataset) -> Iterator[StoredTopology]:
    """Yield the plan's topology, and remove its file afterwards. Refuse one whose header does not agree."""
    with warnings.catch_warnings(action="ignore", category=JcpdWarning):  # only the headers are compared
        for violation in find_violations(Dataset(plan.header, []), Dataset(topology.header, [])):
            raise JcpdError(f"{topology.label} is not the topology of {plan.label}: {violation}")
    with tempfile.SpooledTemporaryFile(_BYTES_IN_MEMORY) as spool:
        yield StoredTopology(network, topology, spool)


def reviews(network: Network, plan: Dataset, topology: StoredTopology) -> Iterator[Review]:
    """Yield a review of each block of the plan."""

    @functools.lru_cache(1)  # a long held slot takes in many blocks
    def marked(span: range) -> Rows:
        rows = topology.rows(span)
        # Somebody's own stage may list a station's pairs with a node that is absent.
        present = network.header.presence(span.start, len(span), faults=False)
        state = rows["state"] - span.start
        has_both_ends = present[state, rows["a"]] & present[state, rows["b"]]
        rows = take(rows, has_both_ends | ~network.to_station[rows["link"]])
        return rows | {"lasts": stays_for_its_slot(network, rows, span)}

    for block in working_blocks(plan):
        states = range(block.first_state, block.first_state + block.states)
        yield Review(network, block, rows_in(marked(topology.held_span(states)), states))


def rows_in(rows: Rows, states: range) -> Rows:
    """Return the rows of a run of states."""
    return take(rows, slice(*np.searchsorted(rows["state"], [states.start, states.stop])))
