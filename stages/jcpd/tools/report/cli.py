from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from jcpd.commands.options import Output, Plans, Version, one_pipe
from jcpd.commands.run import run
from jcpd.output import make_folder, open_output, refuse_terminal

EXAMPLE = "jcpd-report jcpd.arrow fcp.arrow --ephemeris ephemeris.arrow --state 100 -o report.html"


class FigureForm(StrEnum):
    SVG = "svg"
    PNG = "png"
    PDF = "pdf"


def command(
    plans: Plans = None,
    ephemeris: Annotated[str | None, typer.Option(metavar="FILE", help="Add the geometry, and PDOP.")] = None,
    state: Annotated[
        int | None, typer.Option(metavar="N", help="The state to show.  [default: the first]")
    ] = None,
    figures: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Also save each figure here.")
    ] = None,
    figure_format: Annotated[
        FigureForm, typer.Option(case_sensitive=False, help="For --figures.")
    ] = FigureForm.SVG,
    output: Output = "-",
    version: Version = False,
) -> None:
    """Make one self-contained HTML page that shows and compares plans."""
    refuse_terminal(output, "A web page")
    sources = plans or ["-"]
    one_pipe(*sources, ephemeris, ephemeris)  # the ephemeris is read more than once
    from jcpd.arrow.reader import open_dataset
    from jcpd.commands.progress import tracked
    from jcpd.metrics.geometry import matching_nodes
    from jcpd.metrics.labels import plan_labels
    from jcpd.tools.figures.style import house_style, save_figure
    from jcpd.tools.report import page
    from jcpd.tools.report.digest import digest
    from jcpd.tools.report.state import places_km

    with open_output(output) as stream, house_style():
        digests, places = [], []
        for source in sources:
            with tracked("report", open_dataset(source, "plan")) as plan:
                digests.append(
                    digest(plan, open_dataset(ephemeris, "ephemeris") if ephemeris else None, state)
                )
            if ephemeris:
                positions = open_dataset(ephemeris, "ephemeris")
                columns = matching_nodes(plan.header, positions, plan.label)
                places.append(places_km(positions, plan.header, columns, digests[-1].shown_state))
        labels = plan_labels(sources, [one.header for one in digests])
        by_label, drawn = dict(zip(labels, digests, strict=True)), {}
        for name, figure in page.draw_figures(by_label, dict(zip(labels, places, strict=False))):
            drawn[name] = page.inline_svg(name, figure)
            if figures:
                make_folder(figures)
                save_figure(figure, figures / f"{name}.{figure_format}")
        stream.write(page.render_page(by_label, drawn).encode())


def main() -> None:
    run("jcpd-report", command, EXAMPLE)
