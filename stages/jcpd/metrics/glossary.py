"""What each metric's key means to a reader: its group, its name, its unit and a few words."""

import functools
import re
from collections.abc import Iterable
from typing import NamedTuple

GROUPS = USERS, RANGING, TO_GROUND, LINKS, OTHER = "Users", "Ranging", "To ground", "Links", "Other"
ROLE_NAMES = {"gnss": "GNSS", "lp": "LP", "user": "user"}


class Term(NamedTuple):
    """Keys that differ only in their role, pair of roles, kind of link or terminal share a `family`."""

    family: str  # such as delay_p95
    group: str
    name: str
    unit: str  # none for a pure number
    meaning: str
    subject: str = ""  # such as GNSS, or a name of the user's own

    @property
    def label(self) -> str:
        return f"{self.name}, {self.subject}" if self.subject else self.name


_PER_STATE, _SHARE, _OWN_SLOTS = "per state", "share", "slots"
_FAMILIES = {
    family: Term(family, group, *words)
    for group, families in {
        USERS: {
            "satisfaction": ("satisfaction", _SHARE, "share of the requested links that are served"),
            "fairness_users": (
                "fairness",
                "",
                "Jain's index of the users' satisfaction; 1 if they fare alike",
            ),
            "missing_user_links": ("user links missing", "links", "requested links not served, in all"),
            "four_partners": ("four partners", _SHARE, "share of user-states with four satellites or more"),
        },
        RANGING: {
            "ranging_met": (
                "target met",
                _SHARE,
                "share of satellite-states that reach their ranging target",
            ),
            "missing_ranging_links": ("ranging links missing", "links", "links short of the targets, in all"),
            "ranging": ("effective links", _PER_STATE, "links of a satellite that count for ranging"),
            "partners": ("partners", _PER_STATE, "different satellites that a node links to"),
            "pdop": ("PDOP", "", "position dilution of precision; lower is better"),
            "pdop_median": ("PDOP median", "", "median position dilution of precision; lower is better"),
            "pdop_p95": ("PDOP p95", "", "95th percentile of PDOP"),
            "pdop_singular": ("no PDOP", _SHARE, "share of node-states whose links fix no position"),
        },
        TO_GROUND: {
            "wait_s": (
                "wait",
                "s",
                "mean wait of a satellite that is not grounded for a link to one that is",
            ),
            "delay": ("delay mean", _OWN_SLOTS, "mean wait for a slot with a way to the ground"),
            "delay_p95": ("delay p95", _OWN_SLOTS, "the delay that 95% of the slots do not exceed"),
            "delay_max": ("delay max", _OWN_SLOTS, "the longest delay"),
            "latency_s": ("latency mean", "s", "mean time for data to reach a station, by store and forward"),
            "latency_p95_s": ("latency p95", "s", "the latency that 95% of the data do not exceed"),
            "undelivered": ("undelivered", _SHARE, "share of data with no way to a station left in the plan"),
            "grounded": ("grounded", _SHARE, "share of time with a standing way to the ground"),
            "hops": ("hops", "links", "mean held links to an anchor, while grounded"),
            "anchor_share": ("anchor", _SHARE, "share of states with a link to a station"),
        },
        LINKS: {
            "links": ("links", _PER_STATE, "links, each one slot of its own kind"),
            "links_kind": ("links of kind", _PER_STATE, "links of this kind"),
            "retargetings": ("retargetings", _PER_STATE, "links that do not go on from the slot before"),
            "retargetings_kind": ("retargetings of kind", _PER_STATE, "new links of this kind"),
            "kept_kind": ("kept of kind", _SHARE, "share of these held links kept from the slot before"),
            "utilisation": ("utilisation", _SHARE, "share of time that a terminal is linked"),
            "utilisation_terminal": ("utilisation of terminal", _SHARE, "share of time that it is linked"),
        },
        OTHER: {
            "nodes": ("nodes", "", "nodes in the group"),
            "states": ("states", "", "states in which a node is present"),
            "present": ("present", "", "1 if the node is there throughout the state"),
            "need": ("need", _PER_STATE, "the links that the scenario asks for"),
            "missing_links": ("missing", "links", "links short of the need, in all"),
        },
    }.items()
    for family, words in families.items()
}
_SLOT_OF_ROLE = {"gnss": "ShortSlots", "lp": "LongSlots"}


@functools.cache
def term(key: str) -> Term:
    """For a key of any table of metrics. One that is not known stands for itself."""
    if key in _FAMILIES:
        return _FAMILIES[key]
    if named := re.fullmatch(r"([a-z]+_(?:kind|terminal))_(.*)", key, re.DOTALL):
        family, subject = named.groups()
    elif pair := re.fullmatch(r"links_(gnss|lp)_(gnss|lp|user)", key):
        family, subject = "links", "\u2013".join(ROLE_NAMES[role] for role in pair.groups())
    elif of_role := re.fullmatch(r"(\w+)_(gnss|lp|user)(_s|)", key):
        family, subject = of_role[1] + of_role[3], ROLE_NAMES[of_role[2]]
        if family in _FAMILIES and _FAMILIES[family].unit == _OWN_SLOTS:
            return _FAMILIES[family]._replace(subject=subject, unit=_SLOT_OF_ROLE.get(of_role[2], _OWN_SLOTS))
    else:
        family, subject = key, ""
    return (
        _FAMILIES[family]._replace(subject=subject) if family in _FAMILIES else Term(key, OTHER, key, "", "")
    )


def grouped(keys: Iterable[str]) -> dict[str, list[str]]:
    """The keys of each group, in the order for reading."""
    places = {family: place for place, family in enumerate(_FAMILIES)}
    groups: dict[str, list[str]] = {}
    for key in sorted(keys, key=lambda key: places.get(term(key).family, len(places))):
        groups.setdefault(term(key).group, []).append(key)
    return groups
