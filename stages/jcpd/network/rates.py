"""This is the one function for a link's rate, which follows from its kind, its ends and its range.

A kind's rate is fixed, or falls with the square of the range, or comes from a radio link budget:
C/N0 = EIRP + G/T - free-space loss - other losses - Boltzmann's constant, all in decibels.
"""

import math
from typing import NamedTuple

import numpy as np

from jcpd import limits
from jcpd.network.bodies import LIGHT_KM_S
from jcpd.network.dataset import Array, Rows, row_count, take
from jcpd.network.default_rates import DEFAULT_GROUND_BPS, DEFAULT_SPACE_BPS
from jcpd.network.kinds import Coverage, NetworkError
from jcpd.network.parts import LinkKind, Node, Radio

_BOLTZMANN_DBW_K_HZ = 10 * math.log10(1.380649e-23)
_BUDGET_KEYS = ("frequency_ghz", "eb_n0_db", "losses_db")
_ROUNDING = 1 + 1e-12  # so that a rate which just closes is not lost to a logarithm's last digit


class Rate(NamedTuple):
    """This is what one direction of some links can do."""

    bps: Array  # whole bits per second; 0 where the link does not close
    margin_db: Array  # to spare at that rate, or at the lowest if it does not close; NaN if the rate is fixed


def path_loss_db(range_km: Array | float, frequency_ghz: float) -> Array:
    """Return the loss in free space between two isotropic antennas, by Friis's formula."""
    wavelengths = np.multiply(range_km, frequency_ghz * 1e9 / LIGHT_KM_S)
    return np.asarray(20 * np.log10(4 * math.pi * wavelengths))


def radio_key(node: Node, kind: LinkKind, key: str) -> str:
    """Return the scenario's dotted key for a node's side of a kind's budget."""
    table = f"{node.role}.{node.group or node.name}"
    if not kind.to_station:
        return f"{table}.terminals.{kind.terminal}.{key}"
    return f"{table}.ground_antenna.{key}" if node.is_spacecraft else f"{table}.{key}"


