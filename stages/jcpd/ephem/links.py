"""Turn a scenario's tables `[link.NAME]` into the header's kinds of link."""

from collections.abc import Sequence
from typing import Any

from jcpd import limits
from jcpd.ephem.equipment import terminal_spellings
from jcpd.ephem.scenario import Scenario
from jcpd.ephem.settings import ROLE_KEYS, LinkTable
from jcpd.errors import did_you_mean, listed, warn
from jcpd.network.bodies import SUN_NAME
from jcpd.network.formats import as_read_back, with_network
from jcpd.network.header import Header
from jcpd.network.kinds import Coverage, Network, NetworkError
from jcpd.network.parts import (
    DEFAULT_TERMINAL,
    GROUND_NAME,
    INTERVAL_KEYS,
    LinkKind,
    Node,
    built_in_kinds,
    ground_kind,
    nesting_fault,
)
from jcpd.network.rates import Rates
from jcpd.text.names import fold_name, matches
from jcpd.text.toml import fold_key

_RANGING_PERIOD_S = 60.0
_HEADER_KEYS = {"slot": "slot_s", "setup": "setup_s"}
_NOT_FOR_GROUND = {
    "between": "stations link to every satellite, and to the users with direct_to_earth = true",
    "terminal": "a link to a station takes one of the station's antennas, and no terminal of the spacecraft",
    "interval": "a link to a station does not count for ranging",
}


def network_header(scenario: Scenario, outline: Header, nodes: Sequence[Node]) -> Header:
    """Return `outline` with these nodes, their kinds of link, and the Sun if one of those needs it."""
    label = scenario.document.label
    try:
        declared = Coverage(with_network(outline, nodes, _declared_kinds(scenario, outline, nodes), label))
        kinds = (*_kinds_in_use(scenario, declared), _ground_kind(scenario, nodes))
        if any(kind.sun_exclusion_deg for kind in kinds):
            nodes = [*nodes, Node(name=SUN_NAME, role="body")]
        header = with_network(outline, nodes, kinds, label)
        Rates(Network(header))  # these refuse slots that do not fit, and budgets with a key missing
    except NetworkError as error:
        raise scenario.document.error(error.key, error.cause) from None
    _warn_of_unheld_slots(header)
    _warn_of_idle_radios(header)
    return as_read_back(_without_idle_ground_slot(scenario, header))


def _declared_kinds(scenario: Scenario, outline: Header, nodes: Sequence[Node]) -> list[LinkKind]:
    """Return the built-in kinds as the scenario amends them, and then the scenario's own."""
    timing = scenario.settings.timing
    built_in = built_in_kinds(nodes, timing.short_slot, timing.long_slot, outline.ranging)
    kinds: dict[str, dict[str, Any]] = {kind.name: dict(kind) for kind in built_in}
    tables = scenario.settings.link or {}
    if len(set(map(fold_key, tables))) < len(tables) or not all(map(str.strip, tables)):
        raise NetworkError(("link",), "expected a different name for each kind")
    for name, table in tables.items():
        if fold_key(name) == GROUND_NAME:
            continue
        fields = kinds.setdefault(fold_key(name), {"name": name.strip()})
        fields |= _given_fields(scenario, name, table, nodes)
        for key in ("between", "slot"):
            if _HEADER_KEYS.get(key, key) not in fields:
                raise NetworkError(("link", name, key), "this key is required")
        fields.setdefault(
            "interval", min(max(round(_RANGING_PERIOD_S / fields["slot_s"]) - 1, 0), limits.MAX_LINKS)
        )
    if len(kinds) > limits.MAX_LINK_KINDS:
        raise NetworkError(
            ("link",),
            f"there are {len(kinds)} kinds with the built-in three; the limit is {limits.MAX_LINK_KINDS}",
        )
    return [LinkKind(**fields) for fields in kinds.values()]


def _ground_kind(scenario: Scenario, nodes: Sequence[Node]) -> LinkKind:
    """Return the kind of link to stations, as `[link.ground]` amends it."""
    kind = ground_kind(nodes, scenario.settings.timing.state)
    for name, table in (scenario.settings.link or {}).items():
        if fold_key(name) == GROUND_NAME:
            for key, cause in _NOT_FOR_GROUND.items():
                if getattr(table, key) is not None:
                    raise NetworkError(("link", name, key), cause)
            kind = kind.model_copy(update=_given_fields(scenario, name, table, nodes))
    return kind


def _without_idle_ground_slot(scenario: Scenario, header: Header) -> Header:
    """Drop the slot and setup of links to stations if no station has a limit, since they then do nothing."""
    kind, defaults = header.ground_kind, {"slot_s": header.timing.state_s, "setup_s": 0}
    if kind.held or all(getattr(kind, key) == value for key, value in defaults.items()):
        return header
    if not any(
        {"antennas", "terminals"} & member.group.model_fields_set
        for member in scenario.members
        if member.role == "station"
    ):
        warn(
            "link.ground: the slot and the setup make no difference, since no station has the key "
            "'antennas'; without it, a station links to all that it sees"
        )
    return header.model_copy(update={"link_kinds": (*header.space_kinds, kind.model_copy(update=defaults))})


