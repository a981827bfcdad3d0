"""This reads the output of jcpd-bound, and checks that it can be the bound of a plan."""

import csv
import io
import json
import math
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from jcpd.arrow.reader import damage_reported, open_bytes
from jcpd.errors import JcpdError, warn
from jcpd.metrics import quantities
from jcpd.metrics.scopes import StateScope
from jcpd.network.kinds import Network
from jcpd.network.parts import SATELLITE_ROLES
from jcpd.text.clock import utc_text
from jcpd.text.decoding import decode, read_stream
from jcpd.text.spreadsheet import as_text_cell, find_layout
from jcpd.tools.bound.choices import AIMS, HELD_LINKS, LABEL
from jcpd.tools.bound.origin import scenario_hash
from jcpd.tools.report.digest import Digest, Plans

_Rows = list[dict[str, Any]]
_USERS, _RANGING, _WAIT = AIMS
_UNNAMED = "The file names no scenario or span: this holds only if it was made for those of this plan."
_GIVEN_HELD_LINKS = (
    "The file holds only for the held links that jcpd-schedule chose when it was made, and other plans may "
    "do better. Run jcpd-bound again for a bound on every plan."
)


class BoundFile(NamedTuple):
    """This holds the rows that jcpd-bound wrote, and what to call their file in messages."""

    label: str
    rows: _Rows  # without those of a plan beside the bound


class Bound(NamedTuple):
    """This holds the least figures that any plan can have, and what the page must say about them."""

    least: dict[str, float]  # by aim; empty if the file is not of this plan
    caveat: str


class _Misfit(Exception):
    """The bound is of another scenario or span."""


def bounds_of(plans: Plans, file: BoundFile) -> dict[str, Bound]:
    """Return the bound of each plan, by its label. A file that fits none of the plans is refused."""
    (label, rows), bounds = file, {}
    for name, plan in plans.items():
        try:
            bounds[name] = _bound_of(plan, rows)
        except _Misfit as cause:
            bounds[name] = Bound({}, f"{label} is not the bound of {name}: {cause}")
        except (KeyError, TypeError, ValueError):
            raise _not_a_bound(label) from None
    misfits = [bound.caveat for bound in bounds.values() if not bound.least]
    if len(misfits) == len(plans):
        raise JcpdError(misfits[0])
    for misfit in misfits:
        warn(misfit)
    return {
        name: bound if bound.least else Bound({}, "Left out: it is of another scenario or span.")
        for name, bound in bounds.items()
    }


def _not_a_bound(label: str) -> JcpdError:
    return JcpdError(f"{label} is not the output of jcpd-bound with --format json, csv or arrow")


def read_bound(source: str) -> BoundFile:
    """Read Arrow, JSON or CSV from a file, or from standard input for `-`."""
    label = "standard input" if source == "-" else source
    with open_bytes(source, "the output of jcpd-bound") as stream:
        data = read_stream(stream, label)
    try:
        if data.startswith(b"ARROW1"):
            with damage_reported(label):
                table = pa.ipc.open_file(data).read_all()
                rows = table.to_pylist() if "plan" in table.column_names else []
        elif (text := decode(data, label)).lstrip().startswith("["):
            rows = json.loads(text)
        elif layout := find_layout(text, ["plan", "node", *AIMS]):
            lines = io.StringIO(text).readlines()[layout.heading_line :]
            rows = list(csv.DictReader(lines, layout.columns, delimiter=layout.delimiter))
        else:
            rows = []
    except (ValueError, RecursionError, csv.Error):
        raise _not_a_bound(label) from None
    bound_rows = [row for row in rows if isinstance(row, dict) and row.get("plan") == LABEL]
    if not bound_rows:
        raise _not_a_bound(label)
    return BoundFile(label, bound_rows)


def _figure(cell: Any) -> float:
    """Return a cell's number, or NaN if it is empty. One that no bound can have is a ValueError."""
    value = (
        math.nan if cell in (None, "") else float(cell.replace(",", ".") if isinstance(cell, str) else cell)
    )
    if value < 0 or math.isinf(value):
        raise ValueError(cell)
    return value


def _bound_of(plan: Digest, rows: _Rows) -> Bound:
    """Return the bound for a whole plan, from rows for the plan, for each state or for each node."""
    is_named = _check_scenario(plan, rows[0])
    if "node" in rows[0]:
        least, caveat = _from_nodes(plan, rows), "It is that of each node alone, without competition."
    elif "state" in rows[0]:
        least, caveat = _from_states(plan, rows)
    else:
        (row,) = rows
        _check_names(plan, f"{row['short_nodes']}, {row['competing_nodes']}")
        least, caveat = {aim: _figure(row[aim]) for aim in AIMS}, ""
    least = {aim: value for aim, value in least.items() if not math.isnan(value)}
    if not least:
        raise ValueError(rows)
    held_caveat = _GIVEN_HELD_LINKS if Network(plan.header).held_layers and HELD_LINKS not in rows[0] else ""
    _check_is_below(plan, least, held_caveat)
    return Bound(least, " ".join(filter(None, [caveat, held_caveat, "" if is_named else _UNNAMED])))


