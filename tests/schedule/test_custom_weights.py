import functools
import hashlib
import re
import sys
import warnings

import numpy as np
import pyarrow as pa
import pytest

import jcpd
from jcpd.schedule.custom_weights import planning
from jcpd.schedule.custom_weights.links import COLUMNS
from jcpd.schedule.parameters import load_parameters
from schedule.plain_model import PlainState
from schedule.test_process import best
from support import ROOT, header_of, load, metrics_of, refusal, rows_of, run, run_script, table_of
from test_docs import PAGES, blocks

pytestmark = pytest.mark.filterwarnings("ignore:slots or visibility")

PAPERS_RULE = "links.communication + links.ranging + links.service - links.exclusion"


def papers_rule(links):
    return links.communication + links.ranging + links.service - links.exclusion


def by_range(links):
    """Floats that are not whole, and whose size differs a great deal from state to state."""
    return np.sqrt(links.range_km) * (links.gap - 0.5) * 1e30 ** (links.state % 3 - 1.0)


@functools.cache
def topology_of(scenario):
    return jcpd.make_topology(jcpd.make_ephemeris(scenario, {"duration": "24min"}))


def file_with(folder, text):
    (folder / "mine.py").write_text(text)
    return folder / "mine.py"


@pytest.mark.parametrize("scenario", ["paper", "hybrid", "lunar"])
def test_the_built_in_rules_written_this_way_give_their_rows(scenario):
    topology = topology_of(scenario)
    for params in ("group1", "tuned"):
        custom = jcpd.make_plan(topology, algo=papers_rule, params=params)
        assert custom.equals(jcpd.make_plan(topology, params=params))
    custom = jcpd.make_plan(topology, algo=lambda links: 1 + links.passed_over)
    assert custom.equals(jcpd.make_plan(topology, algo="fcp"))


def test_the_papers_rule_is_the_plain_models_best_in_every_slot(paper):
    plan, links = jcpd.make_plan(paper.topology, algo=papers_rule, states=(6, 9)), {}
    for state, slot, a, b in rows_of(plan, ["state", "slot", "a", "b"]):
        links.setdefault(state, {}).setdefault(slot, []).append((a, b))
    pairs = [(a, b) for state, a, b, _ in rows_of(paper.topology) if state == 7]
    model = PlainState(header_of(plan), pairs, "jcpd", load_parameters("group2").model_dump())
    slots = list(model.follow(links[7], 40, 3))
    assert len(slots) == 160
    for weights, chosen in slots:
        assert (sum(weights[pair] for pair in chosen), len(chosen)) == best(weights)


def test_the_columns_of_a_state_worked_out_by_hand():
    nodes = {
        "U-01": {"role": "user", "links": 2},
        "L": {"role": "lp", "links": 1},
        "A": {"role": "gnss", "links": 3},
        "G": "station",
    }
    rows = [(1, "U-01", "A", 400_000), (1, "L", "A", 350_000), (1, "L", "G", 380_000)]
    calls = []

    def weights(links):
        calls.append(links)
        return np.where(links.b_role == "lp", 1, -1)

    plan = jcpd.make_plan(table_of("topology", nodes, rows, states=2), algo=weights)
    assert rows_of(plan, ["slot", "a", "b"]) == [(0, "L", "A"), (0, "L", "G"), (3, "L", "A")]
    first, second = ({name: column.tolist() for name, column in dict(links).items()} for links in calls)
    same = {"state": [1, 1], "kind": ["long", "user"], "slots": [3, 3], "range_km": [350_000, 400_000]}
    same |= {"rate_bps": [100_000, 100_000]}
    same |= {"a": ["A", "A"], "a_role": ["gnss", "gnss"], "a_group": ["A", "A"], "a_grounded": [False, False]}
    same |= {"b": ["L", "U-01"], "b_role": ["lp", "user"], "b_group": ["L", "U"], "b_grounded": [True, False]}
    same |= {"a_backlog": [1, 1], "b_backlog": [0, 0], "communication": [200 * 1 * 2, 0]}
    assert first == same | {
        "slot": [0, 0],
        "gap": [1, 1],
        "made": [0, 0],
        "passed_over": [0, 0],
        "kept": [False, False],
        "a_wanted": [3, 3],
        "a_got": [0, 0],
        "b_wanted": [1, 2],
        "b_got": [0, 0],
        "ranging": [15 * 3 + 800 + 20 * 1 + 500, 0],
        "service": [0, 10 * 2 + 300],
        "exclusion": [170 * (1 + 3) + 500, 150 * (1 + 3) + 100],
    }
    assert second == same | {
        "slot": [3, 3],
        "gap": [-19, 2],
        "made": [1, 0],
        "passed_over": [0, 1],
        "kept": [True, False],
        "a_wanted": [2, 2],
        "a_got": [1, 1],
        "b_wanted": [0, 2],
        "b_got": [1, 0],
        "ranging": [0, 0],
        "service": [0, 10 * 2 * 2 + 300],
        "exclusion": [170 * (1 + 2) + 500, 150 * (1 + 2) + 100],
    }


