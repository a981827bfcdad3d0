"""This is the command `jcpd-replan`."""

import contextlib
import os
from typing import Annotated

import typer

from jcpd.commands.options import Compress, Output, Plan, States, Version, refuse_second_stdin, state_bounds
from jcpd.commands.run import run
from jcpd.errors import JcpdError
from jcpd.output import open_output, refuse_terminal
from jcpd.text.terminal import say

EXAMPLE = "jcpd-replan plan.arrow --topology topology.arrow --from 6h --faults faults.csv -o repaired.arrow"


def command(
    topology: Annotated[str, typer.Option(metavar="FILE", help="The plan's own topology, or a newer one.")],
    when: Annotated[
        str,
        typer.Option(
            "--from", metavar="WHEN", help="A UTC time, or a duration since the epoch. What has ended stays."
        ),
    ],
    plan: Plan = "-",
    faults: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="A CSV with a, b, start and stop, and perhaps terminal."),
    ] = None,
    changes: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="List the links lost, moved, added or set up again, as CSV."),
    ] = None,
    node: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="List only this node's or group's changes; * and ? are wildcards."),
    ] = None,
    states: States = None,
    compress: Compress = False,
    output: Output = "-",
    version: Version = False,
) -> None:
    """Repair any scheduler's plan after faults, and keep as much of it as can be kept."""
    refuse_second_stdin(plan, topology, faults)
    if node and changes is None:
        raise JcpdError(
            "--node chooses whose changes to list, so it needs --changes; the plan is always whole"
        )
    _refuse_clash(
        changes,
        {"the repaired plan": output, "the plan": plan, "the topology": topology, "the faults": faults},
    )
    bounds = state_bounds(states)
    refuse_terminal(output, plan, topology, faults)
    from jcpd.arrow.reader import open_dataset
    from jcpd.commands.pipeline import deliver
    from jcpd.tools.replan.changes import Changes
    from jcpd.tools.replan.stage import replan

    with contextlib.nullcontext() if changes is None else open_output(changes) as listing:
        tally = Changes(listing, node or ())
        inputs = open_dataset(plan, "plan"), open_dataset(topology, "topology")
        deliver("replan", replan(*inputs, when, faults, tally, bounds), output, compress)
    say("\n".join(f"jcpd-replan: {line}" for line in tally.summary()))


def _refuse_clash(changes: str | None, others: dict[str, str | None]) -> None:
    """Refuse a path for `--changes` that is also one of the `others`, which are keyed by what they are."""
    for what, path in others.items():
        is_input_pipe = path == "-" and what != "the repaired plan"
        if changes and path and not is_input_pipe and os.path.realpath(changes) == os.path.realpath(path):
            raise JcpdError(f"--changes would write over {what}; give it a file of its own")


def main() -> None:
    run("jcpd-replan", command, EXAMPLE)
