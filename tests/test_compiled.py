"""The compiler and its cache, on a small program of the tests' own."""

import importlib
import sys

import numpy as np
import pytest

import jcpd
from jcpd.compiled import machine, sources
from support import run

PROGRAM = """
from typing import NamedTuple
from jcpd.compiled import entry_point, kernel

class Scale(NamedTuple):
    factor: float
    limits: tuple
    is_negated: bool

@kernel
def scaled(scale, value):
    return min(max(value * scale.factor, scale.limits[0]), scale.limits[1]) * (-1 if scale.is_negated else 1)

@entry_point
def scale_column(scale, records, table, column):
    for row, record in enumerate(records):
        record.value = scaled(scale, table[row, column])
    return records[0].value + records[-1].value
"""


@pytest.fixture
def afresh(tmp_path, monkeypatch, capsys):
    """Runs the program as a new process would, and returns what that said."""
    (tmp_path / "program.py").write_text(PROGRAM)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("JCPD_CACHE_DIR", str(tmp_path / "cache"))

    def said(column=1):
        program = importlib.import_module("program")
        records, table = np.zeros(3, [("flag", "?"), ("value", "f8")]), np.arange(24.0).reshape(6, 4)[::-2]
        try:
            assert program.scale_column(program.Scale(0.5, (-9, 10), True), records, table, column) == -12.5
        finally:
            del sys.modules["program"]
        assert records["value"].tolist() == [-10, -6.5, -2.5]
        return capsys.readouterr().err

    return said


def test_a_damaged_cache_is_mended_and_disabling_numba_changes_nothing(afresh, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    assert afresh() == "jcpd: compiling scale column (first run only)\n"
    assert afresh() == ""
    (path,) = (one for one in (tmp_path / "cache").rglob("scale_column-*") if not one.suffix)
    whole = path.read_bytes()
    for damaged in (b"", whole[:-100], whole[:-100] + b"\xff" + whole[-99:]):
        path.write_bytes(damaged)
        assert "is damaged" in afresh()
    assert afresh() == ""


def test_processors_that_share_a_cache_each_get_their_own_code(afresh, monkeypatch):
    assert "compiling" in afresh()
    with monkeypatch.context() as plainer:
        plainer.setenv("NUMBA_CPU_NAME", "generic")
        assert machine.processor()[1:] == ("generic", "")
        assert "compiling" in afresh()
        assert afresh() == ""
    assert afresh() == ""


def test_numba_is_imported_only_for_code_that_calls_its_helpers(small, tmp_path):
    (tmp_path / "helped.py").write_text(
        "import math, jcpd.compiled\n@jcpd.compiled.entry_point\ndef gamma(x): return math.gamma(x)"
    )
    script = f"import sys, jcpd, helped; jcpd.make_plan({str(small.topology)!r}); "
    script += "print('numba' in sys.modules, helped.gamma(5.0))"
    assert run(sys.executable, "-c", script, cwd=tmp_path).stdout.split() == [b"False", b"24.0"]


def test_indices_can_be_checked(afresh, monkeypatch):
    monkeypatch.setenv("NUMBA_BOUNDSCHECK", "1")
    with pytest.raises(RuntimeError, match="out of bounds"):
        afresh(column=4)


def test_code_that_changed_after_it_was_imported_is_not_stored(afresh, tmp_path):
    importlib.import_module("program")
    (tmp_path / "program.py").write_text(PROGRAM.replace("value * scale", "2 * value * scale"))
    with pytest.raises(jcpd.JcpdError, match="start it again"):
        afresh()


@pytest.mark.parametrize(
    ("name", "matters"),
    [
        ("schedule/matching/tree.py", True),
        ("network/header.py", True),
        ("limits.py", True),
        ("api.py", False),
    ],
)
def test_the_key_covers_whatever_an_entry_point_imports(monkeypatch, name, matters):
    module = importlib.import_module("jcpd.schedule.process").__name__
    before, read = sources.source_digest(module), sources._read
    monkeypatch.setattr(
        sources,
        "_read",
        lambda file: (b"edited", read(file)[1]) if file.match(f"jcpd/{name}") else read(file),
    )
    assert (sources.source_digest(module) != before) == matters
