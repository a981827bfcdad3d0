"""A few words on each metric, for readers of the report."""

_BY_PREFIX = {
    "links_": "links per state",
    "satisfaction": "share of requested links served",
    "ranging_met_": "share of satellite-states on target",
    "ranging_": "effective links per satellite and state",
    "delay_max_": "longest wait for an anchor, {slots}",
    "delay_p95_": "95th percentile of the wait, {slots}",
    "delay_": "mean wait for an anchor, {slots}",
    "partners_": "distinct partners per satellite and state",
    "utilisation_": "share of time that a terminal is linked",
    "fairness_": "Jain's index of users' satisfaction",
    "pdop_median_": "median PDOP",
    "pdop_p95_": "95th percentile of PDOP",
    "pdop_singular_": "share of satellite-states with no PDOP",
}


def meaning(metric: str) -> str:
    text = next(text for prefix, text in _BY_PREFIX.items() if metric.startswith(prefix))
    return text.format(slots="ShortSlots" if metric.endswith("gnss") else "LongSlots")
