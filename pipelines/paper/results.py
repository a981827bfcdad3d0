"""Make the paper's figures and tables from the metrics that Make has left in a folder."""

import argparse
import json
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from jcpd.metrics.tables import ROLE_PAIR_KEYS, role_pair_label
from jcpd.network.parts import DEFAULT_LINKS
from jcpd.output import write_text
from jcpd.tools.figures.charts import Series, axis_label, draw_series, draw_target, series_legend
from jcpd.tools.figures.style import house_style, new_figure, save_figure
from pipelines.common import (
    LINK_USERS,
    WAIT_LABEL,
    draw_bound,
    legend_name,
    link_tolerance,
    markdown_table,
    method_name,
    published,
    scale_waits,
)
from pipelines.sample import Sample, read_samples, sample_table

_SATISFACTION_TOLERANCE_POINTS = 1.5
_HEADLINES = (
    "delay_gnss",
    "delay_lp",
    "ranging_gnss",
    "ranging_lp",
    "ranging_met_gnss",
    "ranging_met_lp",
    "wait_s",
)
_FIGURES = {key.replace("_", "-"): key for key in _HEADLINES[:4]} | {"wait": "wait_s"}


class Timing(NamedTuple):
    """A timing says how long a scheduler's process ran, and whether Make let other steps run beside it."""

    elapsed_s: float
    is_parallel: bool


@dataclass(frozen=True)
class Study:
    """A study holds the results in a folder: one case for each number of users and each method."""

    folder: Path
    users: list[int]
    methods: list[str]

    def metric(self, users: int, method: str, key: str) -> float:
        """Return a metric of one case, or NaN where it has no meaning."""
        value = json.loads((self.folder / str(users) / f"{method}.json").read_text())[0].get(key)
        return math.nan if value is None else float(value)

    def timing(self, users: int, method: str) -> Timing:
        start_s, end_s, *marks = (self.folder / str(users) / f"{method}.times").read_text().split()
        return Timing(float(end_s) - float(start_s), "parallel" in marks)

    @property
    def link_users(self) -> int:
        """Return the number of users for the table of link types: the paper's, if the study has it."""
        return LINK_USERS if LINK_USERS in self.users else self.users[-1]


@dataclass(frozen=True)
class Cell:
    """A cell holds our value beside the paper's, if there is one, and how far the two may differ."""

    ours: float
    theirs: float | None
    tolerance: float = math.inf

    @property
    def is_missed(self) -> bool:
        return self.theirs is not None and not abs(self.ours - self.theirs) <= self.tolerance

    def text(self, decimals: int = 2) -> str:
        if self.theirs is None:
            return f"{self.ours:.{decimals}f}"
        difference = f"{self.ours - self.theirs:+z.{decimals}f}"
        verdict = " MISSED" if self.is_missed else ""
        return f"{self.ours:.{decimals}f} ({self.theirs:g}, {difference}){verdict}"


Cells = dict[str, list[Cell]]  # by the row's name: a cell for each method


def satisfaction_cells(study: Study) -> Cells:
    def cell(users: int, method: str) -> Cell:
        ours = 100 * study.metric(users, method, "satisfaction")
        return Cell(ours, published("satisfaction_percent", users, method), _SATISFACTION_TOLERANCE_POINTS)

    return _by_users(study, cell)


def link_cells(study: Study) -> Cells:
    def cell(key: str, method: str) -> Cell:
        theirs = published("links", key, method) if study.link_users == LINK_USERS else None
        return Cell(study.metric(study.link_users, method, key), theirs, link_tolerance(theirs or 0))

    return {role_pair_label(key): [cell(key, method) for method in study.methods] for key in ROLE_PAIR_KEYS}


def time_cells(study: Study) -> Cells:
    return _by_users(
        study,
        lambda users, method: Cell(
            study.timing(users, method).elapsed_s, published("computing_time_s", users, method)
        ),
    )


def time_caveat(study: Study) -> str:
    """Return a warning for the table of computing time, which is empty if every scheduler ran alone."""
    if not any(study.timing(users, method).is_parallel for users in study.users for method in study.methods):
        return ""
    return (
        "\nOther steps ran at the same time and took a share of the cores, so these times are too long. "
        "For fair ones, run `make clean` and then `make -j1 all`."
    )


def metric_cells(study: Study, key: str) -> Cells:
    return _by_users(study, lambda users, method: Cell(study.metric(users, method, key), None))


