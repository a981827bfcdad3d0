"""This names plans that stand side by side."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from jcpd.network.header import Header


def method_of(header: Header) -> str:
    """Return what made the plan, such as `jcpd group2`, from the last step of its history."""
    step = header.history[-1] if header.history else {}
    options = step.get("options")
    if isinstance(options, dict) and "algo" in options:
        keys = ("algo",) if "effort" in options else ("algo", "params_name")
        return " ".join(str(options[key]) for key in keys if options.get(key))
    return str(step.get("name") or step.get("stage") or "plan")


def plan_labels(sources: Sequence[str], headers: Sequence[Header]) -> list[str]:
    """Return a different label for each plan.

    It is the file's name without its ending, or its whole path if names repeat. For a pipe it is the method.
    """
    stems = [
        method_of(header) if source == "-" or source.startswith("/dev/") else Path(source).stem
        for source, header in zip(sources, headers, strict=True)
    ]
    labels = [stem if stems.count(stem) == 1 else source for stem, source in zip(stems, sources, strict=True)]
    seen: Counter[str] = Counter()
    for index, label in enumerate(labels):
        seen[label] += 1
        labels[index] = label if seen[label] == 1 else f"{label} ({seen[label]})"
    return [label.encode(errors="replace").decode() for label in labels]  # a path need not be UTF-8
