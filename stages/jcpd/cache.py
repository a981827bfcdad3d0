"""The cache keeps what is worked out once: machine code and three-body orbits."""

import os
import tempfile
from pathlib import Path

import platformdirs


def cache_folder(name: str) -> Path | None:
    """Return a writable folder of this name in the cache, or None if there can be none.

    The cache is the one that the environment names, or else the user's. If that cannot be written, it is a
    private folder among the temporary files.
    """
    user = os.getuid() if hasattr(os, "getuid") else 0
    chosen = os.environ.get("JCPD_CACHE_DIR") or os.environ.get("NUMBA_CACHE_DIR")
    for is_temporary in (False, True):
        try:
            if is_temporary:
                root = Path(tempfile.gettempdir(), f"jcpd-cache-{user}")
            else:
                root = Path(chosen) if chosen else platformdirs.user_cache_path("jcpd")
            root.mkdir(0o700, parents=True, exist_ok=True)
            if is_temporary and root.lstat().st_uid != user:
                continue  # what is loaded from here is trusted, so it must be the user's own
            (root / name).mkdir(exist_ok=True)
            tempfile.TemporaryFile(dir=root / name).close()
        except OSError:
            continue
        return root / name
    return None
