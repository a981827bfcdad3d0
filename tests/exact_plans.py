"""This module draws tiny networks, and finds their best plans by an integer program over every slot.

It works from headers and rows alone, and shares nothing with the bound or a scheduler.
"""

import itertools
import random
from collections import defaultdict

import numpy as np
import pyarrow as pa
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import dok_array

from support import header_fields, header_of, with_header

SHORT_SLOT_S = 3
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

    def kind(name, between, terminal, length, held=False):
        setup_s = draw.choice([0, draw.randrange(length)]) * SHORT_SLOT_S
        lengths = {"slot_s": length * SHORT_SLOT_S, "setup_s": setup_s, "interval": draw.randint(0, 3)}
        return {"name": name, "between": between, "terminal": terminal, "held": held, **lengths}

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

    pairs = {}
    for link_kind, (a, b) in itertools.product(kinds, itertools.combinations(roles, 2)):
        left, right = link_kind["between"]
        is_covered = (a in left and b in right) or (b in left and a in right)
        if is_covered and all(link_kind["terminal"] in nodes[end]["terminals"] for end in (a, b)):
            pairs[a, b, link_kind["terminal"]] = link_kind["name"]
    chances = [(a, b, link, 0.7) for (a, b, _), link in pairs.items()]
    chances += [(name, "S", "ground", 0.35) for name in satellites if "S" in nodes]
    rows = [
        (state, a, b, 30_000.0, link)
        for state, (a, b, link, chance) in itertools.product(range(states), chances)
        if draw.random() < chance and all(_is_present(nodes[end], state * state_s) for end in (a, b))
    ]
    timing = (state_s, SHORT_SLOT_S, SHORT_SLOT_S)
    fields = header_fields("topology", nodes, states, timing, format=2, link_kinds=kinds)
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

    def minimise(self, keys):
        """Return the least sum of `keys` and the variables above 0, and hold the sum there from then on."""
        place = {key: at for at, key in enumerate(self.upper)}
        matrix, cost = dok_array((len(self.rows), len(place))), np.zeros(len(place))
        for row, (terms, _) in enumerate(self.rows):
            for key, factor in terms.items():
                matrix[row, place[key]] = factor
        np.add.at(cost, [place[key] for key in keys], 1)
        result = milp(
            cost,
            constraints=LinearConstraint(matrix, ub=[limit for _, limit in self.rows]),
            integrality=np.ones(len(place)),
            bounds=Bounds(0, list(self.upper.values())),
            options={"mip_rel_gap": 0},
        )
        assert result.success
        self.at_most(round(result.fun), keys)
        return round(result.fun), {key for key, at in place.items() if result.x[at] > 0.5}


