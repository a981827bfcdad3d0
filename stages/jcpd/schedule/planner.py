"""Between a topology's rows and the slot process's arrays."""

import hashlib
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from jcpd.errors import JcpdError
from jcpd.network.dataset import Array, Block, Dataset, Rows, take
from jcpd.network.header import Role
from jcpd.schedule.choices import Algorithm
from jcpd.schedule.ledger import NODE, PAIR
from jcpd.schedule.matching.workspace import MAX_WEIGHT, Workspace, new_workspace
from jcpd.schedule.parameters import Parameters
from jcpd.schedule.policies.dispatch import Policy, make_policy
from jcpd.schedule.process import GROUND, KINDS, LINK, LONG, SHORT, Job, Rules, plan_states, weight_factor

_NO_KIND = -1
_KIND_BY_ROLES = np.full((len(Role), len(Role)), _NO_KIND)
_KIND_BY_ROLES[: Role.USER, : Role.STATION] = _KIND_BY_ROLES[: Role.STATION, : Role.USER] = LONG
_KIND_BY_ROLES[: Role.USER, Role.STATION] = _KIND_BY_ROLES[Role.STATION, : Role.USER] = GROUND
_KIND_BY_ROLES[Role.GNSS, Role.GNSS] = SHORT


class Candidates(NamedTuple):
    """A run of states, ready to be planned with any policy. `rows[i]` is the topology's row of `pairs[i]`."""

    rows: Rows
    needs: Array
    pairs: Array
    pair_starts: Array


class Planner:
    def __init__(self, topology: Dataset) -> None:
        self._header, self._label = topology.header, topology.label
        header, timing, ranging = self._header, self._header.timing, self._header.ranging
        self._roles, self._needs = header.roles, header.needs
        digests = b"".join(hashlib.blake2b(name.encode(), digest_size=8).digest() for name in header.names)
        self._name_hashes = np.frombuffer(digests, "<u8")
        self._terminal_roles = np.sort(self._roles[self._roles <= Role.USER])
        self.rules = Rules(
            int((self._roles == Role.GNSS).sum()),
            int((self._roles <= Role.LP).sum()),
            timing.slots_per_state // timing.slots_per_long,
            timing.slots_per_long,
            ranging.gnss_interval,
            ranging.lp_interval,
            ranging.user_interval,
        )

    @property
    def most_links_per_state(self) -> int:
        rules = self.rules
        return rules.long_slots * (rules.satellite_count + rules.slots_per_long * (rules.gnss_count // 2))

    def policy(self, algorithm: Algorithm, parameters: Parameters) -> Policy:
        return make_policy(algorithm, parameters, self._header, MAX_WEIGHT // (weight_factor(self.rules) + 1))

    def candidates(self, block: Block) -> Candidates:
        """Pairs that no link may join (two users, say, or one with an absent end) are left out."""
        rows, count = block.rows, len(self._roles)
        state = rows["state"] - np.int64(block.first_state)
        order = self._node_order(block)
        numbers = np.argsort(order, axis=1).ravel()
        present = self._header.presence(block.first_state, block.states).ravel()
        a_cell, b_cell = state * count + rows["a"], state * count + rows["b"]
        kind = _KIND_BY_ROLES[self._roles[rows["a"]], self._roles[rows["b"]]]
        low, high = np.minimum(numbers[a_cell], numbers[b_cell]), np.maximum(numbers[a_cell], numbers[b_cell])
        usable = np.flatnonzero((kind != _NO_KIND) & present[a_cell] & present[b_cell])
        key = (((state * KINDS + kind) * count + low) * count + high)[usable]
        ranked = np.argsort(key)
        key, chosen = key[ranked], usable[ranked]
        self._refuse(rows, np.flatnonzero(rows["a"] == rows["b"]), "a node is paired with itself")
        self._refuse(rows, chosen[1:][key[1:] == key[:-1]], "a pair is listed twice")
        pairs = np.zeros(len(chosen), PAIR)
        pairs["a"], pairs["b"] = low[chosen], high[chosen]
        pair_starts = np.searchsorted(key, np.arange(block.states * KINDS + 1) * count * count)
        needs = np.ascontiguousarray(self._needs[order[:, : len(self._terminal_roles)]])
        return Candidates(take(rows, chosen), needs, pairs, pair_starts)

    def plan(
        self, candidates: Candidates, policy: Policy, run: Callable[[Job, Workspace], None] = plan_states
    ) -> Rows:
        rows, needs, pairs, pair_starts = candidates
        nodes = np.zeros(len(self._terminal_roles), NODE)
        nodes["role"] = self._terminal_roles
        pair_counts = np.diff(pair_starts).reshape(-1, KINDS)
        links = np.empty(len(needs) * self.most_links_per_state + pair_counts[:, GROUND].sum(), LINK)
        job = Job(self.rules, policy, needs, pairs.copy(), pair_starts, nodes, links, np.zeros(1, np.int64))
        run(job, new_workspace(len(nodes), int(pair_counts.sum(axis=1).max())))
        made = links[: job.link_count[0]]
        # In order of state, slot and pair, whatever order the nodes had within the state.
        count, pair = len(self._roles), made["pair"].astype(np.intp)
        pair_key = (
            rows["state"] * np.int64(self._header.timing.slots_per_state * count) + rows["a"]
        ) * count + rows["b"]
        order = np.argsort(pair_key[pair] + made["slot"] * np.int64(count * count))
        return {**take(rows, pair[order]), "slot": made["slot"][order], "slots": made["slots"][order]}

    def _node_order(self, block: Block) -> Array:
        """For each state, the nodes by role, and within a role shuffled by their names and the state.

        Ties fall by this order. It favours no node, ignores the scenario's order, and is the same in a shard.
        """
        states = np.arange(block.first_state, block.first_state + block.states, dtype=np.uint64)
        mixed = self._name_hashes + states[:, None] * np.uint64(0x9E3779B97F4A7C15)  # SplitMix64
        mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        return np.lexsort((mixed ^ (mixed >> np.uint64(31)), np.broadcast_to(self._roles, mixed.shape)))

    def _refuse(self, rows: Rows, faulty: Array, cause: str) -> None:
        if len(faulty):
            a, b = (self._header.names[rows[end][faulty[0]]] for end in "ab")
            raise JcpdError(f"{self._label}: in state {rows['state'][faulty[0]]}, {cause}: {a!r} and {b!r}")