def _given_fields(scenario: Scenario, name: str, table: LinkTable, nodes: Sequence[Node]) -> dict[str, Any]:
    fields = {_HEADER_KEYS.get(key, key): value for key, value in table if value is not None}
    if table.rates_bps:
        fields["rates_bps"] = tuple(sorted(set(table.rates_bps)))
    if table.slot:
        fields["held"] = table.slot >= scenario.settings.timing.state
    if table.terminal is not None:
        carried = {terminal: None for node in nodes for terminal in node.terminals}
        fields["terminal"] = terminal_spellings(scenario).get(fold_key(table.terminal))
        if fields["terminal"] not in carried:
            hint = did_you_mean(table.terminal, carried)
            raise NetworkError(
                ("link", name, "terminal"), f"no node has a terminal {table.terminal!r}; {hint}"
            )
    if table.between:
        fields["between"] = [_side(scenario, name, words, nodes) for words in table.between]
    return fields


def _side(scenario: Scenario, kind: str, words: Sequence[str], nodes: Sequence[Node]) -> list[str]:
    """Return the spacecraft on one side of a kind. A word is a role, or else a group, a node or a pattern."""
    key, chosen = ("link", kind, "between"), set()
    for word in words:
        if role := ROLE_KEYS.get(fold_name(word)):
            named = [node for node in nodes if node.role == role]
        else:
            named = [node for node in nodes if matches(node.name, word) or matches(node.group or "", word)]
        if named and not any(node.is_spacecraft for node in named):
            raise NetworkError(key, f"{word!r} is no spacecraft; [link.ground] amends the links to stations")
        if not (named or role or any(matches(member.name, word) for member in scenario.members)):
            known = [
                *ROLE_KEYS,
                *(member.name for member in scenario.members),
                *(node.name for node in nodes),
            ]
            raise NetworkError(key, f"there is no role, group or node {word!r}; {did_you_mean(word, known)}")
        chosen |= {node.name for node in named if node.is_spacecraft}
    return [node.name for node in nodes if node.name in chosen]


def _kinds_in_use(scenario: Scenario, declared: Coverage) -> tuple[LinkKind, ...]:
    """Return the kinds that have a pair, and refuse or warn of kinds and terminals that are of no use."""
    in_use, timing = declared.space_kinds_in_use, scenario.settings.timing
    with_slot = {fold_key(name) for name, table in (scenario.settings.link or {}).items() if table.slot}
    for kind, covers_a_pair in zip(declared.header.space_kinds, declared.covers_a_pair, strict=False):
        if kind.name in ("long", "user") and kind in in_use and kind.name not in with_slot:
            if cause := nesting_fault(timing.state, timing.long_slot, timing.short_slot):
                raise NetworkError(("timing", "long_slot"), cause)
        elif kind.name not in INTERVAL_KEYS and not covers_a_pair:
            raise NetworkError(
                ("link", kind.name, "between"),
                f"this covers no pair; it takes two nodes that both have a terminal {kind.terminal!r}, "
                "and one of them a satellite",
            )
        elif kind.name not in INTERVAL_KEYS and kind not in in_use:
            warn(f"link.{kind.name} is never used: each of its pairs belongs to a later kind")
    carried = {terminal for node in declared.nodes for terminal in node.terminals} - {DEFAULT_TERMINAL}
    if idle := sorted(carried - {kind.terminal for kind in in_use}):
        warn(
            f"no kind of link uses the terminals {listed(map(repr, idle))}; that takes two nodes with the "
            f"same terminal, and a [link.NAME] between them with terminal = {idle[0]!r}"
        )
    return in_use


def _warn_of_idle_radios(header: Header) -> None:
    """Warn of an EIRP or a G/T on a terminal, or for the ground, where no kind of link has a budget."""
    with_budget = {kind.terminal for kind in header.link_kinds if kind.has_budget}
    idle = {f"the terminal {name!r}" for node in header.nodes for name in node.radios.keys() - with_budget}
    if any(node.ground_antenna for node in header.nodes) and not header.ground_kind.has_budget:
        idle.add("the links to stations")
    if idle:
        warn(
            f"eirp_dbw and g_over_t_db_k make no difference to {listed(sorted(idle))}, since no such "
            "[link.NAME] has a budget; that takes frequency_ghz, eb_n0_db and losses_db"
        )


def _warn_of_unheld_slots(header: Header) -> None:
    """Warn of the kinds that look held and are not: built-in ones whose slot in `timing` is the state.

    No value is suggested, since holding them can cost ranging links.
    """
    kinds = [kind for kind in header.space_kinds if kind.slot_s >= header.timing.state_s and not kind.held]
    if kinds:
        warn(
            f"{listed(f'link.{kind.name}' for kind in kinds)}: the slot is as long as the state, but it "
            "comes from timing, so these links are not held, and a chain of them grounds no satellite; "
            "a kind is held only if its own table has the key 'slot'"
        )
