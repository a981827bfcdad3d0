"""This is docs/model.md in plain code with fractions, to follow a plan slot by slot. It imports no jcpd."""

from collections import Counter
from fractions import Fraction


class PlainState:
    def __init__(self, header, pairs, algo, parameters):
        self.algo, self.given = algo, {key: Fraction(str(value)) for key, value in parameters.items()}
        self.role = {node["name"]: node["role"] for node in header["nodes"]}
        self.need = {node["name"]: node["links"] for node in header["nodes"]}
        self.intervals = header["ranging"]
        self.anchors = {a for a, b in pairs if self.role[b] == "station"}
        self.pairs = [(a, b) for a, b in pairs if self.role[b] != "station"]
        self.backlog, self.got, self.age, self.last = Counter(), Counter(), Counter(), {}
        self.held, self.relayed = set(), set()

    def is_short(self, pair):
        return self.role[pair[1]] == "gnss"

    def links_remaining(self, node):
        return max(0, self.need[node] - self.got[node])

    def gap(self, pair, now):
        interval = self.intervals[f"{self.role[pair[1]]}_interval"]
        return now - self.last.get(pair, -interval) - interval

    def gather(self, role):
        self.backlog.update(
            node for node in self.role if self.role[node] == role and node not in self.anchors | self.relayed
        )

    def released(self, node, other, gap):
        role, given, energy = self.role[node], self.given, 0
        if node not in self.anchors and other in self.anchors:
            energy += (
                given[f"communication_{role}"]
                * self.backlog[node]
                * given[f"height_{role}_{self.role[other]}"]
            )
        if gap > 0 and self.links_remaining(node) > 0:
            energy += (
                given[f"ranging_{role}"] * self.links_remaining(node) * gap + given[f"ranging_bias_{role}"]
            )
        return energy

    def exclusion(self, satellite, role):
        backlog = self.backlog[satellite]
        if satellite in self.anchors:
            seen = [node for pair in self.pairs if self.is_short(pair) and satellite in pair for node in pair]
            backlogs = [self.backlog[node] for node in seen if node not in self.anchors]
            backlog = Fraction(sum(backlogs), len(backlogs) or 1)
        return max(
            0,
            self.given[f"exclusion_{role}"] * (backlog + self.links_remaining(satellite))
            + self.given[f"exclusion_bias_{role}"],
        )

    def weights(self, is_short, now):
        """Return the candidates' weights. Negative ones are left out."""
        candidates = [
            pair
            for pair in self.pairs
            if self.is_short(pair) == is_short
            and not self.held & set(pair)
            and (self.role[pair[1]] != "user" or self.links_remaining(pair[1]))
        ]
        if self.algo != "jcpd":
            return {pair: 1 + self.age[pair] for pair in candidates}
        excluded = {(a, self.role[b]) for a, b in candidates if self.role[a] == "gnss" and not is_short}
        exclusions, weights = {key: self.exclusion(*key) for key in excluded}, {}
        for a, b in candidates:
            gap = self.gap((a, b), now)
            if self.role[b] == "user":
                energy = (
                    self.given["service"] * self.links_remaining(b) * gap + self.given["service_bias"]
                    if gap > 0
                    else 0
                )
            else:
                energy = self.released(a, b, gap) + self.released(b, a, gap)
            weights[a, b] = energy - exclusions.get((a, self.role[b]), 0)
        return {pair: weight for pair, weight in weights.items() if weight >= 0}

    def link(self, chosen, weights, is_short, now):
        ageing = (
            weights
            if self.algo == "fcp"
            else [pair for pair in self.pairs if self.is_short(pair) == is_short]
        )
        self.age.update(pair for pair in ageing if pair not in chosen)
        for a, b in chosen:
            if self.role[b] == "user" or self.gap((a, b), now) > 0:
                self.got.update([b] if self.role[b] == "user" else [a, b])
                self.last[a, b] = now
            for node, other in ((a, b), (b, a)):
                if other in self.anchors:
                    self.backlog[node] = 0
            if not is_short:
                self.held |= {a, b}
                self.relayed |= {a} if b in self.anchors else set()

    def follow(self, links, long_slots, per_long):
        """Yield each slot's weights, with the pairs that the plan chose in it."""
        for n in range(long_slots):
            self.held, self.relayed = set(), set()
            self.gather("lp")
            self.gather("gnss")
            for place in range(-1, per_long):
                if place > 0:
                    self.gather("gnss")
                is_short, slot = place >= 0, n * per_long + max(place, 0)
                now = slot + 1 if is_short else n + 1
                chosen = {
                    pair
                    for pair in links.get(slot, ())
                    if self.role[pair[1]] != "station" and self.is_short(pair) == is_short
                }
                weights = self.weights(is_short, now)
                yield weights, chosen
                self.link(chosen, weights, is_short, now)
