"""This module recognises orbit files by their content, and lists the objects in them."""

import dataclasses
import itertools
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from jcpd.ephem.frames import World
from jcpd.ephem.sources import horizons, oem, omm, sp3, stk, tle
from jcpd.ephem.sources.base import Entry, TextFile
from jcpd.ephem.sources.elements import ElementSet
from jcpd.ephem.sources.foreign import refuse_foreign_bytes, refuse_foreign_text
from jcpd.ephem.sources.identity import element_entries
from jcpd.ephem.sources.plain.cells import has_headings, starts_as_table
from jcpd.ephem.sources.plain.reader import read_plain
from jcpd.ephem.sources.table import Format, FromFile
from jcpd.ephem.sources.tabulated import Segment, tabulated_entries
from jcpd.ephem.spice.daf import SPK_MAGICS
from jcpd.ephem.spice.metakernel import BINARY_MAGICS, is_meta_kernel
from jcpd.ephem.track import SLACK_S
from jcpd.errors import JcpdError, listed, warn
from jcpd.text.decoding import decode, read_bytes

_SNIFFED_CHARACTERS = 2**16
_KERNEL_MAGICS = (*BINARY_MAGICS, b"KPL/")


def read_entries(
    paths: Sequence[Path], group: FromFile, support: Sequence[Path], world: World
) -> list[Entry]:
    """Return every object in a group's files, under names that differ.

    `support` has the kernels that an SPK may need beside its own.
    """
    if group.format == "spk" or any(map(is_meta_kernel, paths)):
        return _from_kernels(paths, group, support, world)
    tables: dict[Path, list[Segment]] = {}
    sets: list[ElementSet] = []
    kernels: dict[Path, bytes] = {}
    for path in paths:
        data = _content(path)
        if data.startswith(_KERNEL_MAGICS):
            kernels[path] = data
            continue
        for item in _read(data, str(path), group, world):
            if isinstance(item, Segment):
                tables.setdefault(path, []).append(item)
            else:
                sets.append(item)
    if kernels and not any(data.startswith(SPK_MAGICS) for data in kernels.values()):
        path, data = next(iter(kernels.items()))
        _read(data, str(path), group, world)  # which says what kind of kernel it is
    if sum(map(bool, (kernels, tables, sets))) > 1:
        raise JcpdError(
            f"{listed(map(str, paths))} mix kernels, tables and element sets; give each its own group"
        )
    if kernels:
        return _from_kernels(paths, group, support, world)
    return _named_apart(tabulated_entries(_all_named(tables), world) + element_entries(sets, world))


def _from_kernels(
    paths: Sequence[Path], group: FromFile, support: Sequence[Path], world: World
) -> list[Entry]:
    from jcpd.ephem.sources.spk import spk_entries  # SPICE takes time to import

    _warn_of_unused_keys(str(paths[0]), group, "spk")
    return spk_entries(paths, support, group.patterns, world)


def _content(path: Path) -> bytes:
    """Return a file's bytes. Of a kernel, which can be gigabytes, return only the start."""
    with path.open("rb") as stream:
        start = stream.read(8)
    return start if start.startswith(_KERNEL_MAGICS) else read_bytes(path)


def _read(data: bytes, label: str, group: FromFile, world: World) -> Sequence[Segment | ElementSet]:
    """Read one text file, in the format that the group names or else the one that its content shows."""
    refuse_foreign_bytes(data, label)
    file = TextFile(label, decode(data, label))
    form = group.format or recognise(file)
    if form == "horizons" and not horizons.has_header(file) and starts_as_table(file):
        refuse_foreign_text(file.text, label)
        form = "table"
    try:
        items = _read_as(form, file, group, world)
    except JcpdError:
        if form in (group.format, "horizons"):
            refuse_foreign_text(file.text, label)
        raise
    _warn_of_unused_keys(label, group, form)
    return items


