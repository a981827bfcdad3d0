"""Names as people type them."""

import fnmatch


def fold_name(name: str) -> str:
    return " ".join(name.casefold().split())


def matches(name: str, pattern: str) -> bool:
    """Whether `pattern` is the name, or fits it with `*`, `?` and `[...]`, whatever the case and spacing."""
    name, pattern = fold_name(name), fold_name(pattern)
    return name == pattern or fnmatch.fnmatchcase(name, pattern)
