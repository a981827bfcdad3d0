"""J-CPD's sixteen parameters are read from a built-in set, or from a user's file or mapping."""

import functools
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TypeAlias

from pydantic import Field

from jcpd.errors import JcpdError, did_you_mean, listed, warn
from jcpd.text.toml import Document, Table, fold_key, read_toml

_BUILT_IN = Path(__file__).parent / "parameter_sets"
DEFAULT_SET = "group2"

ParameterSource: TypeAlias = "str | os.PathLike[str] | Mapping[str, float]"


class Parameters(Table):
    """These are the constants of J-CPD's potentials."""

    communication_gnss: float = Field(description="C_c of a GNSS satellite")
    communication_lp: float = Field(description="C_c of an LP satellite")
    height_gnss_lp: float = Field(description="h from a GNSS satellite to an LP anchor")
    height_gnss_gnss: float = Field(description="h from a GNSS satellite to a GNSS anchor")
    height_lp_gnss: float = Field(description="h from an LP satellite to a GNSS anchor")
    height_lp_lp: float = Field(description="h from an LP satellite to an LP anchor")
    ranging_gnss: float = Field(description="C_r of a GNSS satellite")
    ranging_lp: float = Field(description="C_r of an LP satellite")
    ranging_bias_gnss: float = Field(description="B_r of a GNSS satellite")
    ranging_bias_lp: float = Field(description="B_r of an LP satellite")
    exclusion_lp: float = Field(description="C_e towards an LP satellite")
    exclusion_user: float = Field(description="C_e towards a user")
    exclusion_bias_lp: float = Field(description="B_e towards an LP satellite")
    exclusion_bias_user: float = Field(description="B_e towards a user")
    service: float = Field(description="C_U")
    service_bias: float = Field(description="B_U")


def built_in_sets() -> dict[str, Path]:
    """Return the file of each built-in set, by its name."""
    return {path.stem: path for path in sorted(_BUILT_IN.glob("*.toml"))}


def load_parameters(source: ParameterSource) -> Parameters:
    """Read parameters from a built-in set's name, a TOML file or a mapping.

    Keys that are left out take Group 2's values, with a warning if the source is a file.
    """
    document = (
        Document(dict(source), "the parameters") if isinstance(source, Mapping) else read_toml(_path(source))
    )
    if not document.fields and not isinstance(source, Mapping):
        raise JcpdError(f"{document.label} has no parameters; expected lines such as 'service = 10'")
    given = {fold_key(key) for key in document.fields}
    left_out = {key: value for key, value in read_toml(_path(DEFAULT_SET)).fields.items() if key not in given}
    parameters = document.validate(Parameters, {**left_out, **document.fields})
    if left_out and not isinstance(source, Mapping):
        warn(f"{document.label} leaves out {listed(left_out)}; Group 2's values stand in")
    return parameters


@functools.lru_cache(16)
def built_in_name(parameters: Parameters) -> str | None:
    """Return the name of the built-in set with these very values, or None."""
    return next((name for name in built_in_sets() if load_parameters(name) == parameters), None)


def _path(source: "str | os.PathLike[str]") -> Path:
    """Return the file of a built-in set or a path. A built-in name comes before a file that has it."""
    text, known = os.fspath(source), built_in_sets()
    if isinstance(source, str) and (name := "".join(text.lower().split())) in known:
        return known[name]
    if not Path(text).exists():
        raise JcpdError(f"there is no parameter file or built-in set {text!r}; {did_you_mean(text, known)}")
    return Path(text)
