"""A split gives a metric its keys in the rows of a plan or a state: one for each role, for example.

Each function returns, for the part that it adds to the key, the indices of the subjects in a ledger.
"""

from collections.abc import Callable, Sequence

from jcpd.network.kinds import Network
from jcpd.network.parts import SPACECRAFT_ROLES, Role

Subjects = dict[str, list[int]]
Split = Callable[[Network, Sequence[Role]], Subjects]

# The pairs of roles that can link, the lower number first.
ROLE_PAIRS = {
    "lp_user": (Role.LP, Role.USER),
    "gnss_user": (Role.GNSS, Role.USER),
    "lp_lp": (Role.LP, Role.LP),
    "gnss_gnss": (Role.GNSS, Role.GNSS),
    "lp_gnss": (Role.GNSS, Role.LP),
}


def each_role(network: Network, roles: Sequence[Role]) -> Subjects:
    return {role.name.lower(): [role.value] for role in roles}


def roles_together(network: Network, roles: Sequence[Role]) -> Subjects:
    return {"": [role.value for role in roles]}


def each_pair_of_roles(network: Network, roles: Sequence[Role]) -> Subjects:
    return {name: [low * len(SPACECRAFT_ROLES) + high] for name, (low, high) in ROLE_PAIRS.items()}


def each_kind(network: Network, roles: Sequence[Role]) -> Subjects:
    return {kind.name: [link] for link, kind in enumerate(network.header.space_kinds)}


def each_held_kind(network: Network, roles: Sequence[Role]) -> Subjects:
    return {kind.name: [link] for link, kind in enumerate(network.header.space_kinds) if kind.held}


def kinds_together(network: Network, roles: Sequence[Role]) -> Subjects:
    return {"": list(range(len(network.header.space_kinds)))}


def each_terminal(network: Network, roles: Sequence[Role]) -> Subjects:
    return {name: [index] for index, name in enumerate(network.terminals)}
