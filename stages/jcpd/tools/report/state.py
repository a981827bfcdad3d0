"""The figures of one state: its timetable and its geometry."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Patch, PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator

from jcpd.metrics.tables import LINK_KINDS, link_kind_label
from jcpd.network.bodies import EARTH_RADIUS_KM
from jcpd.network.dataset import Array, Dataset, Rows, take
from jcpd.network.header import Header, Role
from jcpd.network.motion import MotionReader
from jcpd.tools.figures.charts import add_legend
from jcpd.tools.figures.style import BLACK, BLUE, GREEN, GREY, ORANGE, SKY, VERMILION, label_text, new_figure
from jcpd.tools.report.comparisons import WIDTH_IN
from jcpd.tools.report.digest import Digest

_KIND_COLOURS = {
    "links_gnss_gnss": SKY,
    "links_lp_gnss": VERMILION,
    "links_lp_lp": BLACK,
    "links_gnss_user": ORANGE,
    "links_lp_user": GREEN,
}
_ROLE_MARKS: dict[Role, tuple[str, dict[str, Any]]] = {
    Role.USER: ("user", {"marker": "o", "markersize": 11, "color": GREY, "markerfacecolor": "none"}),
    Role.GNSS: ("GNSS satellite", {"marker": "o", "markersize": 4, "color": BLUE}),
    Role.LP: ("LP satellite", {"marker": "D", "markersize": 5, "color": BLACK}),
    Role.BODY: ("Moon", {"marker": "o", "markersize": 6, "color": GREY}),
}
MOST_ROWS = 200
MOST_SLOTS = 360
_ROW_IN = 0.125


def _links_by_kind(plan: Digest) -> dict[str, Rows]:
    links, roles = plan.shown_links, plan.header.roles
    ends = np.sort([roles[links["a"]], roles[links["b"]]], axis=0)
    return {
        key: take(links, (ends[0] == LINK_KINDS[key][0]) & (ends[1] == LINK_KINDS[key][1]))
        for key in _KIND_COLOURS
    }


def timetable_figure(plan: Digest) -> Figure:
    header, links, timing = plan.header, plan.shown_links, plan.header.timing
    roles, slots = header.roles, min(timing.slots_per_state, MOST_SLOTS)
    nodes = np.argsort(roles, kind="stable")[: min(int((roles <= Role.USER).sum()), MOST_ROWS)]
    row_of = np.full(len(roles), -1)
    row_of[nodes] = np.arange(len(nodes))
    figure = new_figure(WIDTH_IN, 1.5 + _ROW_IN * max(len(nodes), 6))
    axes = figure.subplots()
    for key, own in _links_by_kind(plan).items():
        row, first, length = (
            row_of[np.append(own["a"], own["b"])],
            np.tile(own["slot"], 2),
            np.tile(own["slots"], 2),
        )
        shown = (row >= 0) & (first < slots)
        axes.add_artist(
            PathPatch(
                _bars(row[shown], first[shown], length[shown]), facecolor=_KIND_COLOURS[key], linewidth=0
            )
        )

    is_ground = np.maximum(roles[links["a"]], roles[links["b"]]) == Role.STATION
    anchors = set(np.append(links["a"][is_ground], links["b"][is_ground]).tolist())
    present = header.presence(plan.shown_state, 1)[0]
    names = [
        label_text(header.nodes[node].name)
        + (" \u25b2" if node in anchors else "" if present[node] else " (absent)")
        for node in nodes.tolist()
    ]
    axes.set_yticks(range(len(nodes)), names, fontsize=7)
    axes.set(
        xlim=(0, slots),
        ylim=(max(len(nodes), 1) - 0.5, -0.5),
        xlabel=f"ShortSlot ({timing.short_slot_s:g} s each)",
    )
    borders = np.arange(0, slots + 1, timing.slots_per_long)
    axes.set_xticks(borders[:: len(borders) // 15 + 1])
    axes.vlines(borders, -0.5, len(nodes) - 0.5, color="#999999", linewidth=0.4)
    axes.hlines(np.flatnonzero(np.diff(roles[nodes])) + 0.5, 0, slots, color=BLACK, linewidth=0.8)
    axes.tick_params(axis="y", length=0)
    axes.tick_params(axis="x", top=True, labeltop=True)
    axes.grid(False)
    kinds = [(Patch(color=colour), link_kind_label(key)) for key, colour in _KIND_COLOURS.items()]
    add_legend(figure, [*kinds, (Line2D([], [], marker="^", color=BLACK, linestyle="none"), "anchor")])
    return figure


def _bars(row: Array, first: Array, length: Array) -> Path:
    """All of a kind as one path, which keeps the SVG small."""
    left, right, top, bottom = first + 0.1, first + length - 0.1, row - 0.4, row + 0.4
    corners = np.stack([[left, top], [right, top], [right, bottom], [left, bottom]])
    return Path.make_compound_path_from_polys(corners.transpose(2, 0, 1))


def places_km(ephemeris: Dataset, plan: Header, columns: list[int], state: int) -> Array:
    """The plan's nodes at the sample nearest a state's middle, with x to the Moon and z its orbit's pole."""
    t_s, states = MotionReader(ephemeris).spanning(
        state * plan.timing.state_s, (state + 1) * plan.timing.state_s
    )
    sample = states[np.abs(t_s - (state + 0.5) * plan.timing.state_s).argmin()]
    basis = np.eye(3)
    for moon in sample[ephemeris.header.roles == Role.BODY][:1]:
        pole = np.cross(moon[:3], moon[3:])
        if np.linalg.norm(pole) > 0:
            basis = np.stack([moon[:3], np.cross(pole, moon[:3]), pole])
    turned: Array = sample[columns, :3] @ (basis / np.linalg.norm(basis, axis=1, keepdims=True)).T
    return turned