class Rates:
    """This gives the rates of a network's links. It refuses a kind whose keys do not make up a whole rule."""

    def __init__(
        self, coverage: Coverage, space_bps: int = DEFAULT_SPACE_BPS, ground_bps: int = DEFAULT_GROUND_BPS
    ) -> None:
        self._kinds = coverage.kinds
        self._ceilings_bps = [
            kind.rate_bps
            or (limits.MAX_RATE_BPS if kind.has_budget else ground_bps if kind.to_station else space_bps)
            for kind in self._kinds
        ]
        self._radios: dict[int, Array] = {}  # by kind with a budget: each node's EIRP, and its G/T
        for link, kind in enumerate(self._kinds):
            _check_keys(kind)
            if kind.has_budget:
                self._radios[link] = _radios_on(coverage, link)

    @property
    def follow_range(self) -> bool:
        """Tell whether the rate of any kind depends on the range."""
        return any(kind.rate_follows_range for kind in self._kinds)

    @property
    def highest_bps(self) -> dict[str, int | None]:
        """Return each kind's highest rate by its name, or None if only its budget limits that."""
        highest: dict[str, int | None] = {}
        for kind, ceiling_bps in zip(self._kinds, self._ceilings_bps, strict=True):
            bps = max(step for step in kind.rates_bps or [ceiling_bps] if step <= ceiling_bps)
            highest[kind.name] = None if bps == limits.MAX_RATE_BPS and kind.has_budget else bps
        return highest

    def of(self, rows: Rows, sender: str = "a", receiver: str = "b") -> Rate:
        """Return the rate in each row from the node in the column `sender` to the one in `receiver`."""
        rate = Rate(np.array(self._ceilings_bps, np.int64)[rows["link"]], np.full(row_count(rows), np.nan))
        for link, kind in enumerate(self._kinds):
            if kind.rate_follows_range:
                is_of_kind = rows["link"] == link
                of_kind = take({name: rows[name] for name in (sender, receiver, "range_km")}, is_of_kind)
                possible_db = self._possible_db(link, of_kind[sender], of_kind[receiver], of_kind["range_km"])
                bps = np.minimum(10 ** np.minimum(possible_db / 10, 20) * _ROUNDING, self._ceilings_bps[link])
                if kind.rates_bps:
                    steps = np.array([0, *sorted(kind.rates_bps)])
                    bps = steps[np.searchsorted(steps, bps, "right") - 1]
                rate.bps[is_of_kind] = bps
                rate.margin_db[is_of_kind] = possible_db - 10 * np.log10(
                    np.maximum(bps // 1, kind.lowest_bps)
                )
        return rate

    def both_ways(self, rows: Rows) -> tuple[Rate, Rate]:
        """Return the rate in each row from `a` to `b`, and then the rate back."""
        forward = self.of(rows)
        return forward, self.of(rows, "b", "a") if self._radios else forward

    def slower_way_bps(self, rows: Rows) -> Array:
        """Return the rate that each row has in both directions."""
        forward, back = self.both_ways(rows)
        return np.asarray(np.minimum(forward.bps, back.bps))

    def _possible_db(self, link: int, senders: Array, receivers: Array, range_km: Array) -> Array:
        """Return the rate that the range allows, in decibels over 1 bit/s. Of two rules, the lower holds."""
        kind, range_km = self._kinds[link], np.maximum(range_km, 1e-9)
        possible_db = np.full(len(range_km), np.inf)
        if kind.rate_range_km:
            possible_db = 10 * np.log10(self._ceilings_bps[link] * (kind.rate_range_km / range_km) ** 2)
        if kind.frequency_ghz:
            eirp_dbw, g_over_t_db_k = self._radios[link]
            losses_db = path_loss_db(range_km, kind.frequency_ghz) + (kind.losses_db or 0)
            c_n0_db_hz = eirp_dbw[senders] + g_over_t_db_k[receivers] - losses_db - _BOLTZMANN_DBW_K_HZ
            possible_db = np.minimum(possible_db, c_n0_db_hz - (kind.eb_n0_db or 0))
        return np.asarray(possible_db)


def _check_keys(kind: LinkKind) -> None:
    def refuse(key: str, cause: str) -> NetworkError:
        return NetworkError(("link", kind.name, key), cause)

    missing = [key for key in _BUDGET_KEYS if getattr(kind, key) is None]
    if 0 < len(missing) < len(_BUDGET_KEYS):
        raise refuse(missing[0], "this key is missing; a budget takes frequency_ghz, eb_n0_db and losses_db")
    if kind.rate_range_km and not kind.rate_bps:
        raise refuse("rate_bps", "this key is missing; it is the rate up to rate_range_km")
    if kind.rates_bps and not kind.rate_follows_range:
        raise refuse(
            "rates_bps",
            "the range chooses among these, so they need a budget (frequency_ghz, eb_n0_db and losses_db) or "
            "rate_range_km; one fixed rate is rate_bps",
        )
    if kind.rate_bps and kind.rate_bps < kind.lowest_bps:
        raise refuse("rate_bps", f"the highest rate is below the lowest of rates_bps, {kind.lowest_bps:,}")


def _radios_on(coverage: Coverage, link: int) -> Array:
    """Return each node's EIRP and G/T on a kind. Refuse a node that has such links and lacks either."""
    kind = coverage.kinds[link]
    has_pair = (coverage.class_kinds == link).any(axis=(0, 2))[coverage.classes]
    radios = np.full((len(Radio.model_fields), len(coverage.nodes)), np.nan)
    for index in np.flatnonzero(has_pair):
        node = coverage.nodes[index]
        radio = (node.ground_antenna if kind.to_station else node.radios.get(kind.terminal)) or Radio()
        for row, key in enumerate(Radio.model_fields):
            if getattr(radio, key) is None:
                cause = (
                    f"this kind has a budget, but {node.name} has no {key}; set {radio_key(node, kind, key)}"
                )
                raise NetworkError(("link", kind.name), cause)
            radios[row, index] = getattr(radio, key)
    return radios
