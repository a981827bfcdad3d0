"""This is the one table of metrics. The tables, the terminal, the report, sweeps and tuning all follow it.

A new metric is a function in `quantities.py` and an entry here, which says how that adds up (`adding.py`).
"""

from collections.abc import Iterable
from typing import NamedTuple

from jcpd.metrics import quantities as q
from jcpd.metrics.adding import Adding, Computed, Largest, Mean, Percentile, PerState, Total
from jcpd.metrics.choices import By
from jcpd.metrics.measurement import EPHEMERIS, LATENCY, MEASURED_ROLES
from jcpd.metrics.splits import (
    Split,
    each_held_kind,
    each_kind,
    each_pair_of_roles,
    each_role,
    each_terminal,
    kinds_together,
    roles_together,
)
from jcpd.network.parts import SATELLITE_ROLES, SPACECRAFT_ROLES, Role

GROUPS = USERS, RANGING, TO_GROUND, LINKS, OTHER = "Users", "Ranging", "To ground", "Links", "Other"
PER_STATE, SHARE = "per state", "share"
SLOTS_OF_ROLE = "slots"  # ShortSlots for a GNSS satellite, and LongSlots for an LP satellite
USER_ROLES = (Role.USER,)
PLAN_AND_STATE = (By.PLAN, By.STATE)
OF_NODES = (By.GROUP, By.NODE, By.NODE_STATE)
NOT_NODE_STATE = (By.PLAN, By.STATE, By.GROUP, By.NODE)
LOWEST_PRIORITY = 99


class Metric(NamedTuple):
    """A metric has one key in the rows of nodes, and a key for each subject in those of a plan or a state."""

    key: str
    group: str
    name: str
    unit: str  # empty for a pure number
    meaning: str
    adding: Adding
    adding_for_nodes: Adding | None = None  # if the rows of nodes count something else
    roles: tuple[Role, ...] = SPACECRAFT_ROLES  # it is null for a node of any other role
    split: Split = each_role
    tables: tuple[By, ...] = tuple(By)
    option: str | None = None  # without which it is not measured
    is_index: bool = False  # whether it runs from 0 to 1 though it is not a share; tuning treats both alike
    priority: int = LOWEST_PRIORITY  # a small terminal leaves out the highest numbers first

    @property
    def runs_from_0_to_1(self) -> bool:
        return self.unit == SHARE or self.is_index

    def key_for(self, subject: str) -> str:
        """Return the key for one subject. A unit stays at the end, as in `latency_gnss_s`."""
        if not subject:
            return self.key
        stem = self.key.removesuffix(f"_{self.unit}")
        return f"{stem}_{subject}{self.key.removeprefix(stem)}"


