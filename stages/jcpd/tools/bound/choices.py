"""The names that users choose among. Nothing heavy is imported here, because `--help` lists them."""

from enum import StrEnum

AIMS = ("missing_user_links", "missing_ranging_links", "wait_s")  # in order
LABEL = "bound"  # of the bound's rows, in the column `plan`


class By(StrEnum):
    PLAN = "plan"
    NODE = "node"
    STATE = "state"