@pytest.mark.parametrize("scenario", ["hybrid", "lunar"])
def test_the_rows_do_not_depend_on_which_states_share_a_call(monkeypatch, scenario):
    topology = topology_of(scenario)
    whole = jcpd.make_plan(topology, algo=by_range, jobs=1)
    assert jcpd.check_plan(whole, topology).num_rows == 0
    shards = [jcpd.make_plan(topology, algo=by_range, states=states) for states in ((0, 1), (1, 4))]
    assert rows_of(pa.concat_tables(shards)) == rows_of(whole)
    monkeypatch.setattr(planning, "_MOST_STATES_PER_BLOCK", 1)
    assert jcpd.make_plan(topology, algo=by_range, jobs=3).equals(whole)


@pytest.mark.parametrize("exponent", [-1060, -70, 70, 1000])
def test_weights_may_have_any_scale(exponent):
    topology = topology_of("paper")
    scaled = jcpd.make_plan(topology, algo=lambda links: np.ldexp(papers_rule(links).round(), exponent))
    assert scaled.equals(jcpd.make_plan(topology, algo=lambda links: papers_rule(links).round()))


@pytest.mark.parametrize("matcher", ["native", "networkx"])
@pytest.mark.parametrize(
    ("middle", "chosen"), [(0.3 + 1e-13, ["BC"]), (0.3 - 1e-13, ["AB", "CD"]), (-np.inf, ["AB", "CD"])]
)
def test_a_very_small_difference_decides(matcher, middle, chosen):
    given = {"AB": 0.1, "BC": middle, "CD": 0.2}
    topology = table_of(
        "topology", dict.fromkeys("ABCD", "gnss"), [(0, *pair) for pair in given], timing=(3, 3, 3)
    )

    def weights(links):
        return [given["".join(sorted(pair))] for pair in zip(links.a, links.b, strict=True)]

    plan = jcpd.make_plan(topology, algo=weights, matcher=matcher)
    assert [a + b for a, b in rows_of(plan, ["a", "b"])] == chosen


def test_a_negative_weight_rules_a_link_out_and_zero_does_not():
    plan = jcpd.make_plan(topology_of("lunar"), algo=lambda links: -1e-300 * (links.kind != "trunk"))
    assert set(plan["link"].to_pylist()) == {"trunk", "ground"}


def test_a_network_without_candidates_never_calls_the_function():
    topology = table_of("topology", {"A": "gnss", "G": "station"}, [(0, "A", "G")])
    with warnings.catch_warnings(action="ignore"):
        assert jcpd.make_plan(topology, algo=lambda links: 1 / 0).num_rows == 1


