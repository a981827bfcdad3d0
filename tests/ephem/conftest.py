import functools

import pytest

from orbit_files import read_orbits


@pytest.fixture
def read(tmp_path):
    return functools.partial(read_orbits, tmp_path)
