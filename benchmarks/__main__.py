"""Run all the benchmarks, or the parts that are named, and print one table of ratios."""

import platform
import sys

from benchmarks import commands, matcher
from benchmarks.harness import note, pipeline
from jcpd.parallel import job_count
from pipelines.common import markdown_table

PARTS = {
    "matcher": matcher.paper,
    "large": matcher.large,
    "week": commands.week,
    "duration": commands.duration,
    "users": commands.users,
    "start-up": commands.start_up,
    "report": commands.report,
}


def main() -> None:
    names = sys.argv[1:] or list(PARTS)
    if not set(names) <= set(PARTS):
        raise SystemExit(f"the parts are: {' '.join(PARTS)}")
    pipeline("duration=6min")  # compiles, if that is still to be done
    rows = []
    for name in names:
        note(name)
        rows += [finding.cells() for finding in PARTS[name]()]
    print(f"\n{job_count(None)} cores, {platform.machine()}, Python {platform.python_version()}\n")
    print(markdown_table(["what", "measured", "result", "target", ""], rows))


if __name__ == "__main__":
    main()
