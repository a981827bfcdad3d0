"""This module draws tiny networks, and finds their best plans by an integer program over every slot.

It works from headers and rows alone, and shares nothing with the bound or a scheduler.
"""

import functools
import itertools
import math
import random
from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array

from support import header_fields, header_of, with_header

SHORT_SLOT_S = 3
RANGE_KM = 30_000.0
PLAN_COLUMNS = ("state", "slot", "slots", "a", "b", "range_km", "link", "setup_slots")


def tiny_topology(seed, states=None):
    """Draw a network. It may have two names of terminal, setups, held links, absences, or no station."""
    draw = random.Random(seed)
    lengths = draw.choice([(1, 2, 4), (1, 2, 4), (1, 3, 6), (1, 2, 6), (2, 4, 8)])
    slots, drawn_states = lengths[-1], draw.randint(1, 3)
    states, state_s = states or drawn_states, slots * SHORT_SLOT_S
    roles = {f"G{n}": "gnss" for n in range(draw.randint(1, 4))}
    roles |= {f"L{n}": "lp" for n in range(draw.randint(1, 2))}
    satellites = list(roles)
    roles |= {f"U{n}": "user" for n in range(draw.randint(0, 3))}
    has_lasers, nodes = draw.random() < 0.5, {}
    for name, role in roles.items():
        counts = {"rf": draw.choice([1, 1, 1, 2]), "laser": draw.choice([0, 1, 1, 2]) * has_lasers}
        terminals = {terminal: {"count": count} for terminal, count in counts.items() if count}
        away = draw.randrange(states) * state_s
        absent = [[away, away + state_s]] * (draw.random() < 0.1)
        nodes[name] = {"role": role, "links": draw.randint(0, 3), "terminals": terminals, "absent": absent}
    if draw.random() < 0.9:
        nodes["S"] = {"role": "station"}

    kind = functools.partial(_draw_kind, draw)
    gnss = [name for name in satellites if roles[name] == "gnss"]
    kinds = [
        kind("any", [satellites, list(roles)], "rf", draw.choice(lengths)),
        kind("near", [gnss, gnss], "rf", draw.choice(lengths[:2])),
    ]
    if draw.random() < 0.2:
        kinds.append(kind("fixed", [["L0"], ["G0", *list(roles)[-1:]]], "rf", slots, held=True))
    if has_lasers:
        held = draw.random() < 0.7
        length = slots * draw.randint(1, 2) if held else draw.choice(lengths)
        kinds.append(kind("beam", [satellites, list(roles)], "laser", length, held))
    return _draw_topology(draw, nodes, kinds, states, state_s)


def tiny_held_topology(seed):
    """Draw a network with one or two held kinds, which last up to four states and may share a terminal.

    It may have setups that take whole states, users on held kinds, and short links on the same terminals.
    """
    draw = random.Random(seed)
    slots, states = draw.choice([2, 3]), draw.randint(2, 5)
    satellites = [f"L{n}" for n in range(draw.randint(2, 4))]
    roles = dict.fromkeys(satellites, "lp") | {f"U{n}": "user" for n in range(draw.randint(0, 2))}
    state_s, nodes = slots * SHORT_SLOT_S, {}
    for name, role in roles.items():
        terminals = {"laser": {"count": draw.choice([1, 2, 2, 3])}, "rf": {"count": 1}}
        away = draw.randrange(states) * state_s
        absent = [[away, away + state_s]] * (draw.random() < 0.1)
        nodes[name] = {"role": role, "links": draw.randint(0, 2), "terminals": terminals, "absent": absent}
    nodes["S"] = {"role": "station"}

    kind, held_states = functools.partial(_draw_kind, draw), draw.randint(1, 2)
    kinds = [kind("ring", [satellites, list(roles)], "laser", slots * held_states, held=True)]
    if draw.random() < 0.6:
        terminal, length = draw.choice([("laser", 1), ("laser", 2 * held_states), ("rf", 3)])
        kinds.append(kind("up", [satellites[:1], list(roles)], terminal, slots * length, held=True))
    if draw.random() < 0.5:
        kinds.append(kind("short", [satellites[-1:], list(roles)], draw.choice(["laser", "rf"]), 1))
    return _draw_topology(draw, nodes, kinds, states, state_s, chance_in_view=0.85)


