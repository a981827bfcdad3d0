"""This module builds all of a scenario's nodes, with those that follow others."""

from collections.abc import Sequence
from typing import NamedTuple

from jcpd import limits
from jcpd.ephem.frames import World
from jcpd.ephem.orbits.tables import Follow
from jcpd.ephem.placing import named_tracks, numbered
from jcpd.ephem.scenario import Member, Scenario
from jcpd.ephem.track import Named, Track
from jcpd.errors import JcpdError, did_you_mean
from jcpd.network.bodies import MOON_NAME
from jcpd.text.names import fold_name


class Craft(NamedTuple):
    """This is one node of a scenario: a spacecraft or a station."""

    name: str
    member: Member
    track: Track


def build_fleet(scenario: Scenario, world: World) -> list[Craft]:
    """Return every node, in the order of the scenario's tables. A follower is built after its leaders."""
    fleet: dict[str, Craft] = {}
    waiting = sorted(scenario.members, key=lambda member: isinstance(member.group, Follow))
    while waiting:
        member = next((member for member in waiting if not _missing_leaders(member, fleet)), None)
        if member is None:
            raise _missing_leader_error(scenario, waiting, fleet)
        waiting.remove(member)
        if isinstance(member.group, Follow):
            named = _follower_tracks(member.name, member.group, fleet)
        else:
            named = named_tracks(scenario, member, world)
        _add_nodes(scenario, member, named, fleet)
    places = {member.key: place for place, member in enumerate(scenario.members)}
    return sorted(fleet.values(), key=lambda craft: places[craft.member.key])


def _add_nodes(scenario: Scenario, member: Member, named: Named, fleet: dict[str, Craft]) -> None:
    """Add a table's nodes to `fleet`. Refuse a name that is taken, and too many nodes."""
    if (count := len(fleet) + len(named) + 1) > limits.MAX_NODES:
        message = f"that makes {count:,} nodes with the Moon; the limit is {limits.MAX_NODES:,}"
        raise scenario.document.error(member.key, message)
    for name, track in named:
        if name == MOON_NAME or name in fleet:
            holder = fleet[name].member if name in fleet else None
            owner = f"a node of {holder.role_key}.{holder.name}" if holder else "the Moon itself"
            raise scenario.document.error(member.key, f"the name {name!r} is already taken by {owner}")
        fleet[name] = Craft(name, member, track)


def _leaders(wanted: str, fleet: dict[str, Craft]) -> Sequence[Track]:
    """Return the track of the node called `wanted`, or else those of all nodes in the group of that name."""
    if wanted in fleet:
        return [fleet[wanted].track]
    return [
        craft.track
        for craft in fleet.values()
        if fold_name(wanted) in map(fold_name, (craft.name, craft.member.name))
    ]


def _missing_leaders(member: Member, fleet: dict[str, Craft]) -> list[str]:
    wanted = member.group.of if isinstance(member.group, Follow) else []
    return [name for name in wanted if not _leaders(name, fleet)]


def _missing_leader_error(
    scenario: Scenario, waiting: Sequence[Member], fleet: dict[str, Craft]
) -> JcpdError:
    """Explain why no waiting follower can be built: a leader is unknown, or they follow each other."""
    followers = {fold_name(member.name) for member in waiting}
    for member in waiting:
        for name in _missing_leaders(member, fleet):
            if not followers & {fold_name(name), fold_name(name).rpartition("-")[0]}:
                return scenario.document.error(
                    [*member.key, "of"], f"there is no node {name!r}; {did_you_mean(name, fleet)}"
                )
    return scenario.document.error([*waiting[0].key, "of"], "the nodes follow each other in a circle")


def _follower_tracks(name: str, group: Follow, fleet: dict[str, Craft]) -> Named:
    """Give a group's followers the tracks of its leaders, in turn."""
    leaders = [track for wanted in group.of for track in _leaders(wanted, fleet)]
    if group.count is None and len(leaders) == 1:
        return [(name, leaders[0])]
    count = len(leaders) if group.count is None else group.count
    return numbered(name, [leaders[index % len(leaders)] for index in range(count)])
