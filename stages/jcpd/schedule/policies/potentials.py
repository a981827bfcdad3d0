"""J-CPD: a link's weight is the potential energy that it releases (Yan et al., arXiv 2508.20479)."""

import math

import numpy as np

from jcpd.compiled import inlined
from jcpd.errors import JcpdError
from jcpd.network.dataset import Array
from jcpd.network.header import Header
from jcpd.network.parts import Role
from jcpd.schedule.ledger import NodeRecord, PairRecord, Slot, gap, rest
from jcpd.schedule.parameters import Parameters

# One row for each role, in whole quanta of energy.
CONSTANTS = np.dtype(
    [
        ("communication", "i8", (2,)),  # C_c * h, by the grounded end's role
        ("ranging", "i8"),  # C_r
        ("ranging_bias", "i8"),  # B_r
        ("service", "i8"),  # C_U
        ("service_bias", "i8"),  # B_U
        ("exclusion", "i8"),  # C_e of a GNSS satellite towards this role
        ("exclusion_bias", "i8"),  # B_e
    ]
)

_QUANTA_IN_SMALLEST = 1024


@inlined
def communication_potential(constants: Array, node: NodeRecord, other: NodeRecord) -> int:
    """E_c = C_c * D * h, towards a grounded satellite, whose own D is 0."""
    energy: int = constants[node.role].communication[other.role] * node.backlog * other.is_grounded
    return energy


@inlined
def ranging_potential(constants: Array, node: NodeRecord, gap_slots: int) -> int:
    """E_r = C_r * (N - got) * (n - m - I) + B_r, while both factors are above 0."""
    own = constants[node.role]
    energy: int = (own.ranging * rest(node) * gap_slots + own.ranging_bias) * (
        (gap_slots > 0) & (rest(node) > 0)
    )
    return energy


@inlined
def user_potential(constants: Array, user: NodeRecord, gap_slots: int) -> int:
    """E_u = C_U * (L_u - got) * (n - m - I_U) + B_U, while both factors are above 0."""
    own = constants[user.role]
    energy: int = (own.service * rest(user) * gap_slots + own.service_bias) * (
        (gap_slots > 0) & (rest(user) > 0)
    )
    return energy


@inlined
def exclusion_potential(constants: Array, satellite: NodeRecord, other_role: int) -> int:
    """E_e = max(0, C_e * (D' + N - got) + B_e). A grounded one's D' is the mean D of the others it sees."""
    towards = constants[other_role]
    if satellite.is_grounded:
        seen = max(satellite.seen_count, 1)
        backlog_energy = (towards.exclusion * satellite.seen_backlog + seen // 2) // seen
    else:
        backlog_energy = towards.exclusion * satellite.backlog
    energy: int = max(backlog_energy + towards.exclusion * rest(satellite) + towards.exclusion_bias, 0)
    return energy


@inlined
def forget_neighbours(gnss: Array) -> None:
    for satellite in gnss:
        satellite.seen_backlog, satellite.seen_count = 0, 0


@inlined
def see_neighbours(gnss: Array, pairs: Array) -> None:
    for pair in pairs:
        if pair.b < len(gnss):
            a, b = gnss[pair.a], gnss[pair.b]
            a.seen_backlog += b.backlog
            a.seen_count += not b.is_grounded
            b.seen_backlog += a.backlog
            b.seen_count += not a.is_grounded


@inlined
def set_exclusion(constants: Array, gnss: Array, ranges_later: Array) -> None:
    for index, satellite in enumerate(gnss):
        for role in (Role.LP.value, Role.USER.value):
            satellite.exclusion[role] = exclusion_potential(constants, satellite, role) * ranges_later[index]


@inlined
def weight(constants: Array, slot: Slot, pair: PairRecord, a: NodeRecord, b: NodeRecord) -> int:
    """The paper's five edge weights. `a.exclusion` is 0 unless `a` is a GNSS satellite and `b` is not."""
    if b.requests_service:
        released = user_potential(constants, b, gap(pair, slot))
    else:
        released = communication_potential(constants, a, b) + communication_potential(constants, b, a)
        released += ranging_potential(constants, a, gap(pair, slot)) + ranging_potential(
            constants, b, gap(pair, slot)
        )
    energy: int = released - a.exclusion[b.role]
    return energy


def quantised(parameters: Parameters, header: Header, largest_weight: int) -> Array:
    """The constants as integers, scaled alike by a power of two. Whole parameters stay exact."""
    given = parameters
    table = np.zeros(3, [(name, "f8", CONSTANTS[name].shape) for name in CONSTANTS.names or ()])
    table["communication"][:2] = (
        [given.communication_gnss * given.height_gnss_gnss, given.communication_gnss * given.height_gnss_lp],
        [given.communication_lp * given.height_lp_gnss, given.communication_lp * given.height_lp_lp],
    )
    table["ranging"][:2] = given.ranging_gnss, given.ranging_lp
    table["ranging_bias"][:2] = given.ranging_bias_gnss, given.ranging_bias_lp
    table["service"][2], table["service_bias"][2] = given.service, given.service_bias
    table["exclusion"][1:] = given.exclusion_lp, given.exclusion_user
    table["exclusion_bias"][1:] = given.exclusion_bias_lp, given.exclusion_bias_user

    values = table.view("f8")
    sizes = np.abs(values[values != 0]).tolist() or [1.0]
    smallest = min(1.0, *sizes)
    scale = _QUANTA_IN_SMALLEST * 2.0 ** min(math.ceil(-math.log2(smallest)), 200)
    if not _largest_energy(table, header) * scale <= largest_weight or smallest * scale < 1:
        raise JcpdError(
            "the parameters are too large, or too far apart: integer weights would overflow. With each "
            f"C_c * h as one they run from {min(sizes):.3g} to {max(sizes):.3g}; only their ratios matter"
        )
    quanta: Array = np.rint(values * scale).astype("i8")
    return quanta.view(CONSTANTS)


def _largest_energy(table: Array, header: Header) -> float:
    """A bound on any weight, and on any sum on the way to it."""
    slots, need = header.timing.slots_per_state, int(header.needs.max(initial=0))
    size = {name: float(np.abs(table[name]).max()) for name in CONSTANTS.names or ()}
    spring = max(size["ranging"], size["service"]) * need * slots + max(
        size["ranging_bias"], size["service_bias"]
    )
    exclusion = size["exclusion"] * (slots + need) + size["exclusion_bias"]
    return size["communication"] * slots + 2 * spring + exclusion
