"""This draws the timetable of one state, with a row for each terminal and each limited antenna."""

import itertools
from collections import defaultdict

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path

from jcpd.network.dataset import Array, Rows, take
from jcpd.network.kinds import Network
from jcpd.tools.figures.charts import add_legend
from jcpd.tools.figures.style import BLACK, GREY, label_text, new_figure
from jcpd.tools.report.digest import Digest
from jcpd.tools.report.panels import WIDTH_IN

MOST_ROWS = 200
MOST_SLOTS = 360
_ROW_IN = 0.125
_SETUP_ALPHA = 0.3
_ANCHOR, _PART_ANCHOR = "\u25b2", "\u25b3"

Lane = tuple[int, int, int]  # a node, a name of terminal or the ground antenna, and which of that name


def is_cut(plan: Digest) -> bool:
    """Return whether the timetable leaves out some terminals or slots."""
    return len(_lanes(plan.measured.network)) > MOST_ROWS or plan.header.timing.slots_per_state > MOST_SLOTS


def timetable_figure(plan: Digest) -> Figure:
    network, timing = plan.measured.network, plan.header.timing
    lanes, slots = _lanes(network)[:MOST_ROWS], min(timing.slots_per_state, MOST_SLOTS)
    figure = new_figure(WIDTH_IN, 1.5 + _ROW_IN * max(len(lanes), 6))
    axes = figure.subplots()
    links = take(
        plan.shown_links, plan.classes.is_listed(plan.shown_links) & (plan.shown_links["slot"] < slots)
    )
    _draw_links(axes, plan, links, _rows_of_ends(network, links, lanes))
    names = _lane_names(plan, lanes)
    axes.set_yticks(range(len(lanes)), names, fontsize=7)
    axes.set(
        xlim=(0, slots),
        ylim=(max(len(lanes), 1) - 0.5, -0.5),
        xlabel=f"ShortSlot ({timing.short_slot_s:g} s each)",
    )
    borders = np.arange(0, slots + 1, _slots_between_lines(network))
    axes.set_xticks(borders[:: len(borders) // 15 + 1])
    axes.vlines(borders, -0.5, len(lanes) - 0.5, color="#999999", linewidth=0.4)
    roles = network.roles[[node for node, _, _ in lanes]]
    axes.hlines(np.flatnonzero(np.diff(roles)) + 0.5, 0, slots, color=BLACK, linewidth=0.8)
    axes.tick_params(axis="y", length=0)
    axes.tick_params(axis="x", top=True, labeltop=True)
    axes.grid(False)

    entries: list[tuple[Artist, str]] = [
        (Patch(color=link_class.colour), link_class.label) for link_class in plan.classes.listed
    ]
    if links["setup_slots"].any():
        entries.append((Patch(color=GREY, alpha=_SETUP_ALPHA, linewidth=0), "setup (paler)"))
    entries.append((Line2D([], [], marker="^", color=BLACK, linestyle="none"), "anchor"))
    if any(_PART_ANCHOR in name for name in names):
        hollow = Line2D([], [], marker="^", color=BLACK, markerfacecolor="none", linestyle="none")
        entries.append((hollow, "anchor for a part"))
    add_legend(figure, entries)
    return figure


def _lanes(network: Network) -> list[Lane]:
    """Return a lane for each terminal and limited antenna, in the order of roles.

    A direct user has one more, for all its links to stations. A spacecraft with no lane gets an empty one.
    """
    ground_lanes = np.where(network.has_antenna_limit, network.antennas, network.is_direct)
    counts = np.column_stack([network.terminal_counts, ground_lanes]).tolist()
    lanes = []
    for node in np.argsort(network.roles, kind="stable").tolist():
        of_node = [(node, name, which) for name, count in enumerate(counts[node]) for which in range(count)]
        lanes += of_node or [(node, 0, 0)] * bool(network.abilities.is_spacecraft[node])
    return lanes


def _slots_between_lines(network: Network) -> int:
    """Return the LongSlot, or in a network of other kinds the longest slot that is less than a state."""
    timing = network.header.timing
    if network.follows_the_paper:
        return timing.slots_per_long
    lengths_s = [kind.slot_s for kind in network.space_kinds_in_use if kind.slot_s < timing.state_s]
    return round(max(lengths_s, default=timing.state_s) / timing.short_slot_s)


def _rows_of_ends(network: Network, links: Rows, lanes: list[Lane]) -> Array:
    """Return the row of each end of each link, or -1 if it is not shown.

    A plan does not say which of several like terminals has a link, so each gets the first that is free.
    """
    row_of = {lane: row for row, lane in enumerate(lanes)}
    busy_until: defaultdict[Lane, int] = defaultdict(int)
    rows = np.full((len(links["a"]), 2), -1)
    columns = links["a"], links["b"], network.table["terminal"][links["link"]], links["slot"], links["slots"]
    for link, (a, b, name, slot, slots) in enumerate(np.transpose(columns).tolist()):
        for end, node in enumerate((a, b)):
            which = next(which for which in itertools.count() if busy_until[node, name, which] <= slot)
            if name != network.ground_antenna or network.has_antenna_limit[node]:
                busy_until[node, name, which] = slot + slots
            rows[link, end] = row_of.get((node, name, which), -1)
    return rows


def _draw_links(axes: Axes, plan: Digest, links: Rows, rows: Array) -> None:
    numbers, start, stop = plan.classes.numbers(links), links["slot"], links["slot"] + links["slots"]
    ready = start + links["setup_slots"]
    for number, link_class in enumerate(plan.classes.listed):
        for left, right, alpha in ((start, ready, _SETUP_ALPHA), (ready, stop, 1)):
            link, end = np.nonzero(((numbers == number) & (left < right))[:, None] & (rows >= 0))
            if len(link):
                bars = _bars(rows[link, end], left[link], right[link])
                axes.add_artist(PathPatch(bars, facecolor=link_class.colour, alpha=alpha, linewidth=0))


def _bars(row: Array, start: Array, stop: Array) -> Path:
    """Return all the bars of a class as one path, which keeps the SVG small."""
    left, right, top, bottom = start + 0.1, stop - 0.1, row - 0.4, row + 0.4
    corners = np.stack([[left, top], [right, top], [right, bottom], [left, bottom]])
    return Path.make_compound_path_from_polys(corners.transpose(2, 0, 1))


def _lane_names(plan: Digest, lanes: list[Lane]) -> list[str]:
    """Return each row's label: its node, its terminal if there are several, and a mark for an anchor."""
    network = plan.measured.network
    ground = take(plan.shown_links, network.to_station[plan.shown_links["link"]])
    is_anchor = np.zeros((len(network.nodes), plan.header.timing.slots_per_state), np.bool_)
    ready, stop = ground["slot"] + ground["setup_slots"], ground["slot"] + ground["slots"]
    for a, b, ready_slot, stop_slot in zip(ground["a"], ground["b"], ready, stop, strict=True):
        is_anchor[[a, b], ready_slot:stop_slot] = True
    is_anchor[~network.abilities.relays] = False
    present = plan.header.presence(plan.shown_state, 1)[0]
    in_windows = plan.header.in_windows(plan.shown_state, 1)[0]

    def name_of(node: int, terminal: int, which: int) -> str:
        words, counts = [label_text(network.nodes[node].name)], network.terminal_counts[node]
        if terminal == network.ground_antenna:
            words.append(f"antenna {which + 1}" if network.has_antenna_limit[node] else "to stations")
        elif counts.sum() > 1:
            words.append(label_text(network.terminals[terminal]))
            if counts[terminal] > 1:
                words.append(str(which + 1))
        if is_anchor[node].any():
            words.append(_ANCHOR if is_anchor[node].all() else _PART_ANCHOR)
        if not (present[node] and in_windows[node]):
            words.append("(outside its windows)" if present[node] else "(absent)")
        return " ".join(words)

    return list(itertools.starmap(name_of, lanes))
