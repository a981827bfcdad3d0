"""Write each node's own timetable: a row for each of its links, or for each pass at a station."""

import tempfile
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np
import pyarrow as pa

from jcpd.network.dataset import Array, Dataset, Rows, take
from jcpd.network.kinds import Network
from jcpd.text.spreadsheet import as_text_cell
from jcpd.tools.export import cells
from jcpd.tools.export.passes import NO_ANTENNA, RATE_COLUMNS, AntennaNumbers, PassJoiner
from jcpd.tools.export.pointing import AT_START, OVER_PASS, Pointer
from jcpd.tools.export.selection import Selection


def write_timetable(selection: Selection, ephemeris: Dataset | None, passes: bool, stream: BinaryIO) -> None:
    """Write node after node. The plan comes in time order, so the lines wait in a temporary file."""
    network = Network(selection.header)
    # Every link has a satellite or a direct user at one end.
    listed = network.abilities.relays | network.is_direct if selection.chosen is None else selection.chosen
    has_passes = passes and bool(network.abilities.is_station[listed].any())
    pointer = Pointer(selection.dataset, ephemeris) if ephemeris else None
    pieces: list[list[tuple[int, int, int]]] = [[] for _ in network.nodes]  # block, offset and size
    headings: list[str] = []
    with tempfile.TemporaryFile() as spool:
        for rows in _batches(selection, network, listed, pointer, has_passes):
            table = _table(selection, rows, has_passes)
            headings = table.column_names
            keys = rows["node"].astype(np.int64) * selection.header.stop_state + rows["block"]
            _, firsts, counts = np.unique(keys, return_index=True, return_counts=True)
            for first, count in zip(firsts, counts, strict=True):
                lines = cells.csv_lines(table.slice(first, count))
                pieces[rows["node"][first]].append((rows["block"][first], spool.tell(), spool.write(lines)))
        stream.write(cells.csv_heading(headings))
        for of_node in pieces:
            for _, offset, size in sorted(of_node):
                spool.seek(offset)
                stream.write(spool.read(size))


def _batches(
    selection: Selection, network: Network, listed: Array, pointer: Pointer | None, has_passes: bool
) -> Iterator[Rows]:
    """Yield the timetable's rows in batches, each sorted by node and time. `block` is where a row begins."""
    antennas, joiner = AntennaNumbers(network), PassJoiner(network.header)
    for block in selection.blocks():
        # Antennas are numbered before anything is left out, so that all exports of a plan agree.
        numbered = block._replace(rows=block.rows | {"antenna": antennas.of_rows(block.rows)})
        rows = _listed_ends(selection.links(numbered), listed)
        rows["block"] = np.full(len(rows["node"]), block.first_state)
        rows |= _rate_columns(selection, rows)
        if pointer:
            rows |= pointer.aim(block, rows)
        if has_passes:
            is_station = network.abilities.is_station[rows["node"]]
            of_stations, rows = take(rows, is_station), take(rows, ~is_station)
            if pointer:
                of_stations |= pointer.track(block, of_stations)
                rows |= dict.fromkeys(OVER_PASS, np.full(len(rows["node"]), np.nan))
            passes = joiner.finished(block, of_stations)
            yield take(passes, np.lexsort((passes["antenna"], passes["start_s"], passes["node"])))
        yield rows
    if pointer:
        pointer.finish()


def _listed_ends(links: Rows, listed: Array) -> Rows:
    """Return a row for each listed end of a link, with its `node` and `partner`, sorted by that node."""
    ends = np.stack([links["a"], links["b"]], axis=1).ravel()
    kept = np.flatnonzero(listed[ends])
    kept = kept[np.argsort(ends[kept], kind="stable")]
    return take(links, kept // 2) | {"node": ends[kept], "partner": ends[kept ^ 1]}


def _rate_columns(selection: Selection, rows: Rows) -> Rows:
    """Return the RATE_COLUMNS that the plan's kinds of link say anything of."""
    if not any(kind.has_own_rate for kind in selection.header.link_kinds):
        return {}
    sent, received = selection.rates.of(rows, "node", "partner"), selection.rates.of(rows, "partner", "node")
    if not selection.rates.follow_range:
        return {"rate_bps": sent.bps}
    columns = sent.bps, sent.margin_db.round(2), received.bps, received.margin_db.round(2)
    return dict(zip(RATE_COLUMNS, columns, strict=True))


def _table(selection: Selection, rows: Rows, has_passes: bool) -> pa.Table:
    """Return the columns that are written. A row's time includes its setup."""
    header = selection.header
    names = cells.texts(header.names, as_text_cell)
    columns: cells.Columns = {
        "node": names.take(rows["node"]),
        "start_utc": cells.utc(selection, rows["start_s"], has_passes),
        "duration_s": cells.between_s(rows, "start_s", "stop_s"),
        "partner": names.take(rows["partner"]),
        "kind": cells.role_pairs(selection, rows),
    }
    if "link" in selection.stored_columns:
        terminals = cells.texts([kind.terminal for kind in header.link_kinds], as_text_cell)
        columns["link"] = cells.link_names(selection, rows, as_text_cell)
        columns["terminal"] = terminals.take(rows["link"])
        columns["setup_s"] = cells.between_s(rows, "start_s", "ready_s")
    if "local_frame" in rows:
        columns |= {name: rows[name] for name in AT_START}
    if header.ground_kind.held:
        columns["antenna"] = pa.array(rows["antenna"], mask=rows["antenna"] == NO_ANTENNA)
    if has_passes:
        columns["ready_utc"] = cells.utc(selection, rows["ready_s"], has_passes)
        columns["stop_utc"] = cells.utc(selection, rows["stop_s"], has_passes)
    for name in (*OVER_PASS, *RATE_COLUMNS):
        if name in rows:
            columns[name] = pa.array(rows[name], mask=np.isnan(rows[name]))
    return pa.table(columns)
