"""This writes what a search leaves: a parameter file, a comparison, and for several objectives the front."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from jcpd.arrow.results import Row, readable, write_results
from jcpd.metrics.screen import by_priority
from jcpd.studies.tune.goal import Goal, Metrics
from jcpd.studies.tune.search import Trial, chosen_trial
from jcpd.text.terminal import render_table, screen_of
from jcpd.version import __version__


@dataclass(frozen=True)
class Outcome:
    """This is a finished search, with the metrics of its start and its choice on the held-out states."""

    goal: Goal
    seed: int
    trials: list[Trial]
    chosen: Trial
    search_states: int
    report_states: int
    start_reported: Metrics
    chosen_reported: Metrics

    def parameter_file(self) -> str:
        """Return the chosen parameters as TOML, under comments that say how they were found."""
        unmet = ", ".join(map(str, self.goal.unmet(self.chosen.metrics)))
        comments = [
            f"Found by jcpd-tune {__version__}: trial {self.chosen.number} of {len(self.trials)}, "
            f"on {self.search_states} states, with seed {self.seed}.",
            f"Goal: {self.goal}",
            *([f"NO TRIAL MET THE REQUIREMENTS. This is the nearest; it misses {unmet}."] if unmet else []),
        ]
        values = (
            f"{name} = {repr(value).removesuffix('.0')}\n" for name, value in self.chosen.values.items()
        )
        return "".join([*(f"# {comment}\n" for comment in comments), *values])

    def comparison(self) -> str:
        """Return a table of the starting and the tuned metrics, on the searched and the held-out states."""
        columns = self.trials[0].metrics, self.chosen.metrics, self.start_reported, self.chosen_reported
        aims = [(aim.metric, str(aim).split()[0]) for aim in self.goal.objectives]
        aims += [(aim.metric, str(aim).removeprefix(aim.metric)) for aim in self.goal.requirements]
        keys, screen = list(dict.fromkeys([*self.goal.metrics, *self.start_reported])), screen_of("-")
        if screen:  # the goal's metrics, and as many others as fit
            others = by_priority({key: [value] for key, value in self.start_reported.items()})
            keys = list(dict.fromkeys([*self.goal.metrics, *others[: max(screen.lines - 10, 8)]]))
        rows = [
            [
                key,
                " ".join(aim for metric, aim in aims if metric == key),
                *(readable(column[key]) for column in columns),
            ]
            for key in keys
        ]
        headings = ["metric", "goal", "search: start", "search: tuned", "held out: start", "held out: tuned"]
        if screen:
            headings[2:] = ["start", "tuned", "held out: start", "tuned"]
        lead = f"{len(self.trials)} trials on {self.search_states} states; {self.report_states} held out\n"
        return lead + render_table(headings, rows, text_columns=2)


def write_front(
    goal: Goal, trials: Sequence[Trial], front: Sequence[Trial], held_out: Sequence[Metrics], stem: Path
) -> None:
    """Write the Pareto front as STEM.csv, with each trial's parameters, and draw it as STEM.png."""
    rows: list[Row] = [
        {
            "trial": trial.number,
            **{metric: trial.metrics[metric] for metric in goal.metrics},
            **{f"held_out_{metric}": reported[metric] for metric in goal.metrics},
            **{f"params.{name}": value for name, value in trial.values.items()},
        }
        for trial, reported in zip(front, held_out, strict=True)
    ]
    write_results(rows, "csv", f"{stem}.csv")
    _plot_front(goal, trials, front, f"{stem}.png")


def _plot_front(goal: Goal, trials: Sequence[Trial], front: Sequence[Trial], path: str) -> None:
    """Draw the trials in a panel for each pair of objectives."""
    from jcpd.tools.figures.charts import add_legend, axis_label
    from jcpd.tools.figures.style import BLACK, BLUE, ORANGE, SKY, house_style, new_figure, save_figure

    layers = (
        ("misses a requirement", [trial for trial in trials if goal.unmet(trial.metrics)], ".", "#cccccc"),
        ("meets them", [trial for trial in trials if not goal.unmet(trial.metrics)], ".", SKY),
        ("Pareto front", front, "o", BLUE),
        ("start", trials[:1], "s", BLACK),
        ("written", [chosen_trial(goal, trials)], "*", ORANGE),
    )
    pairs = list(itertools.combinations([objective.metric for objective in goal.objectives], 2))
    columns = min(len(pairs), 3)
    rows = -(-len(pairs) // columns)
    with house_style():
        figure = new_figure(2.5 + 4 * columns, 0.8 + 4 * rows)
        for place, pair in enumerate(pairs, 1):
            axes, entries = figure.add_subplot(rows, columns, place), []
            for label, shown, marker, colour in layers:
                x, y = np.array([[trial.metrics.get(metric) for trial in shown] for metric in pair], float)
                (line,) = axes.plot(x, y, marker, color=colour, markersize=12 if marker == "*" else 5)
                entries.append((line, label))
            # Poor trials lie far out, so the view is set by the front and the start.
            near = np.array(
                [[trial.metrics[metric] for trial in [*front, trials[0]]] for metric in pair], float
            )
            margins = np.maximum(np.ptp(near, axis=1) / 4, 1e-3)
            limits = np.stack([near.min(axis=1) - margins, near.max(axis=1) + margins], axis=1)
            axes.set(xlabel=axis_label(pair[0]), ylabel=axis_label(pair[1]), xlim=limits[0], ylim=limits[1])
        add_legend(figure, entries)
        save_figure(figure, path)