def test_a_weight_that_depends_on_other_states_gets_a_warning():
    with pytest.warns(jcpd.JcpdWarning, match="shards may differ"):
        jcpd.make_plan(topology_of("lunar"), algo=lambda links: links.range_km / links.range_km.mean())


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("x = 1 / 0\n    return x", "line 3, `x = 1 / 0`: ZeroDivisionError: division by zero"),
        ("return other(links)\ndef other(links):\n    np.zeros(2).reshape(3)", "line 5, `np.zeros(2).resh"),
        ("return np.stack([links.gap, [1]])", "line 3, `return np.stack([links.gap, [1]])`: ValueError"),
        ("return links.rangeing", "links has no column 'rangeing'; did you mean 'ranging'?"),
        ("return [link.gap for link in links]", "TypeError: links holds whole columns"),
        ("raise SystemExit(0)", "line 3, `raise SystemExit(0)`: SystemExit: 0"),
        ("return links.gap +", "line 3, `return links.gap +`: SyntaxError: invalid syntax"),
        ("pass\nimport nothing_like_it", "line 4, `import nothing_like_it`: ModuleNotFoundError"),
        ("pass\nweights = 3\ndef weight(links): pass", "has no function 'weights', only weight; expected"),
        ("links.gap + 1", "weights() returned None, not one number for each of the"),
        ("return links.gap[:3]", "line 3, `return links.gap[:3]`: weights() returned 3 numbers, not one"),
        ("return links.gap.sum()", "returned a single number"),
        ("return links.gap[:, None]", "returned an array of shape"),
        ("return links.kind", "returned an array of <U"),
        ("return links.gap * 1j", "returned an array of complex128"),
        ("return links.gap / 0", "returned infinity for the link of"),
        ("return np.ma.masked_less(links.gap, 99)", "returned NaN for the link of"),
        (
            "if links.slot.max() < 24:\n        return links.gap\n    return links.gap * 0 / 0",
            "line 5, `return links.gap * 0 / 0`: weights() returned NaN for the link of",
        ),
    ],
)
def test_a_fault_gets_one_message_with_the_users_line(tmp_path, body, message):
    path = file_with(tmp_path, f"import numpy as np\ndef weights(links):\n    {body}\n")
    with (
        pytest.raises(jcpd.JcpdError, match=re.escape(message)) as caught,
        warnings.catch_warnings(action="error"),
    ):
        jcpd.make_plan(topology_of("lunar"), algo=path)
    assert str(caught.value).startswith(str(path))
    assert "\n" not in str(caught.value)


def test_a_functions_fault_keeps_its_cause():
    with pytest.raises(jcpd.JcpdError, match=r"test_custom_weights.py, line \d+, `.*1 / 0.*`") as caught:
        jcpd.make_plan(topology_of("lunar"), algo=lambda links: 1 / 0)
    assert isinstance(caught.value.__cause__, ZeroDivisionError)


def test_the_command_keeps_prints_out_of_the_plan_and_records_no_path(small, tmp_path):
    text = "import os\nprint('loading')\ndef weights(links):\n    print('called')\n    os.write(1, b'raw')\n"
    path = file_with(tmp_path, f"{text}    return {PAPERS_RULE}\n")
    done = run("jcpd-schedule", small.topology, "--algo", path)
    plan = load(done.stdout)
    assert plan.equals(load(small.plan))
    assert all(word in done.stderr for word in (b"loading", b"called", b"raw"))
    step = header_of(plan)["history"][-1]
    assert step["hashes"] == [f"sha256:{hashlib.sha256(path.read_bytes()).hexdigest()}"]
    assert (step["options"]["algo"], b"mine" in done.stdout) == ("weights", False)


def test_the_command_refuses_what_it_cannot_run(small, tmp_path):
    file_with(tmp_path, "def weights():\n    pass\n")
    for algo, message in (
        ("mine.py", "mine.py, line 1, `def weights():`: TypeError"),
        ("nothing.py", "cannot read nothing.py"),
        ("jcdp", "did you mean 'jcpd'"),
    ):
        assert message in refusal("jcpd-schedule", small.topology, "--algo", algo, "-o", "p", cwd=tmp_path)
    assert not (tmp_path / "p").exists()


def test_the_worked_example_meets_more_targets_with_fewer_links():
    topology = topology_of("lunar")
    ours = metrics_of(jcpd.make_plan(topology, algo=ROOT / "pipelines" / "weights" / "thrifty.py"))
    theirs = metrics_of(jcpd.make_plan(topology))
    assert ours["ranging_met_lp"] > theirs["ranging_met_lp"]
    assert ours["utilisation_lp"] < theirs["utilisation_lp"] / 2
    assert ours["satisfaction"] == theirs["satisfaction"]


def test_the_manual_has_every_column_and_its_examples_run(tmp_path):
    assert [name for name in COLUMNS if f"`{name}`" not in PAGES["weights"]] == []
    (tmp_path / "pipelines").symlink_to(ROOT / "pipelines")
    assert run_script(blocks("weights", "sh"), cwd=tmp_path).stdout
    assert run(sys.executable, "-c", blocks("weights", "python"), cwd=tmp_path).stdout
