"""Write contact plans for delay-tolerant networking: ION's `ionrc`, HDTN's JSON and pyCGR's lines.

They take wrong input without a word, so each of their rules is kept here. docs/exports.md lists them.
"""

import json
import textwrap
from datetime import UTC, datetime
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from jcpd.errors import JcpdError, warn
from jcpd.network.dataset import Array, Rows
from jcpd.text.clock import seconds_since
from jcpd.tools.export.choices import ContactOptions, Times, Window
from jcpd.tools.export.contacts import clock_s, contacts_of
from jcpd.tools.export.selection import Selection

ION_DEFAULT_CAPACITY = 8_000
_UNIX_ZERO, _END_OF_DATES = datetime(1970, 1, 1, tzinfo=UTC), datetime(2038, 1, 19, tzinfo=UTC)
_ION_MOST_BYTES_S = 2**32 - 1
_HDTN_MOST_NUMBER = 2**31 - 1
_COMMENT_WIDTH = 200  # ionadmin reads a line into 256 bytes


def write_ion(selection: Selection, options: ContactOptions, stream: BinaryIO) -> None:
    _check_whole_seconds(selection, options, "ION")
    _check_rates(selection, "ION")
    reference = _ion_reference(selection, options)
    stream.write(f"{_comments(selection, options)}@ {reference}\n".encode())
    now_s = seconds_since(selection.header.epoch_utc, datetime.now(UTC))
    start_s, present_s = clock_s(selection, options, np.array([selection.start_s, now_s]))
    count = ended = at_start = 0
    for contacts in contacts_of(selection, options, least_bps=8):
        ranges = _both_ways("range", contacts, np.stack([contacts["light_time_s"]] * 2))
        lines = _both_ways("contact", contacts, np.minimum(_bytes_per_s(contacts), _ION_MOST_BYTES_S))
        _write_lines(stream, *sum(lines + (ranges if options.both_ranges else ranges[:1]), ()))
        count += 2 * len(contacts["low"])
        ended += 2 * int((contacts["stop_s"] <= present_s).sum())
        at_start += 2 * int((contacts["start_s"] == start_s).sum())
    if count > ION_DEFAULT_CAPACITY:
        warn(
            f"these {count:,} contacts are more than the {ION_DEFAULT_CAPACITY:,} that a default ION holds; "
            "export a shorter window with --start and --stop, or raise ION's wmSize and heapWords"
        )
    if ended and options.times != Times.LOAD:
        later = ", or a later --start" if now_s < selection.stop_s else ""
        warn(
            f"{ended:,} of these {count:,} contacts have already ended: a running ION discards them, "
            f"and can hang; use --times load to count from the moment of loading{later}"
        )
    if at_start and options.window == Window.CUT and selection.start_s > 0:
        warn(
            f"{at_start:,} contacts begin right at the start, and ION drops those that touch one that it "
            "holds; to load one window after another, export the first with --window whole, "
            "and the rest with --window new"
        )


def write_pycgr(selection: Selection, options: ContactOptions, stream: BinaryIO) -> None:
    """Write ION's contacts with the light time last, where ION itself would read a confidence."""
    _check_whole_seconds(selection, options, "pyCGR")
    _check_rates(selection, "pyCGR")
    stream.write(_comments(selection, options).encode())
    for contacts in contacts_of(selection, options, least_bps=8):
        lines = _both_ways("contact", contacts, _bytes_per_s(contacts), " ", contacts["light_time_s"])
        _write_lines(stream, *sum(lines, ()))


