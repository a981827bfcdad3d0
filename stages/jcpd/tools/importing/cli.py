from enum import StrEnum
from typing import Annotated

import typer

from jcpd.commands.options import Compress, Output, States, Version, refuse_second_stdin, state_bounds
from jcpd.commands.run import run
from jcpd.output import refuse_terminal

EXAMPLE = "jcpd-import links.csv --like topology.arrow --kind plan -o plan.arrow"


class KindName(StrEnum):
    EPHEMERIS = "ephemeris"
    TOPOLOGY = "topology"
    PLAN = "plan"


def command(
    like: Annotated[str, typer.Option(metavar="FILE", help="Any jcpd file with the same nodes and timing.")],
    kind: Annotated[KindName, typer.Option(case_sensitive=False, help="What the table holds.")],
    table: Annotated[
        str, typer.Argument(metavar="TABLE", help="CSV, Parquet or Arrow; - for standard input.")
    ] = "-",
    states: States = None,
    compress: Compress = False,
    output: Output = "-",
    version: Version = False,
) -> None:
    """Give a table from another tool the header that it lacks, and sort and validate it."""
    refuse_second_stdin(table, like)
    first, stop = state_bounds(states)
    refuse_terminal(output, table, like)
    from jcpd.arrow.reader import open_bytes, open_dataset
    from jcpd.commands.pipeline import deliver
    from jcpd.network.dataset import select_states
    from jcpd.text.decoding import read_bytes, read_stream
    from jcpd.tools.importing.stage import import_table

    label = "standard input" if table == "-" else table
    data = read_stream(open_bytes("-", "a table"), label) if table == "-" else read_bytes(table)
    model = select_states(open_dataset(like), first, stop)
    model.count_rows()  # a header is only as good as the file is whole
    deliver("import", import_table(data, label, model.header, kind.value), output, compress)


def main() -> None:
    run("jcpd-import", command, EXAMPLE)
