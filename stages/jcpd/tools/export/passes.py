"""A pass is the time in which a station stays with one spacecraft without a break, on one of its antennas."""

import numpy as np

from jcpd.network.dataset import Array, Block, Rows, join, row_count, take
from jcpd.network.header import Header
from jcpd.network.kinds import Network

NO_ANTENNA = 0
# A pass takes these columns from its last row, and most others from its first.
_OF_LAST_ROW = ("stop_s", "stop_azimuth_deg", "stop_elevation_deg")
# These are of what the node sends, and of what it receives. A pass has the lowest of its rows.
RATE_COLUMNS = ("rate_bps", "margin_db", "receive_rate_bps", "receive_margin_db")


class AntennaNumbers:
    """This numbers each station's antennas from 1, since a plan does not say which of them has a link."""

    def __init__(self, network: Network) -> None:
        self._network = network
        # By station, for each antenna that has been used: its last spacecraft, and the ShortSlot it left it.
        self._last_uses: dict[int, list[tuple[int, int]]] = {}

    def of_rows(self, rows: Rows) -> Array:
        """Return the antenna of each of the plan's next rows, or NO_ANTENNA if the row takes none."""
        network, numbers = self._network, np.full(row_count(rows), NO_ANTENNA)
        limited = np.flatnonzero(network.takes_antenna(rows))
        links = take(rows, limited)
        link_spacecraft, link_stations = network.spacecraft_and_stations(links)
        starts = links["state"].astype(np.int64) * network.header.timing.slots_per_state + links["slot"]
        columns = limited, link_stations, link_spacecraft, starts + links["slots"]
        moments, firsts = np.unique(starts, return_index=True)
        for start, together in zip(
            moments.tolist(), np.split(np.transpose(columns), firsts)[1:], strict=True
        ):
            # The passes that go on keep their antennas, so they choose before the new ones.
            is_new = [(craft, start) not in self._uses(station) for _, station, craft, _ in together.tolist()]
            for row, station, spacecraft, stop in together[np.argsort(is_new, kind="stable")].tolist():
                numbers[row] = self._take_antenna(station, spacecraft, start, stop)
        return numbers

    def _uses(self, station: int) -> list[tuple[int, int]]:
        return self._last_uses.setdefault(station, [])

    def _take_antenna(self, station: int, spacecraft: int, start: int, stop: int) -> int:
        """Give a link its pass's antenna, or else the one that was freed last, so a failed one stays idle."""
        uses = self._uses(station)
        if (spacecraft, start) in uses:
            antenna = uses.index((spacecraft, start))
        else:
            free = [antenna for antenna, (_, left) in enumerate(uses) if left <= start]
            antenna = max(free, key=lambda antenna: uses[antenna][1], default=len(uses))
        uses[antenna : antenna + 1] = [(spacecraft, stop)]
        return antenna + 1


class PassJoiner:
    """This takes the rows of stations' timetables block by block, and joins those of each pass into one."""

    def __init__(self, header: Header) -> None:
        self._header = header
        self._waiting: list[Rows] = []

    def finished(self, block: Block, rows: Rows) -> Rows:
        """Return the passes that are ready to be written. Their `block` is the one in which they began.

        Those that began in one block come together, so all of them wait for the last to end.
        """
        header, stop_state = self._header, block.first_state + block.states
        passes = _joined(join([*self._waiting, rows]))
        reaches_end = passes["stop_s"] > stop_state * header.timing.state_s - header.timing.short_slot_s / 2
        may_go_on = reaches_end & (stop_state < header.stop_state)
        waits = np.isin(passes["block"], passes["block"][may_go_on])
        self._waiting = [take(passes, waits)]
        return take(passes, ~waits)


def _joined(rows: Rows) -> Rows:
    """Join a pair's rows that touch. A setup may take several of them."""
    if not row_count(rows):
        return rows
    rows = take(rows, np.lexsort((rows["start_s"], rows["partner"], rows["node"])))
    is_same_pair = (np.diff(rows["node"]) == 0) & (np.diff(rows["partner"]) == 0)
    goes_on = is_same_pair & (rows["start_s"][1:] == rows["stop_s"][:-1])
    firsts, lasts = np.flatnonzero(np.append(True, ~goes_on)), np.flatnonzero(np.append(~goes_on, True))
    passes = take(rows, firsts) | {name: rows[name][lasts] for name in _OF_LAST_ROW if name in rows}
    passes["ready_s"] = passes["start_s"] + np.add.reduceat(rows["ready_s"] - rows["start_s"], firsts)
    if "max_elevation_deg" in rows:
        passes["max_elevation_deg"] = np.maximum.reduceat(rows["max_elevation_deg"], firsts)
    return passes | {name: np.minimum.reduceat(rows[name], firsts) for name in RATE_COLUMNS if name in rows}
