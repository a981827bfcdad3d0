from typing import Annotated

import typer

from jcpd.commands.options import Output, Version
from jcpd.commands.run import run
from jcpd.output import refuse_terminal

EXAMPLE = "jcpd-ephem paper --set user.U.count=72 --set duration=1d -o ephemeris.arrow"


def command(
    scenario: Annotated[
        str,
        typer.Argument(
            metavar="SCENARIO", help="A TOML file, the built-in 'paper', or - for standard input."
        ),
    ] = "-",
    assignments: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change a dotted scenario key.")
    ] = None,
    strict: Annotated[bool, typer.Option("--strict", help="Make missing orbit data an error.")] = False,
    output: Output = "-",
    version: Version = False,
) -> None:
    """Work out where a scenario's satellites, users and stations are, and write the ephemeris."""
    refuse_terminal(output)
    from jcpd.commands.pipeline import deliver
    from jcpd.ephem.scenario import load_scenario
    from jcpd.ephem.stage import ephemeris
    from jcpd.text.toml import parse_assignment

    overrides = dict(parse_assignment(text, "--set") for text in assignments or ())
    deliver("ephemeris", ephemeris(load_scenario(scenario, overrides), strict), output)


def main() -> None:
    run("jcpd-ephem", command, EXAMPLE)
