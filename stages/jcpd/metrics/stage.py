"""This measures a plan with its options, and writes the tables of several plans as one."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext

from jcpd.arrow.results import Columns, readable, stacked, write_columns
from jcpd.errors import warn
from jcpd.metrics.choices import By, Form
from jcpd.metrics.contacts import contact_store
from jcpd.metrics.latency import find_latencies
from jcpd.metrics.measure import measure
from jcpd.metrics.measurement import Measurement, Observed
from jcpd.metrics.screen import plans_on_screen, rows_on_screen
from jcpd.metrics.tables import ROW_LABELS
from jcpd.metrics.traffic.simulation import Simulation, refuse_without_data
from jcpd.network.dataset import Dataset, row_count
from jcpd.output import write_text
from jcpd.text.terminal import render_table, screen_of

Progress = Callable[[str, float], AbstractContextManager[Callable[[float], None]]]


def _no_progress(title: str, total: float) -> AbstractContextManager[Callable[[float], None]]:
    return nullcontext(lambda done: None)


def measure_with(
    plan: Dataset,
    ephemeris: Dataset | None = None,
    *,
    latency: bool = False,
    traffic: bool = False,
    keep_node_states: bool = False,
    is_excerpt: bool = False,
    observe: Callable[[Observed], None] | None = None,
    progress: Progress = _no_progress,
) -> Measurement:
    """Measure a plan as `measure` does. `latency` and `traffic` add the metrics that look at its future."""
    if not (latency or traffic):
        return measure(plan, ephemeris, observe, is_excerpt, keep_node_states)
    if traffic:
        refuse_without_data(plan.header, plan.label)
    with contact_store(plan.header) as store:

        def observe_and_store(observed: Observed) -> None:
            store.add(observed.block)
            if observe:
                observe(observed)

        measured = measure(plan, ephemeris, observe_and_store, is_excerpt, keep_node_states)
        if latency:
            with progress("latency", plan.header.states) as advance:
                measured.latencies = find_latencies(store, keep_node_states, advance)
        if traffic:
            with progress("traffic", plan.header.states) as advance:
                measured.traffic = Simulation(store, plan.header).run(keep_node_states, advance)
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
