import csv
import io
import json

import numpy as np
import pytest

import jcpd
from jcpd.arrow.results import write_results
from support import load, rows_of, run, table_of


def test_node_states_worked_out_on_paper():
    nodes = {
        "A": {"role": "gnss", "links": 1},
        "U": {"role": "user", "links": 2, "absent": [[20, 21]]},
        "G": "station",
    }
    plan = table_of("plan", nodes, [(0, 0, 6, "A", "G"), (0, 3, 3, "A", "U")], states=2)
    keys = ["state", "node", "present", "links", "satisfaction", "missing_links", "grounded", "utilisation"]
    assert rows_of(jcpd.measure_plan(plan, by="node-state"), keys) == [
        (0, "A", 1, 1, None, 1, 1, 0.5),
        (0, "U", 1, 1, 0.5, 1, None, 0.5),
        (1, "A", 1, 0, None, 1, 0, 0),
        (1, "U", 0, None, None, None, None, None),
    ]


def test_the_means_of_a_nodes_states_are_its_own_metrics(paper):
    cells = jcpd.measure_plan(paper.plan, by="node-state", ephemeris=paper.ephemeris).to_pydict()
    by_node = jcpd.measure_plan(paper.plan, by="node", ephemeris=paper.ephemeris).to_pydict()
    assert cells["node"] == by_node["node"] * 20

    def grid(key):
        return np.array(cells[key], float).reshape(20, -1)

    for key in cells.keys() & by_node.keys() - {"node", "role", "hops"}:
        found = {"missing_links": np.sum, "gap_max_s": np.max}.get(key, np.mean)(grid(key), axis=0)
        assert found == pytest.approx(np.array(by_node[key], float), nan_ok=True), key
    assert np.median(grid("pdop")[:, 0]) == pytest.approx(by_node["pdop_median"][0])


def test_every_format_holds_the_same_node_states(small):
    table = jcpd.measure_plan(small.plan, by="node-state", latency=True)
    expected = [{"plan": "plan", **row} for row in table.to_pylist()]
    as_json, as_csv, as_arrow = (
        run("jcpd-metrics", small.plan, "--by", "node-state", "--latency", "--format", form).stdout
        for form in ("json", "csv", "arrow")
    )
    assert json.loads(as_json) == load(as_arrow).to_pylist() == expected
    assert list(csv.DictReader(io.StringIO(as_csv.decode()))) == [
        {key: "" if value is None else str(value) for key, value in row.items()} for row in expected
    ]


@pytest.mark.parametrize("rows", [[], [{'"a"': "é,\n", "b": 1, "c": None}, {'"a"': "", "b": 1.0, "c": 1e-7}]])
def test_json_and_csv_are_as_the_standard_library_writes_them(rows, tmp_path):
    for form in ("json", "csv"):
        write_results(rows, form, tmp_path / form)
    assert (tmp_path / "json").read_text() == json.dumps(rows, indent=1, ensure_ascii=False) + "\n"
    expected = io.StringIO()
    csv.writer(expected, lineterminator="\n").writerows([rows[0] if rows else [], *map(dict.values, rows)])
    assert (tmp_path / "csv").read_text() == expected.getvalue()