def tiny_ground_topology(seed):
    """Draw a network with up to three stations, most of which have few antennas, with a slot and a setup.

    It may have lasers, direct users, windows, and absent spacecraft and stations.
    """
    draw = random.Random(seed)
    slots, states = draw.choice([2, 4]), draw.randint(1, 4)
    satellites = [f"L{n}" for n in range(draw.randint(2, 4))]
    users = [f"U{n}" for n in range(draw.randint(0, 2))]
    state_s, has_lasers, nodes = slots * SHORT_SLOT_S, draw.random() < 0.3, {}
    for name in satellites + users:
        counts = {"rf": draw.choice([1, 1, 1, 2]), "laser": draw.choice([0, 1, 2]) * has_lasers}
        terminals = {terminal: {"count": count} for terminal, count in counts.items() if count}
        nodes[name] = {"role": "lp", "links": draw.randint(0, 2), "terminals": terminals}
    for name in users:
        opens_s = draw.randrange(states * state_s)
        windows = draw.choice([None, [[opens_s, opens_s + draw.randint(1, state_s)]]])
        nodes[name] |= {"role": "user", "direct_to_earth": draw.random() < 0.5, "windows": windows}
    for number in range(draw.choice([1, 1, 2, 3])):
        antennas = draw.choice([0, 1, 2, None] if number else [1, 1, 1, 2])
        nodes[f"S{number}"] = {"role": "station", "antennas": antennas}
    for node in nodes.values():
        away = draw.randrange(states) * state_s
        node["absent"] = [[away, away + state_s]] * (draw.random() < 0.1)

    kind, spacecraft = functools.partial(_draw_kind, draw), satellites + users
    kinds = [kind("any", [satellites, spacecraft], "rf", draw.choice([1, 2]))]
    if draw.random() < 0.3:
        kinds.append(kind("slow", [satellites[:1], spacecraft], "rf", slots))
    if has_lasers:
        kinds.append(kind("beam", [satellites, spacecraft], "laser", slots * draw.randint(1, 2), held=True))
    ground = kind("ground", [[], []], "", slots * draw.randint(1, 3), held=True)
    return _draw_topology(draw, nodes, kinds, states, state_s, 0.8, ground)


def _draw_kind(draw, name, between, terminal, length, held=False):
    setup_s = draw.choice([0, draw.randrange(length)]) * SHORT_SLOT_S
    lengths = {"slot_s": length * SHORT_SLOT_S, "setup_s": setup_s, "interval": draw.randint(0, 3)}
    return {"name": name, "between": between, "terminal": terminal, "held": held, **lengths}


def _draw_topology(draw, nodes, kinds, states, state_s, chance_in_view=0.7, ground_kind=None):
    roles = {name: node["role"] for name, node in nodes.items() if node["role"] != "station"}
    tracked = [name for name, role in roles.items() if role != "user" or nodes[name].get("direct_to_earth")]
    stations, pairs = [name for name in nodes if name not in roles], {}
    for link_kind, (a, b) in itertools.product(kinds, itertools.combinations(roles, 2)):
        left, right = link_kind["between"]
        is_covered = (a in left and b in right) or (b in left and a in right)
        if is_covered and all(link_kind["terminal"] in nodes[end]["terminals"] for end in (a, b)):
            pairs[a, b, link_kind["terminal"]] = link_kind["name"]
    chances = [(a, b, link, chance_in_view) for (a, b, _), link in pairs.items()]
    for name, station in itertools.product(tracked, stations):
        chances.append((name, station, "ground", 0.8 if nodes[station].get("antennas") else 0.35))
    rows = [
        (state, a, b, RANGE_KM, link)
        for state, (a, b, link, chance) in itertools.product(range(states), chances)
        if draw.random() < chance and all(_is_present(nodes[end], state * state_s) for end in (a, b))
    ]
    timing = (state_s, SHORT_SLOT_S, SHORT_SLOT_S)
    fields = header_fields("topology", nodes, states, timing, format=2, link_kinds=kinds)
    if ground_kind:
        fields |= {"format": 3, "link_kinds": [*kinds, ground_kind]}
    return _table(("state", "a", "b", "range_km", "link"), rows, fields)


