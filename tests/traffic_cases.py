"""Plans whose nodes make data."""

import warnings

import pyarrow as pa

import jcpd
from advice_followed import random_scenario
from antenna_rules import with_random_ground
from networks import random_network
from support import header_of, with_header


def with_data(plan, rates_bps=None, **by_node):
    """Return a plan in format 3 whose kinds have these rates, and whose nodes have these further fields."""
    header = header_of(plan)
    kinds = header["link_kinds"]
    if header["format"] < 3:
        kinds.append({"name": "ground", "between": [[], []], "slot_s": header["timing"]["state_s"]})
    for kind in kinds:
        kind["rate_bps"] = (rates_bps or {}).get(kind["name"], kind.get("rate_bps"))
    nodes = [
        {"windows": None, "absent": [], "data_bps": None} | node | by_node.get(node["name"], {})
        for node in header["nodes"]
    ]
    return with_header(plan, header | {"format": 3, "nodes": nodes})


def loaded_at_random(rng, plan, load, buffers_bytes=(None,)):
    """Give the kinds rates over a range of 30, and most spacecraft data. A load of 1 adds up to 1 Mbit/s."""
    header = header_of(plan)
    names = [*(kind["name"] for kind in header["link_kinds"]), "ground"]
    spacecraft = [node["name"] for node in header["nodes"] if node["role"] in ("gnss", "lp", "user")]
    shares = [1, *(rng.choice([0, 1, 1, 5]) for _ in spacecraft[1:])]
    rng.shuffle(shares)
    fields = {
        name: {"data_bps": 1e6 * load * share / sum(shares), "buffer_bytes": rng.choice(buffers_bytes)}
        for name, share in zip(spacecraft, shares, strict=True)
    }
    return with_data(plan, {name: rng.choice([1, 3, 10, 30]) * 10**5 for name in names}, **fields)


def random_plan(rng, states):
    """Plan a network whose pairs come and go at random in each state, with light times of up to 3 slots."""
    topology, _ = with_random_ground(rng, random_network(rng, states))
    ranges_km = pa.array([rng.choice([3e4, 4e5, 2e6]) for _ in range(topology.num_rows)], pa.float64())
    topology = topology.set_column(topology.column_names.index("range_km"), "range_km", ranges_km)
    with warnings.catch_warnings(action="ignore"):
        return jcpd.make_plan(topology, jobs=1)


def random_orbits_plan(rng, states, folder):
    """Plan a random scenario with a GNSS, lunar relays and users, whose station has 1, 2 or any antennas."""
    (folder / "random.toml").write_text(random_scenario(rng, states))
    with warnings.catch_warnings(action="ignore"):
        overrides = {
            "station.Kashi.antennas": rng.choice([1, 2, 99]),
            "link.ground.slot": 36 * rng.choice([1, 5]),
        }
        return jcpd.make_plan(
            jcpd.make_topology(jcpd.make_ephemeris(folder / "random.toml", overrides)), jobs=1
        )
