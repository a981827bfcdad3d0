from typing import Annotated

import typer

from jcpd.commands.options import Output, Version, refuse_second_stdin
from jcpd.commands.run import run
from jcpd.errors import JcpdError, listed, warn
from jcpd.network.default_rates import DEFAULT_GROUND_BPS, DEFAULT_SPACE_BPS
from jcpd.output import open_output, refuse_terminal
from jcpd.tools.export.choices import ContactOptions, Form, Times, Window

EXAMPLE = """
jcpd-export plan.arrow --format ion --stop 6min --times load --join-stations -o plan.ionrc
jcpd-export plan.arrow --format timetable --node MEO-01 --ephemeris ephemeris.arrow
jcpd-export plan.arrow --format timetable --node Kashi --passes --ephemeris ephemeris.arrow
jcpd-export topology.arrow --format csv --node Kashi --stop 1h
"""
_MOST_BPS = 2**32 * 8 - 8  # ION keeps a rate in bytes in 32 bits on some platforms
_FOR_ROUTERS = (Form.ION, Form.HDTN, Form.PYCGR)


def command(
    form: Annotated[Form, typer.Option("--format", case_sensitive=False, help="What to write.")],
    plan: Annotated[
        str,
        typer.Argument(
            metavar="PLAN", help="A file, or - for standard input. For csv and parquet, also a topology."
        ),
    ] = "-",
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
    ] = DEFAULT_SPACE_BPS,
    ground_rate_bps: Annotated[
        int,
        typer.Option(
            min=1, max=_MOST_BPS, metavar="N", help="Bits per second with a station, if the plan gives none."
        ),
    ] = DEFAULT_GROUND_BPS,
    node_number: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=N", help="A node's number.  [default: its place, from 1]"),
    ] = None,
    node_numbers: Annotated[
        str | None, typer.Option(metavar="FILE", help="TOML with lines of NAME = N.")
    ] = None,
    window: Annotated[
        Window,
        typer.Option(
            case_sensitive=False,
            help="Contacts are cut at --start and --stop; or whole; or whole, if they begin there.",
        ),
    ] = Window.CUT,
    times: Annotated[
        Times,
        typer.Option(
            case_sensitive=False,
            help="Count contacts' seconds from the plan's epoch, from loading, or as Unix time.",
        ),
    ] = Times.PLAN,
    join_stations: Annotated[
        bool, typer.Option("--join-stations", help="Add contacts between the stations, on the ground.")
    ] = False,
    light_time_guard: Annotated[
        bool, typer.Option("--light-time-guard", help="End each contact early by its light time.")
    ] = False,
    both_ranges: Annotated[
        bool, typer.Option("--both-ranges", help="Write ION's ranges in both directions.")
    ] = False,
    ephemeris: Annotated[
        str | None, typer.Option(metavar="FILE", help="Add pointing, range and light time to a timetable.")
    ] = None,
    passes: Annotated[
        bool | None,
        typer.Option(
            "--passes/--no-passes",
            help="A station's timetable has a row for each pass, not each state.  [default: in format 3]",
        ),
    ] = None,
    output: Output = "-",
    version: Version = False,
) -> None:
    """Write a plan for ION, HDTN or pyCGR, as a table of links, or as each node's timetable."""
    options = ContactOptions(window, times, join_stations, light_time_guard, both_ranges)
    _check_options(form, options, rebase, ephemeris, passes)
    refuse_second_stdin(plan, ephemeris)
    if form == Form.PARQUET:
        refuse_terminal(output, plan, node_numbers, what="Parquet")
    from jcpd.arrow.reader import open_dataset
    from jcpd.commands.progress import tracked
    from jcpd.network.formats import stored_header
    from jcpd.text.toml import read_toml
    from jcpd.tools.export import routers, selection, tables, timetable

    given = {
        **(read_toml(node_numbers).fields if node_numbers else {}),
        **dict(map(_numbered, node_number or ())),
    }
    source = open_dataset(plan, None if form in (Form.CSV, Form.PARQUET) else "plan")
    if source.header.kind == "ephemeris":
        raise JcpdError(
            f"{source.label} is an ephemeris, not a plan or a topology; run it through jcpd-visibility first"
        )
    ground = source.header.ground_kind
    if (
        ground.has_own_rate
        and ground_rate_bps not in (ground.rate_bps, DEFAULT_GROUND_BPS)
        and not join_stations
    ):
        own = "a budget in link.ground" if ground.has_budget else f"link.ground.rate_bps = {ground.rate_bps}"
        warn(f"--ground-rate-bps is not used, since the scenario gives {own}")
    with tracked("export", source) as dataset, open_output(output) as stream:
        start_s, stop_s = selection.window_s(dataset.header, start, stop)
        chosen, numbers = (
            selection.chosen_nodes(dataset.header, node or ()),
            selection.node_numbers(dataset.header, given),
        )
        zero_s = start_s if rebase or times == Times.LOAD else 0.0
        part = selection.Selection(
            dataset, start_s, stop_s, zero_s, chosen, numbers, rate_bps, ground_rate_bps
        )
        match form:
            case Form.ION:
                routers.write_ion(part, options, stream)
            case Form.HDTN:
                routers.write_hdtn(part, options, stream)
            case Form.PYCGR:
                routers.write_pycgr(part, options, stream)
            case Form.CSV:
                tables.write_csv(part, stream)
            case Form.PARQUET:
                tables.write_parquet(part, stream)
            case Form.TIMETABLE:
                orbits = None if ephemeris is None else open_dataset(ephemeris, "ephemeris")
                # Programs read the timetables of older formats as a row for each state.
                as_passes = stored_header(dataset.header).format >= 3 if passes is None else passes
                timetable.write_timetable(part, orbits, as_passes, stream)


def _check_options(
    form: Form, options: ContactOptions, rebase: bool, ephemeris: str | None, passes: bool | None
) -> None:
    for option, value in (("--ephemeris", ephemeris), ("--passes" if passes else "--no-passes", passes)):
        if value is not None and form != Form.TIMETABLE:
            raise JcpdError(f"{option} is for the format timetable, not {form}")
    if form not in _FOR_ROUTERS:
        for name in options.changed():
            raise JcpdError(
                f"--{name.replace('_', '-')} is for the formats {listed(_FOR_ROUTERS)}, not {form}"
            )
    if rebase and options.times == Times.UNIX:
        raise JcpdError("--rebase counts from --start, and --times unix from 1970; give only one")


def _numbered(assignment: str) -> tuple[str, int]:
    name, _, number = assignment.rpartition("=")
    if not name or not number.strip().isdecimal() or len(number) > 30:
        raise JcpdError(f"--node-number takes NAME=N, with N a whole number from 1, not {assignment!r}")
    return name.strip(), int(number)


def main() -> None:
    run("jcpd-export", command, EXAMPLE)
