"""The satellites' ranging targets are relaxed with an augmented Lagrangian.

A satellite that is m links short of its target pays `multiplier * m + slope * m^2 / 2`, and late in a cooling
`shortfall_penalty * m` besides. The slope grows with the multiplier, so a multiplier that has far to go
moves in ever larger steps.
"""

from jcpd.compiled import inlined
from jcpd.schedule.refined import constants
from jcpd.schedule.refined.search_state import NodeSearchState, SweepSettings


@inlined
def dominant_value(slots_per_state: int) -> float:
    """Return a value that exceeds the effect of any one link on the waiting."""
    return constants.DOMINANT_FACTOR * slots_per_state**2


@inlined
def _slope(satellite: NodeSearchState, sweep: SweepSettings) -> float:
    slope: float = sweep.base_slope + sweep.slope_growth * satellite.multiplier
    return slope


@inlined
def ranging_link_value(satellite: NodeSearchState, sweep: SweepSettings) -> float:
    """Return how much less a satellite pays with one more effective link.

    Past its target a link keeps a share of that value, which fades, and is always worth a little.
    """
    missing = satellite.target - satellite.counted_links
    # From m to m - 1, m^2 / 2 falls by m - 1/2.
    value = satellite.multiplier + _slope(satellite, sweep) * (min(missing, constants.SHORTFALL_CLIP) - 0.5)
    if_needed: float = value + sweep.shortfall_penalty
    if_spare: float = max(value * sweep.surplus_share, 0.0) + constants.SPARE_LINK_VALUE
    return if_needed if missing > 0 else if_spare


@inlined
def update_multiplier(satellite: NodeSearchState, sweep: SweepSettings, slots_per_state: int) -> None:
    """Take a projected subgradient step: up if the last plan left the satellite short, down if over."""
    if sweep.is_restart:
        satellite.multiplier = constants.FIRST_MULTIPLIER
        return
    missing = satellite.target - satellite.counted_links
    subgradient = min(max(missing, -constants.SHORTFALL_CLIP), constants.SHORTFALL_CLIP)
    step = constants.MULTIPLIER_STEP * _slope(satellite, sweep) * subgradient
    satellite.multiplier = min(max(satellite.multiplier + step, 0.0), dominant_value(slots_per_state))
