"""From a plan to its table of metrics, and from there to the output."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext

from jcpd.arrow.results import Columns, columns_of, readable, stacked, write_columns
from jcpd.metrics.choices import By, Form
from jcpd.metrics.latency import latency_gauge
from jcpd.metrics.measure import Observed, measure
from jcpd.metrics.node_states import node_state_columns
from jcpd.metrics.screen import plans_on_screen, rows_on_screen
from jcpd.metrics.tables import rows_by
from jcpd.network.dataset import Dataset, row_count
from jcpd.output import write_text
from jcpd.text.terminal import render_table, screen_of

Progress = Callable[[str, float], AbstractContextManager[Callable[[float], None]]]
_ROW_LABELS = ("state", "group", "node", "role")


def _unseen(title: str, total: float) -> AbstractContextManager[Callable[[float], None]]:
    return nullcontext(lambda done: None)


def metrics(
    plan: Dataset, by: By, ephemeris: Dataset | None, latency: bool, progress: Progress = _unseen
) -> Columns:
    blocks = []
    with latency_gauge(plan.header) as gauge:

        def observe(observed: Observed) -> None:
            if latency:
                gauge.add(observed.block)
            if by == By.NODE_STATE:
                blocks.append((observed.present, observed.achieved, observed.counts))

        measured = measure(plan, ephemeris, observe)
        latencies = None
        if latency:
            with progress("latency", plan.header.states) as advance:
                latencies = gauge.finish(by == By.NODE_STATE, advance)
    if by == By.NODE_STATE:
        return node_state_columns(measured, blocks, latencies)
    return columns_of(rows_by(by, measured, latencies))


def write_metrics(labels: Sequence[str], tables: Sequence[Columns], by: By, form: Form, target: str) -> None:
    """Of several plans. Only a terminal gets the tables for people; scripts may read the one with keys."""
    screen = screen_of(target) if form == Form.TABLE else None
    plans: Columns = {
        "plan": [label for label, table in zip(labels, tables, strict=True) for _ in range(row_count(table))]
    }
    whole = stacked(tables)
    if screen and by == By.PLAN:
        write_text(target, plans_on_screen(labels, whole, screen))
    elif screen:
        names = {key: whole.pop(key) for key in _ROW_LABELS if key in whole}
        write_text(target, rows_on_screen(plans | names if len(labels) > 1 else names, whole, screen))
    elif form == Form.TABLE and by == By.PLAN:
        lines = [[key, *map(readable, values)] for key, values in whole.items()]
        write_text(target, render_table(["metric", *labels], lines))
    else:
        write_columns(plans | whole if whole else {}, form, target)
