"""Files as people save them read alike, and damaged ones load or raise our own error."""

import contextlib
import warnings

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import jcpd
from jcpd.schedule.parameters import built_in_sets, load_parameters
from samples import DECLARED, every_format
from support import ROOT, SMALL, ephemeris_of, motion_of

FILES = every_format()
SAVED_AS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "lower case": lambda text: text.lower().encode(),
    "stray spaces": lambda text: text.replace("\n", "  \n ").encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", "\n\n")).encode(),
    "no-break spaces": lambda text: text.replace(" ", "\xa0").encode(),
    "no last newline": lambda text: text.rstrip().encode(),
}
WORDS = [
    b"",
    b"\n",
    b" ",
    b"-",
    b"0",
    b"9",
    b".",
    b",",
    b"=",
    b'"',
    b"nan",
    b"1e999",
    b"9" * 30,
    b"\0",
    b"\xff",
    b"<",
    b"[",
]
EDITS = st.lists(
    st.tuples(st.integers(0, 2**20), st.sampled_from([0, 1, 1, 2, 9, 80, 10**6]), st.sampled_from(WORDS)),
    min_size=1,
    max_size=3,
)
DAMAGE = settings(max_examples=120, suppress_health_check=[HealthCheck.function_scoped_fixture])


def read(folder, name, data):
    (folder / "orbit").write_bytes(data)
    return ephemeris_of(
        folder, {"user.X": {"file": "orbit"} | (DECLARED if "table" in name else {})}, step="6min"
    )


def damaged(data, edits):
    for place, length, word in edits:
        at = place * 7_919 % (len(data) + 1)
        data = data[:at] + word + data[at + length :]
    return data


def test_the_sample_files_are_the_ones_made_here():
    assert {path.name for path in (ROOT / "sample_data" / "orbits").iterdir()} == set(FILES)


@pytest.mark.parametrize("name", FILES)
def test_a_file_reads_alike_however_it_was_saved(tmp_path, name):
    clean = motion_of(read(tmp_path, name, FILES[name].encode()))[1]
    for how, save in SAVED_AS.items():
        assert np.array_equal(motion_of(read(tmp_path, name, save(FILES[name])))[1], clean), how


@pytest.mark.parametrize("name", FILES)
@DAMAGE
@given(edits=EDITS)
def test_a_damaged_orbit_file_loads_or_raises_our_error(tmp_path, name, edits):
    with warnings.catch_warnings(action="ignore"), contextlib.suppress(jcpd.JcpdError):
        assert np.isfinite(
            motion_of(read(tmp_path, name, damaged(FILES[name].encode(), edits)), "Moon")[1]
        ).all()


@DAMAGE
@given(edits=EDITS)
def test_a_damaged_scenario_loads_or_raises_our_error(tmp_path, edits):
    (tmp_path / "s.toml").write_bytes(damaged(SMALL.read_bytes(), edits))
    with warnings.catch_warnings(action="ignore"), contextlib.suppress(jcpd.JcpdError):
        assert jcpd.make_ephemeris(tmp_path / "s.toml", {"duration": "6min"}).num_rows


@DAMAGE
@given(edits=EDITS)
def test_a_damaged_parameter_file_loads_or_raises_our_error(tmp_path, edits):
    (tmp_path / "p.toml").write_bytes(damaged(built_in_sets()["group2"].read_bytes(), edits))
    with warnings.catch_warnings(action="ignore"), contextlib.suppress(jcpd.JcpdError):
        assert np.isfinite(list(load_parameters(tmp_path / "p.toml").model_dump().values())).all()
