"""Each fault gets one message and exit status 2, and leaves an older output as it was."""

import gzip
import resource
import signal
import subprocess
import time

import pyarrow as pa
import pytest

import jcpd
from support import ENVIRONMENT, SMALL, header_of, load, refusal, run, save, with_header


@pytest.fixture
def refused(tmp_path):
    folder = tmp_path / "out"
    folder.mkdir()
    (folder / "old").write_text("whole")

    def message(*words, **options):
        said = refusal(*words, "-o", folder / "old", **options)
        assert {path.name: path.read_text() for path in folder.iterdir()} == {"old": "whole"}
        return said

    return message


def with_column(table, name, change):
    values = pa.array(change(table[name].to_pylist()))
    return table.set_column(table.column_names.index(name), name, values)


def with_fields(**fields):
    return lambda table: with_header(table, header_of(table) | fields)


BROKEN_TOPOLOGIES = {
    "newer than format 3": with_fields(format=4),
    "has no column 'b'": lambda table: table.drop_columns("b"),
    "unknown node 'Pluto'": lambda table: with_column(table, "a", lambda names: [*names[:-1], "Pluto"]),
    "out of order": lambda table: table.take(list(range(table.num_rows))[::-1]),
    "empty (null) values": lambda table: with_column(table, "state", lambda states: [*states[:-1], None]),
    "covers states 0:2": with_fields(states=2),
    "without a jcpd header": lambda table: table.replace_schema_metadata(),
    "does not divide": with_fields(timing={"state_s": 360, "long_slot_s": 7, "short_slot_s": 1}),
    "the limit is 10,000,000": with_fields(states=10**12),
    "the limit is 5,000": with_fields(
        nodes=[{"name": str(number), "role": "user"} for number in range(5_001)]
    ),
}


@pytest.mark.parametrize("cause", BROKEN_TOPOLOGIES)
def test_a_broken_topology(refused, small, tmp_path, cause):
    assert cause in refused(
        "jcpd-schedule", save(BROKEN_TOPOLOGIES[cause](load(small.topology)), tmp_path / "t.arrow")
    )


BROKEN_EPHEMERIDES = {
    "'MEO-02' has a NaN": lambda table: with_column(
        table, "y_km", lambda values: [0, float("nan"), *values[2:]]
    ),
    "missing position or velocity at t_s = 0": lambda table: table.slice(1),
    "ends at t_s = 1380": lambda table: table.slice(0, table.num_rows - 16),
    "two rows at t_s = 0": lambda table: pa.concat_tables([table.slice(0, 1), table]),
}


@pytest.mark.parametrize("cause", BROKEN_EPHEMERIDES)
def test_a_broken_ephemeris(refused, small, tmp_path, cause):
    assert cause in refused(
        "jcpd-visibility", save(BROKEN_EPHEMERIDES[cause](load(small.ephemeris)), tmp_path / "e.arrow")
    )


def readers(small):
    """Return every command that reads Arrow, with a file and the options that it takes."""
    return {
        "jcpd-visibility": (small.ephemeris, []),
        "jcpd-schedule": (small.topology, ["--states", "0:1"]),
        "jcpd-metrics": (small.plan, []),
        "jcpd-check": (small.plan, ["--topology", small.topology]),
        "jcpd-import": (small.plan, ["--like", small.topology, "--kind", "plan"]),
        "jcpd-cat": (small.plan, ["-"]),
        "jcpd-info": (small.plan, []),
        "jcpd-report": (small.plan, []),
        "jcpd-export": (small.plan, ["--format", "ion", "--stop", "3s"]),
        "jcpd-tune": (small.topology, ["--minimize", "delay_gnss"]),
    }


@pytest.mark.parametrize(
    "name",
    ["visibility", "schedule", "metrics", "check", "import", "cat", "info", "report", "export", "tune"],
)
def test_input_that_is_empty_or_cut_exactly_between_two_batches(refused, small, name):
    path, options = readers(small)[f"jcpd-{name}"]
    table, sink = load(path), pa.BufferOutputStream()
    with pa.ipc.new_file(sink, table.schema) as writer:
        writer.write_table(table.slice(0, table.num_rows - 1))
        between = sink.tell()
        writer.write_table(table.slice(table.num_rows - 1))
    assert "cut short" in refused(f"jcpd-{name}", *options, stdin=sink.getvalue().to_pybytes()[:between])
    assert "is empty" in refused(f"jcpd-{name}", *options)


def test_a_stream_without_its_end_and_a_flipped_bit(refused, small):
    data = small.plan.read_bytes()
    stream = data[8 : data.rindex(b"\xff\xff\xff\xff\0\0\0\0")]
    assert "cut short" in refused("jcpd-metrics", stdin=stream)
    flipped = bytearray(data)
    flipped[len(stream) - 100] ^= 1
    assert "does not match its checksum" in refused("jcpd-metrics", stdin=bytes(flipped))


