"""This module reads a scenario, applies overrides to it, and validates it."""

import copy
import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from jcpd.arrow.reader import open_bytes
from jcpd.built_in import FOLDER, built_in_names
from jcpd.ephem.groups import Group, Masked, Station
from jcpd.ephem.orbits.tables import ORBITS
from jcpd.ephem.scenario import Member, Scenario
from jcpd.ephem.settings import ROLE_KEYS, Settings
from jcpd.ephem.sources.table import FromFile
from jcpd.errors import JcpdError, did_you_mean, listed
from jcpd.text.decoding import decode, read_stream
from jcpd.text.toml import Document, fold_key, parse_toml, read_toml

_RELAY_KEYS = ("lp", "relay")  # two spellings of one role
_USER_KEYS = {
    "direct_to_earth": "this key is for a user; a satellite links to stations anyway",
    "windows": "this key is for a user; to take a satellite out for a time, give it outages",
}


def load_scenario(source: "str | os.PathLike[str]", overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Load a TOML file, a built-in scenario by its name, or standard input for `-`.

    `overrides` maps dotted keys to the values that replace theirs.
    """
    document, folder = _read_document(source)
    if overrides:
        fields = copy.deepcopy(document.fields)
        for key, value in overrides.items():
            _assign(fields, key, value)
        document = Document(fields, f"{document.label} with its overrides", document.text)
    settings = document.validate(Settings, document.fields)
    members = [
        Member(role, name.strip(), _group(document, key, name, table, getattr(settings, key)), key)
        for key, role in ROLE_KEYS.items()
        for name, table in getattr(settings, key).items()
    ]
    return Scenario(settings, members, document, folder)


def _read_document(source: "str | os.PathLike[str]") -> tuple[Document, Path]:
    """Return a scenario's TOML, and the folder from which its paths count."""
    path, name = Path(source), os.fspath(source).strip().lower()
    if name in built_in_names() and not path.is_file():
        return Document(read_toml(FOLDER / f"{name}.toml").fields, f"the scenario {name!r}"), Path()
    if source == "-":
        label = "standard input"
        return parse_toml(decode(read_stream(open_bytes("-", "a scenario"), label), label), label), Path()
    if path.exists():
        return read_toml(path), path.parent
    raise JcpdError(
        f"there is no scenario file {path}; the built-in scenarios are {listed(built_in_names())}"
    )


def _assign(fields: dict[str, Any], dotted_key: str, value: Any) -> None:
    """Set a dotted key in nested tables, in whichever case they spell it. Missing tables are added."""
    parts = _key_parts(dotted_key)
    if fold_key(parts[0]) in _RELAY_KEYS:
        relay_keys = [key for key in fields if fold_key(key) in _RELAY_KEYS and isinstance(fields[key], dict)]
        for key in relay_keys:
            if len(parts) == 1:  # the value replaces the whole role, under either spelling
                del fields[key]
            elif fold_key(parts[1]) in map(fold_key, fields[key]):
                parts[0] = key
    table = fields
    for depth, part in enumerate(parts[:-1], 1):
        table = table.setdefault(_key_as_spelt(table, part), {})
        if not isinstance(table, dict):
            raise JcpdError(f"cannot set {dotted_key}: {'.'.join(parts[:depth])} is a value, not a table")
    table[_key_as_spelt(table, parts[-1])] = copy.deepcopy(value)


def _key_parts(dotted_key: str) -> list[str]:
    """Split a key as TOML does, which keeps the dots of a quoted part, or else at every dot."""
    try:
        nested, parts = tomllib.loads(f"{dotted_key} = 0"), []
        while isinstance(nested, dict):
            ((part, nested),) = nested.items()
            parts.append(part)
    except ValueError:
        return [part.strip() for part in dotted_key.split(".")]
    return parts


def _key_as_spelt(table: Mapping[str, Any], key: str) -> str:
    """Return the table's spelling of `key`, or `key` itself if the table lacks it."""
    return key if key in table else next((other for other in table if fold_key(other) == fold_key(key)), key)


def _group(document: Document, role: str, name: str, table: object, siblings: Mapping[str, Any]) -> Group:
    """Validate the table `[role.name]` with the model that its `orbit` or `file` calls for."""
    key = [role, name]
    if not isinstance(table, dict) or not name.strip():
        raise document.error(key, f"expected a table with a name, such as [{role}.NAME]")
    if role == "station":
        return document.validate(Station, table, key)
    folded = {fold_key(field): value for field, value in table.items()}
    for field in _USER_KEYS:
        if field in folded and role != "user":
            raise document.error([*key, field], _USER_KEYS[field])
    if "orbit" in folded:
        orbit = str(folded["orbit"]).strip().lower()
        if orbit not in ORBITS:
            raise document.error([*key, "orbit"], f"unknown orbit {orbit!r}; {did_you_mean(orbit, ORBITS)}")
        for field in Masked.model_fields:
            if field in folded and not issubclass(ORBITS[orbit], Masked):
                cause = "this key is for a station or a site on the Moon; a follower has its leader's"
                raise document.error([*key, field], cause)
        return document.validate(ORBITS[orbit], table, key)
    if "file" in folded:
        return document.validate(FromFile, table, key)
    for field in folded:
        if (hint := did_you_mean(field, ["orbit", "file"])).endswith("?"):
            raise document.error([*key, field], f"unknown key; {hint}")
    others = [other for other in siblings if other != name]
    hint = f"; if this is meant to be another group, {did_you_mean(name, others)}" if others else ""
    raise document.error(key, f"expected the key 'orbit' or 'file'{hint}")
