"""The studies share the methods' names, the paper's values, the chart of waits, and Markdown tables."""

import tomllib
from collections.abc import Sequence
from pathlib import Path

from matplotlib.axes import Axes

from jcpd.tools.figures.style import GREY

_NAMES = {
    "group1": "Group 1",
    "group2": "Group 2",
    "group3": "Group 3",
    "fcp": "FCP",
    "fcp-original": "original FCP",
    "tuned": "tuned (ours)",
    "refined": "refined (ours)",
    "bound": "bound (ours)",
}
METHODS = list(_NAMES)
WAIT_LABEL = "mean wait (s; logarithmic above 1)"
LINK_USERS = 64  # the user count of the paper's table of link types

_PUBLISHED = tomllib.loads((Path(__file__).parent / "paper" / "published.toml").read_text())


def method_name(method: str) -> str:
    return _NAMES.get(method, method)


def legend_name(method: str) -> str:
    """Name a method in a figure, which is seen without its page and so must say whose groups they are."""
    is_jcpd = method in ("group1", "group2", "group3", "tuned")
    return f"J-CPD, {method_name(method)}" if is_jcpd else method_name(method)


def published(table: str, row: object, method: str) -> float | None:
    """Return a value from one of the paper's tables, or None where the paper has none."""
    values = dict(zip(_PUBLISHED["methods"], _PUBLISHED[table].get(str(row), ()), strict=False))
    return float(values[method]) if method in values else None


def link_tolerance(published_links: float) -> float:
    """Return how far our count of links may be from the paper's: 5% or 8 links, whichever is more."""
    return max(0.05 * published_links, 8)


def draw_bound(axes: Axes, users: Sequence[float], bounds: Sequence[float]) -> None:
    axes.plot(users, bounds, color=GREY, linewidth=1, marker="_", zorder=1)


def scale_waits(axes: Axes) -> None:
    """Make the y axis logarithmic above 1, since waits span two powers of ten and may be 0."""
    top_s = 1.2 * axes.get_ylim()[1]
    axes.set_yscale("symlog", linthresh=1)
    ticks_s = [tick for tick in (0, 0.5, 1, 2, 5, 10, 20, 50, 100, 200, 1_000, 10_000) if tick <= top_s]
    axes.set_yticks(ticks_s, [f"{tick:g}" for tick in ticks_s])
    axes.set_ylim(0, top_s)


def markdown_table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Return a table with aligned columns, so that it also reads well on a terminal."""
    widths = [max(3, *map(len, column)) for column in zip(headings, *rows, strict=True)]
    rule = ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])]
    return "".join(
        "| " + " | ".join([line[0].ljust(widths[0]), *map(str.rjust, line[1:], widths[1:])]) + " |\n"
        for line in (headings, rule, *rows)
    )
