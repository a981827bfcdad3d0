"""This draws where the nodes are in one state, with every pair that is linked in it."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator

from jcpd.network.bodies import EARTH_RADIUS_KM, MOON_NAME, MOON_RADIUS_KM
from jcpd.network.dataset import Array
from jcpd.network.parts import Role
from jcpd.tools.figures.charts import add_legend
from jcpd.tools.figures.style import BLACK, BLUE, GREEN, GREY, label_text
from jcpd.tools.report.digest import Digest
from jcpd.tools.report.panels import Chart, Panel

_ROLE_MARKS: dict[Role, tuple[str, dict[str, Any]]] = {
    Role.USER: ("user", {"marker": "o", "markersize": 9, "color": GREY, "markerfacecolor": "none"}),
    Role.GNSS: ("GNSS satellite", {"marker": "o", "markersize": 4, "color": BLUE}),
    Role.LP: ("LP satellite", {"marker": "D", "markersize": 5, "color": BLACK}),
    Role.STATION: ("linked station", {"marker": "^", "markersize": 5, "color": GREEN}),
}
_MOON_MARK: dict[str, Any] = {"marker": "o", "markersize": 6, "color": GREY, "linestyle": "none"}
_NEAR_KM = 100_000
_MOST_NAMES = 30
_UNIT_KM = 1e3
_AXIS_LABELS = ("towards the Moon", "along the Moon's motion", "north of the Moon's orbit")


class _View(NamedTuple):
    """A view is a square about a centre, on two of the three axes."""

    title: str
    centre_km: Array
    reach_km: float
    axes: tuple[int, int]
    is_shown: Array  # for each node; a link is shown with either of its ends


def geometry_chart(plan: Digest, motion: Array) -> Chart:
    """Return a view of everything, and a close one of each body that has spacecraft near it.

    `motion` has the position and velocity of each node, and then of the Moon.
    """
    places_km = motion[:, :3] @ _earth_moon_axes(motion[-1]).T
    is_spacecraft = np.append(plan.header.abilities.is_spacecraft, False)
    farthest_km = np.nan_to_num(np.abs(np.vstack([places_km[is_spacecraft], places_km[-1]])[:, :2])).max()
    views = [
        _View("Earth and Moon", np.zeros(3), max(farthest_km, 2 * EARTH_RADIUS_KM), (0, 1), is_spacecraft)
    ]
    for body, centre_km, radius_km in (
        ("Earth", np.zeros(3), EARTH_RADIUS_KM),
        (MOON_NAME, places_km[-1], MOON_RADIUS_KM),
    ):
        is_near = is_spacecraft & (np.linalg.norm(places_km - centre_km, axis=1) < _NEAR_KM)
        if is_near.any():
            views.append(_close_view(body, centre_km, radius_km, places_km, is_near))
    entries = [
        (Line2D([], [], color=link_class.colour), link_class.label) for link_class in plan.classes.listed
    ]
    marked_roles = plan.header.roles[_with_stations(plan, is_spacecraft)[:-1]]
    for role, (name, style) in _ROLE_MARKS.items():
        if role in marked_roles:
            entries.append((Line2D([], [], linestyle="none", **style), name))
    legend = partial(add_legend, entries=[*entries, (Line2D([], [], **_MOON_MARK), MOON_NAME)])
    panels = [Panel(partial(_draw_view, plan, places_km, view)) for view in views]
    return Chart(panels, legend, 4.0)


def _close_view(body: str, centre_km: Array, radius_km: float, places_km: Array, is_near: Array) -> _View:
    """Return a view from the north, or along the Earth-Moon line if polar orbits then spread wider."""
    offsets_km = np.abs(places_km[is_near] - centre_km)
    axes = (1, 2) if body == MOON_NAME and offsets_km[:, 2].sum() > offsets_km[:, 0].sum() else (0, 1)
    reaches_km = offsets_km[:, axes].max(axis=1)
    # A far orbit or two must not shrink the rest to a blob.
    usual_km = 2 * np.quantile(reaches_km, 0.85, method="lower")
    reach_km = reaches_km[reaches_km <= usual_km].max(initial=2 * radius_km)
    return _View(f"Near the {body}", centre_km, reach_km, axes, is_near)


def _earth_moon_axes(moon: Array) -> Array:
    """Return axes with x to the Moon and z its orbit's pole, or the ephemeris's if it has no Moon."""
    pole = np.cross(moon[:3], moon[3:])
    basis = np.stack([moon[:3], np.cross(pole, moon[:3]), pole]) if np.linalg.norm(pole) > 0 else np.eye(3)
    unit: Array = basis / np.linalg.norm(basis, axis=1, keepdims=True)
    return unit


def _with_stations(plan: Digest, is_shown: Array) -> Array:
    """Add to the nodes that are shown the stations to which their links are drawn."""
    links, is_marked = plan.shown_links, is_shown.copy()
    ends = np.stack([links["a"], links["b"]], axis=1)[plan.classes.is_listed(links)]
    ends = ends[is_shown[ends].any(axis=1)]
    is_marked[ends[plan.header.abilities.is_station[ends]]] = True
    return is_marked


def _draw_view(plan: Digest, places_km: Array, view: _View, axes: Axes) -> None:
    places = (places_km - view.centre_km)[:, view.axes] / _UNIT_KM
    links, numbers = plan.shown_links, plan.classes.numbers(plan.shown_links)
    ends = np.stack([links["a"], links["b"]], axis=1)
    numbers = np.where(view.is_shown[ends].any(axis=1), numbers, -1)
    pairs = [np.unique(ends[numbers == number], axis=0) for number in range(len(plan.classes.listed))]
    # The rarer classes lie on top.
    classes = sorted(zip(pairs, plan.classes.listed, strict=True), key=lambda both: -len(both[0]))
    for linked, link_class in classes:
        lines = np.pad(np.unique(places[linked], axis=0), ((0, 0), (0, 1), (0, 0)), constant_values=np.nan)
        axes.plot(
            *lines.reshape(-1, 2).T, color=link_class.colour, linewidth=1 if link_class.is_held else 0.6
        )
    if not view.centre_km.any():
        axes.add_artist(Circle((0, 0), EARTH_RADIUS_KM / _UNIT_KM, color=GREY, zorder=3))
        axes.plot(*places[-1], zorder=3, **_MOON_MARK)
    else:
        axes.add_artist(Circle((0, 0), MOON_RADIUS_KM / _UNIT_KM, color=GREY, zorder=3))
    is_marked = _with_stations(plan, view.is_shown)
    for role, (_, style) in _ROLE_MARKS.items():
        marks = np.unique(places[:-1][is_marked[:-1] & (plan.header.roles == role)], axis=0)
        axes.plot(*marks.T, linestyle="none", zorder=4, **style)
    reach = 1.2 * view.reach_km / _UNIT_KM
    x_label, y_label = (f"{_AXIS_LABELS[axis]} (1,000 km)" for axis in view.axes)
    axes.set(title=view.title, xlabel=x_label, ylabel=y_label, aspect="equal")
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach))
    axes.xaxis.set_major_locator(MaxNLocator(6))
    _name_nodes(axes, plan, places, (view.is_shown & (np.abs(places).max(axis=1) < reach))[:-1])


def _name_nodes(axes: Axes, plan: Digest, places: Array, is_shown: Array) -> None:
    """Write the names of LP satellites and then of users, as far as each has room."""
    named: list[Array] = []
    room = np.array([0.3, 0.1]) * axes.get_xlim()[1]
    for role in (Role.LP, Role.USER):
        for node in np.flatnonzero(is_shown & (plan.header.roles == role)).tolist():
            if len(named) < _MOST_NAMES and all(
                (np.abs(places[node] - other) > room).any() for other in named
            ):
                named.append(places[node])
                axes.annotate(
                    label_text(plan.header.nodes[node].name),
                    tuple(places[node]),
                    (0, 8 if places[node, 1] >= 0 else -14),
                    textcoords="offset points",
                    ha="center",
                    fontsize=8,
                    bbox={"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1},
                    zorder=5,
                )
