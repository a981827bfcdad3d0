"""This benchmark times a repair in a process that has the plan and the topology loaded."""

import time
from collections.abc import Iterator

import jcpd
from benchmarks.harness import Finding, ratio
from jcpd.arrow.reader import open_dataset
from jcpd.tools.replan.api import repair_plan

_REPEATS = 3
_LOSSES = {"paper": ("L4", "MEO-01", "Kashi"), "hybrid": ("MEO-01",)}


def current_state() -> Iterator[Finding]:
    """Time repairs in the middle of a day's plan. The slowest loss counts, at the best of some runs."""
    for scenario, losses in _LOSSES.items():
        topology = jcpd.make_topology(jcpd.make_ephemeris(scenario, {"duration": "1d"}))
        plan = jcpd.make_plan(topology)
        header = open_dataset(plan).header
        state = header.states // 2
        now_s = (state + 0.01) * header.timing.state_s
        for what, states in (("the current state", (state, state + 1)), ("the rest of the day", None)):
            best_s = dict.fromkeys(losses, float("inf"))
            for lost in losses * _REPEATS:  # the first run also loads the compiled code
                start_s = time.perf_counter()
                repair_plan(plan, topology, now_s, [{"a": lost, "start": now_s}], states=states)
                best_s[lost] = min(best_s[lost], time.perf_counter() - start_s)
            label = f"repairing {what} of `{scenario}` / a ShortSlot"
            yield ratio(label, max(best_s.values()), header.timing.short_slot_s, "s")
