"""The names that users choose among. Nothing heavy is imported here, because `--help` lists them."""

from enum import StrEnum


class By(StrEnum):
    PLAN = "plan"
    NODE = "node"
    STATE = "state"
