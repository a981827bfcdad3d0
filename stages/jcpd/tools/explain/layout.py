"""An explanation as text for a terminal, or as JSON."""

import json
import textwrap
from collections import defaultdict

from jcpd.text.terminal import printable, render_table
from jcpd.tools.explain.case import Case, Partner
from jcpd.tools.explain.stage import Explanation
from jcpd.tools.explain.wording import joined, percent

_WIDTH = 79
_HEADINGS = ("partner", "kind", "links", "counted", "busy", "lost", "idle")
_LEGEND = (
    "Slots in which one more link would have counted: the node was busy; or it was free, and lost the "
    "partner to another; or both were idle."
)
_SHORT_USES = {"users": "users", "gnss_ranging": "GNSS", "lp_ranging": "LP", "uncounted": "uncounted"}


def as_text(found: Explanation) -> str:
    parts = []
    if not found.case or sum(tally.targets for tally in found.roles) > 1:
        parts.append(_wrapped(found.verdict))
        for tally in found.roles:
            causes = [cause for cause in found.causes if cause.role == tally.role]
            parts.append(_wrapped(tally.text) + "".join(_item(f"{one.title}: {one.text}") for one in causes))
    if found.case:
        title = "The closest case: " if found.case.cause == "met" else "The worst case: "
        parts += _case(found.case, title * bool(parts))
    if found.advice:
        parts.append("What would help\n" + "".join(_item(one.text) for one in found.advice))
    elif found.causes:
        parts.append(_wrapped("No single change to the weights, targets or terminals helped in a trial."))
    return "\n".join(parts)


def _case(case: Case, title: str) -> list[str]:
    parts = [_wrapped(title + case.text)]
    if case.partners:
        parts.append(_partners(case.partners))
    # A name needs its kind of link only where its kinds fare differently.
    fates = defaultdict(set, {one.name: {""} for one in case.partners})
    for one in case.unseen:
        fates[one.name].add(one.text)
    names: dict[str, dict[str, None]] = defaultdict(dict)
    for one in case.unseen:
        names[one.text][one.name + f" ({one.link})" * (len(fates[one.name]) > 1)] = None
    if names:
        parts.append(
            "Not in view\n"
            + "".join(_item(f"{joined(list(own), 30)}: {text}.") for text, own in names.items())
        )
    return parts


def _partners(partners: list[Partner]) -> str:
    """A table if it fits, else sentences."""
    numbers = [
        (
            *(one.name, one.link, f"{one.links:,}", f"{one.counted:,} of {one.most:,}"),
            *map(str, (one.chances_node_busy, one.chances_partner_busy, one.chances_both_free)),
        )
        for one in partners
    ]
    lost_to = ["lost to", "-------", *map(_lost_to, partners)]
    lines = [
        f"{line}  {more}".rstrip()
        for line, more in zip(render_table(_HEADINGS, numbers, 2).splitlines(), lost_to, strict=True)
    ]
    if max(map(len, lines)) > _WIDTH:
        return "In view\n" + "".join(_item(f"{one.name}: {one.text}") for one in partners)
    return "\n".join([*lines, _wrapped(_LEGEND)])


def _lost_to(partner: Partner) -> str:
    if partner.chances_failed:
        return f"a fault ({partner.chances_failed:,})"
    if len(partner.linked_to) <= 2:
        return printable(", ".join(partner.linked_to))
    return ", ".join(
        f"{_SHORT_USES[use]} {percent(share, 1)}" for use, share in list(partner.instead.items())[:2]
    )


def _item(text: str) -> str:
    return _wrapped(text, "  - ")


def _wrapped(text: str, mark: str = "") -> str:
    wrapper = textwrap.TextWrapper(_WIDTH, mark, " " * len(mark), break_on_hyphens=False)
    return wrapper.fill(printable(text)) + "\n"


def as_json(found: Explanation) -> str:
    return json.dumps(_plain(found), indent=1) + "\n"


def _plain(value: object) -> object:
    if hasattr(value, "_asdict"):
        return {key: _plain(part) for key, part in value._asdict().items()}
    return list(map(_plain, value)) if isinstance(value, list) else value
