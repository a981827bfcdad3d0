"""Make the trials' figure and table, with the mean over the seeds for each share of failed pairs."""

import csv
import math
import sys
from pathlib import Path
from statistics import fmean

from jcpd.output import write_text
from jcpd.tools.figures.charts import Series, axis_label, draw_series, series_legend
from jcpd.tools.figures.style import house_style, new_figure, save_figure
from pipelines.common import markdown_table
from pipelines.repair.trials import METHODS

_LABELS = {
    **{key: axis_label(key) for key in ("satisfaction", "ranging_met_gnss")},
    "wait_s": "mean wait for a way to the ground (s)",
    "kept": "share of the working links that stay",
}


def main() -> None:
    table_path, figure_path = map(Path, sys.argv[1:])
    with table_path.open(newline="") as stream:
        rows = list(csv.DictReader(stream))
    percents = sorted({float(row["failed_percent"]) for row in rows})

    def mean(key: str, method: str, percent: float) -> float:
        seeds = (row for row in rows if (row["method"], float(row["failed_percent"])) == (method, percent))
        return fmean(float(row[key] or math.nan) for row in seeds)

    with house_style():
        figure = new_figure(10, 6.7)
        for axes, (key, label) in zip(figure.subplots(2, 2).ravel(), _LABELS.items(), strict=True):
            series = [
                Series(percents, [mean(key, method, percent) for percent in percents]) for method in METHODS
            ]
            draw_series(axes, series, "pairs that fail (%)", label)
        series_legend(figure, METHODS)
        save_figure(figure, figure_path)
    lines = [
        [f"{percent:g}% {method}", *(f"{mean(key, method, percent):.4f}" for key in _LABELS)]
        for percent in percents
        for method in METHODS
    ]
    findings = markdown_table(["pairs that fail", *_LABELS], lines)
    write_text(figure_path.with_suffix(".md"), findings)
    print(f"\n{findings}")


if __name__ == "__main__":
    main()
