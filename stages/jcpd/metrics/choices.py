"""Users choose among these names. Nothing heavy is imported here, because `--help` lists them."""

from enum import StrEnum


class Form(StrEnum):
    """A table is written in one of these forms."""

    TABLE = "table"
    JSON = "json"
    CSV = "csv"
    ARROW = "arrow"


class By(StrEnum):
    """This says what gets a row of its own."""

    PLAN = "plan"
    GROUP = "group"
    NODE = "node"
    STATE = "state"
    NODE_STATE = "node-state"
