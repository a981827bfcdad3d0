"""Other ways to give out antennas, to compare with: three simple rules, and trying every choice."""

import itertools
from collections import Counter, defaultdict

import pyarrow as pa

import jcpd
from networks import kind, network_table, node
from support import header_of, metrics_of, rows_of, with_header


def with_anchors_by(rule, topology, antennas, slot_states):
    """A topology without limits, in which each station has only the ground links that the rule picks."""
    roles = {node["name"]: node["role"] for node in header_of(topology)["nodes"]}
    rows = rows_of(topology, ["state", "a", "b", "range_km"])
    in_view, sees = defaultdict(lambda: defaultdict(list)), defaultdict(Counter)
    for state, a, b, range_km in rows:
        if roles[b] == "station":
            in_view[state // slot_states][b, a].append(range_km)
        elif "user" not in (roles[a], roles[b]):
            sees[state // slot_states, a][b] += 1
            sees[state // slot_states, b][a] += 1
    chosen, last_served = set(), {}
    for slot, pairs in in_view.items():
        anchors = set()
        for station in [name for name in roles if roles[name] == "station"] * antennas:
            free = [
                satellite
                for (other, satellite), ranges_km in pairs.items()
                if other == station and len(ranges_km) == slot_states and satellite not in anchors
            ]
            anchors_seen = Counter(other for anchor in anchors for other in sees[slot, anchor])
            merits = {
                "nearest": [-pairs[station, satellite][0] for satellite in free],
                "longest without": [-last_served.get(satellite, -1) for satellite in free],
                "most seen": [
                    sum(
                        states * 10.0 ** -anchors_seen[other]
                        for other, states in sees[slot, satellite].items()
                        if other not in anchors
                    )
                    for satellite in free
                ],
            }[rule]
            if free:
                best = free[merits.index(max(merits))]
                anchors.add(best)
                last_served[best] = slot
                chosen.add((slot, best, station))
    keep = [roles[b] != "station" or (state // slot_states, a, b) in chosen for state, a, b, _ in rows]
    return topology.filter(pa.array(keep))


def ground_topology(nodes, rows, states, slot_states=1, setup_s=0, kinds=None):
    """A topology in format 3 with states of 12 ShortSlots, from rows of (state, a, b, link)."""
    spacecraft = [name for name in nodes if nodes[name]["role"] != "station"]
    kinds = [
        *(kinds or [kind("radio", spacecraft, spacecraft, 3)]),
        kind("ground", [], [], 36 * slot_states, setup_s=setup_s),
    ]
    table = network_table("topology", nodes, kinds, sorted(rows), states=states, timing=(36, 6, 3))
    return with_header(table, header_of(table) | {"format": 3})


def station(antennas=None):
    return node("station") | {"antennas": antennas}


def with_random_ground(rng, topology):
    """Give a random network a second station, antennas, direct users and windows."""
    header, states = header_of(topology), header_of(topology)["states"]
    nodes = {fields.pop("name"): fields for fields in header["nodes"]} | {"Other": station()}
    rows = [row for row in rows_of(topology, ["state", "a", "b", "link"]) if row[3] != "ground"]
    for fields in nodes.values():
        if fields["role"] == "station":
            fields["antennas"] = rng.choice([None, 0, 1, 1, 2, 3])
        elif fields["role"] == "user":
            fields["direct_to_earth"] = rng.random() < 0.6
            fields["windows"] = rng.choice([None, [], [[50, 100], [140, 144]]])
    stations = [name for name in nodes if nodes[name]["role"] == "station"]
    for name, fields in nodes.items():
        if fields["role"] in ("gnss", "lp") or fields.get("direct_to_earth"):
            rows += [(s, name, b, "ground") for s in range(states) for b in stations if rng.random() < 0.85]
    slot_states = rng.randint(1, 3)
    setup_s = 3 * rng.randrange(12 * slot_states) * rng.randint(0, 1)
    return ground_topology(nodes, rows, states, slot_states, setup_s, header["link_kinds"]), slot_states


def tiny_network(rng, slots=2, slot_states=2):
    """Six satellites that see some of each other, and two stations with one antenna and three in view."""
    nodes = {f"G{number}": node("gnss", 4) for number in range(6)} | {"S0": station(1), "S1": station(1)}
    satellites, rows = list(nodes)[:6], []
    for slot in range(slots):
        pairs = [(a, b, "radio") for a, b in itertools.combinations(satellites, 2) if rng.random() < 0.5]
        ground = [(a, b, "ground") for b in ("S0", "S1") for a in rng.sample(satellites, 3)]
        for state in range(slot * slot_states, (slot + 1) * slot_states):
            rows += [(state, *pair) for pair in [*(pair for pair in pairs if rng.random() < 0.9), *ground]]
    return nodes, rows, slots * slot_states, slot_states


def least_wait_s(nodes, rows, states, slot_states):
    """The least `wait_s` of J-CPD's plans, over every way to give each station's one antenna out."""
    options = defaultdict(set)
    for state, a, b, link in rows:
        if link == "ground":
            options[state // slot_states, b].add((state // slot_states, a, b))
    waits_s = []
    for chosen in itertools.product(*options.values()):
        kept = [row for row in rows if row[3] != "ground" or (row[0] // slot_states, *row[1:3]) in chosen]
        waits_s.append(
            metrics_of(jcpd.make_plan(ground_topology(nodes, kept, states, slot_states)))["wait_s"]
        )
    return min(waits_s)
