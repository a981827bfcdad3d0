"""A study's figure and its table of findings, from the table that jcpd-sweep wrote."""

import csv
import math
import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from jcpd.metrics.tables import LINK_KINDS, link_kind_label
from jcpd.output import write_text
from jcpd.tools.figures.charts import Series, axis_label, draw_series, series_legend
from jcpd.tools.figures.style import house_style, new_figure, save_figure, series_style
from pipelines.common import METHODS, link_tolerance, markdown_table, method_name, published

Cases = dict[str, list[dict[str, str]]]  # by method

_KEYS = ("satisfaction", "ranging_met_gnss", "delay_gnss", "delay_lp")
_SERVED, _ON_TARGET = 0.99, 0.9


def values(rows: Sequence[dict[str, str]], key: str) -> list[float]:
    return [float(row[key] or math.nan) for row in rows]


def panels(
    cases: Cases, keys: Sequence[str], x: Sequence[float], x_label: str, joined: bool = True
) -> Figure:
    figure = new_figure(10, 0.5 + 3.1 * len(keys) / 2)
    styles = [METHODS.index(method) for method in cases]
    for axes, key in zip(figure.subplots(len(keys) // 2, 2).ravel(), keys, strict=True):
        series = [
            Series(x, values(rows, key), style) for rows, style in zip(cases.values(), styles, strict=True)
        ]
        y_label = f"{link_kind_label(key)} links per state" if key in LINK_KINDS else axis_label(key)
        draw_series(axes, series, x_label, y_label, joined)
        if key.startswith(("delay", "links")):
            axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
    series_legend(figure, list(map(method_name, cases)), joined=joined, styles=styles)
    return figure


def capacity(cases: Cases) -> tuple[Figure, str]:
    users = values(next(iter(cases.values())), "user.U.count")

    def most_users(is_fine: Sequence[bool]) -> str:
        """The last count before the first that fails."""
        count = [*is_fine, False].index(False)
        return "none" if not count else f"{users[count - 1]:.0f}{' or more' * (count == len(users))}"

    rows = []
    for method, own in cases.items():
        served = [value >= _SERVED for value in values(own, "satisfaction")]
        on_target = [value >= _ON_TARGET for value in values(own, "ranging_met_gnss")]
        rows.append([method_name(method), most_users(served), most_users(list(map(min, served, on_target)))])
    headings = ["most users with", f"satisfaction >= {_SERVED}", f"and ranging_met_gnss >= {_ON_TARGET}"]
    return panels(cases, _KEYS, users, "users"), markdown_table(headings, rows)


def epochs(cases: Cases) -> tuple[Figure, str]:
    months = [int(row["epoch"][5:7]) for row in next(iter(cases.values()))]
    keys = ("satisfaction", "ranging_gnss", "delay_gnss", "delay_lp", "links_lp_user", "links_lp_gnss")
    figure = panels(cases, keys, months, "month of 2026 in which the week starts")
    for axes, key in zip(figure.axes, keys, strict=True):
        axes.set_xticks(months)
        for method in cases:
            if (theirs := published("links", key, method)) is not None:
                axes.plot(
                    months[-1] + 1, theirs, **series_style(METHODS.index(method)), markerfacecolor="none"
                )
                axes.set_xticks([*months, months[-1] + 1], [*map(str, months), "paper"])

    def span(rows: Sequence[dict[str, str]], key: str) -> str:
        decimals = 1 if key.startswith(("links", "ranging_gnss")) else 3 if key.startswith("delay") else 4
        return f"{min(values(rows, key)):.{decimals}f} to {max(values(rows, key)):.{decimals}f}"

    shown = (
        *LINK_KINDS,
        "satisfaction",
        "ranging_gnss",
        "ranging_met_gnss",
        "ranging_met_lp",
        "delay_gnss",
        "delay_lp",
    )
    table = markdown_table(
        ["", *map(method_name, cases)],
        [[key, *(span(rows, key) for rows in cases.values())] for key in shown],
    )
    is_near = [
        abs(ours - theirs) <= link_tolerance(theirs)
        for method, rows in cases.items()
        for key in LINK_KINDS
        if (theirs := published("links", key, method)) is not None
        for ours in values(rows, key)
    ]
    return (
        figure,
        f"{table}\n{sum(is_near)} of {len(is_near)} link counts are within 5% or 8 links of the paper's.\n",
    )


def outages(cases: Cases) -> tuple[Figure, str]:
    lost = [row["lost"] for row in next(iter(cases.values()))]
    figure = panels(cases, _KEYS, np.arange(len(lost)).tolist(), "what is lost for the week", joined=False)
    for axes in figure.axes:
        axes.set_xticks(range(len(lost)), lost)
    rows = [[row["lost"], *(f"{values([row], key)[0]:.4f}" for key in _KEYS)] for row in cases["group2"]]
    return figure, markdown_table(["Group 2 without", *_KEYS], rows)


def main() -> None:
    name, table_path, figure_path = sys.argv[1:]
    with Path(table_path).open(newline="") as stream:
        rows = list(csv.DictReader(stream))
    cases = {
        method: own
        for method in METHODS
        if (own := [row for row in rows if method == (row["params"] or row["algo"])])
    }
    with house_style():
        figure, findings = {"capacity": capacity, "epochs": epochs, "outages": outages}[name](cases)
        write_text(Path(figure_path).with_suffix(".md"), findings)
        save_figure(figure, figure_path)
    print(f"\n{findings}")


if __name__ == "__main__":
    main()
