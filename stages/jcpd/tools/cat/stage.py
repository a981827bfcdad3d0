"""Join shards that follow each other, into the file that one run would have made."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

from jcpd.errors import JcpdError
from jcpd.network.dataset import Dataset, Rows, row_count, take
from jcpd.network.formats import stored_header
from jcpd.network.header import Header


def join_shards(shards: Sequence[Dataset]) -> Dataset:
    """Join shards that are given in any order. Gaps, overlaps and mismatched headers are refused."""
    ordered = sorted(shards, key=lambda shard: shard.header.first_state)
    for before, after in itertools.pairwise(ordered):
        both = f"{before.label} and {after.label}"
        if difference := _difference(
            _shared_fields(before.header), _shared_fields(after.header), "the header"
        ):
            raise JcpdError(
                f"{both} have mismatched headers, so they are not shards of one run: {difference}"
            )
        stop, first = before.header.stop_state, after.header.first_state
        if stop < first:
            raise JcpdError(f"there is a gap between {both}: states {stop}:{first} are missing")
        if stop > first:
            raise JcpdError(f"{both} overlap: both have states {first}:{min(stop, after.header.stop_state)}")
    header = ordered[0].header
    history = map(_joined_step, zip(*(shard.header.history for shard in ordered), strict=True))
    states = ordered[-1].header.stop_state - header.first_state
    since_s = max(shard.header.topology_from_s for shard in ordered)
    changes = {"states": states, "history": tuple(history), "topology_from_s": since_s}
    return Dataset(header.model_copy(update=changes), _rows(ordered))


def _joined_step(steps: Sequence[dict[str, Any]]) -> dict[str, Any]:
    if not _is_import(steps[0]):
        return steps[0]
    hashes = (str(digest) for step in steps for digest in step["hashes"])
    return {**steps[0], "hashes": list(dict.fromkeys(hashes))}


def _is_import(step: dict[str, Any]) -> bool:
    return step.get("name") == "jcpd-import" and isinstance(step.get("hashes"), list)


def _shared_fields(header: Header) -> dict[str, Any]:
    """Return what all shards of a run have in common.

    Imported shards come from different tables, and repaired ones have seen different parts of the past.
    """
    fields = stored_header(header).model_dump(
        mode="json", exclude={"first_state", "states", "topology_from_s"}
    )
    fields["history"] = [{**step, "hashes": []} if _is_import(step) else step for step in fields["history"]]
    return fields


def _difference(one: Any, other: Any, place: str) -> str | None:
    """Say where two JSON values first differ, or return None if they are equal."""
    if one == other:
        return None
    if isinstance(one, list) and isinstance(other, list):
        if len(one) != len(other):
            return f"{place} has {len(one)} entries in one and {len(other)} in the other"
        has_same_names = place in ("nodes", "link_kinds") and _names(one) == _names(other)
        keys = _names(one) if has_same_names else range(len(one))
        one, other = dict(zip(keys, one, strict=True)), dict(zip(keys, other, strict=True))
    if isinstance(one, dict) and isinstance(other, dict):
        for key in {**one, **other}:
            inner = str(key) if place == "the header" else f"{place}.{key}"
            if found := _difference(one.get(key), other.get(key), inner):
                return found
    one, other = ("not given" if value is None else str(value)[:80] for value in (one, other))
    return f"{place} is {one} in one and {other} in the other"


def _names(parts: list[dict[str, Any]]) -> list[str]:
    return [part["name"] for part in parts]


def _rows(shards: Sequence[Dataset]) -> Iterator[Rows]:
    last_s = -math.inf
    for shard in shards:
        for rows in shard.chunks:
            if "t_s" in rows:  # both shards of an ephemeris have the sample at their border
                rows = take(rows, rows["t_s"] > last_s)
                last_s = rows["t_s"][-1] if row_count(rows) else last_s
            yield rows
