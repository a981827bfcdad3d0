"""Recognise orbit files by their content, and list the objects in them."""

import dataclasses
import itertools
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from jcpd.ephem.frames import World
from jcpd.ephem.sources import horizons, oem, omm, plain, sp3, stk, tle
from jcpd.ephem.sources.base import Entry, TextFile
from jcpd.ephem.sources.cells import starts_as_table
from jcpd.ephem.sources.elements import ElementSet
from jcpd.ephem.sources.foreign import refuse_foreign_bytes, refuse_foreign_text
from jcpd.ephem.sources.identity import element_entries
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
    """Every object in a group's files, under names that differ."""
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
    """Of a kernel, which can be gigabytes, only the start."""
    with path.open("rb") as stream:
        start = stream.read(8)
    return start if start.startswith(_KERNEL_MAGICS) else read_bytes(path)


def _read(data: bytes, label: str, group: FromFile, world: World) -> Sequence[Segment | ElementSet]:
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
            return [one for part in sp3.split_joined(file) for one in sp3.read_sp3(part, group, world.clock)]
        case "oem":
            return oem.read_oem(file, world)
        case "horizons":
            return horizons.read_horizons(file, world.clock)
        case "stk":
            return stk.read_stk(file, world)
        case "table":
            return plain.read_plain(file, group, world.clock)
        case "tle":
            return tle.read_tle(file)
    return omm.read_omm(file)


def _warn_of_unused_keys(label: str, group: FromFile, form: Format) -> None:
    used = sp3.DECLARATIONS if form == "sp3" else ()
    if form != "table" and (unused := [key for key in group.declarations() if key not in used]):
        warn(
            f"{label} is no plain table and is read as it says, so these keys are not used: {listed(unused)}"
        )


def recognise(file: TextFile) -> Format:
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
    if tle.has_element_lines(start):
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
    """Files that name no object hold one between them if they follow each other, and else one each."""
    nameless = {path: own[0] for path, own in tables.items() if not own[0].name}
    spans = sorted(segment.span for segment in nameless.values())
    follow = all(later[0] >= earlier[1] - SLACK_S for earlier, later in itertools.pairwise(spans))
    segments = []
    for number, (path, own) in enumerate(tables.items(), 1):
        if path in nameless:
            name = Path((next(iter(nameless)) if follow else path).name.removesuffix(".gz")).stem
            is_shared = not follow and sum(other.name == path.name for other in nameless) > 1
            name += f" #{number}" * is_shared
            own = [dataclasses.replace(own[0], name=name, identifier=name), *own[1:]]
        segments += own
    return segments


def _named_apart(entries: Sequence[Entry]) -> list[Entry]:
    """Namesakes get their identifier, or a count if they share that too. Their own name still selects."""
    uses, twins = Counter(one.name for one in entries), Counter(one[:2] for one in entries)
    counted: Counter[str] = Counter()
    result = []
    for one in entries:
        name = one.name
        if twins[one[:2]] > 1:
            counted[one.name] += 1
            name += f" #{counted[one.name]}"
        elif uses[one.name] > 1:
            name += f" #{one.identifier}"
        result.append(one._replace(name=name, aliases=(one.name, re.sub(r" #\d+$", "", one.name))))
    return result
