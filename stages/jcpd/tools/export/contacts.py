"""Contact plans for delay-tolerant networking: ION's `ionrc` and HDTN's JSON.

Both readers take wrong input without a word, so each of their rules is kept here. docs/exports.md lists them.
"""

import json
import textwrap
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from jcpd.errors import JcpdError, warn
from jcpd.network.dataset import Array, Rows, join, row_count, take
from jcpd.text.clock import seconds_since
from jcpd.tools.export.selection import Selection

ION_DEFAULT_CAPACITY = 8_000
_LIGHT_KM_S = 299_792.458
_ION_FIRST_DAY, _ION_END = datetime(1970, 1, 1, tzinfo=UTC), datetime(2038, 1, 19, tzinfo=UTC)
_ION_COMMENT_WIDTH = 200  # ionadmin reads a line into 256 bytes


def write_ion(selection: Selection, stream: BinaryIO) -> None:
    _check_whole_seconds(selection, "ION")
    stream.write(_ion_preamble(selection).encode())
    count = 0
    for contacts in _contacts(selection):
        span = ("+", contacts["start_s"], " +", contacts["stop_s"], " ")
        low, high, rate = contacts["low"], contacts["high"], contacts["rate_bps"] // 8
        _write_lines(
            stream,
            *("a contact ", *span, low, " ", high, " ", rate, "\n"),
            *("a contact ", *span, high, " ", low, " ", rate, "\n"),
            *("a range ", *span, low, " ", high, " ", contacts["light_time_s"], "\n"),
        )
        count += 2 * len(low)
    if count > ION_DEFAULT_CAPACITY:
        warn(
            f"these {count:,} contacts are more than the {ION_DEFAULT_CAPACITY:,} that a default ION holds; "
            "cut the plan down with --start, --stop or --node, or raise ION's wmSize and heapWords"
        )


def write_hdtn(selection: Selection, stream: BinaryIO) -> None:
    _check_whole_seconds(selection, "HDTN")
    stream.write(b'{"contacts": [')
    count = 0
    for contacts in _contacts(selection):
        both = {name: values.repeat(2) for name, values in contacts.items()}
        ends = np.stack([contacts["low"], contacts["high"]], axis=1)
        ids = np.arange(count, count + ends.size)
        _write_lines(
            stream,
            *(np.where(ids > 0, ",", ""), '\n{"contact": ', ids),
            *(', "source": ', ends.ravel(), ', "dest": ', ends[:, ::-1].ravel()),
            *(', "startTime": ', both["start_s"], ', "endTime": ', both["stop_s"]),
            *(', "rateBitsPerSec": ', both["rate_bps"], ', "owlt": ', both["light_time_s"], "}"),
        )
        count += ends.size
    stream.write(f'\n],\n"jcpd": {json.dumps(selection.record())}}}\n'.encode())


def _check_whole_seconds(selection: Selection, reader: str) -> None:
    for what, length_s in (
        ("the ShortSlot", selection.header.timing.short_slot_s),
        ("--start", selection.start_s),
        ("--stop", selection.stop_s),
    ):
        if length_s != round(length_s):
            raise JcpdError(
                f"{reader} takes whole seconds only, and {what} is {length_s:.12g} s; use csv or parquet"
            )


def _ion_preamble(selection: Selection) -> str:
    epoch, record = selection.header.epoch_utc, selection.record()
    if epoch.microsecond:
        raise JcpdError(f"ION takes whole seconds only, and the epoch is {selection.header.epoch}")
    if epoch < _ION_FIRST_DAY or selection.stop_s >= seconds_since(epoch, _ION_END):
        raise JcpdError(
            f"ION's dates run from 1970 to before 19 January 2038, and this plan ends at {record['stop_utc']}"
        )
    for rate_bps in (selection.rate_bps, selection.ground_rate_bps):
        if rate_bps % 8:
            raise JcpdError(f"ION takes whole bytes per second, and {rate_bps} bits per second are not")
    zero, stop = (
        datetime.fromisoformat(record[key].replace(":60", ":59")) for key in ("zero_utc", "stop_utc")
    )
    if (stop - zero).total_seconds() != selection.stop_s - selection.zero_s:
        warn("a leap second falls in the export; its times count SI seconds, and ION's clock does not")
    # JSON's escapes keep any name on its line, in ASCII.
    comments = [
        f"jcpd {record['version']}: {record['start_utc']} to {record['stop_utc']}",
        f"bytes per second: {selection.rate_bps // 8} in space, {selection.ground_rate_bps // 8} to ground",
        *(f"node {number} = {json.dumps(name)}" for name, number in selection.numbered_nodes().items()),
    ]
    lines = [f"# {part}\n" for comment in comments for part in textwrap.wrap(comment, _ION_COMMENT_WIDTH)]
    return "".join(lines) + f"@ {zero:%Y/%m/%d-%H:%M:%S}\n"


def _contacts(selection: Selection) -> Iterator[Rows]:
    """A pair's links that touch, as one contact. One that reaches a block's end waits for the next block."""
    held: list[Rows] = []
    for end_s, links in selection.links():
        merged = _merged(
            join([*held, {name: links[name] for name in ("a", "b", "start_s", "stop_s", "range_km")}])
        )
        is_open = (merged["stop_s"] == end_s) & (end_s < selection.stop_s)
        held, done = [take(merged, is_open)], take(merged, ~is_open)
        if row_count(done):
            done = take(done, np.argsort(done["start_s"], kind="stable"))
            ends = np.stack([selection.numbers[done["a"]], selection.numbers[done["b"]]])
            yield {
                "low": ends.min(axis=0),
                "high": ends.max(axis=0),
                "start_s": (done["start_s"] - selection.zero_s).astype(np.int64),
                "stop_s": (done["stop_s"] - selection.zero_s).astype(np.int64),
                "rate_bps": selection.rates_bps(done),
                "light_time_s": np.ceil(np.clip(done["range_km"] / _LIGHT_KM_S, 1, 2**31 - 1)).astype(
                    np.int64
                ),
            }


def _merged(links: Rows) -> Rows:
    if not row_count(links):
        return links
    links = take(links, np.lexsort((links["start_s"], links["b"], links["a"])))
    goes_on = (
        (np.diff(links["a"]) == 0)
        & (np.diff(links["b"]) == 0)
        & (links["start_s"][1:] == links["stop_s"][:-1])
    )
    firsts = np.flatnonzero(np.concatenate([[True], ~goes_on]))
    largest = {name: np.maximum.reduceat(links[name], firsts) for name in ("stop_s", "range_km")}
    return {**take(links, firsts), **largest}


def _write_lines(stream: BinaryIO, *pieces: str | Array) -> None:
    """For each row, the pieces end to end: fixed text, and that row's value in each array."""
    texts = [piece if isinstance(piece, str) else pa.array(piece).cast(pa.string()) for piece in pieces]
    lines = pc.binary_join_element_wise(*texts, "")
    _, offsets, data = lines.buffers()
    stream.write(data[: np.frombuffer(offsets, np.int32)[len(lines)]])
