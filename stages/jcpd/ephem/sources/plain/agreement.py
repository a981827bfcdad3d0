"""This module holds the rule: the scenario's keys hold, and a plain table must agree with them."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from jcpd.ephem.frames import Axes, Centre
from jcpd.ephem.sources.conventions import (
    TIME_UNITS_S,
    Units,
    axes_named,
    centre_named,
    time_scale_named,
    units_named,
    zone_offset_s,
)
from jcpd.ephem.sources.plain.claims import Claim
from jcpd.ephem.sources.table import FromFile
from jcpd.errors import JcpdError, listed

_MEANINGS: dict[str, Callable[[str], object]] = {
    "centre": centre_named,
    "length": lambda name: units_named(name).length_km,
    "speed": lambda name: units_named(name).speed_km_s,
    "time_system": time_scale_named,
    "time_zone": zone_offset_s,
    "time_format": TIME_UNITS_S.get,  # a heading's `MJD` may count from GMAT's day, but not in seconds
}
_EXAMPLES = {
    "centre": "earth",
    "frame": "ICRF",
    "length": "km",
    "speed": "",
    "time_system": "UTC",
    "time_zone": "+08:00",
    "date_order": "dmy",
    "time_format": "seconds",
    "time_origin": "2026-01-01T00:00:00",
}
_ALWAYS_DECLARED = ("centre", "frame", "length")
_SCENARIO_KEYS = {"length": "units", "speed": "units"}


class Settled(NamedTuple):
    """This is how to read a table. `date_order` and `time_format` are empty where it needs none."""

    centre: Centre
    axes: Axes
    units: Units
    time_scale: str
    zone_offset_s: float
    date_order: str
    time_format: str


def agrees(claim: Claim, declared: FromFile) -> bool:
    """Tell whether a column with this claim can be read by the scenario's keys as they stand."""
    given = _given(declared, claim.key)
    if not (given and claim.values):
        return bool(given or claim.values)
    return _is_among(given, claim.values, _meaning(claim.key, declared.centre or "earth", is_gmats=False))


def settle(label: str, kind: str, declared: FromFile, claims: Sequence[Claim], is_gmats: bool) -> Settled:
    """Return how to read a table, or refuse it with every key to add or change. `kind` names the table."""
    values: dict[str, str] = {}
    faults: dict[str, str] = {}  # by the key that mends each
    missing = []
    for key, example in _EXAMPLES.items():
        name, given = _SCENARIO_KEYS.get(key, key), _given(declared, key)
        of_key = [claim for claim in claims if claim.key == key]
        claimed, source = _claimed(label, given, of_key, _meaning(key, values.get("centre", ""), is_gmats))
        values[key] = claimed or given
        if given and claimed:
            detail = f" with times in {claimed}" if key == "time_system" else ""
            faults.setdefault(name, f"has {source}{detail}, but {name!r} is {given!r}")
        elif not given and (key in _ALWAYS_DECLARED or (key == "time_system" and not claimed)):
            missing.append(name)
            values[key] = claimed or example
        elif of_key and not values[key]:
            faults[name] = f"has {of_key[0].source}, which needs {name!r}"
            values[key] = of_key[0].likely or example
    if faults or missing:
        causes = [*faults.values(), *[f"is {kind}, and these are missing: {listed(missing)}"] * bool(missing)]
        values["units"] = _spelled_units(values["length"], values["speed"], declared.units)
        keys = ", ".join(f'{name} = "{values[name]}"' for name in (*faults, *missing))
        raise JcpdError(
            f"{label} {'. It '.join(causes)}. Write the table's own values beside 'file', as in {keys}"
        )
    centre = centre_named(values["centre"])
    return Settled(
        centre,
        axes_named(values["frame"], centre, is_gmats),
        units_named(values["length"]),
        time_scale_named(values["time_system"]),
        zone_offset_s(values["time_zone"] or "+00:00"),
        values["date_order"],
        values["time_format"],
    )


def _claimed(
    label: str, given: str, claims: Sequence[Claim], meaning: Callable[[str], object]
) -> tuple[str, str]:
    """Return the value that the claims call for in place of `given`, and its source. Both may be empty.

    Raises JcpdError if no value would do, since it cannot be converted or the claims contradict each other.
    """
    closed = [claim for claim in claims if claim.values]
    unmet = [claim for claim in closed if not _is_among(given, claim.values, meaning)]
    if not unmet:
        return "", ""
    narrowest = min(closed, key=lambda claim: len(claim.values))
    value = narrowest.values[0]
    try:
        meaning(value)
    except ValueError as error:
        raise JcpdError(f"{label} has {narrowest.source}, but we {error}") from None
    for claim in closed:
        if not _is_among(value, claim.values, meaning):
            raise JcpdError(f"{label} has {narrowest.source} and {claim.source}, which contradict each other")
    return value, unmet[0].source


def _given(declared: FromFile, key: str) -> str:
    return str(getattr(declared, _SCENARIO_KEYS.get(key, key)) or "")


def _meaning(key: str, centre: str, is_gmats: bool) -> Callable[[str], object]:
    """Return the function under which two spellings of a key's value are equal."""
    if key == "frame":
        return lambda name: axes_named(name, centre_named(centre), is_gmats)
    return _MEANINGS.get(key, str)


def _is_among(name: str, others: Sequence[str], meaning: Callable[[str], object]) -> bool:
    """Tell whether `name` means the same as any of `others`. A name without a meaning equals none."""

    def is_same(other: str) -> bool:
        try:
            return meaning(name) == meaning(other)
        except ValueError:
            return False

    return any(map(is_same, others))


def _spelled_units(length: str, speed: str, declared: str | None) -> str:
    """Spell the key `units`. A speed that no heading corrects follows the length."""
    if speed in ("", declared) or units_named(speed).speed_km_s == units_named(length).speed_km_s:
        return length
    return f"{length.partition(',')[0]}, {speed}"
