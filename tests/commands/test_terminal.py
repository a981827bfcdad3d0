import contextlib
import os
import pkgutil
import pty
import re
import subprocess
import sys
import termios
import tomllib

import pytest
import typer

import jcpd
from jcpd.commands.main import COMMANDS
from jcpd.errors import did_you_mean
from jcpd.text.terminal import say, wrapped
from support import ENVIRONMENT, ROOT, SMALL, load, refusal, run

SCRIPTS = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["scripts"]


def typed(line, cwd=None):
    """Return all that a terminal gets from a line of shell."""
    ours, theirs = pty.openpty()
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), theirs)
    with subprocess.Popen(line, shell=True, cwd=cwd, env=ENVIRONMENT | {"TERM": "xterm"}, **streams):
        os.close(theirs)
        shown = b""
        with contextlib.suppress(OSError):
            while part := os.read(ours, 65_536):
                shown += part
    os.close(ours)
    return shown.decode()


def screen(shown):
    """Return the lines that stay, once carriage returns and erasures have had their effect."""
    lines, column = [""], 0
    for part in re.split(r"(\r|\n|\x1b\[K)", shown):
        if part == "\n":
            lines.append("")
        elif part == "\r":
            column = 0
        elif part == "\x1b[K":
            lines[-1] = lines[-1][:column]
        else:
            lines[-1] = lines[-1][:column] + part + lines[-1][column + len(part) :]
            column += len(part)
    return lines if lines[-1] else lines[:-1]


def fits(lines):
    return len(lines) < 24 and max(map(len, lines)) <= 80


def test_jcpd_lists_every_command_and_the_scenarios():
    assert {f"jcpd-{name}": f"jcpd.{command.package}.cli:main" for name, command in COMMANDS.items()} == {
        name: target for name, target in SCRIPTS.items() if name != "jcpd"
    }
    text = run("jcpd").stdout.decode()
    assert fits(text.splitlines())
    assert re.search(
        "ephem .*visibility .*schedule .*metrics .*hybrid, lunar, moonbase, paper", text, re.DOTALL
    )
    assert "did you mean 'schedule'" in refusal("jcpd", "shedule")


def test_jcpd_runs_a_command(small):
    assert run("jcpd", "schedule", stdin=small.topology.read_bytes()).stdout == small.plan.read_bytes()
    assert run("jcpd", "help", "cat").stdout == run("jcpd-cat", "--help").stdout


def test_a_shown_scenario_is_the_built_in_one():
    shown = run("jcpd-ephem", "--show", "Paper").stdout
    ephemeris = load(run("jcpd-ephem", "--set", "duration=6min", stdin=shown).stdout)
    assert ephemeris.equals(jcpd.make_ephemeris("paper", {"duration": "6min"}), check_metadata=True)
    assert "did you mean 'lunar'" in refusal("jcpd-ephem", "--show", "luna")
    assert "as it is" in refusal("jcpd-ephem", "--show", "paper", "--set", "duration=1h")


@pytest.mark.parametrize("command", SCRIPTS)
def test_help_has_no_types_or_formulas_and_fits_the_width(command):
    text = run(command, "--help").stdout.decode()
    assert not re.search(r"<\w|x[<>]=|\[\]|\{[A-Z]", text)
    assert max(map(len, text.splitlines())) <= 80


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["jcpd-metrics", "--by", "orbit"], "--by: 'orbit' is not one of 'plan', "),
        (["jcpd-metrics", "--latncy"], "there is no option --latncy; did you mean '--latency'?"),
        (["jcpd-metrics", "--colour"], "there is no option --colour; --help lists them"),
        (["jcpd-visibility", "-j", "0"], "--jobs: expected a number "),
        (["jcpd-check", "plan.arrow"], "missing option '--topology'"),
    ],
)
def test_bad_usage_gets_one_plain_message(words, cause):
    assert refusal(*words).startswith(f"{words[0]}: error: {cause}")


@pytest.mark.parametrize(
    ("word", "nearest"),
    [
        ("lattitude", "latitude_deg"),
        ("alt", "altitude_km"),
        ("cone_rad", "cone_deg"),
        ("CUONT", "count"),
        ("colour", None),
        ("longitude_deg", None),
        ("mask_deg", None),
        ("station", None),
    ],
)
def test_only_a_near_key_is_suggested(word, nearest):
    known = ["altitude_km", "cone_deg", "count", "duration", "latitude_deg"]
    expected = f"did you mean {nearest!r}?" if nearest else f"the choices are {', '.join(known)}"
    assert did_you_mean(word, known) == expected


def test_a_bare_command_prints_its_usage_unless_it_is_fed():
    lines = screen(typed("jcpd-schedule; echo $?"))
    assert (lines[0], lines[-1]) == ("Usage: jcpd-schedule [OPTIONS] [TOPOLOGY]", "2")
    assert "Example:" in lines
    assert fits(lines)
    assert b"Usage" not in run("jcpd-schedule", status=2).stderr  # an empty pipe: the stage before failed


