"""This module counts a plan's targets, and gathers the missed ones by role and cause."""

from typing import NamedTuple

import numpy as np

from jcpd.network.dataset import Array, Rows, take
from jcpd.network.kinds import Network
from jcpd.tools.explain.causes import diagnose
from jcpd.tools.explain.findings import Finding, finding_of
from jcpd.tools.explain.misses import Misses
from jcpd.tools.explain.review import Review
from jcpd.tools.explain.wording import ROLE_NOUNS, counted, percent


class Tally(NamedTuple):
    """A tally counts one role's targets. A target is the links that one node asks for in one state."""

    role: str
    targets: int
    met: int
    text: str


class TargetTally:
    """This sums up the targets of the nodes and states that were asked about, block by block."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._by_role_and_cause: dict[tuple[int, int], Misses] = {}
        # By node. The last two count the states that no fault concerned, whether asked about or not.
        self._targets, self._fault_free_targets, self._fault_free_misses = np.zeros(
            (3, len(network.nodes)), np.int64
        )

    def add(self, review: Review, is_in_question: Array) -> Rows | None:
        """Take in a block, and return its cases if it has any. `is_in_question` is by state and node."""
        has_target, is_missed = review.needs > 0, review.got < review.needs
        is_fault_free = review.untouched_by_faults() & has_target
        self._fault_free_targets += is_fault_free.sum(axis=0)
        self._fault_free_misses += (is_fault_free & is_missed).sum(axis=0)
        self._targets += (is_in_question & has_target).sum(axis=0)
        if not (examined := is_in_question & is_missed).any():
            return None
        cases = diagnose(review, examined)
        roles = self._network.roles[cases["node"]]
        for role, cause in set(zip(roles.tolist(), cases["cause"].tolist(), strict=True)):
            alike = take(cases, (roles == role) & (cases["cause"] == cause))
            if (role, cause) in self._by_role_and_cause:
                self._by_role_and_cause[role, cause].add(alike)
            else:
                self._by_role_and_cause[role, cause] = Misses(self._network, alike)
        return cases

    @property
    def all_misses(self) -> list[Misses]:
        """Return the misses of each role and cause, the most first."""
        return sorted(
            self._by_role_and_cause.values(), key=lambda misses: (-misses.count, misses.role, misses.cause)
        )

    def findings(self) -> list[Finding]:
        fault_free = self._fault_free_targets, self._fault_free_misses
        return [finding_of(self._network, misses, *fault_free) for misses in self.all_misses]

    def by_role(self) -> list[Tally]:
        """Return a tally for each role in which a node that was asked about wants links."""
        tallies = []
        for role, noun in ROLE_NOUNS.items():
            if targets := int(self._targets[self._network.roles == role].sum()):
                met = targets - sum(misses.count for misses in self.all_misses if misses.role == role)
                share = f"{met:,} of {counted(targets, 'target')} ({percent(met, targets)})"
                tallies.append(
                    Tally(role.name.lower(), targets, met, f"{noun[0].upper()}{noun[1:]}s met {share}.")
                )
        return tallies

    def verdict(self, has_ground_findings: bool) -> str:
        """Return the sentence that says how many targets were missed in all."""
        targets, missed = int(self._targets.sum()), sum(misses.count for misses in self.all_misses)
        if not targets and has_ground_findings:
            return "These nodes ask for no links between spacecraft, so they have no target to miss."
        if not targets:
            return "No node asks for links, so there is no target to miss."
        if not missed:
            return f"All {targets:,} targets were met." if targets > 1 else "The one target was met."
        verb = "was" if missed == 1 else "were"
        return f"{missed:,} of {counted(targets, 'target')} {verb} missed ({percent(missed, targets)})."
