"""This module finds the scenario's key for a property of a node or a kind of link, and spells it for `--set`.

A scenario sets a property for a whole table `[ROLE.NAME]`. The plan's history says how those tables were
written. Where it does not, as in an imported plan, they are inferred from the nodes.
"""

import re
from typing import Any

from jcpd.network.header import Header
from jcpd.network.parts import DEFAULT_TERMINAL, INTERVAL_KEYS, LinkKind, Node
from jcpd.text.names import fold_name
from jcpd.text.toml import fold_key

Key = tuple[str, ...]
Setting = float | tuple[int, ...]


def recorded_options(header: Header, stage: str) -> dict[str, Any]:
    """Return the options of the last such step in the header's history, or none."""
    recorded = [step.get("options") for step in header.history if step.get("name") == stage]
    return recorded[-1] if recorded and isinstance(recorded[-1], dict) else {}


def assignment(key: Key, value: Setting) -> str:
    """Return the `KEY=VALUE` of a `--set`."""
    text = f"[{','.join(map(str, value))}]" if isinstance(value, tuple) else f"{value:.12g}"
    return f"{'.'.join(map(_quoted, key))}={text}"


def _quoted(part: str) -> str:
    """Quote a part of a key as TOML does, if it needs that. An `=` is escaped, or it would end the key."""
    if re.fullmatch(r"[A-Za-z0-9_-]+", part):
        return part
    chars = (char if char.isprintable() and char not in '"\\=' else f"\\U{ord(char):08x}" for char in part)
    return f'"{"".join(chars)}"'


class ScenarioKeys:
    """This class knows the tables of the scenario that a header came from. A node is its index there."""

    def __init__(self, header: Header) -> None:
        self._nodes, self._options = header.nodes, recorded_options(header, "jcpd-ephem")
        self.tables: list[Key] = [  # by node
            (node.role, group) for node, group in zip(header.nodes, header.groups, strict=True)
        ]

    def members(self, table: Key) -> list[int]:
        return [node for node, its_table in enumerate(self.tables) if its_table == table]

    def key(self, node: int, name: str) -> Key:
        """Return a key of the node's own table."""
        return *self.tables[node], name

    def interval_key(self, kind: LinkKind) -> Key:
        """Return the key under `ranging` of a built-in kind, unless `link.NAME.interval` may override it."""
        tables = {fold_key(name): table for name, table in self._given(("link",)).items()}
        if self._options and kind.name in INTERVAL_KEYS and "interval" not in tables.get(kind.name, {}):
            return "ranging", INTERVAL_KEYS[kind.name]
        return "link", kind.name, "interval"

    def count_key(self, node: int, terminal: str) -> Key:
        """Return the key of a terminal's count. No key can be set below one that has a bare number."""
        given, key = self._terminals(node), (*self.tables[node], "terminals")
        if given.get(fold_key(terminal), {}).keys() - {"count"}:
            return *key, terminal, "count"
        return key if given.keys() <= {DEFAULT_TERMINAL} else (*key, terminal)

    def antennas_key(self, node: int) -> Key:
        """Return the key of a station's antennas. Its table may call them terminals, and cannot have both."""
        is_called_terminals = self._given(self.tables[node]).get("terminals") is not None
        return *self.tables[node], "terminals" if is_called_terminals else "antennas"

    def cone_key(self, node: int, terminal: str) -> Key:
        """Return the key of a terminal's own cone, or else that of the cone which it takes from its node."""
        if "cone_deg" in self._terminals(node).get(fold_key(terminal), {}):
            return *self.tables[node], "terminals", terminal, "cone_deg"
        return *self.tables[node], "cone_deg"

    def mask_key(self, node: int) -> Key:
        """Return the key of a node's mask, which for a follower is its leader's."""
        given = self._given(self.tables[node])
        leaders = [leader for word in given.get("of", ()) for leader in self._named(word)]
        if not leaders:
            return *self.tables[node], "mask_deg"
        return self.mask_key(leaders[self.members(self.tables[node]).index(node) % len(leaders)])

    def _named(self, word: str) -> list[int]:
        """Return the node that a follower's `of` names, or else the members of that group."""
        names = [node.name for node in self._nodes]
        if word in names:
            return [names.index(word)]
        spellings = zip(map(fold_name, names), (fold_name(group) for _, group in self.tables), strict=True)
        return [node for node, both in enumerate(spellings) if fold_name(word) in both]

    def _given(self, key: Key) -> dict[str, Any]:
        """Return a table as the history has it, which is empty if it does not."""
        table = self._options
        for part in key:
            table = table[part] if isinstance(table.get(part), dict) else {}
        return table

    def _terminals(self, node: int) -> dict[str, dict[str, Any]]:
        """Return the keys that the node's table gives for each terminal, by the terminal's folded name."""
        if self._given(self.tables[node]):
            terminals = self._given((*self.tables[node], "terminals"))
        else:
            terminals = _inferred_terminals(self._nodes[node])
        return {fold_key(name): keys for name, keys in terminals.items()}


def _inferred_terminals(node: Node) -> dict[str, dict[str, Any]]:
    """Return, for each of a node's terminals, the keys in which it differs from the node."""
    inherited = {"cone_deg": node.effective_cone_deg, "points_at": node.points_at}
    return {
        name: {key: getattr(terminal, key) for key in inherited if getattr(terminal, key) != inherited[key]}
        for name, terminal in node.terminals.items()
    }
