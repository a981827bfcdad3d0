"""This is the process of docs/model.md on any network, written plainly and without jcpd, to follow a plan."""

import copy
import itertools
from collections import Counter
from fractions import Fraction

from networks import SATELLITES, grounded_in, kinds_of_pair


def matchings(links):
    """Yield every set of these links in which no node is twice."""
    yield ()
    for index, link in enumerate(links):
        rest = [other for other in links[index + 1 :] if not {*link[:2]} & {*other[:2]}]
        yield from ((link, *more) for more in matchings(rest))


class PlainNetwork:
    """This follows one state. A link is (a, b, kind). The plan's held links are taken as they are."""

    def __init__(self, header, sightings, rows, algo, parameters):
        self.algo, self.parameters, self.rows = algo, parameters, rows
        self.nodes = {node["name"]: node for node in header["nodes"]}
        self.role = {name: node["role"] for name, node in self.nodes.items()}
        self.kinds = {kind["name"]: kind for kind in header["link_kinds"]}
        self.slots = {name: kind["slot_s"] // 3 for name, kind in self.kinds.items() if not kind["held"]}
        self.held = set(self.kinds) - set(self.slots)
        self.links = [link for link in sightings if link[2] in self.slots]
        self.backlog, self.links_counted = Counter(), Counter()
        self.passed_over, self.relayed_until = Counter(), Counter()
        self.last, self.taken, self.grounded = {}, [], {}
        # The kinds by which each satellite can range, whether or not it sees a partner now.
        self.ranging = {
            a: {
                name
                for b in self.nodes
                if b != a and self.role[b] in SATELLITES
                for name in kinds_of_pair(self.nodes, header["link_kinds"], a, b)
                if name in self.slots
            }
            for a in self.nodes
            if self.role[a] in SATELLITES
        }
        for row in rows:
            if row["link"] in self.held:
                self.taken.append(((row["a"], row["b"], row["link"]), row["slots"]))
                if row["setup_slots"] < row["slots"]:
                    self.links_counted.update(self.counted(row["a"], row["b"]))

    def counted(self, a, b):
        """Return the ends for whose targets a link counts."""
        return [end for end in (a, b) if self.role[end] == "user"] or [a, b]

    def links_remaining(self, node):
        return max(0, self.nodes[node]["links"] - self.links_counted[node])

    def gap(self, link, slot):
        """Return by how many of its slots a link is past its interval. It counts if that is above 0."""
        interval = self.kinds[link[2]]["interval"]
        return slot // self.slots[link[2]] + 1 - self.last.get(link, -interval) - interval

    def is_free(self, node, terminal, slot):
        busy = [
            link
            for link, end in self.taken
            if end > slot and node in link[:2] and self.kinds[link[2]]["terminal"] == terminal
        ]
        is_served = self.role[node] == "user" and not self.links_remaining(node)
        return len(busy) < self.nodes[node]["terminals"][terminal]["count"] and not is_served

    def is_shorter(self, name, than):
        return (
            self.kinds[name]["terminal"] == self.kinds[than]["terminal"]
            and self.slots[name] < self.slots[than]
        )

    def exclusion(self, node, other, name):
        role = self.role[other]
        if (
            self.role[node] != "gnss"
            or role == "gnss"
            or not any(self.is_shorter(kind, name) for kind in self.ranging[node])
        ):
            return 0
        backlog = self.backlog[node]
        if node in self.grounded:
            seen = [
                end
                for link in self.links
                if node in link[:2] and self.is_shorter(link[2], name)
                for end in link[:2]
            ]
            backlogs = [
                self.backlog[end] for end in seen if self.role[end] == "gnss" and end not in self.grounded
            ]
            backlog = Fraction(sum(backlogs), len(backlogs) or 1)
        return max(
            0,
            self.parameters[f"exclusion_{role}"] * (backlog + self.links_remaining(node))
            + self.parameters[f"exclusion_bias_{role}"],
        )

    def released(self, node, other, gap):
        role, parameters = self.role[node], self.parameters
        is_wanted = gap > 0 and self.links_remaining(node) > 0
        if "user" in (role, self.role[other]):
            return (parameters["service"] * self.links_remaining(node) * gap + parameters["service_bias"]) * (
                is_wanted and role == "user"
            )
        communication = (
            parameters[f"communication_{role}"]
            * self.backlog[node]
            * parameters[f"height_{role}_{self.role[other]}"]
        )
        ranging = (
            parameters[f"ranging_{role}"] * self.links_remaining(node) * gap
            + parameters[f"ranging_bias_{role}"]
        )
        return communication * (other in self.grounded) + ranging * is_wanted

    def weights(self, layer, slot):
        weights = {}
        for link in layer:
            terminal = self.kinds[link[2]]["terminal"]
            if (
                all(self.is_free(end, terminal, slot) for end in link[:2])
                and (link, slot + self.slots[link[2]]) not in self.taken
            ):
                weights[link] = 1 + self.passed_over[link]
                if self.algo == "jcpd":
                    weights[link] = sum(
                        self.released(end, other, self.gap(link, slot)) - self.exclusion(end, other, link[2])
                        for end, other in itertools.permutations(link[:2])
                    )
        return {link: weight for link, weight in weights.items() if weight >= 0}

    def book(self, links, slot):
        for link in links:
            end = slot + self.slots[link[2]]
            self.taken.append((link, end))
            if self.gap(link, slot) > 0 or "user" in (self.role[link[0]], self.role[link[1]]):
                self.links_counted.update(self.counted(*link[:2]))
                self.last[link] = end // self.slots[link[2]]
            for node, other in itertools.permutations(link[:2]):
                if other in self.grounded:
                    self.backlog[node], self.relayed_until[node] = 0, max(self.relayed_until[node], end)

    def could_choose(self, layer, chosen, slot, has_rounds):
        """Return whether the links fall into rounds, each a heaviest matching with the most links."""
        weights = self.weights(layer, slot)

        def merit(links):
            return sum(weights[link] for link in links), len(links)

        best = max(map(merit, matchings(list(weights))))
        if not best[1]:
            return not chosen
        for links in matchings([link for link in chosen if link in weights]):
            if merit(links) == best:
                after = copy.copy(self)
                for name in ("taken", "links_counted", "last", "backlog", "relayed_until"):
                    setattr(after, name, getattr(self, name).copy())
                after.book(links, slot)
                rest = [link for link in chosen if link not in links]
                if after.could_choose(layer, rest, slot, True) if has_rounds else not rest:
                    return True
        return False

    def follow(self, slots):
        """Yield each slot of each layer, its links in the plan, and whether the process could choose them."""
        terminals = list(dict.fromkeys(kind["terminal"] for kind in self.kinds.values()))
        layers = sorted(
            {(-length, terminals.index(self.kinds[name]["terminal"])) for name, length in self.slots.items()}
        )
        for slot in range(slots):
            self.grounded = grounded_in(self.rows, self.role, self.held, slot)
            for node, names in self.ranging.items():
                unit = min((self.slots[name] for name in names), default=1)
                self.backlog[node] += slot % unit == 0 and self.relayed_until[node] <= slot
                self.backlog[node] *= node not in self.grounded
            for length, terminal in (
                (-length, terminals[index]) for length, index in layers if slot % length == 0
            ):
                names = [
                    name
                    for name in self.slots
                    if (self.slots[name], self.kinds[name]["terminal"]) == (length, terminal)
                ]
                layer = [link for link in self.links if link[2] in names]
                chosen = [
                    (row["a"], row["b"], row["link"])
                    for row in self.rows
                    if row["slot"] == slot and row["link"] in names
                ]
                has_rounds = any(
                    node["terminals"].get(terminal, {"count": 0})["count"] > 1 for node in self.nodes.values()
                )
                yield (slot, length, terminal), chosen, self.could_choose(layer, chosen, slot, has_rounds)
                ageing = layer if self.algo == "fcp-original" else self.weights(layer, slot)
                self.passed_over.update(link for link in ageing if link not in chosen)
                self.book(chosen, slot)