def _check_scenario(plan: Digest, row: dict[str, Any]) -> bool:
    """Return whether the row names a scenario, and raise if that is not the plan's.

    Rows for each state may go beyond the plan's span.
    """
    if "scenario" not in row:
        return False
    header, epoch = plan.header, plan.header.epoch_utc
    if as_text_cell(row["scenario"] or "") != as_text_cell(header.name):
        raise _Misfit(f"it is of the scenario {row['scenario']!r}, not {header.name!r}")
    start, stop = utc_text(epoch, header.start_s), utc_text(epoch, header.end_s)
    given = row["start_utc"], row["stop_utc"]
    if not (given[0] <= start and stop <= given[1] if "state" in row else given == (start, stop)):
        raise _Misfit(f"it is of {given[0]} to {given[1]}, not {start} to {stop}")
    if row.get("scenario_hash") not in (None, scenario_hash(header)):
        raise _Misfit("its scenario has the same name, but other settings or orbit files")
    return True


def _from_states(plan: Digest, rows: _Rows) -> tuple[dict[str, float], str]:
    """Add up the rows of the plan's states, and give any caveat.

    The wait is a mean over the slots that are not grounded.
    """
    header, by_state = plan.header, {int(row["state"]): row for row in rows}
    states = range(header.first_state, header.stop_state)
    if not all(state in by_state for state in states):
        raise _Misfit(f"it has states {min(by_state)}:{max(by_state) + 1}, not {states.start}:{states.stop}")
    users, ranging, waits_s = (np.array([_figure(by_state[state][aim]) for state in states]) for aim in AIMS)
    satellites = StateScope(plan.measured, list(SATELLITE_ROLES))
    slots = satellites.add_up(quantities.present_slots) - satellites.add_up(quantities.grounded_slots)
    slots = np.where(np.isnan(waits_s), 0, slots)
    # A wait runs on from state to state, so a part of the span has a bound of its own.
    has_wait = slots.any() and len(by_state) == len(states)
    wait_s = np.average(np.nan_to_num(waits_s), weights=slots) if has_wait else math.nan
    network, counted, caveat = Network(header), slice(None), ""
    if network.held_layers and len(by_state) > len(states):
        # A shard cuts its first and last held slots short, and keeps links of the first into the second.
        # Antennas do not change the least missing links.
        held_states = max(length for length, _ in network.held_layers)
        counted = slice(2 * held_states, -held_states)
        caveat = "It leaves out the plan's first two held slots and its last, where a shard has more choice."
    elif network.longest_held_states and wait_s > 0:
        caveat = "Its wait is for plans that leave each state as long ungrounded as this one."
    return {_USERS: users[counted].sum(), _RANGING: ranging[counted].sum(), _WAIT: float(wait_s)}, caveat


def _from_nodes(plan: Digest, rows: _Rows) -> dict[str, float]:
    """Add up the links that each node must miss. The rows must be of the plan's spacecraft and targets."""

    def asked(nodes: _Rows) -> set[tuple[str, int, int]]:
        return {(as_text_cell(row["node"]), int(row["need"]), int(row["states"])) for row in nodes}

    if odd := asked(rows) ^ asked([row for row in plan.nodes if row["role"] != "station"]):
        raise _Misfit(f"they differ in the node {min(odd)[0]!r}, its target or its number of states")
    return {
        aim: sum(_figure(row["missing_links"]) for row in rows if (row["role"] == "user") == (aim == _USERS))
        for aim in (_USERS, _RANGING)
    }


def _check_names(plan: Digest, listing: str) -> None:
    """Raise if a list of nodes has one that the plan lacks."""
    # A name may have commas of its own, and a CSV may have put an apostrophe before it.
    known = {piece.lstrip("'") for piece in ", ".join(plan.header.names).split(", ")}
    for name in listing.split(", "):
        if name and name.lstrip("'") not in known:
            raise _Misfit(f"it names a node {name!r}")


def _check_is_below(plan: Digest, least: dict[str, float], held_caveat: str) -> None:
    """Raise if the plan beats the bound. It may beat a later aim only by falling short in an earlier one."""
    for aim, value in least.items():
        planned = float(plan.summary[aim] or 0)
        if math.isclose(planned, value, rel_tol=1e-6):
            continue
        if planned < value:
            hint = f". {held_caveat}" if held_caveat else ""
            if plan.header.faults or plan.header.repaired_from_s:
                hint = " (a bound is for plans without faults or repairs)"
            raise _Misfit(f"the plan's {aim} is {planned:,.7g}, below its {value:,.7g}{hint}")
        return
