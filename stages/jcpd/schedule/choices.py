"""The names that users choose among. Nothing heavy is imported here, because `--help` lists them."""

from enum import StrEnum


class Algorithm(StrEnum):
    JCPD = "jcpd"
    FCP = "fcp"
    FCP_ORIGINAL = "fcp-original"


class Matcher(StrEnum):
    NATIVE = "native"
    NETWORKX = "networkx"
