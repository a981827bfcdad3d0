"""Recognise orbit files by their content, and pick objects out of them."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from jcpd.ephem.frames import World
from jcpd.ephem.sources import horizons, oem, omm, sp3, tle
from jcpd.ephem.sources.base import Entry, TextFile
from jcpd.ephem.sources.daf import SPK_MAGICS
from jcpd.ephem.sources.elements import ElementSet, element_entries
from jcpd.ephem.sources.tabulated import Segment, tabulated_entries
from jcpd.errors import JcpdError, listed
from jcpd.text.decoding import decode, read_bytes
from jcpd.text.names import fold_name, matches

_SNIFFED_CHARACTERS = 2**16


def read_entries(
    paths: Sequence[Path], form: str | None, support: Sequence[Path], world: World
) -> list[Entry]:
    """Every object in some files, under names that differ. `form` overrides what the content suggests."""
    kernels: list[Path] = []
    segments: list[Segment] = []
    sets: list[ElementSet] = []
    for path in paths:
        data = _content(path)
        if form == "spk" or (form is None and data.startswith(SPK_MAGICS)):
            kernels.append(path)
            continue
        file = TextFile(str(path), decode(data, str(path)))
        match form or recognise(file):
            case "sp3":
                segments += [
                    one for part in sp3.split_joined(file) for one in sp3.read_sp3(part, world.clock)
                ]
            case "oem":
                segments += oem.read_oem(file, world.clock)
            case "horizons":
                segments += horizons.read_horizons(file, world.clock)
            case "tle":
                sets += tle.read_tle(file)
            case _:
                sets += omm.read_omm(file)
    if sum(map(bool, (kernels, segments, sets))) > 1:
        raise JcpdError(
            f"{listed(map(str, paths))} mix kernels, tables and element sets; give each its own group"
        )
    if kernels:
        from jcpd.ephem.sources.spk import spk_entries

        return spk_entries(kernels, support, world)
    entries = tabulated_entries(segments, world) + element_entries(sets, world)
    uses = Counter(entry.name for entry in entries)
    return [
        one._replace(name=f"{one.name} #{one.identifier}") if uses[one.name] > 1 else one for one in entries
    ]


def _content(path: Path) -> bytes:
    """Of a kernel, which can be gigabytes, only the start."""
    with path.open("rb") as stream:
        start = stream.read(8)
    return start if start.startswith(SPK_MAGICS) else read_bytes(path)


def recognise(file: TextFile) -> str:
    start = file.text[:_SNIFFED_CHARACTERS].upper().lstrip()
    lines = [line.strip() for line in start.split("\n")]
    if not start:
        raise JcpdError(f"{file.label} is empty")
    if sp3.FIRST_LINE.match(start):
        return "sp3"
    if "$$SOE" in start:
        return "horizons"
    if start.startswith(("[", "{")) and "MEAN_MOTION" in start:
        return "omm"
    if message := re.search(r"CCSDS_([A-Z]{3})_VERS|<(?:\w+:)?(OEM|OMM)\b", start):
        kind = message[1] or message[2]
        if kind not in ("OEM", "OMM"):
            raise JcpdError(f"{file.label} is a CCSDS {kind} message; expected an OEM or an OMM")
        return kind.lower()
    if "MEAN_MOTION" in start or omm.csv_layout(start):
        return "omm"
    if any(tle.ELEMENT_LINE.match(line[:200]) for line in lines[:50]):
        return "tle"
    if "JACOBI" in lines[0]:
        raise JcpdError(
            f"{file.label} is a catalogue of three-body orbits, which has no dates; "
            'give one row as orbit = "cr3bp" with its state and period'
        )
    number, first = next(file.lines())
    raise file.expected(
        number, "an SP3, TLE, OMM, OEM, Horizons or SPK file (or say which with 'format')", first
    )


def select(entries: Sequence[Entry], patterns: Sequence[str | int], label: str) -> list[Entry]:
    """The entries that match any pattern, in the file's order. Every pattern must match one."""
    chosen: set[int] = set()
    for pattern in patterns:
        own = {index for index, entry in enumerate(entries) if _matches(entry, str(pattern))}
        if not own:
            names = [
                one.name if one.identifier in one.name else f"{one.name} [{one.identifier}]"
                for one in entries
            ]
            stem = fold_name(str(pattern)).strip("*")[:4]
            names.sort(key=lambda name: stem not in name.casefold())
            raise JcpdError(f"{pattern!r} matches nothing in {label}, which has {listed(names, 200)}")
        chosen |= own
    return [entries[index] for index in sorted(chosen)]


def _matches(entry: Entry, pattern: str) -> bool:
    is_number = fold_name(pattern).lstrip("0") == fold_name(entry.identifier).lstrip("0")
    return is_number or matches(entry.name, pattern) or matches(entry.name, f"{pattern} #{entry.identifier}")
