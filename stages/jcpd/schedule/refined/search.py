"""The outer loop scores the last plan, updates the multipliers and sweeps again. It keeps the best plan."""

from jcpd.compiled import entry_point, inlined
from jcpd.network.dataset import Array
from jcpd.schedule.matching.workspace import Workspace
from jcpd.schedule.process import Job, first_pair, reserve_state_arcs
from jcpd.schedule.refined import constants
from jcpd.schedule.refined.lookahead import Score, evaluate_last_plan, lay_out_links_ahead
from jcpd.schedule.refined.multipliers import update_multiplier
from jcpd.schedule.refined.prices import reset_prices
from jcpd.schedule.refined.search_state import Search, SweepSettings
from jcpd.schedule.refined.sweep import run_sweep
from jcpd.schedule.refined.users import update_user

_INFINITY = 2**62


@entry_point
def refine_states(job: Job, search: Search, space: Workspace, openings: Array) -> None:
    """Search each state of a job, and leave the best plans in `job.links`.

    `openings` has each state's nodes as it opens, since a sweep changes those of the job.
    """
    counters = search.counters[0]
    for state in range(len(job.nodes)):
        first_link, opening = job.link_count[0], openings[state]
        reserve_state_arcs(job, space, state)
        _open_state(job, search, state)
        best = Score(_INFINITY, 0, 0)
        missing_after_usual, fewest_missing_in_phase = 0, _INFINITY
        for number in range(len(search.sweeps) + 1):  # the last pass only scores the last sweep
            last = evaluate_last_plan(job, search, state, opening)
            if last <= best and not _is_moving_a_link(search):
                best = last
                counters.best_links = _copy_links(search.last_plan[: counters.last_links], search.best_plan)
            if number == len(search.sweeps):
                break

            sweep, missing = search.sweeps[number], _missing_links(best)
            fewest_missing_in_phase = min(fewest_missing_in_phase, _missing_links(last))
            if sweep.starts_extra_phase:
                # The best plan may be an early, poor one, if the later ones each missed a link.
                if missing == 0 and best.squared_waits <= constants.SETTLED_WAIT_RATIO * last.squared_waits:
                    break
                missing_after_usual, fewest_missing_in_phase = missing, _INFINITY
            # Two phases that miss equally many links have most likely found the least.
            if sweep.starts_slow_phase and (missing == 0 or fewest_missing_in_phase == missing_after_usual):
                break

            _update_nodes(search, sweep, opening, job.rules.slots_per_state)
            _rewind(job, search, state, first_link)
            run_sweep(job, search, sweep, space, state)
            counters.last_links = _copy_links(job.links[first_link : job.link_count[0]], search.last_plan)
        best_links = search.best_plan[: counters.best_links]
        job.link_count[0] = first_link + _copy_links(best_links, job.links[first_link:])


@inlined
def _missing_links(score: Score) -> int:
    return score.missing_user_links + score.missing_ranging_links


@inlined
def _copy_links(links: Array, destination: Array) -> int:
    """Copy links to the start of `destination`, and return their number."""
    for index in range(len(links)):
        destination[index] = links[index]
    return len(links)


@inlined
def _is_moving_a_link(search: Search) -> bool:
    """Tell whether a user has a link too many, as it does halfway through a move. No such plan is kept."""
    is_moving = False
    for node in search.nodes:
        is_moving |= node.requests_service & (node.counted_links > node.target)
    return is_moving


@inlined
def _open_state(job: Job, search: Search, state: int) -> None:
    """Forget the state before, and take this state's initial plan as the last plan."""
    counters, starts = search.counters[0], search.initial_link_starts
    counters.random_state = search.seeds[state]
    initial_plan = search.initial_links[starts[state] : starts[state + 1]]
    counters.last_links = _copy_links(initial_plan, search.last_plan)
    for index, node in enumerate(search.nodes):
        node.target = search.targets[state, index]
        node.requests_service = job.nodes[state, index].requests_service
        node.short_sweeps, node.max_link_cost_so_far = 0, 0.0
        node.opportunity_cost, node.wait_reduction = 0.0, 0.0
    lay_out_links_ahead(job, search, state)
    reset_prices(job, search, state)


@inlined
def _update_nodes(search: Search, sweep: SweepSettings, opening: Array, slots_per_state: int) -> None:
    """Let each node learn from the last plan, before the sweep that has these settings."""
    for index, node in enumerate(search.nodes):
        if node.requests_service:
            update_user(node, sweep, opening[index].got, slots_per_state)
        else:
            update_multiplier(node, sweep, slots_per_state)


@inlined
def _rewind(job: Job, search: Search, state: int, first_link: int) -> None:
    """Take the slot process back to the state's first slot, with no link made."""
    cursor = job.cursors[state]
    cursor.first_short, cursor.layer, cursor.round = 0, 0, 0
    job.link_count[0], search.counters[0].passed_links = first_link, 0
    for node in search.nodes:
        node.served_until = 0
    for index, pair in enumerate(job.pairs[first_pair(job, state, 0) : first_pair(job, state + 1, 0)]):
        pair.effective_after, pair.linked_in, pair.links = 0, 0, 0
        search.last_plan_linked_in[index] = 0
