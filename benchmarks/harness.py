"""Timing processes, and the rows of the benchmark's table."""

import functools
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

BIN = Path(sys.executable).parent
STAGES = ("ephem", "visibility", "schedule", "metrics")


class Finding(NamedTuple):
    what: str
    basis: str
    value: float
    bound: float
    is_floor: bool = False
    unit: str = "x"

    def cells(self) -> list[str]:
        is_met = self.value >= self.bound if self.is_floor else self.value <= self.bound
        figure = f"{self.value:.0f}" if self.value >= 100 else f"{self.value:.3g}"
        target = f"{'>=' if self.is_floor else '<='} {self.bound:g}{self.unit}"
        return [self.what, self.basis, f"{figure}{self.unit}", target, "met" if is_met else "MISSED"]


class Cost(NamedTuple):
    time_s: float
    peak_mb: float


# A child starts with its parent's peak memory, so a small process stands in between.
_MEASURE = """
import os, subprocess, sys, time
start_s = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL).pid, 0)
print(time.perf_counter() - start_s, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024))
sys.exit(status != 0)
"""


def cost_of(*words: object, repeats: int = 3, environment: Mapping[str, str] | None = None) -> Cost:
    """Of a whole process: the least time and the most memory of some runs."""
    command = [sys.executable, "-c", _MEASURE, str(BIN / str(words[0])), *map(str, words[1:])]
    runs = [
        subprocess.run(command, env={**os.environ, **(environment or {})}, stdout=subprocess.PIPE, check=True)
        for _ in range(repeats)
    ]
    times_s, peaks_mb = zip(*(map(float, run.stdout.split()) for run in runs), strict=True)
    return Cost(min(times_s), max(peaks_mb))


class Pipeline(NamedTuple):
    """A scenario taken through the four stages, from file to file."""

    folder: Path
    costs: dict[str, Cost]

    @property
    def topology(self) -> Path:
        return self.folder / "visibility"


_SCRATCH = tempfile.TemporaryDirectory(prefix="jcpd-bench-")


def scratch() -> Path:
    return Path(tempfile.mkdtemp(dir=_SCRATCH.name))


@functools.cache
def pipeline(*assignments: str, repeats: int = 3, cache: Path | None = None) -> Pipeline:
    """Of the paper's scenario with some `--set`. With `cache`, compiled code is kept there."""
    folder, costs = scratch(), {}
    source: Sequence[object] = ["paper", *(f"--set={one}" for one in assignments)]
    for stage in STAGES:
        environment = {"JCPD_CACHE_DIR": str(cache)} if cache else None
        costs[stage] = cost_of(
            f"jcpd-{stage}", *source, "-o", folder / stage, repeats=repeats, environment=environment
        )
        source = [folder / stage]
    return Pipeline(folder, costs)


def note(text: str) -> None:
    print(f"{time.strftime('%H:%M:%S')} {text}", file=sys.stderr, flush=True)
