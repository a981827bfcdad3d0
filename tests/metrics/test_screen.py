import re
from os import terminal_size

import pytest
from rich.cells import cell_len

import jcpd
from jcpd.arrow.results import readable, stacked
from jcpd.metrics.screen import plans_on_screen, rows_on_screen

SCREEN = terminal_size((80, 24))


@pytest.fixture(scope="module", params=["paper", "hybrid", "lunar"])
def plan(request):
    return jcpd.make_plan(jcpd.make_topology(jcpd.make_ephemeris(request.param, {"duration": "1h"})))


def widest(text):
    return max(map(cell_len, text.splitlines()))


@pytest.mark.parametrize("count", [1, 2, 4, 9])
@pytest.mark.parametrize("latency", [False, True])
def test_plans_fit_a_small_terminal_with_what_matters_most(plan, count, latency):
    metrics = stacked([jcpd.measure_plan(plan, latency=latency).to_pydict()] * count)
    text = plans_on_screen([f"plan {number}" for number in range(count)], metrics, SCREEN)
    assert widest(text) <= 80
    assert text.count("\n") < 24
    assert all(f"plan {number}" in text for number in range(count))
    for key in ["satisfaction", "ranging_met_lp", "latency_user_s" if latency else "gap_max_user_s"]:
        assert text.count(readable(metrics[key][0])) >= count


@pytest.mark.parametrize("size", [SCREEN, terminal_size((50, 60))])
def test_every_metric_is_shown_with_its_unit_or_counted_as_left_out(plan, size):
    metrics = jcpd.measure_plan(plan).to_pydict()
    text = plans_on_screen(["one"], metrics, size)
    left_out = sum(map(int, re.findall(r"(\d+) more:", text)))
    shown = re.findall(r" \d[\d.]*\b", text)
    assert len(shown) + left_out == sum(values != [None] for values in metrics.values())
    assert left_out == 0 or (size == SCREEN and len(shown) >= 38)  # 24 lines hold no more
    assert re.search(rf"effective links, LP +{readable(metrics['ranging_lp'][0])} /state", text)
    assert all(f"{group} --" in text for group in ("Users", "Ranging", "To ground", "Links"))


def test_rows_fit_the_width_whatever_their_names(plan):
    metrics = jcpd.measure_plan(plan, by="node").to_pydict()
    names = metrics.pop("node")
    labels = {
        "a.very.long.key": ["衛星" * 40 + "\x1b[2J" + name for name in names],
        "role": metrics.pop("role"),
    }
    text = rows_on_screen(labels, metrics, SCREEN)
    assert widest(text) <= 80
    assert "\x1b" not in text
    assert all(name in text for name in names)
    assert "satisfaction" in text


def test_a_plan_without_nodes_has_a_table():
    assert rows_on_screen({}, {}, SCREEN) == ""
