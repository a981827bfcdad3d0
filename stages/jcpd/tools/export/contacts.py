"""Turn a plan's links into a router's contacts: in whole seconds, and never two of a pair that touch."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from jcpd.errors import listed, warn
from jcpd.network.bodies import LIGHT_KM_S
from jcpd.network.dataset import Array, Block, Rows, join, row_count, take
from jcpd.network.header import Header
from jcpd.text.clock import utc_texts
from jcpd.tools.export.choices import ContactOptions, Times, Window
from jcpd.tools.export.selection import Selection


def contacts_of(selection: Selection, options: ContactOptions, least_bps: int = 1) -> Iterator[Rows]:
    """Yield batches of contacts, each for both directions. Those under `least_bps` either way are left out.

    `low` and `high` are the ends' numbers. `rate_bps` is from the first to the second, and `back_bps` back.
    """
    start_s, stop_s = clock_s(selection, options, np.array([selection.start_s, selection.stop_s]))
    is_station = selection.header.abilities.is_station
    has_contact, too_short, too_slow = np.zeros(len(is_station), np.bool_), 0, 0
    for contacts in _finished(selection, options, stop_s):
        light_time_s = np.ceil(np.clip(contacts["range_km"] / LIGHT_KM_S, 1, 2**31 - 1)).astype(np.int64)
        contacts["light_time_s"] = light_time_s
        if options.light_time_guard:
            contacts["stop_s"] -= np.where(
                is_station[contacts["a"]] & is_station[contacts["b"]], 0, light_time_s
            )
            is_lost = contacts["stop_s"] <= contacts["start_s"]
            too_short += int(
                (is_lost & (contacts["start_s"] >= start_s) & (contacts["start_s"] < stop_s)).sum()
            )
            contacts = take(contacts, ~is_lost)
        contacts = _in_window(contacts, options.window, start_s, stop_s)
        is_too_slow = np.minimum(contacts["rate_bps"], contacts["back_bps"]) < least_bps
        contacts, too_slow = take(contacts, ~is_too_slow), too_slow + int(is_too_slow.sum())
        if row_count(contacts):
            contacts = take(contacts, np.lexsort((contacts["b"], contacts["a"], contacts["start_s"])))
            ends = np.stack([contacts["a"], contacts["b"]])
            has_contact[ends] = True
            numbers = selection.numbers[ends]
            rates_bps = np.stack([contacts["rate_bps"], contacts["back_bps"]])
            rate_bps, back_bps = np.where(numbers[0] < numbers[1], rates_bps, rates_bps[::-1])
            low, high = np.sort(numbers, axis=0)
            yield contacts | {"low": low, "high": high, "rate_bps": rate_bps, "back_bps": back_bps}
    if too_slow:
        warn(f"{2 * too_slow:,} contacts have under {least_bps} bit/s in one direction, and are left out")
    if too_short:
        warn(f"--light-time-guard leaves out {2 * too_short:,} contacts no longer than their light time")
    _warn_of_missing_routes(selection, has_contact)


def clock_s(selection: Selection, options: ContactOptions, t_s: Array) -> Array:
    """Turn seconds since the epoch into the whole numbers that are written."""
    if options.times != Times.UNIX:
        return (t_s - selection.zero_s).astype(np.int64)
    moments_s, which = np.unique(t_s, return_inverse=True)
    texts = utc_texts(selection.header.epoch_utc, moments_s)
    # Unix time has no number for a leap second, so it gets that of the second after.
    readings = np.array([text.replace(":60", ":59").removesuffix("Z") for text in texts], "datetime64[s]")
    unix_s: Array = readings.astype(np.int64) + np.array([":60" in text for text in texts], np.int64)
    return unix_s[which]


def _finished(selection: Selection, options: ContactOptions, window_stop_s: int) -> Iterator[Rows]:
    """Join a pair's links that touch into one contact. One that reaches a block's end waits for the next."""
    header, nodes = selection.header, len(selection.header.nodes)
    if options.window != Window.CUT or options.light_time_guard:
        selection = dataclasses.replace(selection, start_s=header.start_s, stop_s=header.end_s)
    unfinished: list[Rows] = []
    for block in selection.blocks():
        edges_s = np.array([block.first_state, block.first_state + block.states]) * header.timing.state_s
        first_s, end_s = clock_s(selection, options, np.round(edges_s, 6))
        links = _links(selection, options, block)
        if first_s >= window_stop_s:
            # Past the window, all that matters is where its contacts end.
            unfinished = [take(rows, rows["start_s"] < window_stop_s) for rows in unfinished]
            wanted = [_pairs(rows, nodes) for rows in unfinished]
            links = take(links, np.isin(_pairs(links, nodes), wanted))
        links = {
            **links,
            **{edge: clock_s(selection, options, links[edge]) for edge in ("start_s", "stop_s")},
        }
        merged = _one_at_a_time(join([*unfinished, take(links, links["start_s"] < links["stop_s"])]), nodes)
        is_open = (merged["stop_s"] == end_s) & (round(edges_s[1], 6) < selection.stop_s)
        unfinished = [take(merged, is_open)]
        yield take(merged, ~is_open)


def _links(selection: Selection, options: ContactOptions, block: Block) -> Rows:
    rows = selection.links(block)
    links = {name: rows[name] for name in ("a", "b", "stop_s", "range_km")}
    forward, back = selection.rates.both_ways(rows)
    links |= {"start_s": rows["ready_s"], "rate_bps": forward.bps, "back_bps": back.bps}
    return join([links, _between_stations(selection, block)]) if options.join_stations else links


def _between_stations(selection: Selection, block: Block) -> Rows:
    """Return a link for each state in which two stations are both there."""
    header = selection.header
    stations = np.flatnonzero(header.abilities.is_station)
    a, b = stations[np.array(np.triu_indices(len(stations), 1))]
    present = header.presence(block.first_state, block.states)
    state, pair = np.nonzero(present[:, a] & present[:, b])
    start_s, stop_s = (
        np.round((block.first_state + state + edge) * header.timing.state_s, 6).clip(
            selection.start_s, selection.stop_s
        )
        for edge in (0, 1)
    )
    return {
        "a": a[pair],
        "b": b[pair],
        "start_s": start_s,
        "stop_s": stop_s,
        "range_km": np.zeros(len(pair)),
        **dict.fromkeys(("rate_bps", "back_bps"), np.full(len(pair), selection.ground_rate_bps)),
    }


def _pairs(links: Rows, nodes: int) -> Array:
    return links["a"].astype(np.int64) * nodes + links["b"]


def _one_at_a_time(links: Rows, nodes: int) -> Rows:
    """Merge a pair's links of one rate. A slower one gives way to a faster, and keeps a second clear."""
    if not row_count(links):
        return links
    # The pairs' times are laid end to end on one line, so that all are dealt with at once.
    length_s = links["stop_s"].max() - links["start_s"].min() + 2
    links = _moved(links, _pairs(links, nodes) * length_s)
    contacts, ranks = take(links, slice(0)), _speed_ranks(links, _pairs(links, nodes))
    for rank in range(ranks.max() + 1):
        contacts = join([contacts, _clear_of(_merged(take(links, ranks == rank)), contacts)])
    return _moved(contacts, -_pairs(contacts, nodes) * length_s)


