import json
from enum import StrEnum
from typing import Annotated

import typer

from jcpd.commands.options import Output, Version
from jcpd.commands.run import run
from jcpd.output import write_text
from jcpd.text.terminal import printable

EXAMPLE = "jcpd-info plan.arrow --format json"


class Form(StrEnum):
    TEXT = "text"
    JSON = "json"


def command(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="Any jcpd file, or - for standard input.")
    ] = "-",
    form: Annotated[Form, typer.Option("--format", case_sensitive=False, help="What to write.")] = Form.TEXT,
    as_json: Annotated[bool, typer.Option("--json", help="The same as --format json.")] = False,
    output: Output = "-",
    version: Version = False,
) -> None:
    """Show a file's kind, span, nodes, rows and history."""
    from jcpd.arrow.reader import open_dataset
    from jcpd.commands.progress import tracked
    from jcpd.tools.info.stage import description, facts

    with tracked("info", open_dataset(file)) as dataset:
        if as_json or form == Form.JSON:
            text = json.dumps(facts(dataset), indent=1) + "\n"
        else:
            text = "".join(f"{heading:<10} {printable(line)}\n" for heading, line in description(dataset))
    write_text(output, text)


def main() -> None:
    run("jcpd-info", command, EXAMPLE)