def _is_present(node, start_s):
    return not any(first <= start_s < stop for first, stop in node.get("absent", ()))


def _table(names, rows, fields):
    types = {"a": pa.string(), "b": pa.string(), "link": pa.string(), "range_km": pa.float64()}
    columns = {
        name: pa.array([row[at] for row in rows], types.get(name, pa.int32()))
        for at, name in enumerate(names)
    }
    return with_header(pa.table(columns), fields)


class _Program:
    """This integer program has variables from 0 up, named by any key, and upper limits on their sums."""

    def __init__(self):
        self.upper, self.rows = {"nothing": 0}, [({}, 0)]

    def variable(self, key, upper=1):
        self.upper[key] = upper
        return key

    def at_most(self, limit, plus=(), minus=()):
        terms = defaultdict(int)
        for sign, keys in ((1, plus), (-1, minus)):
            for key in keys:
                terms[key] += sign
        self.rows.append((terms, limit))

    def hold_least(self, keys):
        """Return the least sum of `keys`, and hold the sum there from then on."""
        least = self.minimise(Counter(keys))[0]
        self.at_most(least, keys)
        return least

    def minimise(self, costs):
        """Return the least total of `costs`, which are by key, and the variables that are then above 0."""
        place = {key: at for at, key in enumerate(self.upper)}
        entries = [
            (factor, row, place[key])
            for row, (terms, _) in enumerate(self.rows)
            for key, factor in terms.items()
        ]
        factors, *cells = np.array(entries, int).reshape(-1, 3).T
        matrix, cost = coo_array((factors, cells), (len(self.rows), len(place))), np.zeros(len(place))
        cost[[place[key] for key in costs]] = list(costs.values())
        result = milp(
            cost,
            constraints=LinearConstraint(matrix, ub=[limit for _, limit in self.rows]),
            integrality=np.ones(len(place)),
            bounds=Bounds(0, list(self.upper.values())),
            options={"mip_rel_gap": 0},
        )
        assert result.success
        return round(result.fun), {key for key, at in place.items() if result.x[at] > 0.5}


class _Link(NamedTuple):
    """A link that a plan may make is a variable of the program. Its times are ShortSlots since the epoch."""

    a: str
    b: str
    kind: str
    start: int  # of its slot, which for a held link may lie before the plan's start
    ready: int  # unless it is kept from the slot before
    stop: int

    def working(self, slot):
        """Return the variable that says whether the link works in this ShortSlot."""
        return self if slot >= self.ready else ("kept", self)


def best_plan(topology, held_as_in=None, states=None):
    """Return the best plan of the `states`, which are the first and the stop, and its three aims.

    It chooses its own held links, those of antennas too, unless it is to have those of the plan `held_as_in`.
    """
    first, stop = states or (0, header_of(topology)["states"])
    exact = _ExactPlan(topology, range(first, stop))
    if held_as_in is not None:
        exact.hold_links_of(held_as_in)
    users, ranging = (exact.program.hold_least(exact.missing_links(of_users)) for of_users in (True, False))
    wait_s, chosen = exact.least_wait_s()
    return exact.plan(chosen), (users, ranging, wait_s)


