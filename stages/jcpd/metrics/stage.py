"""This makes a plan's table of metrics, and writes the tables of several plans as one."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext

from jcpd.arrow.results import Columns, readable, stacked, write_columns
from jcpd.errors import warn
from jcpd.metrics.choices import By, Form
from jcpd.metrics.latency import latency_gauge
from jcpd.metrics.measure import measure
from jcpd.metrics.measurement import Measurement, Observed
from jcpd.metrics.screen import plans_on_screen, rows_on_screen
from jcpd.metrics.tables import ROW_LABELS
from jcpd.network.dataset import Dataset, row_count
from jcpd.output import write_text
from jcpd.text.terminal import render_table, screen_of

Progress = Callable[[str, float], AbstractContextManager[Callable[[float], None]]]


def _no_progress(title: str, total: float) -> AbstractContextManager[Callable[[float], None]]:
    return nullcontext(lambda done: None)


def measure_for_table(
    plan: Dataset, by: By, ephemeris: Dataset | None, latency: bool, progress: Progress = _no_progress
) -> Measurement:
    """Measure what the table `by` needs. `ephemeris` adds PDOP, and `latency` the time to reach a station."""
    keep_node_states = by == By.NODE_STATE
    with latency_gauge(plan.header) as gauge:

        def store_contacts(observed: Observed) -> None:
            gauge.add(observed.block)

        observe = store_contacts if latency else None
        measured = measure(plan, ephemeris, observe, keep_node_states=keep_node_states)
        if latency:
            with progress("latency", plan.header.states) as advance:
                measured.add_latencies(gauge.finish(keep_node_states, advance))
    return measured


def write_metrics(
    labels: Sequence[str], tables: Sequence[Columns], caveats: Sequence[str], by: By, form: Form, target: str
) -> None:
    """Write a table for each plan.

    Only a terminal gets names and units, and the `caveats` as footnotes, since scripts may read the keys.
    """
    screen = screen_of(target) if form == Form.TABLE else None
    plans: Columns = {
        "plan": [label for label, table in zip(labels, tables, strict=True) for _ in range(row_count(table))]
    }
    whole = stacked(tables)
    if screen and by == By.PLAN:
        write_text(target, plans_on_screen(labels, whole, screen, caveats))
    elif screen:
        names = {key: whole.pop(key) for key in ROW_LABELS if key in whole}
        write_text(
            target, rows_on_screen(plans | names if len(labels) > 1 else names, whole, screen, caveats)
        )
    elif form == Form.TABLE and by == By.PLAN:
        lines = [[key, *map(readable, values)] for key, values in whole.items()]
        write_text(target, render_table(["metric", *labels], lines))
    else:
        write_columns(plans | whole if whole else {}, form, target)
    for caveat in () if screen else caveats:
        warn(caveat)
