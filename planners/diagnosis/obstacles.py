"""Why an instance is impossible, found at once and without a solver.

Every obstacle is a proof. No obstacle is no promise: timing is left to the planners.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from dairyplan.model.instance import Instance
from dairyplan.model.quantity import GRAM, ZERO, exact, json_number, plain
from dairyplan.planners.diagnosis.reasons import Reason, listed, why_cut_off, why_no_more
from dairyplan.planners.schedule.matching import Matching
from dairyplan.planners.schedule.network import Leg, Network, Node

_ENDLESS = Decimal("Infinity")


@dataclass(frozen=True)
class Obstacle:
    """`kind` is no-maker, no-input, no-route, no-vehicle, closed, stock or storage."""

    kind: str
    site: str
    product: str
    message: str
    fix: str
    short: Decimal | None = None
    """The tonnes that are lacking, or that there is no room for."""

    def to_json(self) -> dict[str, Any]:
        return {
            "kind": self.kind,
            "site": self.site,
            "product": self.product,
            "short": None if self.short is None else json_number(self.short),
            "message": self.message,
            "fix": self.fix,
        }


@exact
def obstacles(instance: Instance) -> list[Obstacle]:
    """Each demand or order that no plan can meet, and each storage limit that none can keep."""
    network = Network(instance)
    return [*_Supply(network).shortages(), *_overflows(network)]


class _Supply:
    """Matches needs to finite sources: stock, arrivals and lines that close for good."""

    def __init__(self, network: Network) -> None:
        self.network, self.instance = network, network.instance
        self.wanted: dict[Node, Decimal] = defaultdict(Decimal)
        for need in network.needs:
            self.wanted[need.node] += need.quantity
        self.nodes = list(self.wanted)
        self.sizes = [lot.quantity * network.weight[lot.product] for lot in network.supplies]
        self._closing: dict[Leg, int] = {}

    def shortages(self) -> Iterator[Obstacle]:
        reach = {index: self._sources(node) for index, node in enumerate(self.nodes)}
        matching = Matching({index: sources or () for index, sources in reach.items()}, self.sizes)
        for index, sources in reach.items():
            node = self.nodes[index]
            weight, tonnes = self.network.weight[node[1]], self.wanted[node]
            alone = sum((self.sizes[source] for source in sources or ()), ZERO) / weight
            if sources is not None and tonnes - alone > GRAM:
                yield self._too_little(node, alone, why_no_more(self.network, node))
            elif cut := self._cut_off(node):
                yield cut
            elif sources and (lacking := matching.take(index, tonnes * weight) / weight) > GRAM:
                rivals = [self.nodes[other] for other in matching.blocked[0][1:]]
                yield self._contested(node, lacking, rivals)

    def _upstream(self, node: Node, every: bool = True) -> Iterator[Node]:
        queue, seen = [node], {node}
        for here in queue:
            yield here
            sources = [leg.source for leg in self.network.into(here, every) if leg.source]
            queue += [source for source in sources if source not in seen]
            seen.update(sources)

    def _sources(self, node: Node) -> list[int] | None:
        """The finite sources that reach `node`; None if an endless one does."""
        likely = (
            leg for here in self._upstream(node, False) for leg in self.network.into(here, False)
        )
        if any(leg.source is None and leg.ends is None for leg in likely):
            return None
        sources: list[int] = []
        for here in self._upstream(node):
            sources += self.network.supplies_at.get(here, ())
            for leg in self.network.into(here):
                if leg.source is None:
                    if leg.ends is None:
                        return None
                    if leg not in self._closing:
                        self._closing[leg] = len(self.sizes)
                        self.sizes.append(_lifetime(leg))
                    sources.append(self._closing[leg])
        return sources

    def _cut_off(self, node: Node) -> Obstacle | None:
        """Every way to the node closes for good before enough has come through."""
        if all(closure.end is not None for closure in self.instance.closed):
            return None
        network, nodes = self.network, list(self._upstream(node))
        legs = [leg for here in nodes for leg in network.into(here)]
        through = {leg: _lifetime(leg) for leg in legs if leg.ends is not None}
        if not through:
            return None
        # Each sweep gives true upper bounds, so a few are enough even where routes form loops.
        most: dict[Node | None, Decimal] = defaultdict(lambda: _ENDLESS)
        for here in 3 * nodes[::-1]:
            there = [network.supplies[i].quantity for i in network.supplies_at.get(here, ())]
            inflows = (
                min(through.get(leg, _ENDLESS), most[leg.source] / leg.ratio)
                for leg in network.into(here)
            )
            most[here] = sum([*there, *inflows], ZERO)
        if self.wanted[node] - most[node] <= GRAM:
            return None
        return self._too_little(node, most[node], why_cut_off(self.instance, list(through)))

    def _too_little(self, node: Node, most: Decimal, reason: Reason) -> Obstacle:
        if not most:
            message = f"{self._needs(node)}, but {reason.text}."
            fix = f"{reason.fix}, or take it off the demand and orders."
            return Obstacle(reason.kind, *node, message, fix, self.wanted[node])
        most = _down(most)
        message = f"{self._needs(node)}, but at most {plain(most)} t can get there: {reason.text}."
        fix = f"{reason.fix}, or ask for at most {plain(most)} t."
        kind = "stock" if reason.kind == "no-maker" else reason.kind
        return Obstacle(kind, *node, message, fix, self.wanted[node] - most)

    def _contested(self, node: Node, lacking: Decimal, rivals: list[Node]) -> Obstacle:
        reason = why_no_more(self.network, node)
        lacking = self.wanted[node] - _down(self.wanted[node] - lacking)
        others = listed([self._needs(rival) for rival in rivals])
        message = (
            f"{self._needs(node)}, but is {plain(lacking)} t short because {others} "
            f"from the same stock, and {reason.text}."
        )
        fix = f"{reason.fix}, or ask for {plain(lacking)} t less."
        return Obstacle("stock", *node, message, fix, lacking)

    def _needs(self, node: Node) -> str:
        site, product = self.instance.sites[node[0]], self.instance.products[node[1]]
        ordered = self.wanted[node] - site.demand.get(product.id, 0)
        orders = f" ({plain(ordered)} t of it for orders)" if ordered else ""
        return f"{site.label} needs {plain(self.wanted[node])} t of {product.label}{orders}"


def _down(tonnes: Decimal) -> Decimal:
    return tonnes // GRAM * GRAM


def _lifetime(leg: Leg) -> Decimal:
    """At least as much as a leg that closes for good can ever put through."""
    end, total = leg.ends or 0, ZERO
    for means in leg.means:
        for unit in means.units:
            day = unit.calendar.next_open(0, leg.busy)
            while day is not None and day < end:
                total += means.capacity
                day = unit.calendar.next_open(day + leg.busy, leg.busy)
    return total


def _overflows(network: Network) -> Iterator[Obstacle]:
    instance = network.instance
    for site in instance.sites.values():
        for name, limit in site.storage.items():
            label, demand = instance.products[name].label, site.demand.get(name, ZERO)
            room = f"has room for only {plain(limit)} t"
            if demand - limit > GRAM:
                message = f"{site.label} must end with {plain(demand)} t of {label}, but {room}."
                fix = f"Raise its storage to {plain(demand)} t, or turn some demand into orders."
                yield Obstacle("storage", site.id, name, message, fix, demand - limit)
                continue
            time, stuck = _least_peak(network, (site.id, name))
            if stuck - limit > GRAM:
                message = (
                    f"{site.label} holds at least {plain(stuck)} t of {label} at time {time}, "
                    f"however fast it is moved or used, but {room}."
                )
                fix = f"Raise its storage to {plain(stuck)} t, or lower its stock or arrivals."
                yield Obstacle("storage", site.id, name, message, fix, stuck - limit)


def _least_peak(network: Network, node: Node) -> tuple[int, Decimal]:
    """When a node's stock peaks, and how high, if every line and vehicle draws on it flat out."""
    site, product = node
    instance = network.instance
    daily = sum(
        rate * instance.products[name].ratio
        for name, rate in instance.sites[site].produces.items()
        if instance.products[name].made_from == product
    )
    wave = sum(means.capacity * len(means.units) for means in network.carriers(site, product))
    trip = min((route.round_trip for route in network.routes_from[site]), default=0)
    lots = [network.supplies[index] for index in network.supplies_at.get(node, ())]
    changes = [
        (lot.at if lot.stored_from is None else lot.stored_from, lot.quantity) for lot in lots
    ]
    changes += [(n.due, -n.quantity) for n in network.needs if n.node == node and n.due is not None]

    def least(time: int) -> Decimal:
        gone = daily * (time + 1) + (wave * (time // trip + 1) if trip else 0)
        return sum((tonnes for at, tonnes in changes if at <= time), ZERO) - gone

    time = max(sorted({0, *(at for at, _ in changes)}), key=least)
    return time, least(time)
