"""The tables `[ROLE.NAME]` of a scenario: one model for each way of placing nodes."""

import re
from datetime import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator, field_validator, model_validator

from jcpd import limits
from jcpd.network.bodies import EARTH_RADIUS_KM, MOON_RADIUS_KM
from jcpd.network.header import Count
from jcpd.text.spelling import parse_moment_or_offset
from jcpd.text.toml import OneOrMore, Table

_lower = BeforeValidator(lambda word: word.strip().lower() if isinstance(word, str) else word)
_upper = BeforeValidator(lambda word: word.strip().upper() if isinstance(word, str) else word)
_compass = BeforeValidator(
    lambda word: word.strip().lower().removesuffix("ern") if isinstance(word, str) else word
)

When = Annotated[
    datetime | float,
    PlainValidator(parse_moment_or_offset, json_schema_input_type=str | float),
    PlainSerializer(lambda when: when.isoformat() if isinstance(when, datetime) else when),
]
Members = Annotated[int, Field(ge=0, le=limits.MAX_NODES)]
Inclination = Annotated[float, Field(ge=0, le=180)]
Angle = Annotated[float, Field(ge=-360, le=360)]
Family = Annotated[Literal["north", "south"], _compass]

# With 384,400 km as the unit of length, this makes the frame turn once in a sidereal month.
TIME_UNIT_S = 375_190.26


class Outage(Table):
    """From `start` to `stop`, each a UTC time or a duration since the epoch; by default the whole plan."""

    start: When = 0.0
    stop: When | None = None
    node: OneOrMore[str] = Field(["*"], description="name patterns; every node in reach if left out")

    @model_validator(mode="before")
    @classmethod
    def _from_pair(cls, fields: Any) -> Any:
        if isinstance(fields, list) and len(fields) == 2:
            return {"start": fields[0], "stop": fields[1]}
        return fields


class Group(Table):
    cone_deg: float | None = Field(None, gt=0, le=180)
    outages: OneOrMore[Outage] = []


class Station(Group):
    """A place on the WGS84 ellipsoid."""

    latitude_deg: float = Field(ge=-90, le=90)
    longitude_deg: Angle
    altitude_m: float = Field(0.0, ge=-1_000, le=100_000)


class Spacecraft(Group):
    links: Count | None = None


class FromFile(Spacecraft):
    """Objects of one orbit file, or of several that follow each other."""

    file: OneOrMore[str] = Field(min_length=1, exclude=True)
    format: Annotated[Literal["sp3", "tle", "omm", "oem", "horizons", "spk"], _lower] | None = None
    select: OneOrMore[str | int] | None = Field(None, min_length=1)
    body: int | str | None = None

    @model_validator(mode="after")
    def _check_choice(self) -> Self:
        if self.select and self.body is not None:
            raise ValueError("give 'select' or 'body', not both")
        return self


class Orbit(Spacecraft):
    orbit: Annotated[str, _lower]


class Walker(Orbit):
    """A Walker delta shell. `pattern` is satellites/planes/phasing."""

    pattern: str
    altitude_km: float = Field(gt=0, le=1e7)
    inclination_deg: Inclination
    raan_deg: Angle = 0.0
    mean_anomaly_deg: Angle = 0.0

    @field_validator("pattern")
    @classmethod
    def _check_pattern(cls, pattern: str) -> str:
        numbers = re.fullmatch(r"(\d{1,9})/(\d{1,9})/(\d{1,9})", "".join(pattern.split()), re.ASCII)
        satellites, planes, phasing = map(int, numbers.groups()) if numbers else (0, 0, 0)
        if not 0 <= phasing < planes <= satellites or satellites % planes:
            raise ValueError(
                "expected satellites/planes/phasing such as '24/3/1', with planes that divide the satellites "
                f"and a phasing below the planes, not {pattern!r}"
            )
        if satellites > limits.MAX_NODES:
            raise ValueError(f"there are {satellites:,} satellites; the limit is {limits.MAX_NODES:,} nodes")
        return f"{satellites}/{planes}/{phasing}"


class Geo(Orbit):
    """Geostationary satellites."""

    longitude_deg: Angle | None = None
    longitudes_deg: OneOrMore[Angle] | None = None

    @model_validator(mode="after")
    def _check_choice(self) -> Self:
        if (self.longitude_deg is None) == (self.longitudes_deg is None):
            raise ValueError("give either 'longitude_deg' or 'longitudes_deg'")
        return self


class Spread(Orbit):
    """`count` spacecraft, evenly spaced in time along one orbit."""

    count: Members | None = None


class Igso(Spread):
    """Inclined geosynchronous satellites on one ground track."""

    inclination_deg: Inclination
    longitude_deg: Angle
    phase: float = Field(0.0, ge=-1, le=1)


class Kepler(Spread):
    """A two-body orbit about the Earth. Angles refer to the ICRF's equator."""

    semi_major_axis_km: float = Field(gt=0, le=1e7)
    eccentricity: float = Field(0.0, ge=0, lt=1)
    inclination_deg: Inclination = 0.0
    raan_deg: Angle = 0.0
    argument_of_perigee_deg: Angle = 0.0
    mean_anomaly_deg: Angle = 0.0

    @model_validator(mode="after")
    def _check_perigee(self) -> Self:
        if self.semi_major_axis_km * (1 - self.eccentricity) <= EARTH_RADIUS_KM:
            raise ValueError(
                "the perigee is inside the Earth; the semi-major axis counts from the Earth's centre"
            )
        return self


class Libration(Orbit):
    """At rest at a libration point."""

    point: Annotated[Literal["L1", "L2", "L3", "L4", "L5"], _upper]


class Periodic(Spread):
    """A periodic three-body orbit. `phase` is the share of a period gone at the epoch."""

    phase: float = Field(0.0, ge=-1, le=1)
    time_unit_s: float = Field(TIME_UNIT_S, ge=3e5, le=4.5e5)


class Dro(Periodic):
    """A distant retrograde orbit."""

    amplitude_km: float = Field(70_000.0, gt=MOON_RADIUS_KM, le=370_000)


class Halo(Periodic):
    """A halo orbit, picked by its largest distance from the Moon's orbital plane, or by its period."""

    point: Annotated[Literal["L1", "L2"], _upper]
    family: Family = "north"
    amplitude_km: float | None = Field(None, ge=1)
    period: float | None = Field(None, gt=0)

    @model_validator(mode="after")
    def _check_choice(self) -> Self:
        if self.amplitude_km and self.period:
            raise ValueError("give 'amplitude_km' or 'period', not both")
        return self


class Nrho(Periodic):
    """The 9:2 near-rectilinear halo orbit about L2."""

    family: Family = "south"


class Cr3bp(Periodic):
    """Any periodic orbit, from its state and period in the three-body problem's units."""

    state: list[Annotated[float, Field(ge=-100, le=100)]] = Field(min_length=6, max_length=6)
    period: float = Field(gt=0.01, le=100)


class Follow(Orbit):
    """Nodes that ride exactly with others, dealt out to them in turn."""

    of: OneOrMore[str] = Field(min_length=1)
    count: Members | None = None


ORBITS: dict[str, type[Orbit]] = {
    model.__name__.lower(): model
    for model in (Walker, Geo, Igso, Kepler, Libration, Dro, Halo, Nrho, Cr3bp, Follow)
}
