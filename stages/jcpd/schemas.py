"""`python -m jcpd.schemas FOLDER` writes the JSON Schemas, for other languages and for editors."""

import json
import sys
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter
from pydantic.json_schema import models_json_schema

from jcpd.ephem.groups import Station
from jcpd.ephem.orbits.tables import ORBITS
from jcpd.ephem.settings import ROLE_KEYS, Settings
from jcpd.ephem.sources.table import FromFile
from jcpd.network.columns import COLUMNS
from jcpd.network.formats import NEWEST_FORMAT, Format1, Format2, Format3
from jcpd.output import write_text
from jcpd.schedule.interface import Parameters
from jcpd.studies.sweep.study import StudyFile
from jcpd.text.toml import Table

_DIALECT = {"$schema": "https://json-schema.org/draft/2020-12/schema"}


def contracts() -> dict[str, Any]:
    """Return the schemas by file name. They describe the plain spelling; the commands take others too."""
    parameters = Parameters.model_json_schema()
    del parameters["required"]  # Group 2's values stand in
    return {
        "header.schema.json": _DIALECT | TypeAdapter(Format1 | Format2 | Format3).json_schema(),
        "scenario.schema.json": _DIALECT | _scenario_schema(),
        "parameters.schema.json": _DIALECT | parameters,
        "study.schema.json": _DIALECT | StudyFile.model_json_schema(),
        "columns.json": {"format": NEWEST_FORMAT}
        | {kind: [column._asdict() for column in columns] for kind, columns in COLUMNS.items()},
    }


def _scenario_schema() -> dict[str, Any]:
    models: list[type[Table]] = [Settings, Station, FromFile, *ORBITS.values()]
    definitions = models_json_schema([(model, "validation") for model in models])[1]["$defs"]
    for name, model in ORBITS.items():
        definitions[model.__name__]["properties"]["orbit"] = {"const": name}
    schema = definitions.pop(Settings.__name__)
    for role in ROLE_KEYS:
        kinds: list[type[Table]] = [Station] if role == "station" else [FromFile, *ORBITS.values()]
        groups = {"anyOf": [{"$ref": f"#/$defs/{kind.__name__}"} for kind in kinds]}
        schema["properties"][role] = {"type": "object", "additionalProperties": groups}
    return {**schema, "$defs": definitions}


if __name__ == "__main__":
    for file_name, contract in contracts().items():
        write_text(Path(sys.argv[1], file_name), json.dumps(contract, indent=1) + "\n")
