"""This module reads the CCSDS Orbit Mean-Elements Message (502.0-B).

It may be in KVN or XML, or in CelesTrak's JSON or CSV.
"""

import csv
import io
import json
import re
from collections.abc import Iterable, Iterator

from jcpd.ephem.sources.base import TextFile
from jcpd.ephem.sources.ccsds import Field, read_fields, required
from jcpd.ephem.sources.elements import ElementSet
from jcpd.text.numbers import NumberColumn, plain_columns
from jcpd.text.spreadsheet import Layout, find_layout, fold_heading

_Record = dict[str, Field]

# By key: the attribute of ElementSet, and the only unit that is read.
_ELEMENTS = {
    "MEAN_MOTION": ("revolutions_per_day", "REV/DAY"),
    "ECCENTRICITY": ("eccentricity", ""),
    "INCLINATION": ("inclination_deg", "DEG"),
    "RA_OF_ASC_NODE": ("raan_deg", "DEG"),
    "ARG_OF_PERICENTER": ("argument_of_perigee_deg", "DEG"),
    "MEAN_ANOMALY": ("mean_anomaly_deg", "DEG"),
    "BSTAR": ("bstar", "1/ER"),
}
# JSON and CSV leave these out, and then mean what SGP4 needs.
_SETTINGS = {
    "CENTER_NAME": ("centre", ("EARTH",)),
    "MEAN_ELEMENT_THEORY": ("theory", ("SGP4", "SGP/SGP4", "SDP4", "TLE")),
    "REF_FRAME": ("frame", ("TEME",)),
    "TIME_SYSTEM": ("time system", ("UTC",)),
    "EPHEMERIS_TYPE": ("ephemeris type", ("0", "2", "3", "0.0", "SGP4")),
}


def read_omm(file: TextFile) -> list[ElementSet]:
    start = file.text.lstrip()[:1]
    records: Iterable[_Record]
    if start in ("[", "{"):
        records = _json_records(file)
    elif start != "<" and (layout := csv_layout(file.text)):
        records = list(_csv_records(file, layout))
        _make_numbers_plain(file, records, layout)
    else:
        records = _ccsds_records(file)
    sets = [_element_set(file, record) for record in records if record]
    if not sets:
        raise file.cut_short("at least one set of mean elements")
    return sets


def csv_layout(text: str) -> Layout | None:
    """Find the headings of OMM in CSV. Return None unless three or more name an element."""
    wanted = {key.lower() for key in _ELEMENTS}
    layout = find_layout(text, wanted)
    return layout if layout and len(wanted & set(layout.columns)) > 2 else None


def _json_records(file: TextFile) -> Iterator[_Record]:
    """Yield a record for each object. Python's JSON keeps no lines, so they are counted to its brace."""
    try:
        content = json.loads(file.text, parse_float=str, parse_int=str, parse_constant=str)
    except json.JSONDecodeError as error:
        raise file.error(error.lineno, f"expected valid JSON ({error.msg}, column {error.colno})") from None
    except RecursionError:
        raise file.error(1, "expected a list of OMM objects") from None
    braces = re.finditer(r'\{\s*"', file.text)
    line, position = 1, 0
    for item in content if isinstance(content, list) else [content]:
        if brace := next(braces, None):
            line, position = line + file.text.count("\n", position, brace.start()), brace.start()
        if not isinstance(item, dict):
            raise file.expected(line, "an OMM object", str(item))
        fields = (
            Field(line, fold_heading(key).upper(), str(value or "").strip()) for key, value in item.items()
        )
        yield {field.key: field for field in fields}


def _csv_records(file: TextFile, layout: Layout) -> Iterator[_Record]:
    keys = [column.upper() for column in layout.columns]
    while not keys[-1]:
        keys.pop()
    reader = csv.reader(io.StringIO(file.text), delimiter=layout.delimiter, skipinitialspace=True)
    try:
        for row in reader:
            cells, line = [cell.strip() for cell in row], reader.line_num
            if line <= layout.heading_line or not any(cells) or cells[0].startswith("#"):
                continue
            if len(cells) < len(keys) or any(cells[len(keys) :]):
                raise file.error(line, f"expected {len(keys)} values, one for each column, not {len(cells)}")
            if cells[keys.index("INCLINATION") if "INCLINATION" in keys else 0].upper() == "INCLINATION":
                continue  # the headings again, in files that were joined
            yield {key: Field(line, key, cell) for key, cell in zip(keys, cells, strict=False)}
    except csv.Error as error:
        raise file.error(reader.line_num, f"expected CSV ({error})") from None


def _make_numbers_plain(file: TextFile, records: list[_Record], layout: Layout) -> None:
    """Give the elements of a CSV a decimal point and no thousands marks, in place."""
    keys = [key for key in _ELEMENTS if key.lower() in layout.columns]
    columns = [NumberColumn(key, [record[key].value for record in records]) for key in keys]
    plain = plain_columns(columns, layout.delimiter, lambda row: file.place(records[row][keys[0]].line))
    for key, texts in zip(keys, plain, strict=True):
        for record, text in zip(records, texts, strict=True):
            if text != record[key].value:
                record[key] = record[key]._replace(value=text)


def _ccsds_records(file: TextFile) -> Iterator[_Record]:
    """Yield a record for each message in KVN or XML."""
    record: _Record = {}
    for field in read_fields(file):
        if not field.key:
            raise file.expected(field.line, "KEY = value", field.value)
        repeats_name = field.key == "OBJECT_NAME" and field.key in record
        if field.key in ("CCSDS_OMM_VERS", "OMM_START") or repeats_name:
            if record.keys() & {"OBJECT_NAME", "EPOCH"}:
                yield record
            record = {}
        elif field.key in record and field.key in _ELEMENTS:
            raise file.error(field.line, f"expected CCSDS_OMM_VERS before a second {field.key}")
        record.setdefault(field.key, field)
    yield record


def _element_set(file: TextFile, record: _Record) -> ElementSet:
    """Convert a record, and refuse one whose centre, frame, time system or theory is not SGP4's."""
    line = min(field.line for field in record.values())
    for key, (what, known) in _SETTINGS.items():
        if key in record and record[key].value:
            file.convertible(record[key].line, what, record[key].value, dict.fromkeys(known))
    numbers = {}
    for key, (attribute, unit) in _ELEMENTS.items():
        field = required(file, record, key, line)
        if field.unit and key != "BSTAR":
            file.convertible(field.line, "unit", field.unit, {unit: None})
        numbers[attribute] = file.number(field.line, field.value, key)
    epoch = required(file, record, "EPOCH", line)
    name, number, designator = (
        record[key].value if key in record else "" for key in ("OBJECT_NAME", "NORAD_CAT_ID", "OBJECT_ID")
    )
    if not (name or number or designator):
        raise file.error(line, "expected OBJECT_NAME or NORAD_CAT_ID in the record that starts here")
    number = number.removesuffix(".0").lstrip("0") or designator
    return ElementSet(file, line, name, number, designator, file.stamp(epoch.line, epoch.value), **numbers)
