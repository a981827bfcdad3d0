"""Make scenarios at random, and follow `jcpd-explain`'s advice through the whole pipeline."""

import re
import shlex
import warnings
from collections import Counter, namedtuple

import jcpd
from jcpd.arrow.reader import open_dataset
from jcpd.text.toml import parse_assignment
from jcpd.tools.explain.layout import as_text
from jcpd.tools.explain.stage import explain
from support import header_of

Followed = namedtuple("Followed", ["advice", "gained", "missing"])  # the last two by role


def random_scenario(rng, states, most_satellites=8):
    """Return TOML with states of 36 s: odd names, every spelling of terminals, held links and lunar sites."""
    pick, planes = rng.choice, rng.choice([1, 2])
    lasers = pick([1, 2])
    meo = pick(["MEO", '"Nav 1.b"', '"it\'s=$x"'])
    own_cone = f"{{ count = {lasers}, cone_deg = {pick([50, 70])} }}"
    held_states = pick([1, 2, 5, 10])
    parts = [
        f"""
        epoch = 2027-{rng.randint(1, 12):02}-{rng.randint(1, 28):02}T00:00:00Z
        duration = {36 * states}
        timing = {{ state = 36, long_slot = 6, short_slot = 3 }}
        ranging = {{ gnss_interval = {pick([3, 5, 11])}, lp_interval = {pick([1, 2, 5])} }}
        station.Kashi = {{ latitude_deg = 39.47, longitude_deg = 75.99 }}
        [gnss.{meo}]
        orbit = "walker"
        pattern = "{planes * rng.randint(3, most_satellites // planes)}/{planes}/0"
        altitude_km = {pick([8000, 21528])}
        inclination_deg = 55
        cone_deg = {pick([45, 60, 80])}
        links = {rng.randint(2, 10)}
        """
    ]
    if rng.random() < 0.5:
        parts.append(f"""terminals = {{ laser = {pick([lasers, own_cone])} }}
        [gnss.LEO]
        orbit = "walker"
        pattern = "3/3/1"
        altitude_km = 1200
        inclination_deg = 80
        points_at = "zenith"
        cone_deg = {pick([60, 100])}
        terminals = {{ laser = {pick([1, 2])}, rf = {pick([0, 1])} }}
        links = {pick([1, 2])}
        [link.ring]
        between = ["gnss", "gnss"]
        terminal = "laser"
        slot = {36 * held_states}
        setup = {pick([0, 6, 45]) if held_states > 1 else 6}
        [link."up link"]
        between = ["LEO", "gnss"]
        terminal = "laser"
        slot = {36 * pick([1, held_states, 4 * held_states])}
        """)
    else:
        parts.append(pick(["", "terminals = 2", "terminals = { rf = { cone_deg = 50 } }"]))
    parts.append(f"""
        [relay.R]
        orbit = "kepler"
        centre = "moon"
        frame = "moon_equator"
        semi_major_axis_km = {pick([2500, 6000])}
        inclination_deg = {pick([30, 85])}
        count = {pick([2, 3])}
        links = {rng.randint(0, 5)}
        outages = [{{ node = "R-01", start = {18 * states}, stop = {18 * states + pick([1, 9 * states])} }}]
        [user.Site]
        orbit = "surface"
        latitude_deg = {pick([-80, 10])}
        longitude_deg = {pick([20, 170])}
        mask_deg = {pick([5, 40])}
        [user]
        Crew = {{ orbit = "follow", of = "Site", count = {pick([1, 3])}, links = {pick([2, 5])} }}
        Far = {{ orbit = "dro", count = {rng.randint(1, 5)}, links = {pick([2, 4, 8])} }}
        [link]
        short = {{ {pick(["", "interval = 4", "max_range_km = 30000"])} }}
        user = {{ {pick(["", "", "setup = 3", "max_range_km = 4000"])} }}
        """)
    return "\n".join(parts)


def stages_of(scenario, overrides=None, **options):
    """Return the plan, the topology and the ephemeris."""
    with warnings.catch_warnings(action="ignore"):  # of targets out of reach
        ephemeris = jcpd.make_ephemeris(scenario, overrides)
        topology = jcpd.make_topology(ephemeris, jobs=1)
        return jcpd.make_plan(topology, jobs=1, **options), topology, ephemeris


def explained(plan, topology, ephemeris=None, **options):
    return explain(
        open_dataset(plan), open_dataset(topology), ephemeris and open_dataset(ephemeris), **options
    )


def printed_words(explanation):
    """Return each piece of advice's words, as a shell would read them from the text."""
    blocks = re.findall(r"(?m)^ {6}(--(?:.*\\\n)*.*)$", as_text(explanation))
    return [shlex.split(block.replace("\\\n", "")) for block in blocks]


def missing_links(plan, targets_of):
    """Count, by role, the links that the metrics find missing against the targets of another plan."""
    nodes, missing = {node["name"]: node for node in header_of(targets_of)["nodes"]}, Counter()
    for row in jcpd.measure_plan(plan, by="node-state").to_pylist():
        if row["missing_links"] is not None:
            node = nodes[row["node"]]
            missing[node["role"]] += max(
                node["links"] - row["links" if node["role"] == "user" else "ranging"], 0
            )
    return missing


def follow_advice(scenario, overrides=None, **options):
    """Yield each piece of advice that was tried, with the links that it really gains."""
    plan, topology, ephemeris = stages_of(scenario, overrides, **options)
    explanation, before = explained(plan, topology, ephemeris), missing_links(plan, plan)
    tried = [advice for advice in explanation.advice if advice.words]
    for advice, words in zip(tried, printed_words(explanation), strict=True):
        if words[0] == "--set":
            changes = dict(parse_assignment(word, "--set") for word in words[1::2])
            changed, _, _ = stages_of(scenario, (overrides or {}) | changes, **options)
        else:
            with warnings.catch_warnings(action="ignore"):
                changed = jcpd.make_plan(topology, jobs=1, **options | {words[0][2:]: words[1]})
        after = missing_links(changed, plan)
        yield Followed(advice, {role: before[role] - after[role] for role in ("gnss", "lp", "user")}, before)
