"""Three-body orbits that are kept in the user's cache."""

import subprocess
import sys

import numpy as np
import pytest

from jcpd.ephem.orbits import cr3bp, periodic, remembered


@pytest.fixture
def squares(tmp_path, monkeypatch):
    """A remembered function, which lists the arguments that it had to work on."""
    monkeypatch.setenv("JCPD_CACHE_DIR", str(tmp_path / "cache"))
    worked = []

    @remembered.remembered
    def squares(number):
        worked.append(number)
        return np.array([number**2, 0.1])

    squares.worked = worked
    return squares


def test_a_result_is_worked_out_once_for_its_arguments_and_libraries(squares, monkeypatch):
    near = float(np.nextafter(3.0, 4))
    assert [squares(one).tolist() for one in (3.0, 3.0, near)] == [[9, 0.1], [9, 0.1], [near**2, 0.1]]
    monkeypatch.setattr(np, "__version__", "0")
    monkeypatch.setattr(remembered, "_environment", remembered._environment.__wrapped__)
    squares(3.0)
    assert squares.worked == [3.0, near, 3.0]


@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda whole: whole[:-8], lambda whole: whole[:-1] + b"!", lambda whole: whole * 2],
)
def test_a_damaged_result_is_made_again(squares, tmp_path, damage):
    squares(3.0)
    (stored,) = (tmp_path / "cache" / "orbits").iterdir()
    stored.write_bytes(damage(stored.read_bytes()))
    assert squares(3.0).tolist() == squares(3.0).tolist() == [9, 0.1]
    assert squares.worked == [3.0, 3.0]


def test_a_cache_that_cannot_be_used_only_costs_time(squares, tmp_path, monkeypatch):
    squares(3.0)
    (stored,) = (tmp_path / "cache" / "orbits").iterdir()
    stored.unlink()
    stored.mkdir()
    assert squares(3.0).tolist() == [9, 0.1]
    (tmp_path / "file").touch()
    monkeypatch.setenv("JCPD_CACHE_DIR", str(tmp_path / "file" / "cache"))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "file"))
    assert squares(3.0).tolist() == [9, 0.1]
    assert squares.worked == [3.0] * 3


def test_a_replayed_orbit_is_scipys_to_the_last_bit():
    orbit = periodic.near_rectilinear(False)
    solution = cr3bp.propagate(orbit.start, orbit.period, dense_output=True).sol
    times = np.concatenate([solution.ts, np.random.default_rng(1).uniform(0, orbit.period, 2_000)])
    assert np.array_equal(orbit.states(times), solution(times).T)


def test_the_papers_ephemeris_needs_neither_scipy_nor_numba_once_its_orbit_is_known(paper):
    script = (
        "import sys; from jcpd.ephem import loading, stage;"
        "stage.ephemeris(loading.load_scenario('paper', {'duration': '6min'})).loaded();"
        "print([name for name in ('scipy', 'numba', 'jplephem') if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", script]).strip() == b"['jplephem']"
