"""This module makes each change in two forms that must agree: a trial's settings, and a command's words."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from jcpd import limits
from jcpd.network.parts import LinkKind, Node
from jcpd.schedule.interface import Algorithm, load_parameters
from jcpd.tools.explain.scenario_keys import Key, ScenarioKeys, assignment
from jcpd.tools.explain.trial import Settings
from jcpd.tools.explain.wording import duration_text, joined

EPHEM, SCHEDULE = "jcpd-ephem", "jcpd-schedule"


class Change(NamedTuple):
    """A change is one thing to try. It has no `words` if there is nothing to change."""

    name: str
    to: dict[str, Any]
    nodes: list[str]
    text: str
    command: str
    words: tuple[str, ...]
    settings: Settings

    @property
    def keys(self) -> frozenset[str]:
        """Return the words without the values that they set, by which proposals are told apart."""
        return frozenset(word.partition("=")[0] for word in self.words)


class Changes:
    """This class makes changes to a baseline. A change to a node is made to every member of its table."""

    def __init__(self, baseline: Settings) -> None:
        self._baseline, self._header = baseline, baseline.header
        self._keys = ScenarioKeys(baseline.header)

    def algorithm(self, algo: Algorithm, text: str) -> Change:
        settings = self._baseline if algo == self._baseline.algo else self._baseline._replace(algo=algo)
        return Change("algo", {"algo": algo.value}, [], text, SCHEDULE, ("--algo", algo.value), settings)

    def parameters(self, name: str) -> Change:
        """Take a built-in set of parameters. Any other would need a file."""
        params = load_parameters(name)
        to = {key: value for key, value in params if value != getattr(self._baseline.params, key)}
        text, words = f"Use the parameters {name}.", ("--params", name) if to else ()
        return Change("params", to, [], text, SCHEDULE, words, self._baseline._replace(params=params))

    def interval(self, kind: LinkKind, interval: int) -> Change:
        key = self._keys.interval_key(kind)
        text = (
            f"Shorten {'.'.join(key)} from {kind.interval} to {interval}, so that the same partners count "
            "more often."
        )
        change = self._of_kind("interval", kind, key, "interval", interval, text)
        return change._replace(to={kind.name: interval})

    def slot(self, kind: LinkKind, slot_s: float) -> Change:
        text = (
            f"Hold links of link.{kind.name} for {duration_text(slot_s)}, not {duration_text(kind.slot_s)}."
        )
        return self._of_kind("slot", kind, ("link", kind.name, "slot"), "slot_s", slot_s, text)

    def limit(self, kind: LinkKind, key: str, value: float) -> Change:
        text = f"Set link.{kind.name}.{key} = {value:.10g}."
        return _with_wider_view(self._of_kind("limit", kind, ("link", kind.name, key), key, value, text))

    def target(self, nodes: Iterable[int], links: int) -> Change:
        needs = self._header.needs
        values = {(*self._keys.tables[node], "links"): links for node in nodes if needs[node] > links}

        def changed(index: int, node: Node) -> Node:
            return node.model_copy(
                update={"links": values.get((*self._keys.tables[index], "links"), node.links)}
            )

        text = f"Ask for less: set links = {links} for {_groups(values)}."
        return self._of_nodes("links", {"links": links}, values, changed, text)

    def one_more_terminal(self, nodes: Iterable[int], terminal: str) -> Change:
        """Add a terminal to those of the nodes that have one of that name, and room for another."""
        values = {
            self._keys.count_key(node, terminal): carried.count + 1
            for node in nodes
            if (carried := self._header.nodes[node].terminals.get(terminal))
            and carried.count < limits.MAX_TERMINALS
        }
        text = f"Add one {terminal} terminal to {_groups(values)}."
        changed = _terminal_changer("count", values, self._keys.count_key, only=terminal)
        return self._of_nodes("terminals", {terminal: 1}, values, changed, text)

    def one_more_antenna(self, stations: Iterable[int]) -> Change:
        """Add an antenna to those of the stations that have a number of them, and room for another."""
        values = {
            self._keys.antennas_key(station): antennas + 1
            for station in stations
            if (antennas := self._header.nodes[station].antennas) and antennas < limits.MAX_ANTENNAS
        }

        def changed(index: int, node: Node) -> Node:
            return node.model_copy(
                update={"antennas": values.get(self._keys.antennas_key(index), node.antennas)}
            )

        text = f"Add one antenna to {_groups(values)}."
        return self._of_nodes("antennas", {"antennas": 1}, values, changed, text)

    def cone(self, nodes: Iterable[int], terminal: str, cone_deg: float) -> Change:
        """Widen a terminal's cone. If that is its node's, the node's other terminals may widen too."""
        values = {self._keys.cone_key(node, terminal): cone_deg for node in nodes}
        where = f" on {terminal}" if all("terminals" in key[2:] for key in values) else ""
        text = f"Set cone_deg = {cone_deg:g} for {_groups(values)}{where}."
        changed = _terminal_changer("cone_deg", values, self._keys.cone_key)
        return _with_wider_view(self._of_nodes("cone_deg", {"cone_deg": cone_deg}, values, changed, text))

    def mask(self, nodes: Iterable[int], mask_deg: float) -> Change:
        """Lower the masks of nodes on the Moon, which all that follow them share."""
        values = {self._keys.mask_key(node): mask_deg for node in nodes}

        def changed(index: int, node: Node) -> Node:
            return node.model_copy(update={"mask_deg": values.get(self._keys.mask_key(index), node.mask_deg)})

        text = f"Set mask_deg = {mask_deg:g} for {_groups(values)}."
        return _with_wider_view(self._of_nodes("mask_deg", {"mask_deg": mask_deg}, values, changed, text))

    def _of_kind(self, name: str, kind: LinkKind, key: Key, field: str, value: float, text: str) -> Change:
        changed = kind.model_copy(update={field: value})
        kinds = tuple(changed if other is kind else other for other in self._header.link_kinds)
        settings = self._baseline._replace(header=self._header.model_copy(update={"link_kinds": kinds}))
        return Change(name, {".".join(key): value}, [], text, EPHEM, _set_words({key: value}), settings)

    def _of_nodes(
        self,
        name: str,
        to: dict[str, Any],
        values: Mapping[Key, float],
        changed: Callable[[int, Node], Node],
        text: str,
    ) -> Change:
        nodes = tuple(changed(index, node) for index, node in enumerate(self._header.nodes))
        names = [node.name for node, before in zip(nodes, self._header.nodes, strict=True) if node != before]
        settings = self._baseline._replace(header=self._header.model_copy(update={"nodes": nodes}))
        return Change(name, to, names, text, EPHEM, _set_words(values), settings)


def _terminal_changer(
    field: str, values: Mapping[Key, float], key_of: Callable[[int, str], Key], only: str | None = None
) -> Callable[[int, Node], Node]:
    """Return a function that sets a field of the terminals whose keys have `values`, or `only` one."""

    def changed(index: int, node: Node) -> Node:
        terminals = {
            name: terminal.model_copy(update={field: values[key_of(index, name)]})
            for name, terminal in node.terminals.items()
            if only in (None, name) and key_of(index, name) in values
        }
        return node.model_copy(update={"terminals": node.terminals | terminals})

    return changed


def _with_wider_view(change: Change) -> Change:
    return change._replace(settings=change.settings._replace(widens_view=True))


def _groups(keys: Iterable[Key]) -> str:
    return joined([key[1] for key in keys], 6)


def _set_words(values: Mapping[Key, float]) -> tuple[str, ...]:
    return tuple(word for key, value in values.items() for word in ("--set", assignment(key, value)))
