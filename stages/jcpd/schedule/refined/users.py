"""Users' links are laid out evenly at a restart, and then move to cheaper slots.

A link's cost is the opportunity cost of the satellite's terminal, less what it gains by spreading the user's
links over the state and over satellites. A move takes two sweeps. In the first, the user takes one link too
many, which must be cheaper than its costliest. In the second it gives up each link in turn, and takes back
those that are cheaper than the costliest.
"""

from jcpd.compiled import inlined
from jcpd.network.dataset import Array
from jcpd.schedule.refined import constants
from jcpd.schedule.refined.multipliers import dominant_value
from jcpd.schedule.refined.random_numbers import random_share
from jcpd.schedule.refined.search_state import NodeSearchState, Search, SweepSettings


@inlined
def assess_user(search: Search, sweep: SweepSettings, index: int, start: int, stop: int, slots: int) -> None:
    """Decide whether a user takes a link from ShortSlot `start` to `stop`, and work out what it gains.

    `index` is the user's number, and `slots` is the state's length.
    """
    user = search.nodes[index]
    if _is_link_due(user, sweep, index, stop / slots):
        user.link_value = _due_link_value(user, slots)
    else:
        user.link_value = _moved_link_value(user, sweep)
        user.is_free &= _may_move_link(user, sweep, search.counters, stop - start, slots)
    if user.is_free:
        user.wait_reduction = _wait_reduction(user, start, stop, search.next_served[index, stop], slots)


@inlined
def _is_link_due(user: NodeSearchState, sweep: SweepSettings, index: int, elapsed_share: float) -> bool:
    """Tell whether a user needs a link in the slot that ends after this share of the state.

    One that is short does. At a restart, though, it waits for its turn: its links are evenly spaced, and
    each user has another phase.
    """
    if user.counted_links >= user.target:
        return False
    if not sweep.is_restart:
        return True
    phase = constants.EARLIEST_PHASE + (1 - constants.EARLIEST_PHASE) * ((index + 1) * sweep.phase_step % 1)
    return bool(elapsed_share >= (user.counted_links + phase) / max(user.target, 1))


@inlined
def _due_link_value(user: NodeSearchState, slots: int) -> float:
    """Return a value that outweighs all waiting and ranging. Users that were often left short come first."""
    priority: float = 1 + user.short_sweeps / constants.SHORT_SWEEPS_TO_DOUBLE
    return dominant_value(slots) * constants.DUE_LINK_FACTOR * slots * priority


@inlined
def _moved_link_value(user: NodeSearchState, sweep: SweepSettings) -> float:
    """Return the value of one link too many: the cost of the link that it would replace, less a margin."""
    value: float = user.max_link_cost - sweep.keep_bonus - sweep.keep_share * abs(user.max_link_cost)
    return value


@inlined
def _may_move_link(
    user: NodeSearchState, sweep: SweepSettings, counters: Array, length: int, slots: int
) -> bool:
    """Tell whether a user with all its links is offered another: in a slot that it had, or by chance."""
    if user.counted_links != user.target or sweep.move_chance == 0:
        return False
    chance = sweep.move_chance * max(constants.MOVE_CHANCE_SLOTS * length / slots, 1.0)
    return bool(user.had_link_in_slot or random_share(counters) < chance)


@inlined
def _wait_reduction(user: NodeSearchState, start: int, stop: int, next_served: int, slots: int) -> float:
    """Return the value of splitting a user's wait with a link, by the fall in the squares of its waits."""
    before, after = max(start - user.served_until, 0), next_served - stop
    before_factor = constants.EDGE_WAIT_FACTOR if user.served_until == 0 else 1
    after_factor = constants.EDGE_WAIT_FACTOR if next_served == slots else 1
    unsplit = max(before_factor, after_factor) * (before + stop - start + after) ** 2
    reduction: float = (unsplit - before_factor * before**2 - after_factor * after**2) / slots**2
    return constants.USER_WAIT_VALUE * reduction


@inlined
def update_user(user: NodeSearchState, sweep: SweepSettings, held_links: int, slots: int) -> None:
    """Carry a user over to the next sweep. If it was left short, it gains priority and may raise prices."""
    user.max_link_cost, user.max_link_cost_so_far = user.max_link_cost_so_far, -constants.PROHIBITIVE
    if sweep.is_restart:
        user.counted_links, user.price_cap = held_links, 0.0
    elif user.counted_links < user.target:
        user.short_sweeps += 1
        raised = constants.PRICE_CAP_GROWTH * user.price_cap + sweep.base_slope
        user.price_cap = min(raised, constants.PRICE_CAP_LIMIT * dominant_value(slots))
