"""This module reads both notations of CCSDS orbit messages (502.0-B), KVN and XML, as one run of fields."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple
from xml.parsers import expat

from jcpd.ephem.sources.base import TextFile

_KEY_VALUE = re.compile(r"(\w+)\s*=\s*(.*)")
_MARKER = re.compile(r"[A-Z_]+_(START|STOP)")
_XML_MARKERS = {"METADATA": "META", "COVARIANCEMATRIX": "COVARIANCE", "STATEVECTOR": "STATE", "OMM": "OMM"}


class Field(NamedTuple):
    """A field is `KEY = value`, a marker such as META_START with no value, or a line of data with no key."""

    line: int
    key: str
    value: str = ""
    unit: str = ""


def required(file: TextFile, fields: Mapping[str, Field], key: str, line: int) -> Field:
    """Return the field of `key`, and refuse the record that starts at `line` if it has none."""
    if key not in fields or not fields[key].value:
        raise file.error(line, f"expected {key} in the record that starts here")
    return fields[key]


def read_fields(file: TextFile) -> Iterator[Field]:
    return _xml_fields(file) if file.text.lstrip().startswith("<") else _kvn_fields(file)


def _kvn_fields(file: TextFile) -> Iterator[Field]:
    for number, line in file.lines():
        if line[:7].upper() == "COMMENT":
            continue
        if pair := _KEY_VALUE.fullmatch(line):
            key, value, unit = pair[1].upper(), pair[2], ""
            if value.endswith("]") and "[" in value and not key.startswith("OBJECT"):
                value, _, unit = value[:-1].rpartition("[")
            yield Field(number, key, value.strip(), unit.strip())
        else:
            yield Field(number, line.upper()) if _MARKER.fullmatch(line.upper()) else Field(number, "", line)


def _xml_fields(file: TextFile) -> Iterator[Field]:
    """Return the elements that have text as fields, and mark the blocks as KVN does."""
    # expat itself, because ElementTree keeps no line numbers.
    parser = expat.ParserCreate()
    text = file.text.lstrip()
    lines_before = file.text.count("\n", 0, len(file.text) - len(text))
    fields: list[Field] = []
    opened: list[Field] = []
    content: list[str] = []

    def start(tag: str, attributes: dict[str, str]) -> None:
        key, line = tag.rpartition(":")[2].upper(), lines_before + parser.CurrentLineNumber
        opened.append(Field(line, key, unit=attributes.get("units", "")))
        content.clear()
        if key in _XML_MARKERS:
            fields.append(Field(line, f"{_XML_MARKERS[key]}_START"))

    def end(_tag: str) -> None:
        field, value = opened.pop(), "".join(content).strip()
        content.clear()
        if field.key in _XML_MARKERS:
            fields.append(Field(field.line, f"{_XML_MARKERS[field.key]}_STOP"))
        elif value and field.key != "COMMENT":
            fields.append(field._replace(value=value))

    def refuse_entity(*_declaration: object) -> None:
        raise file.error(lines_before + parser.CurrentLineNumber, "expected XML without entity declarations")

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.EntityDeclHandler = content.append, refuse_entity
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        raise file.error(lines_before + error.lineno, f"expected well-formed XML ({cause})") from None
    return iter(fields)
