"""One node in one state: its partners, what they did instead, and what hid the others."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jcpd.network.dataset import Array, take
from jcpd.network.parts import Role
from jcpd.text.clock import utc_text
from jcpd.tools.explain.findings import TITLES, reason
from jcpd.tools.explain.obstacles import Sky
from jcpd.tools.explain.review import Cause, Grid, Review
from jcpd.tools.explain.survey import possible_partners
from jcpd.tools.explain.wording import counted, joined, use_shares


class Partner(NamedTuple):
    """A satellite in view. Chances are slots of the pair's kind in which another link would have counted."""

    name: str
    link: str
    range_km: float
    links: int
    counted: int
    most: int  # that could have counted
    chances_failed: int
    chances_node_busy: int
    chances_partner_busy: int  # while the node was free
    chances_both_free: int
    instead: dict[str, float]  # shares of the partner's time in the chances that it was busy for
    linked_to: dict[str, int]  # its links in those, by the other end
    text: str


class Unseen(NamedTuple):
    """A satellite or a station out of view. `obstacles` are known only with an ephemeris."""

    name: str
    link: str
    obstacles: list[dict[str, str | float]]
    text: str


class Case(NamedTuple):
    node: str
    state: int
    start_utc: str
    need: int
    got: int
    cause: str
    text: str
    partners: list[Partner]
    unseen: list[Unseen]


def case_of(review: Review, state: int, node: int, sky: Sky | None) -> Case:
    network, header = review.network, review.network.header
    examined = np.zeros_like(review.present)
    examined[state - review.block.first_state, node] = True
    cases = review.cases(examined)
    cause, need, got = Cause(cases["cause"][0]), int(cases["need"][0]), int(cases["got"][0])
    name, start_utc = header.names[node], utc_text(header.epoch_utc, state * header.timing.state_s)
    text = (
        f"{name} in state {state}, from {start_utc}, got {counted(got, 'link')} and asked for {need:,}. "
        f"{TITLES[cause]}. {reason(network, Role(network.roles[node]), cause, cases)}"
    )
    partners = [partner for grid in review.grids for partner in _partners(review, grid, examined)]
    unseen = [] if cause == Cause.ABSENT else list(_unseen(review, state, node, partners, sky))
    return Case(name, state, start_utc, need, got, cause.name.lower(), text, partners, unseen)


def _partners(review: Review, grid: Grid, examined: Array) -> Iterator[Partner]:
    sides, names = review.sides(grid, examined), review.network.header.names
    chances = review.chances(sides)
    uses = review.partners_uses(sides, chances, np.arange(len(sides.pair)))
    for side in np.argsort(sides.partner).tolist():
        pair, partner, link = (
            sides.pair[side],
            sides.partner[side],
            review.network.header.link_names[grid.link],
        )
        failed, missed, while_free, both_free = (int(marks[side].sum()) for marks in chances)
        lost = chances.while_free[side] & ~chances.both_free[side]
        others = _other_ends(review, grid, sides.state[side], partner, lost)
        links, useful, most = int(grid.linked[:, pair].sum()), int(grid.counted[pair]), int(grid.most[pair])
        text = f"{counted(links, f'{link} link')}, of which {useful:,} counted; {most:,} could have."
        if others:
            text += f" In {counted(int(lost.sum()), 'chance')} it was busy with {joined(list(others))}."
        if failed:
            text += f" A fault took {counted(failed, 'chance')}."
        if both_free:
            text += f" In {counted(both_free, 'chance')} both were free."
        yield Partner(
            name=names[partner],
            link=link,
            range_km=float(grid.pairs["range_km"][pair]),
            links=links,
            counted=useful,
            most=most,
            chances_failed=failed,
            chances_node_busy=missed - while_free,
            chances_partner_busy=while_free - both_free,
            chances_both_free=both_free,
            instead=use_shares(uses[side]),
            linked_to=others,
            text=text,
        )


def _other_ends(review: Review, grid: Grid, state: int, partner: int, slots: Array) -> dict[str, int]:
    """Whom the partner was linked to in the marked slots, the most links first."""
    rows, network = review.block.rows, review.network
    is_own = (rows["state"] == review.block.first_state + state) & (
        (rows["a"] == partner) | (rows["b"] == partner)
    )
    rows = take(rows, is_own & (network.table["terminal"][rows["link"]] == grid.terminal))
    marked_before = np.concatenate([[0], slots.repeat(grid.slots).cumsum()])
    others = (rows["a"] + rows["b"] - partner)[
        marked_before[rows["slot"] + rows["slots"]] > marked_before[rows["slot"]]
    ]
    return dict(Counter(network.nodes[other].name for other in others).most_common())


def _unseen(
    review: Review, state: int, node: int, partners: list[Partner], sky: Sky | None
) -> Iterator[Unseen]:
    network, rows = review.network, take(review.sight.rows, review.sight.rows["state"] == state)
    rows = take(rows, (rows["a"] == node) | (rows["b"] == node))
    in_view = set(zip((rows["a"] + rows["b"] - node).tolist(), rows["link"].tolist(), strict=True))
    usable = {(partner.name, partner.link) for partner in partners}
    stations = np.flatnonzero((network.roles == Role.STATION) & (network.roles[node] <= Role.LP)).tolist()
    ground = int(network.to_station.argmax())
    hidden_stations = [(station, ground) for station in stations if (station, ground) not in in_view]
    for other, link in [*possible_partners(network, node), *hidden_stations]:
        name, link_name = network.nodes[other].name, network.header.link_names[link]
        if (name, link_name) in usable:
            continue
        obstacles = []
        if not review.present[state - review.block.first_state, other]:
            text = "absent"
        elif (other, link) in in_view:
            text = "in view now, but not for all the time that a link is held"
        elif sky:
            obstacles = sky.obstacles(state, network.nodes[node].name, name, link_name)
            text = (
                "; ".join(one.text for one in obstacles) or "at the very edge of view, or lost for a moment"
            )
        else:
            text = "out of view (--ephemeris says why)"
        yield Unseen(name, link_name, [one._asdict() for one in obstacles], text)
