"""The user's folder for what is worked out once and kept."""

import os
import tempfile
from pathlib import Path

import platformdirs


def cache_folder(name: str) -> Path | None:
    """A writable folder of this name, in the chosen cache, the user's own or a temporary one."""
    user = os.getuid() if hasattr(os, "getuid") else 0
    chosen = os.environ.get("JCPD_CACHE_DIR") or os.environ.get("NUMBA_CACHE_DIR")
    for is_shared in (False, True):
        try:
            if is_shared:
                root = Path(tempfile.gettempdir(), f"jcpd-cache-{user}")
            else:
                root = Path(chosen) if chosen else platformdirs.user_cache_path("jcpd")
            root.mkdir(0o700, parents=True, exist_ok=True)
            if is_shared and root.lstat().st_uid != user:
                continue  # what is loaded from here is trusted, so it must be the user's own
            (root / name).mkdir(exist_ok=True)
            tempfile.TemporaryFile(dir=root / name).close()
        except OSError:
            continue
        return root / name
    return None
