import contextlib
import csv
import io
import json
import os
import pty
import subprocess
import tomllib

import pytest

import jcpd
from support import ENVIRONMENT, ROOT, SMALL, load, metrics_of, refusal, run, run_script

COMMANDS = list(tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["scripts"])


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example_and_loads_nothing_heavy(command):
    done = run(command, "--help", env=ENVIRONMENT | {"PYTHONPROFILEIMPORTTIME": "1"})
    assert command in done.stdout.decode().partition("Example:")[2]
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.decode().splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "pyarrow", "numba", "pydantic", "rich.console"}
    assert run(command, "--version").stdout.decode() == f"{command} {jcpd.__version__}\n"


def test_the_pipeline_gives_what_the_functions_give(paper):
    line = "jcpd-ephem paper --set duration=2h | jcpd-visibility | jcpd-schedule --algo jcpd"
    done = run("bash", "-o", "pipefail", "-c", f"{line} | jcpd-metrics --format json")
    assert json.loads(done.stdout) == [{"plan": "jcpd group2", **metrics_of(paper.plan)}]
    assert done.stderr == b""


def test_a_scenario_may_come_from_standard_input(small):
    assert run("jcpd-ephem", stdin=SMALL.read_bytes()).stdout == small.ephemeris.read_bytes()


def test_the_bytes_do_not_depend_on_jobs_paths_or_piping(tmp_path):
    ephemeris = run("jcpd-ephem", "paper", "--set", "duration=12h").stdout
    topology = run("jcpd-visibility", "--jobs", 1, stdin=ephemeris).stdout
    assert run("jcpd-visibility", "-", "--jobs", 3, stdin=ephemeris).stdout == topology
    (tmp_path / "t.arrow").write_bytes(topology)
    run("jcpd-schedule", "t.arrow", "--jobs", 1, "-o", "p.arrow", cwd=tmp_path)
    afresh = run("jcpd-schedule", "--jobs", 5, stdin=topology, env=ENVIRONMENT)  # with another hash seed
    assert afresh.stdout == (tmp_path / "p.arrow").read_bytes()


@pytest.mark.parametrize("stage", ["jcpd-visibility", "jcpd-schedule"])
def test_a_stage_writes_rows_before_its_input_ends(tmp_path, stage):
    table = jcpd.make_ephemeris("paper", {"duration": "3d"})
    jcpd.write_table(
        table if stage == "jcpd-visibility" else jcpd.make_topology(table), tmp_path / "in.arrow"
    )
    all_but_the_end = f"(head -c -20000 {tmp_path}/in.arrow; cat) | {stage} --jobs 2 2>/dev/null"
    with subprocess.Popen(
        all_but_the_end, shell=True, env=ENVIRONMENT, stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as process:
        assert len(process.stdout.read(2_000_000)) == 2_000_000
        process.communicate()


def test_metrics_side_by_side_in_every_format(small, tmp_path):
    other = tmp_path / "=fcp[red].arrow"
    run("jcpd-schedule", small.topology, "--algo", "FCP", "-o", other)
    expected = [{"plan": "plan", **metrics_of(small.plan)}, {"plan": "=fcp[red]", **metrics_of(other)}]
    table, as_csv, as_arrow = (
        run("jcpd-metrics", small.plan, other, "--format", form).stdout for form in ("table", "csv", "arrow")
    )
    assert table.decode().splitlines()[0].split() == ["metric", "plan", "=fcp[red]"]
    assert load(as_arrow).to_pylist() == expected
    rows = list(csv.DictReader(io.StringIO(as_csv.decode())))
    assert [(row["plan"], float(row["delay_lp"] or 0)) for row in rows] == [
        ("plan", expected[0]["delay_lp"] or 0),
        ("'=fcp[red]", expected[1]["delay_lp"] or 0),
    ]


def test_a_name_cannot_drive_the_terminal():
    name = "[bold]\x1b[2J\n"
    ephemeris = run(
        "jcpd-ephem", SMALL, "--set", f'lp.{json.dumps(name + "x")}={{orbit="libration",point="L3"}}'
    ).stdout
    plan = run_script("jcpd-visibility | jcpd-schedule", stdin=ephemeris).stdout
    for command in (["jcpd-metrics", "--by", "node"], ["jcpd-info"]):
        assert r"[bold]\x1b[2J\nx" in run(*command, stdin=plan).stdout.decode()


def on_terminal(stream, *words):
    """Run with one standard stream on a terminal. Return the messages, the status and what it got."""
    ours, theirs = pty.openpty()
    streams = {
        "stdin": subprocess.DEVNULL,
        "stdout": subprocess.DEVNULL,
        "stderr": subprocess.PIPE,
        stream: theirs,
    }
    process = subprocess.Popen(list(map(str, words)), env=ENVIRONMENT | {"TERM": "xterm"}, **streams)
    os.close(theirs)
    shown = b""
    with contextlib.suppress(OSError):
        while part := os.read(ours, 4096):
            shown += part
    os.close(ours)
    return process.communicate()[1], process.returncode, shown


def test_arrow_is_neither_written_to_a_terminal_nor_awaited_from_one():
    said, status, shown = on_terminal("stdout", "jcpd-ephem", SMALL)
    assert (status, shown) == (2, b"")
    assert b"save it with -o FILE" in said
    said, status, _ = on_terminal("stdin", "jcpd-schedule")
    assert status == 2
    assert b"pipe the output of jcpd-visibility" in said


def test_a_terminal_gets_a_progress_bar(small):
    _, status, shown = on_terminal("stderr", "jcpd-schedule", small.topology)
    assert status == 0
    assert b"schedule" in shown
    assert b"100%" in shown


def test_the_first_run_says_that_it_compiles_and_rivals_wait_for_it(small, tmp_path):
    environment = ENVIRONMENT | {"JCPD_CACHE_DIR": "/dev/null/unwritable", "TMPDIR": str(tmp_path)}
    line = f"for name in a b c; do jcpd-visibility {small.ephemeris} -o {tmp_path}/$name & done; wait"
    assert run("sh", "-c", line, env=environment).stderr.count(b"compiling") == 1
    assert {(tmp_path / name).read_bytes() for name in "abc"} == {small.topology.read_bytes()}
    assert run("jcpd-visibility", small.ephemeris, env=environment).stderr == b""
    assert not list((ROOT / "stages").rglob("*.nbi"))


@pytest.mark.parametrize(
    ("states", "cause"), [("3", "takes FIRST:STOP"), ("2:9", "has states 0:4"), ("2:2", "not a part")]
)
def test_bad_states(small, states, cause):
    assert cause in refusal("jcpd-schedule", small.topology, "--states", states)
