"""These keys let a stored result be used again, but only for the same work by the same code."""

import functools
import hashlib
import json
from pathlib import Path


def content_key(*parts: object) -> str:
    """Return the SHA-256 hash of these JSON values and of jcpd's own code."""
    return hashlib.sha256(json.dumps([code_identity(), *parts]).encode()).hexdigest()


@functools.cache
def code_identity() -> str:
    """Return a hash of jcpd's source, since a fix may come without a new version number."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[2].rglob("*.py")):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()
