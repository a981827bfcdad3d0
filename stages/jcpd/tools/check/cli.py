from typing import Annotated

import typer

from jcpd.commands.options import Output, Plan, Version, refuse_second_stdin
from jcpd.commands.run import VIOLATIONS, run
from jcpd.output import write_text
from jcpd.text.terminal import printable

EXAMPLE = "jcpd-check plan.arrow --topology topology.arrow"


def command(
    topology: Annotated[str, typer.Option(metavar="FILE", help="The topology that the plan was made from.")],
    plan: Plan = "-",
    most: Annotated[int, typer.Option(min=0, metavar="N", help="List at most this many violations.")] = 100,
    output: Output = "-",
    version: Version = False,
) -> None:
    """Verify any scheduler's plan. The exit status is 1 if it breaks a rule."""
    refuse_second_stdin(plan, topology)
    from jcpd.arrow.reader import open_dataset
    from jcpd.commands.progress import tracked
    from jcpd.tools.check.stage import find_violations

    lines, count = [], 0
    with tracked("check", open_dataset(plan, "plan")) as followed:
        for count, violation in enumerate(find_violations(followed, open_dataset(topology, "topology")), 1):
            if count <= most:
                lines.append(str(violation))
    verdict = f"{count:,} violation{'s' * (count != 1)}" if count else "valid"
    cut = f"; the first {most:,} are listed" if count > most else ""
    write_text(
        output, "".join(printable(line) + "\n" for line in [*lines, f"{followed.label}: {verdict}{cut}"])
    )
    if count:
        raise typer.Exit(VIOLATIONS)


def main() -> None:
    run("jcpd-check", command, EXAMPLE)
