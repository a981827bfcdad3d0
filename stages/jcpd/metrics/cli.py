from typing import Annotated

import typer

from jcpd.commands.options import Output, Plans, Version, one_pipe
from jcpd.commands.run import run
from jcpd.metrics.choices import By, Form
from jcpd.output import refuse_terminal, write_text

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
    output: Output = "-",
    version: Version = False,
) -> None:
    """Measure delay, ranging and service in one plan, or in several side by side."""
    if form == Form.ARROW:
        refuse_terminal(output)
    sources = plans or ["-"]
    one_pipe(*sources, *[ephemeris] * len(sources))
    from jcpd.arrow.reader import open_dataset
    from jcpd.arrow.results import Row, readable, write_results
    from jcpd.commands.progress import tracked
    from jcpd.metrics.labels import plan_labels
    from jcpd.metrics.measure import measure
    from jcpd.metrics.tables import rows_by
    from jcpd.text.terminal import render_table

    headers, tables = [], []
    for source in sources:
        with tracked("metrics", open_dataset(source, "plan")) as plan:
            measured = measure(plan, open_dataset(ephemeris, "ephemeris") if ephemeris else None)
        headers.append(measured.header)
        tables.append(rows_by(by, measured))
    labels = plan_labels(sources, headers)
    if form == Form.TABLE and by == By.PLAN:
        lines = [[key, *(readable(table[0][key]) for table in tables)] for key in tables[0][0]]
        write_text(output, render_table(["metric", *labels], lines))
    else:
        rows: list[Row] = [
            {"plan": label, **row} for label, table in zip(labels, tables, strict=True) for row in table
        ]
        write_results(rows, form, output)


def main() -> None:
    run("jcpd-metrics", command, EXAMPLE)
