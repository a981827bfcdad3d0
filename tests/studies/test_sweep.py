import csv
import io
import shutil
from collections import Counter

import pytest

import jcpd
from jcpd.studies.sweep import tasks
from jcpd.studies.sweep.stage import run_sweep
from jcpd.studies.sweep.study import read_study
from jcpd.studies.workers.pool import LocalPool
from support import ROOT, SMALL, metrics_of, refusal, run


def rows_in(data):
    return list(csv.DictReader(io.StringIO(data.decode())))


def sweep(folder, text):
    (folder / "study.toml").write_text(text)
    return run_sweep(read_study(folder / "study.toml"), LocalPool(2), folder / "cache", lambda done: None)


def test_the_sample_study_and_its_second_run(tmp_path):
    first, second = (run("jcpd-sweep", ROOT / "sample_data" / "study.toml", cwd=tmp_path) for _ in range(2))
    assert [(row["user.U.count"], row["algo"], row["params"]) for row in rows_in(first.stdout)] == [
        (count, *method)
        for count in ("3", "12")
        for method in (("jcpd", "group2"), ("jcpd", "tuned"), ("fcp", ""))
    ]
    assert second.stdout == first.stdout
    assert (b"6 run, 0 cached" in first.stderr, b"0 run, 6 cached" in second.stderr) == (True, True)


def test_cases_share_stages_and_equal_the_pipeline(tmp_path, monkeypatch):
    calls = Counter()

    def counted(name, function):
        return lambda *arguments: calls.update([name]) or function(*arguments)

    for name in ("make_ephemeris", "make_topology"):
        monkeypatch.setattr(tasks, name, counted(name, getattr(tasks, name)))
    grid = 'user.U.links = [2, 30]\n"gnss.MEO.cone_deg" = [40, 60]\n'
    grid += 'epoch = [2026-01-01, "1 Feb 2026"]\nparams.service = [1, 500]'
    rows = sweep(tmp_path, f"scenario = '{SMALL}'\n[set]\nduration = '12min'\n[grid]\n{grid}").rows
    assert (len(rows), calls) == (16, {"make_ephemeris": 2, "make_topology": 4})
    for row in rows[::3]:
        overrides = {key: row[key] for key in ("user.U.links", "gnss.MEO.cone_deg", "epoch")} | {
            "duration": "12min"
        }
        topology = jcpd.make_topology(jcpd.make_ephemeris(SMALL, overrides))
        assert (
            metrics_of(jcpd.make_plan(topology, params={"service": row["params.service"]})).items()
            <= row.items()
        )


def test_the_cache_goes_by_content(tmp_path):
    shutil.copytree(ROOT / "sample_data", tmp_path, dirs_exist_ok=True)
    shutil.copy(ROOT / "tests" / "fixtures" / "format1" / "params.toml", tmp_path)
    study = "[grid]\nscenario = ['small.toml', 'files.toml']\nparams = ['group1', 'params.toml']"

    def cached_after(name, old, new):
        (tmp_path / name).write_text((tmp_path / name).read_text().replace(old, new))
        return sweep(tmp_path, study).from_cache

    assert sweep(tmp_path, study).from_cache == 0
    assert cached_after("small.toml", '"24min"', '"0.4h"  # the same') == 4
    assert cached_after("params.toml", "service = 10", "service = 11") == 2
    assert cached_after("orbits/gnss.tle", "DEMO 2", "DEMO 9") == 2
    next((tmp_path / "cache").iterdir()).write_text("{")
    assert all(row["error"] is None for row in sweep(tmp_path, study).rows)


def test_a_failed_case_is_reported_and_loses_no_other(tmp_path):
    variants = "[variants.lost]\nnothing = {}\nL4 = { outages = [{ node = 'L4' }] }\n"
    variants += "typo = { outages = { node = 'L44' } }"
    (tmp_path / "s.toml").write_text(f"scenario = '{SMALL}'\n[grid]\ntiming.long_slot = [7, 9]\n{variants}")
    done = run("jcpd-sweep", "s.toml", "-o", "t.csv", cwd=tmp_path, status=1)
    rows = rows_in((tmp_path / "t.csv").read_bytes())
    assert [(bool(row["error"]), bool(row["delay_gnss"])) for row in rows] == [
        (bad, not bad) for bad in (1, 1, 1, 0, 0, 1)
    ]
    assert (rows[3]["links_lp_lp"] != "0.0", rows[4]["links_lp_lp"]) == (True, "0.0")
    assert b"the case timing.long_slot=9, lost=typo failed" in done.stderr


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[gird]\nalgo = ['fcp']", "did you mean 'grid'"),
        ("[grid]\nalgo = []", "at least one value"),
        ("", "expected a [grid]"),
    ],
)
def test_a_bad_study(tmp_path, text, cause):
    (tmp_path / "s.toml").write_text(text)
    assert cause in refusal("jcpd-sweep", "s.toml", cwd=tmp_path)


def test_a_stored_study_still_runs(tmp_path):
    rows = rows_in(
        run("jcpd-sweep", ROOT / "tests" / "fixtures" / "format1" / "study.toml", cwd=tmp_path).stdout
    )
    assert [(row["user.U.count"], row["lost"], row["error"]) for row in rows] == [
        ("1", "L4", ""),
        ("2", "L4", ""),
    ]