def _speed_ranks(links: Rows, pairs: Array) -> Array:
    """Number the different rates of each pair from 0, the fastest first, by the sum of both directions."""
    keys = np.stack([-links["rate_bps"], -links["rate_bps"] - links["back_bps"], pairs])
    order, ranks = np.lexsort(keys), np.empty(len(pairs), np.int64)
    is_new = np.diff(keys[:, order], prepend=0) != 0
    numbers = is_new.any(axis=0).cumsum()
    ranks[order] = numbers - np.maximum.accumulate(np.where(is_new[-1], numbers, 0))
    return ranks


def _moved(links: Rows, by_s: Array) -> Rows:
    return {**links, "start_s": links["start_s"] + by_s, "stop_s": links["stop_s"] + by_s}


def _merged(links: Rows) -> Rows:
    links = take(links, np.argsort(links["start_s"]))
    goes_on = links["start_s"][1:] <= np.maximum.accumulate(links["stop_s"])[:-1]
    firsts = np.flatnonzero(np.concatenate([[True], ~goes_on]))
    largest = {name: np.maximum.reduceat(links[name], firsts) for name in ("stop_s", "range_km")}
    return {**take(links, firsts), **largest}


def _clear_of(links: Rows, faster: Rows) -> Rows:
    """Return the pieces of `links` that lie in the gaps between the `faster`."""
    extremes = np.iinfo(np.int64)
    gap_start_s = np.concatenate([[extremes.min], np.sort(faster["stop_s"]) + 1])
    gap_stop_s = np.concatenate([np.sort(faster["start_s"]) - 1, [extremes.max]])
    first_gap = np.searchsorted(gap_stop_s, links["start_s"], side="right")
    counts = np.maximum(np.searchsorted(gap_start_s, links["stop_s"]) - first_gap, 0)
    link = np.repeat(np.arange(len(counts)), counts)
    gap = first_gap[link] + np.arange(len(link)) - (np.cumsum(counts) - counts)[link]
    pieces = take(links, link)
    pieces["start_s"] = np.maximum(pieces["start_s"], gap_start_s[gap])
    pieces["stop_s"] = np.minimum(pieces["stop_s"], gap_stop_s[gap])
    return take(pieces, pieces["start_s"] < pieces["stop_s"])


def _in_window(contacts: Rows, window: Window, start_s: int, stop_s: int) -> Rows:
    is_late_enough = contacts["start_s"] >= start_s if window == Window.NEW else contacts["stop_s"] > start_s
    contacts = take(contacts, is_late_enough & (contacts["start_s"] < stop_s))
    # No reader takes a time before its zero.
    earliest_s, latest_s = (start_s, stop_s) if window == Window.CUT else (0, None)
    return {**contacts, **{edge: contacts[edge].clip(earliest_s, latest_s) for edge in ("start_s", "stop_s")}}


def _leaves_out_links(header: Header, chosen: Array) -> bool:
    """Return whether --node lacks a satellite, or both a direct user and a station."""
    is_direct = np.array([node.direct_to_earth for node in header.nodes])
    lacks_satellite, lacks_direct_user, lacks_station = (
        not chosen[nodes].all() for nodes in (header.abilities.relays, is_direct, header.abilities.is_station)
    )
    return lacks_satellite or (lacks_direct_user and lacks_station)


def _warn_of_missing_routes(selection: Selection, has_contact: Array) -> None:
    header, abilities, chosen = selection.header, selection.header.abilities, selection.chosen
    if not has_contact.any():
        warn("the export has no contact")
    elif chosen is not None and _leaves_out_links(header, chosen):
        unknown = np.flatnonzero(~has_contact & (abilities.is_spacecraft | abilities.is_station)).tolist()
        # Stations first, since most routes end at one.
        names = [
            header.nodes[node].name
            for node in sorted(unknown, key=lambda node: not abilities.is_station[node])
        ]
        warn(
            "--node leaves out the links between other nodes, which routes may need"
            + (f"; there is no contact, and so no route, to {listed(names, 5)}" if names else "")
        )
