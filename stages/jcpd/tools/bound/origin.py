"""A mark by which a report can tell that a bound and a plan come from the same scenario."""

import hashlib
import json

from jcpd.network.header import Header


def scenario_hash(header: Header) -> str:
    """Of the settings and files behind the latest topology. The span is left out: it is compared apart."""
    steps = header.history
    for step in header.history:
        if step.get("name") == "jcpd-replan":
            steps = step.get("options", {}).get("topology") or steps
    first = steps[0] if steps else {}
    options = first.get("options")
    if isinstance(options, dict):
        options = {key: value for key, value in options.items() if key != "duration"}
    content = json.dumps([options, first.get("hashes")], sort_keys=True)
    return "sha256:" + hashlib.sha256(content.encode()).hexdigest()[:16]
