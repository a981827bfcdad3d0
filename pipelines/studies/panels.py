"""These functions group a sweep's rows by method, and draw a panel for each metric."""

import math
from collections.abc import Sequence

from matplotlib.figure import Figure

from jcpd.metrics.tables import ROLE_PAIR_KEYS, role_pair_label
from jcpd.tools.figures.charts import Series, axis_label, draw_series, series_legend
from jcpd.tools.figures.style import new_figure
from pipelines.common import METHODS, legend_name

Rows = list[dict[str, str]]
Cases = dict[str, Rows]  # by method

HEADLINES = ("satisfaction", "ranging_met_gnss", "delay_gnss", "delay_lp")


def values(rows: Sequence[dict[str, str]], key: str) -> list[float]:
    """Return a column as numbers, with NaN for an empty cell."""
    return [float(row[key] or math.nan) for row in rows]


def by_method(rows: Rows) -> Cases:
    """Group the rows in the order of `METHODS`, and leave out the methods that have none."""
    cases = {method: [row for row in rows if _method_of(row) == method] for method in METHODS}
    return {method: method_rows for method, method_rows in cases.items() if method_rows}


def _method_of(row: dict[str, str]) -> str:
    return row["params"] if row["algo"] == "jcpd" else row["algo"]


def panels(
    cases: Cases, keys: Sequence[str], x: Sequence[float], x_label: str, joined: bool = True
) -> Figure:
    """Draw each of the metrics `keys` against `x`, two abreast, with a series for each method."""
    figure = new_figure(10, 0.5 + 3.1 * len(keys) / 2)
    styles = [METHODS.index(method) for method in cases]
    for axes, key in zip(figure.subplots(len(keys) // 2, 2).ravel(), keys, strict=True):
        series = [
            Series(x, values(rows, key), style) for rows, style in zip(cases.values(), styles, strict=True)
        ]
        y_label = f"{role_pair_label(key)} links per state" if key in ROLE_PAIR_KEYS else axis_label(key)
        draw_series(axes, series, x_label, y_label, joined)
        if key.startswith(("delay", "links")):
            axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
    series_legend(figure, list(map(legend_name, cases)), joined=joined, styles=styles)
    return figure