def write_hdtn(selection: Selection, options: ContactOptions, stream: BinaryIO) -> None:
    _check_hdtn(selection, options)
    stream.write(b'{"contacts": [')
    count = 0
    for contacts in contacts_of(selection, options):
        both = {name: values.repeat(2) for name, values in contacts.items()}
        ends = np.stack([contacts["low"], contacts["high"]], axis=1)
        rates_bps = np.stack([contacts["rate_bps"], contacts["back_bps"]], axis=1).ravel()
        ids = np.arange(count, count + ends.size)
        _write_lines(
            stream,
            *(np.where(ids > 0, ",", ""), '\n{"contact": ', ids),
            *(', "source": ', ends.ravel(), ', "dest": ', ends[:, ::-1].ravel()),
            *(', "startTime": ', both["start_s"], ', "endTime": ', both["stop_s"]),
            *(', "rateBitsPerSec": ', rates_bps, ', "owlt": ', both["light_time_s"], "}"),
        )
        count += ends.size
    stream.write(f'\n],\n"jcpd": {json.dumps(_record(selection, options))}}}\n'.encode())


def _check_hdtn(selection: Selection, options: ContactOptions) -> None:
    _check_whole_seconds(selection, options, "HDTN")
    if options.times == Times.UNIX:
        _check_dates(selection, options, "HDTN")
    for name, number in selection.numbered_nodes().items():
        if number > _HDTN_MOST_NUMBER:
            raise JcpdError(
                f"HDTN reads a node number over {_HDTN_MOST_NUMBER} as 0, and {name!r} has {number}"
            )
    if options.times == Times.PLAN and selection.start_s > selection.zero_s:
        is_to_come = seconds_since(selection.header.epoch_utc, datetime.now(UTC)) < selection.stop_s
        warn(
            f"HDTN counts from loading, so it would wait {selection.start_s - selection.zero_s:,.0f} s "
            f"for this part of the plan; use --times load{' or --times unix' if is_to_come else ''}"
        )
    if options.window == Window.NEW and selection.start_s > selection.header.start_s:
        warn("HDTN forgets its contacts when it loads others; --window whole keeps those that are under way")


def _check_whole_seconds(selection: Selection, options: ContactOptions, reader: str) -> None:
    for what, length_s in (
        ("the ShortSlot", selection.header.timing.short_slot_s),
        ("--start", selection.start_s),
        ("--stop", selection.stop_s),
    ):
        if length_s != round(length_s):
            advice = (
                f"give {what} {round(length_s)}" if what.startswith("--") else "use --format csv or parquet"
            )
            raise JcpdError(f"{reader} takes whole seconds only, and {what} is {length_s:.12g} s; {advice}")
    is_dated = options.times == Times.UNIX or (reader == "ION" and options.times == Times.PLAN)
    if is_dated and selection.header.epoch_utc.microsecond:
        raise JcpdError(f"{reader} takes whole seconds only, and the epoch is {selection.header.epoch}")


def _last_s(selection: Selection, options: ContactOptions) -> float:
    """Return how late a contact can end."""
    return selection.stop_s if options.window == Window.CUT else selection.header.end_s


def _check_dates(selection: Selection, options: ContactOptions, reader: str) -> None:
    epoch, last_s = selection.header.epoch_utc, _last_s(selection, options)
    if epoch < _UNIX_ZERO or last_s >= seconds_since(epoch, _END_OF_DATES):
        raise JcpdError(
            f"{reader}'s dates run from 1970 to before 19 January 2038, and this plan ends at "
            f"{selection.utc(last_s)}; --times load needs no date"
        )


def _ion_reference(selection: Selection, options: ContactOptions) -> str:
    """Return the time that `+seconds` count from, as `ionrc` spells it."""
    if options.times == Times.LOAD:
        if options.window == Window.NEW and selection.start_s > selection.header.start_s:
            warn("with --times load, this window fits the one before only if it is loaded on the very second")
        return "0"
    _check_dates(selection, options, "ION")
    zero = _UNIX_ZERO
    if options.times == Times.PLAN:
        last_s = _last_s(selection, options)
        zero, last = (
            datetime.fromisoformat(selection.utc(t_s).replace(":60", ":59"))
            for t_s in (selection.zero_s, last_s)
        )
        if (last - zero).total_seconds() != last_s - selection.zero_s:
            warn(
                "a leap second falls in the export; its times count SI seconds, and ION's clock does not; "
                "--times unix allows for it"
            )
    return f"{zero:%Y/%m/%d-%H:%M:%S}"


