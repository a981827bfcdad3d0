"""Users choose among these names. Nothing heavy is imported here, because `--help` lists them."""

from enum import StrEnum

AIMS = ("missing_user_links", "missing_ranging_links", "wait_s")  # in lexicographic order
LABEL = "bound"  # of the bound's rows, in the column `plan`
HELD_LINKS = "held_links"  # a stored bound without this column takes the scheduler's held links as given


class By(StrEnum):
    """These are the values of `--by`, which says what gets a row of its own."""

    PLAN = "plan"
    NODE = "node"
    STATE = "state"