def best_plan(topology, planned):
    """Return the best plan with the ground links and held links of `planned`, and its three aims."""
    fields = header_of(planned)
    nodes, states = {node["name"]: node for node in fields["nodes"]}, range(fields["states"])
    state_s = fields["timing"]["state_s"]
    slots = state_s // SHORT_SLOT_S
    kinds = {kind["name"]: kind for kind in fields["link_kinds"]}
    fixed = [row for row in planned.to_pylist() if row["link"] == "ground" or kinds[row["link"]]["held"]]
    grounded = _grounded(fixed, nodes, slots, len(states))

    # What each node has, by state or by ShortSlot since the start: variables, and amounts that are fixed.
    program, links = _Program(), {}
    counting, using, serving = defaultdict(list), defaultdict(list), defaultdict(list)
    got, taken = defaultdict(int), defaultdict(int)

    def counted_ends(row):
        return [row["b"]] if nodes[row["b"]]["role"] == "user" else [row["a"], row["b"]]

    for row in (row for row in fixed if row["link"] != "ground"):
        for end in "ab":
            taken[row[end], kinds[row["link"]]["terminal"], row["state"]] += 1
        for end in counted_ends(row):
            got[end, row["state"]] += row["setup_slots"] < slots
    for row in topology.to_pylist():
        kind, pair = kinds.get(row["link"]), (row["a"], row["b"], row["link"])
        if kind is None or kind["held"]:
            continue
        length, setup = (int(kind[key]) // SHORT_SLOT_S for key in ("slot_s", "setup_s"))
        starts, is_user = (
            range(row["state"] * slots, (row["state"] + 1) * slots, length),
            len(counted_ends(row)) == 1,
        )
        for start in starts:
            link, counts, kept = (
                program.variable((what, *pair, start)) for what in ("link", "counts", "kept")
            )
            before = ("link", *pair, start - length)
            links[link] = (start, length, before, setup, row)
            program.at_most(0, [counts], [link])
            program.at_most(0, [kept], [link])
            program.at_most(0, [kept], [before] * (before in links))
            for end in counted_ends(row):
                counting[end, row["state"]].append(counts)
            for slot, (end, other) in itertools.product(
                range(start, start + length), (pair[:2], pair[1::-1])
            ):
                using[end, kind["terminal"], slot].append(link)
                if (other, slot) in grounded:
                    serving[end, slot].append(link if slot >= start + setup else kept)
        for first in range(0 if is_user else len(starts)):
            program.at_most(1, [("counts", *pair, at) for at in starts[first : first + kind["interval"] + 1]])
    for (name, terminal, slot), keys in using.items():
        program.at_most(
            nodes[name]["terminals"][terminal]["count"] - taken[name, terminal, slot // slots], keys
        )

    missing, squares, ungrounded_slots = {True: [], False: []}, [], 0
    for name, node in nodes.items():
        present = [
            state for state in states if node["role"] != "station" and _is_present(node, state * state_s)
        ]
        for state in present:
            short = program.variable(("missing", name, state), node["links"])
            program.at_most(got[name, state] - node["links"], minus=[short, *counting[name, state]])
            missing[node["role"] == "user"].append(short)
        if node["role"] != "user" and "S" in nodes:
            times = {
                slot
                for slot in range(len(states) * slots)
                if slot // slots in present and (name, slot) not in grounded
            }
            ungrounded_slots += len(times)
            # A run of m slots holds m stretches of one slot, and m(m - 1)/2 longer ones: those twice make m².
            for first in sorted(times):
                for last in itertools.takewhile(times.__contains__, itertools.count(first)):
                    waits = program.variable(("waits", name, first, last))
                    helping = {key for slot in range(first, last + 1) for key in serving[name, slot]}
                    program.at_most(-1, minus=[waits, *helping])
                    squares += [waits] * (1 + (last > first))

    (users, _), (ranging, _), (squared, chosen) = map(
        program.minimise, (missing[True], missing[False], squares)
    )
    rows = [tuple(row[name] for name in PLAN_COLUMNS) for row in fixed]
    rows += [
        (
            *divmod(start, slots),
            length,
            row["a"],
            row["b"],
            row["range_km"],
            row["link"],
            setup * (before not in chosen),
        )
        for link, (start, length, before, setup, row) in links.items()
        if link in chosen
    ]
    wait_s = squared / 2 * SHORT_SLOT_S / ungrounded_slots if ungrounded_slots else None
    return _table(PLAN_COLUMNS, sorted(rows), fields), (users, ranging, wait_s)


def _grounded(fixed, nodes, slots, states):
    """Return each node and ShortSlot in which the fixed links join it to the station."""
    grounded = set()
    for slot in range(states * slots):
        working = [
            {row["a"], row["b"]}
            for row in fixed
            if row["state"] == slot // slots
            and row["setup_slots"] <= slot % slots
            and nodes[row["b"]]["role"] != "user"
        ]
        reached = {"S"}
        for _ in nodes:
            reached = reached.union(*(ends for ends in working if ends & reached))
        grounded |= {(name, slot) for name in reached}
    return grounded
