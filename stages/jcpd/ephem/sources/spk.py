"""This module reads spacecraft from NAIF's SPK kernels of any type, through the SPICE toolkit."""

import contextlib
import functools
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import spiceypy

from jcpd.ephem.frames import Instants, World
from jcpd.ephem.sources.base import Entry
from jcpd.ephem.spice.metakernel import is_meta_kernel
from jcpd.ephem.spice.pool import loaded
from jcpd.ephem.spice.toolkit import naif_number
from jcpd.ephem.track import Track, within
from jcpd.errors import JcpdError, listed
from jcpd.network.dataset import Array

_EARTH = 399
_NATURAL_BODIES = range(1_000)  # barycentres, planets and moons
_MOST_SPANS = 100_000


def spk_entries(
    paths: Sequence[Path], support: Sequence[Path], wanted: Sequence[str], world: World
) -> list[Entry]:
    """Return an entry for each body in `paths`.

    `support` has the planets, and whatever else the bodies refer to. Those of the names in `wanted` that
    SPICE knows for a body become its aliases.
    """
    with _loaded(paths, support) as spks:
        bodies = sorted({int(body) for file in spks for body in spiceypy.spkobj(file)})
        names = {body: spiceypy.bodc2s(body) for body in bodies}
        numbers = {name: naif_number(name) for name in wanted}
    if any(map(is_meta_kernel, paths)):  # it lists the planets and the stations too
        bodies = [body for body in bodies if body not in _NATURAL_BODIES]
        if not wanted:  # NAIF gives spacecraft negative numbers
            bodies = [body for body in bodies if body < 0] or bodies
    return [
        Entry(
            names[body],
            str(body),
            functools.partial(_track, body, paths, support, world),
            tuple(name for name, number in numbers.items() if number == body),
        )
        for body in bodies
    ]


def _track(body: int, paths: Sequence[Path], support: Sequence[Path], world: World) -> Track:
    with _loaded(paths, support) as spks:
        window = spiceypy.cell_double(2 * _MOST_SPANS)
        for file in spks:
            spiceypy.spkcov(file, body, window)
        spans_tdb_s = np.array(list(window)).reshape(-1, 2)
    spans_s = world.clock.from_spice_time_s(spans_tdb_s.ravel()).reshape(-1, 2)
    coverage = [(start_s, end_s) for start_s, end_s in spans_s.tolist()]

    def states(instants: Instants) -> Array:
        result = np.full((len(instants.t_s), 6), np.nan)
        tdb_s = world.clock.spice_time_s(instants.t_s)
        with _loaded(paths, support):
            for span, span_tdb_s in zip(coverage, spans_tdb_s, strict=True):
                for row in np.flatnonzero(within(instants.t_s, span)):
                    moment_s = min(max(tdb_s[row], span_tdb_s[0]), span_tdb_s[1])
                    result[row] = spiceypy.spkgeo(body, moment_s, "J2000", _EARTH)[0]
        return result

    return Track(states, coverage)


@contextlib.contextmanager
def _loaded(paths: Sequence[Path], support: Sequence[Path]) -> Iterator[list[str]]:
    """Load the kernels, and yield the SPKs among `paths`."""
    with loaded([*support, *paths], listed(map(str, paths), 3)) as spks:
        if not spks.keys() & paths:
            raise JcpdError(f"{paths[0]} is not an SPK kernel, nor a meta-kernel that lists one")
        yield [spks[path] for path in paths if path in spks]
