"""A chart of several panels: one figure in a file, and a figure each on the page, where they must reflow."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jcpd.tools.figures.style import new_figure

WIDTH_IN = 10.0
NARROW_IN = 4.2  # its text can still be read at a phone's width
_MOST_COLUMNS = 3


class Panel(NamedTuple):
    draw: Callable[[Axes], None]
    is_empty: bool = False
    width_in: float = NARROW_IN


class Chart(NamedTuple):
    panels: Sequence[Panel]
    add_legend: Callable[[Figure], None]
    panel_height_in: float

    def whole(self) -> Figure:
        count = len(self.panels)
        rows, columns = -(-count // _MOST_COLUMNS), min(count, _MOST_COLUMNS)
        figure = new_figure(WIDTH_IN, 0.5 + rows * self.panel_height_in)
        grid = figure.add_gridspec(
            rows, columns, width_ratios=[one.width_in for one in self.panels[:columns]]
        )
        for index, panel in enumerate(self.panels):
            panel.draw(figure.add_subplot(grid[index]))
        self.add_legend(figure)
        return figure

    def pieces(self) -> Iterator[Figure]:
        """The legend, and then the panels that show something; nothing if none does."""
        panels = [panel for panel in self.panels if not panel.is_empty]
        if panels:
            figure = new_figure(NARROW_IN, 1)
            self.add_legend(figure)
            figure.set_figheight(figure.legends[0].get_window_extent().height / figure.dpi + 0.1)
            yield figure
        for panel in panels:
            figure = new_figure(panel.width_in, self.panel_height_in)
            panel.draw(figure.subplots())
            yield figure
