from typing import Annotated

import typer

from jcpd.commands.options import Jobs, Output, States, Version, state_bounds
from jcpd.commands.run import run
from jcpd.output import refuse_terminal
from jcpd.schedule.choices import Algorithm, Matcher

EXAMPLE = "jcpd-schedule topology.arrow --algo jcpd --params group1 -o plan.arrow"


def command(
    topology: Annotated[
        str, typer.Argument(metavar="TOPOLOGY", help="A file, or - for standard input.")
    ] = "-",
    algo: Annotated[
        Algorithm, typer.Option(case_sensitive=False, help="How links are weighed.")
    ] = Algorithm.JCPD,
    params: Annotated[
        str,
        typer.Option(metavar="NAME|FILE", help="For jcpd: group1, group2, group3, tuned, or a TOML file."),
    ] = "group2",
    matcher: Annotated[
        Matcher, typer.Option(case_sensitive=False, help="Both are exact; networkx is the slow reference.")
    ] = Matcher.NATIVE,
    states: States = None,
    jobs: Jobs = None,
    output: Output = "-",
    version: Version = False,
) -> None:
    """Choose the links of every slot, and write the plan."""
    refuse_terminal(output)
    first, stop = state_bounds(states)
    from jcpd.arrow.reader import open_dataset
    from jcpd.commands.pipeline import deliver
    from jcpd.network.dataset import select_states
    from jcpd.schedule.parameters import load_parameters
    from jcpd.schedule.stage import plan

    parameters = load_parameters(params)
    shard = select_states(open_dataset(topology, "topology"), first, stop)
    deliver("schedule", plan(shard, algo, parameters, matcher, jobs), output)


def main() -> None:
    run("jcpd-schedule", command, EXAMPLE)
