"""Check the rows of an ephemeris, a topology or a plan as they pass."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from jcpd.errors import JcpdError
from jcpd.network.columns import MOTION_COLUMNS
from jcpd.network.dataset import Array, Dataset, Rows, join, no_rows, row_count, take
from jcpd.network.formats import with_implied_columns
from jcpd.network.kinds import NO_KIND, Network, NetworkError, link_keys

TIME_TOLERANCE_S = 1e-6


def validated(dataset: Dataset) -> Dataset:
    """Return the same rows, which are refused at the first fault as they are read.

    In a topology or plan, `a` then comes before `b`, and columns that the file only implies are filled in.
    In an ephemeris, each chunk then holds whole samples, with one row for each node in the header's order,
    and NaN where an absent node has no data.
    """
    try:
        network = Network(dataset.header)
    except NetworkError as error:
        raise JcpdError(f"{dataset.label} has a bad header: {error}") from None
    is_ephemeris = dataset.header.kind == "ephemeris"
    chunks = _whole_samples(dataset) if is_ephemeris else _ordered_pairs(dataset, network)
    return dataclasses.replace(dataset, chunks=chunks)


def _first(mask: Array) -> int | None:
    """Return the index of the first true value, or None."""
    return int(np.argmax(mask)) if mask.any() else None


def _out_of_order(dataset: Dataset, row: int, order: str) -> JcpdError:
    return JcpdError(
        f"{dataset.label}: row {row + 1} is out of order; rows must be in order of {order} "
        "(jcpd-import sorts a table)"
    )


def _ordered_pairs(dataset: Dataset, network: Network) -> Iterator[Rows]:
    header = dataset.header
    rows_before, last_key = 0, np.iinfo(np.int64).min
    for rows in filter(row_count, dataset.chunks):
        state, range_km = rows["state"], rows["range_km"]
        if (row := _first((state < header.first_state) | (state >= header.stop_state))) is not None:
            raise JcpdError(
                f"{dataset.label}: row {rows_before + row + 1} is in state {state[row]}, "
                f"but the header covers states {header.first_state}:{header.stop_state}"
            )
        key = (state.astype(np.int64) << 32) + rows.get("slot", 0)
        if (row := _first(np.diff(key, prepend=max(last_key, key[0] - 1)) < 0)) is not None:
            raise _out_of_order(dataset, rows_before + row, "state and slot" if "slot" in rows else "state")
        if (row := _first(~(np.isfinite(range_km) & (range_km >= 0)))) is not None:
            raise JcpdError(
                f"{dataset.label}: row {rows_before + row + 1} has range_km {range_km[row]}; "
                "expected a finite distance, not NaN or negative"
            )
        rows_before, last_key = rows_before + len(state), key[-1]
        if (rows["a"] > rows["b"]).any():
            rows = {**rows, "a": np.minimum(rows["a"], rows["b"]), "b": np.maximum(rows["a"], rows["b"])}
        yield with_implied_columns(rows, network)


def refuse_bad_pairs(rows: Rows, network: Network, label: str) -> None:
    """Check whole states of a topology. A pair that no link may join is passed over, and is no fault."""
    keys = link_keys(rows, network)
    is_repeated = np.zeros(len(keys), np.bool_)
    if (np.diff(keys) <= 0).any():
        order = np.argsort(keys, kind="stable")
        is_repeated[order[1:]] = np.diff(keys[order]) == 0
    is_link = rows["link"] != NO_KIND
    is_of_other_kind = is_link & ~network.has_kind(rows["a"], rows["b"], rows["link"])
    faults = (
        (rows["a"] == rows["b"], "a node is paired with itself"),
        (is_repeated & is_link, "a pair is listed twice"),
        (is_of_other_kind, "a pair has a kind of link that is not its own"),
    )
    for is_faulty, cause in faults:
        if (row := _first(is_faulty)) is not None:
            a, b = (network.nodes[rows[end][row]].name for end in "ab")
            raise JcpdError(f"{label}: in state {rows['state'][row]}, {cause}: {a!r} and {b!r}")


def _whole_samples(dataset: Dataset) -> Iterator[Rows]:
    header = dataset.header
    last_sample = no_rows("ephemeris")
    rows_before, first_s = 0, None
    for chunk in filter(row_count, dataset.chunks):
        rows = join([last_sample, chunk])
        t_s = rows["t_s"]
        if (row := _first(~np.isfinite(t_s))) is not None:
            raise JcpdError(f"{dataset.label}: row {rows_before + row + 1} has t_s {t_s[row]}")
        if (row := _first(t_s[1:] < t_s[:-1])) is not None:
            raise _out_of_order(dataset, rows_before + row + 1, "time")
        first_s = t_s[0] if first_s is None else first_s
        if first_s > header.start_s + TIME_TOLERANCE_S:
            raise _uncovered(dataset, f"starts at t_s = {first_s:.12g}")
        # The last sample may go on in the next chunk.
        cut = int(np.searchsorted(t_s, t_s[-1]))
        last_sample, rows_before = take(rows, slice(cut, None)), rows_before + cut
        if row_count(last_sample) > len(header.nodes):
            _dense(dataset, last_sample)
        if cut:
            yield _dense(dataset, take(rows, slice(cut)))
    if not row_count(last_sample):
        raise _uncovered(dataset, "has no rows")
    if last_sample["t_s"][0] < header.end_s - TIME_TOLERANCE_S:
        raise _uncovered(dataset, f"ends at t_s = {last_sample['t_s'][0]:.12g}")
    yield _dense(dataset, last_sample)


def _uncovered(dataset: Dataset, fact: str) -> JcpdError:
    header = dataset.header
    return JcpdError(
        f"{dataset.label} {fact}, but its states need samples "
        f"from {header.start_s:.12g} to {header.end_s:.12g} s, both ends included"
    )


def _dense(dataset: Dataset, rows: Rows) -> Rows:
    """Lay whole samples out as one row for each node, and refuse repeats and holes."""
    nodes = dataset.header.nodes
    starts_sample = np.concatenate([[True], rows["t_s"][1:] != rows["t_s"][:-1]])
    times_s = rows["t_s"][starts_sample]
    layout = np.tile(np.arange(len(nodes), dtype=np.int32), len(times_s))
    if not np.array_equal(rows["node"], layout):
        cell = (np.cumsum(starts_sample) - 1) * len(nodes) + rows["node"]
        if (repeated := _first(np.bincount(cell) > 1)) is not None:
            sample, node = divmod(repeated, len(nodes))
            raise JcpdError(
                f"{dataset.label}: {nodes[node].name!r} has two rows at t_s = {times_s[sample]:.12g}"
            )
        motion = np.full((len(MOTION_COLUMNS), len(layout)), np.nan)
        motion[:, cell] = [rows[name] for name in MOTION_COLUMNS]
        rows = {"t_s": np.repeat(times_s, len(nodes)), "node": layout}
        rows.update(zip(MOTION_COLUMNS, motion, strict=True))
    known = np.logical_and.reduce([np.isfinite(rows[name]) for name in MOTION_COLUMNS])
    holes = ~known.reshape(len(times_s), len(nodes))
    for node in np.flatnonzero(holes.any(axis=0)).tolist():
        for start_s, end_s in nodes[node].absent:
            is_absent = (times_s >= start_s - TIME_TOLERANCE_S) & (times_s <= end_s + TIME_TOLERANCE_S)
            holes[is_absent, node] = False
        if (hole := _first(holes[:, node])) is not None:
            raise JcpdError(
                f"{dataset.label}: {nodes[node].name!r} has a NaN, infinite or missing position or velocity "
                f"at t_s = {times_s[hole]:.12g}, where the header does not list it as absent"
            )
    return rows
