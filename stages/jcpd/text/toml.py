"""This module reads the TOML files that people type: scenarios, parameters and studies."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from jcpd.errors import JcpdError, did_you_mean, plain_words
from jcpd.text.decoding import read_text
from jcpd.text.leap import load_toml
from jcpd.text.numbers import plain_spelling_advice

Key = Sequence[str | int]
_Model = TypeVar("_Model", bound=BaseModel)
_Item = TypeVar("_Item")


class _SingleAllowed:
    """This annotation takes a lone value for a list of one, and says so in the JSON Schema."""

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        listed = BeforeValidator(lambda value: list(value) if isinstance(value, list | tuple) else [value])
        return listed.__get_pydantic_core_schema__(source, handler)

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> Any:
        many = handler(schema)
        return {"anyOf": [many, many["items"]]}


OneOrMore = Annotated[list[_Item], _SingleAllowed()]


class _KeyError(ValueError):
    """This is a fault in one key of a table. It carries the key, so that the message can give its line."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


class Table(BaseModel):
    """This is a TOML table. Keys may be in any case, and for an unknown one the nearest is suggested."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _fold_keys(cls, fields: Any) -> Any:
        if not isinstance(fields, Mapping):
            return fields
        folded: dict[str, Any] = {}
        for key, value in fields.items():
            name = fold_key(str(key))
            if name not in cls.model_fields:
                raise _KeyError(key, f"unknown key; {did_you_mean(name, cls.model_fields)}")
            if name in folded:
                value = _merged(key, folded[name], value)
            if isinstance(value, bool) and cls.model_fields[name].annotation not in (bool, bool | None):
                raise _KeyError(key, "true or false is not a value for this key")
            folded[name] = value
        return folded


def _merged(key: str, earlier: object, later: object) -> dict[str, Any]:
    """Join two parts of one table, such as `[LP.a]` and `[lp.b]`. Refuse any other key that comes twice."""
    if isinstance(earlier, dict) and isinstance(later, dict) and not earlier.keys() & later.keys():
        return earlier | later
    raise _KeyError(key, "this key is given twice")


def fold_key(key: str) -> str:
    """Return the form in which keys are compared: lower case, with underscores for hyphens."""
    return key.strip().casefold().replace("-", "_")


@dataclass(frozen=True)
class Document:
    """This is parsed TOML that can still say on which line a key stands."""

    fields: dict[str, Any]
    label: str
    text: str = ""

    def validate(self, model: type[_Model], fields: object, key: Key = ()) -> _Model:
        """Return `fields`, which stand at `key`, as a `model`. Raises JcpdError for their first fault."""
        try:
            return model.model_validate(fields)
        except ValidationError as error:
            first = error.errors()[0]
        cause = first.get("ctx", {}).get("error")
        place = [*key, *first["loc"], *([cause.key] if isinstance(cause, _KeyError) else [])]
        if cause is not None:
            raise self.error(place, str(cause))
        if first["type"] == "missing":
            raise self.error(place, "this key is required")
        wants_number = first["type"] in ("float_parsing", "int_parsing")
        advice = plain_spelling_advice(first["input"]) if wants_number else ""
        raise self.error(place, f"{plain_words(first['msg'])}, not {first['input']!r}{advice}")

    def error(self, key: Key, message: str) -> JcpdError:
        """Make an error whose message starts with the file, the line and the dotted key."""
        line = self._line_of(key)
        place = [f"{self.label}, line {line}" if line else self.label, ".".join(map(str, key)), message]
        return JcpdError(": ".join(filter(None, place)))

    def _line_of(self, key: Key) -> int | None:
        """Find the line that spells the most of `key`, since tomllib keeps no positions."""
        wanted = [fold_key(part) for part in key if isinstance(part, str)]
        table: list[str] = []
        best_depth, best_line = 0, None
        for number, line in enumerate(self.text.split("\n"), 1):
            if header_or_key := re.match(r"\s*(?:\[+([^]=,]+)\]|([^=#\[]+)=)", line):
                parts = [
                    fold_key(part.strip().strip("\"'"))
                    for part in (header_or_key[1] or header_or_key[2]).split(".")
                ]
                table, path = (parts, parts) if header_or_key[1] else (table, table + parts)
                if path == wanted[: len(path)] and len(path) > best_depth:
                    best_depth, best_line = len(path), number
        return best_line


def read_toml(path: "str | os.PathLike[str]") -> Document:
    return parse_toml(read_text(path), os.fspath(path))


def parse_toml(text: str, label: str) -> Document:
    """Parse TOML, and quote the line at fault if it is not valid. `label` names the text in messages."""
    try:
        return Document(load_toml(text), label, text)
    except (ValueError, RecursionError) as error:
        place = re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", str(error))
        if not place:
            raise JcpdError(f"{label} is not valid TOML: {error}") from None
        line = text.split("\n")[int(place[2]) - 1].strip()
        advice = '; expected key = value, with text and durations in straight quotes, as in "7d"'
        raise JcpdError(
            f"{label}, line {place[2]}: {line[:80]!r} is not valid TOML ({place[1]})"
            + ("" if "twice" in place[1] or "overwrite" in place[1] else advice)
        ) from None


def parse_assignment(text: str, option: str) -> tuple[str, Any]:
    """Split the `KEY=VALUE` of an option. The value is read as TOML, or else as plain text."""
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise JcpdError(f"{option} takes KEY=VALUE, not {text!r}")
    try:
        return key.strip(), load_toml(f"value = {value}")["value"]
    except (ValueError, RecursionError):
        return key.strip(), value.strip()
