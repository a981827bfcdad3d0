from typing import Annotated

import typer

from jcpd.commands.options import Compress, Output, Version, refuse_second_stdin
from jcpd.commands.run import run
from jcpd.output import refuse_terminal

EXAMPLE = """
jcpd-schedule topology.arrow --states 0:840 -o first.arrow
jcpd-schedule topology.arrow --states 840:1680 -o second.arrow
jcpd-cat first.arrow second.arrow -o plan.arrow
"""


def command(
    shards: Annotated[list[str], typer.Argument(metavar="SHARD", help="Files, in any order.")],
    compress: Compress = False,
    output: Output = "-",
    version: Version = False,
) -> None:
    """Join the shards of one run. Gaps, overlaps and mismatched headers are refused."""
    refuse_second_stdin(*shards)
    refuse_terminal(output, *shards)
    from jcpd.arrow.reader import open_when_needed
    from jcpd.commands.pipeline import deliver
    from jcpd.tools.cat.stage import join_shards

    deliver("cat", join_shards([open_when_needed(shard) for shard in shards]), output, compress)


def main() -> None:
    run("jcpd-cat", command, EXAMPLE)
