import pytest

import jcpd
from support import header_of, refusal, rows_of, run, save, table_of, with_header

NODES = {
    "A": "gnss",
    "B": "gnss",
    "C": "gnss",
    "L": "lp",
    "U": "user",
    "V": "user",
    "G": "station",
    "Moon": "body",
}
TOPOLOGY = table_of(
    "topology",
    NODES,
    [(0, *pair) for pair in ("AB", "AC", "AL", "LU", "UV", "BG")] + [(1, "B", "C")],
    states=2,
)
VALID = [
    (0, 0, 6, "B", "G"),
    (0, 0, 3, "A", "L"),
    (0, 3, 1, "A", "B"),
    (0, 3, 3, "L", "U"),
    (1, 5, 1, "B", "C"),
]


def plan_with(*rows, nodes=NODES):
    return table_of("plan", nodes, sorted([*VALID, *rows], key=lambda row: row[:2]), states=2)


def test_a_valid_plan_and_a_shard_of_one(small):
    assert jcpd.check_plan(plan_with(), TOPOLOGY).num_rows == 0
    assert jcpd.check_plan(jcpd.make_plan(small.topology, states=(1, 3)), small.topology).num_rows == 0
    assert run("jcpd-check", small.plan, "--topology", small.topology).stdout.endswith(b": valid\n")


@pytest.mark.parametrize(
    ("row", "cause", "needs_topology"),
    [
        ((0, 3, 1, "A", "C"), "the terminal of A is in use, by its link to B from slot 3", False),
        ((0, 2, 1, "A", "C"), "the terminal of A is in use, by its link to L from slot 0", False),
        ((1, 5, 1, "B", "C"), "the terminal of B is in use", False),
        ((0, 4, 2, "A", "C"), "must be 1 in ShortSlots, not 2", False),
        ((1, 0, 1, "A", "L"), "must be 3 in ShortSlots, not 1", False),
        ((1, 0, 3, "A", "G"), "must be 6 in ShortSlots, not 3", False),
        ((1, 1, 3, "A", "L"), "must be aligned with a LongSlot", False),
        ((0, 6, 1, "A", "C"), "does not lie within the state", False),
        ((1, -1, 1, "B", "C"), "does not lie within the state", False),
        ((0, 0, 3, "U", "V"), "a user-user link is not allowed", False),
        ((1, 0, 6, "U", "G"), "a user-station link is not allowed", False),
        ((1, 0, 3, "A", "Moon"), "a gnss-body link is not allowed", False),
        ((1, 0, 1, "A", "A"), "cannot link to itself", False),
        ((0, 0, 6, "B", "G"), "listed twice", False),
        ((0, 4, 1, "B", "C"), "not visible in this state", True),
        ((1, 0, 6, "B", "G"), "not visible in this state", True),
    ],
)
def test_each_rule(row, cause, needs_topology):
    found = rows_of(jcpd.check_plan(plan_with(row), TOPOLOGY))
    assert {one[:4] for one in found} == {(*row[:2], *row[3:])}
    assert cause in found[0][4]
    if not needs_topology:
        with pytest.raises(jcpd.JcpdError, match=cause):
            jcpd.measure_plan(plan_with(row))


def test_a_link_with_an_absent_node_and_a_lost_ground_link():
    with pytest.raises(jcpd.JcpdError, match="C is absent"):
        jcpd.measure_plan(plan_with(nodes=NODES | {"C": {"role": "gnss", "absent": [[30, 31]]}}))
    (found,) = rows_of(jcpd.check_plan(table_of("plan", NODES, VALID[1:], states=2), TOPOLOGY))
    assert found == (0, 0, "B", "G", "this ground link of the topology is missing from the plan")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda header: {"nodes": header["nodes"][:-1]}, "only the topology has the nodes Moon"),
        (
            lambda header: {"nodes": [{"name": "A", "role": "gnss", "links": 1}, *header["nodes"][1:]]},
            "'links' of A is 1",
        ),
        (
            lambda header: {"timing": {"state_s": 36, "long_slot_s": 18, "short_slot_s": 6}},
            "timing.state_s is 36",
        ),
        (lambda header: {"epoch": "2026-01-02T00:00:00Z"}, "the epoch is"),
        (lambda header: {"states": 3}, "span of states is 0:3"),
    ],
)
def test_headers_that_disagree(change, cause):
    header = header_of(plan_with())
    assert (
        cause in rows_of(jcpd.check_plan(with_header(plan_with(), header | change(header)), TOPOLOGY))[0][4]
    )


def test_other_ranges_get_a_warning():
    with pytest.warns(jcpd.JcpdWarning, match="1 rows .* differ from the topology in range_km"):
        assert jcpd.check_plan(plan_with((0, 4, 1, "A", "C", 5)), TOPOLOGY).num_rows == 0


def test_the_command_names_state_slot_and_nodes_and_metrics_refuses(tmp_path):
    plan, topology = save(plan_with((0, 3, 1, "A", "C")), tmp_path / "p"), save(TOPOLOGY, tmp_path / "t")
    said = run("jcpd-check", plan, "--topology", topology, status=1).stdout.decode()
    assert said.startswith("state 0, slot 3, A and C: the terminal of A")
    assert said.endswith(": 1 violation\n")
    assert "not a valid plan" in refusal("jcpd-metrics", plan)
