"""This is the command line of jcpd-ephem."""

from pathlib import Path
from typing import Annotated

import typer

from jcpd.built_in import built_in_text
from jcpd.commands.options import Compress, Output, Version
from jcpd.commands.run import run
from jcpd.errors import JcpdError
from jcpd.output import refuse_terminal, write_text

EXAMPLE = """
jcpd-ephem paper --set user.U.count=72 --set duration=1d -o ephemeris.arrow
jcpd-ephem --show lunar -o mine.toml
"""


def command(
    scenario: Annotated[
        str,
        typer.Argument(
            metavar="SCENARIO",
            help="A TOML file; paper, hybrid, lunar or moonbase; or - for standard input.",
        ),
    ] = "-",
    assignments: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change a dotted scenario key.")
    ] = None,
    strict: Annotated[bool, typer.Option("--strict", help="Make missing orbit data an error.")] = False,
    show: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only print this built-in scenario, to start from.")
    ] = None,
    compress: Compress = False,
    output: Output = "-",
    version: Version = False,
) -> None:
    """Work out where a scenario's satellites, users and stations are, and write the ephemeris."""
    if show is not None:
        if scenario != "-" or assignments or strict or compress:
            raise JcpdError("--show prints a built-in scenario as it is, and goes only with -o")
        write_text(output, built_in_text(show))
        return
    from jcpd.commands.pipeline import deliver
    from jcpd.ephem.loading import load_scenario
    from jcpd.ephem.stage import ephemeris
    from jcpd.text.toml import parse_assignment

    overrides = dict(parse_assignment(text, "--set") for text in assignments or ())
    if scenario == "-" and not Path("/dev/stdin").is_file():  # a pipe may be slow to bring it
        refuse_terminal(output)
    loaded = load_scenario(scenario, overrides)
    loaded.named_files()  # which refuses one that is missing
    refuse_terminal(output)
    deliver("ephemeris", ephemeris(loaded, strict), output, compress)


def main() -> None:
    run("jcpd-ephem", command, EXAMPLE)
