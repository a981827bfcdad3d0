"""This module offers the repair as a Python function."""

import contextlib
import os
from collections.abc import Sequence
from datetime import datetime, timedelta

import pyarrow as pa

from jcpd.arrow.reader import Source, open_dataset
from jcpd.arrow.writer import to_table
from jcpd.errors import JcpdError
from jcpd.output import open_output
from jcpd.tools.replan.changes import Changes
from jcpd.tools.replan.fault_list import FaultSource
from jcpd.tools.replan.stage import replan


def repair_plan(
    plan: Source,
    topology: Source,
    start: str | float | datetime | timedelta,
    faults: "FaultSource | None" = None,
    *,
    states: tuple[int, int] | None = None,
    changes: "str | os.PathLike[str] | None" = None,
    node: str | Sequence[str] | None = None,
) -> pa.Table:
    """Return the plan repaired from `start` on, as `jcpd-replan` does with `--from`.

    `faults` is the path of a CSV, a table, or a mapping for each row. With `states`, as (first, stop), only
    those states are returned, and later ones are not repaired. `changes` is where to write a CSV of the links
    that are lost, moved, added or set up again. `node` limits that list, and not the plan, to the links of
    some nodes: it is a name, a group or a pattern, or several.
    """
    nodes = [node] if isinstance(node, str) else list(node or ())
    if nodes and changes is None:
        raise JcpdError("node chooses whose changes to list, so it needs changes; the plan is always whole")
    first, stop = (None, None) if states is None else map(int, states)
    inputs = open_dataset(plan, "plan"), open_dataset(topology, "topology")
    with contextlib.nullcontext() if changes is None else open_output(changes) as listing:
        return to_table(replan(*inputs, start, faults, Changes(listing, nodes), (first, stop)))
