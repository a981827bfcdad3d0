"""This module finds the scenarios that come with jcpd. It imports nothing heavy, since `jcpd` lists them."""

from pathlib import Path

from jcpd.errors import JcpdError, did_you_mean

FOLDER = Path(__file__).parent / "ephem" / "scenarios"


def built_in_names() -> list[str]:
    return sorted(path.stem for path in FOLDER.glob("*.toml"))


def built_in_text(name: str) -> str:
    if (folded := name.strip().lower()) not in built_in_names():
        raise JcpdError(f"there is no built-in scenario {name!r}; {did_you_mean(name, built_in_names())}")
    return (FOLDER / f"{folded}.toml").read_text("utf-8")
