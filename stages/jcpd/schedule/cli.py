"""`jcpd-schedule` reads a topology and writes a plan."""

import os
import sys
from typing import Annotated

import typer

from jcpd.commands.options import Compress, Jobs, Output, States, Version, state_bounds
from jcpd.commands.run import run
from jcpd.output import refuse_terminal
from jcpd.schedule.choices import Algorithm, Matcher

EXAMPLE = """
jcpd-schedule topology.arrow --algo jcpd --params group1 -o plan.arrow
jcpd-schedule topology.arrow --algo mine.py -o plan.arrow

# mine.py
def weights(links):
    return links.communication + links.ranging + 3 * links.service
"""


def command(
    topology: Annotated[
        str, typer.Argument(metavar="TOPOLOGY", help="A file, or - for standard input.")
    ] = "-",
    algo: Annotated[
        str,
        typer.Option(
            metavar="NAME|FILE", help=f"{', '.join(Algorithm)}, or a Python file with weights(links)."
        ),
    ] = Algorithm.JCPD.value,
    params: Annotated[
        str | None,
        typer.Option(
            metavar="NAME|FILE",
            help="Not for FCP: group1, group2 (the default), group3, tuned, or a TOML file.",
        ),
    ] = None,
    effort: Annotated[
        int | None, typer.Option(metavar="N", help="For refined: the work, in multiples of the default.")
    ] = None,
    matcher: Annotated[
        Matcher, typer.Option(case_sensitive=False, help="Both are exact; networkx is the slow reference.")
    ] = Matcher.NATIVE,
    states: States = None,
    jobs: Jobs = None,
    compress: Compress = False,
    output: Output = "-",
    version: Version = False,
) -> None:
    """Choose the links of every slot, and write the plan."""
    first, stop = state_bounds(states)
    from jcpd.arrow.reader import open_dataset
    from jcpd.commands.pipeline import deliver, rehearse
    from jcpd.schedule.stage import algorithm_of, parameters_for, plan

    algorithm = algorithm_of(algo)
    parameters = parameters_for(algorithm, params)
    refuse_terminal(output, topology)
    if output == "-" and not isinstance(algorithm, Algorithm):
        _reserve_standard_output()
    if isinstance(algorithm, Algorithm) and matcher == Matcher.NATIVE:
        rehearse(
            topology, "topology", lambda empty: plan(empty, Algorithm.FCP, parameters, jobs=1).count_rows()
        )
    dataset = open_dataset(topology, "topology")
    planned = plan(dataset, algorithm, parameters, matcher, jobs=jobs, states=(first, stop), effort=effort)
    deliver("schedule", planned, output, compress)


def _reserve_standard_output() -> None:
    """Keep standard output for the plan, and send what a user's code writes there to standard error."""
    if sys.stdout is not None and sys.stderr is not None:
        plan_descriptor = os.dup(sys.stdout.fileno())
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
        sys.stdout = os.fdopen(plan_descriptor, "w")


def main() -> None:
    run("jcpd-schedule", command, EXAMPLE)
