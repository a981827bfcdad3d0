"""These charts set plans side by side."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator, NullFormatter

from jcpd.metrics.delays import Delays
from jcpd.metrics.glossary import term
from jcpd.metrics.tables import ROLE_PAIR_KEYS, role_pair_label
from jcpd.network.dataset import Array
from jcpd.network.parts import SATELLITE_ROLES, Role
from jcpd.tools.figures.charts import Series, axis_label, draw_series, series_legend
from jcpd.tools.figures.style import GREY, label_text
from jcpd.tools.report.digest import Digest, Plans
from jcpd.tools.report.panels import NARROW_IN, Chart, Panel

_MOST_POINTS = 84
_LONGEST_LINEAR_DELAY = 60
_MOST_NAMES = 60
_NAME_IN = 0.12


def delay_chart(plans: Plans) -> Chart:
    """Return the chart of the distribution of delay, with a panel for each role of satellite."""
    panels = [_delay_panel(plans, role) for role in SATELLITE_ROLES]
    return Chart(panels, partial(series_legend, labels=list(plans)), 3.1)


def _delay_panel(plans: Plans, role: Role) -> Panel:
    delays = [plan.delays_of(role) for plan in plans.values()]
    lengths_s = " or ".join(dict.fromkeys(f"{plan.delay_slot_s(role):g}" for plan in plans.values()))
    unit = term(f"delay_{role.name.lower()}").unit + f" of {lengths_s} s"

    def draw(axes: Axes) -> None:
        axes.set(yscale="log", title=f"{role.name} satellites")
        axes.yaxis.set(
            major_formatter=FuncFormatter(lambda percent, _: f"{percent:g}"), minor_formatter=NullFormatter()
        )
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        if max(of_plan.longest() or 0 for of_plan in delays) > _LONGEST_LINEAR_DELAY:
            axes.set_xscale("symlog", linthresh=10, linscale=2)
            axes.xaxis.set_major_locator(
                FixedLocator([0, 2, 4, 6, 8, *(10**power for power in range(1, 10))])
            )
            axes.xaxis.set_major_formatter(FuncFormatter(lambda delay, _: f"{delay:g}"))
        draw_series(axes, map(_tail_percent, delays), f"delay ({unit})", "slots with this delay or more (%)")

    return Panel(draw, not any(of_plan.slots for of_plan in delays))


def _tail_percent(delays: Delays) -> Series:
    """Return the percentage of slots with each delay or more: the complementary cumulative distribution."""
    longest = delays.longest()
    if longest is None:
        return Series([], [])
    steps = np.unique(np.geomspace(1, longest, 80).round()).astype(int).tolist() if longest else []
    return Series([0, *steps], [100, *(100 * delays.slots_above(step - 1) / delays.slots for step in steps)])


def ranging_chart(plans: Plans) -> Chart:
    """Return the chart of each satellite's mean ranging links against its target."""
    panels = [_ranging_panel(plans, role) for role in SATELLITE_ROLES]
    return Chart(panels, partial(series_legend, labels=list(plans), target="target", joined=False), 3.5)


def _ranging_panel(plans: Plans, role: Role) -> Panel:
    rows = [row for plan in plans.values() for row in plan.nodes if row["role"] == role.name.lower()]
    needs = {row["node"]: row["need"] for row in rows}
    places, named = np.arange(len(needs)), slice(None, None, len(needs) // _MOST_NAMES + 1)

    def draw(axes: Axes) -> None:
        values = [{row["node"]: row["ranging"] for row in plan.nodes} for plan in plans.values()]
        shifts = (np.arange(len(plans)) + 0.5) / len(plans) * 0.7 - 0.35  # so that equal values all show
        series = [
            Series(places + shift, np.array([by_name.get(name) for name in needs], float))
            for by_name, shift in zip(values, shifts, strict=True)
        ]
        draw_series(axes, series, "", "mean ranging links per state", joined=False)
        targets = np.array(list(needs.values()), float)
        axes.hlines(targets, places - 0.5, places + 0.5, color=GREY, linewidth=1, zorder=1)
        names = [label_text(str(name)) for name in needs]
        axes.set_xticks(places[named], names[named], rotation=90, fontsize=8)
        axes.set(title=f"{role.name} satellites", ylim=(0, 1.05 * axes.get_ylim()[1]))

    return Panel(draw, not needs, max(NARROW_IN, 0.6 + _NAME_IN * len(places[named])))


def time_chart(plans: Plans) -> Chart:
    """Return the chart of satisfaction and of the mix of links over time."""
    per_state = "links per state"
    titles = {"satisfaction": ("Satisfaction", axis_label("satisfaction"))}
    titles |= {key: (f"{role_pair_label(key)} links", per_state) for key in ROLE_PAIR_KEYS}
    for plan in plans.values():
        network = plan.measured.network
        kinds = () if network.follows_the_paper else network.space_kinds_in_use
        for kind in kinds:
            titles[f"links_kind_{kind.name}"] = f"Links of kind {label_text(kind.name)}", per_state
        for role in SATELLITE_ROLES if any(kind.held for kind in (*kinds, plan.header.ground_kind)) else ():
            titles[f"grounded_{role.name.lower()}"] = f"{role.name} satellites grounded", "share of time"
        if plan.summary["availability_user"] not in (None, 1):
            titles["availability_user"] = "Availability", "share of users with a link"
        if plan.summary.get("utilisation_station") is not None:
            titles["utilisation_station"] = "Antennas linked", "share of time"
    panels = [_time_panel(plans, key, *words) for key, words in titles.items()]
    return Chart(panels, partial(series_legend, labels=list(plans)), 2.75)


def _time_panel(plans: Plans, key: str, title: str, y_label: str) -> Panel:
    (time_label, unit_s), is_count = time_axis(plans), key.startswith("links_")

    def draw(axes: Axes) -> None:
        series = [_over_time(plan, key, unit_s) for plan in plans.values()]
        draw_series(axes, series, time_label, y_label)
        axes.set_title(title)
        low, high = axes.get_ylim()
        axes.set_ylim((0, 1.05 * high) if is_count else (low, min(high, 1 + (1 - low) / 20)))

    means = [plan.summary.get(key) for plan in plans.values()]
    return Panel(draw, not any(means) if is_count else all(mean is None for mean in means))


def time_axis(plans: Plans) -> tuple[str, float]:
    """Return the label of an axis of time, and the length of its unit in seconds."""
    longest_s = max(plan.header.end_s for plan in plans.values())
    unit, unit_s = ("days", 86_400) if longest_s > 2 * 86_400 else ("hours", 3_600)
    return f"time since the epoch ({unit})", unit_s


def run_middles(plan: Digest) -> tuple[Array, Array]:
    """Return where the run of states of each point starts, and the time of its middle."""
    header = plan.header
    edges = np.append(np.arange(0, header.states, states_per_point(plan)), header.states)
    return edges[:-1], (header.first_state + (edges[:-1] + edges[1:]) / 2) * header.timing.state_s


def states_per_point(plan: Digest) -> int:
    """Return how many states each point of a chart over time averages."""
    return -(-plan.header.states // _MOST_POINTS)


def _over_time(plan: Digest, key: str, unit_s: float) -> Series:
    """Return a metric's mean over each run of states, against the time of the run's middle."""
    values = np.array([row.get(key) for row in plan.states], float)
    starts, middles_s = run_middles(plan)
    known = np.add.reduceat(np.isfinite(values), starts)
    means = np.add.reduceat(np.nan_to_num(values), starts) / np.where(known, known, np.nan)
    return Series(middles_s / unit_s, means)
