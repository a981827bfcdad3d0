"""This module turns a table with a `file` into its nodes' names and tracks."""

from jcpd import limits
from jcpd.ephem.frames import World
from jcpd.ephem.scenario import Member, Scenario
from jcpd.ephem.sources.catalogue import read_entries
from jcpd.ephem.sources.selection import select
from jcpd.ephem.sources.table import FromFile
from jcpd.ephem.track import Named, gaps, merged
from jcpd.errors import JcpdError, listed


def tracks_from_files(scenario: Scenario, member: Member, group: FromFile, world: World) -> Named:
    """Return the name and the track of each selected object. Refuse files with no data in the plan's span."""
    paths = scenario.files(group.file, [*member.key, "file"])
    label = listed(map(str, paths), 3)
    entries = read_entries(paths, group, scenario.kernels(), world)
    try:
        chosen = select(entries, group.patterns, label) if group.patterns else entries
    except JcpdError as error:
        raise scenario.document.error(
            [*member.key, "select" if group.select else "body"], str(error)
        ) from None
    if not 0 < len(chosen) < limits.MAX_NODES:
        advice = f"; the limit is {limits.MAX_NODES:,} nodes, so pick some with 'select'" if chosen else ""
        raise scenario.document.error(member.key, f"{label} gives {len(chosen):,} objects{advice}")
    is_single = len(chosen) == 1 and (len(entries) == 1 or group.body is not None)
    named = [(member.name if is_single else entry.name, entry.track()) for entry in chosen]
    coverage = merged(span for _, track in named for span in track.coverage)
    if gaps(coverage, world.duration_s) == [(0.0, world.duration_s)]:
        covered = (
            listed((world.clock.span_text(*span) for span in coverage), 4) if coverage else "no span of time"
        )
        planned = world.clock.span_text(0, world.duration_s)
        caveats = "".join(f"; {caveat}" for caveat in named[0][1].caveats[:1])
        raise scenario.document.error(
            member.key,
            f"{label} covers {covered}, but the plan runs from {planned}{caveats}",
        )
    return named