def test_a_terminal_gets_tables_that_fit_and_a_pipe_gets_the_keys(small, tmp_path):
    (tmp_path / "study.toml").write_text(f"scenario = '{SMALL}'\n[grid]\nalgo = ['jcpd', 'none']\n")
    lines = screen(typed(f"jcpd-ephem {SMALL} | jcpd-visibility | jcpd-schedule 2>&- | jcpd-metrics"))
    assert lines[0].startswith("Users ---")
    assert fits(lines)
    lines = screen(typed("jcpd-sweep study.toml", tmp_path))
    assert fits([line for line in lines if not line.startswith("jcpd-sweep: ")])
    assert ["none", "failed"] in [line.split()[:2] for line in lines]
    assert re.search(r"^satisfaction +[01]\.\d{4}$", run("jcpd-metrics", small.plan).stdout.decode(), re.M)


STAGE = """
import sys
from jcpd.commands.progress import progress_bar
from jcpd.commands.run import guarded
from jcpd.errors import JcpdError, warn

def first():
    with progress_bar("first", 1):
        print(flush=True)
        open("turn").read()

def second():
    input()
    with progress_bar("second", 2) as advance:
        print("compiling", file=sys.stderr)
        open("turn", "w").close()
        sys.stdin.read()
        advance(2)
        warn("odd")
        advance(2)
        print("result")
        advance(2)
        raise JcpdError("bad")

guarded("stage", globals()[sys.argv[1]])
"""


def test_one_stage_draws_at_a_time_and_no_message_lands_in_its_line(tmp_path):
    (tmp_path / "stage.py").write_text(STAGE)
    os.mkfifo(tmp_path / "turn")
    shown = typed(f"{sys.executable} stage.py first | {sys.executable} stage.py second", tmp_path)
    drawn = re.findall(r"(first|second) +\[.*?(\d+)%", shown)
    assert drawn == [("first", "0"), *[("second", "100")] * 3]
    assert screen(shown) == ["compiling", "stage: warning: odd", "result", "stage: error: bad"]


def test_a_files_description_fits_the_screen_and_a_pipe_gets_it_whole(small):
    shown = screen(typed(f"jcpd-info {small.plan}"))
    piped = run("jcpd-info", small.plan).stdout.decode().splitlines()
    assert max(map(len, shown)) <= 80 < max(map(len, piped))
    assert shown[:4] == piped[:4]


@pytest.fixture
def terminal():
    """A terminal of 40 columns: a stream to it, and the descriptor from which to read what it shows."""
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 40))
    with os.fdopen(theirs, "w") as stream:
        yield stream, ours
    os.close(ours)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("ephem papr", "no scenario file papr"),
        ("ephem paper --set duraton=1h", "did you mean 'duration'"),
        ("ephem paper --set gnss.X.file=none.sp3", "no file none.sp3"),
        ("visibility none", "cannot read none"),
        ("schedule --algo refind", "did you mean 'refined'"),
        ("schedule --params grop1", "grop1"),
        ("schedule none", "cannot read none"),
        ("metrics --format arrow --ephemeris none", "cannot read none"),
        ("bound --format arrow --plan none", "cannot read none"),
        ("cat s.toml none", "cannot read none"),
        ("import --kind plan --like none", "cannot read none"),
        ("replan --from 0 --topology s.toml --faults none", "cannot read none"),
        ("export none --format parquet", "cannot read none"),
        ("report none", "cannot read none"),
        ("sweep s.toml --format arrow", "did you mean 'fcp'"),
        # Neither standard input nor a named pipe is waited for.
        ("ephem", "Arrow is not for a terminal"),
        ("ephem paper", "Arrow is not for a terminal"),
        ("schedule --algo fcp", "Arrow is not for a terminal"),
        ("visibility pipe", "Arrow is not for a terminal"),
    ],
)
def test_a_slip_is_reported_before_arrow_is_kept_from_a_terminal(
    line, cause, terminal, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.toml").write_text("[grid]\nalgo = ['jcpd', 'fpc']\n")
    os.mkfifo("pipe")
    name, *words = line.split()
    application = typer.Typer()
    application.command()(pkgutil.resolve_name(f"jcpd.{COMMANDS[name].package}.cli:command"))
    with contextlib.redirect_stdout(terminal[0]), pytest.raises(jcpd.JcpdError, match=cause):
        application(words, standalone_mode=False)


@pytest.mark.parametrize(
    "whole",
    [
        "/a/long-path/with-hyphens/plan.arrow",
        "--set link.short.slot=60s --set link.long.slot=60s",
        "--set 'gnss.MEO.terminals={laser = 2}'",
        "jcpd-metrics --latency",
        "jcpd-visibility | jcpd-schedule",
        "keep_spacing = true",
        "'JD 2461041.5'",
        "-o FILE",
        "my plans/first try.arrow",
    ],
)
def test_words_to_paste_are_never_broken(whole):
    text = f"the plan's rows aren't users' links, so try {whole}, and then it's up to a 卫星 to do the rest"
    for width in range(10, 100):
        lines = wrapped(text, width, ["my plans/first try.arrow"])
        assert " ".join(line.strip() for line in lines) == text
        assert any(whole in line for line in lines)
        assert all(len(line) <= width or line == f"{whole}," for line in lines)


def test_a_message_is_wrapped_only_on_a_terminal(terminal, capsys):
    message = "jcpd: warning: this message is too long for forty columns"
    with contextlib.redirect_stderr(terminal[0]):
        say(message)
    shown = b""
    while b"columns" not in shown:
        shown += os.read(terminal[1], 1000)
    assert screen(shown.decode()) == ["jcpd: warning: this message is too long", "  for forty columns"]
    say(message)
    assert capsys.readouterr().err == f"{message}\n"
