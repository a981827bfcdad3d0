"""Read a scenario, apply overrides to it, and validate it."""

import copy
import dataclasses
import glob
import os
import tomllib
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator, Field, PlainValidator

from jcpd.arrow.reader import open_bytes
from jcpd.ephem.groups import ORBITS, FromFile, Group, Outage, Station
from jcpd.ephem.moon import built_in_kernel
from jcpd.errors import JcpdError, did_you_mean, listed
from jcpd.network.header import Count, RoleName
from jcpd.text.decoding import decode, read_stream
from jcpd.text.spelling import parse_duration_s, parse_moment
from jcpd.text.toml import Document, Key, OneOrMore, Table, fold_key, parse_toml, read_toml

ROLES: tuple[RoleName, ...] = ("gnss", "lp", "user", "station")
_BUILT_IN = Path(__file__).parent / "scenarios"

Seconds = Annotated[float, Field(gt=0), BeforeValidator(parse_duration_s, json_schema_input_type=str | float)]
_Groups = Annotated[dict[str, Any], Field(exclude=True)]


class TimingTable(Table):
    state: Seconds = 360.0
    long_slot: Seconds = 9.0
    short_slot: Seconds = 3.0


class RangingTable(Table):
    gnss_interval: Count = 19
    lp_interval: Count = 20
    user_interval: Count = 20


class Settings(Table):
    """A jcpd scenario."""

    name: str = ""
    epoch: Annotated[datetime, PlainValidator(parse_moment, json_schema_input_type=str)] = Field(exclude=True)
    duration: Seconds
    step: Seconds | None = None
    grazing_altitude_km: float = Field(0.0, ge=0, le=1e5)
    ut1_minus_utc_s: float = Field(0.0, ge=-1, le=1)
    planetary_kernel: str | None = Field(None, exclude=True)
    kernels: OneOrMore[str] = Field([], exclude=True)
    timing: TimingTable = Field(default_factory=TimingTable)
    ranging: RangingTable = Field(default_factory=RangingTable)
    outages: OneOrMore[Outage] = []
    gnss: _Groups = {}
    lp: _Groups = {}
    user: _Groups = {}
    station: _Groups = {}


class Member(NamedTuple):
    """One table `[ROLE.NAME]`."""

    role: RoleName
    name: str
    group: Group

    @property
    def key(self) -> Key:
        return self.role, self.name


@dataclasses.dataclass(frozen=True)
class Scenario:
    settings: Settings
    members: list[Member]
    document: Document
    folder: Path
    found: Mapping[str, list[Path]] = dataclasses.field(default_factory=dict)
    """Where the named files are, if not in `folder`: on a cluster's worker they are copies."""

    def files(self, patterns: list[str], key: Key) -> list[Path]:
        """The files that a key names, relative to the scenario. A name that is no file may be a pattern."""
        paths = []
        for pattern in map(str.strip, patterns):
            try:
                found = self.found.get(pattern) or _matching_files(self.folder, pattern)
            except (OSError, ValueError, RuntimeError):
                found = []
            if not found:
                missing = self.folder / pattern
                raise self.document.error(
                    key, f"there is no file {missing} (paths are relative to the scenario)"
                )
            paths += found
        return paths

    def kernels(self) -> list[Path]:
        """The planetary kernel, and then the further ones."""
        own = self.settings.planetary_kernel
        planetary = self.files([own], ["planetary_kernel"])[0] if own else built_in_kernel()
        return [planetary, *self.files(self.settings.kernels, ["kernels"])]

    def file_keys(self) -> list[tuple[Key, list[str]]]:
        """Each key that can name files, with the names that it gives."""
        own = self.settings.planetary_kernel
        return [
            (["planetary_kernel"], [own] if own else []),
            (["kernels"], self.settings.kernels),
            *(
                ([*one.key, "file"], one.group.file)
                for one in self.members
                if isinstance(one.group, FromFile)
            ),
        ]

    def named_files(self) -> dict[str, list[Path]]:
        return {name.strip(): self.files([name], key) for key, names in self.file_keys() for name in names}

    def data_files(self) -> list[Path]:
        """Every file that the scenario reads, once."""
        named = (path for paths in self.named_files().values() for path in paths)
        return list(dict.fromkeys([*self.kernels(), *named]))

    def options(self) -> dict[str, Any]:
        """What shapes the result, in one spelling and without paths."""
        options = self.settings.model_dump(mode="json", exclude_none=True)
        for role, name, group in self.members:
            options.setdefault(role, {})[name] = group.model_dump(mode="json", exclude_none=True)
        return options


def _matching_files(folder: Path, pattern: str) -> list[Path]:
    path = Path(pattern).expanduser()
    if (folder / path).is_file():
        return [folder / path]
    names = glob.glob(str(path).replace("\\", "/"), root_dir=folder)  # noqa: PTH207 (it may be absolute)
    return [folder / name for name in sorted(names) if (folder / name).is_file()]


def built_in_names() -> list[str]:
    return sorted(path.stem for path in _BUILT_IN.glob("*.toml"))


def load_scenario(source: "str | os.PathLike[str]", overrides: Mapping[str, Any] | None = None) -> Scenario:
    """From a TOML file, a built-in name, or `-` for standard input. `overrides` has dotted keys."""
    path, name = Path(source), os.fspath(source).strip().lower()
    if name in built_in_names() and not path.is_file():
        document, folder = (
            Document(read_toml(_BUILT_IN / f"{name}.toml").fields, f"the scenario {name!r}"),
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
        Member(role, name.strip(), _group(document, role, name, table, getattr(settings, role)))
        for role in ROLES
        for name, table in getattr(settings, role).items()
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
    for depth, part in enumerate(parts, 1):
        key = (
            part if part in fields else next((key for key in fields if fold_key(key) == fold_key(part)), part)
        )
        if depth == len(parts):
            fields[key] = copy.deepcopy(value)
        elif not isinstance(fields := fields.setdefault(key, {}), dict):
            raise JcpdError(f"cannot set {dotted_key}: {'.'.join(parts[:depth])} is a value, not a table")


def _group(
    document: Document, role: RoleName, name: str, table: object, siblings: Mapping[str, Any]
) -> Group:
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
