"""A pair in view can link only if it closes its kind's lowest rate both ways. Say so if some never do."""

from collections.abc import Iterator

import numpy as np

from jcpd.errors import listed
from jcpd.network.dataset import Rows, take
from jcpd.network.kinds import Network
from jcpd.network.rates import Rates, radio_key

# The best that a node has done on a kind of link, in the weaker direction of its pair.
_BEST = np.dtype([("margin_db", "f8"), ("sender", "i8"), ("receiver", "i8"), ("range_km", "f8")])


class ClosingFilter:
    """A filter drops the pairs that do not close, and remembers how near each node came."""

    def __init__(self, network: Network) -> None:
        self._network, self._rates = network, Rates(network)
        self._best = np.zeros((len(network.kinds), len(network.nodes)), _BEST)
        self._best["margin_db"] = -np.inf
        self._has_closed = np.zeros(self._best.shape, np.bool_)

    def closing(self, rows: Rows) -> Rows:
        """Return the rows that close. A row's range is the largest in its state, so they do throughout."""
        if not self._rates.follow_range:
            return rows
        forward, back = self._rates.both_ways(rows)
        closes, is_back = (forward.bps > 0) & (back.bps > 0), back.margin_db < forward.margin_db
        failing = np.zeros((~closes).sum(), _BEST)
        weaker = {
            # A direction that closes a higher step has a smaller margin, but never a negative one.
            "margin_db": np.minimum(forward.margin_db, back.margin_db),
            "sender": np.where(is_back, rows["b"], rows["a"]),
            "receiver": np.where(is_back, rows["a"], rows["b"]),
            "range_km": rows["range_km"],
        }
        for name, values in weaker.items():
            failing[name] = values[~closes]
        for end in "ab":
            self._has_closed[rows["link"][closes], rows[end][closes]] = True
            links, nodes = rows["link"][~closes], rows[end][~closes]
            np.maximum.at(self._best["margin_db"], (links, nodes), failing["margin_db"])
            is_best = failing["margin_db"] == self._best["margin_db"][links, nodes]
            self._best[links[is_best], nodes[is_best]] = failing[is_best]
        return take(rows, closes)

    def warnings(self) -> Iterator[str]:
        """Yield a message for each kind on which some nodes had a partner in view and never closed."""
        nodes = self._network.nodes
        for kind, best, has_closed in zip(self._network.kinds, self._best, self._has_closed, strict=True):
            if not len(never := np.flatnonzero(np.isfinite(best["margin_db"]) & ~has_closed)):
                continue
            margin_db, sender, receiver, range_km = best[never[best["margin_db"][never].argmax()]].item()
            lowest = (
                f"the lowest of rates_bps, {kind.lowest_bps:,} bit/s" if kind.rates_bps else "even 1 bit/s"
            )
            keys = [f"link.{kind.name}.rate_range_km"] if kind.rate_range_km else []
            if kind.has_budget:
                keys += [
                    radio_key(nodes[sender], kind, "eirp_dbw"),
                    radio_key(nodes[receiver], kind, "g_over_t_db_k"),
                ]
            whose = f" for {listed([nodes[node].name for node in never], 5)}" if has_closed.any() else ""
            yield (
                f"link.{kind.name} never closes {lowest}{whose}; at best it lacks "
                f"{np.ceil(-10 * margin_db) / 10:.1f} dB, from {nodes[sender].name} to "
                f"{nodes[receiver].name} at {range_km:,.0f} km; raise {' or '.join(keys)}"
            )
