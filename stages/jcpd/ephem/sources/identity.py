"""Which element sets are of one object. A catalogue number says so, unless it is a placeholder or reused."""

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
    alike: dict[tuple[str, ...], list[ElementSet]] = {}
    for one in sets:
        told_apart_by = (fold_name(one.name), one.designator) if _is_unnumbered(one) else ()
        alike.setdefault((one.catalogue_number, *told_apart_by), []).append(one)

    def entry(own: list[ElementSet]) -> Entry:
        own = sorted({one.epoch_utc: one for one in own}.values(), key=lambda one: one.epoch_utc)
        name = next((one.name for one in reversed(own) if one.name), own[0].catalogue_number)
        return Entry(name, own[0].catalogue_number or name, lambda: element_track(own, world))

    return [entry(own) for group in alike.values() for own in _objects(group)]


def _is_unnumbered(one: ElementSet) -> bool:
    return bool(_PLACEHOLDER.fullmatch(one.catalogue_number))


def _objects(sets: Sequence[ElementSet]) -> list[list[ElementSet]]:
    """In order of time, each set goes to the nearest object that it can belong to, or else starts one."""
    if len(sets) == 1:
        return [list(sets)]
    objects: list[list[ElementSet]] = []
    # Of each object's latest set:
    epochs_days, positions_km = np.empty(len(sets)), np.empty((len(sets), 3))
    names = np.empty(len(sets), object)
    for one in sorted(sets, key=lambda one: one.epoch_utc):
        count, name = len(objects), fold_name(one.name)
        since_days, which = np.unique(np.append(epochs_days[:count] - one.epoch_days, 0), return_inverse=True)
        own_km = np.nan_to_num(one.positions_km(since_days))[which]
        apart_km = np.linalg.norm(own_km[:-1] - positions_km[:count], axis=1)
        is_doubtful = _is_unnumbered(one) | ((names[:count] != name) & (names[:count] != "") & bool(name))
        possible = np.flatnonzero(apart_km <= _limits_km(-since_days[which[:-1]], is_doubtful))
        index = int(possible[apart_km[possible].argmin()]) if len(possible) else count
        if index == count:
            objects.append([])
        objects[index].append(one)
        epochs_days[index], positions_km[index], names[index] = one.epoch_days, own_km[-1], name
    return objects


def _limits_km(older_days: Array, is_doubtful: Array) -> Array:
    """Under its own number and name, an object may manoeuvre at will between two epochs."""
    at_once_km = np.where(is_doubtful, _ROUNDING_KM, _REISSUE_KM)
    later_km = np.where(is_doubtful & (older_days < 1), _WITHIN_A_DAY_KM, np.inf)
    return np.where(older_days < 1 / DAY_S, at_once_km, later_km)
