"""This module holds a validated scenario, and finds the files that it names."""

import dataclasses
import glob
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from jcpd.ephem.groups import Group, Masked
from jcpd.ephem.hashes import file_hash
from jcpd.ephem.moon import built_in_kernel
from jcpd.ephem.settings import Settings
from jcpd.ephem.sources.table import FromFile
from jcpd.ephem.spice.metakernel import is_meta_kernel, members
from jcpd.errors import JcpdError
from jcpd.network.parts import RoleName
from jcpd.text.toml import Document, Key


class Member(NamedTuple):
    """This is one table `[ROLE.NAME]` of a scenario."""

    role: RoleName
    name: str
    group: Group
    role_key: str  # as the scenario spells it

    @property
    def key(self) -> Key:
        return self.role_key, self.name


@dataclasses.dataclass(frozen=True)
class Scenario:
    """This is a validated scenario. Its `document` knows the line of a key. Paths count from `folder`."""

    settings: Settings
    members: list[Member]
    document: Document
    folder: Path
    copies: Mapping[str, list[Path]] = dataclasses.field(default_factory=dict)
    """The files behind each name, where they are not in `folder`. A cluster's worker has copies."""

    def files(self, patterns: list[str], key: Key) -> list[Path]:
        """Return the files that `key` names by `patterns`. A meta-kernel is followed by its members."""
        names = map(str.strip, patterns)
        return [path for name in names for path in self.copies.get(name) or self._search(name, key)]

    def _search(self, pattern: str, key: Key) -> list[Path]:
        """Find the file of this name, or else those that match it as a pattern. There must be one."""
        try:
            matching = _matching_files(self.folder, pattern)
        except (OSError, ValueError, RuntimeError):
            matching = []
        if not matching:
            missing = self.folder / pattern
            raise self.document.error(key, f"there is no file {missing} (paths are relative to the scenario)")
        paths = []
        try:
            for path in matching:
                paths += [path, *members(path, self.folder)] if is_meta_kernel(path) else [path]
        except OSError as error:
            raise self.document.error(key, f"cannot read {error.filename}: {error.strerror}") from None
        except JcpdError as error:
            raise self.document.error(key, str(error)) from None
        return paths

    def kernels(self) -> list[Path]:
        """Return the planetary kernel, and then the further ones."""
        given = self.settings.planetary_kernel
        planetary = self.files([given], ["planetary_kernel"])[0] if given else built_in_kernel()
        return [planetary, *self.files(self.settings.kernels, ["kernels"])]

    def file_keys(self) -> list[tuple[Key, list[str]]]:
        """Return each key that can name files, with the names that it gives."""
        planetary = self.settings.planetary_kernel
        return [
            (["planetary_kernel"], [planetary] if planetary else []),
            (["kernels"], self.settings.kernels),
            *(
                ([*member.key, "file"], member.group.file)
                for member in self.members
                if isinstance(member.group, FromFile)
            ),
            *(
                ([*member.key, "mask"], [member.group.mask])
                for member in self.members
                if isinstance(member.group, Masked) and isinstance(member.group.mask, str)
            ),
        ]

    def named_files(self) -> dict[str, list[Path]]:
        """Return the files behind each name or pattern that the scenario gives."""
        return {name.strip(): self.files([name], key) for key, names in self.file_keys() for name in names}

    def data_files(self) -> list[Path]:
        """Return every file that the scenario reads, once."""
        named = (path for paths in self.named_files().values() for path in paths)
        return list(dict.fromkeys([*self.kernels(), *named]))

    def file_hashes(self) -> list[str]:
        return [file_hash(path) for path in self.data_files()]

    def options(self) -> dict[str, Any]:
        """Return the keys that shape the result, in one spelling and without paths."""
        options = self.settings.model_dump(mode="json", exclude_none=True)
        for role, name, group, _ in self.members:
            options.setdefault(role, {})[name] = group.model_dump(mode="json", exclude_none=True)
        return options


def _matching_files(folder: Path, pattern: str) -> list[Path]:
    path = Path(pattern).expanduser()
    if (folder / path).is_file():
        return [folder / path]
    names = glob.glob(str(path).replace("\\", "/"), root_dir=folder)  # noqa: PTH207 (it may be absolute)
    return [folder / name for name in sorted(names) if (folder / name).is_file()]
