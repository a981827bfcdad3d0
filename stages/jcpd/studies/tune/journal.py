"""A journal stores every trial's metrics as they come.

A search is seeded, so it resumes by running again from the start and finding its trials here. It then
ends exactly as if it had never been stopped, which a restored sampler would not.
"""

import contextlib
import json
from pathlib import Path

from jcpd.errors import JcpdError
from jcpd.studies.tune.goal import Metrics
from jcpd.studies.workers.identity import content_key

_FIRST_LINE = b'{"jcpd": "tuning journal", "format": 1}\n'


class Journal:
    """A journal holds the trials made on one sample. With no path it lasts only as long as the process."""

    def __init__(self, path: Path | None, sample_hash: str) -> None:
        self._path, self._sample_hash = path, sample_hash
        self._metrics: dict[str, Metrics] = {}
        content = path.read_bytes() if path and path.exists() else b""
        if not content.startswith(_FIRST_LINE[: len(content)]):
            raise JcpdError(f"{path} is not a tuning journal; name another file with --journal")
        for line in content.splitlines()[1:]:
            with contextlib.suppress(ValueError, KeyError, TypeError):  # a line that a kill cut short
                entry = json.loads(line)
                self._metrics[entry["key"]] = entry["metrics"]
        # What the file lacks before its next entry: its first line, or the end of a line.
        self._lead = _FIRST_LINE[len(content) :] or (b"" if content.endswith(b"\n") else b"\n")

    def find(self, values: dict[str, float]) -> Metrics | None:
        """Return the metrics of these parameters, or None if they have not been tried."""
        return self._metrics.get(content_key(self._sample_hash, values))

    def add(self, values: dict[str, float], metrics: Metrics) -> None:
        key = content_key(self._sample_hash, values)
        self._metrics[key] = metrics
        if self._path is None:
            return
        try:
            with self._path.open("ab") as stream:
                stream.write(
                    self._lead
                    + json.dumps({"key": key, "params": values, "metrics": metrics}).encode()
                    + b"\n"
                )
        except OSError as error:
            raise JcpdError(f"cannot write {self._path}: {error.strerror}") from None
        self._lead = b""
