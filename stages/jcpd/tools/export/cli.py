from enum import StrEnum
from typing import Annotated

import typer

from jcpd.commands.options import Output, Plan, Version
from jcpd.commands.run import run
from jcpd.errors import JcpdError
from jcpd.output import open_output, refuse_terminal

EXAMPLE = """
jcpd-export plan.arrow --format ion --stop 12min --node-number Kashi=901 -o plan.ionrc
jcpd-export plan.arrow --format timetable --node MEO-01 --start 2026-01-02T00:00Z
"""
_MOST_BPS = 2**32 * 8 - 8  # ION keeps a rate in bytes in 32 bits on some platforms


class Form(StrEnum):
    ION = "ion"
    HDTN = "hdtn"
    CSV = "csv"
    PARQUET = "parquet"
    TIMETABLE = "timetable"


def command(
    form: Annotated[Form, typer.Option("--format", case_sensitive=False, help="What to write.")],
    plan: Plan = "-",
    start: Annotated[
        str | None, typer.Option(metavar="WHEN", help="A UTC time, or a duration since the epoch.")
    ] = None,
    stop: Annotated[str | None, typer.Option(metavar="WHEN", help="The same; it is not included.")] = None,
    rebase: Annotated[
        bool, typer.Option("--rebase", help="Count seconds from --start, not the epoch.")
    ] = False,
    node: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Keep only this node's links; * and ? are wildcards."),
    ] = None,
    rate_bps: Annotated[
        int, typer.Option(min=1, max=_MOST_BPS, metavar="N", help="Bits per second in space.")
    ] = 100_000,
    ground_rate_bps: Annotated[
        int, typer.Option(min=1, max=_MOST_BPS, metavar="N", help="Bits per second with a station.")
    ] = 1_000_000,
    node_number: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=N", help="A node's number.  [default: its place, from 1]"),
    ] = None,
    node_numbers: Annotated[
        str | None, typer.Option(metavar="FILE", help="TOML with lines of NAME = N.")
    ] = None,
    output: Output = "-",
    version: Version = False,
) -> None:
    """Write a plan for ION or HDTN, as a table of links, or as each satellite's timetable."""
    if form == Form.PARQUET:
        refuse_terminal(output, "Parquet")
    from jcpd.arrow.reader import open_dataset
    from jcpd.commands.progress import tracked
    from jcpd.text.toml import read_toml
    from jcpd.tools.export import contacts, selection, tables

    given = {
        **(read_toml(node_numbers).fields if node_numbers else {}),
        **dict(map(_numbered, node_number or ())),
    }
    write = {
        Form.ION: contacts.write_ion,
        Form.HDTN: contacts.write_hdtn,
        Form.CSV: tables.write_csv,
        Form.PARQUET: tables.write_parquet,
        Form.TIMETABLE: tables.write_timetable,
    }[form]
    with tracked("export", open_dataset(plan, "plan")) as dataset, open_output(output) as stream:
        start_s, stop_s = selection.window_s(dataset.header, start, stop)
        chosen, numbers = (
            selection.chosen_nodes(dataset.header, node or ()),
            selection.node_numbers(dataset.header, given),
        )
        zero_s = start_s if rebase else 0.0
        write(
            selection.Selection(dataset, start_s, stop_s, zero_s, chosen, numbers, rate_bps, ground_rate_bps),
            stream,
        )


def _numbered(assignment: str) -> tuple[str, int]:
    name, _, number = assignment.rpartition("=")
    if not name or not number.strip().isdecimal() or len(number) > 30:
        raise JcpdError(f"--node-number takes NAME=N, with N a whole number from 1, not {assignment!r}")
    return name.strip(), int(number)


def main() -> None:
    run("jcpd-export", command, EXAMPLE)
