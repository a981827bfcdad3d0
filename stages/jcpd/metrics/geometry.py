"""PDOP: how well the directions of a satellite's ranging links fix its position."""

import numpy as np

from jcpd.compiled import entry_point
from jcpd.errors import JcpdError, warn
from jcpd.network.dataset import Array, Block, Dataset
from jcpd.network.header import Header
from jcpd.network.motion import Motion, MotionReader, difference, dot, length, position_at, sample_before
from jcpd.network.rules import Links, links_of

# Below this ratio of its smallest eigenvalue to its largest, H'H counts as singular.
_SINGULAR_RATIO = 1e-10


class PdopGauge:
    """Follows a plan's blocks through an ephemeris."""

    def __init__(self, plan: Dataset, ephemeris: Dataset) -> None:
        self._timing, self._label = plan.header.timing, ephemeris.label
        self._columns = matching_nodes(plan.header, ephemeris, plan.label)
        self._motion = MotionReader(ephemeris)
        self._has_other_orbits = False

    def measure(self, block: Block, is_effective: Array) -> Array:
        """For each state and node; infinite where singular."""
        state_s = self._timing.state_s
        t_s, states = self._motion.spanning(
            block.first_state * state_s, (block.first_state + block.states) * state_s
        )
        motion = Motion(t_s, np.ascontiguousarray(states[:, self._columns]))
        rows = block.rows
        middle_s = rows["state"] * state_s + (rows["slot"] + rows["slots"] / 2) * self._timing.short_slot_s
        normal = np.zeros((block.states, len(self._columns), 3, 3))
        distances_km = np.zeros(len(middle_s))
        sum_lines_of_sight(
            motion, links_of(rows), middle_s, is_effective, block.first_state, normal, distances_km
        )
        self._has_other_orbits |= bool((distances_km > 1.01 * rows["range_km"] + 1).any())
        if not np.isfinite(normal).all():
            raise JcpdError(
                f"{self._label} has no position, or one position for both ends, for a link of the plan"
            )
        eigenvalues = np.linalg.eigvalsh(normal)
        is_regular = eigenvalues[..., 0] > _SINGULAR_RATIO * eigenvalues[..., 2]
        pdop = np.full(is_regular.shape, np.inf)
        pdop[is_regular] = np.sqrt((1 / eigenvalues[is_regular]).sum(axis=1))
        return pdop

    def finish(self) -> None:
        self._motion.finish()
        if self._has_other_orbits:
            warn(f"in {self._label} some links are longer than the plan's range_km; is it of other orbits?")


def matching_nodes(plan: Header, ephemeris: Dataset, label: str) -> list[int]:
    """Where each of the plan's nodes is in the ephemeris, which must be of the same time."""
    own = ephemeris.header
    index_of = {name: index for index, name in enumerate(own.names)}
    spans_s = own.start_s, own.end_s, plan.start_s, plan.end_s
    if own.epoch_utc != plan.epoch_utc:
        cause = f"its epoch is {own.epoch}, not {plan.epoch}"
    elif own.start_s > plan.start_s or own.end_s < plan.end_s:
        cause = "it covers {:.12g} to {:.12g} s, not {:.12g} to {:.12g} s".format(*spans_s)
    elif missing := [name for name in plan.names if name not in index_of]:
        cause = f"it has no node {missing[0]!r}"
    else:
        return [index_of[name] for name in plan.names]
    raise JcpdError(f"{ephemeris.label} is not the ephemeris of {label}: {cause}")


@entry_point
def sum_lines_of_sight(
    motion: Motion,
    links: Links,
    middle_s: Array,
    is_effective: Array,
    first_state: int,
    normal: Array,
    distances_km: Array,
) -> None:
    """Add u u' to H'H at both ends of each effective link, with u its direction at the link's middle."""
    for row in range(len(middle_s)):
        if is_effective[row]:
            sample = sample_before(motion, middle_s[row])
            sight = difference(
                position_at(motion, sample, links.b[row], middle_s[row]),
                position_at(motion, sample, links.a[row], middle_s[row]),
            )
            distances_km[row] = length(sight)
            for i in range(3):
                for j in range(3):
                    share = sight[i] * sight[j] / dot(sight, sight)
                    normal[links.state[row] - first_state, links.a[row], i, j] += share
                    normal[links.state[row] - first_state, links.b[row], i, j] += share