def geometry_figure(plan: Digest, places: Array) -> Figure:
    figure = new_figure(WIDTH_IN, 5.4)
    whole, near = figure.subplots(1, 2)
    places = places / 1e3
    for axes, title in ((whole, "Earth and Moon"), (near, "Near the Earth")):
        _draw_scene(axes, plan, places)
        axes.set(
            title=title,
            xlabel="towards the Moon (1,000 km)",
            ylabel="along the Moon's motion (1,000 km)",
            aspect="equal",
        )
        axes.xaxis.set_major_locator(MaxNLocator(6))
    reaches = np.nan_to_num(np.abs(places[:, :2]).max(axis=1))
    for axes, reach in (
        (whole, reaches.max(initial=10)),
        (near, reaches[plan.header.roles == Role.GNSS].max(initial=10)),
    ):
        axes.set(xlim=(-1.2 * reach, 1.2 * reach), ylim=(-1.2 * reach, 1.2 * reach))
    _name_far_nodes(whole, plan.header, places)
    kinds = [(Line2D([], [], color=colour), link_kind_label(key)) for key, colour in _KIND_COLOURS.items()]
    marks = [(Line2D([], [], linestyle="none", **style), name) for name, style in _ROLE_MARKS.values()]
    add_legend(figure, [*kinds, *marks])
    return figure


def _draw_scene(axes: Axes, plan: Digest, places: Array) -> None:
    for key, own in reversed(_links_by_kind(plan).items()):
        pairs = np.unique(np.stack([own["a"], own["b"]], axis=1), axis=0)
        lines = np.pad(places[pairs, :2], ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 2)
        layer = {"links_gnss_gnss": 1.8, "links_lp_gnss": 2.1, "links_lp_lp": 2.2}.get(key, 2)
        axes.plot(
            *lines.T, color=_KIND_COLOURS[key], linewidth=1.8 if key == "links_lp_user" else 0.6, zorder=layer
        )
    axes.add_artist(Circle((0, 0), EARTH_RADIUS_KM / 1e3, color=GREY, zorder=3))
    for role, (_, style) in _ROLE_MARKS.items():
        axes.plot(
            *np.unique(places[plan.header.roles == role, :2], axis=0).T, linestyle="none", zorder=4, **style
        )


def _name_far_nodes(axes: Axes, header: Header, places: Array) -> None:
    """Users are named only when there are few, since they often ride together. The legend has the Moon."""
    roles = header.roles
    named = (roles == Role.LP) | ((roles == Role.USER) & ((roles == Role.USER).sum() <= 6))
    for node in np.flatnonzero(named & np.isfinite(places[:, 0]))[:30].tolist():
        is_below = places[node, 1] < (
            -100 if roles[node] == Role.LP else 30
        )  # keeps those near the Moon apart
        axes.annotate(
            label_text(header.nodes[node].name),
            tuple(places[node, :2]),
            (0, -16 if is_below else 9),
            textcoords="offset points",
            ha="center",
            fontsize=8,
            bbox={"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1},
            zorder=5,
        )
