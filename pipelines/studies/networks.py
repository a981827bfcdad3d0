"""These studies are of networks unlike the paper's: with few antennas, with lasers, and at the Moon."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from jcpd.tools.figures.charts import Series, axis_label, draw_series, draw_target, series_legend
from jcpd.tools.figures.style import new_figure
from pipelines.common import legend_name, markdown_table
from pipelines.studies.panels import Cases, Rows, values

_ANTENNA_SERIES = ("GNSS satellites", "LP satellites", "users", "all satellites")
# For each panel, its keys and the series of each.
_ANTENNA_PANELS = {
    "mean wait (s)": {"wait_s": 3},
    "mean latency (s)": {"latency_gnss_s": 0, "latency_lp_s": 1, "latency_user_s": 2},
    axis_label("satisfaction"): {"satisfaction": 2},
}
_TICKS_S = (1, 2, 5, 10, 20, 50, 100, 200)
_OVER_ALL_TIME = "delay_gnss, all time"
_LASER_PANELS = {
    "grounded_gnss": "share of GNSS time grounded",
    _OVER_ALL_TIME: "GNSS delay, all time (ShortSlots)",
    "delay_gnss": "GNSS delay, not grounded (ShortSlots)",
    "delay_lp": axis_label("delay_lp"),
    "ranging_met_gnss": "share of GNSS ranging targets met",
    "satisfaction": axis_label("satisfaction"),
}
_POLE_PANELS = {
    "satisfaction": axis_label("satisfaction"),
    "partners_user": "different partners per state",
    "four_partners_user": "share of states with four partners",
}


def antennas(rows: Rows) -> tuple[Figure, str]:
    """Return the figure and the table of the wait, the latency and the service by the number of antennas."""
    counts, places = [row["antennas"] for row in rows], np.arange(len(rows))
    figure = new_figure(10, 3.9)
    for axes, (label, styles) in zip(figure.subplots(1, 3), _ANTENNA_PANELS.items(), strict=True):
        series = [Series(places, values(rows, key), style) for key, style in styles.items()]
        draw_series(axes, series, "antennas at each station", label)
        axes.set_xticks(places, counts)
    for axes in figure.axes[:2]:
        axes.set_yscale("log")
        axes.set_yticks(_TICKS_S, list(map(str, _TICKS_S)))
    series_legend(figure, _ANTENNA_SERIES)
    times = ["wait_s", "latency_gnss_s", "latency_lp_s", "latency_user_s"]
    shares = ["satisfaction", "ranging_met_gnss", "grounded_gnss", "utilisation_station"]
    table = [[row["antennas"], *_cells(row, times, 1), *_cells(row, shares, 3)] for row in rows]
    return figure, markdown_table(["antennas", *times, *shares], table)


def data(rows: Rows) -> tuple[Figure, str]:
    """Return the figure and the table of the data that arrives, and its age, by relays and antennas."""
    counts = list(dict.fromkeys(row["antennas"] for row in rows))
    lines = [[row for row in rows if row["antennas"] == count] for count in counts]
    relay_counts, figure = values(lines[0], "relays"), new_figure(10, 3.9)
    panels = ("delivered_gb_per_day", 1, "delivered (GB a day)"), ("data_age_s", 3_600, "mean age (hours)")
    for axes, (key, unit, label) in zip(figure.subplots(1, 2), panels, strict=True):
        draw_series(
            axes,
            [Series(relay_counts, np.divide(values(line, key), unit)) for line in lines],
            "relays",
            label,
        )
        axes.set_xticks(relay_counts)
    if share := float(rows[-1]["delivered_share"]):
        draw_target(figure.axes[0], float(rows[-1]["delivered_gb_per_day"]) / share)
    for axes in figure.axes:
        axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
    names = [f"{count} {'antenna' if count == '1' else 'antennas'} at each station" for count in counts]
    series_legend(figure, names, target="made")
    table = [
        [alike[0]["relays"], *(_cells(row, ["delivered_gb_per_day"], 1)[0] for row in alike)]
        for alike in zip(*lines, strict=True)
    ]
    return figure, markdown_table(["relays", *names], table)


def lasers(rows: Rows) -> tuple[Figure, str]:
    """Return the figure and the table of the metrics against the number of satellites with lasers."""
    for row in rows:  # a satellite that is grounded has no delay
        row[_OVER_ALL_TIME] = str(float(row["delay_gnss"] or 0) * (1 - float(row["grounded_gnss"])))
    counts = list(dict.fromkeys(row["lasers"] for row in rows))
    lines = [[row for row in rows if row["lasers"] == count] for count in counts]
    satellites = values(lines[0], "satellites")
    figure = new_figure(10, 6.4)
    for axes, (key, label) in zip(figure.subplots(2, 3).ravel(), _LASER_PANELS.items(), strict=True):
        series = [Series(satellites, values(line, key)) for line in lines]
        draw_series(axes, series, "GNSS satellites with lasers", label)
        axes.set_xticks(satellites)
        if key.startswith("delay"):
            axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
    series_legend(figure, ["1 laser each" if count == "1" else f"{count} lasers each" for count in counts])

    keys = [*_LASER_PANELS, "ranging_gnss"]
    equipped = {
        "none" if row["satellites"] == "0" else f"{row['lasers']} on {row['satellites']}": row for row in rows
    }
    table = [[name, *_cells(row, keys)] for name, row in equipped.items()]
    return figure, markdown_table(["lasers", *keys], table)


def relays(by_method: Cases) -> tuple[Figure, str]:
    """Return the figure and the table of the service as relays are added, and as each of five is lost.

    A case is named by its number of relays, or by the one that it has lost.
    """
    lines = {
        legend_name(method) + suffix: [row for row in rows if row["gateway"] == gateway]
        for gateway, suffix in (("without", ""), ("with", ", with gateway"))
        for method, rows in by_method.items()
    }
    names = [row["relays"] for row in next(iter(lines.values()))]
    figure = new_figure(10, 8.2)
    for pair, (key, label) in zip(figure.subplots(3, 2, sharey="row"), _POLE_PANELS.items(), strict=True):
        for axes, is_added in zip(pair, (True, False), strict=True):
            shown = np.flatnonzero(np.char.isdigit(names) == is_added)
            # Side by side, so that equal values do not hide each other.
            shifts = 0.08 * (np.arange(len(lines)) - (len(lines) - 1) / 2)
            series = [
                Series(shown + shift, np.take(values(rows, key), shown))
                for rows, shift in zip(lines.values(), shifts, strict=True)
            ]
            if is_added:
                draw_series(axes, series, "relays", label)
            else:
                draw_series(axes, series, "the one of five that is lost", "", joined=False)
            axes.set_xticks(shown, np.take(names, shown))
    series_legend(figure, list(lines))
    table = [
        [
            name if name.isdigit() else f"{name} lost",
            *(" / ".join(_cells(rows[index], list(_POLE_PANELS), 2)) for rows in lines.values()),
        ]
        for index, name in enumerate(names)
    ]
    legend = f"Each cell has {' / '.join(_POLE_PANELS)}.\n\n"
    return figure, legend + markdown_table(["relays", *lines], table)


def _cells(row: dict[str, str], keys: Sequence[str], decimals: int = 4) -> list[str]:
    return [f"{float(row[key]):.{decimals}f}" if row[key] else "-" for key in keys]
