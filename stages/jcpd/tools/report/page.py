"""Put the tables and figures together as one HTML page that needs nothing else."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup
from matplotlib.figure import Figure

from jcpd.arrow.results import readable
from jcpd.metrics.labels import method_of
from jcpd.network.dataset import Array
from jcpd.text.clock import utc_text
from jcpd.text.terminal import printable
from jcpd.tools.figures.style import figure_bytes
from jcpd.tools.info.stage import scenario_lines
from jcpd.tools.report import comparisons, state
from jcpd.tools.report.comparisons import Plans
from jcpd.tools.report.digest import Digest
from jcpd.tools.report.glossary import meaning
from jcpd.version import __version__

_MOST_MISSES = 12


def draw_figures(plans: Plans, places_km: Mapping[str, Array]) -> Iterator[tuple[str, Figure]]:
    """With names that are fit for files. Those of one plan end in its number."""
    yield "delay", comparisons.delay_figure(plans)
    yield "ranging", comparisons.ranging_figure(plans)
    yield "over-time", comparisons.time_figure(plans)
    for number, (label, plan) in enumerate(plans.items(), 1):
        yield f"timetable-{number}", state.timetable_figure(plan)
        if label in places_km:
            yield f"geometry-{number}", state.geometry_figure(plan, places_km[label])


def inline_svg(name: str, figure: Figure) -> Markup:
    """matplotlib has escaped all text. Its ids repeat from figure to figure, so they get a prefix."""

    def tidy(found: re.Match[str]) -> str:
        tag = re.sub(r"\s+", " ", found[0]).replace("xlink:href", "href")
        tag = re.sub(r' xmlns(:\w+)?="[^"]*"', "", tag)  # HTML needs none
        if tag.startswith("<path"):
            tag = re.sub(r"(\.\d\d)\d+(?= )", r"\1", tag)  # a hundredth of a point is fine enough
        return re.sub(r'( id="|href="#|url\(#)', rf"\1{name}-", tag)

    svg = figure_bytes(figure, "svg").decode()
    return Markup(re.sub(r"<[^>]+>", tidy, svg[svg.index("<svg") :]))


def render_page(plans: Plans, figures: Mapping[str, Markup]) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    first = next(iter(plans.values()))
    scenarios: dict[tuple[tuple[str, str], ...], list[str]] = {}
    for label, plan in plans.items():
        scenarios.setdefault(tuple(scenario_lines(plan.header)), []).append(label)
    return environment.get_template("page.html").render(
        version=__version__,
        name=first.header.name,
        scenarios=scenarios,
        metrics=[
            (key, meaning(key), [readable(plan.summary[key]) for plan in plans.values()])
            for key in first.summary
        ],
        plans=[_plan_facts(label, plan) for label, plan in plans.items()],
        figures=figures,
        states_per_point=max(map(comparisons.states_per_point, plans.values())),
        most_rows=state.MOST_ROWS,
        most_slots=state.MOST_SLOTS,
    )


def _plan_facts(label: str, plan: Digest) -> dict[str, Any]:
    header, needs = plan.header, plan.header.needs
    by_node, by_state = plan.node_misses, plan.state_misses
    nodes, states = by_node.worst_first(), by_state.worst_first()

    def start_utc(number: int) -> str:
        return utc_text(header.epoch_utc, number * header.timing.state_s)

    def node_row(node: int) -> list[object]:
        present = int(plan.measured.by_node["states"][node])
        return [
            header.nodes[node].name,
            header.nodes[node].role,
            f"{by_node.missed[node]:,} of {present:,}",
            f"{by_node.shortfall[node] * needs[node]:,.0f}",
            f"{by_node.worst_achieved[node]} of {needs[node]} in state {by_node.worst_at[node]}",
        ]

    def state_row(index: int) -> list[object]:
        worst = by_state.worst_at[index]
        return [
            header.first_state + index,
            start_utc(header.first_state + index),
            by_state.missed[index],
            f"{header.nodes[worst].name}: {by_state.worst_achieved[index]} of {needs[worst]}",
        ]

    return {
        "label": label,
        "method": method_of(header),
        "state": plan.shown_state,
        "state_utc": start_utc(plan.shown_state),
        "is_cut": len(plan.nodes) > state.MOST_ROWS or header.timing.slots_per_state > state.MOST_SLOTS,
        "node_count": len(plan.nodes),
        "state_count": header.states,
        "missing_nodes": len(nodes),
        "missing_states": len(states),
        "worst_nodes": [node_row(node) for node in nodes[:_MOST_MISSES]],
        "worst_states": [state_row(index) for index in states[:_MOST_MISSES]],
    }
