"""A repaired plan's header joins the old plan's past, the topology's future, and the faults."""

from collections.abc import Iterable, Sequence

import numpy as np

from jcpd.errors import JcpdError
from jcpd.network.comparison import link_numbers
from jcpd.network.dataset import Array
from jcpd.network.faults import slots_around
from jcpd.network.formats import in_oldest_format, with_network, with_origins_of
from jcpd.network.header import Header
from jcpd.network.kinds import NO_KIND, Network, NetworkError
from jcpd.network.parts import ANTENNA, PLANNED_FIELDS, Fault, LinkKind, Node
from jcpd.tools.replan.fault_log import FaultLog
from jcpd.tools.replan.state import Cut


class HeaderMerger:
    """A merger builds the repaired plan's `header`, and refuses a topology that the plan cannot go on with.

    The old plan's nodes keep their places, and new nodes follow. `label` names the topology in messages.
    `differs_until_s` is the time until which the two headers disagree about the past.
    """

    def __init__(self, plan: Header, topology: Header, label: str, from_s: float) -> None:
        self._plan, self._topology, self._label, self._from_s = plan, topology, label, from_s
        self._from_state, self._next_state = Cut(*slots_around(plan, from_s)).in_states(plan)
        self._refuse_other_times()
        self.differs_until_s = from_s if topology.first_state > plan.first_state else 0.0
        self._departures: list[Fault] = []  # of nodes that leave within the state under way
        self._lifted: list[Fault] = []
        self._old_nodes = {node.name: node for node in plan.nodes}
        new_nodes = {node.name: node for node in topology.nodes}
        nodes = [
            self._merged_node(self._old_nodes.get(name), new_nodes.get(name))
            for name in self._old_nodes | new_nodes
        ]
        unrepaired = plan.model_copy(update={"faults": (), "repaired_from_s": (), "topology_from_s": 0})
        self.header = with_network(
            with_origins_of(unrepaired, topology),
            nodes,
            (*self._merged_kinds(), self._merged_ground_kind()),
            f"the plan cannot go on with {label}",
        )
        self._refuse_other_kinds()
        old_needs = dict(zip(plan.names, plan.needs.tolist(), strict=True))
        self._wants_more = np.array(
            [
                node.name in old_needs and (need > old_needs[node.name] or self._can_link_more(node))
                for node, need in zip(nodes, self.header.needs.tolist(), strict=True)
            ],
            np.bool_,
        )

    def _refusal(self, cause: str) -> JcpdError:
        return JcpdError(f"the plan cannot go on with {self._label}: {cause}")

    def _refuse_other_times(self) -> None:
        """Refuse a topology with another epoch, timing or intervals, or without the states to repair."""
        plan, topology = self._plan, self._topology
        if plan.epoch_utc != topology.epoch_utc:
            raise self._refusal(f"its epoch is {topology.epoch}; make it with the plan's, {plan.epoch}")
        for part in ("timing", "ranging"):
            for key in type(getattr(plan, part)).model_fields:
                ours, theirs = (getattr(getattr(header, part), key) for header in (plan, topology))
                if ours != theirs:
                    raise self._refusal(f"its {part}.{key} is {theirs:g}, and the plan's is {ours:g}")
        first = min(max(self._from_state, plan.first_state), plan.stop_state)
        if topology.first_state > first or topology.stop_state < plan.stop_state:
            raise self._refusal(
                f"it has states {topology.first_state}:{topology.stop_state}, "
                f"and the repair needs {first}:{plan.stop_state}"
            )

    def _merged_node(self, old: Node | None, new: Node | None) -> Node:
        """Return a node that is absent as the plan says in states that have begun, then as the topology says.

        `old` is None for a newcomer, and `new` is None for a node that has gone.
        """
        node = new or old
        assert node is not None
        if old and new:
            self._refuse_other_node(old, new)
        always = ((0.0, max(self._plan.end_s, self._topology.end_s)),)
        was_absent, is_absent = (always if version is None else version.absent for version in (old, new))
        was_there, is_there = self._presence(was_absent), self._presence(is_absent)
        if new and (was_there == is_there).all():
            return node
        state_s = self._plan.timing.state_s
        border_s = self._next_state * state_s
        if len(differing := np.flatnonzero(was_there != is_there)):
            self.differs_until_s = max(
                self.differs_until_s, min((int(differing[-1]) + 1) * state_s, self._from_s)
            )
        if self._from_state < self._next_state == len(was_there) and was_there[-1] and not is_there[-1]:
            self._departures.append(Fault(a=node.name, start_s=self._from_s, stop_s=border_s))
        before = [(start_s, min(end_s, border_s)) for start_s, end_s in was_absent if start_s < border_s]
        after = [(max(start_s, border_s), end_s) for start_s, end_s in is_absent if end_s > border_s]
        return node.model_copy(update={"absent": (*before, *after)})

    def _refuse_other_node(self, old: Node, new: Node) -> None:
        """Refuse a change to a node that would make its past links invalid."""
        if old.role != new.role:
            raise self._refusal(f"{new.name} has the role {new.role} there, and {old.role} in the plan")
        if old.antennas is None and new.antennas is not None:
            raise self._refusal(
                f"{new.name} has antennas = {new.antennas} there, and no limit in the plan; "
                "leave it without a limit, or plan afresh"
            )
        if old.antennas is not None and new.antennas is None:
            raise self._refusal(
                f"{new.name} has no limit there, and antennas = {old.antennas} in the plan; "
                "give it a larger number instead"
            )
        for name, count in old.terminal_counts.items():
            if count > new.terminal_counts.get(name, 0):
                many, one = (f"{name} terminals", "terminal") if old.is_spacecraft else ("antennas", ANTENNA)
                raise self._refusal(
                    f"{new.name} has fewer {many} there; keep a lost {one} in the scenario, "
                    "and list it among the faults"
                )
        if old.direct_to_earth and not new.direct_to_earth:
            raise self._refusal(
                f"{new.name} is direct_to_earth only in the plan; keep that in the scenario, "
                "and list its pairs with the stations among the faults"
            )

    def _presence(self, absent: Iterable[tuple[float, float]]) -> Array:
        """Return whether a node with these absences is there in each state that has begun."""
        edges_s = np.arange(min(self._next_state, self._plan.stop_state) + 1) * self._plan.timing.state_s
        present = np.ones(len(edges_s) - 1, np.bool_)
        for start_s, end_s in absent:
            present &= (edges_s[:-1] >= end_s) | (edges_s[1:] <= start_s)
        return present

    def _can_link_more(self, node: Node) -> bool:
        """Return whether a node has gained terminals, antennas, or direct links to the Earth."""
        old = self._old_nodes[node.name]
        has_more_terminals = sum(node.terminal_counts.values()) > sum(old.terminal_counts.values())
        return has_more_terminals or node.direct_to_earth > old.direct_to_earth

    def _merged_kinds(self) -> list[LinkKind]:
        """Return the kinds that only the plan has, then the topology's, widened to the nodes that left."""
        old = {kind.name: kind for kind in self._plan.space_kinds}
        gone = set(self._old_nodes) - set(self._topology.names)
        kinds = []
        for kind in self._topology.space_kinds:
            before = old.pop(kind.name, kind)
            self._refuse_other_slots(before, kind)
            sides = zip(kind.between, before.between, strict=True)
            between = tuple((*side, *(name for name in old_side if name in gone)) for side, old_side in sides)
            kinds.append(kind.model_copy(update={"between": between}))
        return [*old.values(), *kinds]

    def _merged_ground_kind(self) -> LinkKind:
        """Return the kind of link to stations. Its slot and setup matter only to stations with antennas."""
        old, new = self._plan.ground_kind, self._topology.ground_kind
        if old.held and new.held:
            self._refuse_other_slots(old, new)
        return new.model_copy(update={"slot_s": old.slot_s, "setup_s": old.setup_s}) if old.held else new

    def _refuse_other_slots(self, old: LinkKind, new: LinkKind) -> None:
        for key in PLANNED_FIELDS:
            ours, theirs = getattr(old, key), getattr(new, key)
            if ours != theirs:
                raise self._refusal(f"its link.{new.name}.{key} is {theirs}, and the plan's is {ours}")

    def _refuse_other_kinds(self) -> None:
        """Refuse a topology that gives a pair another kind of link, since past links must stay valid."""
        try:
            old, new = Network(self._plan), Network(self.header)
        except NetworkError as error:
            raise self._refusal(str(error)) from None
        # One node stands for all that neither network tells apart, and a second for pairs among them.
        classes = old.classes * len(new.class_nodes) + new.classes[: len(old.classes)]
        firsts = np.unique(classes, return_index=True)[1]
        lasts = len(classes) - 1 - np.unique(classes[::-1], return_index=True)[1]
        nodes = np.union1d(firsts, lasts)
        a, b = nodes[np.array(np.triu_indices(len(nodes), 1))]
        for terminal, name in enumerate(old.terminals):
            was, now = old.kind_of(a, b, terminal), new.kind_of(a, b, new.terminals.index(name))
            for pair in np.flatnonzero((was != NO_KIND) & (self.new_links()[was] != now)).tolist():
                raise self._refusal(
                    f"the link of {self._plan.names[a[pair]]} and {self._plan.names[b[pair]]} "
                    f"is no longer of the kind {old.header.link_names[was[pair]]}"
                )

    def new_links(self) -> Array:
        """Return what each value of the old plan's column `link` becomes."""
        return link_numbers(self._plan, self.header)

    def record(self, given: Sequence[Fault]) -> None:
        """Enter these faults and this repair in the header."""
        log = FaultLog(self._plan.faults, (*given, *self._departures), self._from_s)
        times_s = tuple(sorted({*self._plan.repaired_from_s, self._from_s}))
        self.header = self.header.model_copy(update={"faults": log.faults, "repaired_from_s": times_s})
        self._lifted = log.lifted

    def new_demand(self, first_state: int, states: int) -> Array:
        """Return, by state and node, whether the node can have more than the old plan provided for.

        That is so if it is new or back, asks for more links or at new times, can link more, or had a fault
        lifted. A user has no demand outside its windows.
        """
        is_new = self.header.presence(first_state, states, faults=False)
        is_new[:, : len(self._plan.nodes)] &= (
            ~self._plan.presence(first_state, states, faults=False)
            | ~self._plan.in_windows(first_state, states)
            | self._wants_more[: len(self._plan.nodes)]
        )
        state_s = self._plan.timing.state_s
        starts_s = (first_state + np.arange(states)) * state_s
        for fault in self._lifted:
            is_during = (starts_s < fault.end_s) & (starts_s + state_s > fault.start_s)
            for name in (fault.a, fault.b or fault.a):
                is_new[is_during, self._plan.names.index(name)] = True
        is_new &= self.header.in_windows(first_state, states)
        return is_new

    def simplest(self, header: Header) -> Header:
        """Return `header` without its repairs' times, if no checker needs them and that lowers the format."""
        absences = {node.name: node.absent for node in self._topology.nodes}
        is_alike = all(absences.get(node.name) == node.absent for node in header.nodes)
        if self._from_state < self._next_state or not is_alike:
            return header
        return in_oldest_format(header, header.model_copy(update={"repaired_from_s": ()}))
