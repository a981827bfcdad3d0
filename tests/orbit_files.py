"""Read made-up orbit files, and compare them with the orbit that they were made from."""

from samples import UT1_MINUS_UTC_S, truth
from support import distances_km, ephemeris_of, motion_of


def read_orbits(folder, *contents, strict=False, settings=None, **keys):
    """The ephemeris of a group X with these files."""
    for number, content in enumerate(contents):
        (folder / f"orbit{number}").write_bytes(content.encode() if isinstance(content, str) else content)
    group = {"file": [f"orbit{number}" for number in range(len(contents))], **keys}
    return ephemeris_of(folder, {"user.X": group}, strict, ut1_minus_utc_s=UT1_MINUS_UTC_S, **settings or {})


def error_km(table, name="X", which=0):
    t_s, states = motion_of(table, name)
    return distances_km(states, truth(t_s, which))
