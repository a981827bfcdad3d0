"""Names for content, so that a stored result is used again only for the same work by the same code."""

import functools
import hashlib
import json
from pathlib import Path


def content_key(*parts: object) -> str:
    return hashlib.sha256(json.dumps([code_identity(), *parts]).encode()).hexdigest()


@functools.cache
def code_identity() -> str:
    """Of the source itself, since a fix may come without a new version number."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[2].rglob("*.py")):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()
