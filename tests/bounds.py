"""These helpers read a bound as its table, its text and a report do, and hold it against the best plan."""

import jcpd
from exact_plans import best_plan
from jcpd.arrow.reader import open_dataset
from jcpd.tools.bound.choices import AIMS, By
from jcpd.tools.bound.states import Bound
from jcpd.tools.bound.tables import bound_rows
from jcpd.tools.bound.text import render
from jcpd.tools.report.bound import BoundFile, bounds_of
from jcpd.tools.report.digest import digest


def aims_of(table):
    return [tuple(round(row[aim] or 0, 9) for aim in AIMS) for row in table.to_pylist()]


def text_of(topology):
    bound = Bound(open_dataset(topology), (None, None), 1)
    bound.rows.count_rows()
    return " ".join(render(bound, {"bound": bound_rows(bound, By.PLAN)}, By.PLAN).split())


def report_bound(plan, rows, **columns):
    file = BoundFile("b", [row | columns for row in rows.to_pylist()])
    return bounds_of({"p": digest(open_dataset(plan), None, None)}, file)["p"]


def least_and_best(topology, states=None):
    """Return the aims of the bound and of the best plan, which must be valid and never below the bound."""
    plan, (users, ranging, wait_s) = best_plan(topology, states=states)
    assert jcpd.check_plan(plan, topology).num_rows == 0
    (best,), (least,) = aims_of(jcpd.measure_plan(plan)), aims_of(jcpd.bound_plan(topology, states=states))
    assert least <= best == (users, ranging, round(wait_s or 0, 9))
    by_state = aims_of(jcpd.bound_plan(topology, by="state", states=states))
    assert all(map(tuple.__le__, by_state, aims_of(jcpd.measure_plan(plan, by="state"))))
    return least, best