def test_a_stage_that_fails_late_leaves_output_that_the_next_refuses(refused, tmp_path):
    jcpd.write_table(
        jcpd.make_topology(jcpd.make_ephemeris("paper", {"duration": "1d"})), tmp_path / "t.arrow"
    )
    partial = run(
        "jcpd-schedule", "--jobs", 1, stdin=(tmp_path / "t.arrow").read_bytes()[:-50_000], status=2
    ).stdout
    assert len(partial) > 1_000_000
    assert "cut short" in refused("jcpd-metrics", stdin=partial)


def test_the_wrong_kind_of_file_names_the_missing_stage(refused, small):
    assert "run it through jcpd-visibility first" in refused("jcpd-schedule", small.ephemeris)
    assert "jcpd-visibility | jcpd-schedule first" in refused("jcpd-metrics", small.ephemeris)
    assert "is a plan, not an ephemeris" in refused("jcpd-visibility", small.plan)
    assert "a scenario goes to jcpd-ephem" in refused("jcpd-visibility", SMALL)
    assert "No such file" in refused("jcpd-visibility", "nowhere.arrow")


@pytest.mark.parametrize(
    ("assignment", "cause"),
    [
        ("timing.long_slot=7s", "the LongSlot (7 s) does not divide the state"),
        ("timing.short_slot=2s", "the ShortSlot (2 s) does not divide the LongSlot"),
        ("duration=1000s", "not a whole number of states"),
        ("duration=1e6d", "past the limit of 3,660"),
        ("timing.short_slot=0.001s", "the limit is 100,000"),
        ("user.U.count=1000000000", "less than or equal to 5000"),
        ("user.U.count=4995", "the limit is 5,000"),
        ("step=1e-6", "the limit is 10,000"),
        ("epoch=2700-01-01", "de440.bsp covers 1549-12-"),
        ("user.V.count=3", "expected the key 'orbit' or 'file'"),
        ("duration", "takes KEY=VALUE"),
    ],
)
def test_a_scenario_that_cannot_be(refused, assignment, cause):
    assert cause in refused("jcpd-ephem", SMALL, "--set", assignment)


def test_a_file_that_unpacks_past_the_limit_is_refused_without_the_memory(refused, tmp_path):
    (tmp_path / "huge.gz").write_bytes(gzip.compress(b" " * 2**24) * 200)
    line = f'ulimit -d 1000000; exec jcpd-ephem {SMALL} --set user.X.file={tmp_path}/huge.gz "$@"'
    assert "past the limit of 512 MiB" in refused("sh", "-c", line, "sh")


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ("nan", "finite"),
        ("-inf", "finite"),
        ("1e15", "overflow"),
        ("1e308", "overflow"),
        ("1e-300", "overflow"),
    ],
)
def test_parameters_that_would_give_a_wrong_plan(refused, small, tmp_path, value, cause):
    (tmp_path / "p.toml").write_text(f"communication_gnss = {value}")
    assert cause in refused("jcpd-schedule", small.topology, "--params", tmp_path / "p.toml")


def test_a_full_disk_and_unwritable_paths(refused, small, tmp_path):
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (4_096, 4_096))

    assert "File too large" in refused("jcpd-schedule", small.topology, preexec_fn=small_disk)
    assert "No space left" in refusal("jcpd-schedule", small.topology, "-o", "/dev/full")
    for command in (
        f"jcpd-cat {small.plan}",
        f"jcpd-info {small.plan}",
        f"jcpd-export {small.plan} --format parquet",
    ):
        assert "No space left" in refusal("sh", "-c", f"{command} > /dev/full")
    assert "cannot write" in refusal("jcpd-ephem", SMALL, "-o", tmp_path / "nowhere" / "e.arrow")
    assert "Is a directory" in refusal("jcpd-ephem", SMALL, "-o", tmp_path)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_stops_a_stage_inside_compiled_code_and_cleans_up(tmp_path, number):
    """One state of this topology keeps the slot loop busy for many minutes."""
    overrides = {
        "duration": "6min",
        "gnss.MEO.pattern": "600/6/1",
        "timing": {"long_slot": "0.03s", "short_slot": "0.01s"},
    }
    jcpd.write_table(jcpd.make_topology(jcpd.make_ephemeris(SMALL, overrides)), tmp_path / "t.arrow")
    words = ["jcpd-schedule", "t.arrow", "--jobs", "1", "-o", "p.arrow"]
    with subprocess.Popen(words, cwd=tmp_path, env=ENVIRONMENT, stderr=subprocess.PIPE) as process:
        while len(list(tmp_path.iterdir())) < 2 and process.poll() is None:
            time.sleep(0.05)
        time.sleep(1.5)
        process.send_signal(number)
        try:
            assert (process.communicate(timeout=30)[1], process.returncode) == (b"", 128 + number)
        finally:
            process.kill()
    assert [path.name for path in tmp_path.iterdir()] == ["t.arrow"]


@pytest.mark.parametrize(
    "line",
    ["jcpd-ephem paper", "jcpd-ephem paper | jcpd-visibility | jcpd-schedule | jcpd-export --format csv"],
)
def test_a_closed_pipe_ends_quietly(line):
    done = run("sh", "-c", f"{line} | head -c 10")
    assert (len(done.stdout), done.stderr) == (10, b"")
