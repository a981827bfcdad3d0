"""This module compares names as people type them, whatever their case and spacing."""

import fnmatch


def fold_name(name: str) -> str:
    """Return the form in which names are compared: lower case, with single spaces."""
    return " ".join(name.casefold().split())


def matches(name: str, pattern: str) -> bool:
    """Tell whether `pattern` is the name, or fits it with `*`, `?` and `[...]`."""
    name, pattern = fold_name(name), fold_name(pattern)
    return name == pattern or fnmatch.fnmatchcase(name, pattern)
