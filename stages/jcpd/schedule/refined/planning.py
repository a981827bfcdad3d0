"""This module makes the initial plan of a run of states, and hands it to the compiled search."""

import numpy as np

from jcpd import limits
from jcpd.errors import JcpdError
from jcpd.network.dataset import Rows
from jcpd.schedule.planner import Candidates, Planner
from jcpd.schedule.policies.dispatch import Policy
from jcpd.schedule.process import plan_states
from jcpd.schedule.reach import most_links
from jcpd.schedule.refined.annealing import annealing_schedule
from jcpd.schedule.refined.search import refine_states
from jcpd.schedule.refined.search_state import new_search


class Refiner:
    """A refiner makes the refined plan of one network, at an effort that is 1 if none is given."""

    def __init__(self, planner: Planner, effort: int | None) -> None:
        self._planner, self.effort = planner, 1 if effort is None else effort
        if not isinstance(self.effort, int | np.integer) or not 1 <= self.effort <= limits.MAX_EFFORT:
            raise JcpdError(
                f"the effort must be a whole number from 1 to {limits.MAX_EFFORT:,}, not {effort!r}"
            )
        self.effort = int(self.effort)
        has_rounds = bool(planner.layers.table["has_rounds"].any())
        self._sweeps = annealing_schedule(self.effort, planner.most_links_per_state, has_rounds)

    def plan(self, candidates: Candidates, policy: Policy) -> Rows:
        """Return the rows of a plan that starts from that of `policy`, and is never worse."""
        planner, first_state = self._planner, candidates.first_state
        job, space = planner.new_job(candidates, policy)
        plan_states(job, space)
        links = job.links[: job.link_count[0]]
        if len(candidates.pairs):
            states = np.arange(first_state, first_state + len(candidates.nodes) + 1)
            link_starts = np.searchsorted(candidates.rows["state"][links["pair"]], states)
            targets = np.minimum(candidates.nodes["need"], most_links(planner, candidates))
            seeds = states.astype(np.uint64)
            job, _ = planner.new_job(candidates, policy)
            search = new_search(job, self._sweeps, targets, seeds, links, link_starts)
            refine_states(job, search, space, candidates.nodes)
            links = job.links[: job.link_count[0]]
        return planner.plan_rows(candidates, links)