def _read_as(form: Format, file: TextFile, group: FromFile, world: World) -> Sequence[Segment | ElementSet]:
    match form:
        case "sp3":
            parts = sp3.split_joined(file)
            return [segment for part in parts for segment in sp3.read_sp3(part, group, world.clock)]
        case "oem":
            return oem.read_oem(file, world)
        case "horizons":
            return horizons.read_horizons(file, world.clock)
        case "stk":
            return stk.read_stk(file, group, world)
        case "table":
            return read_plain(file, group, world.clock)
        case "tle":
            return tle.read_tle(file)
    return omm.read_omm(file)


def _warn_of_unused_keys(label: str, group: FromFile, form: Format) -> None:
    used = {"sp3": sp3.DECLARATIONS, "stk": stk.DECLARATIONS}.get(form, ())
    if form != "table" and (unused := [key for key in group.declarations() if key not in used]):
        warn(
            f"{label} is no plain table and is read as it says, so these keys are not used: {listed(unused)}"
        )


def recognise(file: TextFile) -> Format:
    """Name a text file's format by its start. Raises JcpdError if it is none that we read."""
    start = file.text[:_SNIFFED_CHARACTERS].upper().lstrip()
    if not start:
        raise JcpdError(f"{file.label} is empty")
    if sp3.FIRST_LINE.match(start):
        return "sp3"
    if "$$SOE" in start:
        return "horizons"
    if start.startswith(("[", "{")) and "MEAN_MOTION" in start:
        return "omm"
    if message := re.search(r"CCSDS_(OEM|OMM)_VERS|<(?:\w+:)?(OEM|OMM)\b", start):
        return "oem" if "OEM" in message.groups() else "omm"
    if "MEAN_MOTION" in start or omm.csv_layout(start):
        return "omm"
    # Rows that are numbered 1 and 2 can look like an element set.
    if tle.has_element_lines(start) and not has_headings(TextFile(file.label, start)):
        return "tle"
    refuse_foreign_text(file.text, file.label)
    if stk.FIRST_LINE.search(start):
        return "stk"
    if "META_START" not in start and starts_as_table(TextFile(file.label, start)):
        return "table"
    number, first = next(file.lines())
    formats = "an SP3, TLE, OMM, OEM, STK, Horizons or SPK file, or a table of time and state"
    raise file.expected(number, f"{formats} (or say which with 'format')", first)


def _all_named(tables: Mapping[Path, list[Segment]]) -> list[Segment]:
    """Name after their files the segments that have no name.

    Such files hold one object between them if they follow each other, and else one each.
    """
    nameless = {path: in_file[0] for path, in_file in tables.items() if not in_file[0].name}
    spans = sorted(segment.span for segment in nameless.values())
    are_consecutive = all(later[0] >= earlier[1] - SLACK_S for earlier, later in itertools.pairwise(spans))
    segments = []
    for number, (path, in_file) in enumerate(tables.items(), 1):
        if path in nameless:
            named_after = next(iter(nameless)) if are_consecutive else path
            name = Path(named_after.name.removesuffix(".gz")).stem
            is_shared = not are_consecutive and sum(other.name == path.name for other in nameless) > 1
            if is_shared:
                name += f" #{number}"
            in_file = [dataclasses.replace(in_file[0], name=name, identifier=name), *in_file[1:]]
        segments += in_file
    return segments


def _named_apart(entries: Sequence[Entry]) -> list[Entry]:
    """Add to namesakes their identifier, or a count if they share that too. The bare name still selects."""
    uses = Counter(entry.name for entry in entries)
    twins = Counter((entry.name, entry.identifier) for entry in entries)
    counted: Counter[str] = Counter()
    result = []
    for entry in entries:
        name = entry.name
        if twins[entry.name, entry.identifier] > 1:
            counted[entry.name] += 1
            name += f" #{counted[entry.name]}"
        elif uses[entry.name] > 1:
            name += f" #{entry.identifier}"
        result.append(entry._replace(name=name, aliases=(entry.name, re.sub(r" #\d+$", "", entry.name))))
    return result
