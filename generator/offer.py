"""Chooses the batches, lanes, vehicles and loads that a problem puts on offer."""

from collections import defaultdict
from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass
from decimal import Decimal
from math import ceil

from dairyplan.generator.network import (
    Link,
    Network,
    Node,
    all_links,
    fed_from,
    shortfalls,
    supplies,
)
from dairyplan.generator.units import fitting_units, levels
from dairyplan.model.instance import Instance
from dairyplan.model.quantity import ZERO

_FEW_LOADS = 3


@dataclass(frozen=True)
class Offer:
    """Tonnes by (site, product) for runs and quarantines, and by (vehicle, product) for trips."""

    batches: Mapping[Node, Sequence[Decimal]]
    lots: Mapping[Node, Sequence[Decimal]]
    loads: Mapping[tuple[str, str], Sequence[Decimal]]
    lanes: Sequence[tuple[str, str, str]]
    """Origin, destination and product."""
    trips: Set[tuple[str, str]] | None = None
    """The only pairs of vehicle and destination allowed, if not all are."""


@dataclass(frozen=True)
class Measures:
    """Ways to make a problem easier. Each can be switched off, to measure what it is worth."""

    fit: bool = True
    """No batch or load is larger than what is needed beyond it."""
    remainders: bool = True
    """The part batch or part load that completes a need is on offer beside the full one."""
    prune: bool = True
    """Lines and lanes that lead to no need are left out."""
    symmetry: bool = True
    """A site offers no more vehicles of a type than it could fill."""


def choose_offer(
    instance: Instance, measures: Measures, only: Set[tuple[str, str]] | None = None
) -> Offer:
    sizes = _Sizes(instance, measures)
    batches: dict[Node, list[Decimal]] = {}
    lanes = []
    loads: dict[tuple[str, str], dict[str, set[Decimal]]] = defaultdict(lambda: defaultdict(set))
    trips: dict[tuple[str, str], int] = defaultdict(int)
    for link in sizes.links:
        site, product = link.target
        if link.source is None or not link.is_lane:
            capacity = instance.sites[site].produces[product]
            batches[link.target] = sorted(sizes.along(link, capacity), reverse=True)
            continue
        origin = link.source[0]
        lanes.append((origin, site, product))
        for kind in instance.sites[origin].fleet:
            capacity = instance.vehicle_types[kind].capacity.get(product, ZERO)
            if capacity > 0:
                amounts = sizes.along(link, capacity)
                loads[origin, kind][product] |= amounts
                trips[origin, kind] += ceil(sizes.need(link.target) / max(amounts)) + 1
    lots = {
        node: tonnes for node, tonnes in batches.items() if instance.products[node[1]].quarantine
    }
    by_vehicle = {}
    allowed = {vehicle for vehicle, _ in only or ()}
    for vehicle in instance.vehicles.values():
        pool = (vehicle.base, vehicle.type)
        useful = trips[pool] > 0 or not measures.symmetry
        if useful if only is None else vehicle.name in allowed:
            trips[pool] -= not instance.vehicle_closures(vehicle.name)
            for product, amounts in loads[pool].items():
                by_vehicle[vehicle.name, product] = sorted(amounts, reverse=True)
    reach = {
        (name, to) for name in allowed for at, to, _ in lanes if at == instance.vehicles[name].base
    }
    return Offer(batches, lots, by_vehicle, lanes, None if only is None or reach <= only else only)


class _Sizes:
    """Which links can help, and the quantities worth moving along each."""

    def __init__(self, instance: Instance, measures: Measures) -> None:
        self._instance, self._measures = instance, measures
        self._supplies = supplies(instance)
        self._short = shortfalls(instance)
        links = list(all_links(instance))
        network = Network(links, self._supplies)
        self._renewable = fed_from(links, ())
        self._needs: dict[Node, Decimal] = defaultdict(Decimal)
        for goal, tonnes in self._short.items():
            self._add_need(network, goal, tonnes)
        for node in self._outlets(links):
            self._add_need(network, node, max(self._supplies.values()))
        useful = [link for link in network.links if link.target in self._needs]
        self.links = useful if measures.prune else links
        capacities = [q for kind in instance.vehicle_types.values() for q in kind.capacity.values()]
        rates = [q for site in instance.sites.values() for q in site.produces.values()]
        self._grid = fitting_units([*levels(instance), *capacities, *rates, *self._needs.values()])

    def _add_need(self, network: Network, goal: Node, tonnes: Decimal) -> None:
        for node, factor in network.upstream(goal).items():
            self._needs[node] += tonnes * factor

    def _outlets(self, links: list[Link]) -> list[Node]:
        """Where stock can go from stores that would overflow: moving it helps, wanted or not."""
        overfull = [
            (site, product)
            for (site, product), tonnes in self._supplies.items()
            if tonnes > self._instance.sites[site].storage.get(product, tonnes)
        ]
        moving = [link for link in links if link.source is not None]
        return sorted(fed_from(moving, overfull) - set(overfull))

    def need(self, node: Node) -> Decimal:
        """The most that it can help to bring to `node`."""
        return self._needs.get(node, ZERO)

    def along(self, link: Link, capacity: Decimal) -> set[Decimal]:
        full = min([capacity, *self._storage_limits(link)])
        full = self._floor(full) or full or capacity
        need = self.need(link.target)
        if self._measures.fit and need:
            full = min(full, self._ceiling(need))
        amounts = {full}
        if self._measures.remainders and self._overshoot_matters(link.target, full):
            amounts |= {min(full, self._ceiling(n % full)) for n in self._exact_needs(link.target)}
            if link.source in self._supplies and link.source not in self._renewable:
                scarce = self._supplies[link.source] / (link.ratio or 1)
                amounts |= {self._floor(scarce % full)} if scarce < need else set()
        return amounts - {ZERO}

    def _overshoot_matters(self, node: Node, full: Decimal) -> bool:
        """Elsewhere a remainder saves little, and the search takes it again and again."""
        limited = node not in self._renewable or node[1] in self._instance.sites[node[0]].storage
        return limited or self.need(node) <= _FEW_LOADS * full

    def _exact_needs(self, node: Node) -> list[Decimal]:
        """A node's own shortfall, and what it passes on, with and without its own stock."""
        own = ZERO if node in self._short else self._supplies.get(node, ZERO)
        return [self._short.get(node, ZERO), self.need(node), max(ZERO, self.need(node) - own)]

    def _storage_limits(self, link: Link) -> list[Decimal]:
        ends = ((link.target, Decimal(1)), (link.source, link.ratio))
        return [
            self._instance.sites[node[0]].storage[node[1]] / ratio
            for node, ratio in ends
            if node is not None and ratio and node[1] in self._instance.sites[node[0]].storage
        ]

    def _floor(self, tonnes: Decimal) -> Decimal:
        return self._grid.tonnes(self._grid.down(tonnes))

    def _ceiling(self, tonnes: Decimal) -> Decimal:
        return self._grid.tonnes(self._grid.up(tonnes))
