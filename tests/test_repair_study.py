import sys

import jcpd
from jcpd.text.spreadsheet import render_csv
from pipelines.repair import results
from pipelines.repair.trials import KEYS, trials
from support import ROOT, metrics_of, run


def test_repair_serves_users_that_random_faults_cut_off(paper, tmp_path, monkeypatch):
    plan = jcpd.make_plan(paper.topology, states=(0, 2))
    rows = [row for percent in (0, 10) for row in trials(plan, paper.topology, percent, seed=1)]
    assert rows[0][3:] == rows[1][3:] == [*(metrics_of(plan)[key] for key in KEYS), 1]
    (*_, unserved, _, _, all_kept), (*_, served, _, _, kept) = rows[2:]
    assert 0.85 < unserved < 0.96
    assert (served, all_kept) == (1, 1)
    assert 0.95 < kept < 1

    (tmp_path / "t.csv").write_text(render_csv(["failed_percent", "seed", "method", *KEYS, "kept"], rows))
    monkeypatch.setattr(sys, "argv", ["", str(tmp_path / "t.csv"), str(tmp_path / "t.svg")])
    results.main()
    assert f"{unserved:.4f}" in (tmp_path / "t.md").read_text()
    assert "without repair" in (tmp_path / "t.svg").read_text()


def test_make_knows_the_steps(tmp_path):
    steps = run(
        "make", "--dry-run", "repair", f"BUILD={tmp_path}", "REPAIR_PERCENTS=7", cwd=ROOT
    ).stdout.decode()
    assert (
        f"pipelines.repair.trials {tmp_path}/repair/plan.arrow {tmp_path}/repair/topology.arrow 3 7 " in steps
    )
