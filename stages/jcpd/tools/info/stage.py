"""Say what a file holds, for programs and for people."""

import json
from collections.abc import Iterator
from typing import Any

from jcpd.errors import listed
from jcpd.network.dataset import Dataset
from jcpd.network.faults import fault_text
from jcpd.network.formats import stored_header
from jcpd.network.header import Header
from jcpd.network.kinds import Coverage
from jcpd.network.parts import LinkKind, Role
from jcpd.text.clock import span_text, utc_text

_MOST_FAULTS = 20


def facts(dataset: Dataset) -> dict[str, Any]:
    """Return the header with its span in UTC and its number of rows. The whole file is read, and verified."""
    header = dataset.header
    return {
        **stored_header(header).model_dump(mode="json"),
        "start_utc": utc_text(header.epoch_utc, header.start_s),
        "stop_utc": utc_text(header.epoch_utc, header.end_s),
        "rows": dataset.count_rows(),
    }


def description(dataset: Dataset) -> Iterator[tuple[str, str]]:
    """Yield the same facts for people, as pairs of a heading and a line."""
    header = dataset.header
    yield "kind", f"{header.kind}, format {stored_header(header).format}"
    yield "rows", f"{dataset.count_rows():,}"
    yield from scenario_lines(header)
    for step in header.history:
        yield "history", " ".join(str(step[key]) for key in ("name", "version") if key in step)
        options = step.get("options")
        for key, value in options.items() if isinstance(options, dict) else ():
            if value not in (None, [], ""):
                yield "", f"  {key} = {_shortened(json.dumps(value, ensure_ascii=False))}"
        hashes = step.get("hashes")
        for digest in hashes if isinstance(hashes, list) else ():
            yield "", f"  read {digest}"


def scenario_lines(header: Header) -> Iterator[tuple[str, str]]:
    timing, ranging = header.timing, header.ranging

    def span(start_s: float, end_s: float) -> str:
        start_s, end_s = (min(max(t_s, header.start_s), header.end_s) for t_s in (start_s, end_s))
        return span_text(header.epoch_utc, start_s, end_s)

    if header.name:
        yield "scenario", header.name
    yield "span", span(header.start_s, header.end_s)
    yield "states", f"{header.states:,} ({header.first_state}:{header.stop_state}) of {timing.state_s:g} s"
    if Coverage(header).has_only_default_kinds:
        yield "slots", f"LongSlots of {timing.long_slot_s:g} s, ShortSlots of {timing.short_slot_s:g} s"
        yield (
            "intervals",
            f"{ranging.gnss_interval} ShortSlots within the GNSS, "
            f"{ranging.lp_interval} LongSlots with an LP satellite, {ranging.user_interval} with a user",
        )
    else:
        yield "slots", f"ShortSlots of {timing.short_slot_s:g} s"
        yield from (("link", _kind_line(kind)) for kind in header.space_kinds)
        yield from _terminal_lines(header)
    for role in Role:
        if names := [node.name for node in header.nodes if node.role == role.name.lower()]:
            yield role.name.lower(), f"{len(names)}: {listed(names, 8)}"
    absent: dict[tuple[tuple[float, float], ...], list[str]] = {}
    for node in header.nodes:
        if spans := tuple(gap for gap in node.absent if gap[0] < header.end_s and gap[1] > header.start_s):
            absent.setdefault(spans, []).append(node.name)
    for spans, names in absent.items():
        yield "absent", f"{listed(names, 8)}: {listed((span(*gap) for gap in spans), 3)}"
    yield from _repair_lines(header)


def _repair_lines(header: Header) -> Iterator[tuple[str, str]]:
    faults, repaired_from_s, topology_from_s = header.faults, header.repaired_from_s, header.topology_from_s
    if repaired_from_s:
        yield "repaired", "from " + listed((utc_text(header.epoch_utc, t_s) for t_s in repaired_from_s), 4)
    if topology_from_s:
        yield "topology", f"an earlier one until {utc_text(header.epoch_utc, topology_from_s)}"
    yield from (("fault", fault_text(header, fault)) for fault in faults[:_MOST_FAULTS])
    if len(faults) > _MOST_FAULTS:
        yield "fault", f"and {len(faults) - _MOST_FAULTS:,} more"


def _kind_line(kind: LinkKind) -> str:
    parts = [f"{'held for' if kind.held else 'slots of'} {kind.slot_s:g} s on {kind.terminal}"]
    parts += [] if kind.held else [f"interval {kind.interval}"]
    for value, words in (
        (kind.setup_s, "setup {:g} s"),
        (kind.min_range_km, "from {:,g} km"),
        (kind.max_range_km, "up to {:,g} km"),
        (kind.max_range_rate_km_s, "range rate up to {:g} km/s"),
        (kind.sun_exclusion_deg, "{:g} degrees from the Sun"),
        (kind.rate_bps, "{:,} bit/s"),
    ):
        parts += [words.format(value)] if value else []
    return f"{kind.name}: {', '.join(parts)}"


def _terminal_lines(header: Header) -> Iterator[tuple[str, str]]:
    groups: dict[str, dict[str, None]] = {}
    for node, group in zip(header.nodes, header.groups, strict=True):
        if counts := ", ".join(f"{terminal.count} {name}" for name, terminal in node.terminals.items()):
            groups.setdefault(counts, {})[group] = None
    return (("terminals", f"{counts}: {listed(names, 8)}") for counts, names in groups.items())


def _shortened(text: str) -> str:
    return text if len(text) <= 80 else text[:77] + "..."
