"""The names that users choose among. Nothing heavy is imported here, because `--help` lists them."""

from enum import StrEnum


class Form(StrEnum):
    TABLE = "table"
    JSON = "json"
    CSV = "csv"
    ARROW = "arrow"


class By(StrEnum):
    PLAN = "plan"
    GROUP = "group"
    NODE = "node"
    STATE = "state"
    NODE_STATE = "node-state"
