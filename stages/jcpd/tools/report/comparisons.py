"""The figures that set plans side by side."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator, NullFormatter

from jcpd.metrics.delays import Delays
from jcpd.metrics.tables import LINK_KINDS, link_kind_label, role_delays
from jcpd.network.header import Role
from jcpd.tools.figures.charts import Series, axis_label, draw_series, series_legend
from jcpd.tools.figures.style import GREY, label_text, new_figure
from jcpd.tools.report.digest import Digest

Plans = Mapping[str, Digest]

WIDTH_IN = 10.0
_MOST_POINTS = 84
_LONGEST_LINEAR_DELAY = 60
_MOST_NAMES = 60


def delay_figure(plans: Plans) -> Figure:
    figure = new_figure(WIDTH_IN, 3.6)
    panels = ((Role.GNSS, "ShortSlots"), (Role.LP, "LongSlots"))
    for axes, (role, unit) in zip(figure.subplots(1, 2), panels, strict=True):
        delays = [role_delays(plan.measured, role) for plan in plans.values()]
        series = [_tail_percent(one) for one in delays]
        axes.set(yscale="log", title=f"{role.name} satellites")
        axes.yaxis.set(
            major_formatter=FuncFormatter(lambda percent, _: f"{percent:g}"), minor_formatter=NullFormatter()
        )
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        if max(one.longest() or 0 for one in delays) > _LONGEST_LINEAR_DELAY:
            axes.set_xscale("symlog", linthresh=10, linscale=2)
            axes.xaxis.set_major_locator(
                FixedLocator([0, 2, 4, 6, 8, *(10**power for power in range(1, 10))])
            )
            axes.xaxis.set_major_formatter(FuncFormatter(lambda delay, _: f"{delay:g}"))
        draw_series(axes, series, f"delay ({unit})", "slots with this delay or more (%)")
    series_legend(figure, list(plans))
    return figure


def _tail_percent(delays: Delays) -> Series:
    longest = delays.longest()
    if longest is None:
        return Series([], [])
    steps = np.unique(np.geomspace(1, longest, 80).round()).astype(int).tolist() if longest else []
    return Series([0, *steps], [100, *(100 * delays.slots_above(step - 1) / delays.slots for step in steps)])


def ranging_figure(plans: Plans) -> Figure:
    figure = new_figure(WIDTH_IN, 4.0)
    needs = {
        role: {
            row["node"]: row["need"] for plan in plans.values() for row in plan.nodes if row["role"] == role
        }
        for role in ("gnss", "lp")
    }
    widths = [max(len(own), sum(map(len, needs.values())) / 5, 1) for own in needs.values()]
    for axes, (role, own) in zip(figure.subplots(1, 2, width_ratios=widths), needs.items(), strict=True):
        places = np.arange(len(own))
        values = [{row["node"]: row["ranging"] for row in plan.nodes} for plan in plans.values()]
        shifts = (np.arange(len(plans)) + 0.5) / len(plans) * 0.7 - 0.35  # so that equal values all show
        series = [
            Series(places + shift, np.array([one.get(name) for name in own], float))
            for one, shift in zip(values, shifts, strict=True)
        ]
        draw_series(axes, series, "", "mean ranging links per state", joined=False)
        axes.hlines(
            np.array(list(own.values()), float), places - 0.5, places + 0.5, color=GREY, linewidth=1, zorder=1
        )
        named = slice(None, None, len(own) // _MOST_NAMES + 1)
        axes.set_xticks(
            places[named], [label_text(str(name)) for name in own][named], rotation=90, fontsize=8
        )
        axes.set(title=f"{role.upper()} satellites", ylim=(0, 1.05 * axes.get_ylim()[1]))
    series_legend(figure, list(plans), "target", joined=False)
    return figure


def time_figure(plans: Plans) -> Figure:
    figure = new_figure(WIDTH_IN, 6.0)
    longest_s = max(plan.header.end_s for plan in plans.values())
    unit, unit_s = ("days", 86_400) if longest_s > 2 * 86_400 else ("hours", 3_600)
    for axes, key in zip(figure.subplots(2, 3).ravel(), ["satisfaction", *LINK_KINDS], strict=True):
        series = [_over_time(plan, key, unit_s) for plan in plans.values()]
        is_share = key == "satisfaction"
        draw_series(
            axes, series, f"time since the epoch ({unit})", axis_label(key) if is_share else "links per state"
        )
        axes.set_title("Satisfaction" if is_share else f"{link_kind_label(key)} links")
        low, high = axes.get_ylim()
        axes.set_ylim((low, min(high, 1 + (1 - low) / 20)) if is_share else (0, 1.05 * high))
    series_legend(figure, list(plans))
    return figure


def states_per_point(plan: Digest) -> int:
    return -(-plan.header.states // _MOST_POINTS)


def _over_time(plan: Digest, key: str, unit_s: float) -> Series:
    values = np.array([row[key] for row in plan.states], float)
    middles_s = (plan.header.first_state + np.arange(len(values)) + 0.5) * plan.header.timing.state_s
    starts = np.arange(0, len(values), states_per_point(plan))
    known = np.add.reduceat(np.isfinite(values), starts)
    means = np.add.reduceat(np.nan_to_num(values), starts) / np.where(known, known, np.nan)
    return Series(np.add.reduceat(middles_s, starts) / np.diff([*starts, len(values)]) / unit_s, means)
