"""Many tests need these helpers, which run commands as processes and make small files by hand."""

import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest

import jcpd
from forking import COMMANDS, run_forked, write_stand_ins

# The fallback would hide a kernel that jcpd's own compiler cannot take.
os.environ.setdefault("JCPD_COMPILER", "jcpd")

ROOT = Path(__file__).parent.parent
SMALL = ROOT / "sample_data" / "small.toml"
BIN = Path(sys.executable).parent
ENVIRONMENT = {**os.environ, "PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}
TIMEOUT_S = 300

# Real orbit files cannot be redistributed, so they live outside the project.
REAL_DATA = Path(os.environ.get("JCPD_REAL_DATA", ROOT.parent / "shared" / "data"))
needs_real_data = pytest.mark.skipif(
    not REAL_DATA.is_dir(), reason="the real orbit files are missing; point JCPD_REAL_DATA at them"
)


def run(*words, stdin=b"", status=0, **options):
    """Run a command, check its exit status, and return the finished process.

    Our own commands are forked, ready loaded. Any option but `cwd`, such as `env`, starts one afresh.
    """
    words = [str(word) for word in words]
    if words[0] in COMMANDS and set(options) <= {"cwd"}:
        done = run_forked(words, stdin, options.get("cwd") or ".", ENVIRONMENT, TIMEOUT_S)
        # Whichever test comes first finds the cache empty.
        done.stderr = re.sub(rb"(?m)^jcpd: compiling .*\n", b"", done.stderr)
    else:
        options.setdefault("env", ENVIRONMENT)
        done = subprocess.run(words, input=stdin, capture_output=True, timeout=TIMEOUT_S, **options)
    assert done.returncode == status, done.stderr.decode()
    assert b"Traceback" not in done.stderr, done.stderr.decode()
    return done


def run_script(script, **options):
    """Run lines of bash, of which none may fail. Our own commands are forked, as in `run`."""
    with tempfile.TemporaryDirectory() as folder:
        inherited = write_stand_ins(Path(folder), TIMEOUT_S)
        environment = ENVIRONMENT | {"PATH": f"{folder}{os.pathsep}{ENVIRONMENT['PATH']}"}
        return run("bash", "-euo", "pipefail", "-c", script, env=environment, pass_fds=inherited, **options)


def refusal(*words, **options):
    """Run a command that must be refused with one message, and return that message."""
    lines = run(*words, status=2, **options).stderr.decode().splitlines()
    errors = [line for line in lines if ": error: " in line]
    assert len(errors) == 1, lines
    return errors[0]


def header_fields(kind, nodes, states=1, timing=(18, 9, 3), ranging=(19, 20, 20), **more):
    """Return a header as a substitute stage would write it. `nodes` maps names to roles, or to fields."""
    return {
        "kind": kind,
        "format": 1,
        "epoch": "2026-01-01T00:00:00Z",
        "timing": dict(zip(("state_s", "long_slot_s", "short_slot_s"), timing, strict=True)),
        "first_state": 0,
        "states": states,
        "ranging": dict(zip(("gnss_interval", "lp_interval", "user_interval"), ranging, strict=True)),
        "nodes": [
            {"name": name, **({"role": node} if isinstance(node, str) else node)}
            for name, node in nodes.items()
        ],
        "history": [],
        **more,
    }


def table_of(kind, nodes, rows, **header):
    """Make a topology or plan from tuples in column order; `range_km` is 30,000 where left out."""
    names = ["state", "a", "b"] if kind == "topology" else ["state", "slot", "slots", "a", "b"]
    columns = {
        name: pa.array([row[index] for row in rows], pa.string() if name in ("a", "b") else pa.int64())
        for index, name in enumerate(names)
    }
    columns["range_km"] = pa.array(
        [row[-1] if len(row) > len(names) else 30_000 for row in rows], pa.float64()
    )
    return with_header(pa.table(columns), header_fields(kind, nodes, **header))


def header_of(table):
    return json.loads(table.schema.metadata[b"jcpd"])


def with_header(table, fields):
    return table.replace_schema_metadata({"jcpd": json.dumps(fields)})


def save(table, path):
    with pa.ipc.new_file(str(path), table.schema) as writer:
        writer.write_table(table)
    return path


def load(source):
    """Read an Arrow file from its path or its bytes."""
    return pa.ipc.open_file(source if isinstance(source, bytes) else Path(source).read_bytes()).read_all()


def rows_of(table, columns=None):
    return list(zip(*map(_values_of, table.select(columns or table.column_names).columns), strict=True))


def _values_of(column):
    """pyarrow lists plain values many times faster than those of a dictionary."""
    is_dictionary = pa.types.is_dictionary(column.type)
    return (column.cast(column.type.value_type) if is_dictionary else column).to_pylist()


def names_of(table, role=None):
    return [node["name"] for node in header_of(table)["nodes"] if role in (None, node["role"])]


def node_of(table, name):
    return next(node for node in header_of(table)["nodes"] if node["name"] == name)


def motion_of(ephemeris, name=None):
    """Return the sample times, and states by sample: of one node, or of each."""
    names = names_of(ephemeris)
    columns = [ephemeris[column].to_numpy() for column in ephemeris.column_names[2:]]
    states = np.stack(columns, axis=1).reshape(-1, len(names), 6)
    times_s = ephemeris["t_s"].to_numpy()[:: len(names)]
    return times_s, states if name is None else states[:, names.index(name)]


def distances_km(states, other_states):
    return np.linalg.norm(states[..., :3] - other_states[..., :3], axis=-1)


def ephemeris_of(folder, groups, strict=False, **settings):
    """Make the ephemeris of a scenario whose `groups` are given as {"role.NAME": {key: value}}."""
    scenario = Path(folder, "scenario.toml")
    scenario.write_text('epoch = 2024-03-01T00:00:00Z\nduration = "2h"\n')
    return jcpd.make_ephemeris(scenario, {**settings, **groups}, strict=strict)


def metrics_of(plan, **options):
    return jcpd.measure_plan(plan, **options).to_pylist()[0]
