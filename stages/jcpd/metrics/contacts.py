"""Latency and traffic depend on a plan's future, so its contacts are kept and read again from the end.

A contact is a link without its setup. Times are in ShortSlots since the plan's start.
"""

import contextlib
import tempfile
from collections.abc import Iterator
from typing import IO, NamedTuple

import numpy as np

from jcpd.compiled import inlined
from jcpd.errors import JcpdError
from jcpd.network.bodies import LIGHT_KM_S
from jcpd.network.dataset import Array, Block
from jcpd.network.header import Header
from jcpd.network.kinds import Network

NO_HOP = -1
CONTACT = np.dtype(
    [("begin", "i8"), ("light", "f8"), ("slots", "i4"), ("a", "i2"), ("b", "i2"), ("link", "i1")]
)
# One direction of a contact in one slot, in a chain of those that leave the same node. `way` is twice the
# contact's index, and one more from `b` to `a`.
HOP = np.dtype([("light", "f8"), ("to", "i4"), ("next", "i4"), ("way", "i8")])

_BYTES_IN_MEMORY = 2**24
_NODE_SLOTS_PER_WINDOW = 250_000
_MOST_STATES_PER_WINDOW = 64


class Hops(NamedTuple):
    """These are the hops that leave each node in each of some slots, as linked lists."""

    first_slot: int
    first: Array  # slot, node: an index in `records`, or NO_HOP
    records: Array  # of HOP

    @classmethod
    def room_for(cls, contacts: Array, first_slot: int, slots: int, node_count: int) -> "Hops":
        """Return empty lists, for `chain_hops` to fill."""
        first = np.full((slots, node_count), NO_HOP, np.int32)
        return cls(first_slot, first, np.empty(2 * contacts["slots"].sum(), HOP))


@inlined
def chain_hops(hops: Hops, contacts: Array) -> None:
    """Fill the lists with both directions of each contact, in each of its slots."""
    count = 0
    for index, contact in enumerate(contacts):
        first = contact.begin - hops.first_slot
        for slot in range(first, first + contact.slots):
            for node, other, way in (
                (contact.a, contact.b, 2 * index),
                (contact.b, contact.a, 2 * index + 1),
            ):
                hop = hops.records[count]
                hop.light, hop.to, hop.next, hop.way = contact.light, other, hops.first[slot, node], way
                hops.first[slot, node] = count
                count += 1


@contextlib.contextmanager
def contact_store(header: Header) -> Iterator["ContactStore"]:
    """Yield a store, and remove its temporary file afterwards."""
    with tempfile.SpooledTemporaryFile(_BYTES_IN_MEMORY) as spool:
        yield ContactStore(header, spool)


class ContactStore:
    """A store keeps a plan's contacts in a temporary file, so that memory does not grow with them."""

    def __init__(self, header: Header, spool: IO[bytes]) -> None:
        self.header, self._spool, self._is_in_space = header, spool, Network(header).is_in_space
        self._state_starts = np.zeros(header.states + 1, np.int64)  # in contacts
        self.longest_light = 0.0  # between spacecraft, in ShortSlots

    def add(self, block: Block) -> None:
        """Store the contacts of the plan's next block."""
        timing, rows = self.header.timing, block.rows
        contacts = np.empty(len(rows["a"]), CONTACT)
        states = rows["state"].astype(np.int64) - self.header.first_state
        contacts["begin"] = states * timing.slots_per_state + rows["slot"] + rows["setup_slots"]
        contacts["slots"] = np.maximum(rows["slots"] - rows["setup_slots"], 0)
        contacts["a"], contacts["b"], contacts["link"] = rows["a"], rows["b"], rows["link"]
        contacts["light"] = rows["range_km"] / LIGHT_KM_S / timing.short_slot_s
        in_space = self._is_in_space.take(rows["link"])
        self.longest_light = contacts["light"][in_space].max(initial=self.longest_light)
        first = block.first_state - self.header.first_state
        self._state_starts[first : first + block.states + 1] = self._state_starts[first] + block.row_starts()
        try:
            self._spool.write(contacts.tobytes())
        except OSError as error:
            raise JcpdError(f"the plan's links need a temporary file: {error.strerror}; set TMPDIR") from None

    def read(self, first: int, stop: int) -> Array:
        """Return the contacts of some states, which count from the plan's first. All must have been added."""
        first_byte, stop_byte = (self._state_starts[[first, stop]] * CONTACT.itemsize).tolist()
        self._spool.seek(first_byte)
        return np.frombuffer(self._spool.read(stop_byte - first_byte), CONTACT)

    def windows(self, least_states: int = 1) -> list[slice]:
        """Cut the plan's states into runs that are small enough to work on at once, the last run first."""
        node_slots = len(self.header.nodes) * self.header.timing.slots_per_state
        step = max(min(_NODE_SLOTS_PER_WINDOW // node_slots, _MOST_STATES_PER_WINDOW), least_states, 1)
        return [slice(max(stop - step, 0), stop) for stop in range(self.header.states, 0, -step)]
