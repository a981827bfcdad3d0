"""These are an export's options. Nothing heavy is imported here, so that --help is quick."""

from dataclasses import dataclass
from enum import StrEnum


class Form(StrEnum):
    ION = "ion"
    HDTN = "hdtn"
    PYCGR = "pycgr"
    CSV = "csv"
    PARQUET = "parquet"
    TIMETABLE = "timetable"


class Window(StrEnum):
    """This chooses which contacts lie between --start and --stop."""

    CUT = "cut"  # the part of each that does
    WHOLE = "whole"  # each that is open at some time there, uncut
    NEW = "new"  # each that begins there, uncut


class Times(StrEnum):
    """This chooses what a contact's seconds count from."""

    PLAN = "plan"
    LOAD = "load"
    UNIX = "unix"


@dataclass(frozen=True)
class ContactOptions:
    window: Window = Window.CUT
    times: Times = Times.PLAN
    join_stations: bool = False
    light_time_guard: bool = False
    both_ranges: bool = False

    def changed(self) -> dict[str, object]:
        """Return the options that are not at their default."""
        defaults = vars(ContactOptions())
        return {name: value for name, value in vars(self).items() if value != defaults[name]}
