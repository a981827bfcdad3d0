"""This is the command `jcpd-metrics`."""

from typing import Annotated

import typer

from jcpd.commands.options import Output, Plans, Version, refuse_second_stdin
from jcpd.commands.run import run
from jcpd.errors import JcpdError
from jcpd.metrics.choices import By, Form
from jcpd.output import refuse_terminal

EXAMPLE = """
jcpd-ephem paper | jcpd-visibility | jcpd-schedule --algo jcpd | jcpd-metrics
jcpd-ephem moonbase | jcpd-visibility | jcpd-schedule | jcpd-metrics --traffic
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
    traffic: Annotated[
        bool, typer.Option("--traffic", help="Send the nodes' data, and add how much of it is delivered.")
    ] = False,
    output: Output = "-",
    version: Version = False,
) -> None:
    """Measure delay, ranging, service and data in one plan, or in several side by side."""
    sources = plans or ["-"]
    if ephemeris == "-" and len(sources) > 1:
        raise JcpdError(
            "standard input can be read only once, and each plan needs the ephemeris; name its file"
        )
    refuse_second_stdin(*sources, ephemeris)
    if form == Form.ARROW:
        refuse_terminal(output, *sources, ephemeris)
    from jcpd.arrow.reader import open_dataset
    from jcpd.commands.pipeline import rehearse
    from jcpd.commands.progress import progress_bar, tracked
    from jcpd.metrics.caveats import labelled_caveats, rate_caveat, wait_caveat
    from jcpd.metrics.labels import plan_labels
    from jcpd.metrics.measure import measure
    from jcpd.metrics.stage import measure_with, write_metrics
    from jcpd.metrics.tables import columns_by

    rehearse(sources[0], "plan", measure)
    headers, tables, caveats = [], [], []
    for source in sources:
        with tracked("metrics", open_dataset(source, "plan")) as plan:
            positions = open_dataset(ephemeris, "ephemeris") if ephemeris else None
            measured = measure_with(
                plan,
                positions,
                latency=latency,
                traffic=traffic,
                keep_node_states=by == By.NODE_STATE,
                progress=progress_bar,
            )
        tables.append(columns_by(by, measured))
        caveats.append([wait_caveat(measured) if "wait_s" in tables[-1] else None, rate_caveat(measured)])
        headers.append(plan.header)
    labels = plan_labels(sources, headers)
    by_plan = ((label, text) for label, texts in zip(labels, caveats, strict=True) for text in texts)
    write_metrics(labels, tables, labelled_caveats(by_plan), by, form, output)


def main() -> None:
    run("jcpd-metrics", command, EXAMPLE)
