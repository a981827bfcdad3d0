"""Options that several commands offer."""

from typing import Annotated

import typer

from jcpd.errors import JcpdError
from jcpd.limits import MAX_JOBS
from jcpd.version import __version__


def _show_version(context: typer.Context, wanted: bool) -> None:
    if wanted:
        print(context.info_name, __version__)
        raise typer.Exit


Version = Annotated[
    bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
]
Output = Annotated[
    str,
    typer.Option(
        "-o", "--output", metavar="FILE", show_default=False, help="Write here, not to standard output."
    ),
]
Jobs = Annotated[
    int | None,
    typer.Option("-j", "--jobs", min=1, max=MAX_JOBS, metavar="N", help="Cores to use.  [default: all]"),
]
Plans = Annotated[
    list[str] | None,
    typer.Argument(metavar="PLAN...", show_default=False, help="Files; standard input if left out or -."),
]


def one_pipe(*sources: str | None) -> None:
    if sources.count("-") > 1:
        raise JcpdError("standard input can be read only once; name a file for the other inputs")