class _ExactPlan:
    """This class writes the rules of a plan and its three aims as an integer program."""

    def __init__(self, topology, states):
        fields = header_of(topology)
        self.fields = fields | {"kind": "plan", "first_state": states.start, "states": len(states)}
        self.nodes, self.kinds = (
            {one["name"]: one for one in fields[key]} for key in ("nodes", "link_kinds")
        )
        self.states, self.slots = states, fields["timing"]["state_s"] // SHORT_SLOT_S
        self.times = range(states.start * self.slots, states.stop * self.slots)
        self.in_view = {(row["state"], row["a"], row["b"], row["link"]) for row in topology.to_pylist()}
        self.stations = {name for name, node in self.nodes.items() if node["role"] == "station"}
        unlimited = {name for name in self.stations if self.nodes[name].get("antennas") is None}
        self.certain = {row for row in self.in_view if row[2] in unlimited}
        self.program, self.links = _Program(), []
        self.chooses_held_links = any(kind["held"] for kind in self.kinds.values())
        self.links_at = defaultdict(list)  # by node and ShortSlot
        for a, b, kind in sorted({row[1:] for row in self.in_view - self.certain}):
            self._add_links(a, b, kind)
        for (name, _), links in self.links_at.items():
            if name in self.stations:
                self.program.at_most(self.nodes[name]["antennas"], links)
                continue
            for terminal, given in self.nodes[name]["terminals"].items():
                using = [link for link in links if self.kinds[link.kind]["terminal"] == terminal]
                self.program.at_most(given["count"], using)

    def _add_links(self, a, b, kind):
        """Add a link for each of the kind's slots through which, within the plan, the pair is in view."""
        length, setup = (int(self.kinds[kind][key]) // SHORT_SLOT_S for key in ("slot_s", "setup_s"))
        program, before = self.program, "nothing"
        for start in range(self.times.start // length * length, self.times.stop, length):
            link = _Link(a, b, kind, start, start + setup, start + length)
            if any((state, a, b, kind) not in self.in_view for state in self._states_of(link)):
                before = "nothing"
                continue
            self.links.append(program.variable(link))
            kept = program.variable(("kept", link))
            program.at_most(0, [kept], [link])
            if not 0 < self.times.start >= start:  # a shard may open with any link as kept
                program.at_most(0, [kept], [before])
                program.at_most(1, [link, before], [kept])
            for end, slot in itertools.product((a, b), range(start, link.stop)):
                self.links_at[end, slot].append(link)
            before = link

    def _states_of(self, link):
        touched = range(link.start // self.slots, math.ceil(link.stop / self.slots))
        return [state for state in touched if state in self.states]

    def _is_held(self, link):
        return self.kinds[link.kind]["held"]

    def _is_present(self, name, state):
        return _is_present(self.nodes[name], state * self.slots * SHORT_SLOT_S)

    def _asks(self, name, state):
        windows, state_s = self.nodes[name].get("windows"), self.slots * SHORT_SLOT_S
        is_in_window = windows is None or any(
            opens_s < (state + 1) * state_s and state * state_s < closes_s for opens_s, closes_s in windows
        )
        return is_in_window and self._is_present(name, state)

    def hold_links_of(self, plan):
        self.chooses_held_links = False
        rows = {(row["state"], row["a"], row["b"], row["link"]) for row in plan.to_pylist()}
        for link in filter(self._is_held, self.links):
            is_made = (self._states_of(link)[0], *link[:3]) in rows
            self.program.at_most(is_made, [link])
            self.program.at_most(-is_made, minus=[link])

    def missing_links(self, of_users):
        """Return a variable for what each user, or each satellite, misses in each state."""
        program, counting, by_pair, missing = self.program, defaultdict(list), defaultdict(list), []
        for link in (link for link in self.links if link.b not in self.stations):
            for state in self._states_of(link) * ((self.nodes[link.b]["role"] == "user") == of_users):
                counts = program.variable(("counts", link, state))
                program.at_most(0, [counts], [link.working((state + 1) * self.slots - 1)])
                by_pair[link.kind, link.a, link.b, state].append(counts)
                for end in [link.b] if of_users else [link.a, link.b]:
                    counting[end, state].append(counts)
        for (kind, *_), counts in () if of_users else by_pair.items():
            for first in range(len(counts)):
                program.at_most(1, counts[first : first + self.kinds[kind]["interval"] + 1])
        for (name, node), state in itertools.product(self.nodes.items(), self.states):
            if name not in self.stations and (node["role"] == "user") == of_users and self._asks(name, state):
                missing.append(program.variable(("missing", name, state), node["links"]))
                program.at_most(-node["links"], minus=[missing[-1], *counting[name, state]])
        return missing

    def _add_grounding(self, slot):
        """Return the variables that give a way to the ground, for each satellite that need not be an anchor.

        The first says whether it is grounded.
        """
        program, state = self.program, slot // self.slots
        satellites = [name for name, node in self.nodes.items() if node["role"] in ("gnss", "lp")]
        grounded = {name: program.variable(("grounded", name, slot)) for name in satellites}
        anchors = [name for name in satellites if any(row[:2] == (state, name) for row in self.certain)]
        ways = {
            name: [grounded[name]]
            for name in satellites
            if name not in anchors and self._is_present(name, state)
        }
        held = []  # each way: the ends, and the variable that says whether it works
        for name in anchors:
            program.at_most(-1, minus=[grounded[name]])
        for name in ways:
            for link in (link for link in self.links_at[name, slot] if link.b in self.stations):
                held.append((name, link.b, link.working(slot)))
                program.at_most(0, [link.working(slot)], [grounded[name]])
            for link in (link for link in self.links_at[name, slot] if link.b in satellites):
                other, works = link.b if name == link.a else link.a, link.working(slot)
                if self._is_held(link):
                    held.append((name, other, works))
                    program.at_most(1, [grounded[other], works], [grounded[name]])
                else:
                    ways[name].append(program.variable(("served", name, link, slot)))
                    for needed in (works, grounded[other]):
                        program.at_most(0, ways[name][-1:], [needed])
        # A set without an anchor has nobody grounded, unless a held link leads out of it.
        for size in range(len(ways) if held else 1):
            for inside in itertools.combinations(ways, size + 1):
                leaving = [works for name, other, works in held if name in inside and other not in inside]
                for name in inside:
                    program.at_most(0, [grounded[name]], leaving)
        return ways

    def least_wait_s(self):
        """Return the least mean wait, and the variables that give it, by Dinkelbach's method for ratios."""
        program, squares = self.program, Counter()
        ways = {slot: self._add_grounding(slot) for slot in self.times} if self.stations else {}
        grounded = [keys[0] for by_name in ways.values() for keys in by_name.values()]
        # A run of m slots holds m stretches of one slot, and m(m - 1)/2 longer ones: those twice make m².
        for first, name in ((slot, name) for slot in ways for name in ways[slot]):
            helping = []
            for last in itertools.takewhile(
                lambda slot, name=name: name in ways.get(slot, ()), itertools.count(first)
            ):
                waits, helping = program.variable(("waits", name, first, last)), helping + ways[last][name]
                program.at_most(-1, minus=[waits, *helping])
                squares[waits] = 1 + (last > first)
        chosen = program.minimise(squares)[1]
        while True:
            squared = sum(squares[key] for key in chosen)
            ungrounded = len(grounded) - len(chosen.intersection(grounded))
            if squared and self.chooses_held_links:
                costs = {key: cost * ungrounded for key, cost in squares.items()}
                total, better = program.minimise(costs | dict.fromkeys(grounded, squared))
                if total < squared * len(grounded):
                    chosen = better
                    continue
            return squared / 2 * SHORT_SLOT_S / ungrounded if ungrounded else None, chosen

    def plan(self, chosen):
        rows = [
            (state, 0, self.slots, a, b, RANGE_KM, kind, 0)
            for state, a, b, kind in self.certain
            if state in self.states
        ]
        for link in filter(chosen.__contains__, self.links):
            for state in self._states_of(link):
                start, stop = max(link.start, state * self.slots), min(link.stop, (state + 1) * self.slots)
                setup = 0 if ("kept", link) in chosen else min(max(link.ready, start), stop) - start
                rows.append(
                    (state, start % self.slots, stop - start, link.a, link.b, RANGE_KM, link.kind, setup)
                )
        return _table(PLAN_COLUMNS, sorted(rows), self.fields)
