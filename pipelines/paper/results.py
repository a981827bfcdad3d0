"""The paper's figures and tables, from the metrics that Make has left in a folder."""

import argparse
import json
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from jcpd.metrics.tables import LINK_KINDS, link_kind_label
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


@dataclass(frozen=True)
class Study:
    folder: Path
    users: list[int]
    methods: list[str]

    def metric(self, users: int, method: str, key: str) -> float:
        """NaN where it has no meaning."""
        value = json.loads((self.folder / str(users) / f"{method}.json").read_text())[0].get(key)
        return math.nan if value is None else float(value)

    def seconds(self, users: int, method: str) -> float:
        start_s, end_s = map(float, (self.folder / str(users) / f"{method}.times").read_text().split())
        return end_s - start_s

    @property
    def link_users(self) -> int:
        return LINK_USERS if LINK_USERS in self.users else self.users[-1]


@dataclass(frozen=True)
class Cell:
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
        return f"{self.ours:.{decimals}f} ({self.theirs:g}, {difference}){' MISSED' * self.is_missed}"


Cells = dict[str, list[Cell]]


def satisfaction_cells(study: Study) -> Cells:
    def cell(users: int, method: str) -> Cell:
        ours = 100 * study.metric(users, method, "satisfaction")
        return Cell(ours, published("satisfaction_percent", users, method), _SATISFACTION_TOLERANCE_POINTS)

    return _by_users(study, cell)


def link_cells(study: Study) -> Cells:
    def cell(key: str, method: str) -> Cell:
        theirs = published("links", key, method) if study.link_users == LINK_USERS else None
        return Cell(study.metric(study.link_users, method, key), theirs, link_tolerance(theirs or 0))

    return {link_kind_label(key): [cell(key, method) for method in study.methods] for key in LINK_KINDS}


def time_cells(study: Study) -> Cells:
    return _by_users(
        study,
        lambda users, method: Cell(
            study.seconds(users, method), published("computing_time_s", users, method)
        ),
    )


def metric_cells(study: Study, key: str) -> Cells:
    return _by_users(study, lambda users, method: Cell(study.metric(users, method, key), None))


def _by_users(study: Study, cell: Callable[[int, str], Cell]) -> Cells:
    return {f"{users} users": [cell(users, method) for method in study.methods] for users in study.users}


def table(study: Study, title: str, cells: Cells, decimals: int = 2) -> str:
    rows = [[name, *(cell.text(decimals) for cell in row)] for name, row in cells.items()]
    return f"{title}\n\n" + markdown_table(["", *map(method_name, study.methods)], rows)


def verdicts(study: Study) -> Iterator[str]:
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
        values = [
            study.metric(study.link_users, one, "ranging_gnss") for one in methods if one in study.methods
        ]
        if values:
            verdict = "met" if all(low < value <= high for value in values) else "MISSED"
            figures = ", ".join(f"{value:.1f}" for value in values)
            yield f"{verdict}: {what} ({figures} at {study.link_users} users)"


def save_figures(study: Study, samples: list[Sample]) -> None:
    """The paper's four, and the wait, which is what the bound is of."""
    for name, key in _FIGURES.items():
        figure, names = new_figure(6.4, 4.0), list(map(legend_name, study.methods))
        axes, grey_line = figure.subplots(), None
        lines = [[study.metric(users, one, key) for users in study.users] for one in study.methods]
        if samples and "refined" not in study.methods:
            lines.append([one.value("refined", key) for one in samples])
            names.append(samples[0].label("refined"))
        label = WAIT_LABEL if name == "wait" else axis_label(key)
        draw_series(axes, [Series(study.users, line) for line in lines], "users", label)
        if key.startswith("ranging"):
            draw_target(axes, DEFAULT_LINKS[key.removeprefix("ranging_")])
            grey_line = "target"
        elif samples and name == "wait":
            draw_bound(axes, study.users, [one.value("bound", key) for one in samples])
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
            f"Seconds for the whole scheduler process: {beside}. The paper's are for 7 days.",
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
