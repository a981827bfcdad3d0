from typing import Annotated

import typer

from jcpd.commands.options import Compress, Jobs, Output, Version
from jcpd.commands.run import run
from jcpd.output import refuse_terminal

EXAMPLE = "jcpd-ephem paper | jcpd-visibility -o topology.arrow"


def command(
    ephemeris: Annotated[
        str, typer.Argument(metavar="EPHEMERIS", help="A file, or - for standard input.")
    ] = "-",
    jobs: Jobs = None,
    compress: Compress = False,
    output: Output = "-",
    version: Version = False,
) -> None:
    """Find the pairs that see each other for the whole of each state, and write the topology."""
    refuse_terminal(output, ephemeris)
    from jcpd.arrow.reader import open_dataset
    from jcpd.commands.pipeline import deliver
    from jcpd.visibility.stage import topology

    deliver("visibility", topology(open_dataset(ephemeris, "ephemeris"), jobs), output, compress)


def main() -> None:
    run("jcpd-visibility", command, EXAMPLE)
