"""The planner turns a topology's rows into the slot process's arrays, and its links into a plan's rows."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from jcpd.network.dataset import Array, Block, Dataset, Rows, join, state_blocks, take
from jcpd.network.kinds import NO_KIND, Network, link_keys
from jcpd.network.parts import Role
from jcpd.network.validation import refuse_bad_pairs
from jcpd.schedule.choices import Algorithm
from jcpd.schedule.held.sequence import held_setup_of, with_held_links
from jcpd.schedule.layers import NO_LAYER, Layers
from jcpd.schedule.ledger import NEVER, NODE, PAIR
from jcpd.schedule.matching.workspace import MAX_WEIGHT, Workspace, new_workspace
from jcpd.schedule.ordering import node_orders
from jcpd.schedule.parameters import Parameters
from jcpd.schedule.policies.dispatch import Policy, make_policy
from jcpd.schedule.process import CURSOR, LINK, Job, Rules, plan_states, weight_factor


class Candidates(NamedTuple):
    """These are the pairs of a run of states, ready for any policy. The last four arrays are a `Job`'s."""

    first_state: int
    fixed: Rows  # of the plan: the ground links and the held ones
    rows: Rows  # of the topology, for each of `pairs`
    order: Array  # by state and number: the spacecraft's index in the header
    present: Array  # by state and number
    nodes: Array
    terminals: Array
    pairs: Array
    pair_starts: Array


class Planner:
    """A planner holds what all states of one topology share. Any thread may use it."""

    def __init__(self, topology: Dataset) -> None:
        self._topology, self.header = topology, topology.header
        self.network = Network(self.header)
        self.layers = Layers(self.network)
        self._abilities = self.network.abilities
        self._spacecraft_count = int(self._abilities.is_spacecraft.sum())
        self.rules = Rules(
            gnss_count=int((self.network.roles == Role.GNSS).sum()),
            satellite_count=int(self._abilities.relays.sum()),
            slots_per_state=self.header.timing.slots_per_state,
            layers=self.layers.table,
            kinds=self.network.table,
        )

    @cached_property
    def most_links_per_state(self) -> int:
        """Return the most links that a state can have, not counting held ones and those to stations."""
        most = 0
        for layer in self.layers.table:
            counts = self.network.terminal_counts[:, layer["terminal"]]
            ends = np.sort(counts)[::-1][: layer["vertex_count"]].sum()
            per_slot = min(counts[self._abilities.relays].sum(), ends // 2)
            most += int(per_slot * (self.rules.slots_per_state // layer["slots"]))
        return most

    def policy(self, algorithm: Algorithm, parameters: Parameters) -> Policy:
        return make_policy(algorithm, parameters, self.header, MAX_WEIGHT // (weight_factor(self.rules) + 1))

    def with_held_links(self) -> Dataset:
        """Return the topology that `candidates` takes: with a column `held_setup` if links are held."""
        return with_held_links(self._topology, self.network)

    def blocks(self, states_per_block: int) -> Iterator[Block]:
        return state_blocks(self.with_held_links(), states_per_block)

    def candidates(self, block: Block) -> Candidates:
        """Prepare a block's states, without pairs that no link may join or that have an absent end."""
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

        held_setup = held_setup_of(rows, self.network)
        is_fixed = np.flatnonzero(is_usable & (held_setup >= 0))
        sighted = {name: values for name, values in rows.items() if name != "held_setup"}
        fixed = take(sighted, is_fixed) | {
            "slot": np.zeros(len(is_fixed), np.int32),
            "slots": np.full(len(is_fixed), self.rules.slots_per_state, np.int32),
            "setup_slots": held_setup[is_fixed],
        }
        order = order[:, : self._spacecraft_count]
        nodes, terminals = self._opening(order, fixed, state[is_fixed], low[is_fixed], high[is_fixed])
        needs = np.take_along_axis(self.header.needs_in(block.first_state, block.states), order, axis=1)
        # A user's held link can outlast its window, and no user may have more links than it needs.
        nodes["need"] = np.maximum(needs, nodes["got"] * nodes["requests_service"])
        present = np.take_along_axis(present, order, axis=1)
        return Candidates(
            first_state=block.first_state,
            fixed=fixed,
            rows=take(sighted, chosen),
            order=order,
            present=present,
            nodes=nodes,
            terminals=terminals,
            pairs=pairs,
            pair_starts=pair_starts,
        )

    def _opening(
        self, order: Array, fixed: Rows, state: Array, low: Array, high: Array
    ) -> tuple[Array, Array]:
        """Return the nodes and their free terminals as each state opens, after its ground and held links.

        `state`, `low` and `high` give each of those links' state in the block, and its ends' numbers.
        """
        nodes = np.zeros(order.shape, NODE)
        nodes["role"] = self.network.roles[order]
        nodes["requests_service"] = self._abilities.requests_service[order]
        nodes["unit_slots"], nodes["grounded_from"] = self.layers.shortest_slots[order], NEVER
        terminals = np.ascontiguousarray(self.network.terminal_counts[order].transpose(0, 2, 1), np.int8)
        is_held = ~self.network.to_station.take(fixed["link"])
        grounded_from, setup = nodes["grounded_from"], fixed["setup_slots"]
        anchors = ~is_held & (low < self.rules.satellite_count) & (setup < self.rules.slots_per_state)
        np.minimum.at(grounded_from, (state[anchors], low[anchors]), setup[anchors])

        state, low, high, setup = (values[is_held] for values in (state, low, high, setup))
        terminal = self.network.table["terminal"][fixed["link"][is_held]]
        works = setup < self.rules.slots_per_state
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
        """Return fresh arrays for the slot process, and memory for the matcher."""
        states, node_count = candidates.nodes.shape
        ranges_later = np.ascontiguousarray(self.layers.ranges_later[:, candidates.order].transpose(1, 0, 2))
        job = Job(
            rules=self.rules,
            policy=policy,
            nodes=_copied(candidates.nodes),
            terminals=candidates.terminals,
            ranges_later=ranges_later,
            pairs=_copied(candidates.pairs),
            pair_starts=candidates.pair_starts,
            free=np.zeros((states, len(self.layers), node_count), np.int8),
            cursors=np.zeros(states, CURSOR),
            links=np.empty(states * self.most_links_per_state, LINK),
            link_count=np.zeros(1, np.int64),
        )
        most_pairs = np.diff(candidates.pair_starts[:: max(len(self.layers), 1)]).max(initial=0)
        return job, new_workspace(node_count, int(most_pairs))

    def plan(
        self, candidates: Candidates, policy: Policy, run: Callable[[Job, Workspace], None] = plan_states
    ) -> Rows:
        """Plan the states with the slot process that `run` carries out, and return the plan's rows."""
        job, space = self.new_job(candidates, policy)
        run(job, space)
        return self.plan_rows(candidates, job.links[: job.link_count[0]])

    def plan_rows(self, candidates: Candidates, links: Array) -> Rows:
        """Return the slot process's links and the fixed ones as rows, by state, slot, pair and kind."""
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
    """Copy records as bytes, since NumPy would copy them field by field."""
    return records.view(np.uint8).copy().view(records.dtype)
