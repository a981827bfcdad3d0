"""The commands as whole processes."""

import os
from collections.abc import Iterator

from benchmarks.harness import BIN, STAGES, Finding, cost_of, pipeline, scratch

_WEEK_STATES = 1_680
_REFERENCE_STATES = (200, 760, 1_320)
_REFERENCE_RUN = 4


def _schedule_s(*options: object, repeats: int = 3) -> float:
    return cost_of(
        "jcpd-schedule", pipeline().topology, *options, "-o", scratch() / "plan", repeats=repeats
    ).time_s


def week() -> Iterator[Finding]:
    one_s, two_s = (_schedule_s("--jobs", jobs, repeats=5) for jobs in (1, 2))
    # The difference of two runs leaves out the start-up, and the reading of the week.
    networkx = ("--matcher", "networkx", "--jobs", 1)
    _schedule_s(*networkx, "--states", "0:1", repeats=1)
    added_s = [
        _schedule_s(*networkx, "--states", f"{first}:{first + 1 + _REFERENCE_RUN}", repeats=1)
        - _schedule_s(*networkx, "--states", f"{first}:{first + 1}", repeats=1)
        for first in _REFERENCE_STATES
    ]
    reference_s = sum(added_s) / (len(added_s) * _REFERENCE_RUN) * _WEEK_STATES
    yield Finding(
        "networkx, one job / jcpd-schedule, two",
        f"{reference_s:,.0f} s (scaled) / {two_s:.2f} s",
        reference_s / two_s,
        250,
        True,
    )
    start_s = cost_of("jcpd-schedule", pipeline("duration=6min").topology, "-o", os.devnull, repeats=5).time_s
    basis = f"({one_s:.2f} - {start_s:.2f}) / ({two_s:.2f} - {start_s:.2f}) s"
    yield Finding("one thread / two, less start-up", basis, (one_s - start_s) / (two_s - start_s), 1.7, True)
    costs = pipeline().costs
    for stage in STAGES:
        if stage != "schedule":
            own_s, schedule_s = costs[stage].time_s, costs["schedule"].time_s
            yield Finding(
                f"jcpd-{stage} / jcpd-schedule", f"{own_s:.2f} / {schedule_s:.2f} s", own_s / schedule_s, 1
            )


def duration() -> Iterator[Finding]:
    short, long = pipeline().costs, pipeline("duration=70d", repeats=1).costs
    for stage in STAGES:
        (short_s, short_mb), (long_s, long_mb) = short[stage], long[stage]
        yield Finding(
            f"70 days / 7, time of jcpd-{stage}", f"{long_s:.2f} / {short_s:.2f} s", long_s / short_s, 11
        )
        yield Finding(
            f"70 days / 7, memory of jcpd-{stage}",
            f"{long_mb:.0f} / {short_mb:.0f} MB",
            long_mb / short_mb,
            1.3,
        )
    yield Finding(
        "the most memory of any stage",
        "70 days",
        max(cost.peak_mb for cost in long.values()),
        600,
        unit=" MB",
    )


def users() -> Iterator[Finding]:
    few, many = (pipeline("duration=1d", f"user.U.count={count}").costs for count in (64, 640))
    for stage in STAGES:
        few_s, many_s = few[stage].time_s, many[stage].time_s
        yield Finding(
            f"640 users / 64, a day, jcpd-{stage}", f"{many_s:.2f} / {few_s:.2f} s", many_s / few_s, 15
        )


def start_up() -> Iterator[Finding]:
    typer_s = cost_of("python", "-c", "import typer", repeats=9).time_s
    slowest_s, name = max(
        (cost_of(path.name, "--help", repeats=5).time_s, path.name) for path in BIN.glob("jcpd-*")
    )
    yield Finding(
        "slowest --help / importing typer",
        f"{slowest_s:.3f} ({name}) / {typer_s:.3f} s",
        slowest_s / typer_s,
        4,
    )
    first = pipeline("duration=6min", repeats=1, cache=scratch()).costs
    yield Finding(
        "first run of the four stages, compiling",
        "one state",
        sum(cost.time_s for cost in first.values()),
        45,
        unit=" s",
    )


def report() -> Iterator[Finding]:
    folder, page = pipeline().folder, scratch() / "report.html"
    cost = cost_of("jcpd-report", folder / "schedule", "--ephemeris", folder / "ephem", "-o", page, repeats=2)
    yield Finding("jcpd-report, time", "a week, with its ephemeris", cost.time_s, 20, unit=" s")
    yield Finding("jcpd-report, size", "the same", page.stat().st_size / 1e6, 5, unit=" MB")
