"""The figures, as files have them and as the page has them."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from markupsafe import Markup
from matplotlib.figure import Figure

from jcpd.tools.figures.style import figure_bytes
from jcpd.tools.report.comparisons import delay_chart, ranging_chart, time_chart
from jcpd.tools.report.digest import Plans
from jcpd.tools.report.geometry import geometry_chart
from jcpd.tools.report.timetable import timetable_figure

_CHARTS = {"delay": delay_chart, "ranging": ranging_chart, "over-time": time_chart}
# Later plans go without their figures of one state, which leaves room for the player.
_MOST_STATE_BYTES = 1_000_000


class Drawing(NamedTuple):
    svg: Markup
    width_in: float


def whole_figures(plans: Plans) -> Iterator[tuple[str, Figure]]:
    """With names that are fit for files. Those of one plan end in its number."""
    for name, chart in _CHARTS.items():
        yield name, chart(plans).whole()
    for number, plan in enumerate(plans.values(), 1):
        yield f"timetable-{number}", timetable_figure(plan)
        if plan.shown_motion is not None:
            yield f"geometry-{number}", geometry_chart(plan, plan.shown_motion).whole()


def inline_drawings(plans: Plans) -> dict[str, list[Drawing]]:
    """The same figures by the same names, each in its pieces."""
    drawings = {name: _drawings(name, chart(plans).pieces()) for name, chart in _CHARTS.items()}
    state_bytes = 0
    for number, plan in enumerate(plans.values(), 1):
        figures = {f"timetable-{number}": [timetable_figure(plan)]}
        if plan.shown_motion is not None:
            figures[f"geometry-{number}"] = list(geometry_chart(plan, plan.shown_motion).pieces())
        own = {name: _drawings(name, pieces) for name, pieces in figures.items()}
        state_bytes += sum(len(one.svg) for pieces in own.values() for one in pieces)
        if number > 1 and state_bytes > _MOST_STATE_BYTES:
            break
        drawings |= own
    return drawings


def _drawings(name: str, pieces: Iterable[Figure]) -> list[Drawing]:
    return [
        Drawing(_inline_svg(f"{name}-{index}", figure), round(figure.get_figwidth(), 2))
        for index, figure in enumerate(pieces)
    ]


def _inline_svg(name: str, figure: Figure) -> Markup:
    """matplotlib has escaped all text. Its ids repeat from figure to figure, so they get a prefix."""

    def tidy(found: re.Match[str]) -> str:
        tag = re.sub(r"\s+", " ", found[0]).replace("xlink:href", "href")
        tag = re.sub(r' xmlns(:\w+)?="[^"]*"', "", tag)  # HTML needs none
        if tag.startswith("<path"):
            tag = re.sub(r"(\.\d\d)\d+(?= )", r"\1", tag)  # a hundredth of a point is fine enough
        return re.sub(r'( id="|href="#|url\(#)', rf"\1{name}-", tag)

    svg = figure_bytes(figure, "svg").decode()
    return Markup(re.sub(r"<[^>]+>", tidy, svg[svg.index("<svg") :]))
