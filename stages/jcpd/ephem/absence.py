"""This module finds when nodes are absent, in outages or for lack of data, and when users want service."""

import math
from collections.abc import Sequence

from jcpd.ephem.fleet import Craft
from jcpd.ephem.frames import World
from jcpd.ephem.groups import Outage
from jcpd.ephem.scenario import Scenario
from jcpd.ephem.track import Span, gaps, merged
from jcpd.errors import JcpdError, did_you_mean, listed, warn
from jcpd.text.clock import offset_s
from jcpd.text.names import matches
from jcpd.text.toml import Key


def absent_spans(
    scenario: Scenario, fleet: Sequence[Craft], world: World, grid_s: float | None
) -> list[list[Span]]:
    """Return, for each node of `fleet`, the spans in which it is absent.

    With `grid_s`, a gap in the data grows to the samples on either side of it.
    """
    spans = {craft.name: gaps(craft.track.coverage, world.duration_s) for craft in fleet}
    if grid_s:
        spans = {
            name: [_widened_to_grid(gap, grid_s, world.duration_s) for gap in node_gaps]
            for name, node_gaps in spans.items()
        }
    declared = [_declared_spans(scenario, ["outages"], scenario.settings.outages, fleet, world)]
    for member in scenario.members:
        nodes = [craft for craft in fleet if craft.member is member]
        declared.append(
            _declared_spans(scenario, [*member.key, "outages"], member.group.outages, nodes, world)
        )
    for by_name in declared:
        for name, node_spans in by_name.items():
            spans[name] += node_spans
    return list(map(_tidied, spans.values()))


def service_windows(scenario: Scenario, fleet: Sequence[Craft], world: World) -> dict[str, list[Span]]:
    """Return the windows of each user that has any, by its name. An empty list means that it never asks."""
    windows: dict[str, list[Span]] = {}
    for member in scenario.members:
        if (given := getattr(member.group, "windows", None)) is not None:
            nodes = [craft for craft in fleet if craft.member is member]
            by_name = _declared_spans(scenario, [*member.key, "windows"], given, nodes, world)
            windows |= by_name if given else {craft.name: [] for craft in nodes}
    return {name: _tidied(spans) for name, spans in windows.items()}


def _declared_spans(
    scenario: Scenario, key: Key, declared: Sequence[Outage], fleet: Sequence[Craft], world: World
) -> dict[str, list[Span]]:
    """Return the outages or windows under `key`, cut to the plan, for each node that they name."""
    spans: dict[str, list[Span]] = {}
    for span in declared if fleet else ():
        try:
            names = _affected_names(span, fleet)
            in_plan = _span_in_plan(span, world, "window" if key[-1] == "windows" else "outage")
        except ValueError as error:
            raise scenario.document.error(key, str(error)) from None
        for name in names:
            spans.setdefault(name, []).extend(in_plan)
    return spans


def _tidied(spans: list[Span]) -> list[Span]:
    """Return the spans merged and in order, to the microsecond."""
    return [(round(start_s, 6), round(end_s, 6)) for start_s, end_s in merged(spans)]


def _widened_to_grid(span: Span, grid_s: float, duration_s: float) -> Span:
    start_s, end_s = span
    return math.floor(start_s / grid_s) * grid_s, min(math.ceil(end_s / grid_s) * grid_s, duration_s)


def _affected_names(outage: Outage, fleet: Sequence[Craft]) -> list[str]:
    """Return the names of the nodes that an outage names. Raises ValueError if a pattern matches none."""
    names = []
    for pattern in outage.node:
        matching = [
            craft.name
            for craft in fleet
            if matches(craft.name, pattern) or matches(craft.member.name, pattern)
        ]
        if not matching:
            raise ValueError(
                f"there is no node {pattern!r}; {did_you_mean(pattern, (craft.name for craft in fleet))}"
            )
        names += matching
    return names


def _span_in_plan(outage: Outage, world: World, noun: str) -> list[Span]:
    """Return the part of an outage or a window that lies in the plan, as a list of one span or none."""
    start_s = offset_s(world.clock.epoch_utc, outage.start)
    end_s = math.inf if outage.stop is None else offset_s(world.clock.epoch_utc, outage.stop)
    if end_s <= start_s:
        raise ValueError(f"{'an' if noun == 'outage' else 'a'} {noun} must stop after it starts")
    if end_s <= 0 or start_s >= world.duration_s:
        warn(f"the {noun} from {world.clock.span_text(start_s, end_s)} lies outside the plan")
        return []
    return [(max(start_s, 0.0), min(end_s, world.duration_s))]


def report_missing_data(fleet: Sequence[Craft], world: World, strict: bool) -> None:
    """Warn once of all gaps in the data, and once of each other caveat. With `strict` a gap is an error."""
    by_gaps: dict[tuple[Span, ...], list[str]] = {}
    by_caveat: dict[str, list[str]] = {}
    for name, _, track in fleet:
        if missing := tuple(gaps(track.coverage, world.duration_s)):
            by_gaps.setdefault(missing, []).append(name)
        for caveat in track.caveats:
            by_caveat.setdefault(caveat, []).append(name)
    parts = [
        f"{listed(names, 200)} from {listed((world.clock.span_text(*span) for span in missing), 10)}"
        for missing, names in sorted(by_gaps.items(), key=lambda item: len(item[1]))
    ]
    for caveat, names in by_caveat.items():
        warn(f"{listed(names)}: {caveat}")
    if parts and strict:
        raise JcpdError(f"no orbit data for {'; '.join(parts)} (an error because of --strict)")
    if parts:
        warn(f"no orbit data for {'; '.join(parts)}; the plan goes on with these nodes absent")
