"""This module gives the stations' antennas to spacecraft, by greedy construction and local search.

A choice is scored on a model of the waits. A spacecraft that gets a link to an anchor at some rate waits
for about the inverse of that rate. One that gets none waits on, and its cost grows with the square of the
time. Times are in ShortSlots, and spacecraft and stations have numbers of their own.
"""

from typing import NamedTuple

import numpy as np

from jcpd.compiled import entry_point, inlined, kernel
from jcpd.network.dataset import Array

# Rates are whole numbers, so that adding a link and taking it away leaves them exactly as they were.
IN_EVERY_SLOT = 2**16
AT_ONCE = 2**30  # the rate of a spacecraft that is itself grounded

# A group that has gone without an antenna for this many turns comes before any gain in the waits.
_PATIENCE_TURNS = 2
# A handover must save one spacecraft this much of a ShortSlot's wait, for the length of a state.
_HANDOVER_WAIT_SLOTS = 0.5
# This bounds the moves of two antennas at once, in each turn. One trial visits every spacecraft.
_SPACECRAFT_VISITS = 200_000

_NO_LINK = -1

LINK = np.dtype([("station", "i8"), ("spacecraft", "i8"), ("is_on", "?"), ("is_new", "?")], align=True)
# A piece is a part of a state in which nothing changes. While new links are set up, only kept ones work.
PIECE = np.dtype([("state", "i8"), ("slots", "i8"), ("is_in_setup", "?")], align=True)
# This is what a spacecraft carries from one turn into the next.
HISTORY = np.dtype([("slots_waited", "i8"), ("turns_missed", "i8")])


class Turns(NamedTuple):
    """A turn is the time for which antennas are given out. These arrays describe a run of turns."""

    links: Array  # of LINK: those that are possible throughout a turn, by turn and then by station
    link_starts: Array  # by turn and station, flattened
    pieces: Array  # of PIECE, by turn
    piece_starts: Array
    rates: Array  # by state, anchor and spacecraft: the rate that the one would give the other
    wants_ground: Array  # by state and spacecraft
    groups: Array  # by turn and spacecraft. No link between spacecraft leads out of a group
    antennas: Array  # by station
    slots_per_state: int
    # These start from the stations without a limit, and follow the links that are on.
    total_rates: Array  # by piece and spacecraft
    station_counts: Array  # by piece and spacecraft: its working links to stations
    group_links: Array  # by turn and group
    # These go on into the next run.
    history: Array  # of HISTORY, by spacecraft
    is_held: Array  # by station and spacecraft


class Cost(NamedTuple):
    """A cost has a field for each aim, the most important first. A smaller tuple is better."""

    overdue_turns: int  # squared, and summed over the groups that are left out
    waits: float  # with a charge for each handover


@entry_point
def give_out_antennas(turns: Turns) -> None:
    """Turn on the chosen links of each turn."""
    for turn in range(len(turns.groups)):
        _keep_and_fill(turns, turn)
        trials_left, has_moved = _SPACECRAFT_VISITS // (len(turns.history) + 1), True
        while has_moved:
            has_moved = _move_each(turns, turn)
            if not has_moved and _leaves_any_out(turns, turn):
                trials_left, has_moved = _move_a_pair(turns, turn, trials_left)
        _close(turns, turn)


@inlined
def _links_of(turns: Turns, turn: int, station: int) -> tuple[int, int]:
    """Return where the station's links in this turn begin and end."""
    place = turn * len(turns.antennas) + station
    return turns.link_starts[place], turns.link_starts[place + 1]


@inlined
def _all_links(turns: Turns, turn: int) -> tuple[int, int]:
    return turns.link_starts[turn * len(turns.antennas)], turns.link_starts[(turn + 1) * len(turns.antennas)]


@kernel
def _keep_and_fill(turns: Turns, turn: int) -> None:
    """Keep the links of the turn before, and give each idle antenna the best spacecraft that is left."""
    for station, antennas in enumerate(turns.antennas):
        first, stop = _links_of(turns, turn, station)
        for index in range(first, stop):
            link = turns.links[index]
            link.is_new = not turns.is_held[station, link.spacecraft]
            if antennas > 0 and not link.is_new:
                _switch(turns, turn, index, 1)
                antennas -= 1
    for station, antennas in enumerate(turns.antennas):
        first, stop = _links_of(turns, turn, station)
        for index in range(first, stop):
            antennas -= turns.links[index].is_on
        for _ in range(min(antennas, stop - first)):
            _switch(turns, turn, _best_addition(turns, turn, station, _NO_LINK), 1)


@kernel
def _move_each(turns: Turns, turn: int) -> bool:
    """Move each antenna in turn to its best spacecraft, given the others. Return whether any moved."""
    has_moved = False
    first, stop = _all_links(turns, turn)
    for index in range(first, stop):
        if turns.links[index].is_on:
            _switch(turns, turn, index, -1)
            best = _best_addition(turns, turn, turns.links[index].station, index)
            _switch(turns, turn, best, 1)
            has_moved |= best != index
    return has_moved


@kernel
def _leaves_any_out(turns: Turns, turn: int) -> bool:
    """Return whether a spacecraft that wants the ground has no way to it at some time, setups apart."""
    for place in range(turns.piece_starts[turn], turns.piece_starts[turn + 1]):
        piece = turns.pieces[place]
        for spacecraft, rate in enumerate(turns.total_rates[place]):
            if rate == 0 and turns.wants_ground[piece.state, spacecraft] and not piece.is_in_setup:
                return True
    return False


