"""In J-CPD (Yan et al., arXiv 2508.20479), a link's weight is the potential energy that it releases."""

import math

import numpy as np

from jcpd.compiled import inlined
from jcpd.errors import JcpdError
from jcpd.network.dataset import Array
from jcpd.network.header import Header
from jcpd.network.parts import Role
from jcpd.schedule.ledger import NodeRecord, PairRecord, Slot, gap, links_remaining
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

_QUANTA_IN_SMALLEST = 1024  # the smallest constant has at least so many
_MOST_DOUBLINGS = 200  # of the scale, which must stay a finite float


@inlined
def communication_potential(constants: Array, node: NodeRecord, other: NodeRecord) -> int:
    """Return E_c = C_c * D * h of `node` if `other` is grounded, and otherwise 0."""
    energy: int = constants[node.role].communication[other.role] * node.backlog * other.is_grounded
    return energy


@inlined
def ranging_potential(constants: Array, node: NodeRecord, gap_slots: int) -> int:
    """Return E_r = C_r * (N - got) * (n - m - I) + B_r if both brackets are above 0, and otherwise 0."""
    row, remaining = constants[node.role], links_remaining(node)
    is_wanted = (gap_slots > 0) & (remaining > 0)
    energy: int = (row.ranging * remaining * gap_slots + row.ranging_bias) * is_wanted
    return energy


@inlined
def user_potential(constants: Array, user: NodeRecord, gap_slots: int) -> int:
    """Return E_u = C_U * (L_u - got) * (n - m - I_U) + B_U if both brackets are above 0, and otherwise 0."""
    row, remaining = constants[user.role], links_remaining(user)
    is_wanted = (gap_slots > 0) & (remaining > 0)
    energy: int = (row.service * remaining * gap_slots + row.service_bias) * is_wanted
    return energy


@inlined
def exclusion_potential(constants: Array, satellite: NodeRecord, other_role: int) -> int:
    """Return E_e = max(0, C_e * (D' + N - got) + B_e), which keeps a GNSS satellite for shorter links.

    D' is the satellite's D. If it is grounded, D' is the mean D of the waiting GNSS satellites that it sees.
    """
    towards = constants[other_role]
    if satellite.is_grounded:
        count = max(satellite.waiting_neighbours, 1)
        backlog_energy = (towards.exclusion * satellite.neighbours_backlog + count // 2) // count
    else:
        backlog_energy = towards.exclusion * satellite.backlog
    ranging_energy = towards.exclusion * links_remaining(satellite)
    energy: int = max(backlog_energy + ranging_energy + towards.exclusion_bias, 0)
    return energy


@inlined
def clear_neighbour_sums(gnss: Array) -> None:
    for satellite in gnss:
        satellite.neighbours_backlog, satellite.waiting_neighbours = 0, 0


@inlined
def add_neighbour_sums(gnss: Array, pairs: Array) -> None:
    """Count, for each GNSS satellite, its waiting neighbours among `pairs` and their backlog."""
    for pair in pairs:
        if pair.b < len(gnss):
            a, b = gnss[pair.a], gnss[pair.b]
            a.neighbours_backlog += b.backlog
            a.waiting_neighbours += not b.is_grounded
            b.neighbours_backlog += a.backlog
            b.waiting_neighbours += not a.is_grounded


@inlined
def set_exclusion(constants: Array, gnss: Array, ranges_later: Array) -> None:
    """Set each GNSS satellite's E_e for this round. It is 0 unless the terminal also has shorter links."""
    for index, satellite in enumerate(gnss):
        for role in (Role.LP.value, Role.USER.value):
            satellite.exclusion[role] = exclusion_potential(constants, satellite, role) * ranges_later[index]


@inlined
def weight(constants: Array, slot: Slot, pair: PairRecord, a: NodeRecord, b: NodeRecord) -> int:
    """Return whichever of the paper's five edge weights applies to the pair.

    `a.exclusion` is 0 unless `a` is a GNSS satellite and `b` is not.
    """
    gap_slots = gap(pair, slot)
    if b.requests_service:
        released = user_potential(constants, b, gap_slots)
    else:
        released = communication_potential(constants, a, b) + communication_potential(constants, b, a)
        released += ranging_potential(constants, a, gap_slots) + ranging_potential(constants, b, gap_slots)
    energy: int = released - a.exclusion[b.role]
    return energy


def integer_constants(parameters: Parameters, header: Header, largest_weight: int) -> Array:
    """Return the table of CONSTANTS, all scaled by one power of two. Whole parameters stay exact.

    Raise `JcpdError` if a link's weight could then exceed `largest_weight`.
    """
    given = parameters
    table = np.zeros(3, [(name, "f8", CONSTANTS[name].shape) for name in CONSTANTS.names or ()])
    gnss, lp, user = table[Role.GNSS], table[Role.LP], table[Role.USER]
    gnss["communication"][Role.GNSS] = given.communication_gnss * given.height_gnss_gnss
    gnss["communication"][Role.LP] = given.communication_gnss * given.height_gnss_lp
    lp["communication"][Role.GNSS] = given.communication_lp * given.height_lp_gnss
    lp["communication"][Role.LP] = given.communication_lp * given.height_lp_lp
    gnss["ranging"], gnss["ranging_bias"] = given.ranging_gnss, given.ranging_bias_gnss
    lp["ranging"], lp["ranging_bias"] = given.ranging_lp, given.ranging_bias_lp
    user["service"], user["service_bias"] = given.service, given.service_bias
    lp["exclusion"], lp["exclusion_bias"] = given.exclusion_lp, given.exclusion_bias_lp
    user["exclusion"], user["exclusion_bias"] = given.exclusion_user, given.exclusion_bias_user

    values = table.view("f8")
    sizes = np.abs(values[values != 0]).tolist() or [1.0]
    smallest = min(1.0, *sizes)
    scale = _QUANTA_IN_SMALLEST * 2.0 ** min(math.ceil(-math.log2(smallest)), _MOST_DOUBLINGS)
    if not _largest_energy(table, header) * scale <= largest_weight or smallest * scale < 1:
        raise JcpdError(
            "the parameters are too large, or too far apart: integer weights would overflow. With each "
            f"C_c * h as one they run from {min(sizes):.3g} to {max(sizes):.3g}; only their ratios matter"
        )
    quanta: Array = np.rint(values * scale).astype("i8")
    return quanta.view(CONSTANTS)


def _largest_energy(table: Array, header: Header) -> float:
    """Return a bound on any weight, and on any sum on the way to it."""
    slots, need = header.timing.slots_per_state, int(header.needs.max(initial=0))
    size = {name: float(np.abs(table[name]).max()) for name in CONSTANTS.names or ()}
    factor, bias = max(size["ranging"], size["service"]), max(size["ranging_bias"], size["service_bias"])
    ranging_or_service = factor * need * slots + bias
    exclusion = size["exclusion"] * (slots + need) + size["exclusion_bias"]
    return size["communication"] * slots + 2 * ranging_or_service + exclusion
