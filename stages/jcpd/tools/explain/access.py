"""This module finds why a spacecraft has no working link to a station, from a plan and its topology."""

from enum import IntEnum

import numpy as np

from jcpd.network.dataset import Array, Rows, take
from jcpd.network.kinds import Network
from jcpd.tools.explain.review import Review


class Access(IntEnum):
    """This is how near a spacecraft came to a station in one state. Of several stations, the least counts."""

    LINKED = 0
    SETUP = 1  # an antenna was turning to it for the whole state
    FAULT = 2  # the station, the pair or one of the antennas was down
    ANTENNA_IDLE = 3  # the plan left one unused
    ANTENNAS_BUSY = 4
    SHORT_PASS = 5  # the pair was in view, but not for the whole slot
    OUT_OF_VIEW = 6


def has_ground_segment(network: Network) -> bool:
    """Tell whether there is more to say of the links to stations than who is in view."""
    return bool(network.has_antenna_limit.any() or network.is_direct.any())


def by_ends(network: Network, ground: Rows, first_state: int) -> Rows:
    """Give links to stations the columns `spacecraft` and `station`. Count states from `first_state`."""
    spacecraft, station = network.spacecraft_and_stations(ground)
    return ground | {"state": ground["state"] - first_state, "spacecraft": spacecraft, "station": station}


class GroundReview:
    """This sets a block's links to stations beside those in view. States count from the block's first.

    `links` are the plan's rows. `pairs` are the topology's, each with its `access`. The other arrays are by
    state and node.
    """

    def __init__(self, review: Review) -> None:
        network, block, header = review.network, review.block, review.network.header
        links, pairs = (take(rows, network.to_station[rows["link"]]) for rows in (block.rows, review.sighted))
        pair_of_link = review.places_among(links, pairs)
        self.links, self.pairs = (by_ends(network, rows, block.first_state) for rows in (links, pairs))
        self.pairs["access"] = self._access_by_pair(review, pair_of_link)
        self.access = np.full(review.got.shape, Access.OUT_OF_VIEW)
        np.minimum.at(self.access, (self.pairs["state"], self.pairs["spacecraft"]), self.pairs["access"])

        self.wants_service = header.wants_service(block.first_state, block.states) & network.is_direct
        self.needs_station: Array = self.wants_service & (review.got == 0)  # no satellite serves it
        self.is_cut_off: Array = self.needs_station & (self.access != Access.LINKED)

    def _access_by_pair(self, review: Review, pair_of_link: Array) -> Array:
        network, links, pairs = review.network, self.links, self.pairs
        is_tracked, works, has_fault = np.zeros((3, len(pairs["a"])), np.bool_)
        is_tracked[pair_of_link] = works[pair_of_link[links["setup_slots"] < links["slots"]]] = True
        for fault in review.losses.fault_indices:
            has_fault |= review.losses.concerns_pairs(fault, pairs)
        busy_slots = np.zeros_like(review.got)
        np.add.at(busy_slots, (links["state"], links["station"]), links["slots"])
        is_full = busy_slots >= network.antennas * network.header.timing.slots_per_state
        applies = {
            Access.LINKED: works,
            Access.SETUP: is_tracked,
            Access.OUT_OF_VIEW: network.antennas[pairs["station"]] == 0,
            Access.SHORT_PASS: ~pairs["lasts"],
            Access.ANTENNAS_BUSY: is_full[pairs["state"], pairs["station"]],
            Access.FAULT: has_fault,
        }
        return np.select(list(applies.values()), list(applies), Access.ANTENNA_IDLE)
