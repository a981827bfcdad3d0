"""The command `jcpd` lists the other commands, and runs any of them."""

import importlib
import sys
from typing import NamedTuple

from jcpd.built_in import built_in_names
from jcpd.commands.run import guarded
from jcpd.errors import JcpdError, did_you_mean
from jcpd.output import write_text
from jcpd.version import __version__


class Command(NamedTuple):
    """A command has one line in the overview."""

    heading: str  # of the group that it starts, or empty
    package: str  # where its `cli.py` is
    purpose: str


COMMANDS = {
    "ephem": Command("Plan", "ephem", "scenario to ephemeris: where every node is"),
    "visibility": Command("", "visibility", "ephemeris to topology: which pairs can link"),
    "schedule": Command("", "schedule", "topology to plan: the links of every slot"),
    "metrics": Command("", "metrics", "measure delay, ranging, service and data"),
    "check": Command("Judge", "tools.check", "verify any scheduler's plan"),
    "bound": Command("", "tools.bound", "the best that any plan could do"),
    "explain": Command("", "tools.explain", "why targets were missed, and what would help"),
    "report": Command("", "tools.report", "one HTML page to look through"),
    "replan": Command("Operate", "tools.replan", "repair a plan after a fault"),
    "export": Command("", "tools.export", "for ION, HDTN or pyCGR, or as a table or timetable"),
    "sweep": Command("Study", "studies.sweep", "run a grid of cases"),
    "tune": Command("", "studies.tune", "search for parameters that meet a goal"),
    "info": Command("Files", "tools.info", "show what a file holds"),
    "cat": Command("", "tools.cat", "join the shards of one run"),
    "import": Command("", "tools.importing", "take in a table from another tool"),
}


def overview() -> str:
    lines = [
        "Usage: jcpd COMMAND [ARGUMENTS], or jcpd-COMMAND; each has --help",
        "",
        *(f"{command.heading:<9}{name:<12}{command.purpose}" for name, command in COMMANDS.items()),
        "",
        f"Built-in scenarios: {', '.join(built_in_names())}",
        "jcpd ephem --show NAME prints one.",
        "",
        "Example:",
        "  jcpd ephem paper | jcpd visibility | jcpd schedule | jcpd metrics",
    ]
    return "\n".join(lines) + "\n"


def _answer(word: str) -> None:
    """Respond to a first word that is not a command."""
    if word == "--version":
        write_text("-", f"jcpd {__version__}\n")
    elif word in ("-h", "--help"):
        write_text("-", overview())
    else:
        raise JcpdError(f"there is no command {word!r}; {did_you_mean(word, COMMANDS)}")


def main() -> None:
    words = sys.argv[1:]
    if words[:1] == ["help"]:
        words = [*words[1:2], "--help"]
    word, *arguments = words or ["--help"]
    if word not in COMMANDS:
        guarded("jcpd", lambda: _answer(word))
    sys.argv[1:] = arguments
    importlib.import_module(f"jcpd.{COMMANDS[word].package}.cli").main()
