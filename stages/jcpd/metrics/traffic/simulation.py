"""This runs the traffic over a stored plan, a window at a time, in memory that does not grow with it."""

import math
import tempfile
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from jcpd.errors import JcpdError
from jcpd.metrics.contacts import ContactStore, Hops
from jcpd.metrics.traffic.prospects import PROSPECT, Window, find_prospects
from jcpd.metrics.traffic.queues import Queues
from jcpd.metrics.traffic.routing import TRAFFIC, Outcome, route
from jcpd.network.bodies import LIGHT_KM_S
from jcpd.network.dataset import Array, Rows
from jcpd.network.header import Header
from jcpd.network.kinds import Coverage
from jcpd.network.parts import SPACECRAFT_ROLES
from jcpd.network.rates import Rates

_BYTES_IN_MEMORY = 2**20

RateFactors = Callable[[Rows], Array]  # for each of some links, by their columns `a`, `b` and `link`


@dataclass
class Traffic:
    """This is what became of a plan's data, summed in each way that the tables need."""

    by_node: Array  # of TRAFFIC
    by_state: Array  # of TRAFFIC: state, role
    by_node_state: Array  # of TRAFFIC: state, node; empty unless it was asked for
    carried_bytes: Array  # by kind of link and sender

    def add(self, states: slice, by_node_state: Array, roles: Array) -> None:
        """Enter the next window."""
        for name in TRAFFIC.names or ():
            values, combine = by_node_state[name], np.maximum if name == "peak_bytes" else np.add
            so_far = combine(self.by_node[name], combine.reduce(values, axis=0))
            self.by_node[name] = values[-1] if name == "stored_bytes" else so_far
            for role in SPACECRAFT_ROLES:
                self.by_state[name][states, role] = combine.reduce(
                    values[:, roles == role], axis=1, initial=0
                )
        if len(self.by_node_state):
            self.by_node_state[states] = by_node_state


def has_data(header: Header) -> bool:
    return any(node.data_bps is not None for node in header.nodes)


def refuse_without_data(header: Header, label: str) -> None:
    if not has_data(header):
        spacecraft = [
            (node.role, group)
            for node, group in zip(header.nodes, header.groups, strict=True)
            if node.is_spacecraft
        ]
        example = (
            ", as in jcpd-ephem --set {}.{}.data_bps=10000".format(*spacecraft[-1]) if spacecraft else ""
        )
        raise JcpdError(
            f"no node of {label} makes data, so there is no traffic; give a user or a satellite the key "
            f"data_bps in the scenario{example}"
        )


class Simulation:
    """A simulation has a stored plan's contacts, with the rates, data and buffers of `header`.

    That may differ from the plan's own, and `rate_factors` may speed some links up, to try what would help.
    """

    def __init__(self, store: ContactStore, header: Header, rate_factors: RateFactors | None = None) -> None:
        self._store, self._header, self._rate_factors = store, header, rate_factors
        self._rates, self._abilities = Rates(Coverage(header)), header.abilities
        self._plan_slots = header.states * header.timing.slots_per_state
        self._longest_hop = min(math.floor(store.longest_light) + 1, self._plan_slots)

    def run(
        self, by_node_state: bool = False, advance: Callable[[float], None] = lambda states: None
    ) -> Traffic:
        """Send the data over the whole plan. `advance` is told the states done."""
        header, count = self._header, len(self._header.nodes)
        traffic = Traffic(
            by_node=np.zeros(count, TRAFFIC),
            by_state=np.zeros((header.states, len(SPACECRAFT_ROLES)), TRAFFIC),
            by_node_state=np.zeros((header.states if by_node_state else 0, count), TRAFFIC),
            carried_bytes=np.zeros((len(header.link_kinds), count)),
        )
        later = np.zeros((self._longest_hop, count), PROSPECT)
        later["arrival"] = np.inf
        windows, queues = self._store.windows(), Queues.empty(header, self._longest_hop)
        # Only the prospects at each window's end are kept. The rest are found again on the way forwards.
        with tempfile.SpooledTemporaryFile(_BYTES_IN_MEMORY) as checkpoints:
            for states in windows:
                checkpoints.write(later.tobytes())
                if states.start:
                    later = self._window(states, later)[0].prospects[: len(later)]
                advance((header.states - states.start) / 3)  # the way back takes about a third of the time
            for number, states in reversed(list(enumerate(windows))):
                checkpoints.seek(number * later.nbytes)
                later = np.frombuffer(checkpoints.read(later.nbytes), PROSPECT).reshape(later.shape)
                self._route(states, later, queues, traffic)
                advance((header.states + 2 * states.stop) / 3)
        return traffic

    def _route(self, states: slice, later: Array, queues: Queues, traffic: Traffic) -> None:
        window, contacts = self._window(states, later)
        outcome = Outcome(
            plan_slots=self._plan_slots,
            by_node_state=np.zeros(window.made_bytes.shape, TRAFFIC),
            carried_bytes=np.zeros_like(window.slot_bytes),
            sent=np.zeros_like(queues.held[0]),
        )
        route(window, queues, outcome)
        traffic.add(states, outcome.by_node_state, self._header.roles)
        for way, sender in enumerate("ab"):
            np.add.at(
                traffic.carried_bytes, (contacts["link"], contacts[sender]), outcome.carried_bytes[way::2]
            )

    def _window(self, states: slice, later: Array) -> tuple[Window, Array]:
        """Return a window with its prospects, and its contacts. `later` are the prospects after it."""
        header, timing = self._header, self._header.timing
        contacts = self._store.read(states.start, states.stop)
        span = header.first_state + states.start, states.stop - states.start
        slots, count = span[1] * timing.slots_per_state, len(header.nodes)
        data_bps = np.array([node.data_bps or 0.0 for node in header.nodes], np.float64)
        makes_data = header.present_in_windows(*span)
        window = Window(
            hops=Hops.room_for(contacts, states.start * timing.slots_per_state, slots, count),
            slot_bytes=self._rates_by_way_bps(contacts) * (timing.short_slot_s / 8),
            is_station=self._abilities.is_station,
            slots_per_state=timing.slots_per_state,
            made_bytes=makes_data * data_bps * (timing.short_slot_s / 8),
            prospects=np.concatenate([np.empty((slots, count), PROSPECT), later]),
        )
        find_prospects(window, contacts)
        return window, contacts

    def _rates_by_way_bps(self, contacts: Array) -> Array:
        """Return both rates of each contact in turn. No data leaves a station, or enters a user."""
        rows = {name: contacts[name].astype(np.intp) for name in ("a", "b", "link")}
        abilities = self._abilities
        rows["range_km"] = contacts["light"] * (LIGHT_KM_S * self._header.timing.short_slot_s)
        rates_bps = np.empty((len(contacts), 2))
        ends = rows["a"], rows["b"]
        for way, rate in enumerate(self._rates.both_ways(rows)):
            is_closed = abilities.is_station[ends[way]] | abilities.requests_service[ends[1 - way]]
            rates_bps[:, way] = np.where(is_closed, 0, rate.bps)
        if self._rate_factors:
            rates_bps *= self._rate_factors(rows)[:, None]
        return rates_bps.ravel()
