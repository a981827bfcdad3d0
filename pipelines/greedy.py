"""This example scheduler links, in each slot, the pairs that have waited longest. It needs only pyarrow.

python pipelines/greedy.py < topology.arrow > plan.arrow
"""

import json
import sys

import pyarrow as pa

topology = pa.ipc.open_file(sys.stdin.buffer.read()).read_all()
header = json.loads(topology.schema.metadata[b"jcpd"])
nodes, timing = {node["name"]: node for node in header["nodes"]}, header["timing"]
per_long, per_state = (round(timing[key] / timing["short_slot_s"]) for key in ("long_slot_s", "state_s"))
pairs_by_state: dict[int, list[tuple[str, str, float]]] = {}
for row in topology.to_pylist():
    pairs_by_state.setdefault(row["state"], []).append((row["a"], row["b"], row["range_km"]))

links = []
for state, pairs in pairs_by_state.items():
    roles = {pair: {nodes[pair[0]]["role"], nodes[pair[1]]["role"]} for pair in pairs}
    links += [(state, 0, per_state, *pair) for pair in pairs if "station" in roles[pair]]
    last_slot = {pair: -1 for pair in pairs if "station" not in roles[pair]}
    wanted = {name: node["links"] if node["role"] == "user" else per_state for name, node in nodes.items()}
    busy_until = dict.fromkeys(nodes, 0)
    for slot in range(per_state):
        for pair in sorted(last_slot, key=last_slot.__getitem__):
            (a, b, _), slots = pair, 1 if roles[pair] == {"gnss"} else per_long
            if slot % slots == 0 and max(busy_until[a], busy_until[b]) <= slot and wanted[a] and wanted[b]:
                links.append((state, slot, slots, *pair))
                last_slot[pair], busy_until[a], busy_until[b] = slot, slot + slots, slot + slots
                wanted[a], wanted[b] = wanted[a] - 1, wanted[b] - 1

header |= {"kind": "plan", "history": [*header["history"], {"name": "greedy", "version": "1"}]}
types = [pa.int32()] * 3 + [pa.string()] * 2 + [pa.float64()]
schema = pa.schema(zip(("state", "slot", "slots", "a", "b", "range_km"), types, strict=True))
plan = pa.table([[link[column] for link in links] for column in range(6)], schema=schema)
with pa.ipc.new_file(sys.stdout.buffer, schema.with_metadata({"jcpd": json.dumps(header)})) as writer:
    writer.write_table(plan)
