"""This module decides which element sets are of one object.

A catalogue number says so, unless it is a placeholder or is reused. Then their positions decide.
"""

import re
from collections.abc import Sequence

import numpy as np

from jcpd.ephem.frames import World
from jcpd.ephem.sources.base import Entry
from jcpd.ephem.sources.elements import ElementSet, element_track
from jcpd.network.dataset import Array
from jcpd.text.clock import DAY_S
from jcpd.text.names import fold_name

_PLACEHOLDER = re.compile(r"0*|9{5,}|UNK(NOWN)?|NONE|NULL|NAN|N/?A|TB[AD]|-+", re.IGNORECASE)
# How far apart two sets of one object can be.
_ROUNDING_KM = 0.1
_REISSUE_KM = 100.0
_WITHIN_A_DAY_KM = 1_000.0


def element_entries(sets: Sequence[ElementSet], world: World) -> list[Entry]:
    """Return an entry for each object among the sets."""
    alike: dict[tuple[str, ...], list[ElementSet]] = {}
    for elements in sets:
        told_apart_by = (fold_name(elements.name), elements.designator) if _is_unnumbered(elements) else ()
        alike.setdefault((elements.catalogue_number, *told_apart_by), []).append(elements)

    return [_entry(object_sets, world) for group in alike.values() for object_sets in _objects(group)]


def _entry(sets: Sequence[ElementSet], world: World) -> Entry:
    """Make one object's entry, under its latest name. Of two sets with one epoch, the later listed holds."""
    by_epoch = {elements.epoch_utc: elements for elements in sets}
    in_order = [by_epoch[epoch] for epoch in sorted(by_epoch)]
    number = in_order[0].catalogue_number
    name = next((elements.name for elements in reversed(in_order) if elements.name), number)
    return Entry(name, number or name, lambda: element_track(in_order, world))


def _is_unnumbered(elements: ElementSet) -> bool:
    return bool(_PLACEHOLDER.fullmatch(elements.catalogue_number))


def _objects(sets: Sequence[ElementSet]) -> list[list[ElementSet]]:
    """Group sets by object. In order of time, each joins the nearest that it can belong to, or starts one."""
    if len(sets) == 1:
        return [list(sets)]
    objects: list[list[ElementSet]] = []
    # These arrays describe each object's latest set.
    epochs_days, positions_km = np.empty(len(sets)), np.empty((len(sets), 3))
    names = np.empty(len(sets), object)
    for elements in sorted(sets, key=lambda elements: elements.epoch_utc):
        count, name = len(objects), fold_name(elements.name)
        since_days, which = np.unique(
            np.append(epochs_days[:count] - elements.epoch_days, 0), return_inverse=True
        )
        propagated_km = np.nan_to_num(elements.positions_km(since_days))[which]
        apart_km = np.linalg.norm(propagated_km[:-1] - positions_km[:count], axis=1)
        is_doubtful = _is_unnumbered(elements) | (
            (names[:count] != name) & (names[:count] != "") & bool(name)
        )
        possible = np.flatnonzero(apart_km <= _limits_km(-since_days[which[:-1]], is_doubtful))
        index = int(possible[apart_km[possible].argmin()]) if len(possible) else count
        if index == count:
            objects.append([])
        objects[index].append(elements)
        epochs_days[index], positions_km[index], names[index] = elements.epoch_days, propagated_km[-1], name
    return objects


def _limits_km(older_days: Array, is_doubtful: Array) -> Array:
    """Return how far a set may be from each older one of the same object.

    Under its own number and name, an object may manoeuvre at will between two epochs.
    """
    at_once_km = np.where(is_doubtful, _ROUNDING_KM, _REISSUE_KM)
    later_km = np.where(is_doubtful & (older_days < 1), _WITHIN_A_DAY_KM, np.inf)
    return np.where(older_days < 1 / DAY_S, at_once_km, later_km)
