"""A chart has several panels. It is one figure in a file, and a figure for each on the page, to reflow."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jcpd.tools.figures.style import new_figure

WIDTH_IN = 10.0
NARROW_IN = 4.2  # its text can still be read at a phone's width
_MOST_COLUMNS = 3


class Panel(NamedTuple):
    """A panel draws itself on the axes that it is given. The page leaves out one that is empty."""

    draw: Callable[[Axes], None]
    is_empty: bool = False
    width_in: float = NARROW_IN


class Chart(NamedTuple):
    """A chart is some panels of one height, with one legend."""

    panels: Sequence[Panel]
    add_legend: Callable[[Figure], None]
    panel_height_in: float

    def whole(self) -> Figure:
        """Return one figure with all the panels in a grid."""
        count = len(self.panels)
        rows, columns = -(-count // _MOST_COLUMNS), min(count, _MOST_COLUMNS)
        figure = new_figure(WIDTH_IN, 0.5 + rows * self.panel_height_in)
        grid = figure.add_gridspec(
            rows, columns, width_ratios=[panel.width_in for panel in self.panels[:columns]]
        )
        for index, panel in enumerate(self.panels):
            panel.draw(figure.add_subplot(grid[index]))
        self.add_legend(figure)
        return figure

    def pieces(self) -> Iterator[Figure]:
        """Yield the legend, and then the panels that show something. Yield nothing if none does."""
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