@kernel
def _move_a_pair(turns: Turns, turn: int, trials_left: int) -> tuple[int, bool]:
    """Move two antennas at once, if that lowers the cost. Return the trials left, and whether it did."""
    cost, (first, stop) = _cost(turns, turn), _all_links(turns, turn)
    for one in range(first, stop):
        for other in range(one + 1, stop):
            if trials_left <= 0:
                return trials_left, False
            if not (turns.links[one].is_on and turns.links[other].is_on):
                continue
            _switch(turns, turn, one, -1)
            _switch(turns, turn, other, -1)
            first_trial, stop_trial = _links_of(turns, turn, turns.links[one].station)
            for trial in range(first_trial, stop_trial):
                if not turns.links[trial].is_on:
                    _switch(turns, turn, trial, 1)
                    partner = _best_addition(turns, turn, turns.links[other].station, other)
                    _switch(turns, turn, partner, 1)
                    trials_left -= stop_trial - first_trial
                    if _cost(turns, turn) < cost:
                        return trials_left, True
                    _switch(turns, turn, partner, -1)
                    _switch(turns, turn, trial, -1)
            _switch(turns, turn, other, 1)
            _switch(turns, turn, one, 1)
    return trials_left, False


@kernel
def _best_addition(turns: Turns, turn: int, station: int, favourite: int) -> int:
    """Return the station's link that costs least when it is turned on.

    A tie goes to the spacecraft with fewer stations, as each sends data to one only. Then `favourite` wins.
    """
    best, least, last_piece = _NO_LINK, (Cost(0, 0.0), 0), turns.piece_starts[turn + 1] - 1
    first, stop = _links_of(turns, turn, station)
    for index in range(first, stop):
        if not turns.links[index].is_on:
            _switch(turns, turn, index, 1)
            cost = _cost(turns, turn), turns.station_counts[last_piece, turns.links[index].spacecraft]
            _switch(turns, turn, index, -1)
            if best == _NO_LINK or cost < least or (cost == least and index == favourite):
                best, least = index, cost
    return best


@kernel
def _switch(turns: Turns, turn: int, index: int, sign: int) -> None:
    """Turn a link on if `sign` is 1, or off if it is -1. _NO_LINK is passed over."""
    if index == _NO_LINK:
        return
    link = turns.links[index]
    link.is_on, anchor = sign > 0, link.spacecraft
    turns.group_links[turn, turns.groups[turn, anchor]] += sign
    for place in range(turns.piece_starts[turn], turns.piece_starts[turn + 1]):
        piece = turns.pieces[place]
        if not (piece.is_in_setup and link.is_new):
            turns.station_counts[place, anchor] += sign
            if turns.station_counts[place, anchor] == link.is_on:  # it is the first station, or was the last
                for spacecraft in range(len(turns.history)):
                    turns.total_rates[place, spacecraft] += (
                        sign * turns.rates[piece.state, anchor, spacecraft]
                    )


@kernel
def _cost(turns: Turns, turn: int) -> Cost:
    """Return the cost of the links that are on."""
    overdue_turns, waits = 0, 0.0
    for spacecraft, history in enumerate(turns.history):
        waits += _waits(turns, turn, spacecraft)[0]
        is_left_out = (
            turns.groups[turn, spacecraft] == spacecraft and turns.group_links[turn, spacecraft] == 0
        )
        if is_left_out and history.turns_missed >= _PATIENCE_TURNS:
            overdue_turns += history.turns_missed**2
    first, stop = _all_links(turns, turn)
    handovers = 0
    for link in turns.links[first:stop]:
        handovers += link.is_on & link.is_new
    return Cost(overdue_turns, waits + handovers * _HANDOVER_WAIT_SLOTS * turns.slots_per_state)


@inlined
def _waits(turns: Turns, turn: int, spacecraft: int) -> tuple[float, int]:
    """Return the integral of a spacecraft's wait over the turn, and how long it has waited at the end."""
    integral, waited, longest = 0.0, turns.history[spacecraft].slots_waited, turns.slots_per_state / 2
    for place in range(turns.piece_starts[turn], turns.piece_starts[turn + 1]):
        piece, rate = turns.pieces[place], turns.total_rates[place, spacecraft]
        if rate >= AT_ONCE or not turns.wants_ground[piece.state, spacecraft]:
            waited = 0
        elif rate > 0:
            integral, waited = integral + piece.slots * min(IN_EVERY_SLOT / (2 * rate), longest), 0
        else:
            integral += piece.slots * (longest + waited + piece.slots / 2)
            waited += piece.slots
    return integral, waited


@kernel
def _close(turns: Turns, turn: int) -> None:
    """Carry the turn's links, and what they leave undone, into the next."""
    for spacecraft, history in enumerate(turns.history):
        history.slots_waited = _waits(turns, turn, spacecraft)[1]
        is_left_out = turns.group_links[turn, turns.groups[turn, spacecraft]] == 0
        history.turns_missed = (history.turns_missed + 1) * (is_left_out and history.slots_waited > 0)
        for station in range(len(turns.antennas)):
            turns.is_held[station, spacecraft] = False
    first, stop = _all_links(turns, turn)
    for link in turns.links[first:stop]:
        turns.is_held[link.station, link.spacecraft] = link.is_on
