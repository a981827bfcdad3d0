"""This module lays out text for a terminal, in which users' words stay plain text.

rich only measures wide characters here. Its tables are far slower, and fit a narrow terminal by cutting
digits from every column; docs/development.md has the figures.
"""

import contextlib
import os
import re
import sys
from collections.abc import Iterable, Sequence

_QUOTED = r"""'[^']*'(?!\w)|"[^"]*"(?!\w)"""
_OPTION = r"--?[a-z][\w-]*"
_INDENT = "  "


def printable(text: str) -> str:
    """Spell out the control characters in `text`, so that a name cannot drive the terminal."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def screen_of(target: str) -> os.terminal_size | None:
    """Return the terminal's size if the output `target` goes to it, and else None."""
    is_shown = target == "-" and sys.stdout is not None and sys.stdout.isatty()
    return size_of(sys.stdout.fileno()) if is_shown else None


def size_of(descriptor: int) -> os.terminal_size:
    """Return the size of the terminal behind a file descriptor, or 80 by 24 if it does not say."""
    with contextlib.suppress(OSError):
        if all(size := os.get_terminal_size(descriptor)):
            return size
    return os.terminal_size((80, 24))


def width_of(text: str) -> int:
    """Return how many of a terminal's cells `text` fills."""
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def say(message: str) -> None:
    """Write a message to standard error. It is wrapped only on a terminal, since scripts read it by lines."""
    if sys.stderr is None:
        return
    lines = list(map(printable, message.split("\n")))
    with contextlib.suppress(OSError):
        if sys.stderr.isatty():
            width = size_of(sys.stderr.fileno()).columns
            lines = [part for line in lines for part in wrapped(line, width, sys.argv[1:])]
        print("\n".join(lines), file=sys.stderr, flush=True)


def wrapped(text: str, width: int, names: Iterable[str] = ()) -> list[str]:
    """Break a line between words, and indent what follows. A word that is too long stays whole.

    So does whatever one might paste: a quotation, `key = value`, a pipe, options with their values, and any
    of the `names`, such as a path with a space in it.
    """
    spaced_names = [re.escape(name) for name in names if " " in name.strip()]
    word = "(?:{})+".format("|".join([*spaced_names, rf"(?<!\w)(?:{_QUOTED})", r"\S"]))
    # A phrase is a word, after any command and options that lead up to it, and with what is joined to it.
    lead = rf"(?:jcpd-\w+ (?={_OPTION}))?(?:{_OPTION} (?:(?!-){word} (?={_OPTION}))?)*"
    lines = [""]
    for gap, phrase in re.findall(rf"( *)({lead}{word}(?: [=|] {word})*)", text):
        if not lines[-1] or width_of(lines[-1] + gap + phrase) <= width:
            lines[-1] += gap + phrase
        else:
            lines.append(_INDENT + phrase if width_of(_INDENT + phrase) <= width else phrase)
    return lines


def render_table(headings: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> str:
    """Align rows under headings, uncut: the first `text_columns` to the left, and the rest to the right."""
    return render_columns(headings, list(zip(*rows, strict=True)) or [()] * len(headings), text_columns)


def render_columns(headings: Sequence[str], columns: Sequence[Sequence[str]], text_columns: int) -> str:
    """Lay out a table as `render_table` does, from its columns."""
    aligned = []
    for place, (heading, cells) in enumerate(zip(headings, columns, strict=True)):
        shown = {cell: printable(cell) for cell in {heading, *cells}}
        width = max(map(width_of, shown.values()))
        shown = {cell: padded(text, width, place < text_columns) for cell, text in shown.items()}
        aligned.append([shown[heading], "-" * width, *map(shown.__getitem__, cells)])
    return "".join("  ".join(line).rstrip() + "\n" for line in zip(*aligned, strict=True)) or "\n\n"


def clipped(text: str, width: int) -> str:
    """Cut `text` to `width` in its middle, since names that are alike differ at either end."""
    keep, short = min(len(text), width), text
    while width_of(short) > width and keep:
        keep -= 1
        short = text[: keep - keep // 2] + "\u2026" + text[len(text) - keep // 2 :]
    return short


def padded(text: str, width: int, to_left: bool) -> str:
    """Fill `text` with spaces to `width` cells. It stands at the left if `to_left`, and else at the right."""
    gap = " " * (width - width_of(text))
    return text + gap if to_left else gap + text
