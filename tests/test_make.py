import ast
import json
import shutil
import sys
from pathlib import Path

import pytest

from jcpd.schedule.parameters import built_in_sets
from support import ENVIRONMENT, ROOT, run

# An outer make's flags are not this one's.
PLAIN = {key: value for key, value in ENVIRONMENT.items() if not key.startswith(("MAKE", "MFLAGS"))}


@pytest.fixture
def make(tmp_path):
    """Make, in the environment of the tests, and with its results in a folder of their own."""
    (tmp_path / "venv").mkdir()
    (tmp_path / "venv" / "bin").symlink_to(Path(sys.executable).parent)
    (tmp_path / "venv" / "pyvenv.cfg").symlink_to(Path(sys.prefix, "pyvenv.cfg"))
    (tmp_path / "venv" / "lib").symlink_to(Path(sys.prefix, "lib"))
    (tmp_path / "venv" / ".jcpd-installed").touch()

    def output(*words, status=0):
        folders = (f"BUILD={tmp_path}/build", f"VENV={tmp_path}/venv")
        return run("make", *folders, *words, cwd=ROOT, env=PLAIN, status=status).stdout.decode()

    return output


def test_the_study_reruns_only_what_changed(make, tmp_path):
    (tmp_path / "params").mkdir()
    for name in ("group1", "group2"):
        shutil.copy(built_in_sets()[name], tmp_path / "params")
    study = ("-j2", "DURATION=12min", "USERS=64", "METHODS=group1 group2 fcp", f"PARAMS={tmp_path}/params")
    folder = tmp_path / "build" / "paper"

    def times():
        return {path.name: path.stat().st_mtime_ns for path in (folder / "64").iterdir()}

    def remade(*words, status=0):
        before = times()
        make(*study, *words, status=status)
        return {name for name, time in times().items() if before.get(name) != time}

    assert "of 15 link counts" in make("all", *study)
    assert (len(list(folder.glob("*.png"))), len(list(folder.glob("*.md")))) == (4, 4)
    ours = json.loads((folder / "64" / "group1.json").read_text())[0]["links_lp_user"]
    assert f"{ours:.2f} (68.18, {ours - 68.18:+.2f})" in (folder / "link-types.md").read_text()
    assert "Nothing to be done" in make("all", *study)

    (tmp_path / "params" / "group1.toml").touch()
    assert remade() == {"group1.arrow", "group1.times", "group1.json"}

    whole = (folder / "64" / "fcp.arrow").read_bytes()
    assert remade("SCHEDULE_fcp=sh -c 'echo half; kill -9 $$$$'", status=2) == {"fcp.times"}
    assert (folder / "64" / "fcp.arrow").read_bytes() == whole

    assert remade("METRICS=jcpd-cat - | jcpd-metrics") == {
        "fcp.arrow",
        "fcp.times",
        "fcp.json",
        "group1.json",
        "group2.json",
    }


def test_the_greedy_scheduler_is_swapped_in_checked_and_beaten(make, tmp_path):
    said = make("greedy", "GREEDY_DURATION=30min")
    assert "greedy.arrow: valid" in said
    ours, greedy = (
        json.loads((tmp_path / f"build/greedy/paper/64/{name}.json").read_text())[0]
        for name in ("group2", "greedy")
    )
    assert greedy["satisfaction"] > 0.9
    assert greedy["delay_gnss"] > 2 * ours["delay_gnss"]
    tree = ast.parse((ROOT / "pipelines" / "greedy.py").read_text())
    imported = {
        one.name
        for node in ast.walk(tree)
        if isinstance(node, ast.Import | ast.ImportFrom)
        for one in node.names
    }
    assert imported - sys.stdlib_module_names == {"pyarrow"}


@pytest.mark.parametrize(("name", "cases"), [("capacity", 66), ("epochs", 72), ("outages", 16)])
def test_a_study_of_one_state_gives_its_figure(tmp_path, name, cases):
    text = (ROOT / "pipelines" / "studies" / f"{name}.toml").read_text()
    (tmp_path / "s.toml").write_text(text + "\n[set]\nduration = '6min'\n")
    assert f"{cases} run".encode() in run("jcpd-sweep", "s.toml", "-o", "t.csv", cwd=tmp_path).stderr
    run(
        sys.executable,
        "-m",
        "pipelines.studies.results",
        name,
        tmp_path / "t.csv",
        tmp_path / "f.png",
        cwd=ROOT,
    )
    assert (tmp_path / "f.png").read_bytes().startswith(b"\x89PNG")
    assert "Group 2" in (tmp_path / "f.md").read_text()
