"""This module finds two-line element sets that are wrapped in JSON, in lists or objects of any shape."""

import json
import re
from collections.abc import Iterator

from jcpd.ephem.sources.base import TextFile

ELEMENT_LINE = re.compile(r"[12]\s+[A-Za-z]?\d{1,5}[A-Za-z]?\s.*\d\.\d{4}.*\d\.\d{4}|1\s.{8,24}\d{3}\.\d{8}")

_NAME_KEY = re.compile(r"name|line_?0", re.IGNORECASE)


def is_json(text: str) -> bool:
    return bool(re.match(r'\s*[\[{][\s\[{]*"', text))


def json_lines(file: TextFile) -> Iterator[tuple[int, str]]:
    """Yield the lines that the plain file would have, each with a line of the JSON at or near it."""
    try:
        texts = _texts(json.loads(file.text))
    except json.JSONDecodeError as error:
        raise file.error(error.lineno, f"expected valid JSON ({error.msg}, column {error.colno})") from None
    except (RecursionError, ValueError):
        raise file.error(1, "expected a list of element sets") from None
    number, position = 1, 0
    for text, following in zip(texts, [*texts[1:], ""], strict=False):
        if ELEMENT_LINE.match(text):
            start = max(file.text.find(text, position), position)
            number, position = number + file.text.count("\n", position, start), start
            yield number, text
        elif following.startswith("1") and ELEMENT_LINE.match(following):
            yield number, text


def _texts(item: object) -> list[str]:
    """Return every line of text, in an order that puts a set's name just before it."""
    if isinstance(item, str):
        return [line.strip() for line in item.splitlines() if line.strip()]
    if isinstance(item, list):
        return [text for child in item for text in _texts(child)]
    if not isinstance(item, dict):
        return []
    parts = {key: part for key, value in item.items() if _element_lines(part := _texts(value))}
    texts = [text for part in parts.values() for text in part]
    if len(lines := _element_lines(texts)) == 2:
        names = [
            value.strip() for key, value in item.items() if isinstance(value, str) and _NAME_KEY.search(key)
        ]
        names += [text for text in texts if text not in lines]
        return [*filter(None, names[:1]), *sorted(lines)]
    named: list[str] = []
    for key, part in parts.items():
        is_single_set = len(_element_lines(part)) == 2  # and then its key is its name
        named += [key, *part] if is_single_set else part
    return named


def _element_lines(texts: list[str]) -> list[str]:
    return [text for text in texts if ELEMENT_LINE.match(text)]
