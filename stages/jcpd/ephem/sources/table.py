"""This model holds the table of a scenario that gives a `file`."""

from collections.abc import Callable
from datetime import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, PlainSerializer, PlainValidator, model_validator

from jcpd.ephem.groups import Masked, Spacecraft, lower_case
from jcpd.ephem.sources.conventions import (
    axes_named,
    centre_named,
    time_scale_named,
    units_named,
    zone_offset_s,
)
from jcpd.text.spelling import parse_moment
from jcpd.text.toml import OneOrMore, fold_key

Format = Literal["sp3", "tle", "omm", "oem", "horizons", "spk", "stk", "table"]
_TimeFormat = Literal["jd", "mjd", "gmat", "excel", "matlab", "unix", "seconds", "minutes", "hours", "days"]
_Moment = Annotated[
    datetime,
    PlainValidator(parse_moment, json_schema_input_type=str),
    PlainSerializer(lambda moment: moment.isoformat()),
]


def _known_to(meaning: Callable[[str], object]) -> AfterValidator:
    """Make a validator that keeps a name as it is, if `meaning` knows it."""

    def check(name: str) -> str:
        meaning(name)
        return name

    return AfterValidator(check)


class FromFile(Masked, Spacecraft):
    """These nodes are the objects of one orbit file, or of several that follow each other.

    With a mask they stand on the Moon.
    """

    file: OneOrMore[str] = Field(min_length=1, exclude=True)
    format: Annotated[Format, lower_case] | None = None
    select: OneOrMore[str | int] | None = Field(None, min_length=1)
    body: int | str | None = None
    centre: Annotated[str, _known_to(centre_named)] | None = None
    frame: str | None = None
    units: Annotated[str, _known_to(units_named)] | None = None
    time_system: Annotated[str, _known_to(time_scale_named)] | None = None
    time_zone: Annotated[str, _known_to(zone_offset_s)] | None = None
    date_order: Annotated[Literal["dmy", "mdy"], lower_case] | None = None
    columns: list[str] | None = Field(None, min_length=4)
    time_format: Annotated[_TimeFormat, lower_case] | None = None
    time_origin: _Moment | None = None

    @model_validator(mode="before")
    @classmethod
    def _respell_centre(cls, fields: Any) -> Any:
        if not isinstance(fields, dict) or "centre" in map(fold_key, fields):
            return fields
        return {"centre" if fold_key(key) == "center" else key: value for key, value in fields.items()}

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        if self.select and self.body is not None:
            raise ValueError("give 'select' or 'body', not both")
        if self.frame and self.centre:
            axes_named(self.frame, centre_named(self.centre))
        return self

    @property
    def patterns(self) -> list[str]:
        """Return the patterns that pick objects out of the files, or none if all are wanted."""
        return [str(pattern) for pattern in self.select or []] if self.body is None else [str(self.body)]

    def declarations(self) -> list[str]:
        """Return the keys that are given to say what a plain table does not."""
        keys = ("centre", "frame", "units", "columns")
        of_time = ("time_system", "time_zone", "date_order", "time_format", "time_origin")
        return [key for key in (*keys, *of_time) if getattr(self, key) is not None]
