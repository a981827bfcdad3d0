"""Between a topology's rows and the slot process's arrays."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from jcpd.network.dataset import Array, Block, Dataset, Rows, join, state_blocks, take
from jcpd.network.kinds import NO_KIND, Network, link_keys
from jcpd.network.parts import Role
from jcpd.network.validation import refuse_bad_pairs
from jcpd.schedule.choices import Algorithm
from jcpd.schedule.held.sequence import NOT_HELD, with_held_links
from jcpd.schedule.layers import NO_LAYER, Layers
from jcpd.schedule.ledger import NEVER, NODE, PAIR
from jcpd.schedule.matching.workspace import MAX_WEIGHT, Workspace, new_workspace
from jcpd.schedule.ordering import node_orders
from jcpd.schedule.parameters import Parameters
from jcpd.schedule.policies.dispatch import Policy, make_policy
from jcpd.schedule.process import CURSOR, LINK, Job, Rules, plan_states, weight_factor


class Candidates(NamedTuple):
    """A run of states, ready to be planned with any policy. The arrays are those of a `Job`."""

    first_state: int
    fixed: Rows  # of the plan: the ground links and the held ones
    rows: Rows  # of the topology, for each of `pairs`
    order: Array  # state, node: its place in the header
    present: Array  # state, node
    nodes: Array
    terminals: Array
    pairs: Array
    pair_starts: Array


class Planner:
    def __init__(self, topology: Dataset) -> None:
        self._topology, self.header = topology, topology.header
        self.network = Network(self.header)
        self.layers = Layers(self.network)
        roles, self._needs = self.network.roles, self.header.needs
        self._spacecraft_count = int((roles <= Role.USER).sum())
        self.rules = Rules(
            int((roles == Role.GNSS).sum()),
            int((roles <= Role.LP).sum()),
            self.header.timing.slots_per_state,
            self.layers.table,
            self.network.table,
        )

    @cached_property
    def most_links_per_state(self) -> int:
        """Of those that are not held."""
        counts, most = self.network.terminal_counts, 0
        for layer in self.layers.table:
            own = counts[:, layer["terminal"]]
            ends = np.sort(own[self.network.roles <= Role.USER])[::-1][: layer["vertex_count"]].sum()
            per_slot = min(own[self.network.roles <= Role.LP].sum(), ends // 2)
            most += int(per_slot * (self.rules.slots_per_state // layer["slots"]))
        return most

    def policy(self, algorithm: Algorithm, parameters: Parameters) -> Policy:
        return make_policy(algorithm, parameters, self.header, MAX_WEIGHT // (weight_factor(self.rules) + 1))

    def with_held_links(self) -> Dataset:
        """The topology, with a column `held_setup` where links are held. `candidates` takes its blocks."""
        return with_held_links(self._topology, self.network)

    def blocks(self, states_per_block: int) -> Iterator[Block]:
        return state_blocks(self.with_held_links(), states_per_block)

    def candidates(self, block: Block) -> Candidates:
        """Pairs that no link may join (two users, say, or one with an absent end) are left out."""
        rows, count, layer_count = block.rows, len(self.network.nodes), len(self.layers)
        refuse_bad_pairs(rows, self.network, self._topology.label)
        state = rows["state"] - np.int64(block.first_state)
        order = node_orders(self.header, block.first_state, block.states)
        numbers = np.argsort(order, axis=1).ravel()
        present = self.header.presence(block.first_state, block.states)
        a_cell, b_cell = state * count + rows["a"], state * count + rows["b"]
        is_usable = (rows["link"] != NO_KIND) & present.take(a_cell) & present.take(b_cell)
        a, b, layer = numbers.take(a_cell), numbers.take(b_cell), self.layers.of_link.take(rows["link"])
        low, high = np.minimum(a, b), np.maximum(a, b)

        usable = np.flatnonzero(is_usable & (layer != NO_LAYER))
        key = (((state * layer_count + layer) * count + low) * count + high)[usable]
        ranked = np.argsort(key)
        chosen = usable[ranked]
        pairs = np.zeros(len(chosen), PAIR)
        pairs["a"], pairs["b"], pairs["link"] = low[chosen], high[chosen], rows["link"][chosen]
        pair_starts = np.searchsorted(key[ranked], np.arange(block.states * layer_count + 1) * count * count)

        held_setup = rows.get("held_setup", np.full(len(state), NOT_HELD, np.int32))
        is_fixed = np.flatnonzero(
            is_usable & (self.network.to_station.take(rows["link"]) | (held_setup != NOT_HELD))
        )
        sighted = {name: values for name, values in rows.items() if name != "held_setup"}
        fixed = take(sighted, is_fixed) | {
            "slot": np.zeros(len(is_fixed), np.int32),
            "slots": np.full(len(is_fixed), self.rules.slots_per_state, np.int32),
            "setup_slots": np.maximum(held_setup[is_fixed], 0),
        }
        order = order[:, : self._spacecraft_count]
        nodes, terminals = self._opening(order, fixed, state[is_fixed], low[is_fixed], high[is_fixed])
        present = np.take_along_axis(present, order, axis=1)
        return Candidates(
            block.first_state,
            fixed,
            take(sighted, chosen),
            order,
            present,
            nodes,
            terminals,
            pairs,
            pair_starts,
        )

    def _opening(
        self, order: Array, fixed: Rows, state: Array, low: Array, high: Array
    ) -> tuple[Array, Array]:
        """The nodes and their free terminals as each state opens, with its ground links and held ones."""
        nodes = np.zeros(order.shape, NODE)
        nodes["role"], nodes["need"] = self.network.roles[order], self._needs[order]
        nodes["requests_service"] = nodes["role"] == Role.USER
        nodes["unit_slots"], nodes["grounded_from"] = self.layers.shortest_slots[order], NEVER
        terminals = np.ascontiguousarray(self.network.terminal_counts[order].transpose(0, 2, 1), np.int8)
        is_held = ~self.network.to_station.take(fixed["link"])
        grounded_from = nodes["grounded_from"]
        grounded_from[state[~is_held], low[~is_held]] = 0

        state, low, high, setup = (values[is_held] for values in (state, low, high, fixed["setup_slots"]))
        terminal, works = (
            self.network.table["terminal"][fixed["link"][is_held]],
            setup < self.rules.slots_per_state,
        )
        is_relay = high < self.rules.satellite_count
        for end, counts in ((low, works & is_relay), (high, works)):
            np.subtract.at(terminals, (state, terminal, end), 1)
            np.add.at(nodes["got"], (state, end), counts)
        # A chain of held links works once the last of them does.
        state, low, high, setup = (values[is_relay & works] for values in (state, low, high, setup))
        while (
            np.maximum(grounded_from[state, low], setup) != np.maximum(grounded_from[state, high], setup)
        ).any():
            for end, other in ((low, high), (high, low)):
                np.minimum.at(grounded_from, (state, end), np.maximum(grounded_from[state, other], setup))
        return nodes, terminals

    def new_job(self, candidates: Candidates, policy: Policy) -> tuple[Job, Workspace]:
        states, node_count = candidates.nodes.shape
        ranges_later = np.ascontiguousarray(self.layers.ranges_later[:, candidates.order].transpose(1, 0, 2))
        job = Job(
            *(self.rules, policy, _copied(candidates.nodes), candidates.terminals, ranges_later),
            *(_copied(candidates.pairs), candidates.pair_starts),
            np.zeros((states, len(self.layers), node_count), np.int8),
            np.zeros(states, CURSOR),
            np.empty(states * self.most_links_per_state, LINK),
            np.zeros(1, np.int64),
        )
        most_pairs = np.diff(candidates.pair_starts[:: max(len(self.layers), 1)]).max(initial=0)
        return job, new_workspace(node_count, int(most_pairs))

    def plan(
        self, candidates: Candidates, policy: Policy, run: Callable[[Job, Workspace], None] = plan_states
    ) -> Rows:
        job, space = self.new_job(candidates, policy)
        run(job, space)
        return self.plan_rows(candidates, job.links[: job.link_count[0]])

    def plan_rows(self, candidates: Candidates, links: Array) -> Rows:
        """In order of state, slot, pair and kind, whatever order the nodes had within the state."""
        fixed, slot_key = candidates.fixed, len(self.network.nodes) ** 2 * len(self.network.table)
        sighted = join([candidates.rows, fixed])
        row = np.concatenate(
            [links["pair"], len(candidates.pairs) + np.arange(len(fixed["a"]))], dtype=np.intp
        )
        slot, setup_slots = (np.concatenate([links[name], fixed[name]]) for name in ("slot", "setup_slots"))
        first_slots = (sighted["state"] - np.int64(candidates.first_state)) * self.rules.slots_per_state
        keys = link_keys({**sighted, "state": first_slots}, self.network)
        # The links come slot by slot, and a merging sort makes use of that.
        order = np.argsort(keys.take(row) + slot * np.int64(slot_key), kind="stable")
        sighted["slots"] = self.network.table["slots"].astype(np.int32).take(sighted["link"])
        return take(sighted, row.take(order)) | {
            "slot": slot.take(order),
            "setup_slots": setup_slots.take(order),
        }


def _copied(records: Array) -> Array:
    """As bytes: NumPy would copy field by field."""
    return records.view(np.uint8).copy().view(records.dtype)
