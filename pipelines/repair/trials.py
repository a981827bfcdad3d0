"""Fail a share of a plan's pairs at random, and write a CSV of the service with and without repair."""

import argparse
import json
import random
import sys
import warnings
from collections.abc import Iterator

import pyarrow as pa

import jcpd
from jcpd.arrow.reader import open_dataset
from jcpd.network.rules import working_blocks
from jcpd.text.spreadsheet import render_csv
from jcpd.tools.replan.api import repair_plan

KEYS = ("satisfaction", "ranging_met_gnss", "wait_s")
METHODS = ("without repair", "with repair")
_LINK = ["state", "slot", "a", "b"]


def trials(plan: pa.Table, topology: pa.Table, percent: float, seed: int) -> Iterator[list[object]]:
    """Yield a row of the CSV for each of `METHODS`, with `percent` of the pairs failed.

    Each failed pair is lost for good, from a random moment of the first state.
    """
    header, chance = open_dataset(plan).header, random.Random(seed)
    pairs = sorted((row["a"], row["b"]) for row in _distinct(topology, ["a", "b"]).to_pylist())
    chance.shuffle(pairs)
    faults = [
        {"a": a, "b": b, "start": header.start_s + chance.uniform(0, header.timing.state_s)}
        for a, b in pairs[: round(len(pairs) * percent / 100)]
    ]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*nothing is left to repair")
        unrepaired = repair_plan(plan, topology, header.end_s, faults)
    repaired = repair_plan(plan, topology, header.start_s, faults)
    for violation in jcpd.check_plan(repaired, topology).to_pylist():
        sys.exit(f"the repaired plan is not valid: {json.dumps(violation)}")
    for method, outcome in zip(METHODS, (unrepaired, repaired), strict=True):
        measured = jcpd.measure_plan(outcome).to_pylist()[0]
        yield [percent, seed, method, *(measured[key] for key in KEYS), _share_kept(unrepaired, outcome)]


def _distinct(table: pa.Table, columns: list[str]) -> pa.Table:
    return table.group_by(columns).aggregate([])


def _share_kept(unrepaired: pa.Table, plan: pa.Table) -> float | None:
    """Return the share of the links that still work without repair that `plan` has, or None if none work."""
    working = pa.concat_tables(
        pa.table({name: block.rows[name] for name in _LINK})
        for block in working_blocks(open_dataset(unrepaired))
    )
    planned = pa.concat_tables(
        pa.table({name: rows[name] for name in _LINK}) for rows in open_dataset(plan).chunks
    )
    kept = working.join(planned, _LINK, join_type="left semi")
    return kept.num_rows / working.num_rows if working.num_rows else None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("plan")
    parser.add_argument("topology")
    parser.add_argument("seeds", type=int)
    parser.add_argument("percents", type=float, nargs="+")
    options = parser.parse_args()
    plan, topology = jcpd.read_table(options.plan), jcpd.read_table(options.topology)
    rows = (
        row
        for percent in options.percents
        for seed in range(options.seeds)
        for row in trials(plan, topology, percent, seed)
    )
    sys.stdout.write(render_csv(["failed_percent", "seed", "method", *KEYS, "kept"], rows))


if __name__ == "__main__":
    main()