def _by_users(study: Study, cell: Callable[[int, str], Cell]) -> Cells:
    return {f"{users} users": [cell(users, method) for method in study.methods] for users in study.users}


def table(study: Study, title: str, cells: Cells, decimals: int = 2) -> str:
    rows = [[name, *(cell.text(decimals) for cell in row)] for name, row in cells.items()]
    return f"{title}\n\n" + markdown_table(["", *map(method_name, study.methods)], rows)


def verdicts(study: Study) -> Iterator[str]:
    """Yield a line for each of the paper's claims, which says whether the study meets it."""
    for what, cells in (
        ("link counts within 5% or 8 links", link_cells(study)),
        ("satisfaction values within 1.5 points", satisfaction_cells(study)),
    ):
        compared = [cell for row in cells.values() for cell in row if cell.theirs is not None]
        if compared:
            met = sum(not cell.is_missed for cell in compared)
            yield f"{'met' if met == len(compared) else 'MISSED'}: {met} of {len(compared)} {what}"
    for what, methods, low, high in (
        ("J-CPD gives a GNSS satellite over 60 ranging links", ("group1", "group2", "group3"), 60, math.inf),
        ("FCP gives it about 40, taken as 33 to 45", ("fcp",), 33, 45),
    ):
        studied = [method for method in methods if method in study.methods]
        values = [study.metric(study.link_users, method, "ranging_gnss") for method in studied]
        if values:
            verdict = "met" if all(low < value <= high for value in values) else "MISSED"
            figures = ", ".join(f"{value:.1f}" for value in values)
            yield f"{verdict}: {what} ({figures} at {study.link_users} users)"


def save_figures(study: Study, samples: list[Sample]) -> None:
    """Save the paper's four figures, and one of the mean wait with its bound."""
    for name, key in _FIGURES.items():
        figure, names = new_figure(6.4, 4.0), list(map(legend_name, study.methods))
        axes, grey_line = figure.subplots(), None
        lines = [[study.metric(users, method, key) for users in study.users] for method in study.methods]
        if samples and "refined" not in study.methods:
            lines.append([sample.value("refined", key) for sample in samples])
            names.append(samples[0].label("refined"))
        label = WAIT_LABEL if name == "wait" else axis_label(key)
        draw_series(axes, [Series(study.users, line) for line in lines], "users", label)
        if key.startswith("ranging"):
            draw_target(axes, DEFAULT_LINKS[key.removeprefix("ranging_")])
            grey_line = "target"
        elif samples and name == "wait":
            draw_bound(axes, study.users, [sample.value("bound", key) for sample in samples])
            grey_line = samples[0].label("bound")
        axes.set(xticks=study.users, ylim=(0, 1.05 * axes.get_ylim()[1]))
        if name == "wait":
            scale_waits(axes)
        series_legend(figure, names, grey_line)
        save_figure(figure, study.folder / f"{name}.png")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--users", type=int, nargs="+", required=True)
    parser.add_argument("--methods", nargs="+", required=True)
    parser.add_argument("--title", required=True)
    parser.add_argument("--samples", action="store_true", help="add the refined plan and the bound")
    options = parser.parse_args()
    study = Study(options.folder, options.users, options.methods)
    samples = read_samples(
        [study.folder / "samples" / f"{users}.json" for users in study.users if options.samples]
    )
    with house_style():
        save_figures(study, samples)
    beside = "ours (published, difference)"
    tables = {
        "satisfaction": table(study, f"User satisfaction in %: {beside}", satisfaction_cells(study)),
        "link-types": table(
            study, f"Links per state at {study.link_users} users: {beside}", link_cells(study)
        ),
        "computing-time": table(
            study,
            f"Seconds for the whole scheduler process: {beside}. The paper's are for 7 days."
            + time_caveat(study),
            time_cells(study),
            1,
        ),
    }
    for name, text in tables.items():
        write_text(study.folder / f"{name}.md", text)
    others = [table(study, key, metric_cells(study, key), 4) for key in _HEADLINES]
    if samples:
        others.insert(0, f"The refined plan and the bound. {sample_table(samples)}")
    verdict_list = "".join(f"- {verdict}\n" for verdict in verdicts(study))
    summary = "\n".join([f"# The paper's study ({options.title})\n", *tables.values(), verdict_list])
    write_text(study.folder / "summary.md", "\n".join([summary, *others]))
    print(f"\n{verdict_list}\nThe figures and tables are in {study.folder}/")


if __name__ == "__main__":
    main()
