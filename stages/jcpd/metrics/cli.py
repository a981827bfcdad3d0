"""This is the command `jcpd-metrics`."""

from typing import Annotated

import typer

from jcpd.commands.options import Output, Plans, Version, refuse_second_stdin
from jcpd.commands.run import run
from jcpd.metrics.choices import By, Form
from jcpd.output import refuse_terminal

EXAMPLE = """
jcpd-ephem paper | jcpd-visibility | jcpd-schedule --algo jcpd | jcpd-metrics
jcpd-metrics jcpd.arrow fcp.arrow --by node --format csv -o nodes.csv
"""


def command(
    plans: Plans = None,
    form: Annotated[Form, typer.Option("--format", case_sensitive=False, help="What to write.")] = Form.TABLE,
    by: Annotated[By, typer.Option(case_sensitive=False, help="What gets a row of its own.")] = By.PLAN,
    ephemeris: Annotated[
        str | None, typer.Option(metavar="FILE", help="Add PDOP, from these positions.")
    ] = None,
    latency: Annotated[
        bool, typer.Option("--latency", help="Add the time that data takes to reach a station.")
    ] = False,
    output: Output = "-",
    version: Version = False,
) -> None:
    """Measure delay, ranging and service in one plan, or in several side by side."""
    if form == Form.ARROW:
        refuse_terminal(output)
    sources = plans or ["-"]
    # The ephemeris is read once for each plan.
    refuse_second_stdin(*sources, *[ephemeris] * len(sources))
    from jcpd.arrow.reader import open_dataset
    from jcpd.commands.pipeline import rehearse
    from jcpd.commands.progress import progress_bar, tracked
    from jcpd.metrics.labels import plan_labels
    from jcpd.metrics.measure import measure
    from jcpd.metrics.stage import metrics, write_metrics

    rehearse(sources[0], "plan", measure)
    headers, tables = [], []
    for source in sources:
        with tracked("metrics", open_dataset(source, "plan")) as plan:
            positions = open_dataset(ephemeris, "ephemeris") if ephemeris else None
            tables.append(metrics(plan, by, positions, latency, progress_bar))
        headers.append(plan.header)
    write_metrics(plan_labels(sources, headers), tables, by, form, output)


def main() -> None:
    run("jcpd-metrics", command, EXAMPLE)
