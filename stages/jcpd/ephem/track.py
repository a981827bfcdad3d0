"""A track says where a node is, and spans of time say when that is known."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from jcpd.ephem.frames import Instants
from jcpd.network.dataset import Array

Span = tuple[float, float]

# Files round their times, so data that ends this close to a moment still covers it.
SLACK_S = 1e-3


@dataclass(frozen=True, eq=False)
class Track:
    """This is a node's path. `states` gives a geocentric ICRF state for each instant, NaN outside `coverage`.

    `caveats` are doubts about the path, which become warnings.
    """

    states: Callable[[Instants], Array]
    coverage: Sequence[Span] = ((-math.inf, math.inf),)
    caveats: Sequence[str] = ()


Named = list[tuple[str, Track]]


def merged(spans: Iterable[Span]) -> list[Span]:
    """Return the same times as spans that are in order and do not touch."""
    result: list[Span] = []
    for start_s, end_s in sorted(spans):
        if result and start_s <= result[-1][1] + SLACK_S:
            result[-1] = (result[-1][0], max(result[-1][1], end_s))
        else:
            result.append((start_s, end_s))
    return result


def gaps(coverage: Iterable[Span], duration_s: float) -> list[Span]:
    """Return the parts of the plan that `coverage` leaves out."""
    edges_s = [-math.inf, *(edge_s for span in merged(coverage) for edge_s in span), math.inf]
    clipped = (
        (max(start_s, 0.0), min(end_s, duration_s))
        for start_s, end_s in zip(edges_s[::2], edges_s[1::2], strict=True)
    )
    return [(start_s, end_s) for start_s, end_s in clipped if end_s - start_s > SLACK_S]


def within(t_s: Array, span: Span) -> Array:
    """Tell for each time whether it lies in `span`, give or take `SLACK_S`."""
    return (t_s >= span[0] - SLACK_S) & (t_s <= span[1] + SLACK_S)
