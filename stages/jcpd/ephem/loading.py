"""Read a scenario, apply overrides to it, and validate it."""

import copy
import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from jcpd.arrow.reader import open_bytes
from jcpd.built_in import FOLDER, built_in_names
from jcpd.ephem.groups import Group, Station
from jcpd.ephem.orbits.tables import ORBITS
from jcpd.ephem.scenario import Member, Scenario
from jcpd.ephem.settings import ROLE_KEYS, Settings
from jcpd.ephem.sources.table import FromFile
from jcpd.errors import JcpdError, did_you_mean, listed
from jcpd.text.decoding import decode, read_stream
from jcpd.text.toml import Document, fold_key, parse_toml, read_toml


def load_scenario(source: "str | os.PathLike[str]", overrides: Mapping[str, Any] | None = None) -> Scenario:
    """From a TOML file, a built-in name, or `-` for standard input. `overrides` has dotted keys."""
    path, name = Path(source), os.fspath(source).strip().lower()
    if name in built_in_names() and not path.is_file():
        document, folder = (
            Document(read_toml(FOLDER / f"{name}.toml").fields, f"the scenario {name!r}"),
            Path(),
        )
    elif source == "-":
        label = "standard input"
        document, folder = (
            parse_toml(decode(read_stream(open_bytes("-", "a scenario"), label), label), label),
            Path(),
        )
    elif path.exists():
        document, folder = read_toml(path), path.parent
    else:
        raise JcpdError(
            f"there is no scenario file {path}; the built-in scenarios are {listed(built_in_names())}"
        )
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


def _assign(fields: dict[str, Any], dotted_key: str, value: Any) -> None:
    try:
        nested, parts = tomllib.loads(f"{dotted_key} = 0"), []
        while isinstance(nested, dict):
            ((part, nested),) = nested.items()
            parts.append(part)
    except ValueError:
        parts = [part.strip() for part in dotted_key.split(".")]
    if fold_key(parts[0]) in ("lp", "relay"):  # two spellings of one role
        for key in [
            key for key in fields if fold_key(key) in ("lp", "relay") and isinstance(fields[key], dict)
        ]:
            if len(parts) == 1:
                del fields[key]
            elif fold_key(parts[1]) in map(fold_key, fields[key]):
                parts[0] = key
    for depth, part in enumerate(parts, 1):
        key = (
            part if part in fields else next((key for key in fields if fold_key(key) == fold_key(part)), part)
        )
        if depth == len(parts):
            fields[key] = copy.deepcopy(value)
        elif not isinstance(fields := fields.setdefault(key, {}), dict):
            raise JcpdError(f"cannot set {dotted_key}: {'.'.join(parts[:depth])} is a value, not a table")


def _group(document: Document, role: str, name: str, table: object, siblings: Mapping[str, Any]) -> Group:
    key = [role, name]
    if not isinstance(table, dict) or not name.strip():
        raise document.error(key, f"expected a table with a name, such as [{role}.NAME]")
    if role == "station":
        return document.validate(Station, table, key)
    folded = {fold_key(field): value for field, value in table.items()}
    if "orbit" in folded:
        orbit = str(folded["orbit"]).strip().lower()
        if orbit not in ORBITS:
            raise document.error([*key, "orbit"], f"unknown orbit {orbit!r}; {did_you_mean(orbit, ORBITS)}")
        return document.validate(ORBITS[orbit], table, key)
    if "file" in folded:
        return document.validate(FromFile, table, key)
    for field in folded:
        if (hint := did_you_mean(field, ["orbit", "file"])).endswith("?"):
            raise document.error([*key, field], f"unknown key; {hint}")
    others = [other for other in siblings if other != name]
    hint = f"; if this is meant to be another group, {did_you_mean(name, others)}" if others else ""
    raise document.error(key, f"expected the key 'orbit' or 'file'{hint}")
