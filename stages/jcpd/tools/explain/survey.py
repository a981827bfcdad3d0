"""What hides satellites from the nodes that missed their targets, from a sample of their cases."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jcpd.network.dataset import Rows
from jcpd.network.kinds import NO_KIND, Network
from jcpd.network.parts import Role
from jcpd.tools.explain.obstacles import Condition, Sky
from jcpd.tools.explain.wording import counted, joined, percent

_MOST_PAIRS = 3000
_WORDS = {
    "earth": "the Earth",
    "moon": "the Moon",
    "own_cone_deg": "its own cone",
    "cone_deg": "the partner's cone",
    "own_mask_deg": "its own mask",
    "mask_deg": "the partner's mask",
    "sun_exclusion_deg": "the Sun exclusion",
    "min_range_km": "the least range",
    "max_range_km": "the range limit",
    "max_range_rate_km_s": "the Doppler limit",
}


class Hidden(NamedTuple):
    """A satellite that a node could have linked to, had it been in view."""

    node: str
    link: int
    obstacles: list[Condition]


class Remedy(NamedTuple):
    """One key whose new value alone would bring `pairs` into view."""

    key: str
    link: int
    value: float
    owners: list[str]
    pairs: int


def possible_partners(network: Network, node: int) -> Iterator[tuple[int, int]]:
    """Each satellite with which a link would count towards the node's target, with the kind of link."""
    others = np.flatnonzero((network.roles <= Role.LP) & (np.arange(len(network.roles)) != node))
    for terminal in range(len(network.terminals)):
        links = network.kind_of(np.full(len(others), node), others, terminal)
        yield from zip(others[links != NO_KIND].tolist(), links[links != NO_KIND].tolist(), strict=True)


def sample_of(network: Network, cases: Rows) -> list[tuple[int, int]]:
    """States and nodes: all of them, or the same few each time."""
    most = max(_MOST_PAIRS // int((network.roles <= Role.LP).sum() or 1), 1)
    chosen = np.random.default_rng(0).permutation(len(cases["node"]))[:most]
    return list(zip(cases["state"][chosen].tolist(), cases["node"][chosen].tolist(), strict=True))


def hidden_from(sky: Sky, network: Network, state: int, node: int) -> Iterator[Hidden]:
    name, present = network.nodes[node].name, network.header.presence(state, 1)[0]
    for partner, link in possible_partners(network, node):
        pair = name, network.nodes[partner].name, network.header.link_names[link]
        if present[partner] and (found := sky.obstacles(state, *pair)):
            yield Hidden(name, link, found)


def obstacle_shares(hidden: list[Hidden]) -> dict[str, float]:
    """A pair can have several obstacles. Where one is a body, the others do not count."""
    counts: Counter[str] = Counter()
    for pair in hidden:
        bodies = [one for one in pair.obstacles if not one.owner]
        counts.update(
            "own_" * (one.key in ("cone_deg", "mask_deg") and one.owner == pair.node) + one.key
            for one in bodies or pair.obstacles
        )
    return {key: count / len(hidden) for key, count in counts.most_common()}


def obstacle_sentence(hidden: list[Hidden], sampled: int, cases: int) -> str:
    shares = obstacle_shares(hidden)
    opening = f"In a sample of {sampled:,} of these, other" if sampled < cases else "Other"
    if not hidden:
        return f"{opening} satellites were never hidden."
    named = [_WORDS[key] + f" ({percent(share, 1)})" * (len(shares) > 1) for key, share in shares.items()]
    overlap = ", some by several" * (sum(shares.values()) > 1.005)
    return (
        f"{opening} satellites were hidden {counted(len(hidden), 'time')}, by {joined(named, 10)}{overlap}."
    )


def best_remedy(hidden: list[Hidden]) -> Remedy | None:
    """The key that alone blocks the most pairs, with a round value that frees at least half of them."""
    by_key: dict[tuple[str, int], list[list[Condition]]] = defaultdict(list)
    for _, link, obstacles in hidden:
        if len({one.key for one in obstacles}) == 1 and all(map(_can_be_lifted, obstacles)):
            by_key[obstacles[0].key, link].append(obstacles)
    if not by_key:
        return None
    (key, link), pairs = max(by_key.items(), key=lambda item: len(item[1]))
    sign = math.copysign(1, pairs[0][0].worst - pairs[0][0].limit)
    needed = [max(sign * one.worst for one in obstacles) for obstacles in pairs]
    median = sorted(needed)[(len(needed) - 1) // 2]
    unit = 1 if key.endswith("_deg") else 10 ** (math.floor(math.log10(abs(median))) - 1)
    value = math.ceil(median / unit) * unit
    freed = [obstacles for obstacles, need in zip(pairs, needed, strict=True) if need <= value]
    owners = sorted({one.owner for obstacles in freed for one in obstacles})
    return Remedy(key, link, float(f"{abs(value):.6g}"), owners, len(freed))


def _can_be_lifted(obstacle: Condition) -> bool:
    """No mask is below the horizon, and no link is shorter than 1 km."""
    return bool(obstacle.owner) and obstacle.worst > (obstacle.key == "min_range_km")