# They are in the order for reading, in which the report and the terminal show them.
METRICS = [
    Metric(
        key="satisfaction",
        group=USERS,
        name="satisfaction",
        unit=SHARE,
        meaning="share of the requested links that are served",
        adding=Mean(q.satisfaction, per=q.requests_links),
        roles=USER_ROLES,
        split=roles_together,
        priority=4,
    ),
    Metric(
        key="availability",
        group=USERS,
        name="availability",
        unit=SHARE,
        meaning="share of user-states with a link that works",
        adding=Mean(q.is_served, per=q.wants_service),
        roles=USER_ROLES,
        priority=7,
    ),
    Metric(
        key="availability_worst",
        group=USERS,
        name="worst day",
        unit=SHARE,
        meaning="availability of the worst user in its worst 24 hours",
        adding=Computed(q.worst_availability, worst_of=min),
        roles=USER_ROLES,
        tables=(By.PLAN, By.GROUP, By.NODE),
        priority=13,
    ),
    Metric(
        key="gap_max_s",
        group=USERS,
        name="longest gap",
        unit="s",
        meaning="the longest time that a user wants service and has no link that works",
        adding=Largest(q.longest_gap_s, among=q.wants_service),
        roles=USER_ROLES,
        priority=6,
    ),
    Metric(
        key="fairness_users",
        group=USERS,
        name="fairness",
        unit="",
        meaning="Jain's index of the users' satisfaction; 1 if they fare alike",
        adding=Computed(q.fairness, sums=[q.satisfaction, q.satisfaction_squared, q.requests_links]),
        roles=USER_ROLES,
        split=roles_together,
        tables=PLAN_AND_STATE,
        is_index=True,
        priority=21,
    ),
    Metric(
        key="missing_user_links",
        group=USERS,
        name="user links missing",
        unit="links",
        meaning="requested links not served, in all",
        adding=Total(q.missing_links),
        roles=USER_ROLES,
        split=roles_together,
        tables=PLAN_AND_STATE,
        priority=15,
    ),
    Metric(
        key="four_partners",
        group=USERS,
        name="four partners",
        unit=SHARE,
        meaning="share of user-states with four satellites or more",
        adding=Mean(q.has_four_partners, per=q.in_windows),
        roles=USER_ROLES,
        tables=NOT_NODE_STATE,
        priority=30,
    ),
    Metric(
        key="fix_available",
        group=USERS,
        name="fix available",
        unit=SHARE,
        meaning="share of user-states with four satellites or more and a PDOP of at most 6",
        adding=Mean(q.has_fix, per=q.requests_links),
        roles=USER_ROLES,
        option=EPHEMERIS,
        priority=14,
    ),
    Metric(
        key="ranging_met",
        group=RANGING,
        name="target met",
        unit=SHARE,
        meaning="share of satellite-states that reach their ranging target",
        adding=Mean(q.meets_target),
        roles=SATELLITE_ROLES,
        priority=5,
    ),
    Metric(
        key="missing_ranging_links",
        group=RANGING,
        name="ranging links missing",
        unit="links",
        meaning="links short of the targets, in all",
        adding=Total(q.missing_links),
        roles=SATELLITE_ROLES,
        split=roles_together,
        tables=PLAN_AND_STATE,
        priority=16,
    ),
    Metric(
        key="ranging",
        group=RANGING,
        name="effective links",
        unit=PER_STATE,
        meaning="links of a satellite that count for ranging",
        adding=Mean(q.ranging_links),
        roles=SATELLITE_ROLES,
        priority=12,
    ),
    Metric(
        key="partners",
        group=RANGING,
        name="partners",
        unit=PER_STATE,
        meaning="different satellites that a node links to",
        adding=Mean(q.partners, per=q.in_windows),
        priority=26,
    ),
    Metric(
        key="pdop",
        group=RANGING,
        name="PDOP",
        unit="",
        meaning="position dilution of precision; lower is better",
        adding=Mean(q.finite_pdop, per=q.has_pdop),
        tables=(By.NODE_STATE,),
        option=EPHEMERIS,
        priority=2,
    ),
    Metric(
        key="pdop_median",
        group=RANGING,
        name="PDOP median",
        unit="",
        meaning="median position dilution of precision; lower is better",
        adding=Percentile(q.every_pdop, 50),
        tables=NOT_NODE_STATE,
        option=EPHEMERIS,
        priority=3,
    ),
    Metric(
        key="pdop_p95",
        group=RANGING,
        name="PDOP p95",
        unit="",
        meaning="95th percentile of PDOP",
        adding=Percentile(q.every_pdop, 95),
        tables=NOT_NODE_STATE,
        option=EPHEMERIS,
        priority=22,
    ),
    Metric(
        key="pdop_singular",
        group=RANGING,
        name="no PDOP",
        unit=SHARE,
        meaning="share of node-states whose links fix no position",
        adding=Mean(q.lacks_pdop, per=q.in_windows),
        tables=NOT_NODE_STATE,
        option=EPHEMERIS,
        priority=23,
    ),
    Metric(
        key="wait_s",
        group=TO_GROUND,
        name="wait",
        unit="s",
        meaning="mean wait of a satellite that is not grounded for a link to one that is",
        adding=Mean(q.wait_s, per=q.ungrounded_slots),
        roles=SATELLITE_ROLES,
        split=roles_together,
        tables=NOT_NODE_STATE,
        priority=11,
    ),
    Metric(
        key="delay",
        group=TO_GROUND,
        name="delay mean",
        unit=SLOTS_OF_ROLE,
        meaning="mean wait for a slot with a way to the ground",
        adding=Mean(q.delay, per=q.delay_slots),
        roles=SATELLITE_ROLES,
        tables=NOT_NODE_STATE,
        priority=10,
    ),
    Metric(
        key="delay_p95",
        group=TO_GROUND,
        name="delay p95",
        unit=SLOTS_OF_ROLE,
        meaning="the delay that 95% of the slots do not exceed",
        adding=Computed(q.delay_p95),
        roles=SATELLITE_ROLES,
        tables=(By.PLAN, By.GROUP, By.NODE),
        priority=27,
    ),
    Metric(
        key="delay_max",
        group=TO_GROUND,
        name="delay max",
        unit=SLOTS_OF_ROLE,
        meaning="the longest delay",
        adding=Largest(q.longest_delay, among=q.delay_slots),
        roles=SATELLITE_ROLES,
        tables=NOT_NODE_STATE,
        priority=20,
    ),
    Metric(
        key="latency_s",
        group=TO_GROUND,
        name="latency mean",
        unit="s",
        meaning="mean time for data to reach a station, by store and forward",
        adding=Mean(q.latency_s, per=q.delivered_starts),
        option=LATENCY,
        priority=1,
    ),
    Metric(
        key="latency_p95_s",
        group=TO_GROUND,
        name="latency p95",
        unit="s",
        meaning="the latency that 95% of the data do not exceed",
        adding=Computed(q.latency_p95_s),
        tables=NOT_NODE_STATE,
        option=LATENCY,
        priority=8,
    ),
    Metric(
        key="undelivered",
        group=TO_GROUND,
        name="undelivered",
        unit=SHARE,
        meaning="share of data with no way to a station left in the plan",
        adding=Mean(q.undelivered_starts, per=q.data_starts),
        option=LATENCY,
        priority=9,
    ),
    Metric(
        key="grounded",
        group=TO_GROUND,
        name="grounded",
        unit=SHARE,
        meaning="share of time with a standing way to the ground",
        adding=Mean(q.grounded_slots, per=q.present_slots),
        roles=SATELLITE_ROLES,
        priority=24,
    ),
    Metric(
        key="hops",
        group=TO_GROUND,
        name="hops",
        unit="links",
        meaning="mean held links to an anchor, while grounded",
        adding=Mean(q.hop_slots, per=q.grounded_slots),
        roles=SATELLITE_ROLES,
        priority=29,
    ),
    Metric(
        key="anchor_share",
        group=TO_GROUND,
        name="anchor",
        unit=SHARE,
        meaning="share of states with a link to a station that works",
        adding=Mean(q.anchor_share),
        roles=SATELLITE_ROLES,
        tables=OF_NODES,
        priority=34,
    ),
    Metric(
        key="links",
        group=LINKS,
        name="links",
        unit=PER_STATE,
        meaning="links, each one slot of its own kind",
        adding=PerState(q.links_by_roles, is_whole=True),
        adding_for_nodes=Mean(q.links),
        roles=MEASURED_ROLES,
        split=each_pair_of_roles,
        priority=17,
    ),
    Metric(
        key="links_kind",
        group=LINKS,
        name="links of kind",
        unit=PER_STATE,
        meaning="links of this kind",
        adding=PerState(q.links_by_kind),
        split=each_kind,
        tables=PLAN_AND_STATE,
        priority=31,
    ),
    Metric(
        key="retargetings",
        group=LINKS,
        name="retargetings",
        unit=PER_STATE,
        meaning="links that do not go on from the slot before",
        adding=PerState(q.retargetings_by_kind),
        adding_for_nodes=Mean(q.node_retargetings),
        roles=MEASURED_ROLES,
        split=kinds_together,
        priority=33,
    ),
    Metric(
        key="retargetings_kind",
        group=LINKS,
        name="retargetings of kind",
        unit=PER_STATE,
        meaning="new links of this kind",
        adding=PerState(q.retargetings_by_kind),
        split=each_kind,
        tables=PLAN_AND_STATE,
        priority=38,
    ),
    Metric(
        key="kept_kind",
        group=LINKS,
        name="kept of kind",
        unit=SHARE,
        meaning="share of these held links kept from the slot before",
        adding=Mean(q.held_slots_kept, per=q.held_slots_begun),
        split=each_held_kind,
        tables=PLAN_AND_STATE,
        priority=28,
    ),
    Metric(
        key="utilisation",
        group=LINKS,
        name="utilisation",
        unit=SHARE,
        meaning="share of time that a terminal, or a station's limited antenna, is linked",
        adding=Mean(q.utilisation, per=q.utilisation_weight),
        roles=MEASURED_ROLES,
        priority=25,
    ),
    Metric(
        key="utilisation_terminal",
        group=LINKS,
        name="utilisation of terminal",
        unit=SHARE,
        meaning="share of time that it is linked",
        adding=Mean(q.busy_terminal_slots, per=q.terminal_slots),
        split=each_terminal,
        tables=PLAN_AND_STATE,
        priority=32,
    ),
    Metric(
        key="nodes",
        group=OTHER,
        name="nodes",
        unit="",
        meaning="nodes in the group",
        adding=Computed(q.node_counts),
        roles=MEASURED_ROLES,
        tables=(By.GROUP,),
        priority=35,
    ),
    Metric(
        key="states",
        group=OTHER,
        name="states",
        unit="",
        meaning="states in which a node is present",
        adding=Total(q.present),
        roles=MEASURED_ROLES,
        tables=(By.GROUP, By.NODE),
        priority=36,
    ),
    Metric(
        key="present",
        group=OTHER,
        name="present",
        unit="",
        meaning="1 if the node is there throughout the state",
        adding=Largest(q.present, among=None),
        roles=MEASURED_ROLES,
        tables=(By.NODE_STATE,),
        priority=37,
    ),
    Metric(
        key="need",
        group=OTHER,
        name="need",
        unit=PER_STATE,
        meaning="the links that the scenario asks for",
        adding=Largest(q.need, among=None),
        tables=OF_NODES,
        priority=18,
    ),
    Metric(
        key="missing_links",
        group=OTHER,
        name="missing",
        unit="links",
        meaning="links short of the need, in all",
        adding=Total(q.missing_links),
        tables=OF_NODES,
        priority=19,
    ),
]


def metrics_with(options: Iterable[str]) -> list[Metric]:
    """Return the metrics that are measured when these options are given."""
    allowed = {None, *options}
    return [metric for metric in METRICS if metric.option in allowed]
