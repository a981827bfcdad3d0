"""This study shows how many users each method can serve."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from jcpd.tools.figures.charts import Series, axis_label, draw_series, series_legend
from jcpd.tools.figures.style import new_figure
from pipelines.common import METHODS, WAIT_LABEL, draw_bound, legend_name, markdown_table, scale_waits
from pipelines.sample import IN_ORDER, Sample, sample_table
from pipelines.studies.panels import HEADLINES, Cases, values

# A method copes with a number of users if it reaches these shares.
_MIN_SATISFACTION, _MIN_RANGING_MET = 0.99, 0.9
_LABELS = {
    **{key: axis_label(key) for key in HEADLINES},
    "delay_lp": "LP delay (LongSlots; logarithmic above 1)",
    "wait_s": WAIT_LABEL,
    "ranging_gnss": "ranging links per GNSS satellite-state",
}
_SAMPLED_LABELS = {
    "missing_ranging_links": "ranging links missing in the sample",
    "pdop_median_gnss": "median GNSS PDOP in the sample",
}

Lines = dict[str, dict[str, list[float]]]  # by method and metric: a value for each number of users


def capacity(cases: Cases, samples: Sequence[Sample]) -> tuple[Figure, str]:
    """Return the figure of the metrics against the users, and a table of the most users for each method."""
    users = values(next(iter(cases.values())), "user.U.count")
    lines = {method: {key: values(rows, key) for key in _LABELS} for method, rows in cases.items()}
    names = {method: legend_name(method) for method in cases}
    if samples:
        names["refined"] = samples[0].label("refined")
        for method, keys in (("refined", _LABELS | _SAMPLED_LABELS), ("group2", _SAMPLED_LABELS)):
            lines.setdefault(method, {}).update(
                {key: [sample.value(method, key) for sample in samples] for key in keys}
            )

    def most_users(is_fine: Sequence[bool]) -> str:
        """Return the last number of users before the first that fails."""
        count = [*is_fine, False].index(False)
        if not count:
            return "none"
        return f"{users[-1]:.0f} or more" if count == len(users) else f"{users[count - 1]:.0f}"

    rows = []
    for method, name in names.items():
        served = [value >= _MIN_SATISFACTION for value in lines[method]["satisfaction"]]
        on_target = [value >= _MIN_RANGING_MET for value in lines[method]["ranging_met_gnss"]]
        rows.append(
            [name, most_users(served), most_users(list(map(all, zip(served, on_target, strict=True))))]
        )
    headings = [
        "most users with",
        f"satisfaction >= {_MIN_SATISFACTION}",
        f"and ranging_met_gnss >= {_MIN_RANGING_MET}",
    ]
    tables = [markdown_table(headings, rows), *([sample_table(samples)] if samples else [])]
    return _figure(users, lines, names, samples), "\n".join(tables)


def _figure(users: list[float], lines: Lines, names: dict[str, str], samples: Sequence[Sample]) -> Figure:
    labels = _LABELS | (_SAMPLED_LABELS if samples else {})
    figure = new_figure(10, 0.6 + 3.1 * len(labels) / 2)
    for axes, (key, label) in zip(figure.subplots(len(labels) // 2, 2).ravel(), labels.items(), strict=True):
        series = [
            Series(users, line[key], METHODS.index(method)) for method, line in lines.items() if key in line
        ]
        draw_series(axes, series, "users", label)
        if samples and key in samples[0].results["bound"]:
            draw_bound(axes, users, [sample.value("bound", key) for sample in samples])
        if key in ("wait_s", "delay_lp"):
            scale_waits(axes)
        elif key.startswith(("delay", "ranging_gnss", "pdop")):
            axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
    if samples:
        figure.supxlabel(IN_ORDER, fontsize="medium")
    bound = samples[0].label("bound") if samples else None
    series_legend(figure, [names[method] for method in lines], bound, styles=list(map(METHODS.index, lines)))
    return figure