def _record(selection: Selection, options: ContactOptions) -> dict[str, Any]:
    zero = {"zero_utc": f"{_UNIX_ZERO:%Y-%m-%dT%H:%M:%SZ}"} if options.times == Times.UNIX else {}
    return {**selection.record(), **zero, **options.changed()}


def _check_rates(selection: Selection, reader: str) -> None:
    """Refuse an option's rate that the reader cannot take, and warn that a kind's own is lowered."""
    for given_bps in (selection.rate_bps, selection.ground_rate_bps):
        if given_bps % 8:
            raise JcpdError(f"{reader} takes whole bytes per second, and {given_bps} bits per second are not")
    for name, rate_bps in selection.rates.highest_bps.items():
        if rate_bps is None:
            continue
        cause = f"the link {name!r} has {rate_bps:,} bits per second"
        if rate_bps < 8:
            raise JcpdError(f"{reader} takes whole bytes per second, and {cause}")
        if reader == "ION" and rate_bps // 8 > _ION_MOST_BYTES_S:
            warn(f"{cause}; ION gets {_ION_MOST_BYTES_S:,} bytes per second, the most that it reads")
        elif rate_bps % 8:
            warn(f"{cause}; {reader} takes whole bytes per second, and gets {rate_bps // 8:,}")


def _comments(selection: Selection, options: ContactOptions) -> str:
    record = selection.record()
    ground = selection.header.ground_kind
    ground_bps = None if ground.rate_follows_range else ground.rate_bps or selection.ground_rate_bps
    has_third_rate = options.join_stations and selection.ground_rate_bps != ground_bps
    # JSON's escapes keep any name on its line, in ASCII.
    comments = [
        f"jcpd {record['version']}: {record['start_utc']} to {record['stop_utc']}",
        *(f"{name} = {json.dumps(value)}" for name, value in options.changed().items()),
        f"bytes per second: {selection.rate_bps // 8} in space"
        + (f", {ground_bps // 8} to ground" if ground_bps else "")
        + (f", {selection.ground_rate_bps // 8} between stations" if has_third_rate else ""),
        *(
            f"link {json.dumps(kind.name)}: "
            + (
                "the rate follows the range"
                if kind.rate_follows_range
                else f"{kind.rate_bps} bits per second"
            )
            for kind in selection.header.link_kinds
            if kind.has_own_rate
        ),
        *(f"node {number} = {json.dumps(name)}" for name, number in selection.numbered_nodes().items()),
    ]
    return "".join(f"# {part}\n" for comment in comments for part in textwrap.wrap(comment, _COMMENT_WIDTH))


def _bytes_per_s(contacts: Rows) -> Array:
    return np.stack([contacts["rate_bps"] // 8, contacts["back_bps"] // 8])


def _both_ways(what: str, contacts: Rows, by_way: Array, *more: str | Array) -> list[tuple[str | Array, ...]]:
    """Return the pieces of two `ionrc` lines: from the lower number to the higher, and back.

    `by_way` has a row of values for each.
    """
    span = (f"a {what} +", contacts["start_s"], " +", contacts["stop_s"], " ")
    low, high = contacts["low"], contacts["high"]
    ways = (low, high, by_way[0]), (high, low, by_way[1])
    return [(*span, one, " ", other, " ", value, *more, "\n") for one, other, value in ways]


def _write_lines(stream: BinaryIO, *pieces: str | Array) -> None:
    """Write for each row the pieces end to end: fixed text, and that row's value in each array."""
    texts = [piece if isinstance(piece, str) else pa.array(piece).cast(pa.string()) for piece in pieces]
    lines = pc.binary_join_element_wise(*texts, "")
    _, offsets, data = lines.buffers()
    stream.write(data[: np.frombuffer(offsets, np.int32)[len(lines)]])
