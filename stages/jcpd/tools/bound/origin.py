"""This module makes the mark by which a report tells that a bound and a plan are of the same scenario."""

import hashlib
import json

from jcpd.network.header import Header


def scenario_hash(header: Header) -> str:
    """Return a hash of the settings and files behind the latest topology, which a repair may have brought.

    The duration is left out, since a report compares the spans themselves.
    """
    steps = header.history
    for step in header.history:
        if step.get("name") == "jcpd-replan":
            steps = step.get("options", {}).get("topology") or steps
    first_step = steps[0] if steps else {}
    options = first_step.get("options")
    if isinstance(options, dict):
        options = {key: value for key, value in options.items() if key != "duration"}
    content = json.dumps([options, first_step.get("hashes")], sort_keys=True)
    return "sha256:" + hashlib.sha256(content.encode()).hexdigest()[:16]
