"""These benchmarks time the traffic, and compare it with the packet simulator PONS (`pons-dtn`)."""

import contextlib
import io
import logging
import os
import time
from collections.abc import Iterator
from typing import Any

import pyarrow as pa

import jcpd
from benchmarks.harness import Finding, cost_of, pipeline, ratio
from jcpd.arrow.reader import open_dataset
from jcpd.network.bodies import LIGHT_KM_S
from jcpd.network.default_rates import DEFAULT_GROUND_BPS, DEFAULT_SPACE_BPS

_DATA_BPS = 2_000
_GROUPS = ("gnss.MEO", "gnss.IGSO", "gnss.GEO", "lp.DRO", "lp.L3", "lp.L4", "lp.L5", "user.U")
_SETTINGS = {f"{group}.data_bps": _DATA_BPS for group in _GROUPS}
_SETTINGS |= {f"link.{kind}.rate_bps": DEFAULT_SPACE_BPS for kind in ("short", "long", "user")}
_SETTINGS |= {"link.ground.rate_bps": DEFAULT_GROUND_BPS}
_BUNDLE_S = 10  # PONS gets each node's data in bundles of so many seconds
_SCAN_S = 0.5  # how often its nodes look for neighbours


def week() -> Iterator[Finding]:
    """Time the paper's week with every node making data, and see whether the memory grows with the plan."""
    assignments = [f"{key}={value}" for key, value in _SETTINGS.items()]
    short, long = pipeline(*assignments), pipeline(*assignments, "duration=70d", repeats=1)
    week_cost, long_cost = (
        cost_of("jcpd-metrics", each.folder / "schedule", "--traffic", "-o", os.devnull, repeats=repeats)
        for each, repeats in ((short, 3), (long, 1))
    )
    yield ratio(
        "jcpd-metrics --traffic / jcpd-schedule", week_cost.time_s, short.costs["schedule"].time_s, "s"
    )
    yield ratio("70 days / 7, memory of jcpd-metrics --traffic", long_cost.peak_mb, week_cost.peak_mb, "MB")
    yield from _beside_pons()


def _beside_pons() -> Iterator[Finding]:
    """Send the same data over one state of the paper's plan, with 8 users, in both."""
    ephemeris = jcpd.make_ephemeris("paper", _SETTINGS | {"duration": "6min", "user.U.count": 8})
    plan, times_s = jcpd.make_plan(jcpd.make_topology(ephemeris)), []
    for _ in range(5):
        start_s = time.perf_counter()
        ours_bytes = jcpd.measure_plan(plan, traffic=True)["delivered_bytes"][0].as_py()
        times_s.append(time.perf_counter() - start_s)
    start_s = time.perf_counter()
    theirs_bytes = _delivered_by_pons_bytes(plan)
    yield ratio("PONS / jcpd: six minutes of traffic", time.perf_counter() - start_s, min(times_s), "s")
    yield ratio("PONS / jcpd: delivered in those", theirs_bytes / 1e6, ours_bytes / 1e6, "MB")


def _delivered_by_pons_bytes(plan: pa.Table) -> float:
    """Flood the bundles by epidemic routing. A bundle has one destination, so the stations are one node."""
    import pons
    from pons.net.plans.core import CoreContact, CoreContactPlan

    logging.getLogger("pons").setLevel(logging.ERROR)
    header = open_dataset(plan).header
    spacecraft = [node.name for node in header.nodes if node.is_spacecraft]
    numbers = {name: at for at, name in enumerate(spacecraft)}
    ground = len(spacecraft)
    slot_s = header.timing.short_slot_s
    contacts = [
        CoreContact(
            timespan=(row["slot"] * slot_s, (row["slot"] + row["slots"]) * slot_s),
            nodes=(numbers[row["a"]], numbers.get(row["b"], ground)),
            bw=(DEFAULT_SPACE_BPS if row["b"] in numbers else DEFAULT_GROUND_BPS) // 8,
            loss=0,
            delay=1e3 * row["range_km"] / LIGHT_KM_S,
            jitter=0,
        )
        for row in plan.to_pylist()
    ]
    network = pons.NetworkSettings("plan", range=0, contactplan=CoreContactPlan(contacts=contacts))
    nodes = pons.generate_nodes(ground + 1, net=[network], router=pons.EpidemicRouter(scan_interval=_SCAN_S))
    bundle_bytes = _DATA_BPS * _BUNDLE_S // 8
    sources: list[dict[str, Any]] = [
        {"id": name, "src": at, "dst": ground, "size": bundle_bytes, "interval": _BUNDLE_S}
        for name, at in numbers.items()
    ]
    quiet = {"movement_logger": False, "peers_logger": False}
    simulator = pons.NetSim(round(header.end_s) - 1, nodes, msggens=sources, config=quiet)  # it runs 1 s more
    with contextlib.redirect_stdout(io.StringIO()):
        simulator.setup()
        simulator.run()
    return float(simulator.routing_stats["delivered"] * bundle_bytes)
