"""The refined plan and the bound take long, so they run on a case's first states, beside Group 2."""

import argparse
import dataclasses
import json
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import jcpd
from jcpd import bound_plan
from jcpd.arrow.reader import Source, open_dataset
from jcpd.studies.sweep.study import read_study
from pipelines.common import markdown_table, method_name

IN_ORDER = "Users come first, then ranging, then the wait: a plan that misses more can be below the bound."
_ALGORITHMS = {"group2": "jcpd", "refined": "refined"}
_DECIMALS = {
    "missing_user_links": 0,
    "missing_ranging_links": 0,
    "wait_s": 3,
    "delay_gnss": 3,
    "delay_lp": 3,
    "ranging_gnss": 1,
    "ranging_lp": 1,
    "pdop_median_gnss": 3,
    "pdop_median_lp": 1,
}


@dataclasses.dataclass(frozen=True)
class Sample:
    """A sample holds the results of each method on the first `states` of a case's `case_states`."""

    users: int
    states: int
    case_states: int
    hours: float
    results: dict[str, dict[str, Any]]  # the metrics of `group2`, `refined` and `bound`

    def value(self, method: str, key: str) -> float:
        """Return a method's metric, or NaN where it has none."""
        value = self.results[method].get(key)
        return math.nan if value is None else float(value)

    def label(self, method: str) -> str:
        """Return the method's name, with the sample's length if that is not the whole case."""
        name = method_name(method)
        return f"{name}, first {self.hours:.3g} h" if self.states < self.case_states else name


def take_sample(ephemeris: Source, topology: Source, most_states: int) -> Sample:
    """Plan, check, measure and bound up to `most_states` of a topology's first states."""
    header = open_dataset(topology, "topology").header
    count = min(most_states, header.states)
    states = (header.first_state, header.first_state + count)
    results = {}
    for method, algo in _ALGORITHMS.items():
        plan = jcpd.make_plan(topology, algo=algo, states=states)
        for violation in jcpd.check_plan(plan, topology).to_pylist():
            raise jcpd.JcpdError(f"the plan of {method} is not valid: {violation}")
        (results[method],) = jcpd.measure_plan(plan, ephemeris=ephemeris).to_pylist()
    (results["bound"],) = bound_plan(topology, states=states).to_pylist()
    users, hours = int(header.abilities.requests_service.sum()), count * header.timing.state_s / 3600
    return Sample(users, count, header.states, hours, results)


def samples_of_study(path: Path, most_states: int) -> Iterator[Sample]:
    """Yield a sample for each of a study's scenarios."""
    for case in {repr((case.scenario, case.overrides)): case for case in read_study(path)}.values():
        ephemeris = jcpd.make_ephemeris(case.scenario, case.overrides)
        yield take_sample(ephemeris, jcpd.make_topology(ephemeris), most_states)


def read_samples(paths: Sequence[Path]) -> list[Sample]:
    return [Sample(**fields) for path in paths for fields in json.loads(path.read_text())]


def sample_table(samples: Sequence[Sample]) -> str:
    """Return a Markdown table with a row for each sample and method."""

    def cell(value: float, decimals: int) -> str:
        return "" if math.isnan(value) else f"{value:.{decimals}f}"

    rows = [
        [
            f"{sample.users} users, {method_name(method)}",
            *(cell(sample.value(method, key), decimals) for key, decimals in _DECIMALS.items()),
        ]
        for sample in samples
        for method in sample.results
    ]
    title = (
        f"On the first {samples[0].states:,} of {samples[0].case_states:,} states. Missing links are totals."
    )
    return f"{title}\n{IN_ORDER}\n\n{markdown_table(['', *_DECIMALS], rows)}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("states", type=int)
    cases = parser.add_mutually_exclusive_group(required=True)
    cases.add_argument("--files", type=Path, nargs=2, metavar=("EPHEMERIS", "TOPOLOGY"))
    cases.add_argument("--study", type=Path)
    options = parser.parse_args()
    if options.study:
        samples = list(samples_of_study(options.study, options.states))
    else:
        samples = [take_sample(options.files[0], options.files[1], options.states)]
    print(json.dumps(list(map(dataclasses.asdict, samples)), indent=1))


if __name__ == "__main__":
    main()
